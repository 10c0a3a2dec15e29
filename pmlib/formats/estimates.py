"""A table's durations: one time, three-point estimates or percentiles."""

import re
from typing import Any

import numpy as np

from pmlib.arrays import Floats
from pmlib.formats.activities import ESTIMATES, PERCENTILES
from pmlib.formats.times import TimeReader
from pmlib.tabular.numbers import parse_number
from pmlib.tabular.table import Table

LEVELS = np.array([0.1, 0.5, 0.9])
_NUMBER = r"\d+(?:\.\d+)?"
_TRIPLES = [
    re.compile(rf"[(\[]? *({number}){gap}({number}){gap}({number}) *[)\]]? *([^\W\d]*)")
    for number, gap in ((r"\d+(?:[.,]\d+)?", r"(?: *[-–/;|] *| +)"), (_NUMBER, " *, *"))
]


def pert_mean(estimates: Floats) -> Floats:
    """(optimistic + 4 × most likely + pessimistic) / 6 for each row."""
    optimistic, most_likely, pessimistic = estimates.T
    return most_likely + (optimistic - 2 * most_likely + pessimistic) / 6


def read_durations(table: Table, times: TimeReader) -> tuple[Floats, dict[str, Any]]:
    """Each row's duration, and a Project's `estimates` and `percentiles`. A row may give all."""
    if table.has("duration") and (triples := _triples(table, times)) is not None:
        _check_rising(table, triples, ("duration",) * 3)
        return pert_mean(triples), {"estimates": triples}
    centiles = table.has("p10", "p90") or not any(map(table.has, ("duration", *ESTIMATES)))
    if not centiles and table.has("duration") and sum(map(table.has, ESTIMATES)) < 2:
        return times.column(table, "duration"), {}
    names: tuple[str, ...] = ESTIMATES
    if not centiles and table.has("duration") and not table.has("most_likely"):
        names = ("optimistic", "duration", "pessimistic")
        times.notes.remark(f"{table.header('duration')!r} also counts as the most likely time.")
    table.require(*(("p10", "p90") if centiles else names))
    durations = times.column(table, "duration", np.nan)
    estimates = np.column_stack([times.column(table, name, np.nan) for name in names])
    fields = {}
    if centiles and not np.isnan(known := _percentiles(table, times, estimates)).all():
        fields["percentiles"] = known
    certain = np.isnan(estimates[:, ::2]).all(axis=1) & ~np.isnan(durations)
    certain &= np.isnan(estimates[:, 1]) | (estimates[:, 1] == durations)
    estimates[certain] = durations[certain, None]
    for column, name in enumerate(names):
        key = name if table.has(name) else "p10"
        table.refuse(np.isnan(estimates[:, column]), key, "the number is missing. Fill it in.")
    _check_rising(table, estimates, names)
    durations = np.where(np.isnan(durations), pert_mean(estimates), durations)
    return durations, fields if certain.all() else {"estimates": estimates, **fields}


def _check_rising(table: Table, values: Floats, names: tuple[str, ...]) -> None:
    for row, column in np.argwhere(np.diff(values) < 0)[:1].tolist():
        before, after = values[row, column : column + 2]
        lower = "earlier" if names[0] == names[1] else names[column]
        raise table.error(
            row, names[column + 1], f"{after:g} is below the {lower} time {before:g}."
        )


def _triples(table: Table, times: TimeReader) -> Floats | None:
    """Estimates written in one cell, as in ``2-4-6``. A row with one number is certain."""
    columns = [table.cells("duration") for _ in ESTIMATES]
    found = False
    for row, cell in enumerate(columns[0]):
        text = str(list(cell)) if isinstance(cell, list | tuple) else cell
        if isinstance(text, str) and len(text) > 4:
            match = _TRIPLES[0].fullmatch(text.strip()) or _TRIPLES[1].fullmatch(text.strip())
            points = match.groups()[:3] if match else ()
            grouped = parse_number(text.replace(" ", ","), ".") is not None  # as in 1,200,000
            if match and (
                not grouped or (len(points[0]) > 1 and sorted(points, key=float) == [*points])
            ):
                found = True
                for cells, point in zip(columns, points, strict=True):
                    cells[row] = f"{point} {match[4]}".strip()
    if not found:
        return None
    return np.column_stack([times.column(table, "duration", cells=cells) for cells in columns])


def _percentiles(table: Table, times: TimeReader, estimates: Floats) -> Floats:
    """P10, P50 and P90 of the rows that give them, whose missing `estimates` are filled in."""
    known = np.column_stack([times.column(table, name, np.nan) for name in PERCENTILES])
    rows = ~np.isnan(known).all(axis=1)
    for column in (0, 2):
        missing = rows & np.isnan(known[:, column])
        table.refuse(missing, PERCENTILES[column], "the number is missing. Fill it in.")
    _check_rising(table, known[:, ::2], PERCENTILES[::2])
    for name, middle in (("p50", known[:, 1]), ("most_likely", estimates[:, 1])):
        outside = (middle < known[:, 0]) | (middle > known[:, 2])
        if name == "most_likely":  # beside its own extremes, as saved, a mode may lie anywhere
            outside &= np.isnan(estimates[:, 0])
        table.refuse(outside, name, "it must lie between P10 and P90.")
    fitted, known[rows, 1] = fit_estimates(known[rows], estimates[rows, 1])
    estimates[rows] = np.where(np.isnan(estimates[rows]), fitted, estimates[rows])
    table.refuse(known[:, 0] < estimates[:, 0], "p10", "it is below the optimistic time.")
    table.refuse(known[:, 2] > estimates[:, 2], "p90", "it is above the pessimistic time.")
    return known


def beta_quantiles(peak: Floats) -> Floats:
    """The `LEVELS` of PERT's beta distribution on [0, 1], a row for each mode in `peak`."""
    from scipy.special import betaincinv

    return betaincinv(1 + 4 * peak[:, None], 5 - 4 * peak[:, None], LEVELS)


def fit_estimates(percentiles: Floats, modes: Floats) -> tuple[Floats, Floats]:
    """The estimates whose beta distribution has this P10 and P90, and its P50 where that is NaN.

    The distribution has the mode given, or else comes as near to the P50 as it can, or else is
    symmetric. No time is below zero.
    """
    low, median, high = percentiles.T
    width = high - low
    peaks = np.linspace(0, 1, 1001)
    q10, q50, q90 = beta_quantiles(peaks).T

    def peak_for(middle: Floats, unit_middle: Floats) -> Floats:
        share = np.divide(middle - low, width, out=np.full(len(low), 0.5), where=width > 0)
        return np.interp(np.nan_to_num(share, nan=0.5), (unit_middle - q10) / (q90 - q10), peaks)

    peak = np.where(np.isnan(modes), peak_for(median, q50), peak_for(modes, peaks))
    unit = beta_quantiles(peak)
    scale = width / (unit[:, 2] - unit[:, 0])
    least = low - scale * unit[:, 0]
    estimates = np.column_stack([least, least + scale * peak, least + scale]).clip(0)
    return estimates, np.where(np.isnan(median), least + scale * unit[:, 1], median)
