"""The input tables: their columns, and what each cell may hold."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pmlib.formats.notes import Notes
from pmlib.formats.times import TimeReader
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.numbers import time_parts
from pmlib.tabular.table import Table
from pmlib.tabular.words import TIME_UNITS, unit_of

ITEM_KINDS = ("raw", "intermediate", "product", "waste")
UNIT_KINDS = ("supplier", "plant", "site", "recycler")
TRANSPORT_LIMITS = ("lane", "unit")
LAST_PERIOD = 100_000
NO_LIMIT = math.nan


class Field(NamedTuple):
    """A column. With a `default`, it may be absent and its cells may be empty."""

    holds: str | tuple[str, ...]  # name, number, whole, flag, another table's name, or keywords
    default: float | None = None
    synonyms: str = ""
    low: float = 0


class Layout(NamedTuple):
    """A table. No two rows agree in all of the first `key` columns."""

    key: int
    fields: dict[str, Field]


_EMISSION = Field("number", 0, "emissions,co2,carbon")
_QUANTITY = Field("number", None, "qty,amount")

# A table comes after those that it refers to, but for the first and last activity of a project.
LAYOUTS = {
    "activities": Layout(
        1,
        {
            "activity": Field("name", None, "id,activity id,task"),
            "project": Field("projects", None, "site"),
            "duration": Field("whole"),
            "earliest_start": Field("whole", 1, "earliest,ET,release", low=1),
            "latest_start": Field("whole", NO_LIMIT, "latest,LT", low=1),
            "due": Field("whole", NO_LIMIT, "due date,DD"),
            "penalty": Field("number", 0, "late penalty,penalty cost"),
        },
    ),
    "projects": Layout(
        1,
        {
            "project": Field("name", None, "id,site"),
            "running_cost": Field("number"),
            "first_activity": Field("activities", None, "first"),
            "last_activity": Field("activities", None, "last"),
        },
    ),
    "precedences": Layout(
        2,
        {
            "predecessor": Field("activities", None, "from"),
            "successor": Field("activities", None, "to"),
            "lag": Field("whole", 0),
            "no_wait": Field("flag", 0),
        },
    ),
    "resources": Layout(
        1,
        {
            "resource": Field("name", None, "id"),
            "capacity": Field("number"),
            "max_extra": Field("number"),
            "cost": Field("number"),
            "emission": _EMISSION,
        },
    ),
    "resource_use": Layout(
        2, {"activity": Field("activities"), "resource": Field("resources"), "quantity": _QUANTITY}
    ),
    "rentals": Layout(
        3,
        {
            "resource": Field("resources"),
            "install": Field("activities"),
            "remove": Field("activities"),
        },
    ),
    "items": Layout(
        1,
        {
            "item": Field("name", None, "id"),
            "kind": Field(ITEM_KINDS, None, "type"),
            "space": Field("number", 1),
            "storage_cost": Field("number", 0),
            "process_cost": Field("number", 0),
        },
    ),
    "materials": Layout(
        2, {"activity": Field("activities"), "item": Field("items"), "quantity": _QUANTITY}
    ),
    "bom": Layout(2, {"item": Field("items"), "component": Field("items"), "quantity": _QUANTITY}),
    "units": Layout(
        1,
        {
            "unit": Field("name", None, "id"),
            "kind": Field(UNIT_KINDS, None, "type"),
            "in_capacity": Field("number", NO_LIMIT),
            "out_capacity": Field("number", NO_LIMIT),
            "transport_capacity": Field("number", NO_LIMIT),
        },
    ),
    "lanes": Layout(
        3,
        {
            "origin": Field("units", None, "from"),
            "destination": Field("units", None, "to"),
            "item": Field("items"),
            "cost": Field("number"),
            "lead_time": Field("whole", 0, "lead"),
            "emission": _EMISSION,
        },
    ),
    "lines": Layout(
        1,
        {
            "line": Field("name", None, "id"),
            "unit": Field("units"),
            "capacity": Field("number"),
            "extra_cost": Field("number", None, "overtime cost"),
        },
    ),
    "line_calendar": Layout(
        2, {"line": Field("lines"), "period": Field("whole", low=1), "capacity": Field("number")}
    ),
    "operations": Layout(
        2,
        {
            "line": Field("lines"),
            "item": Field("items"),
            "workload": Field("number"),
            "lead_time": Field("whole", 0, "lead"),
            "emission": _EMISSION,
        },
    ),
}
OPTIONAL = tuple(LAYOUTS)[2:]
SCHEMAS: dict[str, Schema] = {
    table: {
        name: Column(
            field.synonyms,
            numeric=field.holds in ("number", "whole"),
            required=field.default is None,
        )
        for name, field in layout.fields.items()
    }
    for table, layout in LAYOUTS.items()
}
SETTINGS: Schema = {
    "horizon": optional_number("periods"),
    "transport_limit": Column(required=False),
    "carbon_price": optional_number(),
}


def in_periods(
    tables: Mapping[str, Table], notes: Notes, hours_per_day: float | None
) -> dict[str, Table]:
    """The tables with lengths of time as numbers. A period is the unit of the first duration."""
    activities = tables["activities"]
    written = [word for text in activities.shown("duration") for _, word in time_parts(text)]
    unit = unit_of(activities.header("duration")) or TIME_UNITS.get("".join(written[:1]), "periods")
    times, converted = TimeReader(activities, unit, hours_per_day, notes), dict(tables)
    for name, table in tables.items():
        for key in filter(table.has, ("duration", "lag", "lead_time")):
            values = times.column(table, key, default=LAYOUTS[name].fields[key].default)
            converted[name] = table.filled(key, dict(enumerate(values.round(9).tolist())))
    if unit == "periods":
        times.check_bare_numbers()
    return converted


def clean_frames(tables: Mapping[str, Table]) -> dict[str, pd.DataFrame]:
    """Every table with every column, checked cell by cell. A table of names is indexed by them."""
    names = {
        table: tables[table].texts(next(iter(layout.fields)), unique=True)
        if table in tables
        else []
        for table, layout in LAYOUTS.items()
        if layout.key == 1
    }
    frames = {}
    for name, layout in LAYOUTS.items():
        table = tables.get(name)
        columns = {key: _column(table, key, field, names) for key, field in layout.fields.items()}
        frame, keys = pd.DataFrame(columns), list(columns)[: layout.key]
        if table is not None:
            problem = f"{{earlier}} has the same {' and '.join(keys)}. Merge the two rows."
            table.refuse_repeats(keys[-1], zip(*(columns[k] for k in keys), strict=True), problem)
        frames[name] = frame.set_index(keys[0]) if layout.key == 1 else frame
    return frames


def read_settings(table: Table | None) -> dict[str, Any]:
    """The settings that a one-row table gives."""
    if table is None:
        return {}
    settings: dict[str, Any] = {
        "transport_limit": table.choices("transport_limit", TRANSPORT_LIMITS, default="lane")[0],
        "carbon_price": table.numbers("carbon_price", default=0)[0],
    }
    if table.has("horizon"):
        settings["horizon"] = table.numbers("horizon", low=1, high=LAST_PERIOD, whole=True)[0]
    return settings


def _column(table: Table | None, key: str, field: Field, names: Mapping[str, list[str]]) -> Any:
    if field.holds == "flag":
        return np.array([] if table is None else table.flags(key), dtype=np.int64)
    if field.holds in ("number", "whole"):
        whole = field.holds == "whole"
        values = np.empty(0)
        if table is not None:
            high = LAST_PERIOD if whole else math.inf
            values = table.numbers(
                key, default=field.default, low=field.low, high=high, whole=whole
            )
        return values.astype(np.int64) if whole and not np.isnan(values).any() else values
    if table is None:
        return pd.array([], dtype=str)
    if isinstance(field.holds, tuple):
        return table.choices(key, field.holds)
    if field.holds != "name":
        what = next(iter(LAYOUTS[field.holds].fields))
        if not names[field.holds]:
            raise table.error(0, key, f"this needs a table {field.holds!r} that lists each {what}.")
        table.lookup(key, names[field.holds], what=what)
    return table.texts(key)
