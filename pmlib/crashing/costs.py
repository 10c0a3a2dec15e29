"""The cost of a project, V = crash cost + overhead + penalty, and the plain way to price a plan."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from pmlib.arrays import Flags, Floats, Ints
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

    @property
    def kinks(self) -> Floats:
        """The makespans at which each later slope takes over."""
        rise = np.diff(self.slopes)
        kinks = np.divide(-np.diff(self.intercepts), rise, out=0 * rise - np.inf, where=rise > 0)
        return np.maximum.accumulate(kinks)

    @property
    def can_pay(self) -> Flags:
        """The tranches that cost no more than the time they could save."""
        return (self.rate <= self.slopes[-1]) & (self.slopes[-1] > 0)

    def until(self, latest: float) -> "Costs":
        """The same costs for makespans up to `latest`, without the slopes that begin beyond it."""
        reached = np.append(True, self.kinks < latest)
        return self._replace(slopes=self.slopes[reached], intercepts=self.intercepts[reached])

    def with_slopes(self, slopes: Floats) -> "Costs":
        """Other rates for time, which change at the same makespans."""
        intercepts = np.append(0, -np.cumsum(np.diff(slopes) * self.kinks.clip(0)))
        return self._replace(slopes=slopes, intercepts=intercepts)

    def useful_limits(self, longest: Floats) -> Floats:
        """The most that can be worth crashing each activity, if it takes at most `longest`."""
        return np.bincount(self.owner, (self.end - self.begin) * self.can_pay).clip(
            0, longest.clip(0)
        )


def crashed_durations(durations: Floats, crash: Floats) -> Floats:
    """(z − y)⁺: no activity takes less than no time."""
    return np.maximum(durations - crash, 0)


def makespans(project: Project, lengths: Floats) -> Floats:
    """The finish of each draw when every activity starts as early as it can."""
    return (earliest_starts(project, lengths) + lengths).max(axis=-1)


def has_plain_links(project: Project) -> bool:
    arcs = project.arcs
    other_kinds = arcs.to_finish.any() or not arcs.from_finish.all()
    return not (other_kinds or arcs.lag.any() or project.releases.any())


def reversible(project: Project) -> Flags:
    """The activities that a path can enter at the finish and leave at the start.

    Such an activity can delay the project by being shorter.
    """
    arcs, (entered, left) = project.arcs, np.zeros((2, len(project)), dtype=bool)
    entered[arcs.head[arcs.to_finish]] = left[arcs.tail[~arcs.from_finish]] = True
    return entered & left


def horizon(project: Project, longest: Floats) -> float:
    """A makespan that no durations up to `longest` exceed, however they are crashed."""
    return float(makespans(project, longest) + longest @ reversible(project))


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


def chance_interval(successes: int, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% confidence interval for a chance."""
    low = betaincinv(successes, runs - successes + 1, 0.025) if successes else 0
    high = betaincinv(successes + 1, runs - successes, 0.975) if successes < runs else 1
    return float(low), float(high)
