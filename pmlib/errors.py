"""What pmlib raises, and the argument checks that every model shares."""

import difflib
import math
from collections.abc import Collection, Iterable, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Seed: TypeAlias = int | Sequence[int] | np.random.Generator


class PmlibError(Exception):
    """Base of every error that pmlib raises on purpose."""


class InputError(PmlibError, ValueError):
    """A file, table or argument cannot be used as given."""

    reading: Any = None  # for a table that was refused: how far it had been understood


class InfeasibleError(PmlibError):
    """The input is well formed, but no plan satisfies it."""


class SolverError(PmlibError):
    """A solver stopped without an answer that passes our checks."""


class PmlibWarning(UserWarning):
    """The answer stands, but rests on something that the user should know."""


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that suggests the known name closest to `name`, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1, cutoff=0.5)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an argument that is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"{name} must be one of {', '.join(choices)}; got {value!r}."
            + nearest(str(value), choices)
        )


def check_number(
    name: str, value: Any, *, low: float = 0, high: float = math.inf, whole: bool = False
) -> float:
    """Return `value` as a float, or refuse it unless it is finite and in [low, high]."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and (not whole or number.is_integer()):
            return number
        value = int(number) if number.is_integer() else number
    wanted = "a whole number" if whole else "a finite number"
    if math.isfinite(high):
        wanted += f" from {low:g} to {high:g}"
    elif math.isfinite(low):
        wanted += f" of at least {low:g}"
    raise InputError(f"{name} must be {wanted}; got {value!r}.")


def check_array(name: str, values: Any) -> NDArray[np.float64]:
    """Return `values` as an array of floats, or refuse them."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None


def check_type(value: object, kind: type, source: str) -> None:
    """Refuse what is not a `kind`, and name the `source` of one."""
    if not isinstance(value, kind):
        package = kind.__module__.split(".")[1].replace("network", "pmlib")
        raise InputError(
            f"Expected a {package}.{kind.__name__}; got {type(value).__name__}. Use {source}."
        )


def seeded(seed: Seed) -> np.random.Generator:
    """A generator from a whole number or a list of them. A generator is passed through."""
    if isinstance(seed, np.random.Generator):
        return seed
    parts = seed if isinstance(seed, list | tuple) and seed else [seed]
    for part in parts:
        check_number("seed", part, whole=True)
    return np.random.default_rng([int(part) for part in parts])  # type: ignore[arg-type]
