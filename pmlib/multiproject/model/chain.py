"""The supply side of a problem as sparse matrices, for the MILP and the supply LP."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from pmlib.arrays import Floats, Ints, ranges
from pmlib.multiproject.model.data import Data, recipes, rows
from pmlib.multiproject.model.sites import Sites, positions

_PROHIBITIVE = 1000  # times the next lower price


class Point(NamedTuple):
    """Where an item is balanced: among a unit's incoming or outgoing goods."""

    unit: str
    item: str
    side: str  # "in" or "out"


class Dated(NamedTuple):
    """A family of variables: for each, its row in a table and its period."""

    row: Ints
    period: Ints

    @property
    def size(self) -> int:
        return len(self.row)


class Chain:
    """Equations (13)-(25) for any number of tiers. Prices include the carbon price.

    The variables are `shipped` (TQ, by lane), `processed` (PQ and RQ, by operation), `stocked`
    (SIn and SOut, by point) and `overtime` (ALP and ALR, by line). Nothing is created that would
    arrive after the horizon. A matrix has the row ``k * horizon + t - 1`` for its k-th point,
    line, store or carrier in period t.
    """

    def __init__(self, problem: Data, sites: Sites) -> None:
        self.sites, self.horizon = sites, problem.horizon
        self.points: dict[Point, int] = {}
        self._unit_kind = problem.units["kind"].to_dict()
        self._item_kind = problem.items["kind"].to_dict()
        lanes, operations, lines = problem.lanes, problem.operations, problem.lines
        self.shipped = self._dated(self.horizon - lanes["lead_time"].to_numpy())
        self.processed = self._dated(self.horizon - operations["lead_time"].to_numpy())
        self.overtime = self._dated(np.full(len(lines), self.horizon))

        # Listing the terms is what creates the points, so it comes before any matrix.
        lane_terms, operation_terms = self._lane_terms(problem), self._operation_terms(problem)
        site_terms = self._site_terms(problem)
        at_site = [
            self._unit_kind[unit] == "site" and side == "in" for unit, _, side in self.points
        ]
        self.stocked = self._dated(np.where(at_site, 0, self.horizon - 1))
        stock_terms = [(k, k, sign, sign > 0) for k in self.points.values() for sign in (-1, 1)]
        count = len(self.points)
        self.transport = self._matrix(lane_terms, self.shipped, count)
        self.conversion = self._matrix(operation_terms, self.processed, count)
        self.carry_over = self._matrix(stock_terms, self.stocked, count)
        self.site_flow = self._matrix(
            site_terms, Dated(sites.slot_activity, sites.slot_period), count
        )

        self._add_lines(problem)
        self._add_stores(problem)
        self._add_carriers(problem)
        items, price = problem.items, problem.carbon_price
        self.shipping_emission = lanes["emission"].to_numpy()[self.shipped.row]
        self.processing_emission = operations["emission"].to_numpy()[self.processed.row]
        process_cost = items["process_cost"][operations["item"]].to_numpy()[self.processed.row]
        self.shipping_price = (
            lanes["cost"].to_numpy()[self.shipped.row] + price * self.shipping_emission
        )
        self.processing_price = process_cost + price * self.processing_emission
        self.stock_price = items["storage_cost"][self._point_items()].to_numpy()[self.stocked.row]
        self.overtime_price = lines["extra_cost"].to_numpy()[self.overtime.row]
        self.prices = (
            self.shipping_price,
            self.processing_price,
            self.stock_price,
            self.overtime_price,
        )
        self.ceiling = _ceiling(
            np.concatenate([sites.price, sites.penalty, *self.prices]), sites.span_price.max()
        )

    def ordinary(self, prices: Any) -> Any:
        """Prices with 0 in place of those that mean "never", for judging the scale of money."""
        return prices * (prices <= self.ceiling)

    def _point(self, unit: str, item: str, side: str) -> int:
        return self.points.setdefault(Point(unit, item, side), len(self.points))

    def _point_items(self) -> list[str]:
        return [point.item for point in self.points]

    def _lane_terms(self, problem: Data) -> list[tuple]:
        terms = []
        for lane, (origin, destination, item, lead) in enumerate(
            rows(problem.lanes, "origin", "destination", "item", "lead_time")
        ):
            terms.append((self._point(destination, item, "in"), lane, 1, lead))
            if self._unit_kind[origin] != "supplier":
                terms.append((self._point(origin, item, "out"), lane, -1, 0))
        return terms

    def _operation_terms(self, problem: Data) -> list[tuple]:
        home, parts = problem.lines["unit"].to_dict(), recipes(problem)
        terms: list[tuple] = []
        for operation, (line, item, lead) in enumerate(
            rows(problem.operations, "line", "item", "lead_time")
        ):
            if self._item_kind[item] == "waste":
                terms.append((self._point(home[line], item, "in"), operation, -1, 0))
            else:
                terms.append((self._point(home[line], item, "out"), operation, 1, lead))
            for component, quantity in parts[item]:
                terms.append((self._point(home[line], component, "in"), operation, -quantity, 0))
        return terms

    def _site_terms(self, problem: Data) -> list[tuple]:
        activities = problem.activities
        row, site = (
            {name: k for k, name in enumerate(activities.index)},
            activities["project"].tolist(),
        )
        terms = []
        for activity, item, quantity in rows(problem.materials, "activity", "item", "quantity"):
            side, sign = ("out", 1) if self._item_kind[item] == "waste" else ("in", -1)
            point = self._point(site[row[activity]], item, side)
            terms.append((point, row[activity], sign * quantity, 0))
        return terms

    def _add_lines(self, problem: Data) -> None:
        lines, operations, calendar = problem.lines, problem.operations, problem.line_calendar
        line = positions(lines.index, operations["line"])
        self.workload = self._sums(line, operations["workload"], self.processed, len(lines))
        capacity = np.repeat(lines["capacity"].to_numpy()[:, None], self.horizon, axis=1)
        calendar = calendar[calendar["period"] <= self.horizon]
        dates = positions(lines.index, calendar["line"]), calendar["period"].to_numpy() - 1
        capacity[dates] = calendar["capacity"]
        self.line_capacity = capacity.ravel()

    def _add_stores(self, problem: Data) -> None:
        units = problem.units
        store = [2 * units.index.get_loc(unit) + (side == "out") for unit, _, side in self.points]
        space = problem.items["space"][self._point_items()]
        matrix = self._sums(store, space, self.stocked, 2 * len(units))
        limits = units[["in_capacity", "out_capacity"]].to_numpy().ravel()
        self.space, self.store_capacity, _ = self._limited(matrix, limits)

    def _add_carriers(self, problem: Data) -> None:
        """A carrier is what (23) limits: one lane, or all lanes that leave a unit."""
        units, lanes = problem.units, problem.lanes
        origin = positions(units.index, lanes["origin"])
        per_lane = problem.transport_limit == "lane"
        carrier = np.arange(len(lanes)) if per_lane else origin
        owner = origin if per_lane else np.arange(len(units))
        matrix = self._sums(carrier, np.ones(len(lanes)), self.shipped, len(owner))
        limits = units["transport_capacity"].to_numpy()[owner]
        self.loading, self.carrier_capacity, kept = self._limited(matrix, limits)
        self.carrier_unit, self.unit_count = owner[kept], len(units)

    def _limited(self, matrix: csr_array, limits: Floats) -> tuple[csr_array, Floats, Ints]:
        """The rows that have terms and a limit, with that limit and whose it is."""
        owner = np.repeat(np.arange(len(limits)), self.horizon)
        kept = np.flatnonzero(pd.notna(limits[owner]) & (np.diff(matrix.indptr) > 0))
        return matrix[kept], limits[owner[kept]], owner[kept]

    @staticmethod
    def _dated(last: ArrayLike) -> Dated:
        last = np.asarray(last, dtype=np.int64)
        return Dated(*ranges(np.ones_like(last), last))

    def _sums(self, group: ArrayLike, weight: ArrayLike, family: Dated, count: int) -> csr_array:
        """Adds up a family's variables by group and period."""
        pairs = zip(np.asarray(group), np.asarray(weight), strict=True)
        return self._matrix([(k, row, w, 0) for row, (k, w) in enumerate(pairs)], family, count)

    def _matrix(self, terms: list[tuple], family: Dated, count: int) -> csr_array:
        """A term (k, row, a, lead) puts a × that row's variable of period t at (k, t + lead)."""
        table = np.array(terms, dtype=float).reshape(-1, 4)
        target, source, _, lead = table.T.astype(np.int64)
        first, beyond = np.searchsorted(family.row, [source, source + 1])
        term, column = ranges(first, beyond - 1)
        row = target[term] * self.horizon + family.period[column] + lead[term] - 1
        matrix = csr_array((table[term, 2], (row, column)), (count * self.horizon, family.size))
        matrix.eliminate_zeros()
        return matrix


def _ceiling(prices: Floats, always_paid: float) -> float:
    """Where a wide gap opens among the prices, above their median and those of running a site."""
    levels = np.unique(np.r_[prices, always_paid])
    levels = levels[levels > 0]
    upper = levels[(np.arange(len(levels)) >= (len(levels) - 1) // 2) & (levels >= always_paid)]
    last = upper[:-1][upper[1:] > _PROHIBITIVE * upper[:-1]]
    return _PROHIBITIVE * last.min(initial=np.inf)
