"""The columns of the activities table, which every model's input extends."""

from typing import Any

import numpy as np

from pmlib.arrays import Floats
from pmlib.formats.times import TimeReader
from pmlib.tabular.headers import Schema, fold, optional_number, optional_text
from pmlib.tabular.limits import check_limit
from pmlib.tabular.table import Table

ESTIMATES = ("optimistic", "most_likely", "pessimistic")
SUMS = ("total", "totals", "sum", "grandtotal")


# Who precedes whom. Models add their own columns to this.
NETWORK_COLUMNS: Schema = {
    "id": optional_text(
        "activity id, task id, activity code, task code, activity no, task no, task number, "
        "activity number, job id",
        "code, wbs id, activity, task, job, label, wbs, no, number, nr, actividad, kode, a",
    ),
    "name": optional_text(
        "activity name, task name",
        "description, desc, title, activity description, task, activity, kegiatan",
    ),
    "predecessors": optional_text(
        "predecessor, pred, preds, predec, immediate predecessor, immediate predecessors, "
        "predecessor ids, preceding activity, preceding activities, preceded by, depends on, "
        "dependency, dependencies, prerequisites, predecesores, predecesoras, predecesseurs, "
        "vorgänger, kegiatan pendahulu",
        "after, p",
    ),
    "from": optional_text("from node, from event, start node, start event", "tail"),
    "to": optional_text("to node, to event, end node, end event", "head"),
    "release": optional_number("release date, release time"),
    "outline_level": optional_text(
        "indent level, gliederungsebene, nivel de esquema, niveau hiérarchique"
    ),
    "outline": optional_text("", "outline number, wbs, wbs id, wbs code"),
}
TIME_COLUMNS: Schema = {
    "duration": optional_number(
        "dur, durations, activity duration, task duration, activity time, duración, durée, "
        "dauer, durasi",
        "normal duration, normal time, original duration, planned duration, scheduled duration, "
        "duration days, time, days, weeks, hours, dias, t, d",
        time=True,
    ),
    "optimistic": optional_number(
        "optimistic time, optimistic duration, opt, opt time, best case", "o, t0, a, min", time=True
    ),
    "most_likely": optional_number(
        "most likely time, most likely duration, likely, likely time, most probable",
        "m, tm, ml",
        time=True,
    ),
    "pessimistic": optional_number(
        "pessimistic time, pessimistic duration, pes, pess, pes time, worst case",
        "tp, p, b, max",
        time=True,
    ),
}
SETTING_COLUMNS: Schema = {"hours_per_day": optional_number(), "time_unit": optional_text()}


def read_ids(table: Table, *, unique: bool = True) -> list[str]:
    """Each row's id. Names serve where there are no ids, and then the arrows' ends."""
    if not table.has("id") and not table.has("name") and table.has("from", "to"):
        return [f"{i}-{j}" for i, j in zip(table.texts("from"), table.texts("to"), strict=True)]
    key = "name" if table.has("name") and not table.has("id") else "id"
    if unique:
        check_limit(table.origin, "activities", len(table))
    ids = table.texts(key, unique=unique)
    if fold(ids[-1]) in SUMS and (
        not table.has("predecessors") or not table.texts("predecessors", default="")[-1]
    ):
        raise table.error(
            len(ids) - 1, key, f"{ids[-1]!r} looks like a sum. Delete the row, or rename it."
        )
    return ids


def pert_mean(estimates: Floats) -> Floats:
    """(optimistic + 4 × most likely + pessimistic) / 6 for each row."""
    optimistic, most_likely, pessimistic = estimates.T
    return most_likely + (optimistic - 2 * most_likely + pessimistic) / 6


def read_durations(table: Table, times: TimeReader) -> tuple[Floats, Floats | None]:
    """Durations and three-point estimates. A row may give both."""
    if table.has("duration") and sum(table.has(name) for name in ESTIMATES) < 2:
        return times.column(table, "duration"), None
    if not any(table.has(name) for name in ESTIMATES):
        table.require("duration", alternative="nor three-point estimates")
    table.require(*ESTIMATES)
    durations = times.column(table, "duration", default=np.nan)
    estimates = np.column_stack([times.column(table, name, default=np.nan) for name in ESTIMATES])
    certain = np.isnan(estimates).all(axis=1) & ~np.isnan(durations)
    estimates[certain] = durations[certain, None]
    for row, column in np.argwhere(np.isnan(estimates))[:1].tolist():
        raise table.error(row, ESTIMATES[column], "the number is missing. Fill it in.")
    for row, column in np.argwhere(np.diff(estimates) < 0)[:1].tolist():
        raise table.error(
            row,
            ESTIMATES[column + 1],
            f"{estimates[row, column + 1]:g} is below the {ESTIMATES[column]} time "
            f"{estimates[row, column]:g}.",
        )
    durations = np.where(np.isnan(durations), pert_mean(estimates), durations)
    return durations, None if certain.all() else estimates


def read_settings(table: Table | None) -> dict[str, Any]:
    """The fields of `Project` that a one-row settings table holds."""
    fields: dict[str, Any] = {}
    if table is not None and table.has("hours_per_day"):
        fields["hours_per_day"] = table.numbers("hours_per_day", default=8, low=0.01, high=24)[0]
    if table is not None and table.has("time_unit"):
        fields["time_unit"] = table.texts("time_unit", default="periods")[0]
    return fields


def has_coded_ids(table: Table) -> bool:
    """Whether the header says that the ids are codes of a work breakdown structure."""
    return table.has("id") and fold(table.header("id")).startswith("wbs")
