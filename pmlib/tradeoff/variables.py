"""The binary variables that choose modes, and the units in which HiGHS sees the numbers."""

import math
import time
from functools import cache
from typing import Any, NamedTuple

import cvxpy as cp
import highspy
import numpy as np

from pmlib.arrays import Flags, Floats, Ints
from pmlib.robust.affine import summing
from pmlib.solvers.calls import Outcome, solve_linear
from pmlib.tradeoff.question import ROUNDING, Question

_MOST_TICKS = 100_000
NO_PLAN = "No choice of modes keeps all the links, maximum lags and caps. Loosen one of them."
# Measured on random problems: these steps cost HiGHS more time than they save on this model.
_TUNING = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 1,
}


@cache
def tuning(activities: int) -> dict[str, Any]:
    """Our HiGHS options, less those that the installed version does not know."""
    highs = highspy.Highs()
    highs.silent()
    accepted = highspy.HighsStatus.kOk
    # On a large problem, shifting finds a good plan long before the cuts are done.
    wanted = {**_TUNING, "mip_heuristic_run_shifting": activities >= 200}
    return {k: v for k, v in wanted.items() if highs.setOptionValue(k, v) == accepted}


class Found(NamedTuple):
    """What a method hands back, to be priced again by the evaluator."""

    choice: Ints
    bound: float
    status: str
    history: tuple[tuple[Any, ...], ...] = ()  # master, lower, upper, cuts, seconds


class Clock:
    """Shares one time limit among several solves."""

    def __init__(self, limit: float | None = None) -> None:
        self._began, self._limit = time.perf_counter(), limit

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left(self) -> float | None:
        return None if self._limit is None else max(self._limit - self.elapsed, 0.0)


class Modes:
    """The choice among the `kept` modes, as ``x = base + steps @ y`` for binary y.

    The paper's form has y = x. In the ordered form, y says that an activity is at least as slow
    as a given mode. Its relaxation is the same, but a branch halves the modes instead of
    splitting off one, and an activity with one mode needs no variable. Only that form is solved
    with our own options for HiGHS.
    """

    def __init__(
        self, question: Question, kept: Flags, *, ordered: bool, relaxed: bool = False
    ) -> None:
        problem, rows = question.problem, np.flatnonzero(kept)
        self.units, self.owners = units_of(question), summing(problem.activity, len(problem))
        self._options = tuning(len(problem)) if ordered else {}
        self._base = np.zeros(len(kept))
        if ordered:
            rows = rows[np.lexsort((question.stretched[rows], problem.activity[rows]))]
            follows = np.append(False, np.diff(problem.activity[rows]) == 0)
            self._base[rows[~follows]] = 1
            slower, quicker = rows[follows], rows[:-1][follows[1:]]
            self._steps = summing(slower, len(kept)) - summing(quicker, len(kept))
        else:
            self._steps = summing(rows, len(kept))
        kind = {"bounds": [0, 1]} if relaxed else {"boolean": True}
        self._y = cp.Variable(self._steps.shape[1], **kind)
        self.x = self._steps @ self._y + self._base
        if ordered:
            between = self._steps[np.diff(self._steps.indptr) == 2]  # their x is a difference
            self._one_each = [between @ self._y >= 0] if between.shape[0] else []
        else:
            self._one_each = [self.owners @ self.x == 1]  # (2.4)

    def total(self, values: Any) -> cp.Expression:
        """Σ_jm values_jm x_jm, for one vector or for each row of a matrix."""
        return (values @ self._steps) @ self._y + values @ self._base

    def each(self, values: Floats, activities: Any = slice(None)) -> cp.Expression:
        """Σ_m values_jm x_jm for each of `activities`."""
        return self.total(self.owners.multiply(values).tocsr()[activities])

    def objective(self, prices: Floats, constant: float = 0) -> cp.Expression:
        """`total`, with its constant on a fixed variable: HiGHS needs it to measure the gap."""
        one = cp.Variable(bounds=[1, 1])
        return (prices @ self._steps) @ self._y + (prices @ self._base + constant) * one

    def minimise(
        self, objective: cp.Expression, rows: list[Any], gap: float, clock: Clock, **options: Any
    ) -> tuple[Outcome, Floats]:
        """Solve with one mode an activity and the constraints `rows`. Also returns x."""
        unit = self.units.objective
        model = cp.Problem(cp.Minimize(objective / unit), [*self._one_each, *rows])
        status, value, bound = solve_linear(
            model, time_limit=clock.left, gap=gap, infeasible=NO_PLAN, **self._options | options
        )
        return Outcome(status, value * unit, bound * unit), self.x.value


class Units(NamedTuple):
    """Units that keep a model's numbers clear of the solver's tolerances."""

    objective: float
    money: float
    time: float
    deadline: float  # in that unit of time


def units_of(question: Question) -> Units:
    problem = question.problem
    spans = [problem.durations, question.stretched, problem.arcs.lag, problem.project.releases]
    if question.overruns:
        spans.append(question.time_overrun)
    elif not problem.arcs.to_finish.any():
        spans.pop(0)
    times = np.abs(np.concatenate(spans))
    tick = common_step(times)
    deadline = question.deadline * (1 + ROUNDING / 2)
    if tick and math.isfinite(deadline):
        deadline = math.floor(deadline / tick) * tick  # every makespan is a whole number of ticks
    tick = tick or power_of_two(times.max() / 100)
    cheap = problem.least(question.prices)
    size = question.prices[cheap].sum() + question.weights[1] * question.stretched[cheap].sum()
    return Units(
        power_of_two((size or question.prices.max()) / 1e6),
        power_of_two(question.cost_overrun.max() / 1e3),
        tick,
        deadline / tick,
    )


def common_step(values: Floats) -> float:
    """The largest step of which all `values` are multiples, or 0 if it is too fine to matter."""
    largest = float(values.max())
    step, noise = largest, largest / _MOST_TICKS
    for value in np.unique(values).tolist():
        while value > noise:
            step, value = value, abs(math.remainder(step, value))
    if not step:
        return 0.0
    step = largest / round(largest / step)
    exact = np.allclose(values / step, np.round(values / step), rtol=1e-13, atol=0)
    return step if exact else 0.0


def power_of_two(size: float) -> float:
    """A unit near `size` that can be divided by without rounding."""
    return 2.0 ** round(math.log2(size)) if size > 0 else 1.0
