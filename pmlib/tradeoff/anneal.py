"""Simulated annealing over the modes, for finish-to-start links without lags.

It only proposes plans. `Question.objective` prices them, and the tests hold them against the MILP.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from pmlib.arrays import Floats, Ints
from pmlib.tradeoff.question import ROUNDING, Question
from pmlib.tradeoff.variables import Clock

_HOT, _COLD = 1.5, 0.08  # as multiples of the typical step in price between two modes
_MOVES = 3000  # in one cooling, for each activity
_SHARE_OF_TIME = 0.7  # of what is left, that one cooling may take


class _Network(NamedTuple):
    """Side 0 is the project and side 1 its mirror image. Modes run from quick to cheap."""

    order: Ints  # side × position
    before: (
        Ints  # the predecessors of j are before[begins[side * n + j] : begins[side * n + j + 1]]
    )
    begins: Ints
    first: Ints  # the modes of j are first[j] to first[j + 1] - 1
    durations: Floats
    prices: Floats
    deadline: float
    day: float  # the weight of time


def cool(question: Question, start: Ints, rng: np.random.Generator, clock: Clock) -> Iterator[Ints]:
    """Cool once from the feasible plan `start`, and yield the best plan of each short spell."""
    problem, project, prices = question.problem, question.problem.project, _prices(question, start)
    rows = np.lexsort((prices, question.stretched, problem.activity))
    groups = np.split(prices[rows], problem.first_modes[1:])
    cheapest = [np.minimum.accumulate(np.append(np.inf, group[:-1])) for group in groups]
    rows = rows[prices[rows] < np.concatenate(cheapest)]  # a slower mode must be cheaper
    owners, lists = problem.activity[rows], [*project.predecessors, *project.successors]
    network = _Network(
        np.array([project.order, project.order[::-1]]),
        np.array([other for others in lists for other in others], dtype=np.int64),
        np.cumsum([0, *map(len, lists)]),
        np.searchsorted(owners, np.arange(len(problem) + 1)),
        question.stretched[rows],
        prices[rows],
        question.deadline * (1 + ROUNDING / 2),
        question.weights[1],
    )
    steps = -np.diff(network.prices)[np.diff(owners) == 0]
    quick_enough = network.durations <= question.stretched[start][owners]
    plan = network.first[:-1] + np.bincount(owners[quick_enough]) - 1
    spell, moves, progress = 200_000 // len(problem) + 1, 0, 0.0
    allowed, began = _SHARE_OF_TIME * (clock.left or math.inf), clock.elapsed
    while progress < 1 and len(steps):
        heat = np.median(steps) * _HOT * (_COLD / _HOT) ** progress
        plan, best = _wander(network, plan, spell, heat, rng)
        yield rows[best]
        moves += spell
        progress = max(moves / (_MOVES * len(problem)), (clock.elapsed - began) / allowed)


def _prices(question: Question, plan: Ints) -> Floats:
    """Prices that overstate the protection of any plan, up to a constant, but not of `plan`."""
    overruns, reserve = question.cost_overrun, np.zeros(len(question.prices))
    if question.gamma_cost:
        level = np.sort(overruns[plan])[-math.ceil(question.gamma_cost)]
        reserve = np.maximum(overruns - level, 0)
    elif question.radius:
        reserve = question.radius * overruns**2 / (2 * np.linalg.norm(overruns[plan]) or 1)
    return question.prices + question.weights[0] * reserve


@njit(cache=True, nogil=True)
def _wander(net: _Network, plan: Ints, moves: int, heat: float, rng: Any) -> tuple[Ints, Ints]:
    """Change one mode, let the others adapt, and accept by Metropolis's rule.

    Returns the last plan and the best.
    """
    reach, best, value, least = np.zeros((2, len(plan))), plan, np.inf, np.inf
    for move in range(moves):
        side, pinned = int(2 * rng.random()), int(len(plan) * rng.random())
        low, high = net.first[pinned], net.first[pinned + 1]
        if rng.random() < 0.5:  # a neighbouring mode
            low, high = max(plan[pinned] - 1, low), min(plan[pinned] + 2, high)
        mode = low + int((high - low) * rng.random()) if move else plan[pinned]
        if move and mode == plan[pinned]:
            continue
        trial, target = plan.copy(), np.inf
        for stage in range(3):
            price, makespan = _sweep(
                net, trial, reach, (side + stage) % 2, stage, pinned, target, rng
            )
            if stage == 0:
                trial[pinned], target = mode, net.deadline
                if net.day:  # keep the makespan, or now and then let it follow the change in part
                    change = net.durations[mode] - net.durations[plan[pinned]]
                    target = min(target, makespan + change * max(3 * rng.random() - 2, 0.0))
        tried = price + net.day * makespan
        if makespan <= net.deadline and tried <= value - heat * math.log(1 - rng.random()):
            plan, value = trial, tried
            if value < least:
                best, least = plan, value
    return plan, best


@njit(cache=True, nogil=True)
def _sweep(
    net: _Network,
    plan: Ints,
    reach: Floats,
    side: int,
    stage: int,
    pinned: int,
    target: float,
    rng: Any,
) -> tuple[float, float]:
    """One pass of the critical path method from `side`. Returns the plan's price and makespan.

    Stage 0 only fills `reach`, the longest path up to each activity. In stage 1, an activity that
    would make the project miss the `target` speeds up, or now and then leaves that to the next.
    Stage 2 repairs what is left, and slows down the activities that have time to spare.
    """
    price, makespan, offset = 0.0, 0.0, side * len(plan)
    for place in range(len(plan)):
        j, start = net.order[side, place], 0.0
        for link in range(net.begins[offset + j], net.begins[offset + j + 1]):
            i = net.before[link]
            start = max(start, reach[side, i] + net.durations[plan[i]])
        reach[side, j], room, mode = start, target - start - reach[1 - side, j], plan[j]
        if j != pinned and net.durations[mode] > room and (stage == 2 or rng.random() < 0.8):
            while mode > net.first[j] and net.durations[mode] > room:
                mode -= 1
        elif j != pinned and stage == 2:
            while mode + 1 < net.first[j + 1] and net.durations[mode + 1] <= room:
                mode += 1
        plan[j], price = mode, price + net.prices[mode]
        makespan = max(makespan, start + net.durations[mode])
    return price, makespan
