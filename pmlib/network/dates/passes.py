"""The forward and backward passes on calendars. The forward one takes many runs at once."""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from pmlib.network.dates.clock import TICK, Time, to_time
from pmlib.network.dates.work import NEVER, Arc, Step, Work

Dates = dict[int, tuple[Time, Time]]  # the start and finish of each step


class Early(NamedTuple):
    """The result of a forward pass, by row."""

    dates: Dates
    hours: dict[int, Time]
    driving: dict[int, list[Any]]  # whether each link into the step sets its start
    overridden: dict[int, Time]  # the hours by which a fixed date is before what its links allow
    finish: Time


def forward(work: Work, hours: dict[int, Time] | None = None) -> Early:
    """Start every step as early as it can. `hours` may hold an array of runs for each step."""
    later: Any = max if hours is None else np.maximum
    sooner: Any = min if hours is None else np.minimum
    hours = dict(hours or {row: step.hours for row, step in work.steps.items()})
    dates: Dates = {}
    driving, overridden = {}, {}
    actual = [to_time(task.actual_finish) for task in work.tasks if task.actual_finish]
    last: Time = max(actual, default=-math.inf)
    for row, step in work.steps.items():
        length = hours[row]
        start, finish = max(step.released[0], step.floor[0]), max(step.released[1], step.floor[1])
        has_finish, reached = finish > -math.inf, []
        for arc in step.before:
            time = dates[arc.tail][arc.tail_end]
            if arc.hours or arc.share:
                time = _lagged(step, arc, time, hours[arc.tail])
            if arc.head_end:
                finish, has_finish = later(finish, time), True
            else:
                start = later(start, time)
            reached.append((arc.head_end, time))
        if has_finish:
            for_finish = _start_for(step, finish, length)
            start = later(start, for_finish)
        driving[row] = [
            (time >= finish - TICK) & (for_finish >= start) if at_finish else time >= start - TICK
            for at_finish, time in reached
        ]
        if step.task.delay and not step.task.actual_start:
            start = step.clock.start(step.clock.worked(start)) + step.task.delay
        if step.cap != NEVER:
            cap = step.cap[0]
            if step.cap[1] < math.inf:
                cap = sooner(cap, _start_for(step, step.cap[1], length))
            if work.is_p6 or step.task.actual_start:  # nothing is moved into the past
                cap = later(cap, step.released[0] if step.task.actual_start else work.begin)
            if step.overlap < math.inf:
                cap = later(cap, step.clock.add(start, -step.overlap))
            overridden[row] = later(step.clock.worked(start) - step.clock.worked(cap), 0.0)
            start, has_finish = sooner(start, cap), False
        if step.expected:
            left = step.clock.worked(step.expected) - step.clock.worked(start)
            length = hours[row] = later(left + length - step.task.hours, 0.0)
        start, end = _placed(step, start, length)
        if step.task.kind == "finish milestone":
            start = end = _not_before(step, step.clock.add(end, 0.0), end)
        elif has_finish:
            end = _not_before(step, end, finish) if work.is_p6 else later(end, finish)
        dates[row] = start, end
        last = later(last, end)
    return Early(dates, hours, driving, overridden, last)


def backward(work: Work, early: Early) -> Dates:
    """Start every step as late as the finish, or the required finish, allows."""
    required = work.timing.required_finish
    end = to_time(required) if required else early.finish
    late: Dates = {}
    for row, step in reversed(work.steps.items()):
        limits = _limits(step, late, early.hours, [step.due[0], min(step.due[1], end)])
        for side in (0, 1) if step.cap != NEVER else ():
            if step.floor[side] == step.cap[side] == step.due[side]:  # a mandatory date
                limits = [math.inf, step.due[1]] if side else [step.due[0], math.inf]
        late[row] = _latest(step, limits, early.hours[row])
    return late


