"""Random problems after the paper's Appendix A, on a stand-in network of facade renovation."""

from collections import defaultdict
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Ints
from pmlib.bundled import example
from pmlib.errors import check_choice, check_number
from pmlib.multiproject.model.data import rows
from pmlib.multiproject.model.sites import Sites
from pmlib.multiproject.model.supply import SupplyLP
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.tables import LAYOUTS

# The activities of each project in a wave, and the number of crews.
SIZES = {
    "small": ((16,), 2),
    "medium": ((16, 16), 3),
    "large": ((22, 21, 21), 3),
    "huge": ((22, 21, 21), 3),
}
_FIRST_START, _LAST_START, _HORIZON, _WAVE = 7, 31, 35, 24
_OURS = {  # the ranges that Appendix A lacks
    "due": [0, 4],
    "crane emission": [100, 300],
    "crew emission": [10, 40],
    "transport emission": [1, 20],
    "production emission": [5, 60],
    "recycling emission": [1, 10],
}
_GOODS = {"raw": "raw", "part": "intermediate", "product": "product"}
_CHAINS, _WASTES = (1, 2, 3), ("waste1", "waste2")


def random_problem(
    size: str = "small",
    *,
    seed: int = 0,
    projects: int | None = None,
    transport_limit: str = "lane",
    costs: str = "first",
    slack: int | None = None,
) -> Problem:
    """A feasible problem: "small", "medium", "large", or "huge", which is ten waves of large.

    `projects` changes the number of projects in a wave. The ranges are those of Appendix A, with
    its "first" or "second" block of `costs`. The activity and supply networks, due dates and
    emissions (in kg) are ours. Windows come from the critical path, since independent draws leave
    no schedule. They end at period 31 or, if sooner, `slack` periods after that path. Where the
    drawn limits would shut out a levelled schedule, they are raised until it fits.
    """
    check_choice("size", size, SIZES)
    check_number("seed", seed, whole=True)
    check_choice("costs", costs, ("first", "second"))
    slack = _HORIZON if slack is None else int(check_number("slack", slack, whole=True))
    wave, _ = SIZES[size]
    if projects is not None:
        count = int(check_number("projects", projects, low=1, high=100, whole=True))
        wave = (wave * count)[:count]
    draw = _Draw(size, wave, costs, slack, int(seed))
    frames = {
        name: pd.DataFrame(draw.rows[name], columns=list(layout.fields))
        for name, layout in LAYOUTS.items()
    }
    return _made_feasible(Problem(**frames, horizon=draw.horizon, transport_limit=transport_limit))


