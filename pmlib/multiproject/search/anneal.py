"""Simulated annealing on a vector of starts, compiled with numba.

A move changes a few starts, so its cost is found from those alone. The supply cost is estimated
by the highest of some linear lower bounds, the *cuts*, which the supply LP's duals provide.
The readable form of this cost is `Sites.cost`, which the kernel is tested against.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.genetic.kernels import index
from pmlib.multiproject.model.sites import Sites
from pmlib.multiproject.model.supply import Cuts
from pmlib.multiproject.search.arrays import SiteArrays, site_arrays

_SHIFTS, _EXCHANGES = 0.68, 0.20  # shares of the moves; the rest shift a block
_REACH = 6  # the longest shift, unless the windows are much wider
_compiled = numba.njit(
    cache=True, fastmath=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True
)


class Cooling(NamedTuple):
    """The temperature falls from `hot` to `cold` in this many `moves`."""

    hot: float
    cold: float
    moves: int
    seed: int


class Moves(NamedTuple):
    """Activity i pushes along row i of the links when it moves later, count + i when earlier."""

    first: Ints  # of each row's links
    pushed: Ints
    gap: Ints
    reach: int  # the longest shift


class State(NamedTuple):
    """A schedule, and what it costs."""

    movable: Ints
    work: Ints  # a column an activity, with the rows that `_anneal` names
    usage: Floats  # by resource and period
    steps: Floats  # the differences from period to period that a move makes to the usage
    fines: Floats  # by resource
    slopes: Floats
    heights: Floats  # of the cuts: now, and after the move


class Annealer:
    """Holds one problem's arrays in the layout that the kernel wants."""

    def __init__(self, sites: Sites) -> None:
        self._sites, self._arrays = sites, site_arrays(sites)
        tail, head, gap = sites.arcs.T
        pusher = np.r_[tail, head + sites.count]
        order = np.argsort(pusher, kind="stable")
        first = np.searchsorted(pusher[order], np.arange(2 * sites.count + 1))
        reach = max(_REACH, int((sites.latest - sites.earliest).mean() / 3))
        self._moves = Moves(first, np.r_[head, tail][order], np.r_[gap, gap][order], reach)

    def run(
        self, starts: Ints, movable: Ints, penalty: float, cuts: Cuts, cooling: Cooling
    ) -> tuple[Ints, float]:
        """The best schedule met while cooling from `starts`, and its estimated cost.

        Moves begin at a `movable` activity. Each usual demand beyond `max_extra` pays `penalty`.
        """
        sites, heights = self._sites, np.tile(cuts.heights(starts), (2, 1))
        work = np.zeros((7, sites.count), np.int64)
        work[:3] = starts
        usage, steps = np.zeros((2, len(sites.price), sites.horizon + 2))
        usage[:, 1:-1], fines = sites.usage(starts), penalty / sites.usual_demand
        state = State(movable, work, usage, steps, fines, cuts.slopes, heights)
        cost = sites.cost(starts) + fines @ sites.overload(starts) + heights.max()
        saved = _anneal(self._arrays, self._moves, state, cooling, int(heights[0].argmax()))
        return work[2].copy(), cost - saved


