"""Checks for the exercises of `basics_1_networks`."""

from collections.abc import Callable
from itertools import product
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np

from pmcourse.feedback import Wrong, answered, check


def _kitchen_days(order: float = 6, pipes: float = 3) -> float:
    """The longer of the kitchen's two paths."""
    return max(2 + pipes + 2, order) + 4


def _number(answer: Any) -> float:
    if not isinstance(answer, Real):
        raise Wrong(f"The answer should be one number; yours is {answer!r}.")
    return float(answer)


@check
def faster_plumber(days: Any) -> str:
    days, before = _number(days), _kitchen_days()
    if days == before - _kitchen_days(pipes=1):
        return "That is the saving."
    if days == 2:
        raise Wrong("The path through the pipework is two days shorter. Is it still the longest?")
    if days == _kitchen_days(pipes=1):
        raise Wrong("That is the new makespan. The question asks how many days are saved.")
    raise Wrong("Add up both paths again with the new duration, and take the longer.")


@check
def three_deliveries(days: Any) -> str:
    days = _number(days)
    finishes = [_kitchen_days(order=max(times)) for times in product((3, 9), repeat=3)]
    if abs(days - np.mean(finishes)) < 0.03:
        return "That is the mean makespan."
    if days == _kitchen_days():
        raise Wrong("That is the makespan at the mean durations. Average the makespans instead.")
    if days == np.mean([_kitchen_days(order=3), _kitchen_days(order=9)]):
        raise Wrong("That holds for one delivery. With three, how likely is it that none is late?")
    raise Wrong("The makespan takes only two values. Find each, and weigh it by its probability.")


@check
def overlap(constraints: Callable[..., Any]) -> str:
    start = {job: cp.Variable() for job in ("strip", "order", "pipes", "paint", "fit")}
    for pipes, paint in ((3, 2), (1, 4), (5, 1)):
        duration = {"strip": 2, "order": 6, "pipes": pipes, "paint": paint, "fit": 4}
        rules = answered(constraints(start, duration))
        if not isinstance(rules, list) or not all(isinstance(r, cp.Constraint) for r in rules):
            raise Wrong("Return a list of cvxpy constraints, such as [start['fit'] >= 5].")
        for first, lead in product((2, 7), np.arange(-1, 7, 0.5)):
            for variable in start.values():
                variable.value = 0
            start["pipes"].value, start["paint"].value = first, first + lead
            allowed = all(rule.value() for rule in rules)
            case = (
                f"pipework from day {first} to {first + pipes} and "
                f"painting from day {first + lead:g} to {first + lead + paint:g}"
            )
            if allowed and lead < 1:
                raise Wrong(f"You allow {case}, where the painter starts too soon.")
            if allowed and lead + paint < pipes + 1:
                raise Wrong(f"You allow {case}, where the painter finishes too soon.")
            if not allowed and lead >= 1 and lead + paint >= pipes + 1:
                raise Wrong(f"You forbid {case}, which keeps both rules.")
    return "Your constraints allow just the schedules that keep both rules."
