"""The shortest schedule that a project's renewable resources allow."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, frozen
from pmlib.errors import InfeasibleError, SolverError, check_number, check_type
from pmlib.levelling.grid import lower_bound, make_grid
from pmlib.network.project import Project
from pmlib.network.schedule import earliest_starts, link_slack, with_names
from pmlib.tabular.records import Result

_ROUNDING = 1e-10  # as a share of the makespan or of a capacity


@dataclass(frozen=True, eq=False, repr=False)
class ResourceSchedule(Result):
    """Starts that respect links, releases and capacities. No schedule is shorter than `bound`.

    `history` holds the best makespan by the number of schedules tried.
    """

    project: Project
    _starts: Floats
    bound: float
    history: pd.DataFrame
    seconds: float

    @property
    def starts(self) -> pd.Series:
        """By id."""
        return pd.Series(self._starts.copy(), pd.Index(self.project.ids, name="id"), name="start")

    @property
    def makespan(self) -> float:
        return float((self._starts + self.project.durations).max())

    objective = makespan

    @property
    def schedules(self) -> int:
        """How many were tried, counting every forward and every backward pass."""
        return int(self.history.index[-1])

    @property
    def status(self) -> str:
        """Either "optimal", if the makespan meets the bound, or "feasible"."""
        return "feasible" if self.gap else "optimal"

    @property
    def table(self) -> pd.DataFrame:
        """By id: start, finish, and the `delay` past the start that ample resources would allow."""
        durations = self.project.durations
        delay = self._starts - earliest_starts(self.project, durations)
        delay[delay <= _ROUNDING * self.makespan] = 0
        return self.starts.to_frame().assign(finish=self._starts + durations, delay=delay)

    @property
    def usage(self) -> pd.DataFrame:
        """How much of each resource is at work from each time until the next."""
        project = self.project
        times = np.concatenate([[0], self._starts, self._starts + project.durations])
        demands = project.demands * (project.durations > 0)[:, None]
        changes = np.vstack([np.zeros(len(project.resources)), demands, -demands])
        order = np.argsort(times, kind="stable")
        # Times that differ only by rounding are one moment.
        last = np.diff(times[order], append=np.inf) > _ROUNDING * self.makespan
        levels = changes[order].cumsum(axis=0)[last]
        levels[levels < _ROUNDING * demands.max(axis=0)] = 0
        return pd.DataFrame(levels, pd.Index(times[order][last], name="time"), project.resources)

    def summary(self) -> dict[str, Any]:
        makespan = f"makespan ({self.project.time_unit})"
        return {makespan: self.makespan, "schedules": self.schedules, **self._ending()}

    def tables(self) -> dict[str, pd.DataFrame]:
        schedule = with_names(self.project, self.table)
        # The prefix keeps a resource named "time" apart from the index.
        usage = self.usage.add_prefix("use of ")
        return {"schedule": schedule, "usage": usage, "history": self.history}


def minimize_makespan(
    project: Project, *, schedules: int = 50_000, seed: int = 0, time_limit: float | None = None
) -> ResourceSchedule:
    """Search for the shortest schedule that keeps every resource within its capacity.

    Activities are never split. The search stops after `schedules` passes of the serial scheme,
    after `time_limit` seconds, or on meeting the lower bound. Without a time limit, the same
    `seed` gives the same schedule.
    """
    from pmlib.levelling.search import search  # numba is slow to load

    began = time.perf_counter()
    check_type(project, Project, "pmlib.read_project")
    schedules = int(check_number("schedules", schedules, low=1, high=1e15, whole=True))
    seed = int(check_number("seed", seed, whole=True))
    limit = math.inf if time_limit is None else check_number("time_limit", time_limit)
    _check_demands(project)

    grid, step = make_grid(project)
    bound = lower_bound(grid)
    starts, progress = search(grid, bound, schedules, seed, limit)
    passes, makespans = zip(*progress, strict=True)
    history = pd.DataFrame(
        {"makespan": [float(makespan * step) for makespan in makespans]},
        pd.Index(passes, name="schedules"),
    )
    dates = frozen([float(start * step) for start in starts.tolist()])
    seconds = time.perf_counter() - began
    result = ResourceSchedule(project, dates, float(bound * step), history, seconds)
    if fault := find_fault(result):
        raise SolverError(f"The schedule fails its check: {fault}. Check the scale of the data.")
    return result


def find_fault(result: ResourceSchedule) -> str:
    """The first rule that a schedule breaks, judged on the project's own numbers, or nothing."""
    project, starts, noise = result.project, result._starts, _ROUNDING * result.makespan
    for row in np.flatnonzero(starts < project.releases - noise):
        return f"{project.ids[row]!r} starts before its release"
    for arc in np.flatnonzero(link_slack(project, project.durations, starts) < -noise):
        tail, head = (project.ids[ends[arc]] for ends in project.arcs[:2])
        return f"it breaks the link {tail!r} → {head!r}"
    usage = result.usage
    for moment, resource in np.argwhere(usage.to_numpy() > project.capacities * (1 + _ROUNDING)):
        return f"it overloads {project.resources[resource]!r} at time {usage.index[moment]:g}"
    return "it is shorter than its bound" if result.makespan < result.bound - noise else ""


def _check_demands(project: Project) -> None:
    too_much = project.demands > project.capacities * (1 + _ROUNDING / 10)
    culprits = np.argwhere(too_much & (project.durations > 0)[:, None])
    for row, column in culprits:
        name = "" if project.names[row] == project.ids[row] else f" ({project.names[row]})"
        others = len(set(culprits[:, 0])) - 1
        raise InfeasibleError(
            f"Activity {project.ids[row]!r}{name} needs {project.demands[row, column]:.12g} of "
            f"{project.resources[column]!r}, whose capacity is {project.capacities[column]:.12g}. "
            "Raise the capacity or lower the demand."
            + (f" Other activities that exceed a capacity: {others}." if others else "")
        )
