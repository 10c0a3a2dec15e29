"""What every reader returns: a project as its file states it, with nothing computed."""

from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from pmlib.formats.outline import Outline

LINK_KINDS = ("FS", "SS", "FF", "SF")


class Link(NamedTuple):
    """With kind "FS", `successor` starts at least `lag` after `predecessor` finishes.

    The first letter names the predecessor's end and the second the successor's. A negative lag
    is a lead.
    """

    predecessor: str
    successor: str
    kind: str = "FS"
    lag: float = 0.0


class Share(float):
    """A lag that is this fraction of the predecessor's duration."""

    def __neg__(self) -> "Share":
        return Share(-float(self))


class Draft(NamedTuple):
    """`links` may name any row of the `outline`, and have a `Share` as their lag.

    `durations` has an entry for each of the outline's activities. So have the arrays in `fields`,
    which are further arguments of `Project`.
    """

    outline: Outline
    durations: ArrayLike
    links: list[Link]
    fields: dict[str, Any]
