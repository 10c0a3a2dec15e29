"""Tune threshold rules by stochastic subgradient descent.

Rules are an array of three rows. An activity that is free to start at time s is crashed by
base + slope × s, kept between 0 and a limit. A fixed plan is the case of no slopes.
"""

import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.costs import Costs, within
from pmlib.network import Project

BATCH = 128  # draws; few enough that a large network's times stay in the processor's cache
STEPS = 300
_COST_WEIGHT = 0.02  # beside the overrun, so that the draws within budget still count a little


class Run(NamedTuple):
    """Some draws under some rules, a column a draw. See `kernel.forward`."""

    draws: Floats
    allowed: Floats
    times: Floats
    crash: Floats


class Simulator:
    """Follows rules through one project."""

    def __init__(self, project: Project, costs: Costs) -> None:
        from pmlib.crashing.threshold import kernel  # numba is slow to import

        tail, head, from_finish, to_finish, lag = project.arcs
        by_event = np.argsort(events := 2 * head + to_finish, kind="stable")
        first = np.searchsorted(events[by_event], np.arange(2 * len(project) + 1))
        source = (2 * tail + from_finish)[by_event]
        self.network = project.order.copy(), first, source, lag[by_event], project.releases.copy()
        self.kernel, self.costs = kernel, costs

    def run(self, rules: Floats, draws: Floats) -> Run:
        columns = np.array(draws.T, order="C")
        allowed, times = np.empty((2, 2 * len(columns), len(draws)))
        run = Run(columns, allowed, times, np.empty(columns.shape))
        self.kernel.forward(self.network, np.array(rules, order="C"), *run)
        return run

    def near(self, rules: Floats, draws: Floats, margin: float) -> "Simulator":
        """A quicker stand-in without the links that are always more than `margin` from binding."""
        order, first, source, lag, release = self.network
        if len(source) <= 4 * len(order):
            return self
        run, slack = self.run(rules, draws), np.empty(len(source))
        for event, links in enumerate(map(slice, first, first[1:])):
            slack[links] = (run.allowed[event] - run.times[source[links]]).min(axis=1)
        kept, quicker = slack - lag <= margin, copy.copy(self)
        first = np.append(0, kept.cumsum())[first]
        quicker.network = order, first, source[kept], lag[kept], release
        return quicker

    def follow(self, rules: Floats, draws: Floats) -> tuple[Floats, Floats]:
        """When each activity is free to start, and its crash amount: draws × activities each."""
        ready, crash = np.empty((2, *draws.shape))
        for rows in _batches(len(draws)):
            run = self.run(rules, draws[rows])
            ready[rows], crash[rows] = run.allowed[::2].T, run.crash.T
        return ready, crash

    def total_costs(self, rules: Floats, draws: Floats) -> Floats:
        runs = (self.run(rules, draws[rows]) for rows in _batches(len(draws)))
        return np.concatenate([self._cost(run) for run in runs])

    def marginal_costs(
        self, rules: Floats, run: Run, budget: float | None, dearest: float = np.inf
    ) -> Floats:
        """The derivative of each draw's cost, or its overrun of `budget`, in each crash amount.

        Time is priced at no more than `dearest`.
        """
        costs, every = self.costs, np.arange(run.draws.shape[1])
        weight = 1.0 if budget is None else _COST_WEIGHT + (self._cost(run) > budget)
        last, worth = 2 * run.times[1::2].argmax(axis=0) + 1, np.zeros(run.times.shape)
        piece = np.searchsorted(costs.kinks, run.times[last, every])
        worth[last, every] = weight * costs.slopes[piece].clip(0, dearest)
        price = np.empty(run.crash.shape)
        price[:] = costs.rate[np.append(True, np.diff(costs.owner) > 0), None]
        for step in np.flatnonzero(np.diff(costs.owner) == 0) + 1:
            row = costs.owner[step]
            price[row, run.crash[row] > costs.begin[step]] = costs.rate[step]
        price *= weight
        self.kernel.backward(self.network, rules, *run, worth, price)
        return price

    def _cost(self, run: Run) -> Floats:
        return self.costs.of_crashing(run.crash.T) + self.costs.of_time(run.times.max(axis=0))


def scores(cost: Floats, budget: float | None) -> Floats:
    """Each draw's cost or, given a `budget`, its overrun."""
    return cost if budget is None else np.where(within(cost, budget), 0, cost - budget)


def fixed_rules(plan: Floats) -> Floats:
    return np.array([plan, 0 * plan, plan])


