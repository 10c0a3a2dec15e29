"""The checks of the crashing lessons' exercises."""

import itertools
from collections.abc import Callable
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import stats

import pmlib
from pmcourse.feedback import Unanswered, Wrong, answered, check
from pmlib import crashing


def _deliveries() -> crashing.Problem:
    return crashing.Problem.read(pmlib.example("deliveries.csv"), deadline=14, penalty=5, budget=5)


def _number(value: Any, what: str) -> float:
    """A plain number, from a number or from a cvxpy expression that has a value."""
    value = answered(value)
    value = value.value if isinstance(value, cp.Expression) else value
    if np.size(value) != 1 or not isinstance(np.ravel(value)[0].item(), Real):
        raise Wrong(f"{what} should be one number.")
    return float(np.ravel(value)[0])


@check
def budgets(for_half: float, for_four_fifths: float) -> str:
    """Lesson 1: the least budgets for the levels 0.5 and 0.8."""
    half, most = (crashing.least_budget(_deliveries(), level=level) for level in (0.5, 0.8))
    if abs(_number(for_half, "A budget") - half) > 0.05:
        raise Wrong(
            "The first budget is off. Under the worst distribution the rule costs 12 a quarter of "
            "the time, and otherwise nothing. What is the mean of the dearest half?"
        )
    if (second := _number(for_four_fifths, "A budget")) > most + 0.05:
        raise Wrong("The second budget is more than enough. What is the most that a run can cost?")
    if second < most - 0.05:
        raise Wrong("The second budget is too small. Which costs make up the dearest fifth?")
    return "Both budgets are the least that buy their level."


@check
def counterpart(highest: Callable[..., Any]) -> str:
    """Lesson 1: the largest value of a linear function on a box, against a list of its corners."""
    below, above = np.array([-1.0, -2.0, -0.5]), np.array([3.0, 1.0, 4.0])
    corners = np.array(list(itertools.product(*zip(below, above, strict=True))))
    hints = {
        (0, 0, 0): "With no slopes the function is its constant. Have you left that out?",
        (1, 2, 0.5): "Rising slopes are wrong. Each activity adds its own worst term to the sum.",
        (-1, -2, -0.5): "Falling slopes are wrong. Which end of the range is worst for them?",
        (1, -2, 0.5): "Mixed slopes are wrong. Each activity picks its own end of the range.",
    }
    for values, hint in hints.items():
        slopes = cp.Variable(3, value=np.array(values, dtype=float))
        try:
            result = answered(highest(2.0, slopes, below, above))
        except Unanswered:
            raise
        except Exception as error:  # cvxpy raises plain exceptions
            raise Wrong(
                f"It fails when the slopes are cvxpy variables ({error}). "
                "Use cp.multiply, cp.maximum and cp.sum."
            ) from None
        if not np.isclose(_number(result, "The result"), 2 + (corners @ values).max()):
            raise Wrong(hint)
    return "It equals the highest corner, without listing the corners."


@check
def shared_crew(constraints: Callable[..., Any]) -> str:
    """Lesson 1: at most 9 days are crashed in all, in variables that are multiplied by α."""

    def allows(days: list[list[float]], scale: float) -> bool:
        amounts = scale * np.array([[0, 0, 0, *corner, 0] for corner in days]).T
        y = [cp.Variable(len(days), value=row) for row in amounts]
        rows = answered(constraints(y, cp.Variable(value=scale)))
        rows = rows if isinstance(rows, list | tuple) else [rows]
        if not all(isinstance(row, cp.Constraint) for row in rows):
            raise Wrong("Return a list of cvxpy constraints, such as [a <= b].")
        return all(row.value() for row in rows)

    if not allows([[3, 3, 3]], 1) or not allows([[4, 4, 1]], 1):
        raise Wrong("It forbids a plan that crashes exactly 9 days in all.")
    if allows([[3.1, 3.1, 3.1]], 1):
        raise Wrong("It allows more than 9 days in all. The limit is on the sum over activities.")
    if not allows([[3, 3, 3], [4, 4, 1]], 1) or allows([[0, 0, 0], [4, 4, 4]], 1):
        raise Wrong("The limit holds at each corner by itself. Sum over activities, not corners.")
    if allows([[4, 4, 4]], 0.1) or not allows([[3, 3, 3]], 2):
        raise Wrong("It is right only when α = 1. Remember what y stands for in this model.")
    return "The limit holds at every corner, whatever α is."


@check
def interval(days: float) -> str:
    """Lesson 2: the longest time between reports that keeps the budget four times in five."""
    if _number(days, "The interval") not in (4, 10, 13):
        raise Wrong("Choose 4, 10 or 13.")
    site = _deliveries()
    plan, draws = crashing.solve(site, method="pert"), crashing.sample(site, 100, seed=1)
    enough = [p for p in (4, 10, 13) if crashing.evaluate(plan, draws, period=p).success >= 0.8]
    if days not in enough:
        raise Wrong("That report comes too late. What is left to crash on that day?")
    if days < max(enough):
        raise Wrong("That works, but so does a longer one. When do the installations end?")
    return "That is the longest interval that works in the simulation."


