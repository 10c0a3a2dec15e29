"""A steady-state genetic algorithm on activity lists, with forward-backward justification."""

import math
import time
from typing import NamedTuple

import numpy as np

from pmlib.genetic.kernels import inner_kernel, kernel, move, two_point
from pmlib.multiproject.makespan_grid import Grid
from pmlib.multiproject.makespan_pass import (
    MOST_ATTEMPTS,
    Scratch,
    make_scratch,
    put_predecessors_first,
    schedule,
    sort_by,
)
from pmlib.records import Floats, Ints

T = dict(size=1.0, last=8, radius=1.0, moves=2.0, passes=2, lo=0.2, hi=0.6, tour=0, power=1.0)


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
    """The best starts, and (passes, makespan) at each improvement and at the end.

    The population shrinks as the budget is spent, and so does the distance that its members
    keep from each other: the search is broad at first and deep at the end.
    """
    began, count, rng = time.perf_counter(), len(grid.duration), np.random.default_rng(seed)
    largest = int(np.clip(T["size"] * 5 * math.sqrt(schedules / count), 2, 1000))
    smallest = min(largest, T["last"])
    shapes = (largest + 1, 2, count), (largest + 1, 2, count), largest + 1, count, 3
    pool, scratch = Pool(*(np.zeros(shape, np.int64) for shape in shapes)), make_scratch(grid)
    pool.tally[1] = np.iinfo(np.int64).max
    pool.lists[:largest] = _founders(grid, largest, rng)
    history: list[tuple[int, int]] = []
    batch, progress = max(1, min(schedules // 100, 50_000 // count)), 0.0
    while progress < 1 and pool.tally[1] > bound:
        size = round(largest + (smallest - largest) * progress)
        radius = T["radius"] * grid.duration.sum() * (1 - progress) ** T["power"]
        stop = min(int(pool.tally[0]) + batch, schedules)
        breed(
            grid,
            pool,
            scratch,
            rng.random((batch, 32)),
            size,
            radius,
            bound,
            stop,
            schedules,
            np.array([T["moves"], T["passes"], T["lo"], T["hi"], T["tour"]], float),
        )
        passes, makespan, _ = pool.tally.tolist()
        if not history or makespan < history[-1][1]:
            history.append((passes, makespan))
        elapsed = (time.perf_counter() - began) / max(seconds, 1e-9)
        progress = max(passes / schedules, elapsed)
    return pool.best, list(dict.fromkeys([*history, (passes, makespan)]))


def _founders(grid: Grid, size: int, rng: np.random.Generator) -> Ints:
    """Lists by latest finish, each more blurred than the one before."""
    blur = np.linspace(0, (grid.head + grid.duration).max(), size)[:, None, None]
    keys = blur * rng.random((size, *grid.head.shape)) - grid.head[::-1]
    return np.argsort(keys, kind="stable")


@kernel
def breed(
    grid: Grid,
    pool: Pool,
    scratch: Scratch,
    draws: Floats,
    size: int,
    radius: float,
    bound: int,
    stop: int,
    budget: int,
    t: Floats,
) -> None:
    """Add founders until there are `size` members, then children, until `stop` passes are made."""
    lists, tally, count = pool.lists, pool.tally, len(grid.duration)
    while tally[2] > size:
        tally[2] -= 1
        _copy(pool, tally[2], _worst(pool.makespan, tally[2] + 1))
    while tally[0] < stop and tally[1] > bound:
        luck = draws[stop - tally[0] - 1]
        side = tally[2] % 2 if tally[2] < size else int(2 * luck[0])
        order = lists[-1, side]
        if tally[2] < size:
            _copy(pool, tally[2], len(lists) - 1)
            put_predecessors_first(grid, side, order, scratch.keys)
        else:
            mother, father, rival = int(size * luck[1]), int(size * luck[2]), int(size * luck[3])
            if t[4] and pool.makespan[rival] < pool.makespan[father]:
                father = rival
            length = int(count * (t[2] + (t[3] - t[2]) * luck[4]))
            low = int((count - length) * luck[5])
            parents = lists[mother, side], lists[father, side]
            two_point(parents[0], parents[1], low, low + length, order, scratch.keys)
            for k in range(int((2 * t[0] + 1) * luck[6])):
                _mutate(grid, side, order, scratch.keys, luck[7 + 2 * k], luck[8 + 2 * k])
        _justify(grid, side, pool, scratch, budget, int(t[1]))
        if tally[2] < size:
            _copy(pool, len(lists) - 1, tally[2])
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


@inner_kernel
def _justify(grid: Grid, side: int, pool: Pool, scratch: Scratch, budget: int, least: int) -> None:
    """Schedule the child, then push all its work to the other end and back while that helps."""
    lists, dates, tally, count = pool.lists[-1], pool.dates[-1], pool.tally, len(grid.duration)
    shortest, turns = 0, 0
    while tally[0] < budget:
        attempts = min(MOST_ATTEMPTS, budget - tally[0])
        makespan, passes = schedule(grid, side, lists[side], scratch, attempts)
        tally[0] += passes
        for j in range(count):
            dates[side, j] = scratch.starts[j]
            scratch.keys[j] = makespan - scratch.starts[j] - grid.duration[j]
            lists[1 - side, j] = lists[side, count - 1 - j]
        sort_by(scratch.keys, lists[1 - side])
        # A backward schedule counts once a forward pass has pulled its work to the start.
        if side == 0 and makespan < tally[1]:
            tally[1] = makespan
            for j in range(count):
                pool.best[j] = scratch.starts[j]
        turns += 1
        pool.makespan[-1] = makespan
        if least == 3:
            done = turns >= 2 and makespan >= shortest
        elif least == 4:
            done = turns >= 2 and (
                makespan >= shortest
                or makespan > pool.makespan[_worst(pool.makespan, tally[2])] + 1
            )
        else:
            done = turns >= 2
        if done and (makespan >= tally[1] or turns > 8):
            break
        shortest, side = makespan, 1 - side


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
