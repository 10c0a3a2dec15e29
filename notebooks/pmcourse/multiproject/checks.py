"""Checks for the exercises of the two multi-project lessons."""

from collections.abc import Callable
from itertools import product
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np

from pmcourse.feedback import Wrong, answered, check

# The two jobs' schedules that are worked by hand: the sites' cost, panels in overtime, stock cost.
_TWO_JOBS = {(2, 2): (40, 8, 0), (2, 3): (80, 4, 0), (2, 4): (120, 2, 10), (3, 4): (240, 0, 30)}
_WASTE, _LORRY, _PERIODS = np.array([2, 7]), 2, 6


def _number(answer: Any) -> float:
    if not isinstance(answer, Real):
        raise Wrong(f"The answer should be one number; yours is {answer!r}.")
    return float(answer)


@check
def overtime_price(price: Any) -> str:
    price = _number(price)
    totals = {
        starts: own + price * extra + stock for starts, (own, extra, stock) in _TWO_JOBS.items()
    }
    own_choice = totals.pop((2, 2))
    rival = min(totals, key=totals.__getitem__)
    if np.isclose(own_choice, totals[rival], atol=0.05):
        return "At that price the sites' own choice just ties with the best other schedule."
    if own_choice < totals[rival]:
        raise Wrong("The sites' choice is the cheapest at that price, and at a higher one too.")
    raise Wrong(
        f"At that price the sites' choice costs {own_choice:g}, but the starts {rival} cost "
        f"{totals[rival]:g}. Write each row's total as a function of the price."
    )


@check
def side_payment(least: Any, most: Any) -> str:
    (own, extra, stock), (joint_own, joint_extra, joint_stock) = _TWO_JOBS[2, 2], _TWO_JOBS[2, 4]
    loss, gain = joint_own - own, 50 * (extra - joint_extra) + stock - joint_stock
    if not np.isclose(_number(least), loss):
        raise Wrong("The least is what the sites lose: the rise in crew and lateness costs.")
    if np.isclose(_number(most), gain - loss):
        raise Wrong("That is the saving of all parties together. What does the factory save?")
    if not np.isclose(most, gain):
        raise Wrong("The most is what the factory saves, on overtime and stock taken together.")
    return "Any payment between these two leaves both sides better off."


@check
def waste_rules(constraints: Callable[..., Any]) -> str:
    """Fix the starts, and compare the least stock allowed with a lorry that takes all it can."""
    for starts in product((3, 2, 5), (3, 2, 4)):
        X = cp.Variable((2, _PERIODS))
        removed, heap = (cp.Variable(_PERIODS, nonneg=True) for _ in range(2))
        rules = answered(constraints(X, removed, heap))
        if not isinstance(rules, list) or not all(isinstance(r, cp.Constraint) for r in rules):
            raise Wrong("Return a list of cvxpy constraints, such as [heap <= 10].")
        chosen = np.eye(_PERIODS)[np.array(starts) - 1]
        model = cp.Problem(cp.Minimize(cp.sum(heap + 1e-3 * removed)), [*rules, chosen == X])
        if not model.is_dcp():
            raise Wrong("Your constraints are not linear. Use only sums of variables.")
        model.solve(solver=cp.HIGHS)
        case = f"With North starting in period {starts[0]} and South in {starts[1]}"
        _judge_waste(case, _WASTE @ chosen, removed.value, heap.value)
    return "Your constraints account for every tonne, and leave the sites clear."


def _judge_waste(case: str, arising: Any, removed: Any, heap: Any) -> None:
    left = 0
    for tonnes in arising:
        left = max(left + tonnes - _LORRY, 0)
    if heap is None:
        if not left:
            raise Wrong(f"{case}, the lorry can clear the waste, but your model has no solution.")
    elif not np.allclose(heap, np.cumsum(arising - removed), atol=1e-6):
        raise Wrong(
            f"{case}, tonnes appear or vanish. Each period's heap should follow from the heap "
            "before, the waste that arises and the waste that is removed."
        )
    elif removed.max() > _LORRY + 1e-6:
        raise Wrong(f"{case}, your lorry takes {removed.max():g} tonnes in one period.")
    elif heap[-1] > 1e-6:
        raise Wrong(f"{case}, your model allows waste to be left after the last period.")


@check
def decoded_cost(cost: Any) -> str:
    # The drain has period 1, so the roof follows it. The stairs then find the crew taken.
    taken = {1, 2, 3, 4}
    roof = min(30 * (start == 1) + 10 * max(start + 3 - 4, 0) for start in (1, 2))
    stairs = min(30 * len(taken & {t, t + 1}) + 40 * max(t + 2 - 3, 0) for t in range(1, 7))
    if _number(cost) == roof + stairs:
        return "That is what the decoder's schedule costs."
    if cost == stairs:
        raise Wrong("That is one job's indicator. The schedule costs the sum of all three.")
    if cost == roof + 40 * (5 + 2 - 3):
        raise Wrong("You made the stairs wait for the crew. Would hiring one be cheaper?")
    raise Wrong("Place the jobs in the list's order, each at its cheapest start, and move none.")


@check
def wheel(chances: Any) -> str:
    costs = np.array([400, 500, 1000])
    try:
        given = np.array(chances, dtype=float).reshape(3)
    except (TypeError, ValueError):
        raise Wrong("Give three numbers, one for each list.") from None
    if not np.isclose(given.sum(), 1, atol=0.02):
        raise Wrong(f"Chances must add up to 1, and yours add up to {given.sum():.3g}.")
    if given[0] < given[2]:
        raise Wrong("Your wheel favours the dearest list. The fitness here is a cost.")
    if not np.allclose(given, 1 / costs / (1 / costs).sum(), atol=0.006):
        raise Wrong("A list that costs twice as much as another should have half its chance.")
    return "Those are the chances."


@check
def one_point(crossover: Callable[..., Any]) -> str:
    rng = np.random.default_rng(0)
    for length in (5, 5, 8, 8):
        for cut in range(1, length):
            first, second = (rng.permutation(length).tolist() for _ in range(2))
            parents = [*first], [*second]
            child = answered(crossover(*parents, cut))
            if not isinstance(child, list | tuple | np.ndarray):
                raise Wrong(f"Return the child as a list; yours is {child!r}.")
            child = np.asarray(child).tolist()
            case = f"From {first} and {second}, cut at {cut}, you make {child}"
            if parents != (first, second):
                raise Wrong("You change a parent, which may still be needed. Build a new list.")
            if sorted(child) != sorted(first):
                raise Wrong(f"{case}, which does not hold every job exactly once.")
            if child[:cut] != first[:cut]:
                raise Wrong(f"{case}, which does not begin as the first parent does.")
            if (np.diff([second.index(gene) for gene in child[cut:]]) < 0).any():
                raise Wrong(f"{case}, whose later jobs are not in the second parent's order.")
    return "Every child is valid, with its head from one parent and its order from the other."
