"""The activities table, which every model's input extends, to and from a Project."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pmlib.errors import InputError, nearest
from pmlib.io.headers import Column, Schema, fold
from pmlib.io.links import LinkReader, write_links
from pmlib.io.numbers import TIME_UNITS, parse_number
from pmlib.io.table import Table, unit_in
from pmlib.network.project import Link, Project
from pmlib.network.risk import pert_mean
from pmlib.records import Floats

ESTIMATES = ("optimistic", "most_likely", "pessimistic")


def _text(synonyms: str, fallbacks: str = "") -> Column:
    return Column(synonyms, fallbacks, required=False)


def _number(synonyms: str, fallbacks: str = "") -> Column:
    return Column(synonyms, fallbacks, numeric=True, required=False)


# Who precedes whom. Models add their own columns to this.
NETWORK_COLUMNS: Schema = {
    "id": _text(
        "activity id, task id, activity code, task code, activity no, task no, task number, "
        "activity number, job id",
        "code, wbs id, activity, task, job, label, wbs, no, number, nr, actividad, kode, a",
    ),
    "name": _text(
        "activity name, task name", "description, desc, title, activity description, task, activity"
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
    "release": _number("release date, release time"),
}
TIME_COLUMNS: Schema = {
    "duration": _number(
        "dur, durations, activity duration, task duration, activity time, duración, durée, "
        "dauer, durasi",
        "normal duration, normal time, duration days, time, days, weeks, hours, dias, t",
    ),
    "optimistic": _number(
        "optimistic time, optimistic duration, opt, opt time, best case", "o, t0, a, min"
    ),
    "most_likely": _number(
        "most likely time, most likely duration, likely, likely time, most probable", "m, tm, ml"
    ),
    "pessimistic": _number(
        "pessimistic time, pessimistic duration, pes, pess, pes time, worst case", "tp, p, b, max"
    ),
}
RESOURCE_COLUMNS: Schema = {
    "resource": Column("resource name", "name, id"),
    "capacity": Column("available, availability, max units", "units, limit", numeric=True),
}
SETTING_COLUMNS: Schema = {"hours_per_day": _number(""), "time_unit": _text("")}
PROJECT_TABLES: Mapping[str, Schema] = {
    "activities": {**NETWORK_COLUMNS, **TIME_COLUMNS},
    "resources": RESOURCE_COLUMNS,
    "settings": SETTING_COLUMNS,
}


def project_from_tables(tables: Mapping[str, Table]) -> Project:
    """The project in an activities table, with the resources and settings tables if present."""
    table = tables["activities"]
    durations, estimates = read_times(table)
    fields = {"time_unit": _time_unit(table), **read_settings(tables.get("settings"))}
    fields |= _read_resources(table, tables.get("resources"))
    return read_network(table, durations, estimates=estimates, **fields)


def read_ids(table: Table, *, unique: bool = True) -> list[str]:
    """Each row's id. Names serve where there are no ids, and then the arrows' ends."""
    if not table.has("id") and not table.has("name") and table.has("from", "to"):
        return [f"{i}-{j}" for i, j in zip(table.texts("from"), table.texts("to"), strict=True)]
    key = "name" if table.has("name") and not table.has("id") else "id"
    ids = table.texts(key, unique=unique)
    if fold(ids[-1]) in ("total", "totals", "sum", "grandtotal") and (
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
    if table.has("from", "to") and not table.has("predecessors"):
        links = _arrow_links(table, rows, ids)
    else:
        table.require("predecessors", alternative="nor 'from' and 'to'")
        links = _listed_links(table, rows, ids, names)
    releases = table.numbers("release", default=0)[rows]
    try:
        return Project(ids, durations, links, names=names, releases=releases, **fields)
    except InputError as error:
        raise InputError(f"{table.origin}: {error}") from None


def read_times(table: Table) -> tuple[Floats, Floats | None]:
    """Durations and three-point estimates. A row may give either or both."""
    if table.has("duration") and sum(table.has(name) for name in ESTIMATES) < 2:
        return table.numbers("duration"), None
    if not any(table.has(name) for name in ESTIMATES):
        table.require("duration", alternative="nor three-point estimates")
    table.require(*ESTIMATES)
    durations = table.numbers("duration", default=np.nan)
    estimates = np.column_stack([table.numbers(name, default=np.nan) for name in ESTIMATES])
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
    frame["predecessors"] = [write_links(incoming[id_]) for id_ in project.ids]
    if project.releases.any():
        frame["release"] = project.releases
    return frame


def project_tables(project: Project) -> dict[str, pd.DataFrame]:
    """The tables that `project_from_tables` reads back."""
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


def _listed_links(
    table: Table, rows: Sequence[int], ids: list[str], names: list[str]
) -> list[Link]:
    reader = LinkReader(ids, names, _plain_lag)
    texts, cells = table.texts("predecessors", default=""), table.cells("predecessors")
    links = []
    for row, successor in zip(rows, ids, strict=True):
        text = texts[row]
        if isinstance(cells[row], list | tuple | set):  # from a DataFrame
            text = write_links([Link(str(name), successor) for name in cells[row]])
        try:
            links += [Link(id_, successor, kind, lag) for id_, kind, lag in reader.read(text)]
        except InputError as error:
            raise table.error(row, "predecessors", str(error)) from None
    return links


def _plain_lag(text: str, predecessor: str) -> float | None:
    return parse_number(text.replace(",", "."), ".")


def _arrow_links(table: Table, rows: Sequence[int], ids: list[str]) -> list[Link]:
    tails, heads = table.texts("from"), table.texts("to")
    arriving = defaultdict(list)
    for row, id_ in zip(rows, ids, strict=True):
        arriving[heads[row]].append(id_)
    return [
        Link(before, id_)
        for row, id_ in zip(rows, ids, strict=True)
        for before in arriving[tails[row]]
    ]


def _read_resources(activities: Table, resources: Table | None) -> dict[str, Any]:
    """Demands are columns such as ``uses crane``; the resources table has the capacities."""
    columns = activities.others(r"uses[ _:]+(.+)")
    names = resources.texts("resource", unique=True) if resources else []
    by_folded = {name.casefold(): place for place, name in enumerate(names)}
    demands = np.zeros((len(activities), len(names)))
    for name, column in columns.items():
        if name.casefold() not in by_folded:
            raise InputError(
                f"{activities.origin} has the column {activities.header(column)!r}, but no "
                f"resources table gives the capacity of {name!r}.{nearest(name, names)}"
            )
        place = names.index(name) if name in names else by_folded[name.casefold()]
        demands[:, place] = activities.numbers(column, default=0)
    capacities = resources.numbers("capacity") if resources else ()
    return {"resources": names, "capacities": capacities, "demands": demands}


def _time_unit(table: Table) -> str:
    """The unit that the headers of the time columns name, which must be one and the same."""
    headers = [table.header(name) for name in TIME_COLUMNS if table.has(name)]
    words = [unit_in(header) or re.split(r"[\s_]", header.casefold())[-1] for header in headers]
    units = sorted({TIME_UNITS[word] for word in words if word in TIME_UNITS})
    if len(units) > 1:
        raise InputError(f"{table.origin} gives times in {' and '.join(units)}. Use one unit.")
    return units[0] if units else "periods"