def postponed(work: Work, early: Early, late: Dates) -> Dates:
    """The early dates, with the steps that are to be as late as possible moved."""
    rows = [
        row
        for row, step in work.steps.items()
        if step.task.as_late_as_possible and not step.task.actual_start
    ]
    dates = dict(early.dates)
    if work.is_p6:  # it uses up the free float only
        for row in reversed(rows):
            step = work.steps[row]
            limits = _limits(step, dates, early.hours, [math.inf, early.finish])
            dates[row] = max(dates[row], _latest(step, limits, early.hours[row]))
    elif rows:  # MS Project uses up the total float, and so delays the successors
        for row in rows:
            step = work.steps[row]
            step.floor = max(step.floor[0], late[row][0]), step.floor[1]
        dates = forward(work).dates
    return dates


def longest_path(work: Work, early: Early) -> dict[int, Any]:
    """Whether a chain of driving links leads from each step to the project's finish."""
    on_path = {row: finish >= early.finish - TICK for row, (_, finish) in early.dates.items()}
    for row, step in reversed(work.steps.items()):
        for arc, drives in zip(step.before, early.driving[row], strict=True):
            on_path[arc.tail] = on_path[arc.tail] | (drives & on_path[row])
    return on_path


def origin(work: Work, early: Early) -> float:
    """The moment from which the remaining work is counted."""
    if work.is_p6 or not work.timing.has_progress:
        return work.begin
    first = min((start for start, _ in early.dates.values()), default=early.finish)
    status = work.data_date
    return min(first, max(to_time(status), work.begin)) if status else first


def _lagged(step: Step, arc: Arc, time: Time, tail_hours: Time) -> Time:
    """A moment moved by the lag of a link into `step`."""
    worked = arc.clock.worked(time) + (arc.share * tail_hours if arc.share else arc.hours)
    return arc.clock.start(worked) if step.waits and arc.hours < 0 else arc.clock.finish(worked)


def _placed(step: Step, time: Time, hours: Time) -> tuple[Time, Time]:
    """The start and finish of a step that may begin at `time`."""
    start = finish = None
    for clock, share in step.crews:
        worked = clock.worked(time)
        begins, ends = clock.start(worked), clock.finish(worked + share * hours)
        start = begins if start is None else np.minimum(start, begins)
        finish = ends if finish is None else np.maximum(finish, ends)
    if _takes_time(hours):
        return start, finish
    instant = start if step.waits else time
    return _if_instant(hours, instant, start), _if_instant(hours, instant, finish)


def _not_before(step: Step, finish: Time, bound: Time) -> Time:
    """P6 puts a finish that must wait for a moment outside working time at the next shift."""
    following = step.clock.start(step.clock.worked(bound))
    return finish + (finish < bound - TICK) * (following - finish)


def _start_for(step: Step, finish: Time, hours: Time) -> Time:
    """The start that ends a step at `finish`."""
    starts = [clock.start(clock.worked(finish) - share * hours) for clock, share in step.crews]
    start = reduce(np.minimum, starts)
    return start if _takes_time(hours) else _if_instant(hours, finish, start)


def _limits(step: Step, dates: Dates, hours: dict[int, Time], limits: list[float]) -> list[float]:
    """The latest start and finish that leave a step's successors at their `dates`."""
    for arc in step.after:
        time = dates[arc.head][arc.head_end]
        if arc.hours or arc.share:
            time = arc.clock.start(arc.clock.worked(time) - arc.hours - arc.share * hours[arc.tail])
        limits[arc.tail_end] = min(limits[arc.tail_end], time)
    return limits


def _latest(step: Step, limits: list[float], hours: float) -> tuple[float, float]:
    start, finish = limits
    if finish < math.inf:
        start = min(start, _start_for(step, finish, hours))
    if step.task.kind == "finish milestone":
        start = step.clock.add(start, 0.0)
    return _placed(step, start, hours)


def _takes_time(hours: Time) -> bool:
    return bool((hours if isinstance(hours, float) else hours.min()) > TICK)


def _if_instant(hours: Time, then: Time, otherwise: Time) -> Time:
    """One moment in the runs where a step takes no time, and another in the rest."""
    return then if isinstance(hours, float) else np.where(hours > TICK, otherwise, then)
