"""The robust model as one MILP: our tight form, beside the paper's form with a row a mode.

Both take the counterpart of the cost budget from `pmlib.robust`.
"""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from pmlib.arrays import Flags, Floats
from pmlib.robust import Budgeted, Counterpart
from pmlib.solvers.calls import Outcome
from pmlib.tradeoff.benders import close_gap
from pmlib.tradeoff.question import Question
from pmlib.tradeoff.reduce import binding_links, split_overruns, useful_modes
from pmlib.tradeoff.variables import Clock, Found, Modes, power_of_two


def solve_tight(question: Question, gap: float, clock: Clock) -> Found:
    """One budget row an activity, over the modes that survive dominance."""
    kept = useful_modes(question)
    if kept.sum() == len(question.problem):
        return Found(np.flatnonzero(kept), question.objective(np.flatnonzero(kept)), "optimal")
    model = Tight(question, kept)
    if question.weights[0] and question.radius:
        return close_gap(question, model, gap, clock)
    outcome, shares = model.solve(gap, clock)
    return Found(question.problem.least(-shares), outcome.bound, outcome.status)


class Tight:
    """The model over the `kept` modes.

    HiGHS takes no cones, so an ellipsoid's norm is bounded from below by its tangents. The tests
    hold that against `robust.Ellipsoid` in a conic solver.
    """

    def __init__(self, question: Question, kept: Flags, *, relaxed: bool = False) -> None:
        self._question, self.relaxed, problem = question, relaxed, question.problem
        self.modes = modes = Modes(question, kept, ordered=True, relaxed=relaxed)
        units, (w_cost, w_time, _) = modes.units, question.weights
        certain, contested, floor = split_overruns(question, kept)
        prices = question.prices + w_cost * certain
        self._objective = modes.objective(prices, w_cost * question.gamma_cost * floor)
        self._constraints = _impact_cap(question, modes)
        self._norm, self.cuts = cp.Variable(nonneg=True), dict[bytes, Floats]()

        uncertain = np.unique(problem.activity[kept & (contested > 0)])
        if w_cost and question.gamma_cost and len(uncertain):
            overruns = modes.each(contested / units.money, uncertain)
            self._add(w_cost * units.money, _worst(overruns, question.gamma_cost))
        if w_cost and question.radius:
            self._objective += w_cost * question.radius * units.money * self._norm
        if w_time or math.isfinite(question.deadline) or problem.max_lags:
            long = modes.each(question.stretched / units.time)
            makespan = _makespan(question, modes, long, *binding_links(question, kept))
            self._add(w_time * units.time, makespan)

    def add_cuts(self, shares: Floats) -> None:
        """Add the tangent of ‖d(x)‖ at the plan x = `shares`."""
        question, problem = self._question, self._question.problem
        overruns = question.cost_overrun[problem.least(-shares)]
        direction = overruns / (np.linalg.norm(overruns) or 1)
        tangent = direction[problem.activity] * question.cost_overrun / self.modes.units.money
        self.cuts[tangent.tobytes()] = tangent

    def solve(self, gap: float, clock: Clock, **options: Any) -> tuple[Outcome, Floats]:
        rows = list(self._constraints)
        if self.cuts:
            rows.append(self._norm >= self.modes.total(np.array([*self.cuts.values()])))
        if self.relaxed or options:  # the search checks these plans itself
            return self.modes.minimise(self._objective, rows, gap, clock, **options)
        return _minimise(self._question, self.modes, self._objective, rows, gap, clock)

    def _add(self, weight: float, term: Counterpart) -> None:
        self._objective += weight * term.value
        self._constraints += term.constraints


def solve_per_mode(question: Question, gap: float, clock: Clock) -> Found:
    """The paper's (3.1)-(3.12) on HiGHS's defaults, with cost and time given their own w_jm."""
    problem = question.problem
    modes = Modes(question, np.ones(len(problem.modes), dtype=bool), ordered=False)
    units, (w_cost, w_time, _) = modes.units, question.weights

    overrun = _worst(cp.multiply(question.cost_overrun / units.money, modes.x), question.gamma_cost)
    z, w = cp.Variable(len(problem), nonneg=True), cp.Variable(len(problem.modes), nonneg=True)
    delays = cp.multiply(question.time_overrun / units.time, modes.x)
    long = modes.each(problem.durations / units.time) + question.gamma_time * z + modes.owners @ w
    everything = np.ones(len(problem.arcs.tail), dtype=bool), np.ones(len(problem), dtype=bool)
    makespan = _makespan(question, modes, long, *everything)
    constraints = [
        *overrun.constraints,  # (3.7)
        z[problem.activity] + w >= delays,  # (3.6)
        *makespan.constraints,  # (3.5)
    ]
    objective = modes.objective(question.prices) + w_cost * units.money * overrun.value
    objective += w_time * units.time * makespan.value
    outcome, shares = _minimise(question, modes, objective, constraints, gap, clock)
    return Found(problem.least(-shares), outcome.bound, outcome.status)


def _worst(overruns: cp.Expression, budget: float) -> Counterpart:
    """The sum of the `budget` largest overruns, by the duality of (2.9)."""
    return Budgeted(np.zeros(overruns.size), 1, budget, below=0).worst_case(overruns)


def _makespan(
    question: Question, modes: Modes, long: cp.Expression, arcs: Flags, last: Flags
) -> Counterpart:
    """Starts that keep the `arcs` under the durations `long`, and the end of the `last` activities.

    There is a layer of starts g = 0..B for the number of overruns so far.
    """
    problem, unit = question.problem, modes.units.time
    tail, head, from_finish, to_finish, lag = (column[arcs] for column in problem.arcs)
    late = long + modes.each(question.time_overrun / unit) if question.overruns else long
    needed = lag / unit
    if to_finish.any():
        needed = needed - cp.multiply(to_finish, modes.each(problem.durations / unit, head))
    bounds = [problem.project.releases / unit, None]
    starts = [cp.Variable(len(problem), bounds=bounds) for _ in range(question.overruns + 1)]
    makespan = cp.Variable(bounds=[0, modes.units.deadline])
    constraints = []
    for g, start in enumerate(starts):
        # The predecessor runs as planned, or is the g-th activity to overrun.
        for before, durations in [(start, long), (starts[g - 1], late)][: 1 + (g > 0)]:
            if len(tail):
                leaves = before[tail] + cp.multiply(from_finish, durations[tail])
                constraints.append(start[head] >= leaves + needed)
            if g == question.overruns:
                constraints.append(makespan >= (before + durations)[last])
    return Counterpart(makespan, constraints)


def _impact_cap(question: Question, modes: Modes) -> list[cp.Constraint]:
    if math.isinf(question.impact_cap):
        return []
    impacts = question.problem.mode_impacts
    unit = power_of_two(impacts.max() / 1e3)
    return [modes.total(impacts / unit) <= question.impact_cap / unit + 1e-8]


def _minimise(
    question: Question,
    modes: Modes,
    objective: cp.Expression,
    constraints: list[cp.Constraint],
    gap: float,
    clock: Clock,
) -> tuple[Outcome, Floats]:
    """Solve again more strictly if HiGHS's default tolerance lets a plan slip past a cap."""
    outcome, shares = modes.minimise(objective, constraints, gap, clock)
    if math.isfinite(question.objective(question.problem.least(-shares))):
        return outcome, shares
    return modes.minimise(objective, constraints, gap, clock, mip_feasibility_tolerance=1e-9)