class _Draw:
    """The rows of every table."""

    def __init__(self, size: str, wave: tuple[int, ...], costs: str, slack: int, seed: int) -> None:
        self.rng, self.slack = np.random.default_rng([seed, list(SIZES).index(size)]), slack
        repeats, column = (10, "large") if size == "huge" else (1, size)
        printed = pd.read_csv(example("published/multiproject/appendix_a.csv"))
        # The second block repeats only the costs, and then its rows replace the first's.
        listed = rows(printed, "quantity", "block", f"{column} low", f"{column} high")
        self.ranges = {
            name: ends for name, block, *ends in listed if block in ("first", costs)
        } | _OURS
        self.rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.horizon = _HORIZON + _WAVE * (repeats - 1)
        waves = list(product(range(repeats), wave))
        self.sites = [f"site{k}" for k in range(1, len(waves) + 1)]
        self.resources = ["crane", *(f"crew{k}" for k in range(1, SIZES[size][1] + 1))]
        self.ready: dict[tuple[str, str], int] = {}  # when a unit can first have or send an item
        self._resources()
        self._items()
        self._units()
        self._chain()
        for site, (number, count) in zip(self.sites, waves, strict=True):
            self._project(site, count, number * _WAVE)

    def real(self, *names: str) -> list[float]:
        return [round(float(self.rng.uniform(*self.ranges[name])), 2) for name in names]

    def whole(self, name: str) -> int:
        low, high = self.ranges[name]
        return int(self.rng.integers(int(low), int(high) + 1))

    def _resources(self) -> None:
        for name in self.resources:
            limits, kind = (self.whole("capacity"), self.whole("max_extra")), name.rstrip("123")
            self.rows["resources"].append(
                (name, *limits, *self.real(f"{kind} cost", f"{kind} emission"))
            )

    def _items(self) -> None:
        for (stem, kind), k in product(_GOODS.items(), _CHAINS):
            cost = [0.0] if kind == "raw" else self.real("production cost")
            storage = self.real("space", "storage cost")
            self.rows["items"].append((f"{stem}{k}", kind, *storage, *cost))
        for name in _WASTES:
            figures = self.real("space", "storage cost", "recycling cost")
            self.rows["items"].append((name, "waste", *figures))
        for (component, item), k in product(pairwise(_GOODS), _CHAINS):
            self.rows["bom"].append((f"{item}{k}", f"{component}{k}", *self.real("components")))

    def _units(self) -> None:
        kinds = {"supplier": "supplier", "workshop": "plant", "factory": "plant"}
        units = [(unit, kind) for stem, kind in kinds.items() for unit in _pair(stem)]
        units += [(site, "site") for site in self.sites]
        units += [(unit, "recycler") for unit in _pair("recycler")]
        for unit, kind in units:
            limits = self.real("in_capacity", "out_capacity", "transport_capacity")
            self.rows["units"].append((unit, kind, *limits))
            if kind in ("plant", "recycler"):
                line, usual = f"{unit}_line", np.mean(self.ranges["line capacity"])
                self.rows["lines"].append((line, unit, usual, *self.real(f"{kind} overtime")))
                for period in range(1, self.horizon + 1):
                    self.rows["line_calendar"].append((line, period, *self.real("line capacity")))

    def _chain(self) -> None:
        raw, parts, products = ([f"{stem}{k}" for k in _CHAINS] for stem in _GOODS)
        self.ready = dict.fromkeys(product(_pair("supplier"), raw), 1)
        self._link(_pair("supplier"), _pair("workshop"), raw)
        self._make(_pair("workshop"), raw, parts)
        self._link(_pair("workshop"), _pair("factory"), parts)
        self._make(_pair("factory"), parts, products)
        self._link(_pair("factory"), self.sites, products)
        self._link(self.sites, _pair("recycler"), list(_WASTES))
        for unit, waste in product(_pair("recycler"), _WASTES):
            workload, emission = self.real("workload", "recycling emission")
            self.rows["operations"].append((f"{unit}_line", waste, workload, 0, emission))

    def _link(self, origins: list[str], destinations: list[str], items: list[str]) -> None:
        for origin, destination in product(origins, destinations):
            lead, emission = self.whole("transport time"), self.real("transport emission")
            for item in items:
                cost = self.real("transport cost")
                self.rows["lanes"].append((origin, destination, item, *cost, lead, *emission))
                arrival = self.ready.get((origin, item), 1) + lead
                soonest = self.ready.get((destination, item), arrival)
                self.ready[destination, item] = min(arrival, soonest)

    def _make(self, units: list[str], components: list[str], items: list[str]) -> None:
        for unit, (component, item) in product(units, zip(components, items, strict=True)):
            lead = self.whole("production time")
            workload, emission = self.real("workload", "production emission")
            self.rows["operations"].append((f"{unit}_line", item, workload, lead, emission))
            self.ready[unit, item] = self.ready[unit, component] + lead

    def _project(self, site: str, count: int, delay: int) -> None:
        tasks, links = _renovation(count)
        products = [f"product{k}" for k in _CHAINS]
        release = max(_FIRST_START + delay, *(self.ready[site, item] for item in products))
        while True:
            duration = {task: self.whole("duration") for task in tasks}
            lags = [0 if no_wait else self.whole("lag") for _, _, no_wait in links]
            earliest = dict.fromkeys(tasks, release)
            for (first, second, _), lag in zip(links, lags, strict=True):
                earliest[second] = max(earliest[second], earliest[first] + duration[first] + lag)
            if earliest["handover"] + 2 <= _LAST_START + delay:
                break
        for (first, second, no_wait), lag in zip(links, lags, strict=True):
            self.rows["precedences"].append((f"{site}_{first}", f"{site}_{second}", lag, no_wait))
        for task in tasks:
            name, due = f"{site}_{task}", earliest[task] + duration[task] + self.whole("due")
            window = release, min(_LAST_START + delay, earliest["handover"] + self.slack)
            penalty = self.real("penalty")
            self.rows["activities"].append((name, site, duration[task], *window, due, *penalty))
            uses = [(name, resource, self.whole("demand")) for resource in self.resources]
            goods: list[tuple] = [(name, item, self.whole("material")) for item in products]
            goods += [(name, waste, *self.real("waste")) for waste in _WASTES]
            self.rows["resource_use"] += [row for row in uses if row[2]]
            self.rows["materials"] += [row for row in goods if row[2]]
        ends = f"{site}_setup", f"{site}_handover"
        self.rows["projects"].append((site, *self.real("running cost"), *ends))
        self.rows["rentals"].append(("crane", f"{site}_crane_in", f"{site}_crane_out"))


