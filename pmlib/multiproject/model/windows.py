"""Tighten each activity's window of starts (Section 4.1), and say why one closes."""

import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np

from pmlib.arrays import Ints
from pmlib.errors import InfeasibleError
from pmlib.multiproject.model.data import Data, recipes, rows


class Limit(NamedTuple):
    """One end of a window, with the fact that it goes back to."""

    period: float
    cause: str


def tighten(problem: Data, arcs: list[tuple[int, int, int]]) -> tuple[Ints, Ints]:
    """The earliest and latest starts under `arcs`, each (i, j, d) for V_j ≥ V_i + d.

    Any start within these windows can be completed to a schedule that respects every arc.
    """
    names = problem.activities.index
    early, late = _own_limits(problem)
    for _ in range(len(names) + 1):
        moved = None
        for tail, head, distance in arcs:
            if early[tail].period + distance > early[head].period:
                early[head], moved = Limit(early[tail].period + distance, early[tail].cause), head
        for tail, head, distance in reversed(arcs):
            if late[head].period - distance < late[tail].period:
                late[tail], moved = Limit(late[head].period - distance, late[head].cause), tail
        if moved is None:
            break
    else:
        raise InfeasibleError(
            f"The no-wait links around {names[moved]!r} leave no time for the work or lags that "
            "must come between their ends. Let one of them wait."
        )
    for name, first, last in zip(names, early, late, strict=True):
        if first.period > last.period:
            raise InfeasibleError(
                f"The window of {name!r} is empty. It cannot start before period "
                f"{first.period:g}, because {first.cause}, nor after period {last.period:g}, "
                f"because {last.cause}. Relax one of these, or shorten the work between them."
            )
    earliest, latest = ([limit.period for limit in side] for side in (early, late))
    return np.array(earliest, dtype=np.int64), np.array(latest, dtype=np.int64)


def _own_limits(problem: Data) -> tuple[list[Limit], list[Limit]]:
    horizon, routes = problem.horizon, _Routes(problem)
    kind = problem.items["kind"].to_dict()
    handled = defaultdict(list)
    for activity, item, quantity in rows(problem.materials, "activity", "item", "quantity"):
        if quantity > 0:
            handled[activity].append(item)
    early, late = [], []
    columns = "activity", "project", "duration", "earliest_start", "latest_start"
    for name, site, duration, earliest, latest in rows(problem.activities, *columns):
        after = [Limit(earliest, f"{name!r} has earliest_start {earliest}")]
        before = [Limit(horizon + 1 - max(duration, 1), f"{name!r} must fit the horizon {horizon}")]
        if not math.isnan(latest):
            before.insert(0, Limit(latest, f"{name!r} has latest_start {latest:g}"))
        for item in handled[name]:
            if kind[item] == "waste":
                lead = routes.time_to_recycling(site, item)
                cause = f"the {item!r} of {name!r} must reach recycling within the horizon"
                before.append(Limit(horizon - lead, cause))
            else:
                first = routes.first_arrival(site, item)
                if math.isinf(first.period):
                    raise InfeasibleError(f"{name!r} needs {item!r}, but {first.cause}. Add one.")
                cause = f"{item!r} cannot reach {name!r} before period {first.period:g}"
                after.append(Limit(first.period, cause))
        early.append(max(after, key=lambda limit: limit.period))
        late.append(min(before, key=lambda limit: limit.period))
    return early, late


class _Routes:
    """The quickest ways through the supply chain, whatever its capacities."""

    def __init__(self, problem: Data) -> None:
        self.kind, home = problem.units["kind"].to_dict(), problem.lines["unit"].to_dict()
        self.inbound, self.outbound = defaultdict(list), defaultdict(list)
        self.leads, self.components = defaultdict(list), recipes(problem)
        for origin, destination, item, lead in rows(
            problem.lanes, "origin", "destination", "item", "lead_time"
        ):
            self.inbound[destination, item].append((origin, lead))
            self.outbound[origin, item].append((destination, lead))
        for line, item, lead in rows(problem.operations, "line", "item", "lead_time"):
            self.leads[home[line], item].append(lead)
        self.first_arrival = cache(self._first_arrival)

    def time_to_recycling(self, site: str, waste: str) -> int:
        leads = [lead for unit, lead in self.outbound[site, waste] if self.leads[unit, waste]]
        if not leads:
            raise InfeasibleError(
                f"No lane takes {waste!r} from {site!r} to a unit with a line that recycles it. "
                "Add the lane or the operation."
            )
        return min(leads)

    def _first_arrival(self, unit: str, item: str) -> Limit:
        """The first period in which `unit` can have `item`; if never, what is missing."""
        options = []
        for origin, lead in self.inbound[unit, item]:
            ready = self._first_departure(origin, item)
            options.append(Limit(ready.period + lead, ready.cause))
        return min(options, default=Limit(math.inf, f"no lane brings {item!r} to {unit!r}"))

    def _first_departure(self, unit: str, item: str) -> Limit:
        if self.kind[unit] == "supplier":
            return Limit(1, "")
        if not self.leads[unit, item]:
            return Limit(math.inf, f"{unit!r} has no operation that makes {item!r}")
        parts = (
            self.first_arrival(unit, component) for component, each in self.components[item] if each
        )
        last = max(parts, default=Limit(1, ""))
        return Limit(last.period + min(self.leads[unit, item]), last.cause)
