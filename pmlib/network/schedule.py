"""The critical path method, for one set of durations or for many at once."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Flags, Floats
from pmlib.errors import InputError
from pmlib.network.project import Arcs, Project
from pmlib.tabular.records import Result


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
    """Early and late dates, floats and criticality of every activity, in `table` by id."""

    project: Project
    makespan: float
    table: pd.DataFrame
    seconds: float = 0.0

    status = "optimal"
    objective = bound = property(lambda self: self.makespan)

    @property
    def critical(self) -> tuple[str, ...]:
        """The activities without float, in order of their start."""
        critical = self.table[self.table["critical"]]
        return tuple(critical.sort_values(["early_start", "early_finish"], kind="stable").index)

    def summary(self) -> dict[str, Any]:
        return {
            f"makespan ({self.project.time_unit})": self.makespan,
            "critical activities": f"{self.table['critical'].sum()} of {len(self.table)}",
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"schedule": with_names(self.project, self.table)}


def with_names(project: Project, table: pd.DataFrame) -> pd.DataFrame:
    """A table by id, led by the activities' names where they say more than the ids."""
    if project.names == project.ids:
        return table
    return table.assign(name=project.names)[["name", *table.columns]]


def critical_path(project: Project, *, durations: ArrayLike | None = None) -> Schedule:
    """Schedule every activity as early and as late as the links allow, ignoring resources."""
    began, lengths = time.perf_counter(), project.durations
    if durations is not None:
        lengths = project.per_activity("duration", durations)
    early = earliest_starts(project, lengths)
    late = latest_starts(project, lengths, early)
    makespan = float((early + lengths).max())
    critical = is_critical(early, late, makespan)

    free = makespan - early - lengths
    np.minimum.at(free, project.arcs.tail, link_slack(project, lengths, early))
    late = np.where(critical, early, late)
    table = pd.DataFrame(
        {
            "early_start": early,
            "early_finish": early + lengths,
            "late_start": late,
            "late_finish": late + lengths,
            "total_float": late - early,
            "free_float": free.clip(0, late - early),
            "critical": critical,
        },
        index=pd.Index(project.ids, name="id"),
    )
    return Schedule(project, makespan, table, time.perf_counter() - began)


def earliest_starts(project: Project, durations: ArrayLike) -> Floats:
    """The forward pass. `durations` is one row or draws × activities, and so is the result."""
    lengths = np.asarray(durations, dtype=float)
    if lengths.ndim not in (1, 2) or lengths.shape[-1] != len(project):
        raise InputError(f"Expected {len(project)} durations a row; got shape {lengths.shape}.")
    return next(passes(project.arcs, lengths, lengths, project.releases))


def latest_starts(project: Project, durations: Floats, early: Floats) -> Floats:
    """The backward pass, from the makespan that `early` gives: the mirrored forward pass."""
    tail, head, from_finish, to_finish, lag = Arcs._make(a[::-1] for a in project.arcs)
    mirrored = Arcs(head, tail, ~to_finish, ~from_finish, lag)
    makespan = (early + durations).max(axis=-1, keepdims=True)
    after_finish = next(passes(mirrored, durations, durations, np.zeros(len(project))))
    return makespan - after_finish - durations


def is_critical(early: Floats, late: Floats, makespan: float | Floats) -> Flags:
    """No float, up to the rounding that sums of decimal durations pick up."""
    return late - early <= 1e-10 * makespan


def link_slack(project: Project, durations: Floats, starts: Floats) -> Floats:
    """How far each of `project.arcs` is from binding. Negative where `starts` breaks it."""
    tail, head, from_finish, to_finish, lag = project.arcs
    leaves = starts[..., tail] + from_finish * durations[..., tail]
    arrives = starts[..., head] + to_finish * durations[..., head]
    return arrives - leaves - lag


def passes(arcs: Arcs, short: Floats, long: Floats, floor: Floats) -> Iterator[Floats]:
    """The starts after each pass over the arcs. Tails last as in `long`, heads as in `short`."""
    # One row is quickest as plain floats, many as one contiguous array an activity.
    single = long.ndim == 1
    larger: Any = max if single else np.maximum
    split: Any = np.ndarray.tolist if single else lambda rows: list(np.ascontiguousarray(rows.T))
    times, most = split(floor if single else np.broadcast_to(floor, long.shape)), split(long)
    least = most if short is long else split(short)
    columns = [column.tolist() for column in arcs]
    while True:
        for i, j, add, subtract, gap in zip(*columns, strict=True):
            reach = times[i] + most[i] if add else times[i]
            if subtract:
                reach = reach - least[j]
            times[j] = larger(times[j], reach + gap if gap else reach)
        yield np.array(times).T
