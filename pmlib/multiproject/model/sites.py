"""The project side of a problem as arrays, for the models and the searches."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import johnson

from pmlib.arrays import Floats, Ints, ranges
from pmlib.multiproject.model.data import Data
from pmlib.multiproject.model.windows import tighten

UNRELATED = -(10**9)


def positions(index: pd.Index, names: pd.Series) -> Ints:
    return index.get_indexer(names).astype(np.int64)


def typical(values: Floats) -> float:
    """The mean of the positive values, or 1 without any."""
    positive = values[values > 0]
    return float(positive.mean()) if len(positive) else 1.0


class Sites:
    """Activities, resources and projects by their row. Periods count from 1.

    A *slot* is an activity with one of its possible starts: slot ``offset[i] + t`` stands for
    X_it. Prices include the carbon price.
    """

    def __init__(self, problem: Data) -> None:
        activities, resources, projects = problem.activities, problem.resources, problem.projects
        names, arcs, use = activities.index, problem.precedences, problem.resource_use
        self.count, self.horizon = len(names), problem.horizon
        self.project = positions(projects.index, activities["project"])
        self.duration = np.array(activities["duration"], dtype=np.int64)
        self.due = np.array(activities["due"].fillna(self.horizon + 1), dtype=np.int64)
        self.penalty = np.array(activities["penalty"])

        self.tail = positions(names, arcs["predecessor"])
        self.head = positions(names, arcs["successor"])
        self.no_wait = np.array(arcs["no_wait"], dtype=bool)
        self.gap = self.duration[self.tail] + np.where(self.no_wait, 0, arcs["lag"])
        forward = np.column_stack([self.tail, self.head, self.gap])
        backward = np.column_stack([self.head, self.tail, -self.gap])[self.no_wait]
        self.arcs = np.vstack([forward, backward])
        self.earliest, self.latest = tighten(problem, self.arcs.tolist())
        self.slot_activity, self.slot_period = ranges(self.earliest, self.latest)
        self.offset = np.searchsorted(self.slot_activity, np.arange(self.count)) - self.earliest

        self.capacity = np.array(resources["capacity"])
        self.max_extra = np.array(resources["max_extra"])
        self.emission = np.array(resources["emission"])
        self.price = np.array(resources["cost"]) + problem.carbon_price * self.emission
        self.demand = np.zeros((self.count, len(resources)))
        used = positions(names, use["activity"]), positions(resources.index, use["resource"])
        self.demand[used] = use["quantity"]
        self.usual_demand = np.array([typical(column) for column in self.demand.T])
        self._working = ranges(np.zeros_like(self.duration), self.duration - 1)

        # Projects and rentals both pay for each period from one start to another's finish.
        rentals = problem.rentals
        rented = positions(resources.index, rentals["resource"])
        self.span_first = positions(
            names, pd.concat([projects["first_activity"], rentals["install"]])
        )
        self.span_last = positions(names, pd.concat([projects["last_activity"], rentals["remove"]]))
        self.span_price = np.r_[projects["running_cost"], self.price[rented]]
        self.span_emission = np.r_[np.zeros(len(projects)), self.emission[rented]]

    @cached_property
    def distance(self) -> Ints:
        """V_j ≥ V_i + distance[i, j] along the longest path, or UNRELATED without a path."""
        tail, head, gap = self.arcs.T
        ends = tail.astype(np.int32), head.astype(np.int32)
        graph = csr_array((-gap.astype(float), ends), shape=(self.count, self.count))
        longest = -johnson(graph)
        return np.where(np.isfinite(longest), longest, UNRELATED).astype(np.int64)

    @cached_property
    def slot_cost(self) -> Floats:
        """The running, rental and lateness costs of (1), as a coefficient on each X_it."""
        activity, start = self.slot_activity, self.slot_period
        finish = start + self.duration[activity]
        opens = np.bincount(self.span_first, self.span_price, self.count)[activity]
        closes = np.bincount(self.span_last, self.span_price, self.count)[activity]
        lateness = np.maximum(finish - self.due[activity], 0)
        return closes * finish - opens * start + self.penalty[activity] * lateness

    def usage(self, starts: Ints) -> Floats:
        """Resources by periods: how much is at work. Column 0 is period 1."""
        activity, period = self._working
        period = period + starts[activity] - 1
        usage = [np.bincount(period, amounts, self.horizon) for amounts in self.demand[activity].T]
        return np.array(usage, dtype=float).reshape(-1, self.horizon)

    def extra(self, starts: Ints) -> Floats:
        """Resources by periods: AR_rt of (9) and (10), even where it passes its limit."""
        return np.maximum(self.usage(starts) - self.capacity[:, None], 0)

    def overload(self, starts: Ints) -> Floats:
        """For each resource, the unit-periods beyond `max_extra`, which (11) and (12) forbid."""
        excess = self.extra(starts) - self.max_extra[:, None]
        return np.where(excess > 1e-9 * (1 + self.capacity[:, None]), excess, 0).sum(axis=1)

    def cost(self, starts: Ints) -> float:
        """The five project terms of (1)."""
        extra = self.price @ self.extra(starts).sum(axis=1)
        return float(self.slot_cost[self.offset + starts].sum() + extra)

    def emissions(self, starts: Ints) -> float:
        spans = (starts + self.duration)[self.span_last] - starts[self.span_first]
        return float(self.span_emission @ spans + self.emission @ self.extra(starts).sum(axis=1))

    def shifted(self, starts: Ints, activity: int, start: int) -> Ints:
        """The schedule with one start changed, and other activities pushed out of its way."""
        pushed = np.maximum(starts, start + self.distance[activity])
        return np.minimum(pushed, start - self.distance[:, activity])
