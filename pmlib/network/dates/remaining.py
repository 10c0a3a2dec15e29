"""The work left of a project under way, as a project of its own."""

from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from pmlib.errors import InputError
from pmlib.formats.draft import Link
from pmlib.formats.timing import ALL_HOURS, CONSTRAINTS, Lag
from pmlib.network.dates.clock import TICK, to_dates
from pmlib.network.dates.passes import forward, origin
from pmlib.network.dates.work import Work

if TYPE_CHECKING:
    from pmlib.network.project import Project


def remaining_work(project: "Project") -> "Project":
    """What `Project.remaining` returns. Its dates are those of the whole project's schedule."""
    if project.timing is None or not project.timing.has_progress:
        return project
    work = Work(project)
    if not work.steps:
        raise InputError("Every activity of the project is finished, so no work remains.")
    early = forward(work)
    now, rows = origin(work, early), sorted(work.steps)
    tasks, durations, releases, links, lags = {}, [], [], [], {}
    for row in rows:
        step, duration = work.steps[row], float(project.durations[row])
        task = step.task
        if task.actual_start:
            duration = early.hours[row] / work.unit_of(task.calendar)
            if task.kind == "elapsed":
                duration *= step.clock.calendar.weekly_hours / 168
            kept = [c for c in task.constraints if CONSTRAINTS[c[0]].end and "expected" not in c[0]]
            task = task._replace(
                planned=duration, hours=early.hours[row], constraints=tuple(kept), done=0.0
            )
            task = task._replace(as_late_as_possible=False, delay=0.0, stored_start=None)
        # What is left of a lag from finished work is a date here, and a release without dates.
        start, finish = max(step.released[0], now), step.released[1]
        held = [("finish no earlier than", _moment(finish))] if finish > now else []
        if start > now or (task.constraints and not work.is_p6):
            held.append(("start no earlier than", _moment(start)))
        wait = max(work.length(start, now), work.length(max(finish, now), now) - duration)
        releases.append(wait * (wait > TICK))
        durations.append(duration)
        tasks[project.ids[row]] = task._replace(
            actual_start=None, resume=None, constraints=(*task.constraints, *held)
        )
        for arc in step.before:
            key = project.ids[arc.tail], project.ids[row], "SF"[arc.tail_end] + "SF"[arc.head_end]
            lag = arc.hours / work.unit_of(arc.clock.name) if arc.lag is None else arc.lag
            links.append(Link(*key, lag))
            if key in work.timing.lags:
                lags[key] = Lag(lag, arc.hours, arc.share, arc.clock.name == ALL_HOURS)
    whole = project.durations[rows]
    share = np.divide(durations, whole, out=np.ones(len(rows)), where=whole > 0)
    ranges = {"estimates": project.estimates, "percentiles": project.percentiles}
    return project.replace(
        ids=tasks,
        names=[project.names[row] for row in rows],
        durations=durations,
        links=links,
        releases=releases,
        **{name: old[rows] * share[:, None] for name, old in ranges.items() if old is not None},
        demands=project.demands[rows],
        timing=replace(work.timing, tasks=tasks, lags=lags, start=_moment(now)),
    )


def _moment(time: float) -> datetime:
    return to_dates(time)[0].to_pydatetime()
