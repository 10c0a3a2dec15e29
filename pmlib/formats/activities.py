"""The activities table, which every model's input extends, to and from a Project."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.formats.links import LagReader, LinkReader, plain_lag, write_links
from pmlib.formats.outline import parents_by_code
from pmlib.formats.predecessors import arrow_links, listed_links
from pmlib.network.project import Link, Project
from pmlib.network.risk import pert_mean
from pmlib.tabular.headers import Column, Schema, fold, optional_number
from pmlib.tabular.limits import check_limit
from pmlib.tabular.numbers import TIME_UNITS
from pmlib.tabular.table import Key, Table, unit_in

ESTIMATES = ("optimistic", "most_likely", "pessimistic")
_SUMS = ("total", "totals", "sum", "grandtotal")


def _text(synonyms: str, fallbacks: str = "") -> Column:
    return Column(synonyms, fallbacks, required=False)


# Who precedes whom. Models add their own columns to this.
NETWORK_COLUMNS: Schema = {
    "id": _text(
        "activity id, task id, activity code, task code, activity no, task no, task number, "
        "activity number, job id",
        "code, wbs id, activity, task, job, label, wbs, no, number, nr, actividad, kode, a",
    ),
    "name": _text(
        "activity name, task name",
        "description, desc, title, activity description, task, activity, kegiatan",
    ),
    "predecessors": _text(
        "predecessor, pred, preds, predec, immediate predecessor, immediate predecessors, "
        "predecessor ids, preceding activity, preceding activities, preceded by, depends on, "
        "dependency, dependencies, prerequisites, predecesores, predecesoras, predecesseurs, "
        "vorgänger, kegiatan pendahulu",
        "after, p",
    ),
    "from": _text("from node, from event, start node, start event", "tail"),
    "to": _text("to node, to event, end node, end event", "head"),
    "release": optional_number("release date, release time"),
}
TIME_COLUMNS: Schema = {
    "duration": optional_number(
        "dur, durations, activity duration, task duration, activity time, duración, durée, "
        "dauer, durasi",
        "normal duration, normal time, original duration, planned duration, scheduled duration, "
        "duration days, time, days, weeks, hours, dias, t",
    ),
    "optimistic": optional_number(
        "optimistic time, optimistic duration, opt, opt time, best case", "o, t0, a, min"
    ),
    "most_likely": optional_number(
        "most likely time, most likely duration, likely, likely time, most probable", "m, tm, ml"
    ),
    "pessimistic": optional_number(
        "pessimistic time, pessimistic duration, pes, pess, pes time, worst case", "tp, p, b, max"
    ),
}
RESOURCE_COLUMNS: Schema = {
    "resource": Column("resource name", "name, id"),
    "capacity": Column("available, availability, max units", "units, limit", numeric=True),
}
SETTING_COLUMNS: Schema = {"hours_per_day": optional_number(), "time_unit": _text("")}


def project_from_tables(tables: Mapping[str, Table]) -> Project:
    """The project with an activity for each row of a model's activities table."""
    table = tables["activities"]
    durations, estimates = read_times(table)
    fields = {"time_unit": header_unit(table), **read_settings(tables.get("settings"))}
    return read_network(table, durations, estimates=estimates, **fields)


def read_ids(table: Table, *, unique: bool = True) -> list[str]:
    """Each row's id. Names serve where there are no ids, and then the arrows' ends."""
    if not table.has("id") and not table.has("name") and table.has("from", "to"):
        return [f"{i}-{j}" for i, j in zip(table.texts("from"), table.texts("to"), strict=True)]
    key = "name" if table.has("name") and not table.has("id") else "id"
    if unique:
        check_limit(table.origin, "activities", len(table))
    ids = table.texts(key, unique=unique)
    if fold(ids[-1]) in _SUMS and (
        not table.has("predecessors") or not table.texts("predecessors", default="")[-1]
    ):
        raise table.error(
            len(ids) - 1, key, f"{ids[-1]!r} looks like a sum. Delete the row, or rename it."
        )
    return ids


def read_network(
    table: Table, durations: Floats, *, rows: Sequence[int] | None = None, **fields: Any
) -> Project:
    """The project whose ids, names and links are in `table`. `fields` go to `Project`.

    Where one table holds several networks, or several rows an activity, `rows` picks one row
    for each activity of this one. `durations` has an entry for each row picked.
    """
    all_ids = read_ids(table, unique=rows is None)
    rows = range(len(table)) if rows is None else rows
    ids = [all_ids[row] for row in rows]
    all_names = table.texts("name", default="")
    names = [all_names[row] or all_ids[row] for row in rows]
    _refuse_summaries(table)
    links = read_links(table, rows, ids, names, plain_lag)
    releases = table.numbers("release", default=0)[rows]
    try:
        return Project(ids, durations, links, names=names, releases=releases, **fields)
    except InputError as error:
        raise InputError(f"{table.origin}: {error}") from None


