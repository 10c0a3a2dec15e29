"""Renewable resources, from demand columns or from a planner's lists of assignments."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pmlib.errors import InputError, nearest
from pmlib.formats.links import plain_lag
from pmlib.formats.notes import Notes, some
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.limits import check_limit
from pmlib.tabular.table import NOTHING, Table, cell_text
from pmlib.tabular.words import fold

POOL_COLUMNS: Schema = {
    "resource": Column("resource name", "name, id"),
    "capacity": optional_number("available, availability, max units", "units, limit"),
}
ASSIGNMENT_COLUMNS: Schema = {
    "task": Column("task name"),
    "resource": Column("resource name"),
    "units": optional_number("assignment units"),
}
_ASSIGNED = re.compile(r"([^\[]*)(?:\[([^\]]*)\])?")
# MS Project writes Mason[50%] and DSLIB Mason[0.50 #3]. Sand[5 tons] is a material.
_AMOUNT = re.compile(r"([\d.,]+)\s*(%|#.*)?")


class Resource(NamedTuple):
    name: str
    capacity: float | None = None  # None where the file gives none
    renewable: bool = True


Assignment = tuple[str, str, float]  # the activity's id, the resource's key, the units


def assigned_resources(
    ids: Sequence[str],
    pool: Mapping[str, Resource],
    assignments: Iterable[Assignment],
    notes: Notes,
) -> dict[str, Any]:
    """The fields of `Project` for the renewable resources that some activity uses."""
    position = {id_: row for row, id_ in enumerate(ids)}
    used: dict[str, list[tuple[int, float]]] = {key: [] for key in pool}
    elsewhere = []
    for id_, key, units in assignments:
        if id_ in position:
            used[key].append((position[id_], units))
        else:
            elsewhere.append(id_)
    keys = [key for key in pool if used[key] and pool[key].renewable]
    consumed = [pool[key].name for key in pool if used[key] and not pool[key].renewable]
    notes.leave_out("materials and costs", consumed)
    notes.leave_out("resources assigned to rows that are no activity", [*dict.fromkeys(elsewhere)])

    check_limit(notes.origin, "cells", len(ids) * len(keys))
    demands = np.zeros((len(ids), len(keys)))
    for column, key in enumerate(keys):
        for row, units in used[key]:
            demands[row, column] += units
    if unstated := [pool[key].name for key in keys if not pool[key].capacity]:
        notes.remark(
            f"No capacity is given for {some(unstated)}, so it is taken as the most that one "
            "activity needs, and at least 1."
        )
    repeats = Counter(pool[key].name for key in keys)
    return {
        "resources": [pool[k].name + f" ({k})" * (repeats[pool[k].name] > 1) for k in keys],
        "capacities": [
            pool[key].capacity or max(1.0, most)
            for key, most in zip(keys, demands.max(axis=0).tolist(), strict=True)
        ],
        "demands": demands,
    }


def table_resources(
    activities: Table, ids: Sequence[str], tables: Mapping[str, Table], notes: Notes
) -> dict[str, Any]:
    """The fields of `Project` for resources, in whichever way the tables state them."""
    resources = tables.get("resources")
    listed = activities.find("resourcenames|resourcedemand")
    if activities.others("uses[ _:].+") or (listed is None and "assignments" not in tables):
        return _demand_columns(activities, resources)
    pool = _pool(resources) if resources else {}
    if listed is None:
        assignments = _assignment_rows(tables["assignments"], activities, ids, pool, notes)
    else:
        assignments = _assignment_lists(activities, listed, ids, pool)
    return assigned_resources(ids, pool, assignments, notes)


def _demand_columns(activities: Table, resources: Table | None) -> dict[str, Any]:
    """Demands are columns such as ``uses crane``; the resources table has the capacities."""
    columns = activities.others(r"uses[ _:](.+)")
    if not columns and not (resources and resources.has("capacity")):
        return {}
    names = resources.texts("resource", unique=True) if resources else []
    exact = {name: place for place, name in enumerate(names)}
    loose = {name.casefold(): place for name, place in exact.items()}
    check_limit(activities.origin, "cells", len(activities) * len(names))
    demands = np.zeros((len(activities), len(names)))
    for name, column in columns.items():
        place = exact.get(name, loose.get(name.lstrip(" _:").casefold()))
        if place is None:
            raise InputError(
                f"{activities.origin} has the column {activities.header(column)!r}, but no "
                f"resources table gives the capacity of {name!r}.{nearest(name, names)}"
            )
        demands[:, place] += activities.numbers(column, default=0, percent=True)
    capacities = _capacities(resources) if resources else ()
    return {"resources": names, "capacities": capacities, "demands": demands}


def _capacities(table: Table, default: float | None = None) -> list[float]:
    """Capacities such as 3, 300% and, in DSLIB, "3 Programmers" or "3 #3"."""
    if default is not None and not table.has("capacity"):
        return [default] * len(table)
    cells = [
        re.sub(r"^([\d.,]+) +(#|[^\W\d]).*", r"\1", cell.strip()) if isinstance(cell, str) else cell
        for cell in table.cells("capacity")
    ]
    return table.numbers("capacity", default=default, percent=True, cells=cells).tolist()


def _pool(table: Table) -> dict[str, Resource]:
    named = [row for row, name in enumerate(table.texts("resource", default="")) if name]
    table = table.only(named)
    column = table.find("type")
    kinds = [""] * len(table) if column is None else table.texts(column, default="")
    rows = zip(table.texts("resource", unique=True), _capacities(table, 0), kinds, strict=True)
    consumed = ("material", "cost", "consumable", "nonrenewable")
    return {name: Resource(name, units, fold(kind) not in consumed) for name, units, kind in rows}


def _assignment_lists(
    table: Table, column: int, ids: Sequence[str], pool: dict[str, Resource]
) -> list[Assignment]:
    """Read cells such as ``Mason[200%],Crane``. An empty `pool` takes in the names that occur."""
    closed = bool(pool)
    spellings = {_loose(name): name for name in pool}
    assignments = []
    for row, text in enumerate(table.texts(column, default="")):
        if text.casefold() in NOTHING:
            continue
        whole = ";" in text or text.partition("[")[0].strip() in pool
        pieces = re.findall(r"(?:[^;\[]|\[[^\[\]]*\]?)+", text)
        if not whole or not all(_ASSIGNED.fullmatch(piece.strip()) for piece in pieces):
            pieces = re.findall(r"(?:[^,;\[]|\[[^\[\]]*\]?)+", text)
        for piece in filter(None, map(str.strip, pieces)):
            match = _ASSIGNED.fullmatch(piece)
            name = cell_text(match[1]) if match else ""
            name = name if name in pool else spellings.setdefault(_loose(name), name)
            if not match or not name or (closed and name not in pool):
                problem = f"there is no resource {name or piece!r}.{nearest(name or piece, pool)}"
                raise table.error(row, column, problem)
            amount = _AMOUNT.fullmatch((match[2] or "1").strip())
            units = plain_lag(amount[1]) if amount else None
            if pool.setdefault(name, Resource(name, None, bool(amount))).renewable:
                if units is None or amount is None:
                    raise table.error(row, column, f"write {piece!r} as in '{name}[50%]'.")
                units /= 100 if amount[2] == "%" else 1
            assignments.append((ids[row], name, units or 0.0))
    return assignments


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def _assignment_rows(
    table: Table, activities: Table, ids: Sequence[str], pool: dict[str, Resource], notes: Notes
) -> list[Assignment]:
    """MS Project's own table of assignments, which knows a task only by its name."""
    names = activities.texts("name", default="")
    id_of, repeats = dict(zip(names, ids, strict=True)), Counter(names)
    tasks, resources = table.texts("task", default=""), table.texts("resource", default="")
    if unclear := sorted({task for task in tasks if repeats[task] > 1}):
        notes.leave_out("resources")
        notes.remark(
            f"Several tasks are named {some(unclear[:1])}; export the Resource Names column too."
        )
        return []
    rows = [row for row, name in enumerate(resources) if name]
    work = [r for r in rows if pool.setdefault(resources[r], Resource(resources[r])).renewable]
    numbers = table.only(work).numbers("units", default=1, percent=True).tolist()
    units = dict(zip(work, numbers, strict=True))
    return [(id_of.get(tasks[r], tasks[r]), resources[r], units.get(r, 0.0)) for r in rows]
