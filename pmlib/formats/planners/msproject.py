"""A project of MS Project, from its XML format."""

import math
from collections import defaultdict
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from pmlib.errors import InputError
from pmlib.formats.draft import Draft, Link, Share
from pmlib.formats.notes import Notes, some
from pmlib.formats.outline import Outline, parents_by_level
from pmlib.formats.planners.mscalendars import MsCalendars
from pmlib.formats.planners.mspdi import date_of, hours_of, is_set, number_of, parse, text_of
from pmlib.formats.resources import Assignment, Resource, assigned_resources
from pmlib.formats.timing import Calendars, Lag, Task, Timing, note_timing, outside_link

_LINK_KINDS = {"0": "FF", "1": "FS", "2": "SF", "3": "SS"}
# Values of DurationFormat and LagFormat. Adding 32 marks an estimate.
_ELAPSED = {str(code + estimate) for code in (4, 6, 8, 10, 12, 20) for estimate in (0, 32)}
_PERCENT = {"19", "20", "51", "52"}
# Each ConstraintType where links go first, and where the constraint's date does.
_CONSTRAINTS = {
    "2": ("start on", "must start on"),
    "3": ("finish on", "must finish on"),
    "4": ("start no earlier than", "start no earlier than"),
    "5": ("start no later than", "must start by"),
    "6": ("finish no earlier than", "finish no earlier than"),
    "7": ("finish no later than", "must finish by"),
}
_Constraints = list[tuple[str, datetime]]


def read_msproject(
    text: str, notes: Notes, hours_per_day: float | None, *, converted: bool = False
) -> Draft:
    """Ids are the row numbers that MS Project shows. Times are in working days."""
    root = parse(text, notes.origin)
    rows: dict[str, Element] = {}
    unseen, whole = {}, None
    for element in root.iterfind("Tasks/Task"):
        uid = text_of(element, "UID")
        id_ = text_of(element, "ID") or uid
        if is_set(element, "IsNull") or is_set(element, "ExternalTask"):
            unseen[uid] = element
        elif uid == "0" and (text_of(element, "OutlineLevel") or id_) == "0":
            whole = element
        elif not id_ or rows.setdefault(id_, element) is not element:
            raise InputError(
                f"{notes.origin}: each task needs its own UID and ID. Export it again."
            )
    id_of = {text_of(element, "UID"): id_ for id_, element in rows.items()}
    if len(id_of) < len(rows):
        raise InputError(f"{notes.origin}: each task needs its own UID and ID. Export it again.")
    file = _File(root, notes, hours_per_day, converted)
    levels = [number_of(e, "OutlineLevel", file.place(i), default=1) for i, e in rows.items()]
    inactive = [n for n, e in enumerate(rows.values()) if text_of(e, "Active") in ("0", "false")]
    outline = Outline(list(rows), parents_by_level(levels), notes, inactive)
    tasks = {id_: file.task(id_, rows[id_]) for id_ in outline.activities}
    starts = (task.stored_start for task in tasks.values() if task.stored_start)
    start = date_of(root, "StartDate") or min(starts, default=None)

    lags: dict[tuple[str, str, str], Lag] = {}
    links, external = [], []
    for id_, element in rows.items():
        heads = outline.under.get(id_) or [id_] * (id_ in tasks)
        held = file.constraints(element, is_summary=True) if id_ in outline.under else []
        for link in element.iterfind("PredecessorLink"):
            uid, kind = text_of(link, "PredecessorUID"), _link_kind(link, file.place(id_))
            other = unseen.get(uid, Element("Task"))
            if is_set(link, "CrossProject") or is_set(other, "ExternalTask"):
                external.append(id_)
                held += _behind(link, kind, other)
            elif uid in id_of:
                before = id_of[uid]
                if before in outline.under and is_set(rows[before], "Manual"):
                    held += _behind(link, kind, rows[before])
                days, lag = file.lag(link, id_, tasks.get(before), tasks.get(id_))
                links.append(Link(before, id_, kind, days))
                for tail in outline.under.get(before, [before]) if lag else ():
                    lags |= {(tail, head, kind): lag for head in heads if lag}
            elif uid not in unseen:
                raise InputError(f"{file.place(id_)}: no task has the predecessor's UID {uid!r}.")
        # Only a task's own constraint may put it before the project's start.
        held = [c for c in held if not (start and c[1] < start and "earlier" in c[0])]
        if id_ in tasks:
            held += file.constraints(element, is_summary=False)
        for head in heads if held else ():
            tasks[head] = tasks[head]._replace(constraints=(*tasks[head].constraints, *held))
    notes.leave_out("links from other projects", external)
    if inserted := [id_ for id_ in tasks if is_set(rows[id_], "IsSubproject")]:
        notes.remark(f"The tasks of each inserted project are merged into one ({some(inserted)}).")

    backwards = text_of(root, "ScheduleFromStart") in ("0", "false")
    splits = text_of(root, "SplitsInProgressTasks") not in ("0", "false")
    timing = Timing(
        "MS Project",
        file.main,
        file.used.by_name,
        file.used.days,
        tasks,
        lags,
        start=start,
        data_date=date_of(root, "StatusDate"),
        required_finish=date_of(root, "FinishDate") if backwards else None,
        logic="actual dates" if splits else "progress override",
    )
    note_timing(timing, notes)
    if whole is not None and text_of(whole, "Duration"):
        notes.own_duration = hours_of(whole, "Duration", notes.origin) / file.day
    fields = {
        "names": [text_of(rows[id_], "Name") or id_ for id_ in tasks],
        "hours_per_day": file.day,
        "time_unit": "days",
        "timing": timing,
        **assigned_resources(list(tasks), file.pool, file.assignments(id_of), notes),
    }
    return Draft(outline, [task.planned for task in tasks.values()], links, fields)


