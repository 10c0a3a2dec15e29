"""Simulated annealing on a vector of starts, compiled with numba.

A move changes a few starts, so its cost is found from those alone. The supply cost is estimated
by the highest of some linear lower bounds, the *cuts*, which the supply LP's duals provide.
"""

import math

import numba
import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.multiproject.sites import Sites

_SHIFTS, _EXCHANGES = 0.68, 0.20  # shares of the moves; the rest shift a block
_REACH = 6  # the longest shift, unless the windows are much wider

# The kernel takes few arrays with named rows, because each argument adds to its compilation.
_EARLIEST, _LATEST, _OFFSET, _DURATION, _PROJECT = range(5)
_START, _TRIAL, _BEST, _MOVED, _MOVED_IN, _STACK, _STACKED = range(7)
_CAPACITY, _CEILING, _PRICE, _FINE = range(4)
_compiled = numba.njit(cache=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
_index = np.uint64  # an unsigned index spares numba its test for negative ones


class Annealer:
    """Holds one problem's arrays in the layout that the kernel wants."""

    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        facts = sites.earliest, sites.latest, sites.offset, sites.duration, sites.project
        self._facts = np.array(facts, np.int64)
        # Activity i pushes along row i when it moves later, and row count + i when earlier.
        tail, head, gap = sites.arcs.T
        pusher = np.r_[tail, head + sites.count]
        order = np.argsort(pusher, kind="stable")
        self._first = np.searchsorted(pusher[order], np.arange(2 * sites.count + 1)).astype(
            np.int64
        )
        self._links = np.array([np.r_[head, tail][order], np.r_[gap, gap][order]], np.int64)
        self._reach = max(_REACH, int((sites.latest - sites.earliest).mean() / 3))

    def run(
        self,
        starts: Ints,
        movable: Ints,
        fines: Floats,
        cuts: Floats,
        heights: Floats,
        temperatures: tuple[float, float],
        moves: int,
        seed: int,
    ) -> tuple[Ints, float]:
        """The best schedule met while cooling from `starts`, and its estimated cost.

        Moves begin at a `movable` activity. `fines` price each resource beyond its ceiling.
        `cuts` holds a slope by slot and cut, and `heights` each cut's value at `starts`.
        """
        sites = self._sites
        work = np.zeros((7, sites.count), np.int64)
        work[[_START, _TRIAL, _BEST]] = starts
        rates = np.array([sites.capacity, sites.capacity + sites.max_extra, sites.price, fines])
        usage = np.zeros((len(fines), sites.horizon + 2))
        usage[:, 1:-1] = sites.usage(starts)
        extra, excess = np.maximum(usage - rates[[_CAPACITY, _CEILING], :, None], 0).sum(axis=2)
        cost = sites.slot_cost[sites.offset + starts].sum() + heights.max()
        cost += sites.price @ extra + fines @ excess
        saved = _anneal(
            self._facts, self._first, self._links, work, movable.astype(np.int64),
            sites.slot_cost, sites.demand, rates, usage, np.zeros_like(usage),
            cuts, np.array([heights, heights]), int(heights.argmax()),
            *temperatures, moves, self._reach, seed,
        )  # fmt: skip
        return work[_BEST].copy(), cost - saved


@_compiled
def _anneal(
    facts: Ints, first: Ints, links: Ints, work: Ints, movable: Ints,
    slot_cost: Floats, demand: Floats, rates: Floats, usage: Floats, steps: Floats,
    cuts: Floats, heights: Floats, active: int,
    temperature: float, cold: float, moves: int, reach: int, state: int,
) -> float:  # fmt: skip
    """Leave the best schedule in `work`, and return what it saves. `steps` differences `usage`."""
    count, kinds, planes = demand.shape[0], demand.shape[1], cuts.shape[1]
    cooling = math.exp(math.log(cold / temperature) / max(moves, 1))
    saved = most_saved = 0.0
    for move in range(1, moves + 1):
        temperature *= cooling
        state, kind = _uniform(state)
        state, pick = _uniform(state)
        state, how = _uniform(state)
        state, luck = _uniform(state)
        i = j = movable[_index(pick * len(movable))]
        here, sign = work[_START, i], 1 if state & (1 << 32) else -1
        exchange, block = _SHIFTS <= kind < _SHIFTS + _EXCHANGES, kind >= _SHIFTS + _EXCHANGES
        length = 1 + int((2 if block else reach) * how * how * how)
        if exchange:
            j = movable[_index(how * len(movable))]
            length, sign = abs(work[_START, j] - here), 1 if work[_START, j] > here else -1

        # The leaders move, and push whatever is linked to them in the same direction.
        size = 0
        for turn in range(1 + exchange):
            depth = 0
            for entry in range(len(movable) if block else 1):
                leader = _index(movable[entry] if block else j if turn else i)
                if block and not _in_block(
                    state,
                    facts[_PROJECT, leader] == facts[_PROJECT, i],
                    work[_START, leader] - here,
                ):
                    continue
                target = work[_TRIAL, leader] + sign * length
                target = min(max(target, facts[_EARLIEST, leader]), facts[_LATEST, leader])
                if target != work[_TRIAL, leader]:
                    work[_TRIAL, leader], work[_STACKED, leader] = target, 1
                    work[_STACK, _index(depth)] = leader
                    depth += 1
            while depth:
                depth -= 1
                pusher = _index(work[_STACK, _index(depth)])
                work[_STACKED, pusher] = 0
                if work[_MOVED_IN, pusher] != move:
                    work[_MOVED_IN, pusher], work[_MOVED, _index(size)] = move, pusher
                    size += 1
                row = pusher + _index(count if sign < 0 else 0)
                for link in range(_index(first[row]), _index(first[row + _index(1)])):
                    other, target = (
                        _index(links[0, link]),
                        work[_TRIAL, pusher] + sign * links[1, link],
                    )
                    if sign * (target - work[_TRIAL, other]) > 0:
                        work[_TRIAL, other] = target
                        if not work[_STACKED, other]:
                            work[_STACKED, other], work[_STACK, _index(depth)] = 1, other
                            depth += 1
            sign = -sign
        if not size:
            continue

        delta, least_supply, begin, end = 0.0, 0.0, usage.shape[1], 0
        for entry in range(size):
            a = _index(work[_MOVED, entry])
            old, new, lasts = work[_START, a], work[_TRIAL, a], facts[_DURATION, a]
            was, now = _index(facts[_OFFSET, a] + old), _index(facts[_OFFSET, a] + new)
            delta += slot_cost[now] - slot_cost[was]
            least_supply += cuts[now, active] - cuts[was, active]
            begin, end = min(begin, min(old, new)), max(end, max(old, new) + lasts)
            for r in range(kinds):
                amount = demand[a, r]
                steps[r, _index(old)] -= amount
                steps[r, _index(old + lasts)] += amount
                steps[r, _index(new)] += amount
                steps[r, _index(new + lasts)] -= amount
        for r in range(kinds):
            change = extra = excess = 0.0
            capacity, ceiling = rates[_CAPACITY, r], rates[_CEILING, r]
            for t in range(_index(begin), _index(end)):
                change += steps[r, t]
                use = usage[r, t]
                extra += max(use + change, capacity) - max(use, capacity)
                excess += max(use + change, ceiling) - max(use, ceiling)
            delta += rates[_PRICE, r] * extra + rates[_FINE, r] * excess

        # Most moves already fail on the cut that is highest now, and need no look at the others.
        allowed, highest = -temperature * math.log(luck + 1e-12), active
        accepted = delta + least_supply <= allowed
        if accepted:
            for k in range(planes):
                heights[1, k] = heights[0, k]
            for entry in range(size):
                a = _index(work[_MOVED, entry])
                was = _index(facts[_OFFSET, a] + work[_START, a])
                now = _index(facts[_OFFSET, a] + work[_TRIAL, a])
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
            for t in range(_index(begin), _index(end + 1)):
                if accepted:
                    change += steps[r, t]
                    usage[r, t] += change
                steps[r, t] = 0
        for entry in range(size):
            a = _index(work[_MOVED, entry])
            work[_START, a] = work[_TRIAL, a] = work[_TRIAL if accepted else _START, a]
        if accepted:
            active, saved = highest, saved - delta
            for k in range(planes):
                heights[0, k] = heights[1, k]
            if saved > most_saved + 1e-6 * cold:
                most_saved = saved
                for k in range(count):
                    work[_BEST, k] = work[_START, k]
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
