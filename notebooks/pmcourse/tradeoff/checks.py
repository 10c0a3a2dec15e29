"""The checks of the trade-off exercises. Each finds its answer by a route of its own."""

import itertools
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import brentq, linprog

import pmlib
from pmcourse.feedback import Wrong, answered, check
from pmlib import tradeoff


def _example(name: str) -> tradeoff.Problem:
    return tradeoff.Problem.read(pmlib.example(name))


def _number(answer: Any) -> float:
    try:
        return float(answer)
    except (TypeError, ValueError):
        raise Wrong("Give a single number.") from None


def _constraints(answer: Any) -> list[cp.Constraint]:
    listed = answered(list(answer) if isinstance(answer, list | tuple) else [answer])
    if not listed or not all(isinstance(row, cp.Constraint) for row in listed):
        raise Wrong("Return a list of cvxpy constraints, each with <=, >= or ==.")
    if not all(row.is_dcp() for row in listed):
        raise Wrong("A constraint is not linear. Multiply variables by data, never by variables.")
    return list(listed)


def _allowed(x: cp.Variable, constraints: list[cp.Constraint], plans: Any) -> Any:
    """Which of the plans, each a mode an activity, keep the constraints on x."""
    if any(variable is not x for row in constraints for variable in row.variables()):
        raise Wrong("Use x alone: this constraint needs no further variable.")
    kept = []
    for plan in plans:
        x.value = np.eye(x.shape[1])[plan]
        kept.append(all(row.value() for row in constraints))
    return np.array(kept)


@check
def switch(budget: float) -> str:
    """Lesson 1: the budget at which the rock goes to the contractor."""
    jetty, budget = _example("jetty.csv"), _number(budget)

    def saving(gamma: float) -> float:
        own, mixed = ["own crew"] * 4, ["own crew", "contractor", "own crew", "own crew"]
        bills = [tradeoff.evaluate(jetty, modes, gamma_cost=gamma).cost for modes in (own, mixed)]
        return bills[0] - bills[1]

    if not 0 <= budget <= 1:
        raise Wrong("The best plan differs between budgets 0 and 1, so the switch lies in between.")
    if abs(budget - brentq(saving, 0, 1)) <= 0.01:
        return "At this budget the two plans have the same worst bill."
    if saving(budget) < 0:
        raise Wrong(
            "Our own crew is still cheaper at this budget. Remember that with the rock given "
            "away, the adversary turns to the next largest overrun."
        )
    raise Wrong("The contractor is already cheaper at this budget. Set the two bills equal.")


@check
def certificate(theta: float, q: list[float]) -> str:
    """Lesson 1: an optimal dual solution for the overruns 90, 70, 40, 10 and the budget 2.5."""
    overruns, budget, theta = np.array([90, 70, 40, 10]), 2.5, _number(theta)
    if np.shape(q) != (4,):
        raise Wrong("q needs four numbers, one for each overrun.")
    if min(theta, *q) < 0:
        raise Wrong("Neither θ nor any q may be negative. An overrun below θ has no excess.")
    for uncovered in overruns[theta + np.array(q) < overruns - 1e-9][:1]:
        raise Wrong(f"θ + q does not cover the overrun of {uncovered}.")
    reserve, worst = budget * theta + sum(q), _adversary(overruns, np.ones(4), budget)
    if reserve > worst + 1e-6:
        raise Wrong(f"This reserve of {reserve:g} is safe, but a smaller one is too. Move θ.")
    return f"The reserve is {reserve:g}, exactly what the adversary can take."


def _adversary(overruns: NDArray[np.float64], effort: NDArray[np.float64], budget: float) -> float:
    return float(-linprog(-overruns, [effort], [budget], bounds=(0, 1)).fun)


@check
def weighted_budget(counterpart: Callable[..., Any]) -> str:
    """Lesson 1: the dual of an adversary whose overruns use unequal shares of the budget."""
    overruns, effort = np.array([50.0, 120, 40, 30]), np.array([1, 3, 0.5, 2])
    for budget in (2, 0.25, 4.5):
        theta, q = cp.Variable(nonneg=True), cp.Variable(4, nonneg=True)
        answer = answered(counterpart(overruns, effort, budget, theta, q))
        if not isinstance(answer, tuple) or not isinstance(answer[0], cp.Expression):
            raise Wrong("Return the reserve, as an expression in theta and q, and the constraints.")
        model = cp.Problem(cp.Minimize(answer[0]), _constraints(answer[1]))
        reserve, worst = model.solve(solver=cp.HIGHS), _adversary(overruns, effort, budget)
        if np.isclose(reserve, worst):
            continue
        if np.isclose(reserve, _adversary(overruns, np.ones(4), budget)):
            raise Wrong("This is the plain budget. Where does a_j go when you take the dual?")
        if np.isclose(reserve, _adversary(overruns, 1 / effort, budget)):
            raise Wrong("Here a large a_j makes an overrun easier. It should use more budget.")
        fault = "too small to be safe" if reserve < worst else "larger than it need be"
        raise Wrong(
            f"With a budget of {budget:g} your reserve is {reserve:.4g}, which is {fault}. "
            "The column of u_j in the adversary's program becomes row j of the dual."
        )
    return "Your reserve equals the adversary's best at every budget tried."