class _File:
    """What the tasks of a file share: its settings, calendars and resources."""

    def __init__(self, root: Element, notes: Notes, day: float | None, converted: bool) -> None:
        self._notes, self._calendars = notes, MsCalendars(root, notes.origin)
        self.day = day or number_of(root, "MinutesPerDay", notes.origin, default=480) / 60 or 8
        self._honours, self._converted = is_set(root, "HonorConstraints"), converted
        self._main_uid, self.used = text_of(root, "CalendarUID"), Calendars()
        self._usual = self._calendars.read(self._main_uid)
        self.main = self._calendar(self._main_uid)
        self.pool: dict[str, Resource] = {}
        self._calendar_of: dict[str, str] = {}
        for resource in root.iterfind("Resources/Resource"):
            uid = text_of(resource, "UID")
            if uid != "0" and not is_set(resource, "IsNull"):  # 0 stands for "unassigned"
                works = text_of(resource, "Type") in ("", "1")
                self.pool[uid] = Resource(
                    text_of(resource, "Name") or f"resource {uid}",
                    number_of(resource, "MaxUnits", f"{notes.origin}, resource {uid}", default=0),
                    works and not is_set(resource, "IsCostResource"),
                )
                self._calendar_of[uid] = text_of(resource, "CalendarUID")
        self._assigned: dict[str, list[tuple[str, Element]]] = defaultdict(list)
        for entry in root.iterfind("Assignments/Assignment"):
            if (uid := text_of(entry, "ResourceUID")) in self.pool:
                self._assigned[text_of(entry, "TaskUID")].append((uid, entry))

    def place(self, id_: str) -> str:
        return f"{self._notes.origin}, task {id_}"

    def assignments(self, id_of: dict[str, str]) -> list[Assignment]:
        return [
            (id_, uid, number_of(entry, "Units", self.place(id_), default=1))
            for task, entries in self._assigned.items()
            for id_ in [id_of.get(task, f"UID {task}")]
            for uid, entry in entries
        ]

    def task(self, id_: str, element: Element) -> Task:
        place, calendar = self.place(id_), self._calendar(text_of(element, "CalendarUID"))
        may_lack = self._converted or is_set(element, "Milestone") or is_set(element, "Manual")
        hours = hours_of(element, "Duration", place, 0 if may_lack else None)
        start, finish = date_of(element, "Start"), date_of(element, "Finish")
        share = min(number_of(element, "PercentComplete", place, default=0) / 100, 1)
        finished = date_of(element, "ActualFinish") or (finish if share == 1 else None)
        started = date_of(element, "ActualStart") or (start if share else None) or finished
        left, resume = hours, None
        elapsed = text_of(element, "DurationFormat") in _ELAPSED
        if started and not finished:
            left = hours_of(element, "RemainingDuration", place, hours * (1 - share))
            resume = date_of(element, "Resume")
        worked = hours
        if elapsed:  # it runs through nights and weekends, so less of it is working time
            self._notes.remark("Elapsed durations count as the working time that they cover.")
            calendar, worked = self.main, hours * self._usual.weekly_hours / 168
            if start and finish and abs((finish - start) / timedelta(hours=1) - hours) < 0.02:
                worked = self._usual.hours_between(start, finish)
        return Task(
            calendar,
            worked / self.used.days[calendar],
            0.0 if finished else left,
            "elapsed" if elapsed else "task",
            as_late_as_possible=text_of(element, "ConstraintType") == "1",
            delay=number_of(element, "LevelingDelay", place, default=0) / 600,
            actual_start=started,
            actual_finish=finished,
            resume=resume,
            done=hours - left if started and not (finished or resume) else 0.0,
            stored_start=start,
            stored_finish=finish,
            crews=() if elapsed or finished else self._crews(element, calendar, left, place),
        )

    def constraints(self, element: Element, *, is_summary: bool) -> _Constraints:
        """What holds a task, or every task under a summary."""
        kinds = _CONSTRAINTS.get(text_of(element, "ConstraintType"))
        found = [("deadline", "Deadline"), ("start no earlier than", "Project/StartDate")]
        if is_set(element, "Manual") and date_of(element, "Start"):
            found.append(("start no earlier than" if is_summary else "manual start", "Start"))
        elif kinds:
            # MS Project's own XML mostly has HonorConstraints 0, yet keeps a "must" date.
            fixes = self._honours or (kinds[1].endswith(" on") and not self._converted)
            found.append((kinds[fixes and not is_summary], "ConstraintDate"))
        return [(kind, date) for kind, field in found if (date := date_of(element, field))]

    def lag(
        self, link: Element, id_: str, before: Task | None, after: Task | None
    ) -> tuple[float, Lag | None]:
        """A lag in days, and what it stands for if that is not simply working time.

        LinkLag is in tenths of a minute, unless its format is a percentage.
        """
        amount = number_of(link, "LinkLag", self.place(id_), default=0, low=-1e300)
        form, day = (
            text_of(link, "LagFormat"),
            self.used.days[after.calendar if after else self.main],
        )
        if form in _PERCENT:
            share = amount / 100
            if before is None:
                return Share(share), None
            elapsed = form in _ELAPSED or before.kind == "elapsed"
            return Share(share), Lag(share * before.planned, share=share, elapsed=elapsed)
        if amount and form in _ELAPSED:
            self._notes.remark("Elapsed lags count as their share of an average working week.")
            days = amount * self._usual.weekly_hours / 168 / 600 / self.day
            return days, Lag(days, amount / 600, elapsed=True)
        return amount / 600 / day, None

    def _calendar(self, uid: str) -> str:
        """The name of a task's calendar. Its day is to the project's as their shifts are."""
        uid = uid if uid in self._calendars else self._main_uid
        calendar = self._calendars.read(uid)
        day = self.day * calendar.daily_hours / self._usual.daily_hours
        return self.used.add(self._calendars.name(uid), calendar, day)

    def _crews(
        self, task: Element, name: str, hours: float, place: str
    ) -> tuple[tuple[str, float], ...]:
        """Each resource works on its own calendar, within the task's if the task has one."""
        has_own = text_of(task, "CalendarUID") in self._calendars
        ignores = is_set(task, "Manual") or (has_own and is_set(task, "IgnoreResourceCalendar"))
        if ignores or text_of(task, "Type") == "1" or not hours:  # 1 is a fixed duration
            return ()
        own, shares = self.used.by_name[name], defaultdict[str, float](float)
        for uid, entry in self._assigned.get(text_of(task, "UID"), ()):
            units = number_of(entry, "Units", place, default=1)
            work = hours_of(entry, "Work", place, math.inf)
            work = hours_of(entry, "RemainingWork", place, work)
            if not (self.pool[uid].renewable and units and work):
                continue
            calendar, crew = own, name
            if (key := self._calendar_of[uid]) in self._calendars:
                calendar = self._calendars.read(key) & own if has_own else self._calendars.read(key)
            if calendar != own and calendar.weekly_hours:
                crew = self.used.add(self.pool[uid].name, calendar, self.day)
            wait = number_of(entry, "Delay", place, default=0, low=-1e300) / 600
            share = 1 if is_set(entry, "WorkContour") else (wait + work / units) / hours
            shares[crew] = max(shares[crew], min(share, 1.0))
        if len(shares) == 1:  # the duration is then counted on that calendar
            shares[next(iter(shares))] = 1.0
        return () if shares.keys() <= {name} else tuple(shares.items())


def _behind(link: Element, kind: str, other: Element) -> _Constraints:
    """What follows a task whose dates are given: one of another project, or a manual summary."""
    leads = text_of(link, "LinkLag").startswith("-")
    return [] if leads else outside_link(kind, date_of(other, "Start"), date_of(other, "Finish"))


def _link_kind(link: Element, place: str) -> str:
    code = text_of(link, "Type") or "1"
    if code not in _LINK_KINDS:
        raise InputError(f"{place}: a link's Type must be 0, 1, 2 or 3; got {code[:40]!r}.")
    return _LINK_KINDS[code]
