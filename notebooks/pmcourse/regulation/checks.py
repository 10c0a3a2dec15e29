"""The checks of the exercises. Each finds the right answer by a route of its own."""

import itertools
from collections.abc import Callable
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np

import pmlib
from pmcourse.feedback import Wrong, answered, check
from pmlib import regulation


def _number(answer: Any) -> float:
    if not isinstance(answer, Real) or not np.isfinite(float(answer)):
        raise Wrong(f"Give one number; this is {answer!r}.")
    return float(answer)


def _example(name: str) -> regulation.Problem:
    return regulation.Problem.read(pmlib.example(name))


@check
def tonnes_left(answer: Any) -> str:
    """The garage at 300 dollars a day, by trying every plan in whole tonnes."""

    def cost(plan: tuple[int, ...]) -> float:
        walls, drains, left = plan
        days = max(8 + walls / 2, 5 + drains / 2) + left / 10
        return 20 * (walls + drains) + 60 * left + 300 * days

    best = min((p for p in itertools.product(range(11), repeat=3) if sum(p) == 10), key=cost)
    tonnes = _number(answer)
    if abs(tonnes - best[2]) < 0.01:
        return f"The contractor clears {best[2]} tonnes."
    if tonnes < best[2]:
        raise Wrong(
            "That leaves some sorting that delays the garage. Price a tonne sorted on both "
            "branches at once at the new cost of a day, and a tonne left for the contractor."
        )
    raise Wrong("That is too many. Sorting within the drains' float still costs no time at all.")


@check
def break_even(answer: Any) -> str:
    """Asks the full model where the wood goes, just below and just above the answer."""
    price, site = _number(answer), _example("construction")

    def wood_waits(day_cost: float) -> bool:
        dearer = site.replace_company("building", time_cost=max(day_cost, 0))
        return bool(regulation.respond(dearer, 1).plans[0].delayed[0] > 1)

    if wood_waits(price - 1):
        raise Wrong(
            "The wood has moved before a day costs that much. Does clearing wood at the end "
            "really delay the building, while the packaging is being cleared beside it?"
        )
    if not wood_waits(price + 1):
        raise Wrong(
            "At that cost the wood is still treated on site. Set the on-site fee plus the cost "
            "of its delay equal to what a kilogram costs at the end."
        )
    return "Below that cost the wood is treated on site, and above it the wood waits."


@check
def own_share(rule: Callable[..., Any]) -> str:
    """Tries the student's constraints on plans that the council would accept or refuse."""

    def allows(x: list[float], y: list[float]) -> bool:
        rows = answered(rule(cp.Constant(np.array(x, float)), cp.Constant(np.array(y, float))))
        rows = rows if isinstance(rows, list | tuple) else [rows]
        if not all(isinstance(row, cp.Constraint) for row in rows):
            raise Wrong("Return a list of constraints on x and y, such as [x >= 0].")
        return all(row.value() for row in rows)

    trials: list[tuple[list[float], list[float], bool, str]] = [
        ([4, 4, 0], [0, 0, 0], True, "sorts exactly 40% of each task's own waste"),
        ([0, 4, 0], [4, 0, 0], True, "leaves the walls' 4 tonnes for the contractor"),
        ([2, 0, 0], [2, 4, 0], True, "diverts 40% of each task's waste in a mixture of ways"),
        ([10, 10, 0], [0, 0, 0], True, "diverts more than it must"),
        ([0, 10, 0], [0, 0, 0], False, "diverts none of the walls' waste"),
        ([5, 0, 0], [5, 0, 0], False, "diverts none of the drains' waste"),
        ([2, 8, 0], [1.9, 0, 0], False, "diverts only 3.9 of the walls' 10 tonnes"),
        ([8, 2, 0], [0, 1.9, 0], False, "diverts only 3.9 of the drains' 10 tonnes"),
    ]
    for x, y, lawful, what in trials:
        if allows(x, y) != lawful:
            verb = "forbids" if lawful else "allows"
            raise Wrong(f"Your constraint {verb} the plan x = {x}, y = {y}, which {what}.")
    return "Your constraint accepts the lawful plans that were tried, and refuses the others."


@check
def capped_target(answer: Any) -> str:
    target = _number(answer)
    welfare = regulation.sweep(_example("regulation_example1"), step=0.001)["welfare"].loc[:0.45]
    if not 0 <= target <= 0.45:
        raise Wrong("The target is a share between 0 and the limit of 0.45.")
    if abs(target - welfare.idxmax()) > 0.015:
        raise Wrong(
            f"That gives a welfare of {np.interp(target, welfare.index, welfare):.2f}, and another "
            "allowed target gives more. Look at the close-up of the peaks, to the left of 0.45."
        )
    return "The best allowed target is the top of the earlier peak, well short of the limit."


@check
def safe_target(answer: Any) -> str:
    target = _number(answer)
    if not 0.02 <= target <= 0.98:
        raise Wrong("Give the target to announce, as a share between 0.02 and 0.98.")
    welfare = regulation.sweep(_example("regulation_example1"), step=0.001)["welfare"]

    def worst(announced: float) -> float:
        return np.interp(announced + np.linspace(-0.02, 0.02, 41), welfare.index, welfare).min()

    if worst(target) < max(map(worst, np.linspace(0.02, 0.98, 961))) - 0.03:
        raise Wrong(
            f"If you announce {target:.3f}, welfare may fall to {worst(target):.2f}. Another "
            "announcement has a better worst case: look 0.02 to both sides of each one."
        )
    return f"Whatever slips, welfare is at least {worst(target):.2f}."