def read_links(
    table: Table, rows: Sequence[int], ids: list[str], names: list[str], read_lag: LagReader
) -> list[Link]:
    """The links of some rows, from their predecessors or from the ends of their arrows."""
    if table.has("predecessors"):
        return listed_links(table, rows, ids, names, read_lag)
    if table.has("from", "to"):
        return arrow_links(table, rows, ids)
    if not table.waives("predecessors"):
        try:
            table.require("predecessors", alternative="nor 'from' and 'to'")
        except InputError as error:
            raise InputError(
                f"{error} If no activity waits for another, pass columns={{'predecessors': None}}."
            ) from None
    return []


def read_times(
    table: Table, *, numbers: Callable[..., Floats] = Table.numbers
) -> tuple[Floats, Floats | None]:
    """Durations and three-point estimates, each column read by `numbers`. A row may give both."""
    if table.has("duration") and sum(table.has(name) for name in ESTIMATES) < 2:
        return numbers(table, "duration"), None
    if not any(table.has(name) for name in ESTIMATES):
        table.require("duration", alternative="nor three-point estimates")
    table.require(*ESTIMATES)
    durations = numbers(table, "duration", default=np.nan)
    estimates = np.column_stack([numbers(table, name, default=np.nan) for name in ESTIMATES])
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


def network_frame(project: Project) -> pd.DataFrame:
    """The columns that `read_network` reads back."""
    incoming = defaultdict(list)
    for link in project.links:
        incoming[link.successor].append(link)
    frame = pd.DataFrame({"id": project.ids})
    if project.names != project.ids:
        frame["name"] = project.names
    reader = LinkReader(project.ids, project.names, plain_lag)
    lists = [_unmistakable(incoming[id_], reader) for id_ in project.ids]
    if fold(project.ids[-1]) in _SUMS and not lists[-1]:
        lists[-1] = "-"  # an empty cell would make the row look like a sum
    frame["predecessors"] = lists
    if project.releases.any():
        frame["release"] = project.releases
    return frame


def project_tables(project: Project) -> dict[str, pd.DataFrame]:
    """The tables that `read_project` reads back."""
    activities = network_frame(project).assign(duration=project.durations)
    if project.estimates is not None:
        activities[list(ESTIMATES)] = project.estimates
    uses = pd.DataFrame(project.demands, columns=[f"uses {name}" for name in project.resources])
    settings = {"hours_per_day": project.hours_per_day, "time_unit": project.time_unit}
    return {
        "activities": pd.concat([activities, uses], axis=1),
        "resources": pd.DataFrame({"resource": project.resources, "capacity": project.capacities}),
        "settings": pd.DataFrame([settings]),
    }


def _unmistakable(links: list[Link], reader: LinkReader) -> str:
    """The plain list, unless it happens to spell another activity's id or name."""
    text = write_links(links)
    with suppress(InputError):
        if reader.read(text) == [(link.predecessor, link.kind, link.lag) for link in links]:
            return text
    return write_links(links, quote=True)


def _refuse_summaries(table: Table) -> None:
    """A model's own table has activities only, and would count a summary's work twice."""
    column = table.find("outlinelevel")
    key: Key = "id" if column is None else column
    if column is not None:
        rows = np.flatnonzero(np.diff(table.numbers(column, default=np.nan)) > 0).tolist()
    elif has_coded_ids(table):
        rows = [row for row in parents_by_code(table.texts("id")) if row is not None]
    else:
        rows = []
    if rows:
        raise table.error(
            rows[0],
            key,
            "this is a summary row. Delete such rows, or start from the table that "
            "pmlib.read_project(file).save(...) writes.",
        )


def has_coded_ids(table: Table) -> bool:
    """Whether the header says that the ids are codes of a work breakdown structure."""
    return table.has("id") and fold(table.header("id")).startswith("wbs")


def header_unit(table: Table) -> str:
    """The unit that the headers of the time columns name, which must be one and the same."""
    headers = [table.header(name) for name in TIME_COLUMNS if table.has(name)]
    words = [unit_in(header) or re.split(r"[\s_]", header.casefold())[-1] for header in headers]
    units = sorted({TIME_UNITS[word] for word in words if word in TIME_UNITS})
    if len(units) > 1:
        raise InputError(f"{table.origin} gives times in {' and '.join(units)}. Use one unit.")
    return units[0] if units else "periods"
