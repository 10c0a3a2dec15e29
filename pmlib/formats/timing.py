"""What a planner's file says about dates, beyond durations and links."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

from pmlib.errors import InputError
from pmlib.formats.calendars import ROUND_THE_CLOCK, Calendar
from pmlib.formats.notes import Notes, some

ALL_HOURS = "24 hours"  # the name of the calendar that never stops
TASK_KINDS = ("task", "elapsed", "start milestone", "finish milestone")
LOGICS = ("retained logic", "actual dates", "progress override")
PROGRAMS = ("MS Project", "Primavera")


class Effect(NamedTuple):
    """What a constraint does to one `end` of its activity."""

    end: int  # 0 for the start and 1 for the finish
    holds_back: bool = False  # the early date is not before it
    is_due: bool = False  # the late date is not after it
    overrides: bool = False  # the early date is not after it, whatever the links say


CONSTRAINTS = {
    "start no earlier than": Effect(0, holds_back=True),
    "finish no earlier than": Effect(1, holds_back=True),
    "start no later than": Effect(0, is_due=True),
    "finish no later than": Effect(1, is_due=True),
    "deadline": Effect(1, is_due=True),
    "start on": Effect(0, holds_back=True, is_due=True),
    "finish on": Effect(1, holds_back=True, is_due=True),
    "must start by": Effect(0, is_due=True, overrides=True),
    "must finish by": Effect(1, is_due=True, overrides=True),
    "must start on": Effect(0, holds_back=True, is_due=True, overrides=True),
    "must finish on": Effect(1, holds_back=True, is_due=True, overrides=True),
    "manual start": Effect(0, holds_back=True, overrides=True),
    "expected finish": Effect(1),
}


class Task(NamedTuple):
    """An activity with `hours` of work left, as long as its duration is the `planned` one.

    `crews` name the calendars of its resources, each with the share of the hours that it works.
    `delay` is a levelling delay in elapsed hours. Where no date to `resume` is given, the work
    left follows the hours `done`. The stored dates are only compared with ours.
    """

    calendar: str
    planned: float
    hours: float
    kind: str = "task"
    as_late_as_possible: bool = False
    delay: float = 0.0
    done: float = 0.0
    actual_start: datetime | None = None
    actual_finish: datetime | None = None
    resume: datetime | None = None
    stored_start: datetime | None = None
    stored_finish: datetime | None = None
    constraints: tuple[tuple[str, datetime], ...] = ()
    crews: tuple[tuple[str, float], ...] = ()

    @property
    def is_fixed(self) -> bool:
        """Whether it may start before its links allow."""
        return bool(self.actual_start) or any(CONSTRAINTS[c[0]].overrides for c in self.constraints)


class Lag(NamedTuple):
    """What a link's lag stands for, as long as it is the `planned` one.

    It is `hours` and a `share` of the predecessor's duration, round the clock if `elapsed`.
    """

    planned: float
    hours: float = 0.0
    share: float = 0.0
    elapsed: bool = False


@dataclass(frozen=True, repr=False)
class Timing:
    """The calendars, constraints and progress of a project, and the rules of its `program`.

    `days` has the hours that count as a day on each calendar, and `calendar` names the main one.
    `lag_calendar` is "predecessor", "successor" or a name. `logic` says what becomes of links
    into work that began out of sequence. `lags` go by predecessor, successor and kind.
    """

    program: str
    calendar: str
    calendars: Mapping[str, Calendar]
    days: Mapping[str, float]
    tasks: Mapping[str, Task]
    lags: Mapping[tuple[str, str, str], Lag] = field(default_factory=dict)
    start: datetime | None = None
    data_date: datetime | None = None
    required_finish: datetime | None = None
    lag_calendar: str = "successor"
    logic: str = "actual dates"
    lags_from_actual_start: bool = True

    @property
    def has_progress(self) -> bool:
        return any(task.actual_start for task in self.tasks.values())

    def only(self, ids: Collection[str]) -> "Timing":
        """The timing after a what-if, which may have removed activities or added some."""
        kept = {id_: task for id_, task in self.tasks.items() if id_ in ids}
        if len(kept) < min(len(ids), len(self.tasks)):
            raise InputError(
                f"The activities {some([id_ for id_ in self.tasks if id_ not in ids])} have dates "
                "but seem to be renamed. Keep their ids, rename them in the saved tables too, "
                "or drop all dates with timing=None."
            )
        return self if len(kept) == len(self.tasks) else replace(self, tasks=kept)

    def __repr__(self) -> str:
        return f"Timing({self.program}, start {self.start}, data date {self.data_date})"


class Calendars:
    """Collects the calendars that a file uses, each under a name of its own."""

    def __init__(self) -> None:
        self.by_name, self.days = {ALL_HOURS: ROUND_THE_CLOCK}, {ALL_HOURS: 24.0}

    def add(self, name: str, calendar: Calendar, day: float) -> str:
        while name in ("predecessor", "successor") or (
            name in self.days and (self.by_name[name], self.days[name]) != (calendar, day)
        ):
            name += "*"
        self.by_name[name], self.days[name] = calendar, day
        return name


def outside_link(
    kind: str, start: datetime | None, finish: datetime | None
) -> list[tuple[str, datetime]]:
    """The constraint that stands for a link from another project's activity with these dates."""
    date = finish if kind[0] == "F" else start
    return [(f"{'finish' if kind[1] == 'F' else 'start'} no earlier than", date)] if date else []


def note_timing(timing: Timing, notes: Notes) -> None:
    """Tell what counts only in dates, and how long the file's own dates say the work takes."""
    tasks, main = timing.tasks, timing.calendars[timing.calendar]
    kept = {
        "further calendars": sorted({task.calendar for task in tasks.values()} - {timing.calendar}),
        "resources' calendars and leave": sorted({c[0] for t in tasks.values() for c in t.crews}),
        "date constraints": [id_ for id_, task in tasks.items() if task.constraints],
        "the required finish": [str(day.date()) for day in [timing.required_finish] if day],
        "progress": [id_ for id_, task in tasks.items() if task.actual_start],
        "levelling delays": [id_ for id_, task in tasks.items() if task.delay],
    }
    starts = [task.stored_start for task in tasks.values() if task.stored_start]
    finishes = [task.stored_finish for task in tasks.values() if task.stored_finish]
    if starts and finishes:
        span = min(starts), max(finishes)
        kept["holidays and special days"] = main.special_days(*span)
        notes.own_duration = main.hours_between(*span) / timing.days[timing.calendar]
    if parts := [f"{what} ({some(labels)})" for what, labels in kept.items() if labels]:
        notes.remark(f"critical_path ignores, and schedule_dates uses: {'; '.join(parts)}.")