@_compiled
def _anneal(sites: SiteArrays, links: Moves, state: State, cooling: Cooling, active: int) -> float:
    """Leave the best schedule in `state`, and return what it saves. Cut `active` is the highest."""
    movable, work, usage, steps, fines, cuts, heights = state
    start, trial, best, moved, moved_in = work[0], work[1], work[2], work[3], work[4]
    stack, stacked = work[5], work[6]
    count, kinds, planes = len(start), len(fines), cuts.shape[1]
    temperature, cold, moves, bits = cooling
    decay = math.exp(math.log(cold / temperature) / max(moves, 1))
    saved = most_saved = 0.0
    for move in range(1, moves + 1):
        temperature *= decay
        bits, kind = _uniform(bits)
        bits, pick = _uniform(bits)
        bits, how = _uniform(bits)
        bits, luck = _uniform(bits)
        i = j = movable[index(pick * len(movable))]
        here, sign = start[i], 1 if bits & (1 << 32) else -1
        exchange, block = _SHIFTS <= kind < _SHIFTS + _EXCHANGES, kind >= _SHIFTS + _EXCHANGES
        length = 1 + int((2 if block else links.reach) * how * how * how)
        if exchange:
            j = movable[index(how * len(movable))]
            length, sign = abs(start[j] - here), 1 if start[j] > here else -1

        # The leaders move, and push whatever is linked to them in the same direction.
        size = 0
        for turn in range(1 + exchange):
            depth = 0
            for entry in range(len(movable) if block else 1):
                leader = index(movable[entry] if block else j if turn else i)
                if block and not _in_block(
                    bits, sites.project[leader] == sites.project[i], start[leader] - here
                ):
                    continue
                target = trial[leader] + sign * length
                target = min(max(target, sites.earliest[leader]), sites.latest[leader])
                if target != trial[leader]:
                    trial[leader], stacked[leader] = target, 1
                    stack[index(depth)] = leader
                    depth += 1
            while depth:
                depth -= 1
                pusher = index(stack[index(depth)])
                stacked[pusher] = 0
                if moved_in[pusher] != move:
                    moved_in[pusher], moved[index(size)] = move, pusher
                    size += 1
                row = pusher + index(count if sign < 0 else 0)
                for link in range(index(links.first[row]), index(links.first[row + index(1)])):
                    other = index(links.pushed[link])
                    target = trial[pusher] + sign * links.gap[link]
                    if sign * (target - trial[other]) > 0:
                        trial[other] = target
                        if not stacked[other]:
                            stacked[other], stack[index(depth)] = 1, other
                            depth += 1
            sign = -sign
        if not size:
            continue

        delta, least_supply, begin, end = 0.0, 0.0, usage.shape[1], 0
        for entry in range(size):
            a = index(moved[entry])
            old, new, lasts = start[a], trial[a], sites.duration[a]
            was, now = index(sites.offset[a] + old), index(sites.offset[a] + new)
            delta += sites.slot_cost[now] - sites.slot_cost[was]
            least_supply += cuts[now, active] - cuts[was, active]
            begin, end = min(begin, min(old, new)), max(end, max(old, new) + lasts)
            for r in range(kinds):
                amount = sites.demand[a, r]
                steps[r, index(old)] -= amount
                steps[r, index(old + lasts)] += amount
                steps[r, index(new)] += amount
                steps[r, index(new + lasts)] -= amount
        for r in range(kinds):
            change = extra = excess = 0.0
            capacity, ceiling = sites.capacity[r], sites.capacity[r] + sites.max_extra[r]
            for t in range(index(begin), index(end)):
                change += steps[r, t]
                use = usage[r, t]
                extra += max(use + change, capacity) - max(use, capacity)
                excess += max(use + change, ceiling) - max(use, ceiling)
            delta += sites.price[r] * extra + fines[r] * excess

        # Most moves already fail on the cut that is highest now, and need no look at the others.
        allowed, highest = -temperature * math.log(luck + 1e-12), active
        accepted = delta + least_supply <= allowed
        if accepted:
            for k in range(planes):
                heights[1, k] = heights[0, k]
            for entry in range(size):
                a = index(moved[entry])
                was = index(sites.offset[a] + start[a])
                now = index(sites.offset[a] + trial[a])
                for k in range(planes):
                    heights[1, k] += cuts[now, k] - cuts[was, k]
            top = heights[1, active]
            for k in range(planes):
                if heights[1, k] > top:
                    top, highest = heights[1, k], k
            delta += top - heights[0, active]
            accepted = delta <= allowed

        for r in range(kinds):
            change = 0.0
            for t in range(index(begin), index(end + 1)):
                if accepted:
                    change += steps[r, t]
                    usage[r, t] += change
                steps[r, t] = 0
        for entry in range(size):
            a = index(moved[entry])
            start[a] = trial[a] = trial[a] if accepted else start[a]
        if accepted:
            active, saved = highest, saved - delta
            for k in range(planes):
                heights[0, k] = heights[1, k]
            if saved > most_saved + 1e-6 * cold:
                most_saved = saved
                for k in range(count):
                    best[k] = start[k]
    return most_saved


@_compiled
def _in_block(bits: int, same_project: bool, later_by: int) -> bool:
    """A block is the head, the tail or the whole of one project or of all, as the `bits` fall."""
    every_project, part = (bits >> 28) & 3 == 0, (bits >> 30) & 3
    return (same_project or every_project) and (
        part == 0 or (later_by <= 0 if part == 1 else later_by >= 0)
    )


@_compiled
def _uniform(state: int) -> tuple[int, float]:
    """Knuth's 64-bit congruential generator: the next state, and its top bits as a fraction."""
    state = state * 6364136223846793005 + 1442695040888963407
    return state, ((state >> 33) & (2**31 - 1)) / 2**31
