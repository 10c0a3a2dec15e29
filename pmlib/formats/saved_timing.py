"""The tables that hold a project's `Timing`. A file that has them is of format 2."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import pandas as pd

from pmlib.errors import InputError
from pmlib.formats.calendars import WEEKDAYS, Calendar, Shifts, moment, read_shifts, write_shifts
from pmlib.formats.draft import LINK_KINDS
from pmlib.formats.timing import CONSTRAINTS, LOGICS, PROGRAMS, TASK_KINDS, Lag, Task, Timing
from pmlib.tabular.headers import Column, Schema
from pmlib.tabular.sources import Offer, ReadOptions, Source, open_source, read_tables
from pmlib.tabular.table import Table

FORMAT = 2
_HEADERS = {
    "timing": [
        *("program", "calendar", "start", "data_date", "required_finish"),
        *("lag_calendar", "logic", "lags_from_actual_start", "constraints", "crews", "lags"),
    ],
    "dates": ["id", *Task._fields[:-2]],
    "calendars": ["calendar", "day", "shifts", "hours_per_day"],
    "constraints": ["id", "kind", "date"],
    "crews": ["id", "calendar", "share"],
    "lags": ["predecessor", "successor", "kind", *Lag._fields],
}
_TABLES: Mapping[str, Schema] = {
    name: dict.fromkeys(headers, Column()) for name, headers in _HEADERS.items()
}
# These may be empty, so the timing table counts their rows and a lost one is noticed.
_COUNTED = ("constraints", "crews", "lags")


def with_timing(tables: dict[str, pd.DataFrame], timing: Timing | None) -> dict[str, pd.DataFrame]:
    """The tables of a project or problem, with those of its timing if it has one."""
    if timing is None:
        return tables
    tasks = timing.tasks.items()
    rows: dict[str, list[Any]] = {
        "dates": [(id_, *task[:-2]) for id_, task in tasks],
        "calendars": [
            (name, day, write_shifts(shifts), timing.days[name])
            for name, one in timing.calendars.items()
            for day, shifts in (*zip(WEEKDAYS, one.week, strict=True), *one.exceptions.items())
        ],
        "constraints": [(id_, *one) for id_, task in tasks for one in task.constraints],
        "crews": [(id_, *one) for id_, task in tasks for one in task.crews],
        "lags": [(*link, *lag) for link, lag in timing.lags.items()],
    }
    settings = [getattr(timing, name) for name in _HEADERS["timing"] if name not in _COUNTED]
    rows["timing"] = [(*settings, *(len(rows[name]) for name in _COUNTED))]
    frames = {
        name: pd.DataFrame(
            [[str(cell) if isinstance(cell, date) else cell for cell in row] for row in rows[name]],
            columns=headers,
        )
        for name, headers in _HEADERS.items()
    }
    return {**tables, "settings": tables["settings"].assign(format=FORMAT), **frames}


def open_timing(source: Source, settings: Table | None, options: ReadOptions) -> dict[str, Table]:
    """The tables of the timing, if the settings say that there are any."""
    version = settings.texts("format", default="")[0] if settings else ""
    if not settings or not version.isdecimal() or int(version) < FORMAT:
        return {}
    if int(version) > FORMAT:
        raise settings.error(0, "format", "a newer pmlib saved this. Upgrade pmlib to read it.")
    origin, available = open_source(source, ["activities", *_TABLES])
    offer = Offer(origin, {k: v for k, v in available.items() if k.casefold() in _TABLES})
    for name in {"timing", "dates", "calendars"} - set(map(str.casefold, offer.available)):
        problem = f"the table {name!r} is missing. Restore it, or put 1 here to do without dates."
        raise settings.error(0, "format", problem)
    decimal, encoding = options.get("decimal"), options.get("encoding")
    return read_tables(offer, _TABLES, optional=_COUNTED, decimal=decimal, encoding=encoding)


def read_timing(tables: Mapping[str, Table]) -> Timing | None:
    if "timing" not in tables:
        return None
    head, rows = tables["timing"], tables["dates"]
    for name in _COUNTED:
        if name not in tables and head.numbers(name)[0]:
            raise head.error(0, name, f"the table {name!r} is missing. Restore it, or put 0 here.")
    calendars, days = _calendars(tables["calendars"])
    names, ids = list(calendars), rows.texts("id", unique=True)

    def chosen(table: Table, key: str, known: list[str]) -> list[str]:
        return [known[place] for place in table.lookup(key, known, what=key)]

    constraints, crews, lags = defaultdict(list), defaultdict(list), {}
    if table := tables.get("constraints"):
        pairs = zip(table.choices("kind", CONSTRAINTS), _dates(table, "date", True), strict=True)
        for id_, pair in zip(chosen(table, "id", ids), pairs, strict=True):
            constraints[id_].append(pair)
    if table := tables.get("crews"):
        pairs = zip(chosen(table, "calendar", names), table.numbers("share").tolist(), strict=True)
        for id_, pair in zip(chosen(table, "id", ids), pairs, strict=True):
            crews[id_].append(pair)
    if table := tables.get("lags"):
        ends = table.texts("predecessor"), table.texts("successor")
        links = zip(*ends, table.choices("kind", LINK_KINDS), strict=True)
        amounts = [table.numbers(name, low=-1e300).tolist() for name in Lag._fields[:-1]]
        lags = dict(zip(links, map(Lag, *amounts, table.flags("elapsed").tolist()), strict=True))
    columns: dict[str, Any] = {
        "calendar": chosen(rows, "calendar", names),
        "kind": rows.choices("kind", TASK_KINDS),
        "as_late_as_possible": rows.flags("as_late_as_possible").tolist(),
        "constraints": [tuple(constraints[id_]) for id_ in ids],
        "crews": [tuple(crews[id_]) for id_ in ids],
        **{name: rows.numbers(name).tolist() for name in ("planned", "hours", "delay", "done")},
    }
    tasks = map(Task, *(columns.get(name) or _dates(rows, name) for name in Task._fields))
    return Timing(
        head.choices("program", PROGRAMS)[0],
        chosen(head, "calendar", names)[0],
        calendars,
        days,
        {
            id_: task._replace(actual_start=task.actual_start or task.actual_finish)
            for id_, task in zip(ids, tasks, strict=True)
        },
        lags,
        start=_dates(head, "start")[0],
        data_date=_dates(head, "data_date")[0],
        required_finish=_dates(head, "required_finish")[0],
        lag_calendar=chosen(head, "lag_calendar", ["predecessor", "successor", *names])[0],
        logic=head.choices("logic", LOGICS)[0],
        lags_from_actual_start=bool(head.flags("lags_from_actual_start")[0]),
    )


def _calendars(table: Table) -> tuple[dict[str, Calendar], dict[str, float]]:
    weeks: dict[str, list[Shifts]] = defaultdict(lambda: [()] * 7)
    exceptions: dict[str, dict[date, Shifts]] = defaultdict(dict)
    names, days = table.texts("calendar"), table.shown("day")
    for row, (name, day, text) in enumerate(zip(names, days, table.shown("shifts"), strict=True)):
        try:
            shifts = read_shifts(text)
        except InputError as error:
            raise table.error(row, "shifts", str(error)) from None
        if day in WEEKDAYS:
            weeks[name][WEEKDAYS.index(day)] = shifts
        elif when := moment(day):
            exceptions[name][when.date()] = shifts
        else:
            raise table.error(row, "day", f"{day!r} is not like Mon or 2027-03-01.")
    hours = dict(zip(names, table.numbers("hours_per_day", low=0.01).tolist(), strict=True))
    return {name: Calendar.of(weeks[name], exceptions[name]) for name in hours}, hours


def _dates(table: Table, key: str, required: bool = False) -> list[datetime | None]:
    texts = table.shown(key)
    for row, text in enumerate(texts):
        if (text or required) and not moment(text):
            raise table.error(row, key, f"{text!r} is not a date such as 2027-03-01 08:00.")
    return list(map(moment, texts))
