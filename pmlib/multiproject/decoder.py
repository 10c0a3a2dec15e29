"""From a list of activities to start dates: the serial scheme of the paper's Section 4.2.2."""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.genetic.kernels import kernel
from pmlib.multiproject.sites import Sites
from pmlib.multiproject.supply import typical

BY_INDICATOR = -1  # the delay gene that leaves the start to the cost indicator


class Rules(NamedTuple):
    """What the kernel needs of the sites."""

    duration: Ints
    due: Ints
    penalty: Floats
    earliest: Ints
    latest: Ints
    distance: Ints
    first: Ints  # the successors of i are after[first[i] : first[i + 1]]
    after: Ints
    demand: Floats
    capacity: Floats
    max_extra: Floats
    price: Floats
    fine: Floats  # for each unit and period beyond max_extra
    limit: Floats  # g0 in (31)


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
        usual = [typical(column) for column in sites.demand.T]
        limit = np.where(sites.max_extra > 0, sites.max_extra, usual)
        arcs = np.argsort(sites.tail, kind="stable")
        first = np.searchsorted(sites.tail[arcs], np.arange(sites.count + 1))
        whole = sites.earliest, sites.latest, sites.distance, first, sites.head[arcs]
        real = sites.demand, sites.capacity, sites.max_extra, sites.price, rho / limit, limit
        # Fresh copies have one memory layout, so the kernel is compiled only once.
        self._rules = Rules._make(
            [np.array(part, np.int64) for part in (sites.duration, sites.due)]
            + [np.array(sites.penalty, float)]
            + [np.array(part, np.int64, order="C") for part in whole]
            + [np.array(part, float, order="C") for part in real]
        )
        self._predecessors = np.bincount(sites.head, minlength=sites.count)

    def decode(self, lists: Ints, delays: Ints | None = None) -> Decoded:
        """Each row of `lists` must be a permutation. `delays` has a gene for each activity."""
        sites, lists = self.sites, np.array(lists, np.int64, order="C")
        delays = np.full(lists.shape, BY_INDICATOR) if delays is None else delays
        out = Decoded(np.empty_like(lists), np.empty_like(lists), *np.zeros((2, len(lists))))
        _decode(
            self._rules,
            lists,
            np.array(delays, np.int64, order="C"),
            np.full(lists.shape, np.nan) if self._rng is None else self._rng.random(lists.shape),
            np.tile(self._predecessors, (len(lists), 1)),
            np.empty(sites.count, np.int64),
            np.empty((sites.horizon + 1, len(sites.capacity))),
            out,
        )
        out.cost[:] += sites.slot_cost[sites.offset + out.starts].sum(axis=1)
        return out


@kernel
def _decode(
    rules: Rules,
    lists: Ints,
    delays: Ints,
    luck: Floats,
    waiting: Ints,
    high: Ints,
    extra: Floats,
    out: Decoded,
) -> None:
    count, resources = rules.demand.shape
    for row in range(len(lists)):
        low = out.starts[row]  # the windows close until each is a single start
        for i in range(count):
            low[i], high[i] = rules.earliest[i], rules.latest[i]
        for t in range(len(extra)):
            for r in range(resources):
                extra[t, r] = -rules.capacity[r]
        for step in range(count):
            place = 0
            while waiting[row, lists[row, place]]:
                place += 1
            i = out.order[row, step] = lists[row, place]
            waiting[row, i] = -1
            for k in range(rules.first[i], rules.first[i + 1]):
                waiting[row, rules.after[k]] -= 1

            start, least = min(low[i] + delays[row, i], high[i]), np.inf
            draw, ties = luck[row, step], 0
            for date in range(low[i], high[i] + 1 if delays[row, i] < 0 else 0):
                indicator = rules.penalty[i] * max(date + rules.duration[i] - rules.due[i], 0)
                if indicator > least:  # lateness only grows
                    break
                for t in range(date, date + rules.duration[i]):
                    for r in range(resources):
                        need, total = rules.demand[i, r], extra[t, r] + rules.demand[i, r]
                        indicator += rules.price[r] * min(need, max(total, 0.0))
                        indicator += rules.fine[r] * min(need, max(total - rules.max_extra[r], 0.0))
                if indicator < least * (1 - 1e-12):
                    start, least, ties = date, indicator, 1
                elif indicator <= least * (1 + 1e-12):
                    # The k-th of equals wins with chance 1 / k. The draw's fraction is used again.
                    ties += 1
                    start, draw = date if draw * ties < 1 else start, draw * ties % 1

            for t in range(start, start + rules.duration[i]):
                for r in range(resources):
                    extra[t, r] += rules.demand[i, r]
            for j in range(count):
                low[j] = max(low[j], start + rules.distance[i, j])
                high[j] = min(high[j], start - rules.distance[j, i])
        for t in range(len(extra)):
            for r in range(resources):
                out.cost[row] += rules.price[r] * max(extra[t, r], 0.0)
                beyond = extra[t, r] - rules.max_extra[r]
                if beyond > 1e-9 * (1 + rules.capacity[r]):
                    out.violation[row] += beyond / rules.limit[r]
