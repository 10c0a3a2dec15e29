"""The work that is left of a project, in hours and moments, ready to be scheduled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pmlib.errors import InputError
from pmlib.formats.calendars import ROUND_THE_CLOCK, Calendar, check_date
from pmlib.formats.timing import ALL_HOURS, CONSTRAINTS, Task, Timing
from pmlib.network.dates.clock import Clock, Time, to_time

if TYPE_CHECKING:
    from pmlib.network.project import Project


Pair = tuple[float, float]
NEVER = math.inf, math.inf


class Arc(NamedTuple):
    """A link between rows. An end is 0 for the start and 1 for the finish."""

    tail: int
    head: int
    tail_end: int
    head_end: int
    clock: Clock
    hours: float
    share: float  # of the tail's hours
    lag: float | None  # as the project has it, unless progress has changed it


@dataclass(slots=True)
class Step:
    """An unfinished activity. Each pair of limits is for its start and its finish."""

    task: Task
    clock: Clock
    crews: tuple[tuple[Clock, float], ...]
    hours: float
    unit: float  # the hours that it works in a unit of the project's time
    waits: bool  # whether it waits for working time even when it takes none
    released: Pair  # by the project's start, the data date and finished predecessors
    before: list[Arc]
    after: list[Arc]
    floor: Pair = (-math.inf, -math.inf)
    cap: Pair = NEVER
    due: Pair = NEVER
    overlap: float = math.inf  # the most hours by which the cap may override its links
    expected: float | None = None


class Work:
    """`steps` are the unfinished activities by row, each after its predecessors.

    With `many`, its clocks take arrays of runs.
    """

    def __init__(
        self,
        project: "Project",
        start: Any = None,
        calendar: Calendar | None = None,
        hard_constraints: bool = True,
        many: bool = False,
    ) -> None:
        self.project, self._hard, self._many = project, hard_constraints, many
        self.timing = timing = _timing(project, calendar)
        self.is_p6 = timing.program == "Primavera"
        begin = timing.start if start is None else check_date("start", start)
        if begin is None:
            raise InputError("The project has no start date. Give one, as in start='2027-03-01'.")
        # MS Project leaves unfinished work where it is when the status date passes it.
        self._now = begin if start is not None else timing.data_date if self.is_p6 else None
        self._begin = max(begin, self._now or begin)
        self.data_date = (
            timing.data_date if start is None else begin if timing.has_progress else None
        )
        self._clocks: dict[str, Clock] = {}
        self.clock = self._clock(timing.calendar)
        self.day = timing.days[timing.calendar]
        self.unit = _hours_in(project.time_unit, self.day, self.clock.calendar)
        self.begin = to_time(self._begin)
        self.tasks = [timing.tasks.get(id_) or Task(timing.calendar, 0, 0) for id_ in project.ids]
        durations, releases = project.durations.tolist(), project.releases.tolist()
        self.steps = {
            row: self._step(row, durations[row], releases[row])
            for row in project.order.tolist()
            if not self.tasks[row].actual_finish
        }
        self._link()

    def unit_of(self, calendar: str) -> float:
        """The hours in one of the project's units of time."""
        return self.unit / self.day * self.timing.days[calendar]

    def length(self, time: Time, origin: float) -> Time:
        """The working time from `origin`, in the project's unit."""
        return (self.clock.worked(time) - self.clock.worked(origin)) / self.unit

    def _clock(self, name: str) -> Clock:
        if name not in self._clocks:
            calendar = ROUND_THE_CLOCK if name == ALL_HOURS else self.timing.calendars[name]
            self._clocks[name] = Clock(name, calendar, self._begin)
            if not self._many:
                self._clocks[name].remember()
        return self._clocks[name]

    def _step(self, row: int, duration: float, release: float) -> Step:
        task = self.tasks[row]
        clock, elapsed = self._clock(task.calendar), task.kind == "elapsed"
        # A what-if changes the work left by as much as it changes the duration.
        unit = self.unit_of(task.calendar)
        if elapsed:
            unit = task.hours / task.planned if task.planned and not task.actual_start else 24
        hours = max(task.hours + (duration - task.planned) * unit, 0.0)
        crews: tuple[tuple[Clock, float], ...] = (
            (self._clock(ALL_HOURS) if elapsed else clock, 1),
        )
        if task.crews:
            crews = tuple((self._clock(name), share) for name, share in task.crews)
        released = self._release(row, task, clock if crews[1:] else crews[0][0])
        if release and not task.actual_start:
            released = max(released, self.clock.add(self.begin, release * self.unit))
        waits = self.is_p6 and task.kind != "finish milestone"
        step = Step(task, clock, crews, hours, unit, waits, (released, -math.inf), [], [])
        for kind, date in task.constraints:
            effect, time = CONSTRAINTS[kind], to_time(date)
            end = effect.end
            if task.actual_start and not end:
                continue
            if effect.holds_back:
                step.floor = _tighter(max, step.floor, end, time)
            if effect.is_due:
                step.due = _tighter(min, step.due, end, time)
            if effect.overrides and self._hard:
                step.cap = _tighter(min, step.cap, end, time)
            if kind == "expected finish" and time > self.begin:
                step.expected = time
        return step

    def _release(self, row: int, task: Task, clock: Clock) -> float:
        time = self.begin
        if task.actual_start:
            time = to_time(task.actual_start)
            if task.done:
                time = clock.add(time, task.done)
            return max([time, *(to_time(moment) for moment in (task.resume, self._now) if moment)])
        if not self.is_p6:
            time = clock.start(clock.worked(time))
            # In MS Project a constraint may put a task before the project's start.
            early = [to_time(day) for kind, day in task.constraints if CONSTRAINTS[kind].holds_back]
            if early and not self._now and not self.project.predecessors[row]:
                time = -math.inf
        return time

    def _link(self) -> None:
        """Join the steps. What follows a date that has passed gets a release instead of a link."""
        ids, steps = self.project.ids, self.steps
        # Under retained logic, work finished out of sequence still passes on its predecessors.
        passed_on: dict[int, dict[tuple[int, int], Arc]] = {}
        links = zip(*(column.tolist() for column in self.project.arcs), strict=True)
        for tail, head, tail_end, head_end, lag in links:
            before, after = self.tasks[tail], self.tasks[head]
            if after.actual_start and not self._still_waits(after):
                continue
            name = self.timing.lag_calendar
            if name in ("predecessor", "successor"):
                name = (before if name == "predecessor" else after).calendar
            hours, share = lag and lag * self.unit_of(name), 0.0
            stated = self.timing.lags.get((ids[tail], ids[head], "SF"[tail_end] + "SF"[head_end]))
            if stated and math.isclose(stated.planned, lag):
                hours, share, name = (
                    stated.hours,
                    stated.share,
                    ALL_HOURS if stated.elapsed else name,
                )
                if share and before.actual_start:
                    whole = self.project.durations[tail] * self.unit_of(before.calendar)
                    hours, share = float(share * whole), 0.0
            live = [Arc(tail, head, tail_end, head_end, self._clock(name), hours, share, lag)]
            if actual := before.actual_finish if tail_end else before.actual_start:
                live = self._spent(live[0], to_time(actual), passed_on.get(tail, {}).values())
            for arc in live:
                if head in steps:
                    steps[head].before.append(arc)
                    steps[arc.tail].after.append(arc)
                else:
                    known, key = passed_on.setdefault(head, {}), (arc.tail, arc.tail_end)
                    known[key] = max(known.get(key, arc), arc, key=lambda one: one.hours)

    def _still_waits(self, task: Task) -> bool:
        """Whether the links into an activity that has started still count."""
        if task.actual_finish:
            return self.timing.logic == "retained logic"
        # MS Project can only split off the rest of a task once some of it is done.
        untouched = task.hours > 0 and task.hours >= task.planned * self.unit_of(task.calendar)
        return self.timing.logic != "progress override" and (self.is_p6 or not untouched)

    def _spent(self, arc: Arc, actual: float, earlier: Iterable[Arc]) -> list[Arc]:
        """What is left of a link from an `actual` date, and of the links that come through it."""
        time = arc.clock.add(actual, arc.hours) if arc.hours else actual
        unspent = max(arc.clock.worked(time) - arc.clock.worked(self.begin), 0.0)
        if arc.tail in self.steps and not self.timing.lags_from_actual_start:
            return [arc._replace(hours=unspent, lag=None)]
        step = self.steps.get(arc.head)
        if step and (self.is_p6 or not step.task.resume):  # else the file's date allows for it
            step.released = _tighter(max, step.released, arc.head_end, time)
        return [
            arc._replace(tail=old.tail, tail_end=old.tail_end, hours=old.hours + unspent, lag=None)
            for old in earlier
        ]


