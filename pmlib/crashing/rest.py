"""The problem that is left part of the way through a project: (13) to (15)."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.problem import Problem
from pmlib.network import Link, Project

BUDGET_FLOOR = 0.01  # of the original: the models need some budget even when all is spent


class Progress(NamedTuple):
    """Where a run stands at time `clock`; or many runs, with one more axis in front.

    `left` holds the unfinished fractions f, and `crashed` the time crashed so far. `times` has a
    row of actual starts and a row of actual finishes, with NaN for what has not happened.
    """

    clock: float
    left: Floats
    crashed: Floats
    times: Floats

    def of_run(self, run: int) -> "Progress":
        return Progress(self.clock, self.left[run], self.crashed[run], self.times[run])

    def each(self) -> Iterator["Progress"]:
        return map(self.of_run, range(len(self.left)))

    def select(self, values: Floats, count: int) -> Floats:
        """The columns of the `count` activities of `unfinished`. Its own milestone gets zero."""
        kept = values[..., self.left > 0]
        return np.append(kept, np.zeros((*kept.shape[:-1], count - kept.shape[-1])), axis=-1)

    def spread(self, values: Floats) -> Floats:
        """The reverse of `select`, with zero for the finished activities."""
        whole = np.zeros(len(self.left))
        whole[self.left > 0] = values[: np.count_nonzero(self.left)]
        return whole


def unfinished(project: Project, progress: Progress) -> Project:
    """The network that is left. A link from an event that has happened becomes a date.

    For a start that is a release date. A finish is instead linked to a new last milestone, "now".
    """
    clock, position, rows = progress.clock, project.position, np.flatnonzero(progress.left).tolist()
    ids, names = [project.ids[row] for row in rows], [project.names[row] for row in rows]
    times, now = dict(zip("SF", progress.times.tolist(), strict=True)), "now"
    while now in position:
        now += "'"
    releases, links = np.isnan(times["S"]) * (project.releases - clock).clip(0), []
    for link in project.links:
        before, after, kind, lag = link
        if not math.isnan(times[kind[1]][position[after]]):
            continue
        wait = times[kind[0]][position[before]] + lag - clock
        if math.isnan(wait):
            links.append(link)
        elif wait > 1e-9 * clock and kind[1] == "S":
            releases[position[after]] = max(releases[position[after]], wait)
        elif wait > 1e-9 * clock:
            links.append(Link(now, after, "FF", wait))
    extra = [now] * any(link.predecessor == now for link in links)
    count = len(ids + extra)
    return Project(
        ids + extra,
        progress.select(project.durations, count),
        links,
        names=names + extra,
        releases=progress.select(releases, count),
        hours_per_day=project.hours_per_day,
        time_unit=project.time_unit,
    )


def remaining(problem: Problem, progress: Progress, spent: float | None = None) -> Problem:
    """The unfinished activities, with time counted from the clock."""
    (clock, left, crashed, _), costs, budget = progress, problem.costs, problem.budget
    if spent is None:
        spent = float(costs.of_crashing(crashed) + costs.of_time(clock))
    project = unfinished(problem.project, progress)
    select = partial(progress.select, count=len(project))
    done = dict(zip(problem.project.ids, crashed.tolist(), strict=True))
    rate = np.zeros(len(problem))
    np.maximum.at(rate, costs.owner, costs.rate * (costs.begin <= crashed[costs.owner]))
    late = 0.0 if problem.deadline is None else max(clock - problem.deadline, 0)
    passed = [rate for beyond, rate in problem.penalty_steps if beyond <= late]
    scaled = {
        name: None if (value := getattr(problem, name)) is None else select(left * value)
        for name in ("low", "mean", "high", "mean_low", "mean_high", "normal_cost")
    }
    if (covariance := problem.covariance) is not None:
        covariance = select(select(np.outer(left, left) * covariance).T)
    return problem.replace(
        project=project,
        **scaled,
        covariance=covariance,
        crash_limit=select(np.maximum(problem.crash_limit - crashed, 0)),
        crash_unit_cost=select(rate),
        crash_steps=[
            (id_, beyond - done[id_], cost)
            for id_, beyond, cost in problem.crash_steps
            if id_ in project.position and beyond > done[id_]
        ],
        deadline=None if problem.deadline is None else max(problem.deadline - clock, 0),
        penalty=max([problem.penalty, *passed]),
        penalty_steps=[(at - late, cost) for at, cost in problem.penalty_steps if at > late],
        budget=budget and max(budget - spent, BUDGET_FLOOR * budget),
    )
