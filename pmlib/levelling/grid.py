"""A project in whole numbers, so that the search compares times and amounts without rounding."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pmlib.arrays import Floats, Ints
from pmlib.network.project import Project

_FINEST = 2**48  # steps in the longest schedule, or in a capacity
_LONGEST_PACKED = 30  # mean steps of a duration; beyond it a list of changes is quicker


class Grid(NamedTuple):
    """Times are in steps. A first axis of two is the direction: the project, then its mirror image.

    In direction d, activity j starts at least ``gap[d, k]`` after ``before[d, k]`` starts, for k
    from ``first[d, j]`` up to ``first[d, j + 1]``.
    """

    duration: Ints
    first: Ints
    before: Ints
    gap: Ints
    order: Ints  # predecessors first
    head: Ints  # the earliest starts
    rest: Ints  # what must pass between a finish and the end: the mirror image of a release
    overtaking: bool  # some activity may start before its predecessor, or finish before it
    demand: Ints
    capacity: Ints
    horizon: int  # no pass ends later
    # Where all resources fit in one word, each has a field of bits topped by a guard bit.
    packed_demand: Ints
    packed_capacity: int
    guards: int  # 0 if not packed


def make_grid(project: Project) -> tuple[Grid, Fraction]:
    """The project on a grid, and the length of a step."""
    count, (tail, head, from_finish, to_finish, lags) = len(project), project.arcs
    times = np.concatenate([project.durations, project.releases, lags])
    steps, step = _whole(times, np.abs(times).sum())
    duration, release, lag = np.split(steps, [count, 2 * count])
    forward = lag + from_finish * duration[tail] - to_finish * duration[head]
    backward = forward + duration[head] - duration[tail]
    order = np.array([project.order, project.order[::-1]])
    sides = _by_head(tail, head, forward, count), _by_head(head, tail, backward, count)
    first, before, gap = (np.array(part) for part in zip(*sides, strict=True))
    heads = np.array([release, np.zeros_like(release)])
    for side, earliest in enumerate(heads):
        for row in order[side]:
            arcs = slice(first[side, row], first[side, row + 1])
            reach = earliest[before[side, arcs]] + gap[side, arcs]
            earliest[row] = reach.max(initial=earliest[row])

    demand, capacity = _scarce(project, duration > 0)
    overtaking = bool((gap < 0).any())
    widths = [int(most).bit_length() + 1 for most in capacity]
    horizon = int(heads.max() + duration.sum() + lag.clip(0).sum())
    packs = sum(widths) < 64 and horizon <= _LONGEST_PACKED * count and not overtaking
    fields = 2 ** np.cumsum([0, *widths]) if packs else np.zeros(len(widths) + 1, dtype=np.int64)
    guards = int((fields[1:] // 2).sum())
    grid = Grid(
        duration,
        first,
        before,
        gap,
        order,
        heads,
        np.array([np.zeros_like(release), release]),
        overtaking,
        demand,
        capacity,
        horizon,
        demand @ fields[:-1],
        int(capacity @ fields[:-1]) + guards,
        guards,
    )
    return grid, step


def lower_bound(grid: Grid) -> int:
    """The critical path, or the time that one resource needs for its work if that is longer.

    The work is that of the activities which cannot start before some date, or which must finish
    some time before the end. Activities that need over half of a resource also run one by one.
    """
    bound = int((grid.head[0] + grid.duration).max())
    for demand, capacity in zip(grid.demand.T, grid.capacity, strict=True):
        for share in (demand / capacity, 2 * demand > capacity):
            users = np.flatnonzero(share)
            for wait, after in (grid.head, grid.head[::-1]):
                rows = users[np.argsort(-wait[users])]
                work = np.cumsum((share * grid.duration)[rows])
                ends = wait[rows] + work + np.minimum.accumulate(after[rows])
                bound = max(bound, math.ceil(ends.max(initial=0) * (1 - 1e-12)))
    return bound


def _by_head(tail: Ints, head: Ints, gap: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    arcs = np.argsort(head, kind="stable")
    return np.searchsorted(head[arcs], np.arange(count + 1)), tail[arcs], gap[arcs]


def _scarce(project: Project, takes_time: NDArray[np.bool_]) -> tuple[Ints, Ints]:
    """Demands and capacities of the resources that can run short."""
    demands = project.demands * takes_time[:, None]
    amounts = np.vstack([demands, project.capacities]).T[demands.sum(axis=0) > project.capacities]
    whole = np.zeros(amounts.shape, dtype=np.int64)
    for row, values in zip(whole, amounts, strict=True):
        row[:], _ = _whole(values.clip(max=values[-1]), values[-1])
        # On the finest grid, rounding must not part activities that fit together.
        row[-1] += len(values) * (row[-1] >= _FINEST // 2)
    return np.ascontiguousarray(whole[:, :-1].T), whole[:, -1].copy()


def _whole(values: Floats, total: float) -> tuple[Ints, Fraction]:
    """Values as multiples of their common measure, or if they have none, of a negligible step."""
    unique, where = np.unique(values, return_inverse=True)
    fractions, denominator = [], 1
    for value in unique.tolist():
        fractions.append(Fraction(value).limit_denominator(10**6))
        denominator = math.lcm(denominator, fractions[-1].denominator)
        if abs(fractions[-1] - value) > 1e-14 * abs(value) or denominator * total > _FINEST:
            step = Fraction(2) ** math.ceil(math.log2(total)) / _FINEST
            return np.rint(values / float(step)).astype(np.int64), step
    multiples = [int(fraction * denominator) for fraction in fractions]
    common = math.gcd(*multiples) or 1
    return np.array(multiples, dtype=np.int64)[where] // common, Fraction(common, denominator)
