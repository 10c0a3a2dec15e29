"""What is asked of a problem, and the plain evaluator that prices any choice of modes.

A choice is an array with the row of the chosen mode for each activity. The evaluator also takes
many at once, as plans × activities.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pmlib.arrays import Flags, Floats, Ints
from pmlib.errors import InputError, check_number, check_type, nearest
from pmlib.network.schedule import passes
from pmlib.tradeoff.problem import Problem

ROUNDING = 1e-9  # what sums of decimal numbers may be off by, as a share
_HUGE, _LEAP = 1e6, 1e4  # a prohibitive number's least size, and its least ratio to all the rest


class Protection(TypedDict, total=False):
    """Which overruns a plan must withstand. With none of these it is the deterministic model."""

    gamma_cost: float  # Γ0: this many costs overrun at once
    gamma_time: float  # Γa: every duration overruns by this share of its deviation
    deviation: ArrayLike | None  # one rate or one a mode, in place of the problem's
    radius: float  # Ω: cost overruns lie in an ellipsoid; replaces gamma_cost
    overruns: int  # B: this many durations overrun in full; replaces gamma_time


@dataclass(frozen=True, eq=False)
class Question:
    """A problem with checked weights, protection and caps."""

    problem: Problem
    weights: tuple[float, float, float]
    gamma_cost: float
    gamma_time: float
    radius: float
    overruns: int
    cost_overrun: Floats  # d_jm
    time_overrun: Floats  # d'_jm
    deadline: float = math.inf
    impact_cap: float = math.inf

    def replace(self, **changes: Any) -> "Question":
        return replace(self, **changes)

    @cached_property
    def stretched(self) -> Floats:
        """The protected durations. An arc holds one uncertain number, so (2.8) comes to this."""
        return self.problem.durations + self.gamma_time * self.time_overrun

    @cached_property
    def prices(self) -> Floats:
        """The part of the objective that each mode adds whatever the others are."""
        return self.weights[0] * self.problem.costs + self.weights[2] * self.problem.mode_impacts

    def cost(self, choice: Ints) -> Floats:
        """The nominal cost and the worst overrun, as in (2.1)."""
        total = self.problem.costs[choice].sum(axis=-1)
        if self.radius:
            return total + self.radius * np.linalg.norm(self.cost_overrun[choice], axis=-1)
        if self.gamma_cost:
            shares = np.clip(self.gamma_cost - np.arange(len(self.problem)), 0, 1)
            return total + np.sort(self.cost_overrun[choice], axis=-1) @ shares[::-1]
        return total

    def makespan(self, choice: Ints) -> Floats:
        """The protected makespan, or infinity if the maximum lags rule the choice out."""
        if self.overruns:
            return self._makespan_with_overruns(choice)
        return (self.starts(choice) + self.stretched[choice]).max(axis=-1)

    def starts(self, choice: Ints) -> Floats:
        return safe_starts(self.problem, self.problem.durations[choice], self.stretched[choice])

    def values(self, choice: Ints) -> Floats:
        """Cost, makespan and impact, along the last axis."""
        impact = self.problem.mode_impacts[choice].sum(axis=-1)
        return np.stack([self.cost(choice), self.makespan(choice), impact], axis=-1)

    def objective(self, choice: Ints) -> float:
        """The weighted sum, or infinity for a choice that breaks a cap or a maximum lag."""
        values = self.values(choice)
        caps = np.array([self.deadline, self.impact_cap]) * (1 + ROUNDING)
        allowed = np.isfinite(values).all() and (values[1:] <= caps).all()
        return float(values @ self.weights) if allowed else math.inf

    def _makespan_with_overruns(self, choice: Ints) -> Floats:
        """The forward pass with a layer g = 0..B for the number of overruns so far."""
        problem = self.problem
        nominal, extra = problem.durations[choice].T, self.time_overrun[choice].T
        starts = np.empty((len(problem), self.overruns + 1, *choice.shape[:-1]))
        starts.T[...] = problem.project.releases

        def finish(i: int) -> Floats:
            times = starts[i] + nominal[i]
            times[1:] = np.maximum(times[1:], times[:-1] + extra[i])
            return times

        for i, j, from_finish, _, lag in zip(*problem.arcs, strict=True):
            starts[j] = np.maximum(starts[j], (finish(i) if from_finish else starts[i]) + lag)
        return np.max([finish(i)[-1] for i in range(len(problem))], axis=0)


def safe_starts(problem: Problem, short: Floats, long: Floats) -> Floats:
    """The earliest starts that keep every link for all durations between `short` and `long`.

    A predecessor may finish late, and a successor early. This is Bellman and Ford's method: the
    arcs are in order but for the maximum lags, so each of those needs at most one more pass, and
    starts that still move after that lie on an impossible cycle.
    """
    starts = problem.project.releases
    rounds = passes(problem.arcs, short, long, starts)
    for _ in range(len(problem.max_lags) + 2):
        before, starts = starts, next(rounds)
        if not problem.max_lags:
            return starts
        moving = (starts - before > ROUNDING * (1 + starts)).any(axis=-1, keepdims=True)
        if not moving.any():
            break
    return np.where(moving, np.inf, starts)


def tidy(values: ArrayLike) -> Floats:
    """Figures to report, without the noise that would show a makespan of 649 as 649.0000000001."""
    return np.vectorize(lambda value: float(f"{value:.14g}"))(values)


def pose(
    problem: Problem,
    weights: Sequence[float] = (1, 0, 0),
    *,
    scale_weights: bool = False,
    deadline: float | None = None,
    **protection: Unpack[Protection],
) -> Question:
    """Check the arguments that `solve`, `evaluate` and `pareto_front` share."""
    check_type(problem, Problem, "Problem.read")
    for name in protection.keys() - Protection.__annotations__.keys():
        known = [*Protection.__annotations__, "weights", "scale_weights", "deadline", "time_limit"]
        raise InputError(f"There is no option {name!r}.{nearest(name, known)}")
    gamma_cost, gamma_time, radius = (
        check_number(name, protection.get(name, 0))
        for name in ("gamma_cost", "gamma_time", "radius")
    )
    overruns = int(check_number("overruns", protection.get("overruns", 0), whole=True))
    if gamma_cost and radius:
        raise InputError("gamma_cost and radius are two models of cost overruns. Give one.")
    if gamma_time and overruns:
        raise InputError("gamma_time and overruns are two models of delays. Give one.")
    if overruns:
        _require_links_to_starts(problem)
    cost_rate, time_rate = problem.cost_deviation, problem.time_deviation
    if protection.get("deviation") is not None:
        cost_rate = time_rate = problem.per_mode("deviation", protection["deviation"])
    return Question(
        problem,
        _checked_weights(problem, weights, scale_weights),
        min(gamma_cost, len(problem)),
        min(gamma_time, 1),
        radius,
        min(overruns, len(problem)),
        cost_rate * problem.costs,
        time_rate * problem.durations,
        math.inf if deadline is None else check_number("deadline", deadline),
    )


def ordinary_modes(problem: Problem) -> Flags:
    """The modes without a cost, duration or impact so far above the others that it means "never".

    An activity that has no such mode keeps all that it has.
    """
    ordinary = np.ones(len(problem.modes), dtype=bool)
    for values in (problem.costs, problem.durations, problem.mode_impacts):
        sizes = np.unique(values[values > 0])
        leaps = (sizes[1:] >= _HUGE) & (sizes[1:] >= _LEAP * sizes[:-1])
        ordinary &= values < sizes[1:][leaps].min(initial=np.inf)
    return ordinary | ~np.logical_or.reduceat(ordinary, problem.first_modes)[problem.activity]


def ranges(problem: Problem) -> Floats:
    """Nominal cost, makespan and impact with every activity at its worst, less at its best."""
    nominal = pose(problem.replace(max_lags=()) if problem.max_lags else problem)
    barred = np.where(ordinary_modes(problem), 0, np.inf)
    ends = [
        nominal.values(np.array([problem.least(barred - v), problem.least(barred + v)]))[:, k]
        for k, v in enumerate((problem.costs, problem.durations, problem.mode_impacts))
    ]
    return np.ptp(ends, axis=1)


def _checked_weights(problem: Problem, weights: Any, scale: bool) -> tuple[float, float, float]:
    if np.shape(np.array(weights, dtype=object)) != (3,):
        raise InputError(f"weights must be three numbers: cost, time and impact; got {weights!r}.")
    checked = np.array(
        [
            check_number(f"The weight of {name}", weight)
            for name, weight in zip(("cost", "time", "impact"), weights, strict=True)
        ]
    )
    if not checked.any():
        raise InputError("All three weights are 0, so every plan is as good as any. Raise one.")
    if scale:
        spans = ranges(problem)
        checked /= np.where(spans > 0, spans, 1)
    cost, time, impact = checked.tolist()
    return cost, time, impact


def _require_links_to_starts(problem: Problem) -> None:
    """Starts cannot wait to see a duration that is known only once the activity is over."""
    blocking = [link for link in problem.project.links if link.kind[1] == "F"]
    for link in [*blocking, *problem.max_lags][:1]:
        raise InputError(
            f"overruns needs FS or SS links with minimum lags, but {link.predecessor!r} → "
            f"{link.successor!r} is {link.kind if blocking else 'a maximum lag'}. "
            "Use gamma_time instead."
        )
