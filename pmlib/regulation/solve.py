"""The companies' replies to given targets, and the regulator's choice of them."""

import dataclasses
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, frozen
from pmlib.errors import InputError, SolverError, check_choice, check_number, check_type
from pmlib.regulation import bilevel, direct, grid
from pmlib.regulation.grid import Choice
from pmlib.regulation.outcome import Outcome
from pmlib.regulation.path import Path
from pmlib.regulation.plan import Plan, check
from pmlib.regulation.presolve import affordable
from pmlib.regulation.problem import Problem, check_targets
from pmlib.solvers.calls import DEFAULT_GAP

METHODS = ("grid", "stepwise", "greedy", "exact", "coordinated")


def respond(problem: Problem, targets: Any, *, coordinated: bool = False) -> Outcome:
    """Every company's cheapest way to meet `targets`: problem (1)–(6).

    `targets` is one share for all pollutants, a list, or a dict by name. With `coordinated`, the
    companies are paid the subsidy (14) and so take the plans that are best for welfare.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    shares = check_targets(problem, targets)
    outcome = _coordinated(problem, shares) if coordinated else _replies(problem, shares)
    return _finished(outcome, began, bound=outcome.welfare)


def solve(
    problem: Problem,
    *,
    method: str = "grid",
    step: float = 0.01,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    bonus: bool = True,
) -> Outcome:
    """Choose the targets.

    - "grid": the best multiples of `step`. This is policy HAP at 0.01 and LAP at 0.1.
    - "stepwise": policy SP, one pollutant at a time in multiples of `step`.
    - "greedy": policy GP, the highest targets possible.
    - "exact": Algorithm 1, to within `gap` or until `time_limit` seconds have passed.
    - "coordinated": the regulator also chooses the plans, and pays the subsidy (14) or the bonus
      (20). The bonus takes one more solve for each company; ``bonus=False`` leaves it out.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    check_choice("method", method, METHODS)
    gap = check_number("gap", gap, high=1)
    if time_limit is not None and method != "exact":
        raise InputError(f"Only method='exact' can honour a time_limit; {method!r} cannot.")
    details: dict[str, Any] = {"status": "feasible"}
    if method == "grid":
        axes = grid.grid_axes(affordable(problem), step)
        outcome = _confirmed(problem, grid.survey(problem, axes).best())
        details = {"status": "optimal on the grid", "bound": outcome.welfare}
    elif method == "stepwise":
        outcome = _confirmed(problem, grid.stepwise(affordable(problem), step))
    elif method == "greedy":
        outcome = _replies(problem, problem.highest_targets)
    elif method == "exact":
        allowed = math.inf if time_limit is None else check_number("time_limit", time_limit)
        outcome, details = _exact(affordable(problem), gap, began + allowed)
    else:
        outcome = _coordinated(problem)
        details = {"bound": outcome.welfare, "bonuses": _bonuses(outcome) if bonus else None}
    return _finished(outcome, began, problem=problem, method=method, **details)


def _exact(problem: Problem, gap: float, deadline: float) -> tuple[Outcome, dict[str, Any]]:
    if len(problem.pollutants) == 1 and (best := bilevel.best_on_line(problem, np.zeros(1), 0)):
        outcome = _confirmed(problem, best)
        return outcome, {"bound": outcome.welfare}
    guess = bilevel.first_guess(problem, deadline)
    outcome = _confirmed(problem, guess)
    # Companies that please themselves cannot beat coordinated ones.
    ceiling = _coordinated(problem).welfare
    bound, status = ceiling, "optimal"
    if ceiling - outcome.welfare > max(gap * abs(ceiling), 1e-9 * _size(outcome)):
        found, bound, status = bilevel.search(
            problem, outcome.welfare, ceiling, gap=gap, deadline=deadline
        )
        if found is not None:
            rival = bilevel.polish(
                problem, Choice(found, _replies(problem, found).welfare), deadline
            )
            if rival.welfare > outcome.welfare:
                outcome = _confirmed(problem, rival)
    elif ceiling - outcome.welfare <= 1e-9 * _size(outcome):
        bound = outcome.welfare
    return outcome, {"status": status, "bound": max(min(bound, ceiling), outcome.welfare)}


def _coordinated(problem: Problem, fixed: Floats | None = None) -> Outcome:
    """The plans with the most welfare (8), and the targets too unless they are `fixed`."""
    high = affordable(problem).highest_targets if fixed is None else fixed
    low = 0 * high if fixed is None else fixed
    best = direct.best_plans(problem.companies, low, high, problem._target_benefit, reward=1)
    return _checked(problem, *best, coordinated=True)


def _bonuses(outcome: Outcome) -> Floats:
    """Equation (20): what everyone else gains, less the best that they could do without h."""
    problem = outcome.problem
    without = []
    for company in problem.companies:
        others = [other for other in problem.companies if other is not company]
        without.append(_coordinated(problem.replace(companies=others)).welfare if others else 0.0)
    return frozen(outcome.welfare - outcome.companies["company_value"] - np.array(without))


def _replies(problem: Problem, targets: Floats, fallbacks: int = 0) -> Outcome:
    plans = []
    for company in problem.companies:
        path = Path(company, targets)
        plans.append(path.plan(targets))
        fallbacks += path.fallbacks
    return _checked(problem, targets, plans, fallbacks=fallbacks)


def _confirmed(problem: Problem, choice: Choice) -> Outcome:
    """The replies to a method's choice, once the evaluator agrees with the welfare it claims."""
    outcome = _replies(problem, choice.targets, choice.fallbacks)
    if not abs(outcome.welfare - choice.welfare) <= 1e-4 * _size(outcome):
        raise SolverError(
            f"The search expected a welfare of {choice.welfare:g}, but its plans come to "
            f"{outcome.welfare:g}. Check the scale of the data."
        )
    return outcome


def _size(outcome: Outcome) -> float:
    """The size of the sums that make up welfare, which sets the size of their rounding."""
    accounts = outcome._accounts
    sums = accounts["added_cost"] + accounts["reduction_benefit"] + 1e-9 * accounts["cost"]
    return float(sums.sum() + abs(outcome.welfare)) or 1


def _checked(problem: Problem, targets: Floats, plans: Sequence[Plan], **details: Any) -> Outcome:
    for company, plan in zip(problem.companies, plans, strict=True):
        check(company, plan, targets)
        for amounts in plan:
            amounts.flags.writeable = False
    by_name = pd.Series(targets, pd.Index(problem.pollutants, name="pollutant"), name="target")
    return Outcome(problem, by_name, tuple(plans), method="respond", **details)


def _finished(outcome: Outcome, began: float, **details: Any) -> Outcome:
    finished = dataclasses.replace(outcome, seconds=time.perf_counter() - began, **details)
    finished._set(_accounts=outcome._accounts)  # the same plans need not be priced twice
    return finished
