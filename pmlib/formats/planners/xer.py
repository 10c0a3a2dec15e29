"""Primavera P6's XER format: tab-separated database tables, and calendars in brackets."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, datetime, timedelta

from pmlib.errors import InputError
from pmlib.formats.calendars import Calendar, Shifts, moment, shifts_of
from pmlib.tabular.escape import tidy
from pmlib.tabular.limits import check_limit

# The tables that are read, with the fields that each must have.
_TABLES = {
    "PROJECT": ["proj_id"],
    "SCHEDOPTIONS": [],
    "CALENDAR": ["clndr_id"],
    "TASK": ["task_id", "task_code", "target_drtn_hr_cnt"],
    "TASKPRED": ["task_id", "pred_task_id", "pred_type"],
    "RSRC": ["rsrc_id"],
    "RSRCRATE": ["rsrc_id"],
    "ROLES": ["role_id"],
    "TASKRSRC": ["task_id"],
}
_DAY_ZERO = date(1899, 12, 30)


class Row(dict[str, str]):
    """A record in which an absent field is empty."""

    place: str

    def __missing__(self, field: str) -> str:
        return ""

    def text(self, field: str) -> str:
        return tidy(self[field].replace('""', '"'))

    def number(self, field: str, default: float = math.nan, low: float = 0) -> float:
        try:
            number = float(self[field].replace(",", ".") or default)
        except ValueError:
            number = math.nan
        if not low <= number < math.inf:
            raise InputError(f"{self.place}: {field} cannot be {self[field][:40]!r}.")
        return number

    def hours(self, field: str, default: float = math.nan, low: float = 0) -> float:
        """P6 counts in minutes, and writes them as hours to a few decimal places."""
        hours = self.number(field, default, low)
        return round(60 * hours) / 60 if abs(60 * hours - round(60 * hours)) < 0.01 else hours

    def date(self, *fields: str) -> datetime | None:
        """The first of these dates that is given."""
        for field in fields:
            if found := moment(self[field]):
                return found
            if self[field]:
                raise InputError(f"{self.place}: {field} cannot be {self[field][:40]!r}.")
        return None


def used_bytes(raw: bytes) -> bytes:
    """The file with other tables left blank. Their signs and notes would mislead the decoder."""
    if not raw.startswith(b"ERMHDR"):
        return raw
    header, *tables = raw.replace(b"\x00", b"").split(b"\n%T\t")
    for place, table in enumerate(tables):
        name = table[:40].split()[:1]
        if name and name[0].decode("latin-1") not in _TABLES:
            _, marker, _ = table.partition(b"\n%E")
            tables[place] = b"OTHER" + b"\n" * table.count(b"\n") + marker
    return b"\n%T\t".join([header, *tables])


def read_tables(text: str, origin: str) -> dict[str, list[Row]]:
    if not text.lstrip().startswith("ERMHDR"):
        raise InputError(f"{origin} does not start with ERMHDR, so it is no XER file.")
    check_limit(origin, "cells", text.count("\t"))
    check_limit(origin, "rows", max(text.count("\n"), text.count("\r")))
    tables: dict[str, list[Row]] = {name: [] for name in _TABLES}
    name, number = "", 1
    fields: list[str] = []
    # A line without a marker continues a text that has a line break in it.
    for record in re.sub("\r\n?", "\n", text).split("\n%"):
        marker, *cells = (cell.strip() for cell in record.split("\t"))
        if marker == "E":
            return tables
        if marker == "T":
            name, fields = "".join(cells[:1]), []
        elif marker == "F":
            fields = cells
        elif marker == "R" and name in tables:
            row = Row(zip(fields, cells, strict=False))
            row.place = f"{origin}, line {number}"
            for field in _TABLES[name]:
                if field not in row:
                    raise InputError(f"{row.place}: this {name} has no {field}. Export it again.")
            if any(cells[len(fields) :]):
                raise InputError(f"{row.place} has more cells than {name} has fields.")
            tables[name].append(row)
        number += 1 + record.count("\n")
    raise InputError(f"{origin} is cut short: its last line is not %E. Export it again.")


def chosen_project(
    tables: dict[str, list[Row]], origin: str, sheet: str | None
) -> tuple[Row, list[Row]]:
    tasks = defaultdict(list)
    for task in tables["TASK"]:
        tasks[task["proj_id"]].append(task)
    if not tasks:
        raise InputError(f"{origin} has no activities.")
    headers = defaultdict(Row, {row["proj_id"]: row for row in tables["PROJECT"]})
    names = {key: headers[key].text("proj_short_name") or key for key in tasks}
    repeats = Counter(name.casefold() for name in names.values())
    labels = {key: n + f" ({key})" * (repeats[n.casefold()] > 1) for key, n in names.items()}
    hits = [
        key
        for key, label in labels.items()
        if sheet is None or str(sheet).strip().casefold() in (label.casefold(), key)
    ]
    # Activities of other projects come along where links lead to them.
    hits = [key for key in hits if headers[key]["export_flag"] != "N"] or hits
    if len(hits) != 1:
        missing = "" if sheet is None else f" has no project {sheet!r} with activities; it"
        raise InputError(
            f"{origin}{missing} holds the projects {', '.join(map(repr, labels.values()))}. "
            f"Choose one, as in sheet={next(iter(labels.values()))!r}."
        )
    return headers[hits[0]], tasks[hits[0]]


def read_calendar(key: str, rows: Mapping[str, Row]) -> Calendar:
    """A calendar has its own week, and the exceptions of its base besides its own.

    Weekdays are ``(0||2()(shifts))``, from 1 for Sunday, and dates ``(d|41000)(shifts)``.
    """
    family: list[str] = []
    while key in rows and key not in family:
        family.append(key)
        key = rows[key]["base_clndr_id"]
    week, exceptions = Calendar().week, {}
    for key in reversed(family):
        weekdays, _, dates = rows[key]["clndr_data"].partition("Exceptions")
        pieces = re.split(r"\(0\|\|([1-7])\(\)", weekdays)
        own = dict(zip(pieces[1::2], map(_shifts, pieces[2::2]), strict=True))
        if any(own.values()):
            week = tuple(own.get(number, ()) for number in "2345671")
        pieces = re.split(r"\(d\|(\d{1,6})\)", dates)
        for serial, shifts in zip(pieces[1::2], pieces[2::2], strict=True):
            exceptions[_DAY_ZERO + timedelta(int(serial))] = _shifts(shifts)
    return Calendar.of(week, exceptions)


def _shifts(data: str) -> Shifts:
    """A shift is ``(s|08:00|f|12:00)``, with its two ends in either order."""
    pairs = re.findall(r"\(([sf])\|([^|()]+)\|[sf]\|([^|()]+)\)", data)
    return shifts_of((one, two) if first == "s" else (two, one) for first, one, two in pairs)
