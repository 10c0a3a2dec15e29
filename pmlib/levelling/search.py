"""A steady-state genetic algorithm on activity lists, with forward-backward justification.

It breeds with the operators of `pmlib.genetic`. The loop is compiled too, and is not `evolve`,
because a schedule takes less time than a call from Python.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.genetic.kernels import inlined, inner_kernel, kernel, move, two_point
from pmlib.levelling.grid import Grid
from pmlib.levelling.serial import (
    MOST_ATTEMPTS,
    Scratch,
    make_scratch,
    put_predecessors_first,
    schedule,
    sort_by,
)

_LAST_SIZE = 8
_RADIUS = 3.0  # at first, members' dates differ by this many mean durations an activity
_SHARE = 0.3, 0.9  # the range of the father's part in a child
_MOST_MOVES = 6
_MOST_TURNS = 8


class Pool(NamedTuple):
    """A row a member. The last row is the child in the making."""

    lists: Ints  # members × directions × activities
    dates: Ints  # the starts of the last pass in each direction
    makespan: Ints
    best: Ints  # the starts of the shortest schedule so far
    tally: Ints  # the passes made, the best makespan and the number of members


def search(
    grid: Grid, bound: int, schedules: int, seed: int, seconds: float
) -> tuple[Ints, list[tuple[int, int]]]:
    """The best starts, and (passes, makespan) after each batch that improved them and at the end.

    The population shrinks as the budget is spent, and so does the distance that its members
    keep from each other: the search is broad at first and deep at the end.
    """
    count, rng = len(grid.duration), np.random.default_rng(seed)
    largest = int(np.clip(5 * math.sqrt(schedules / count), 2, 500))
    smallest = min(largest, _LAST_SIZE)
    shapes = (largest + 1, 2, count), (largest + 1, 2, count), largest + 1, count, 3
    pool, scratch = Pool(*(np.zeros(shape, np.int64) for shape in shapes)), make_scratch(grid)
    pool.tally[1] = np.iinfo(np.int64).max
    pool.lists[:largest] = _founders(grid, largest, rng)
    batch = max(1, min(schedules // 100, 50_000 // count))
    draws = np.empty((batch, 7 + 2 * _MOST_MOVES))
    _breed(grid, pool, scratch, draws, largest, 0.0, bound, 0, 0)  # compiles, off the clock

    history: list[tuple[int, int]] = []
    began, progress = time.perf_counter(), 0.0
    while progress < 1 and pool.tally[1] > bound:
        size = round(largest + (smallest - largest) * progress)
        radius = _RADIUS * grid.duration.sum() * (1 - progress)
        stop = min(int(pool.tally[0]) + batch, schedules)
        _breed(grid, pool, scratch, rng.random(out=draws), size, radius, bound, stop, schedules)
        passes, makespan, _ = pool.tally.tolist()
        if not history or makespan < history[-1][1]:
            history.append((passes, makespan))
        progress = max(passes / schedules, (time.perf_counter() - began) / max(seconds, 1e-12))
    return pool.best, list(dict.fromkeys([*history, (passes, makespan)]))


def _founders(grid: Grid, size: int, rng: np.random.Generator) -> Ints:
    """Lists by latest finish, each more blurred than the one before."""
    blur = np.linspace(0, (grid.head + grid.duration).max(), size)[:, None, None]
    keys = blur * rng.random((size, *grid.head.shape)) - grid.head[::-1]
    return np.argsort(keys, kind="stable")


@kernel
def _breed(
    grid: Grid,
    pool: Pool,
    scratch: Scratch,
    draws: Floats,
    size: int,
    radius: float,
    bound: int,
    stop: int,
    budget: int,
) -> None:
    """Add founders until there are `size` members, then children, until `stop` passes are made."""
    lists, tally, count, child = pool.lists, pool.tally, len(grid.duration), len(pool.lists) - 1
    while tally[2] > size:
        tally[2] -= 1
        _copy(pool, tally[2], _worst(pool.makespan, tally[2] + 1))
    while tally[0] < stop and tally[1] > bound:
        luck, founding = draws[stop - tally[0] - 1], tally[2] < size
        side = tally[2] % 2 if founding else int(2 * luck[0])
        order = lists[child, side]
        if founding:
            _copy(pool, tally[2], child)
            put_predecessors_first(grid, side, order, scratch.keys)
        else:
            mother, father, rival = int(size * luck[1]), int(size * luck[2]), int(size * luck[3])
            if pool.makespan[rival] < pool.makespan[father]:
                father = rival
            length = int(count * (_SHARE[0] + (_SHARE[1] - _SHARE[0]) * luck[4]))
            low = int((count - length) * luck[5])
            first, second = lists[mother, side], lists[father, side]
            two_point(first, second, low, low + length, order, scratch.keys)
            for k in range(int((_MOST_MOVES + 1) * luck[6])):
                _mutate(grid, side, order, scratch.keys, luck[7 + 2 * k], luck[8 + 2 * k])
        _justify(grid, side, pool, scratch, bound, budget)
        if founding:
            _copy(pool, child, tally[2])
            tally[2] += 1
        else:
            _admit(pool, size, radius)


@inner_kernel
def _mutate(grid: Grid, side: int, order: Ints, places: Ints, which: float, where: float) -> None:
    """Insert one activity anywhere between its predecessors and its successors."""
    for place in range(len(order)):
        places[order[place]] = place
    source = int(len(order) * which)
    j, low, high = order[source], 0, len(order) - 1
    for k in range(grid.first[side, j], grid.first[side, j + 1]):
        if grid.gap[side, k] >= 0:
            low = max(low, places[grid.before[side, k]] + 1)
    for k in range(grid.first[1 - side, j], grid.first[1 - side, j + 1]):
        successor = grid.before[1 - side, k]
        if grid.gap[1 - side, k] + grid.duration[j] >= grid.duration[successor]:
            high = min(high, places[successor] - 1)
    if low <= high:
        move(order, source, low + int((high - low + 1) * where))


@inlined
def _justify(grid: Grid, side: int, pool: Pool, scratch: Scratch, bound: int, budget: int) -> None:
    """Schedule the child, then push all its work to the other end, which closes gaps."""
    lists, dates, tally, count = pool.lists[-1], pool.dates[-1], pool.tally, len(grid.duration)
    for turn in range(_MOST_TURNS):
        attempts = min(MOST_ATTEMPTS, budget - tally[0])
        makespan, passes = schedule(grid, side, lists[side], scratch, attempts)
        pool.makespan[-1] = makespan
        tally[0] += passes
        # Only a forward pass sets a record, so that the answer starts nothing later than it must.
        record = side == 0 and makespan < tally[1]
        for j in range(count):
            dates[side, j] = scratch.starts[j]
            scratch.keys[j] = makespan - scratch.starts[j] - grid.duration[j]
            lists[1 - side, j] = lists[side, count - 1 - j]
            if record:
                pool.best[j] = scratch.starts[j]
        sort_by(scratch.keys, lists[1 - side])
        if record:
            tally[1] = makespan
        if (turn and makespan >= tally[1]) or tally[1] <= bound or tally[0] == budget:
            break
        side = 1 - side


@inner_kernel
def _admit(pool: Pool, size: int, radius: float) -> None:
    """The child competes with the nearest member within `radius`, or else with the worst."""
    dates, child = pool.dates, len(pool.dates) - 1
    rival = _worst(pool.makespan, size)
    if pool.makespan[child] > pool.makespan[rival]:
        return
    for member in range(size):
        distance = 0.0
        for k in range(dates.shape[2]):
            distance += abs(dates[member, 0, k] - dates[child, 0, k])
            distance += abs(dates[member, 1, k] - dates[child, 1, k])
            if distance > radius:
                break
        if distance <= radius:
            if pool.makespan[member] < pool.makespan[child]:
                return
            rival, radius = member, distance
    _copy(pool, child, rival)


@inner_kernel
def _worst(makespans: Ints, size: int) -> int:
    worst = 0
    for member in range(size):
        if makespans[member] > makespans[worst]:
            worst = member
    return worst


@inner_kernel
def _copy(pool: Pool, source: int, target: int) -> None:
    pool.makespan[target] = pool.makespan[source]
    for side in range(2):
        for j in range(pool.lists.shape[2]):
            pool.lists[target, side, j] = pool.lists[source, side, j]
            pool.dates[target, side, j] = pool.dates[source, side, j]
