"""The work that is left of a project, in hours and moments, ready to be scheduled."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from pmlib.errors import InputError
from pmlib.formats.calendars import ROUND_THE_CLOCK, Calendar, check_date
from pmlib.formats.timing import ALL_HOURS, CONSTRAINTS, Lag, Task, Timing
from pmlib.network.dates.clock import Clock, Time, to_time

if TYPE_CHECKING:
    from pmlib.network.project import Project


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


@dataclass
class Step:
    """An unfinished activity. Each pair of limits is for its start and its finish."""

    task: Task
    clock: Clock
    crews: list[tuple[Clock, float]]
    hours: float
    waits: bool  # whether it waits for working time even when it takes none
    released: list[float]  # by the project's start, the data date and finished predecessors
    floor: list[float] = field(default_factory=lambda: [-math.inf] * 2)
    cap: list[float] = field(default_factory=lambda: [math.inf] * 2)
    due: list[float] = field(default_factory=lambda: [math.inf] * 2)
    expected: float | None = None
    before: list[Arc] = field(default_factory=list)
    after: list[Arc] = field(default_factory=list)


class Work:
    """`steps` are the unfinished activities by row, each after its predecessors."""

    def __init__(
        self,
        project: "Project",
        start: Any = None,
        calendar: Calendar | None = None,
        hard_constraints: bool = True,
    ) -> None:
        self.project, self._hard = project, hard_constraints
        self.timing = timing = _timing(project, calendar)
        self.is_p6 = timing.program == "Primavera"
        begin = timing.start if start is None else check_date("start", start)
        if begin is None:
            raise InputError("The project has no start date. Give one, as in start='2027-03-01'.")
        # MS Project leaves unfinished work where it is when the status date passes it.
        self._now = begin if start is not None else timing.data_date if self.is_p6 else None
        self._begin = max(begin, self._now or begin)
        self._clocks: dict[str, Clock] = {}
        self.clock = self._clock(timing.calendar)
        self.day = timing.days[timing.calendar]
        self.unit = hours_in(project.time_unit, self.day, self.clock.calendar)
        self.begin = to_time(self._begin)
        self.tasks = [timing.tasks.get(id_) or Task(timing.calendar, 0, 0) for id_ in project.ids]
        self.steps = {
            row: self._step(row)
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
        return self._clocks[name]

    def _step(self, row: int) -> Step:
        task = self.tasks[row]
        clock, elapsed = self._clock(task.calendar), task.kind == "elapsed"
        # A what-if changes the work left by as much as it changes the duration.
        change = float(self.project.durations[row]) - task.planned
        unit = self.unit_of(task.calendar)
        if elapsed:
            unit = task.hours / task.planned if task.planned and not task.actual_start else 24
        hours = max(task.hours + change * unit, 0.0)
        crews = ((ALL_HOURS, 1.0),) if elapsed else task.crews or ((task.calendar, 1.0),)
        clocks = [(self._clock(name), share) for name, share in crews]
        step = Step(
            task,
            clock,
            clocks,
            hours,
            self.is_p6 and task.kind != "finish milestone",
            [self._release(row, task, clocks[0][0] if len(clocks) == 1 else clock), -math.inf],
        )
        for kind, date in task.constraints:
            effect, time = CONSTRAINTS[kind], to_time(date)
            end = effect.end
            if task.actual_start and not end:
                continue
            if effect.holds_back:
                step.floor[end] = max(step.floor[end], time)
            if effect.is_due:
                step.due[end] = min(step.due[end], time)
            if effect.overrides and self._hard:
                step.cap[end] = min(step.cap[end], time)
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
        if release := float(self.project.releases[row]):
            time = max(time, self.clock.add(self.begin, release * self.unit))
        return time

    def _link(self) -> None:
        """Join the steps. What follows a date that has passed gets a release instead of a link."""
        position, logic = self.project.position, self.timing.logic
        arcs = [
            self._arc(position[link[0]], position[link[1]], link) for link in self.project.links
        ]
        rank = {row: place for place, row in enumerate(self.project.order.tolist())}
        # Under retained logic, work finished out of sequence still passes on its predecessors.
        passed_on: dict[int, dict[tuple[int, int], Arc]] = {}
        for arc in sorted(arcs, key=lambda arc: rank[arc.head]):
            tail, head = self.tasks[arc.tail], self.tasks[arc.head]
            if head.actual_finish and logic != "retained logic":
                continue
            if head.actual_start and logic == "progress override":
                continue
            live = [arc]
            if actual := (tail.actual_start, tail.actual_finish)[arc.tail_end]:
                time = arc.clock.add(to_time(actual), arc.hours) if arc.hours else to_time(actual)
                unspent = max(arc.clock.worked(time) - arc.clock.worked(self.begin), 0.0)
                live = [
                    arc._replace(
                        tail=old.tail, tail_end=old.tail_end, hours=old.hours + unspent, lag=None
                    )
                    for old in passed_on.get(arc.tail, {}).values()
                ]
                if not tail.actual_finish and not self.timing.lags_from_actual_start:
                    live = [arc._replace(hours=unspent, lag=None)]
                elif step := self.steps.get(arc.head):
                    step.released[arc.head_end] = max(step.released[arc.head_end], time)
            for one in live:
                if one.head in self.steps:
                    self.steps[one.head].before.append(one)
                    self.steps[one.tail].after.append(one)
                else:
                    known, key = passed_on.setdefault(one.head, {}), (one.tail, one.tail_end)
                    known[key] = max(known.get(key, one), one, key=lambda arc: arc.hours)

    def _arc(self, tail: int, head: int, link: tuple[str, str, str, float]) -> Arc:
        kind, planned = link[2:]
        name = self.timing.lag_calendar
        if name in ("predecessor", "successor"):
            name = self.tasks[tail if name == "predecessor" else head].calendar
        lag = self.timing.lags.get(link[:3])
        if lag is None or not math.isclose(lag.planned, planned):
            lag = Lag(planned, planned * self.unit_of(name))
        hours, share, task = lag.hours, lag.share, self.tasks[tail]
        if share and task.actual_start:
            hours, share = share * self.project.durations[tail] * self.unit_of(task.calendar), 0
        clock = self._clock(ALL_HOURS if lag.elapsed else name)
        return Arc(tail, head, kind[0] == "F", kind[1] == "F", clock, float(hours), share, planned)


def hours_in(unit: str, day: float, calendar: Calendar) -> float:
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
