"""The cheapest crashing for each makespan, when every activity takes its mean."""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.costs import makespans
from pmlib.crashing.fixed.certain import CertainModel, solver_prices
from pmlib.crashing.fixed.model import by_activity
from pmlib.crashing.problem import Problem
from pmlib.robust.affine import summing


class Point(NamedTuple):
    makespan: float
    spending: float  # at the solver's prices
    crash: Floats


class Frontier:
    """Points of the time-cost curve."""

    def __init__(self, problem: Problem) -> None:
        self.problem, costs = problem, problem.costs
        self.room = np.maximum(np.minimum(costs.end, problem.mean[costs.owner]) - costs.begin, 0)
        self.prices = solver_prices(np.where(self.room > 0, costs.rate, 0))
        self.model = CertainModel(
            problem.project, summing(costs.owner, len(problem)), problem.mean.max()
        )
        self.uncrashed = self._point(0 * self.room)
        self.tolerance = 1e-9 * self.uncrashed.makespan
        self.shortest = self._solve(0 * self.prices, np.inf, 1).makespan

    def by(self, deadline: float) -> Point:
        """The cheapest point that meets a deadline, which must be within reach."""
        if deadline >= self.uncrashed.makespan:
            return self.uncrashed
        return self._solve(self.prices, max(deadline, self.shortest), 0)

    def corners(self, *, near: float | None = None) -> tuple[Floats, Floats]:
        """Makespans and plans from the shortest on, or only as needed `near` a crash cost.

        Between two known points, the model is solved with time priced at the slope of their chord.
        Either that finds a new corner or the chord is part of the curve.
        """
        found, ahead, cost = (
            [self.by(self.shortest)],
            [self.uncrashed],
            self.problem.costs.of_crashing,
        )
        while ahead:
            soon, late = found[-1], ahead[-1]
            if late.makespan - soon.makespan <= self.tolerance:
                found[-1] = ahead.pop()
                continue
            if near is None or cost(late.crash) <= near < cost(soon.crash):
                price = (soon.spending - late.spending) / (late.makespan - soon.makespan)
                middle = self._solve(self.prices, np.inf, price)
                gain = soon.spending - middle.spending + price * (soon.makespan - middle.makespan)
                if gain > self.tolerance * (1 + price):
                    ahead.append(middle)
                    continue
            found.append(ahead.pop())
        times, spent, plans = map(np.array, zip(*found, strict=True))
        slopes = np.diff(spent) / np.diff(times)
        bends = np.r_[True, ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0), True]
        times = np.array([float(f"{time:.12g}") for time in times])  # 6.6, not 6.600000000000001
        return times[bends[: len(times)]], plans[bends[: len(times)]]

    def walk(self, deadlines: Floats) -> Floats:
        """A cheapest plan for each deadline in turn: of several, the nearest to the one before."""
        costs, mean = self.problem.costs, self.problem.mean
        # Each tranche is offered in two parts, and the part bought last time is slightly cheaper.
        model = CertainModel(
            self.problem.project, summing(np.tile(costs.owner, 2), len(mean)), mean.max()
        )
        nudge = 1e-6 * self.prices[self.prices > 0].min(initial=1)
        prices = 1e3 * np.r_[self.prices - nudge, self.prices + nudge]
        held, plans = 0 * self.room, []
        for deadline in deadlines:
            parts = model.solve(mean, np.r_[held, self.room - held], prices, deadline, 0)
            held = np.minimum(parts.reshape(2, -1).sum(axis=0), self.room)
            plans.append(by_activity(costs, held))
        return np.array(plans)

    def _solve(self, prices: Floats, deadline: float, price_of_time: float) -> Point:
        mean = self.problem.mean
        return self._point(self.model.solve(mean, self.room, prices, deadline, price_of_time))

    def _point(self, bought: Floats) -> Point:
        crash = by_activity(self.problem.costs, bought)
        makespan = float(makespans(self.problem.project, self.problem.mean - crash))
        return Point(makespan, float(self.prices @ bought), crash)
