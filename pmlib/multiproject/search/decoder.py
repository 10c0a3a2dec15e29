"""From a list of activities to start dates: the serial scheme of the paper's Section 4.2.2."""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.genetic.kernels import index, kernel
from pmlib.multiproject.model.sites import Sites
from pmlib.multiproject.search.arrays import SiteArrays, site_arrays

BY_INDICATOR = -1  # the delay gene that leaves the start to the cost indicator


class Rules(NamedTuple):
    """What the kernel needs beside the sites."""

    distance: Ints  # from each activity, then to it
    follows: Ints  # 1 in the row of a predecessor and the column of its successor
    fine: Floats  # for each unit and period beyond max_extra
    limit: Floats  # g0 in (31)
    predecessors: Ints
    waiting: Ints  # from here on, working space
    high: Ints
    extra: Floats


class Decoded(NamedTuple):
    """A row for each list."""

    order: Ints  # SN: the activities as they were scheduled
    starts: Ints
    cost: Floats  # the five project terms of (1)
    violation: Floats  # the sum of (31) over the limits on extra resources


class Decoder:
    """Takes the first activity of the list whose predecessors are placed, and gives it the
    start with the least cost indicator (29): the earliest of equals or, given `rng`, any of them.

    `rho` is the price of a violation (31) of 1, in CI_3. Each start narrows the windows of all
    related activities, which is what keeps no-wait arcs.
    """

    def __init__(self, sites: Sites, rho: float, rng: np.random.Generator | None = None) -> None:
        self.sites, self.rho, self._rng = sites, rho, rng
        # (31) would divide by a limit of 0. A typical demand stands in for it.
        limit = np.where(sites.max_extra > 0, sites.max_extra, sites.usual_demand)
        follows = np.zeros((sites.count, sites.count), np.int64)
        follows[sites.tail, sites.head] = 1
        distance = np.array([sites.distance, sites.distance.T], order="C")
        counts = np.tile(follows.sum(axis=0), (3, 1))
        extra = np.empty((sites.horizon + 1, len(limit)))
        self._rules = Rules._make([distance, follows, rho / limit, limit, *counts, extra])
        self._arrays = site_arrays(sites)

    def decode(self, lists: Ints, delays: Ints | None = None) -> Decoded:
        """Each row of `lists` must be a permutation. `delays` has a gene for each activity."""
        sites, lists = self.sites, np.array(lists, np.int64, order="C")
        delays = (
            np.full(lists.shape, BY_INDICATOR)
            if delays is None
            else np.array(delays, np.int64, order="C")
        )
        luck = np.full(lists.shape, np.nan) if self._rng is None else self._rng.random(lists.shape)
        out = Decoded(np.empty_like(lists), np.empty_like(lists), *np.zeros((2, len(lists))))
        _decode(self._arrays, self._rules, lists, delays, luck, out)
        out.cost[:] += sites.slot_cost[sites.offset + out.starts].sum(axis=1)
        return out


@kernel
def _decode(
    sites: SiteArrays, rules: Rules, lists: Ints, delays: Ints, luck: Floats, out: Decoded
) -> None:
    count, resources = sites.demand.shape
    waiting, high, extra = rules.waiting, rules.high, rules.extra
    for row in range(len(lists)):
        low = out.starts[row]  # the windows close until each is a single start
        for j in range(count):
            low[j], high[j], waiting[j] = sites.earliest[j], sites.latest[j], rules.predecessors[j]
        for t in range(len(extra)):
            for r in range(resources):
                extra[t, r] = -sites.capacity[r]
        for step in range(count):
            place = index(0)
            while waiting[index(lists[row, place])]:
                place += index(1)
            i = index(lists[row, place])
            out.order[row, step], waiting[i] = i, -1

            start, least = min(low[i] + delays[row, i], high[i]), np.inf
            draw, ties = luck[row, step], 0
            for date in range(low[i], high[i] + 1 if delays[row, i] < 0 else 0):
                indicator = sites.penalty[i] * max(date + sites.duration[i] - sites.due[i], 0)
                if indicator > least or (
                    indicator == least and np.isnan(draw)
                ):  # lateness only grows
                    break
                for t in range(index(date), index(date + sites.duration[i])):
                    for r in range(resources):
                        need, total = sites.demand[i, r], extra[t, r] + sites.demand[i, r]
                        indicator += sites.price[r] * min(need, max(total, 0.0))
                        indicator += rules.fine[r] * min(need, max(total - sites.max_extra[r], 0.0))
                if indicator < least * (1 - 1e-12):
                    start, least, ties = date, indicator, 1
                elif indicator <= least * (1 + 1e-12):
                    # The k-th of equals wins with chance 1 / k. The draw's fraction is used again.
                    ties += 1
                    start, draw = date if draw * ties < 1 else start, draw * ties % 1

            for t in range(index(start), index(start + sites.duration[i])):
                for r in range(resources):
                    extra[t, r] += sites.demand[i, r]
            for j in range(count):
                waiting[j] -= rules.follows[i, j]
                low[j] = max(low[j], start + rules.distance[0, i, j])
                high[j] = min(high[j], start - rules.distance[1, i, j])
        for t in range(len(extra)):
            for r in range(resources):
                out.cost[row] += sites.price[r] * max(extra[t, r], 0.0)
                beyond = extra[t, r] - sites.max_extra[r]
                if beyond > 1e-9 * (1 + sites.capacity[r]):
                    out.violation[row] += beyond / rules.limit[r]
