"""Random problems after the paper's Appendix A, on a stand-in network of facade renovation."""

from collections import defaultdict
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pmlib.arrays import Ints
from pmlib.errors import check_choice, check_number
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.sites import Sites
from pmlib.multiproject.supply import SupplyLP
from pmlib.multiproject.tables import LAYOUTS


class Size(NamedTuple):
    """A column of Appendix A. A lone number is the top of a range that starts at 0."""

    activities: tuple[int, ...]  # of each project
    crews: int
    material: int
    demand: int
    lag: int
    duration: int
    capacity: tuple[int, int]
    max_extra: tuple[int, int]
    logistics: int  # multiplies the small class's stores and transport
    line: tuple[int, int]
    waves: int = 1


_LARGE = Size((22, 21, 21), 3, 4, 10, 2, 3, (10, 20), (10, 50), 4, (4, 100))
SIZES = {
    "small": Size((16,), 2, 2, 2, 1, 2, (2, 7), (2, 12), 1, (1, 25)),
    "medium": Size((16, 16), 3, 3, 5, 1, 2, (5, 10), (5, 25), 2, (2, 60)),
    "large": _LARGE,
    "huge": _LARGE._replace(waves=10),
}
# Appendix A lists ten costs twice. Each has its range in the first block, then in the second.
_BLOCKS = ("first", "second")
_PRICES = {
    "running, small": ((2000, 2500), (2500, 2700)),
    "running, medium": ((2200, 2700), (2500, 3000)),
    "running, large": ((2400, 2900), (2500, 3500)),
    "crane": ((1100, 1400), (1200, 1500)),
    "crew": ((120, 1400), (100, 300)),
    "lateness": ((250, 350), (200, 500)),
    "transport": ((10, 20), (10, 150)),
    "storage": ((0.2, 20), (0, 500)),
    "production": ((50, 300), (100, 1000)),
    "recycling": ((1, 50), (50, 70)),
    "plant overtime": ((90, 300), (100, 1000)),
    "recycler overtime": ((60, 120), (50, 100)),
}
_FIRST_START, _LAST_START, _HORIZON, _WAVE = 7, 31, 35, 24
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
    check_choice("costs", costs, _BLOCKS)
    slack = _HORIZON if slack is None else int(check_number("slack", slack, whole=True))
    prices = {name: ranges[_BLOCKS.index(costs)] for name, ranges in _PRICES.items()}
    prices["running"] = prices[f"running, {size.replace('huge', 'large')}"]
    shape = SIZES[size]
    if projects is not None:
        count = int(check_number("projects", projects, low=1, high=100, whole=True))
        shape = shape._replace(activities=(shape.activities * count)[:count])
    draw = _Draw(shape, prices, slack, np.random.default_rng([int(seed), list(SIZES).index(size)]))
    frames = {
        name: pd.DataFrame(draw.rows[name], columns=list(layout.fields))
        for name, layout in LAYOUTS.items()
    }
    return _made_feasible(Problem(**frames, horizon=draw.horizon, transport_limit=transport_limit))


