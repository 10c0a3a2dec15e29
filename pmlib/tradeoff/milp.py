"""The robust model as one MILP: our tight form, and the paper's form with a row a mode."""

import math

import cvxpy as cp
import numpy as np

from pmlib.arrays import Flags, Floats
from pmlib.errors import SolverError
from pmlib.robust import Budgeted, Counterpart
from pmlib.solvers.calls import relative_gap, solve_linear
from pmlib.tradeoff.question import Question
from pmlib.tradeoff.reduce import binding_links, split_overruns, useful_modes
from pmlib.tradeoff.variables import (
    NO_PLAN,
    Clock,
    Found,
    Modes,
    Units,
    power_of_two,
    tuning,
    units_of,
)

_STRICT = {"mip_feasibility_tolerance": 1e-9}


def solve_tight(question: Question, gap: float, clock: Clock) -> Found:
    """One budget row an activity, over the modes that survive dominance."""
    kept, problem = useful_modes(question), question.problem
    if kept.sum() == len(problem):
        return Found(np.flatnonzero(kept), question.objective(np.flatnonzero(kept)), "optimal")
    modes, units = Modes(question, kept, ordered=True), units_of(question)
    w_cost = question.weights[0]
    certain, contested, floor = split_overruns(question, kept)
    prices = question.prices + w_cost * certain
    objective = modes.objective(prices, w_cost * question.gamma_cost * floor)
    constraints = [*modes.constraints, *_impact_cap(question, modes)]

    uncertain = np.unique(problem.activity[kept & (contested > 0)])
    if w_cost and question.gamma_cost and len(uncertain):
        overrun = _worst(modes.each(contested / units.money, uncertain), question.gamma_cost)
        objective += w_cost * units.money * overrun.value
        constraints += overrun.constraints
    if question.weights[1] or math.isfinite(question.deadline) or problem.max_lags:
        makespan = _makespan(question, modes, kept, units)
        objective += question.weights[1] * units.time * makespan.value
        constraints += makespan.constraints
    if w_cost and question.radius:
        return _outer_approximation(question, modes, objective, constraints, gap, clock)
    return _minimise(question, modes, objective, constraints, gap, clock, tuning(len(problem)))


def solve_per_mode(question: Question, gap: float, clock: Clock) -> Found:
    """The paper's (3.1)-(3.12) on HiGHS's defaults, with cost and time given their own w_jm."""
    problem, units = question.problem, units_of(question)
    w_cost, w_time, _ = question.weights
    modes = Modes(question, np.ones(len(problem.modes), dtype=bool), ordered=False)
    tail, head, from_finish, to_finish, lag = problem.arcs

    overrun = _worst(cp.multiply(question.cost_overrun / units.money, modes.x), question.gamma_cost)
    z, w = cp.Variable(len(problem), nonneg=True), cp.Variable(len(problem.modes), nonneg=True)
    nominal = modes.each(problem.durations / units.time)
    protected = nominal + question.gamma_time * z + modes.membership @ w
    start, makespan = _start_variable(question, units), _makespan_variable(units)
    constraints = [
        *modes.constraints,
        *overrun.constraints,  # (3.7)
        z[problem.activity] + w
        >= cp.multiply(question.time_overrun / units.time, modes.x),  # (3.6)
        makespan >= start + protected,
    ]
    if len(tail):
        leaves = start[tail] + cp.multiply(from_finish, protected[tail])
        arrives = start[head] + cp.multiply(to_finish, nominal[head])
        constraints.append(arrives >= leaves + lag / units.time)  # (3.5)
    objective = modes.objective(question.prices) + w_cost * units.money * overrun.value
    objective += w_time * units.time * makespan
    return _minimise(question, modes, objective, constraints, gap, clock, {})


def _worst(overruns: cp.Expression, budget: float) -> Counterpart:
    """The sum of the `budget` largest overruns, by the duality of (2.9)."""
    return Budgeted(np.zeros(overruns.size), 1, budget, below=0).worst_case(overruns)


def _start_variable(question: Question, units: Units) -> cp.Variable:
    releases = question.problem.project.releases
    return cp.Variable(len(releases), bounds=[releases / units.time, None])


def _makespan_variable(units: Units) -> cp.Variable:
    return cp.Variable(bounds=[0, units.deadline])


def _makespan(question: Question, modes: Modes, kept: Flags, units: Units) -> Counterpart:
    """Starts that keep every link, with a layer g = 0..B for the overruns so far."""
    problem = question.problem
    arcs, last = binding_links(question, kept)
    tail, head, from_finish, to_finish, lag = (column[arcs] for column in problem.arcs)
    long, late = question.stretched, question.stretched + question.time_overrun
    starts = [_start_variable(question, units) for _ in range(question.overruns + 1)]
    makespan = _makespan_variable(units)
    constraints = []
    for g, start in enumerate(starts):
        # The predecessor runs as planned, or is the g-th activity to overrun.
        for before, durations in [(start, long), (starts[g - 1], late)][: 1 + (g > 0)]:
            if len(tail):
                needed = modes.each(durations / units.time, tail, from_finish)
                if to_finish.any():
                    needed -= modes.each(problem.durations / units.time, head, to_finish)
                constraints.append(start[head] - before[tail] >= needed + lag / units.time)
            if g == question.overruns:
                ends = np.flatnonzero(last)
                constraints.append(
                    makespan >= before[ends] + modes.each(durations / units.time, ends)
                )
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
    options: dict[str, object],
) -> Found:
    unit = units_of(question).objective
    model = cp.Problem(cp.Minimize(objective / unit), constraints)
    for strictness in ({}, _STRICT):  # HiGHS's default tolerance can let a plan slip past a cap
        outcome = solve_linear(
            model, time_limit=clock.left, gap=gap, infeasible=NO_PLAN, **options, **strictness
        )
        if math.isfinite(question.objective(modes.choice())):
            break
    return Found(modes.choice(), outcome.bound * unit, outcome.status)


def _outer_approximation(
    question: Question,
    modes: Modes,
    objective: cp.Expression,
    constraints: list[cp.Constraint],
    gap: float,
    clock: Clock,
) -> Found:
    """HiGHS takes no cones, so bound ‖d(x)‖ from below by its tangent at each plan met."""
    problem, money = question.problem, units_of(question).money
    norm = cp.Variable(nonneg=True)
    objective = objective + question.weights[0] * question.radius * money * norm
    tangents: list[Floats] = []
    seen: set[bytes] = set()
    best = choice = problem.least(question.prices)
    upper, lower = question.objective(best), 0.0
    while choice.tobytes() not in seen:
        seen.add(choice.tobytes())
        overruns = question.cost_overrun[choice]
        direction = overruns / (np.linalg.norm(overruns) or 1)
        tangents.append(direction[problem.activity] * question.cost_overrun / money)
        rows = [*constraints, norm >= modes.total(np.array(tangents))]
        try:
            choice, bound, status, _ = _minimise(
                question, modes, objective, rows, gap, clock, tuning(len(problem))
            )
        except SolverError:
            if clock.left != 0 or len(seen) == 1:
                raise
            return Found(best, lower, "time limit")
        if (value := question.objective(choice)) <= upper:
            best, upper = choice, value
        lower = max(lower, bound)
        if status != "optimal" or relative_gap(upper, lower) <= gap:
            break
    return Found(best, lower, status)
