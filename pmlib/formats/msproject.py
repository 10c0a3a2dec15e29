"""MS Project's XML format."""

import math
import re
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from pmlib.errors import InputError
from pmlib.formats.calendars import OFFICE_DAY, Calendar, Shifts, moment, shift
from pmlib.formats.draft import Draft, Link, Share
from pmlib.formats.notes import Notes
from pmlib.formats.outline import Outline, parents_by_level
from pmlib.formats.resources import Assignment, Resource, assigned_resources
from pmlib.tabular.escape import tidy
from pmlib.tabular.limits import check_limit
from pmlib.tabular.text import decode, encoding_doubt

_LINK_KINDS = {"0": "FF", "1": "FS", "2": "SF", "3": "SS"}
# Values of DurationFormat and LagFormat. Adding 32 marks an estimate.
_ELAPSED = {str(code + estimate) for code in (4, 6, 8, 10, 12) for estimate in (0, 32)}
_PERCENT = {"19", "20", "51", "52"}
_DURATION = re.compile(r"PT(?=.)(?:(\d+\.?\d*)H)?(?:(\d+\.?\d*)M)?(?:(\d+\.?\d*)S)?")
_USED = re.compile(
    "(Calendar|WeekDay|WorkingTime|Exception|Task|Resource|Assignment)s?|(From|To)(Date|Time)"
    "|(Calendar|Predecessor|Task|Resource)?UID|ID|Name|Type|MinutesPerDay|DayType|DayWorking"
    "|TimePeriod|IsNull|Active|Manual|ExternalTask|OutlineLevel|Start|Finish|Duration(Format)?"
    "|ConstraintType|Deadline|PercentComplete|ActualStart|LevelingDelay|PredecessorLink"
    "|Milestone|CrossProject|LinkLag|LagFormat|(Max)?Units|IsCostResource"
)
# The fields of a task that show what is not modelled.
_UNMODELLED = {
    "date constraints": ("ConstraintType", "Deadline"),
    "progress": ("PercentComplete", "ActualStart"),
    "manually set dates": ("Manual",),
    "levelling delays": ("LevelingDelay",),
}


def read_msproject(
    path: Path, notes: Notes, encoding: str | None, hours_per_day: float | None
) -> Draft:
    """Ids are the row numbers that MS Project shows. Times are in working days."""
    text, guess = decode(path, encoding)
    root = _parse(text, path.name)
    minutes = _number(root, "MinutesPerDay", path.name, default=480)
    hours_per_day = hours_per_day or minutes / 60 or 8
    calendar = _calendar(root)
    tasks = [task for task in root.iterfind("Tasks/Task") if not _is(task, "IsNull")]
    outside = {_text(task, "UID") for task in tasks if _is(task, "ExternalTask")}
    whole = next(
        (
            task
            for task in tasks
            if _text(task, "OutlineLevel") == "0" and _text(task, "UID") == "0"
        ),
        None,
    )
    tasks = [task for task in tasks if task is not whole and not _is(task, "ExternalTask")]
    ids = [_text(task, "ID") or _text(task, "UID") for task in tasks]
    id_of = {_text(task, "UID"): id_ for task, id_ in zip(tasks, ids, strict=True)}
    if "" in ids or len(set(id_of.values())) < len(tasks):
        raise InputError(f"{path.name}: each task needs its own UID and ID. Export it again.")
    places = [f"{path.name}, task {id_}" for id_ in ids]

    levels = [
        _number(t, "OutlineLevel", at, default=1) for t, at in zip(tasks, places, strict=True)
    ]
    inactive = [row for row, task in enumerate(tasks) if _text(task, "Active") in ("0", "false")]
    outline = Outline(ids, parents_by_level(levels), notes, inactive)
    work = {ids[row]: tasks[row] for row in outline.rows}
    hours = [_working_hours(tasks[row], places[row], calendar, notes) for row in outline.rows]

    links, external = [], []
    for task, id_, place in zip(tasks, ids, places, strict=True):
        for link in task.iterfind("PredecessorLink"):
            uid = _text(link, "PredecessorUID")
            if _is(link, "CrossProject") or uid in outside:
                external.append(id_)
            elif uid not in id_of:
                raise InputError(f"{place}: no task has the predecessor's UID {uid!r}.")
            else:
                lag = _lag(link, place, hours_per_day, calendar, notes)
                links.append(Link(id_of[uid], id_, _link_kind(link, place), lag))
    notes.leave_out("links from other projects", external)

    names = [_text(task, "Name") or id_ for id_, task in work.items()]
    pool, assignments = _resources(root, id_of, path.name)
    notes.remark(encoding_doubt(" ".join(names), guess))
    _note_unmodelled(root, dict(zip(ids, tasks, strict=True)), notes)
    if span := _span(list(work.values())):
        notes.leave_out("holidays and special days", calendar.special_days(*span))
        notes.own_duration = calendar.hours_between(*span) / hours_per_day
    if whole is not None and _text(whole, "Duration"):
        notes.own_duration = _hours(whole, path.name) / hours_per_day
    fields = {"names": names, "hours_per_day": hours_per_day, "time_unit": "days"}
    fields |= assigned_resources(list(work), pool, assignments, notes)
    return Draft(outline, [length / hours_per_day for length in hours], links, fields)