@check
def sorting_pairs(pairs: Callable[..., Any]) -> str:
    """On a grid, the plans that the pairs admit must be the cheapest ones for their tonnage."""
    amounts, prices = np.arange(7) / 4, np.arange(9) / 2
    x, y, z, price, premium = np.meshgrid(*[amounts] * 3, prices, prices, indexing="ij")
    holds = np.ones(x.shape, dtype=bool)
    for pair in answered(pairs(x, y, z, price, premium)):
        if not isinstance(answered(pair), tuple | list) or len(pair) != 2:
            raise Wrong("Each entry must be a pair of two quantities, such as (y, 2 - price).")
        first, second = map(np.asarray, pair)
        if first.dtype == bool or second.dtype == bool:
            raise Wrong("A pair holds two quantities, without >= or ==: both signs are implied.")
        holds &= (np.minimum(first, second) >= -1e-9) & (abs(first * second) <= 1e-9)

    admitted = np.asarray(holds.any(axis=(3, 4)))
    x, y, z = (amount[..., 0, 0] for amount in (x, y, z))
    cost, tonnes = np.where(x <= 1, x + 2 * y + z**2, np.inf), x + y + z
    for place in sorted(np.ndindex(x.shape), key=tonnes.__getitem__):
        plan = f"x = {x[place]:g}, y = {y[place]:g}, z = {z[place]:g}"
        cheapest = cost[place] <= cost[tonnes == tonnes[place]].min() and tonnes[place] <= 3.5
        if admitted[place] and x[place] > 1:
            raise Wrong(f"Your pairs admit {plan}, but the crew can sort only one tonne.")
        if admitted[place] and not cheapest and tonnes[place] <= 3.5:
            raise Wrong(
                f"Your pairs admit {plan}, though the builder could divert as much for less. "
                "A premium may be positive only while the crew's limit is reached."
            )
        if cheapest and not admitted[place]:
            raise Wrong(
                f"The cheapest way to divert {tonnes[place]:g} t is {plan}, but no price and "
                "premium satisfy your pairs there. Look again at the last two pairs."
            )
    return "Your pairs admit the builder's cheapest plans and no others."


@check
def gain_without_preference(answer: Any) -> str:
    """With λ' = 0 the best reply and the best plan of each builder, found on a grid."""
    tonnes = np.linspace(0, 10, 201)
    diverted, z = tonnes[:, None], np.minimum(tonnes, tonnes[:, None])
    costs = [tau * z**2 + 4 * (diverted - z) for tau in (1, 0.5)]
    planned = np.sum([(3 * diverted - cost).max(axis=1) for cost in costs], axis=0).max()
    replied = np.sum([3 * tonnes - cost.min(axis=1) for cost in costs], axis=0).max()
    if abs(_number(answer) - (planned - replied)) > 0.01:
        raise Wrong(
            "At a given target, which part of welfare still depends on the builder's plan? "
            "Does the builder want anything different from the regulator about that part?"
        )
    return "Coordination adds nothing when the builders' aim is already society's."


@check
def clarke_charge(answer: Any) -> str:
    """What Birch's presence costs society at Ash's site, on a grid of Ash's plans."""
    charge, z = _number(answer), np.linspace(0, 10, 201)
    alone = (7 * z - z**2).max()  # the contractor costs more than diversion gains
    together = (3 * 6 + 4 * z - z**2 - 4 * (6 - z))[z <= 6].max()
    if abs(charge - (alone - together)) < 0.01:
        return f"Welfare at Ash's site falls from {alone:g} to {together:g} because of Birch."
    if abs(charge - (42 - alone + together)) < 0.01:
        raise Wrong("That is Birch's whole bonus. The charge is the part that is taken off.")
    if abs(charge + alone - together) < 0.01:
        raise Wrong("The sign is wrong: Ash's site cannot do better than at its own best target.")
    raise Wrong(
        "Compare the welfare of Ash's site in two coordinated solutions: with Ash alone, and with "
        "both builders. The target is chosen afresh in each."
    )


@check
def payment_rule(payment: Callable[..., Any]) -> str:
    """Builders with other costs than Ash's and Birch's must choose society's best plan too."""
    z, y = np.meshgrid(*[np.arange(41) / 4] * 2)
    paid = answered(payment(z, y))
    for tau, fee in ((1, 4), (0.5, 4), (2, 4), (1, 2), (2, 1)):
        cost = np.where(z + y <= 10, tau * z**2 + fee * y, np.inf)
        own, best = (paid - cost).argmax(), (3 * (z + y) + 4 * z - cost).argmax()
        if own != best:
            raise Wrong(
                f"A builder with τ = {tau:g} and a contractor's fee of {fee:g} would choose "
                f"z = {z.flat[own]:g} and y = {y.flat[own]:g}, where society wants "
                f"z = {z.flat[best]:g} and y = {y.flat[best]:g}. What does a tonne bring others?"
            )
    return "Every builder that was tried chooses the plan that is best for society."
