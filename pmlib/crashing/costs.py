"""The cost of a project, V = crash cost + overhead + penalty, and the plain way to price a plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmlib.arrays import Floats, Ints
from pmlib.network import Project, earliest_starts

# Plans are often built to cost exactly the budget, and rounding must not fail them.
BUDGET_TOLERANCE = 1e-6


class Costs(NamedTuple):
    """Convex piecewise-linear costs (Section 3) as arrays.

    Crashing activity ``owner[j]`` from ``begin[j]`` to ``end[j]`` costs ``rate[j]`` a unit: a
    tranche. A makespan T costs the largest of ``slopes * T + intercepts``.
    """

    owner: Ints
    begin: Floats
    end: Floats
    rate: Floats
    slopes: Floats
    intercepts: Floats

    def of_crashing(self, crash: Floats) -> Floats:
        return (crash[..., self.owner].clip(self.begin, self.end) - self.begin) @ self.rate

    def of_time(self, makespan: ArrayLike) -> Floats:
        return (np.multiply.outer(makespan, self.slopes) + self.intercepts).max(axis=-1)

    def unused(self, crashed: Floats) -> Floats:
        """What is left of each tranche once the activities have been `crashed` so far."""
        return self.end - crashed[..., self.owner].clip(self.begin, self.end)

    def after(self, clock: float) -> "Costs":
        """The costs still to come, with time counted from `clock`."""
        return self._replace(intercepts=self.intercepts + self.slopes * clock - self.of_time(clock))


def crashed_durations(durations: Floats, crash: Floats) -> Floats:
    """(z − y)⁺: no activity takes less than no time."""
    return np.maximum(durations - crash, 0)


def makespans(project: Project, lengths: Floats) -> Floats:
    """The finish of each draw when every activity starts as early as it can."""
    return (earliest_starts(project, lengths) + lengths).max(axis=-1)


def total_costs(project: Project, costs: Costs, durations: Floats, crash: Floats) -> Floats:
    """V for each draw."""
    finish = makespans(project, crashed_durations(durations, crash))
    return costs.of_crashing(crash) + costs.of_time(finish)


def within(cost: Floats, budget: float | Floats) -> np.ndarray:
    return cost <= budget * (1 + BUDGET_TOLERANCE)


def sample_level(cost: Floats, budget: float) -> float:
    """The satisficing level (3) of equally likely costs: the best average of min(1, α(B − V))."""
    if within(cost, budget).all():
        return 1.0
    margin = np.sort(budget - cost)
    # The average is concave in α and bends only where 1/α is one of the margins.
    bends = np.flatnonzero(margin > 0)
    totals = margin.cumsum()[bends] / margin[bends] + len(margin) - 1 - bends
    return float(totals.max(initial=0) / len(margin))