class _Builder:
    """Builds the elements that are used, without namespaces. They are a tenth of a real file."""

    def __init__(self, origin: str) -> None:
        self._origin, self._tree = origin, TreeBuilder()
        self._open: list[str | None] = []
        self._counts: Counter[str] = Counter()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        used = not self._open or (self._open[-1] and _USED.fullmatch(name))
        self._open.append(name if used else None)
        check_limit(self._origin, "levels of nesting", len(self._open))
        what = "activities" if name == "Task" else "cells"
        self._counts[what] += 1
        check_limit(self._origin, what, self._counts[what])
        if used:
            self._tree.start(name, {})

    def data(self, text: str) -> None:
        if self._open[-1]:
            self._tree.data(text)

    def end(self, tag: str) -> None:
        if name := self._open.pop():
            self._tree.end(name)

    def close(self) -> Element:
        return self._tree.close()


def _parse(text: str, origin: str) -> Element:
    check_limit(origin, "activities", text.count("<Task>"))
    parser = DefusedXMLParser(target=_Builder(origin), forbid_dtd=True)
    try:
        parser.feed(text.lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError(
            f"{origin} has a DOCTYPE or entities, which MS Project never writes and pmlib never "
            "expands. Export it again."
        ) from None
    except ParseError as error:
        raise InputError(f"{origin} is not well-formed XML: {error}. Export it again.") from None
    if root.tag != "Project" or root.find("Tasks") is None:
        raise InputError(
            f"{origin} is XML, but holds no MS Project tasks. From Primavera, export XER instead."
        )
    return root


def _text(element: Element, field: str) -> str:
    return tidy(element.findtext(field) or "")


def _is(element: Element, field: str) -> bool:
    return _text(element, field) not in ("", "0", "false", "NA")


def _number(element: Element, field: str, place: str, *, default: float, low: float = 0) -> float:
    text = _text(element, field)
    try:
        number = float(text or default)
    except ValueError:
        number = math.nan
    if not low <= number < math.inf:
        raise InputError(f"{place}: {field} cannot be {text[:40]!r}. Export the file again.")
    return number


def _hours(task: Element, place: str) -> float:
    text = _text(task, "Duration")
    if not text and _is(task, "Milestone"):
        return 0
    match = _DURATION.fullmatch(text)
    if not match:
        raise InputError(f"{place}: the Duration {text[:40]!r} is not of the form PT8H0M0S.")
    return sum(float(part or 0) / 60**power for power, part in enumerate(match.groups()))


def _working_hours(task: Element, place: str, calendar: Calendar, notes: Notes) -> float:
    """Elapsed time runs through nights and weekends, so less of it is working time."""
    hours = _hours(task, place)
    if _text(task, "DurationFormat") not in _ELAPSED:
        return hours
    notes.remark("Elapsed durations count as the working time that they cover in the file.")
    span = _span([task])
    if span and math.isclose((span[1] - span[0]) / timedelta(hours=1), hours, abs_tol=0.02):
        return calendar.hours_between(*span)
    return hours * calendar.weekly_hours / 168


def _link_kind(link: Element, place: str) -> str:
    code = _text(link, "Type") or "1"
    if code not in _LINK_KINDS:
        raise InputError(f"{place}: a link's Type must be 0, 1, 2 or 3; got {code[:40]!r}.")
    return _LINK_KINDS[code]


def _lag(
    link: Element, place: str, hours_per_day: float, calendar: Calendar, notes: Notes
) -> float:
    """LinkLag is in tenths of a minute, unless its format is a percentage."""
    amount, form = _number(link, "LinkLag", place, default=0, low=-1e300), _text(link, "LagFormat")
    if form in _PERCENT:
        return Share(amount / 100)
    if amount and form in _ELAPSED:
        notes.remark("Elapsed lags count as their share of an average working week.")
        amount *= calendar.weekly_hours / 168
    return amount / 600 / hours_per_day


def _resources(
    root: Element, id_of: dict[str, str], origin: str
) -> tuple[dict[str, Resource], list[Assignment]]:
    pool = {}
    for resource in root.iterfind("Resources/Resource"):
        uid = _text(resource, "UID")
        if uid != "0" and not _is(resource, "IsNull"):  # 0 stands for "unassigned"
            pool[uid] = Resource(
                _text(resource, "Name") or f"resource {uid}",
                _number(resource, "MaxUnits", f"{origin}, resource {uid}", default=0),
                _text(resource, "Type") in ("", "1") and not _is(resource, "IsCostResource"),
            )
    assignments = []
    for entry in root.iterfind("Assignments/Assignment"):
        task, uid = _text(entry, "TaskUID"), _text(entry, "ResourceUID")
        if uid in pool:
            id_ = id_of.get(task, f"UID {task}")
            units = _number(entry, "Units", f"{origin}, task {id_}", default=1)
            assignments.append((id_, uid, units))
    return pool, assignments


def _note_unmodelled(root: Element, tasks: dict[str, Element], notes: Notes) -> None:
    for what, fields in _UNMODELLED.items():
        notes.leave_out(what, [i for i, task in tasks.items() if any(_is(task, f) for f in fields)])
    usual = ("", "-1", _text(root, "CalendarUID"))
    own = [id_ for id_, task in tasks.items() if _text(task, "CalendarUID") not in usual]
    notes.leave_out("task calendars", own)


def _span(tasks: list[Element]) -> tuple[datetime, datetime] | None:
    starts = [start for task in tasks if (start := moment(task.findtext("Start")))]
    finishes = [finish for task in tasks if (finish := moment(task.findtext("Finish")))]
    return (min(starts), max(finishes)) if starts and finishes else None


def _calendar(root: Element) -> Calendar:
    """The project's calendar: its week, and the exceptions that do not recur."""
    calendar = Calendar()
    for element in root.iterfind("Calendars/Calendar"):
        if _text(element, "UID") != _text(root, "CalendarUID"):
            continue
        single = [e for e in element.iterfind("Exceptions/*") if _text(e, "Type") in ("", "1")]
        for day in [*element.iterfind("WeekDays/*"), *single][:5000]:
            first, last = (moment(day.findtext(f"TimePeriod/{end}Date")) for end in ("From", "To"))
            if first and last:
                for offset in range(min((last - first).days + 1, 366)):
                    calendar.exceptions[first.date() + timedelta(offset)] = _shifts(day)
            elif re.fullmatch("[1-7]", number := _text(day, "DayType")):  # 1 is Sunday
                calendar.week[(int(number) - 2) % 7] = _shifts(day)
    return calendar


def _shifts(day: Element) -> Shifts:
    if not _is(day, "DayWorking"):
        return []
    times = [(_text(t, "FromTime"), _text(t, "ToTime")) for t in day.iterfind("WorkingTimes/*")]
    valid = [pair for pair in times if all(re.fullmatch(r"\d\d?:\d\d(:.*)?", t) for t in pair)]
    return [shift(*pair) for pair in valid] or OFFICE_DAY