@check
def rounds_without_time(rounds: int) -> str:
    """Lesson 2: the rounds needed if time is free and every cost overruns."""
    plan = tradeoff.solve(_example("quay.csv"), gamma_cost=6, method="benders-one-cut")
    if _number(rounds) < len(plan.history):
        raise Wrong("The loop always prices a plan and solves a master before it can stop.")
    if _number(rounds) > len(plan.history):
        raise Wrong("Fewer. If every cost overruns, does the adversary have anything to choose?")
    return "The first cut is already the whole truth."


@check
def cut_value(believed: float) -> str:
    """Lesson 2: what the cut of A-C-F says of the plan with C and D fast, at 30 a day."""
    quay, believed = _example("quay.csv"), _number(believed)
    plan = tradeoff.evaluate(quay, ["standard"] * 2 + ["fast"] * 2 + ["standard"] * 2)
    days = plan.table.loc[["A", "C", "F"], "duration"].sum()
    mistakes = {
        days: "That is the path's length in days. The cut is in money.",
        30 * plan.makespan: "That is the true Q. The cut knows only its own path.",
        30 * tradeoff.evaluate(quay, "standard").makespan: "Use this plan's durations on the path.",
        30 * days + plan.cost: "The modes' prices belong to the master's objective, not the cut.",
    }
    if believed != 30 * days:
        raise Wrong(mistakes.get(believed, "Add this plan's durations on A-C-F, and price them."))
    return "The cut gives less than the true Q, as a cut may, but never more."


@check
def feasibility_cut(cut: Callable[..., Any]) -> str:
    """Lesson 2: the constraint that a late path gives."""
    durations = _example("quay.csv").durations.reshape(6, 2)
    plans = np.array(list(itertools.product(range(2), repeat=6)))
    for path, deadline in (([1, 0, 1, 0, 0, 1], 32), ([0, 1, 0, 0, 1, 0], 29)):
        x = cp.Variable((6, 2))
        allowed = _allowed(x, _constraints(cut(x, np.array(path), deadline)), plans)
        fits = durations[np.arange(6), plans] @ path <= deadline
        if not allowed.any():
            raise Wrong(
                "Your cut forbids every plan. Count only the activities on the path, and for "
                "each only the mode that x chooses."
            )
        if (allowed & ~fits).any():
            raise Wrong("Your cut allows a plan in which this path still ends after the deadline.")
        if (fits & ~allowed).any():
            raise Wrong("Your cut forbids a plan in which this path is on time, if only just.")
    return "Your cut forbids exactly the plans in which the path is late."


@check
def supported_price(cost: float) -> str:
    """Lesson 3: the highest cost at which some weights choose the seven-day mode."""
    cost = _number(cost)
    # The variables are the value of a day and that cost, which must tie or beat both rivals.
    highest = -linprog([0, -1], [[7 - 10, 1], [7 - 4, 1]], [100, 170]).fun
    if cost > highest + 0.01:
        raise Wrong("At this cost one of the other two wins, whatever a day is worth.")
    if cost < highest - 0.01:
        raise Wrong("Weights do find it at this cost, but also at a higher one. Use the ruler.")
    return "At this cost the mode lies on the line between its neighbours."


@check
def smallest_budget(budget: float) -> str:
    """Lesson 3: the least Γ0 that the standard sea wall exceeds in at most 5% of runs."""
    rows, budget = pd.read_csv(pmlib.example("seawall.csv")), _number(budget)
    overruns = np.sort(0.2 * rows.loc[rows["mode"] == 1, "cost"])[::-1]
    totals = np.random.default_rng(0).random((20_000, len(overruns))) @ overruns
    least = 1 + np.searchsorted(overruns.cumsum(), np.quantile(totals, 0.95))
    if budget < least:
        raise Wrong("This reserve fails in more than 5% of runs. Are your overruns one-sided?")
    if budget > least:
        raise Wrong("This reserve is safe enough, but so is a smaller one. Use the simulation.")
    return "This is the smallest whole budget that keeps the promise in 95% of runs."


@check
def peak_cap(cap: Callable[..., Any]) -> str:
    """Lesson 3: a cap on the impact of every single activity."""
    impacts = np.array([[4.0, 6, 2], [3, 5, 1], [1, 2, 0.5]])
    plans = np.array(list(itertools.product(range(3), repeat=3)))
    chosen = impacts[np.arange(3), plans]
    for limit in (4, 5.5):
        x = cp.Variable((3, 3))
        allowed = _allowed(x, _constraints(cap(x, impacts, limit)), plans)
        fits = chosen.max(axis=1) <= limit
        if np.array_equal(allowed, chosen.sum(axis=1) <= limit):
            raise Wrong("This caps the total impact. The permit caps each activity by itself.")
        if (allowed & ~fits).any():
            raise Wrong("Your constraint allows a plan in which an activity exceeds the limit.")
        if (fits & ~allowed).any():
            raise Wrong(
                "Your constraint forbids a plan that keeps the limit. Sum over the modes of "
                "an activity (axis=1), not over the activities."
            )
    return "Your constraint allows exactly the plans that keep the permit."