def _tighter(choose: Any, limits: Pair, end: int, time: float) -> Pair:
    return (limits[0], choose(limits[1], time)) if end else (choose(limits[0], time), limits[1])


def _hours_in(unit: str, day: float, calendar: Calendar) -> float:
    """The working hours in a unit of time. One that we do not know, such as periods, is a day."""
    week = calendar.weekly_hours
    known = {"minutes": 1 / 60, "hours": 1.0, "weeks": week, "months": 4 * week}
    return known.get(unit, day)


def _timing(project: "Project", calendar: Calendar | None) -> Timing:
    """The project's timing, with `calendar` in place of all its own."""
    if calendar is not None and not isinstance(calendar, Calendar):
        raise InputError(f"calendar must be a pmlib.Calendar; got {type(calendar).__name__}.")
    timing = project.timing
    if timing is None:
        calendar = calendar or Calendar(hours=project.hours_per_day)
        return Timing(
            "", "calendar", {"calendar": calendar}, {"calendar": calendar.daily_hours}, {}
        )
    if calendar is None:
        return timing
    # A day's work stays a day's work, however long the new calendar's day is.
    day = calendar.daily_hours
    tasks = {
        id_: task._replace(hours=task.hours * day / timing.days[task.calendar], crews=())
        for id_, task in timing.tasks.items()
        if task.kind != "elapsed"
    }
    return replace(
        timing,
        calendars=dict.fromkeys(timing.calendars, calendar),
        days={name: 24 if name == ALL_HOURS else day for name in timing.days},
        tasks={**timing.tasks, **tasks},
    )
