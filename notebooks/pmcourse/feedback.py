"""How an exercise's check answers the student."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple


class Wrong(Exception):
    """Raised by a check, with what is wrong and where to look. It never gives the answer away."""


class Unanswered(Exception):
    """The student has not replaced the `...` yet."""


class Feedback(NamedTuple):
    right: bool
    message: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.message


def answered(value: Any) -> Any:
    """Pass on a student's value, or what their function returned, unless it is still blank."""
    parts = value if isinstance(value, list | tuple) else [value]
    if any(part is None or part is ... for part in parts):
        raise Unanswered
    return value


def check(judge: Callable[..., str]) -> Callable[..., Feedback]:
    """Make a check from a function that raises `Wrong`, or returns what it found to be right."""

    @functools.wraps(judge)
    def checked(*answers: Any, **named: Any) -> Feedback:
        try:
            for answer in (*answers, *named.values()):
                answered(answer)
            return Feedback(True, f"✓ {judge(*answers, **named)}")
        except Unanswered:
            return Feedback(False, "Not answered yet: replace the ... and run the cell again.")
        except Wrong as mistake:
            return Feedback(False, f"✗ {mistake}")

    return checked
