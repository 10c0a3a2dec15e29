"""One pass of the serial scheme: each activity of a list in turn starts as early as it can.

`place` is the plain scheme, and `place_packed` is a fast form that is tested against it.
numba keeps these kernels in the cache of search.py. Touch that file after a change here.
"""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Ints
from pmlib.genetic.kernels import index, inlined, inner_kernel
from pmlib.levelling.grid import Grid

MOST_ATTEMPTS = 4
_UNPLACED = -(2**61)
_NEVER = 2**62


class Scratch(NamedTuple):
    """Working arrays, made once for a search."""

    starts: Ints  # of the last pass, in its own direction
    floor: Ints
    keys: Ints
    words: Ints  # the packed resources that are free in each step
    dates: Ints  # when the free amounts change
    free: Ints  # from each of those dates on


def make_scratch(grid: Grid) -> Scratch:
    count, resources = grid.demand.shape
    shapes = count, count, count, grid.horizon + 1 if grid.guards else 0, 2 * count + 2
    arrays = [np.zeros(shape, dtype=np.int64) for shape in (*shapes, (shapes[-1], resources))]
    arrays[3][:] = grid.packed_capacity
    return Scratch(*arrays)


@inner_kernel
def place_packed(grid: Grid, side: int, order: Ints, scratch: Scratch) -> None:
    """One subtraction tests all resources: one that runs short borrows its guard bit."""
    first, before, gap, head = grid.first[side], grid.before[side], grid.gap[side], grid.head[side]
    starts, words, guards, end = scratch.starts, scratch.words, grid.guards, 0
    for activity in order:
        j = index(activity)
        start = head[j]
        for k in range(first[j], first[index(activity + 1)]):
            start = max(start, starts[index(before[index(k)])] + gap[index(k)])
        need, length = grid.packed_demand[j], grid.duration[j]
        # Count the steps in a row that have room, without a branch that could be mispredicted.
        time, run = start, 0
        while run < length:
            run = (run + 1) * ((words[index(time)] - need) & guards == guards)
            time += 1
        starts[j], end = time - length, max(end, time)
        while run:
            words[index(time - run)] -= need
            run -= 1
    for time in range(end):
        words[index(time)] = grid.packed_capacity


@inner_kernel
def place(grid: Grid, side: int, order: Ints, scratch: Scratch) -> None:
    """Keep the free amounts as a step function, whose size does not depend on the horizon."""
    first, before, gap = grid.first[side], grid.before[side], grid.gap[side]
    starts, dates, free, demand = scratch.starts, scratch.dates, scratch.free, grid.demand
    resources, pieces = len(grid.capacity), 1
    dates[0], dates[1] = 0, _NEVER
    for r in range(resources):
        free[0, r] = grid.capacity[r]
    for j in order:
        starts[j] = _UNPLACED
    for j in order:
        start, length, needs = scratch.floor[j], grid.duration[j], 0
        for k in range(first[j], first[j + 1]):
            start = max(start, starts[before[k]] + gap[k])
        for r in range(resources):
            needs |= demand[j, r]
        starts[j] = start
        if not needs:
            continue
        low = pieces - 1
        while dates[low] > start:
            low -= 1
        high = low
        while dates[high] < start + length:
            spare = 0
            for r in range(resources):
                spare |= free[high, r] - demand[j, r]
            high += 1
            if spare < 0:
                low, start = high, dates[high]
        starts[j] = start
        # Split the pieces in which the activity finishes and starts, then take from those between.
        for piece, date in ((high - 1, start + length), (low, start)):
            if dates[piece] < date < dates[piece + 1]:
                for k in range(pieces, piece, -1):
                    dates[k + 1] = dates[k]
                    for r in range(resources):
                        free[k, r] = free[k - 1, r]
                dates[piece + 1] = date
                pieces += 1
        low += dates[low] < start
        while dates[low] < start + length:
            for r in range(resources):
                free[low, r] -= demand[j, r]
            low += 1


@inner_kernel
def raise_floors(grid: Grid, side: int, scratch: Scratch) -> bool:
    """Hold back each activity that was placed too soon for a predecessor placed after it."""
    starts, raised = scratch.starts, False
    for j in grid.order[side]:
        for k in range(grid.first[side, j], grid.first[side, j + 1]):
            earliest = starts[grid.before[side, k]] + grid.gap[side, k]
            if earliest > starts[j]:
                scratch.floor[j] = starts[j] = earliest
                raised = True
    return raised


@inner_kernel
def sort_by(keys: Ints, order: Ints) -> None:
    """Insertion sort, in place and stable: quick here, since the lists are nearly in order."""
    for place in range(1, len(order)):
        activity, hole = order[place], np.uint64(place)
        key = keys[np.uint64(activity)]
        while hole and keys[np.uint64(order[hole - np.uint64(1)])] > key:
            order[hole] = order[hole - np.uint64(1)]
            hole -= np.uint64(1)
        order[hole] = activity


@inner_kernel
def put_predecessors_first(grid: Grid, side: int, order: Ints, keys: Ints) -> None:
    """Move each activity back until it follows all its predecessors."""
    for place in range(len(order)):
        keys[order[place]] = place * len(order)
    for j in grid.order[side]:
        for k in range(grid.first[side, j], grid.first[side, j + 1]):
            keys[j] = max(keys[j], keys[grid.before[side, k]] + 1)
    sort_by(keys, order)


@inlined
def schedule(
    grid: Grid, side: int, order: Ints, scratch: Scratch, attempts: int
) -> tuple[int, int]:
    """Fill `scratch.starts` with a feasible schedule. Returns its makespan and the passes made.

    Where links let an activity overtake its predecessor, the best schedule may need it placed
    first. Such a list is tried again with that activity held back; the last attempt gives up
    the overtaking.
    """
    count, passes = len(order), 1
    if grid.guards:
        place_packed(grid, side, order, scratch)
    else:
        for passes in range(1, attempts + 1):
            if passes == 1 or passes == attempts:
                for j in range(count):
                    scratch.floor[j] = grid.head[side, j]
            if grid.overtaking and passes == attempts:
                put_predecessors_first(grid, side, order, scratch.keys)
            place(grid, side, order, scratch)
            if not (grid.overtaking and raise_floors(grid, side, scratch)):
                break
    makespan = 0
    for j in range(count):
        makespan = max(makespan, scratch.starts[j] + grid.duration[j] + grid.rest[side, j])
    return makespan, passes