def _pair(stem: str) -> list[str]:
    return [f"{stem}1", f"{stem}2"]


def _renovation(count: int) -> tuple[list[str], list[tuple[str, str, int]]]:
    """Tasks and (predecessor, successor, no_wait), both in an order that the work can follow."""
    facades, roof = divmod(count - 6, 5)
    tasks = ["setup", "crane_in", "heating_out", "heating_in"]
    paths = [["setup", "crane_in"], ["setup", "heating_out", "heating_in", "handover"]]
    for k in range(1, facades + 1):
        facade = [f"{task}{k}" for task in ("strip", "brackets", "windows", "panels", "seal")]
        tasks += facade
        paths += [["setup", *facade, "handover"], ["crane_in", facade[2]], [facade[3], "crane_out"]]
    if roof:
        tasks.append("roof")
        paths.append(["crane_in", "roof", "crane_out"])
    tasks += ["crane_out", "handover"]
    paths.append(["crane_out", "handover"])
    links = [
        (first, second, int(first.startswith(("heating_out", "windows"))))
        for path in paths
        for first, second in pairwise(path)
    ]
    return tasks, sorted(links, key=lambda link: tasks.index(link[0]))


def _made_feasible(problem: Problem) -> Problem:
    starts = _levelled(problem._sites)
    activities, resources, units = problem.activities, problem.resources, problem.units
    activities.update(problem.windows())
    resources["max_extra"] = np.maximum(
        resources["max_extra"], problem._sites.extra(starts).max(axis=1)
    )
    while SupplyLP(problem._chain).solve(starts) is None:
        capacity = units["transport_capacity"]
        units["transport_capacity"] = capacity.clip(lower=round(1.25 * capacity.min(), 2))
        problem = problem.replace(units=units)
    return problem.replace(activities=activities, resources=resources)


def _levelled(sites: Sites) -> Ints:
    """Shift one activity at a time while that flattens the peaks, until none is too high."""

    def peaks(starts: Ints) -> float:
        return float(((sites.usage(starts).T / (sites.capacity + sites.max_extra)) ** 8).sum())

    starts = (sites.earliest + sites.latest) // 2
    while sites.overload(starts).any():
        before = starts
        too_high = np.max(sites.extra(starts).T - sites.max_extra, axis=1) > 0
        for activity in np.flatnonzero(sites.duration).tolist():
            # Neighbours of a peak move too, to make room beside it.
            if too_high[max(starts[activity] - 5, 0) : starts[activity] + 4].any():
                window = range(sites.earliest[activity], sites.latest[activity] + 1)
                options = (sites.shifted(starts, activity, start) for start in window)
                starts = min(starts, *options, key=lambda option: round(peaks(option), 9))
        if (starts == before).all():
            break
    return starts
