"""Primavera P6's XER format: tab-separated database tables, with times in hours."""

import math
import re
from collections import Counter, defaultdict
from datetime import date, timedelta
from pathlib import Path

from pmlib.errors import InputError
from pmlib.formats.calendars import Calendar, Shifts, moment, shift
from pmlib.formats.draft import LINK_KINDS, Draft, Link
from pmlib.formats.notes import Notes
from pmlib.formats.outline import Outline
from pmlib.formats.resources import Assignment, Resource, assigned_resources
from pmlib.tabular.escape import tidy
from pmlib.tabular.limits import check_limit
from pmlib.tabular.text import decode, encoding_doubt

# The tables that are read, with the fields that each must have.
_TABLES = {
    "PROJECT": ["proj_id"],
    "CALENDAR": ["clndr_id"],
    "TASK": ["task_id", "task_code", "target_drtn_hr_cnt"],
    "TASKPRED": ["task_id", "pred_task_id", "pred_type"],
    "RSRC": ["rsrc_id"],
    "RSRCRATE": ["rsrc_id"],
    "TASKRSRC": ["task_id"],
}
_SPANNING = ("TT_LOE", "TT_WBS")  # they take their length from other activities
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


def read_primavera(
    path: Path, notes: Notes, sheet: str | None, encoding: str | None, hours_per_day: float | None
) -> Draft:
    """Ids are the activity IDs. Times are original durations, in days of each one's calendar."""
    text, guess = decode(path, encoding)
    tables = _tables(text, path.name)
    header, rows = _chosen_project(tables, path.name, sheet)
    check_limit(path.name, "activities", len(rows))
    spanning = [row.text("task_code") for row in rows if row["task_type"] in _SPANNING]
    notes.leave_out("level-of-effort and WBS summary activities", spanning)
    tasks = {row["task_id"]: row for row in rows if row["task_type"] not in _SPANNING}
    id_of = {key: task.text("task_code") or key for key, task in tasks.items()}
    if len(tasks) + len(spanning) < len(rows):
        raise InputError(f"{path.name}: two activities have the same task_id. Export it again.")
    ids = list(id_of.values())
    outline = Outline(ids, [None] * len(ids), notes)

    calendars = {row["clndr_id"]: row for row in tables["CALENDAR"]}
    calendar_of = {key: task["clndr_id"] or header["clndr_id"] for key, task in tasks.items()}
    in_use = Counter(calendar_of.values())
    main = in_use.most_common(1)[0][0]
    day = {key: hours_per_day or _day_length(calendars.get(key), notes) for key in in_use}

    links, external = [], []
    own = {row["task_id"] for row in rows}
    for link in tables["TASKPRED"]:
        before, after = link["pred_task_id"], link["task_id"]
        if before in tasks and after in tasks:
            kind = link["pred_type"].removeprefix("PR_")[:2]
            if kind not in LINK_KINDS:
                raise InputError(f"{link.place}: {link['pred_type'][:40]!r} is no kind of link.")
            # By default P6 counts a lag on the predecessor's calendar.
            lag = link.number("lag_hr_cnt", 0, low=-1e300) / day[calendar_of[before]]
            links.append(Link(id_of[before], id_of[after], kind, lag))
        elif (before in own) != (after in own):
            if link["pred_proj_id"] == link["proj_id"] != "":
                missing = after if before in own else before
                raise InputError(f"{link.place}: no activity has the task_id {missing!r}.")
            external.append(id_of.get(before) or id_of.get(after) or before)
    notes.leave_out("links with other projects", external)

    names = [task.text("task_name") or id_of[key] for key, task in tasks.items()]
    pool, assignments = _resources(tables, id_of)
    notes.remark(encoding_doubt(" ".join([*ids, *names]), guess))
    others = [
        calendars[key].text("clndr_name") for key in in_use if key != main and key in calendars
    ]
    notes.leave_out("further calendars", others)
    _note_unmodelled(header, list(tasks.values()), calendars.get(main), day[main], notes)
    days = [
        task.number("target_drtn_hr_cnt") / day[calendar_of[key]] for key, task in tasks.items()
    ]
    fields = {"names": names, "hours_per_day": day[main], "time_unit": "days"}
    return Draft(outline, days, links, fields | assigned_resources(ids, pool, assignments, notes))