class _Draw:
    """The rows of every table."""

    def __init__(
        self,
        size: Size,
        prices: dict[str, tuple[float, float]],
        slack: int,
        rng: np.random.Generator,
    ) -> None:
        self.size, self.prices, self.slack, self.rng = size, prices, slack, rng
        self.rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.horizon = _HORIZON + _WAVE * (size.waves - 1)
        waves = list(product(range(size.waves), size.activities))
        self.sites = [f"site{k}" for k in range(1, len(waves) + 1)]
        self.resources = ["crane", *(f"crew{k}" for k in range(1, size.crews + 1))]
        self.ready: dict[tuple[str, str], int] = {}  # when a unit can first have or send an item
        self._resources()
        self._items()
        self._units()
        self._chain()
        for site, (wave, count) in zip(self.sites, waves, strict=True):
            self._project(site, count, wave * _WAVE)

    def real(self, low: float, high: float) -> float:
        return round(self.rng.uniform(low, high), 2)

    def price(self, name: str) -> float:
        return self.real(*self.prices[name])

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def _resources(self) -> None:
        for name in self.resources:
            limits = self.whole(*self.size.capacity), self.whole(*self.size.max_extra)
            cost = self.price("crane" if name == "crane" else "crew")
            emission = self.real(100, 300) if name == "crane" else self.real(10, 40)
            self.rows["resources"].append((name, *limits, cost, emission))

    def _items(self) -> None:
        for (stem, kind), k in product(_GOODS.items(), _CHAINS):
            cost = 0 if kind == "raw" else self.price("production")
            self.rows["items"].append(
                (f"{stem}{k}", kind, self.real(1, 2), self.price("storage"), cost)
            )
        for name in _WASTES:
            self.rows["items"].append(
                (name, "waste", self.real(1, 2), self.price("storage"), self.price("recycling"))
            )
        for (component, item), k in product(pairwise(_GOODS), _CHAINS):
            self.rows["bom"].append((f"{item}{k}", f"{component}{k}", self.real(1, 5)))

    def _units(self) -> None:
        kinds = {"supplier": "supplier", "workshop": "plant", "factory": "plant"}
        units = [(unit, kind) for stem, kind in kinds.items() for unit in _pair(stem)]
        units += [(site, "site") for site in self.sites]
        units += [(unit, "recycler") for unit in _pair("recycler")]
        scale = self.size.logistics
        for unit, kind in units:
            limits = (
                self.real(scale * low, scale * high) for low, high in ((0, 30), (1, 25), (5, 50))
            )
            self.rows["units"].append((unit, kind, *limits))
            if kind in ("plant", "recycler"):
                line, cost = f"{unit}_line", self.price(f"{kind} overtime")
                self.rows["lines"].append((line, unit, np.mean(self.size.line), cost))
                for period in range(1, self.horizon + 1):
                    self.rows["line_calendar"].append((line, period, self.real(*self.size.line)))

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
            self.rows["operations"].append(
                (f"{unit}_line", waste, self.real(1, 2), 0, self.real(1, 10))
            )

    def _link(self, origins: list[str], destinations: list[str], items: list[str]) -> None:
        for origin, destination in product(origins, destinations):
            lead, emission = self.whole(0, 2), self.real(1, 20)
            for item in items:
                self.rows["lanes"].append(
                    (origin, destination, item, self.price("transport"), lead, emission)
                )
                arrival = self.ready.get((origin, item), 1) + lead
                self.ready[destination, item] = min(
                    arrival, self.ready.get((destination, item), arrival)
                )

    def _make(self, units: list[str], components: list[str], items: list[str]) -> None:
        for unit, (component, item) in product(units, zip(components, items, strict=True)):
            lead = self.whole(0, 1)
            self.rows["operations"].append(
                (f"{unit}_line", item, self.real(1, 2), lead, self.real(5, 60))
            )
            self.ready[unit, item] = self.ready[unit, component] + lead

    def _project(self, site: str, count: int, delay: int) -> None:
        tasks, links = _renovation(count)
        products = [f"product{k}" for k in _CHAINS]
        release = max(_FIRST_START + delay, *(self.ready[site, item] for item in products))
        while True:
            duration = {task: self.whole(0, self.size.duration) for task in tasks}
            lags = [0 if no_wait else self.whole(0, self.size.lag) for _, _, no_wait in links]
            earliest = dict.fromkeys(tasks, release)
            for (first, second, _), lag in zip(links, lags, strict=True):
                earliest[second] = max(earliest[second], earliest[first] + duration[first] + lag)
            if earliest["handover"] + 2 <= _LAST_START + delay:
                break
        for (first, second, no_wait), lag in zip(links, lags, strict=True):
            self.rows["precedences"].append((f"{site}_{first}", f"{site}_{second}", lag, no_wait))
        for task in tasks:
            name, due = f"{site}_{task}", earliest[task] + duration[task] + self.whole(0, 4)
            window = release, min(_LAST_START + delay, earliest["handover"] + self.slack)
            self.rows["activities"].append(
                (name, site, duration[task], *window, due, self.price("lateness"))
            )
            uses = [
                (name, resource, self.whole(0, self.size.demand)) for resource in self.resources
            ]
            goods: list[tuple[str, str, float]] = [
                (name, item, self.whole(0, self.size.material)) for item in products
            ]
            goods += [(name, waste, self.real(0, 2.8)) for waste in _WASTES]
            self.rows["resource_use"] += [row for row in uses if row[2]]
            self.rows["materials"] += [row for row in goods if row[2]]
        ends = f"{site}_setup", f"{site}_handover"
        self.rows["projects"].append((site, self.price("running"), *ends))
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
    while SupplyLP(problem).solve(starts) is None:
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
