"""Refuse ranges, moments, cost steps and draws that cannot be what the user meant."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, Ints, frozen
from pmlib.errors import InputError, check_array, check_number, nearest
from pmlib.network import Project
from pmlib.robust import covariance_factor

_ROUNDING = 1 + 1e-5  # a standard deviation typed to six digits may pass its limit by this


def low_ends(project: Project, low: Any, allow_negative: bool) -> Floats:
    if not allow_negative:
        return project.per_activity("low", low)
    signed = check_array("low", low)
    return frozen(np.copysign(project.per_activity("low", np.abs(signed)), signed))


def ranges(project: Project, **ends: Floats | None) -> None:
    given = {name: values for name, values in ends.items() if values is not None}
    for (lower, below), (upper, above) in pairwise(given.items()):
        for row in np.flatnonzero(below > above)[:1]:
            raise InputError(
                f"Activity {project.ids[row]!r} has {lower} {below[row]:g} above {upper} "
                f"{above[row]:g}. They must run {' ≤ '.join(given)}."
            )


def covariance(project: Project, given: Any, low: Floats, mean: Floats, high: Floats) -> Floats:
    """The matrix, if it passes the tests that any distribution on these ranges must pass."""
    ids, count = project.ids, len(project)
    if isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        given = _in_order(_in_order(given, ids, "covariance").T, ids, "covariance")
    matrix = check_array("covariance", given)
    if matrix.shape == (count,):
        matrix = np.diag(matrix)
    if matrix.shape != (count, count):
        raise InputError(
            f"covariance must be a {count} × {count} matrix or {count} variances; "
            f"got shape {matrix.shape}."
        )
    variance = project.per_activity("variance", matrix.diagonal())
    covariance_factor(matrix)
    most = (high - mean) * (mean - low)  # Bhatia and Davis's inequality
    for row in np.flatnonzero(variance > most * _ROUNDING)[:1]:
        raise InputError(
            f"Activity {ids[row]!r} has standard deviation {variance[row] ** 0.5:g} (variance "
            f"{variance[row]:g}), but with mean {mean[row]:g} on [{low[row]:g}, {high[row]:g}] "
            f"it is at most {most[row] ** 0.5:g}. Lower it or widen the range."
        )
    return frozen((matrix + matrix.T) / 2)


def crash_steps(
    project: Project, first: Floats, steps: Iterable[Any]
) -> tuple[tuple[str, float, float], ...]:
    position = project.position
    by_row: dict[int, list[Any]] = {}
    for id_, *step in _tuples("crash_steps", steps, "(id, beyond, unit cost)"):
        if str(id_) not in position:
            raise InputError(
                f"crash_steps names the unknown activity {id_!r}.{nearest(str(id_), position)}"
            )
        by_row.setdefault(position[str(id_)], []).append(step)
    ids = project.ids
    return tuple(
        (ids[row], *step)
        for row in sorted(by_row)
        for step in _rising(f"crash cost of {ids[row]!r}", first[row], by_row[row])
    )


def penalty_steps(first: float, steps: Iterable[Any]) -> tuple[tuple[float, float], ...]:
    return _rising("penalty", first, _tuples("penalty_steps", steps, "(beyond, rate)"))


def draws(project: Project, given: Any) -> Floats:
    """One row of durations or many. A DataFrame or Series is matched to the activities by id."""
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        given = _in_order(given.to_frame().T, project.ids, "The durations").iloc[0]
    elif isinstance(given, pd.DataFrame) and not isinstance(given.columns, pd.RangeIndex):
        given = _in_order(given, project.ids, "The draws")
    array = check_array("The draws", given)
    if array.ndim not in (1, 2) or array.shape[-1] != len(project) or not array.size:
        raise InputError(
            f"Expected draws × {len(project)} durations, a column an activity; "
            f"got shape {array.shape}."
        )
    for place in np.argwhere(~np.isfinite(array))[:1]:
        raise InputError(
            f"A draw gives activity {project.ids[place[-1]]!r} the duration "
            f"{array[tuple(place)]}. It must be a finite number."
        )
    return array


def by_id(project: Project, given: Any, what: str, least: Floats) -> tuple[Ints, Floats]:
    """The rows of the activities that a mapping names, and its numbers for them."""
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"Give each {what} by id, as in {{'A': 5.5}}.")
    rows, values = [], []
    for key, value in given.items():
        if (row := project.position.get(str(key))) is None:
            raise InputError(f"There is no activity {key!r}.{nearest(str(key), project.ids)}")
        rows.append(row)
        values.append(check_number(f"The {what} of {key!r}", value, low=least[row]))
    return np.array(rows, dtype=np.int64), np.array(values)


def _in_order(frame: pd.DataFrame, ids: tuple[str, ...], name: str) -> pd.DataFrame:
    frame = frame.rename(columns=str)
    for id_ in ids:
        if id_ not in frame.columns:
            raise InputError(f"{name}: nothing is labelled with the activity {id_!r}.")
    return frame[list(ids)]


def cut_allows(name: str, variance: Floats, reach: Floats, most: float) -> None:
    """Deviations, as shares of `reach`, have squares that sum to at most `most`."""
    if (variance[reach > 0] / reach[reach > 0] ** 2).sum() > most * _ROUNDING:
        raise InputError(
            f"No distribution within this {name} has such large variances. "
            f"Raise {name}, lower the variances, or use replace(covariance=None)."
        )


def _tuples(name: str, steps: Iterable[Any], form: str) -> list[tuple[Any, ...]]:
    try:
        listed = [tuple(step) for step in steps]
    except TypeError:
        listed = [()]
    if any(len(step) != form.count(",") + 1 for step in listed):
        raise InputError(f"{name} must be a list of {form}; got {steps!r}.")
    return listed


def _rising(what: str, first: float, steps: Iterable[Any]) -> tuple[tuple[float, float], ...]:
    name = f"A step of the {what}"
    checked = sorted((check_number(name, at), check_number(name, rate)) for at, rate in steps)
    for (before, old), (beyond, new) in pairwise([(0.0, first), *checked]):
        if beyond == before:
            raise InputError(f"The {what} has two rates beyond {beyond:g}. Keep one.")
        if new < old:
            raise InputError(
                f"The {what} falls from {old:g} to {new:g} beyond {beyond:g}. The models need "
                "rates that never fall (convex costs)."
            )
    return tuple(checked)
