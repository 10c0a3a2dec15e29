"""Check and price a plan from its tables, in plain loops that share nothing with the models."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from pmlib.multiproject.model.data import Data, recipes, rows

# In the order of (1): five for the projects, then seven for the supply chain.
COST_TERMS = (
    "running",
    "rental",
    "lateness",
    "extra_cheap",
    "extra_expensive",
    "transport",
    "inbound_stock",
    "outbound_stock",
    "production",
    "recycling",
    "production_overtime",
    "recycling_overtime",
)
_TOLERANCE = 1e-6


class Audit:
    """Goes through a plan, adding up `costs` and `emissions` and listing its `faults`.

    `tables` holds its extra_resources, shipments, production, recycling, stocks and overtime.
    """

    def __init__(
        self, problem: Data, starts: Mapping[str, int], tables: Mapping[str, pd.DataFrame]
    ) -> None:
        self.costs = dict.fromkeys(COST_TERMS, 0.0)
        self.emissions = 0.0
        self.faults = schedule_faults(problem, starts)
        self._problem, self._starts, self._tables = problem, starts, tables
        self._items = problem.items.to_dict("index")
        self._units = problem.units.to_dict("index")
        self._duration = problem.activities["duration"].to_dict()
        self._entries: dict[tuple, list[float]] = defaultdict(list)  # by unit, item, side, period
        for name, table in tables.items():
            if ((table["quantity"] < 0) | ~table["period"].between(1, problem.horizon)).any():
                self.faults.append(f"{name} has a negative quantity or a period off the horizon")
        self._price_time()
        self._resources()
        self._sites()
        self._shipments()
        self._lines()
        self._stocks()
        for (unit, item, side, period), entries in self._entries.items():
            if abs(sum(entries)) > _TOLERANCE * max(1, *map(abs, entries)):
                self.faults.append(
                    f"{side}bound {item!r} at {unit!r} is off by {sum(entries):g} "
                    f"in period {period}"
                )

    def _limit(self, amount: float, limit: float, what: str, period: int) -> None:
        if amount > limit + _TOLERANCE * max(1, limit):  # never true of an empty limit
            self.faults.append(f"{what} is {amount:g} in period {period}, above {limit:g}")

    def _span(self, first: str, last: str) -> int:
        return self._starts[last] + self._duration[last] - self._starts[first]

    def _price_time(self) -> None:
        problem, resources = self._problem, self._problem.resources.to_dict("index")
        for rate, *ends in rows(
            problem.projects, "running_cost", "first_activity", "last_activity"
        ):
            self.costs["running"] += rate * self._span(*ends)
        for resource, *ends in rows(problem.rentals, "resource", "install", "remove"):
            self.costs["rental"] += resources[resource]["cost"] * self._span(*ends)
            self.emissions += resources[resource]["emission"] * self._span(*ends)
        for name, duration, due, rate in rows(
            problem.activities, "activity", "duration", "due", "penalty"
        ):
            if self._starts[name] + duration > due:
                self.costs["lateness"] += rate * (self._starts[name] + duration - due)

    def _resources(self) -> None:
        """(9)-(12)."""
        problem, resources = self._problem, self._problem.resources.to_dict("index")
        rented = set(problem.rentals["resource"])
        at_work: dict[tuple, float] = defaultdict(float)
        extra: dict[tuple, float] = defaultdict(float)
        for name, resource, quantity in rows(
            problem.resource_use, "activity", "resource", "quantity"
        ):
            for period in range(self._starts[name], self._starts[name] + self._duration[name]):
                at_work[resource, period] += quantity
        for resource, period, quantity in rows(
            self._tables["extra_resources"], "resource", "period", "quantity"
        ):
            extra[resource, period] += quantity
            term = "extra_expensive" if resource in rented else "extra_cheap"
            self.costs[term] += resources[resource]["cost"] * quantity
            self.emissions += resources[resource]["emission"] * quantity
        for (resource, period), quantity in extra.items():
            self._limit(quantity, resources[resource]["max_extra"], f"extra {resource!r}", period)
        for (resource, period), quantity in at_work.items():
            available = resources[resource]["capacity"] + extra[resource, period]
            self._limit(quantity, available, f"the use of {resource!r}", period)

    def _sites(self) -> None:
        """The sites' terms of (13) and (14)."""
        site = self._problem.activities["project"].to_dict()
        for name, item, quantity in rows(self._problem.materials, "activity", "item", "quantity"):
            if self._items[item]["kind"] == "waste":
                self._entries[site[name], item, "out", self._starts[name]].append(quantity)
            else:
                self._entries[site[name], item, "in", self._starts[name]].append(-quantity)

    def _shipments(self) -> None:
        """(23), and the shipments' terms of the balances."""
        keys = ["origin", "destination", "item"]
        lanes = self._problem.lanes.set_index(keys).to_dict("index")
        per_lane = self._problem.transport_limit == "lane"
        loads: dict[tuple, float] = defaultdict(float)
        for origin, destination, item, period, quantity in rows(
            self._tables["shipments"], *keys, "period", "quantity"
        ):
            lane = lanes[origin, destination, item]
            self.costs["transport"] += lane["cost"] * quantity
            self.emissions += lane["emission"] * quantity
            if self._units[origin]["kind"] != "supplier":
                self._entries[origin, item, "out", period].append(-quantity)
            self._entries[destination, item, "in", period + lane["lead_time"]].append(quantity)
            route = f" of {item!r} for {destination!r}" if per_lane else ""
            loads[origin, route, period] += quantity
        for (origin, route, period), load in loads.items():
            limit = self._units[origin]["transport_capacity"]
            self._limit(load, limit, f"the load{route} from {origin!r}", period)

    def _lines(self) -> None:
        """(19) and (20), and the operations' terms of the balances."""
        problem, lines = self._problem, self._problem.lines.to_dict("index")
        operations = problem.operations.set_index(["line", "item"]).to_dict("index")
        parts = recipes(problem)
        work: dict[tuple, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for term in ("production", "recycling"):
            for line, item, period, quantity in rows(
                self._tables[term], "line", "item", "period", "quantity"
            ):
                operation, unit = operations[line, item], lines[line]["unit"]
                self.costs[term] += self._items[item]["process_cost"] * quantity
                self.emissions += operation["emission"] * quantity
                work[line, period][term] += operation["workload"] * quantity
                if term == "recycling":
                    self._entries[unit, item, "in", period].append(-quantity)
                else:
                    self._entries[unit, item, "out", period + operation["lead_time"]].append(
                        quantity
                    )
                for component, each in parts[item]:
                    self._entries[unit, component, "in", period].append(-each * quantity)

        calendar = problem.line_calendar.set_index(["line", "period"])["capacity"].to_dict()
        overtime: dict[tuple, float] = defaultdict(float)
        for line, period, hours in rows(self._tables["overtime"], "line", "period", "quantity"):
            overtime[line, period] += hours
            # A line that both makes and recycles shares its overtime out by workload.
            done = work[line, period]
            share = done["recycling"] / (sum(done.values()) or 1)
            self.costs["recycling_overtime"] += lines[line]["extra_cost"] * hours * share
            self.costs["production_overtime"] += lines[line]["extra_cost"] * hours * (1 - share)
        for (line, period), done in work.items():
            available = (
                calendar.get((line, period), lines[line]["capacity"]) + overtime[line, period]
            )
            self._limit(sum(done.values()), available, f"the work of {line!r}", period)

    def _stocks(self) -> None:
        """(21) and (22). Stock left at the end, against (24) and (25), upsets the next balance."""
        filled: dict[tuple, float] = defaultdict(float)
        for unit, item, side, period, quantity in rows(
            self._tables["stocks"], "unit", "item", "side", "period", "quantity"
        ):
            if self._units[unit]["kind"] == "site" and side == "in":
                self.faults.append(f"the site {unit!r} stores {item!r} in period {period}")
            self.costs[f"{side}bound_stock"] += self._items[item]["storage_cost"] * quantity
            self._entries[unit, item, side, period].append(-quantity)
            self._entries[unit, item, side, period + 1].append(quantity)
            filled[unit, side, period] += self._items[item]["space"] * quantity
        for (unit, side, period), space in filled.items():
            limit = self._units[unit][f"{side}_capacity"]
            self._limit(space, limit, f"the {side}bound stock of {unit!r}", period)


def schedule_faults(problem: Data, starts: Mapping[str, int]) -> list[str]:
    """Where the starts break (2), (4) or (5), or leave the horizon."""
    faults, duration = [], problem.activities["duration"].to_dict()
    for name, earliest, latest in rows(
        problem.activities, "activity", "earliest_start", "latest_start"
    ):
        if starts[name] < earliest or starts[name] > latest:
            faults.append(f"{name!r} starts in period {starts[name]}, outside its window")
        if starts[name] + max(duration[name], 1) - 1 > problem.horizon:
            faults.append(f"{name!r} runs past the horizon")
    for first, second, lag, no_wait in rows(
        problem.precedences, "predecessor", "successor", "lag", "no_wait"
    ):
        wait = starts[second] - starts[first] - duration[first]
        if no_wait and wait:
            faults.append(f"{second!r} does not start just as {first!r} ends")
        elif not no_wait and wait < lag:
            faults.append(f"{second!r} starts too soon after {first!r}")
    return faults