def _tables(text: str, origin: str) -> dict[str, list[Row]]:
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


def _chosen_project(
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
    if len(hits) != 1:
        missing = "" if sheet is None else f" has no project {sheet!r} with activities; it"
        raise InputError(
            f"{origin}{missing} holds the projects {', '.join(map(repr, labels.values()))}. "
            f"Choose one, as in sheet={next(iter(labels.values()))!r}."
        )
    return headers[hits[0]], tasks[hits[0]]


def _day_length(calendar: Row | None, notes: Notes) -> float:
    if calendar and (hours := calendar.number("day_hr_cnt", 0)):
        return hours
    notes.remark("A day is taken as 8 hours; hours_per_day= changes that.")
    return 8


def _resources(
    tables: dict[str, list[Row]], id_of: dict[str, str]
) -> tuple[dict[str, Resource], list[Assignment]]:
    """Units an hour are the number of people or machines. The latest limit is the capacity."""
    rates = sorted(tables["RSRCRATE"], key=lambda rate: rate["start_date"])
    limits = {rate["rsrc_id"]: rate.number("max_qty_per_hr", 0) for rate in rates}
    pool = {
        row["rsrc_id"]: Resource(
            row.text("rsrc_name") or row.text("rsrc_short_name") or row["rsrc_id"],
            limits.get(row["rsrc_id"]),
            row["rsrc_type"] != "RT_Mat",
        )
        for row in tables["RSRC"]
    }
    assignments = [
        (id_of[row["task_id"]], row["rsrc_id"], row.number("target_qty_per_hr", 0, low=-1e300))
        for row in tables["TASKRSRC"]
        if row["task_id"] in id_of and row["rsrc_id"] in pool
    ]
    return pool, assignments


def _note_unmodelled(
    header: Row, tasks: list[Row], calendar_row: Row | None, day: float, notes: Notes
) -> None:
    constrained = [task for task in tasks if task["cstr_type"] or task["cstr_type2"]]
    begun = [task for task in tasks if task["status_code"] in ("TK_Active", "TK_Complete")]
    notes.leave_out("date constraints", [task.text("task_code") for task in constrained])
    notes.leave_out("progress", [task.text("task_code") for task in begun])
    if header["plan_end_date"]:
        notes.leave_out(f"the required finish on {header['plan_end_date'][:10]}")
    starts, finishes = (
        [
            when
            for task in tasks
            if (when := moment(task[f"act_{end}"] or task[f"early_{end}"] or task[f"target_{end}"]))
        ]
        for end in ("start_date", "end_date")
    )
    if starts and finishes:
        calendar = _calendar(calendar_row["clndr_data"] if calendar_row else "")
        span = min(starts), max(finishes)
        notes.leave_out("holidays and special days", calendar.special_days(*span))
        notes.own_duration = calendar.hours_between(*span) / day


def _calendar(data: str) -> Calendar:
    """Weekdays are ``(0||2()(shifts))``, from 1 for Sunday, and dates ``(d|41000)(shifts)``."""
    calendar = Calendar()
    week, _, exceptions = data.partition("Exceptions")
    pieces = re.split(r"\(0\|\|([1-7])\(\)", week)
    for number, shifts in zip(pieces[1::2], pieces[2::2], strict=True):
        calendar.week[(int(number) - 2) % 7] = _shifts(shifts)
    pieces = re.split(r"\(d\|(\d{1,6})\)", exceptions)
    for serial, shifts in zip(pieces[1::2], pieces[2::2], strict=True):
        calendar.exceptions[_DAY_ZERO + timedelta(int(serial))] = _shifts(shifts)
    return calendar


def _shifts(data: str) -> Shifts:
    """A shift is ``(s|08:00|f|12:00)``, with its two ends in either order."""
    pairs = re.findall(r"\(([sf])\|(\d\d?:\d\d)\|[sf]\|(\d\d?:\d\d)\)", data)
    return [shift(one, two) if first == "s" else shift(two, one) for first, one, two in pairs]