@check
def total_spread(answer: float) -> str:
    """Lesson 2: the standard deviation of the sum of three correlated deliveries."""
    covariance = np.full((3, 3), 0.8 * 0.5**2) + 0.2 * 0.5**2 * np.eye(3)
    value, variance = _number(answer, "The standard deviation"), covariance.sum()
    slips = {
        variance: "That is the variance. Take its square root.",
        covariance.trace() ** 0.5: "That holds for independent deliveries. Add the covariances.",
        np.triu(covariance).sum() ** 0.5: "Each pair's covariance appears twice in a'Σa.",
        1.5: "Standard deviations add up only when the correlation is 1.",
    }
    for wrong, hint in slips.items():
        if abs(value - wrong) < 0.01:
            raise Wrong(hint)
    if abs(value - variance**0.5) > 0.01:
        raise Wrong("Write out Σ for the three deliveries, and work out a'Σa for a = (1, 1, 1).")
    return "That is the standard deviation of the total."


@check
def learning_update(remaining: Callable[..., Any]) -> str:
    """Lesson 2: the time left if an activity keeps its pace, against the duration behind it."""
    mean = 7.0
    for duration, elapsed in ((7.0, 2.0), (10.0, 4.0), (6.0, 4.5)):
        done = elapsed / duration
        value = _number(remaining(done, elapsed, mean), "The time left")
        if np.isclose(value, duration):
            raise Wrong("That is the whole duration. Part of it has passed already.")
        if not np.isclose(value, duration - elapsed):
            if np.isclose(value, (1 - done) * mean) or np.isclose(value, mean - elapsed):
                raise Wrong("That still trusts the original mean. Use the pace seen so far.")
            raise Wrong(
                "Find the days that a whole activity takes at this pace, then what is left."
            )
    try:
        at_the_start = _number(remaining(0.0, 0.0, mean), "The time left")
    except ZeroDivisionError:
        at_the_start = np.nan
    if not np.isclose(at_the_start, mean):
        raise Wrong("An activity that has not begun shows no pace. What is expected of it?")
    return "It keeps the pace seen so far, and falls back on the mean before the start."


@check
def last_floor(threshold: float) -> str:
    """Lesson 4: the last floor's threshold, from the beta distribution that is simulated."""
    day, duration = _number(threshold, "The threshold"), stats.beta(1.5, 4.5, loc=4, scale=4)
    slips = {
        duration.ppf(0.8): "That is a duration. The threshold is a day, counted from the start.",
        60 - duration.mean(): "That leaves room for the mean only, so we are late too often.",
        60 - duration.ppf(0.2): "That is late four times in five. Use the other tail.",
        60 - 8: "That is never late, but the last of that overtime costs more than it saves.",
    }
    for wrong, hint in slips.items():
        if abs(day - wrong) < 0.1:
            raise Wrong(hint)
    if abs(day - (60 - duration.ppf(0.8))) > 0.08:
        raise Wrong("At the threshold, the penalty times the chance of being late equals the cost.")
    return "From that day on, overtime on the last floor saves more than it costs."


@check
def whole_day(rule: Callable[..., Any]) -> str:
    """Lesson 4: the threshold rule, rounded to a whole day."""
    for threshold in (40.0, 12.3):
        delay = np.array([-3, -0.7, 0.2, 0.45, 0.55, 0.9, 1.7, 6])
        try:
            crash = np.asarray(answered(rule(threshold + delay, threshold)), dtype=float)
        except ValueError:
            raise Wrong("`start` is an array, so `if` will not work. Try np.where.") from None
        if crash.shape != delay.shape:
            raise Wrong("Return an array with an amount for each run.")
        if not np.isin(crash, (0, 1)).all():
            raise Wrong("Some amount is neither 0 nor 1. Mind the early and the very late starts.")
        if crash[delay < 0.5].any():
            raise Wrong("It buys a day where the threshold rule would buy less than half of one.")
        if not crash[delay > 0.5].all():
            raise Wrong("It buys nothing where the threshold rule would buy over half a day.")
    return "It rounds the threshold rule to whole days."


@check
def runs_needed(runs: int) -> str:
    """Lesson 4: the runs that measure 80% to within a point, by the binomial distribution."""
    count = max(round(_number(runs, "The number of runs")), 1)
    low, high = stats.binom.interval(0.95, count, 0.8)
    if (width := 100 * (high - low) / 2 / count) > 1.04:
        raise Wrong(
            f"That gives about ±{width:.1f} points. One point is 0.01, and R is under a root."
        )
    if width < 0.96:
        raise Wrong(f"That gives about ±{width:.2f} points, so fewer would do. Use q = 0.8.")
    return "That many runs give an interval of about one point each way."
