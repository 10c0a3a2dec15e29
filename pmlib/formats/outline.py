"""A planner's outline: which rows sum up which."""

from collections.abc import Collection, Iterable, Sequence

from pmlib.errors import InputError
from pmlib.formats.notes import Notes
from pmlib.tabular.limits import LIMITS, check_limit

Parents = Sequence[int | None]


def parents_by_level(levels: Iterable[float]) -> Parents:
    """Each row belongs to the nearest row above it that has a lower level."""
    parents: list[int | None] = []
    above: list[tuple[float, int]] = []
    for row, level in enumerate(levels):
        while above and above[-1][0] >= level:
            above.pop()
        parents.append(above[-1][1] if above else None)
        above.append((level, row))
    return parents


def parents_by_code(codes: Sequence[str]) -> Parents:
    """2.5.1 belongs to 2.5, or failing that to 2. A code that rows share heads nothing."""
    rows: dict[str, int | None] = {}
    for row, code in enumerate(codes):
        key = _without_zeros(code)
        rows[key] = None if key in rows else row

    def parent(code: str) -> int | None:
        pieces = _without_zeros(code).split(".", LIMITS["levels of nesting"] + 1)
        heads = (rows.get(".".join(pieces[:end])) for end in range(len(pieces) - 1, 0, -1))
        return next((head for head in heads if head is not None), None)

    return [parent(code) for code in codes]


def _without_zeros(code: str) -> str:
    """Some write the head of 2.1 as 2.0, or as "2."."""
    return code.rstrip(".").removesuffix(".0")


class Outline:
    """Every row of a file by its id, and the row of its summary in `parents`.

    `rows` are the activities: those that head no other row and are not inactive. `under` lists
    the activities of each summary, and `dropped` the ids that are neither.
    """

    def __init__(
        self, ids: Sequence[str], parents: Parents, notes: Notes, inactive: Collection[int] = ()
    ) -> None:
        self.ids, self.parents, self.notes = ids, parents, notes
        skipped = {parent for parent in parents if parent is not None}.union(inactive)
        self.rows = [row for row in range(len(ids)) if row not in skipped]
        if not self.rows:
            raise InputError(f"{notes.origin} has no active task.")
        self.activities = [ids[row] for row in self.rows]
        self.under: dict[str, list[str]] = {}
        for row in self.rows:
            parent, depth = parents[row], 0
            while parent is not None:
                self.under.setdefault(ids[parent], []).append(ids[row])
                parent, depth = parents[parent], depth + 1
                check_limit(notes.origin, "levels of nesting", depth)
        self.dropped = [ids[row] for row in sorted(skipped) if ids[row] not in self.under]
        notes.leave_out("inactive tasks, whose finish-start links pass through", self.dropped)