def descend(
    simulator: Simulator,
    plan: Floats,
    most: Floats,
    draws: Floats,
    budget: float | None,
    adapt: bool,
) -> Floats:
    """Improve on the fixed `plan` by Adam (Kingma and Ba 2015), crashing by at `most` so much.

    The aim is the mean cost or, given a `budget`, the mean overrun. Steps are in proportion to the
    crash limits and the spread of the starts, so no unit of time or money changes the path.
    """
    ready = simulator.run(fixed_rules(plan), draws[:BATCH]).allowed[::2]
    spread = ready.std(axis=1)
    moves = adapt & (spread > 1e-9 * ready.max()) & (most > 0)
    spread = np.where(moves, spread, 1)
    slope = moves * np.minimum(0.5, most / spread)
    rules = np.array([plan - slope * ready.mean(axis=1), slope, most])
    noise, batches = 1e-9 * most[:, None], _batches(len(draws))
    trend, power = np.zeros((2, *rules.shape))
    # A penalty of 1e12 for "never" would drown every other gradient, and says no more than this.
    costs = simulator.costs
    dearest = len(draws) * costs.rate[costs.begin < most[costs.owner]].sum() or np.inf
    cheapest = min(costs.slopes[costs.slopes > 0][0], dearest)
    steps = STEPS if adapt else STEPS // 2
    for step in range(steps):
        if step % 100 == 0:
            quick = simulator.near(rules, draws[: 2 * BATCH], most.mean() / 2)
        run = quick.run(rules, draws[batches[step % len(batches)]])
        price, ready = quick.marginal_costs(rules, run, budget, dearest), run.allowed[::2]
        base, slope, limit = rules
        wanted, centre = base[:, None] + slope[:, None] * ready, ready.mean(axis=1)
        capped = wanted > limit[:, None] + noise
        live = price * ((wanted >= -noise) & ~capped)
        # A rule is moved at its mean start and turned about it, which keeps the two moves apart.
        parts = live, live * (ready - centre[:, None]) / spread[:, None], price * capped
        gradient = np.array([part.mean(axis=1) for part in parts]) / cheapest
        trend += 0.2 * (gradient - trend)
        power += max(0.02, 1 / (step + 1)) * (gradient**2 - power)
        pace = 0.1 * (1 - step / steps) * trend / (np.sqrt(power) + 1e-12)
        reach = most + slope * spread
        amount = base + slope * centre - pace[0] * reach
        limit = (limit - pace[2] * most).clip(0, most)
        slope = moves * (slope - 0.3 * pace[1] * reach / spread).clip(0, 1)
        # A rule that no draw touches has no gradient, so until late on each is kept in reach.
        slack = noise[:, 0] if step < 0.7 * steps else np.where(moves, np.inf, 0)
        low, high = slope * (centre - ready.max(axis=1)), slope * (centre - ready.min(axis=1))
        amount = amount.clip(low - slack / 2, limit + high + slack / 2)
        # No threshold lies before time 0.
        slope = np.maximum(slope, np.divide(amount, centre, out=0 * amount, where=moves))
        rules = np.array([amount - slope * centre, slope, limit])
    return _simplified(quick, rules, plan, most, draws, budget)


def _simplified(
    simulator: Simulator,
    rules: Floats,
    plan: Floats,
    most: Floats,
    draws: Floats,
    budget: float | None,
) -> Floats:
    """Rules that a manager would accept, at the loss of 2% of their gain over `plan` at most.

    Slopes are rounded, a rule that hardly reacts becomes a fixed amount, and slivers are dropped.
    """

    def score(rules: Floats) -> float:
        return float(scores(simulator.total_costs(rules, draws), budget).mean())

    ready, crash = simulator.follow(rules, draws)
    base, slope, limit = rules
    threshold = np.divide(-base, slope, out=0 * base, where=slope > 0)
    rounded = np.round(slope, 2)
    base = np.minimum(base + (slope - rounded) * np.maximum(ready.mean(axis=0), threshold), 0)
    (low, high), mean = np.quantile(crash, [0.01, 0.99], axis=0), crash.mean(axis=0)
    allowed = 0.98 * score(rules) + 0.02 * score(fixed_rules(plan))
    for grain in (0.2, 0.1, 0.05, 0.02, 0.01, 0.001):  # as a share of the most that can be crashed
        # A rule that always fires has a threshold that means nothing on site, so it goes sooner.
        reacts = (rounded > 0) & (high - low > grain * most * np.where(low > 0, 4, 1))
        amount = np.where(mean > (1 - grain / 2) * most, most, mean * (mean > grain / 2 * most))
        simple = np.where(reacts, [base, rounded, limit], fixed_rules(amount))
        if score(simple) <= allowed:
            break
    return simple


def _batches(count: int) -> list[slice]:
    edges = np.linspace(0, count, -(-count // BATCH) + 1).astype(int).tolist()
    return [slice(*pair) for pair in pairwise(edges)]
