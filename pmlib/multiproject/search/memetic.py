"""The default search: a small population of schedules, recombined and improved by annealing.

It breeds one child at a time and keeps members apart, so it has its own loop in place of `evolve`.
"""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from pmlib.arrays import Ints
from pmlib.errors import check_number
from pmlib.genetic import elitist
from pmlib.multiproject.diagnose import find_feasible
from pmlib.multiproject.model.data import recipes
from pmlib.multiproject.model.relaxation import Relaxation
from pmlib.multiproject.model.supply import Cuts, Supply, SupplyLP
from pmlib.multiproject.plan import Plan, make_plan
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.search.anneal import Annealer, Cooling

_POPULATION = 12
_CUTS = 32
_MOVES = 300  # an activity, in one cooling
_NICHE = 0.6  # schedules closer than this many periods an activity compete for one place
_FOCUS = 80  # activities that are annealed together
_REHEAT = 0.03, 0.5  # the range of a child's first temperature
_COLD = 0.01
_BY_PROJECT = 0.7  # the share of crosses that take whole projects, not dates, from a parent
_STALE = 150  # children without progress before a fresh population is founded
_DIAGNOSIS_SECONDS = 20.0
_EXACT = 1e-6


@dataclass(eq=False)
class Member:
    """A schedule that the supply LP has priced."""

    starts: Ints
    cost: float
    violation: float  # in activities' worth of missing resources or material


def solve_memetic(
    problem: Problem,
    *,
    seed: int,
    time_limit: float | None,
    children: int | None = None,
    gap: float | None = None,
) -> Plan:
    """Search until `time_limit` or `children`, and then prove the plan to within `gap`."""
    began = time.perf_counter()
    count = problem._sites.count
    if gap is not None:
        gap = max(check_number("gap", gap, high=1), _EXACT / 10)
    if children is not None:
        children = int(check_number("children", children, low=1, whole=True))
    else:
        children = min(40 + 10 * count, 700)
        if time_limit is not None:
            # By then the search seldom gains, and the rest of the time is better spent on proof.
            children, gap = max(children, count**2 // 2), _EXACT if gap is None else gap
    search = Search(problem, np.random.default_rng(seed))
    began += search.compile()
    deadline = math.inf
    if time_limit is not None:
        # The last child and the check of the plan take a few times as long as setting up did.
        reserve = min(5 * (time.perf_counter() - began), time_limit / 10)
        deadline = began + time_limit - reserve
    search.run(children, deadline)
    if search.best is None:
        seconds = max(time_limit or 3 * _DIAGNOSIS_SECONDS, _DIAGNOSIS_SECONDS)
        search.rescue(find_feasible(problem, seconds))
    bound = None if gap is None else search.prove(gap, deadline)
    assert search.best is not None
    proven = bound is not None and bound >= search.best.cost * (1 - (gap or 0))
    search.lp.set_penalty(math.inf)
    return make_plan(
        problem,
        search.best.starts,
        method="memetic",
        began=began,
        status="optimal" if proven else "feasible",
        bound=bound,
        history=pd.DataFrame(search.history, columns=["children", "best"]),
        lp=search.lp,
    )


class Search:
    """Temperatures are multiples of `scale`, the money at stake in one move.

    The `penalty` on violations starts from the data too, and doubles while the leader pays it.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.sites = sites = problem._sites
        self.chain = problem._chain
        self.rng, self.annealer = rng, Annealer(sites)
        self.scale = _money_at_stake(problem)
        self.penalty = 4 * self.scale + 2 * _dearest_supply(problem)
        self.highest_penalty = 4096 * self.penalty
        self.lp = SupplyLP(problem._chain, self.penalty)
        self.cuts, self.last_useful = Cuts(sites, _CUTS), np.zeros(_CUTS)
        self.priced: dict[bytes, Member] = {}
        self.population: list[Member] = []
        self.best: Member | None = None
        self.history: list[tuple[int, float]] = []
        self.bred, self.deadline = 0, math.inf

    def compile(self) -> float:
        """Have numba compile or load the kernel, and return the seconds that it took."""
        began = time.perf_counter()
        self._anneal(self.sites.earliest, np.zeros(1, np.int64), 1.0, 0)
        return time.perf_counter() - began

    def run(self, children: int, deadline: float) -> None:
        self.deadline = deadline
        in_parts = self.sites.count > 1.5 * _FOCUS
        founders = 1 if in_parts else int(min(_POPULATION, max(2, children / 4)))
        founded = progress = 0
        record = math.inf
        while self.bred < children and (not self.bred or time.perf_counter() < deadline):
            self.bred += 1
            if not in_parts and self.bred - progress > _STALE:
                self.population, founded, record = [], 0, math.inf
            if founded < founders or not self.population:
                founded += 1
                self._improve(self._random_starts(), 1.0, founders)
            elif in_parts:
                self._improve_part()
            else:
                self._improve(self._child(), self._heat(), founders)
            leader = self.population[0]
            if self._value(leader) < record * (1 - 1e-9):
                record, progress = self._value(leader), self.bred
            if leader.violation and self.bred % 4 == 0 and self.penalty < self.highest_penalty:
                self.penalty, record = 2 * self.penalty, math.inf
                self.lp.set_penalty(self.penalty)
                self._rank(self.population)

    def rescue(self, starts: Ints) -> None:
        """Take up a feasible schedule that the search had missed, and polish it."""
        self._offer(starts)
        assert self.best is not None
        # The search may have gone short to avoid a prohibitive price that every plan must pay.
        self.penalty, self.deadline = max(self.highest_penalty, 4 * self.best.cost), math.inf
        self.lp.set_penalty(self.penalty)
        self.priced, self.population = {}, []
        self._price(starts)
        for _ in range(_POPULATION):
            self._improve(self.best.starts, self._heat(), 1)

    def prove(self, gap: float, deadline: float) -> float | None:
        """Branch on the relaxation until no schedule can save `gap`, and return the bound.

        It may underrate a schedule's supply. That one is then priced, and another round follows.
        """
        assert self.best is not None
        if not self.best.cost or time.perf_counter() >= deadline:
            return None if self.best.cost else 0.0
        relaxation = Relaxation(self.chain, self.best.starts, self.best.cost)
        for column in np.flatnonzero(self.cuts.slopes.any(axis=0)):
            relaxation.add_cut(self.cuts.slopes[:, column], self.cuts.intercepts[column])
        bound = relaxation.linear_bound(deadline)
        while bound < self.best.cost * (1 - gap) and time.perf_counter() < deadline:
            reached, found = relaxation.branch(self.best.starts, 0.9 * gap, deadline)
            bound = max(bound, reached)
            if not found:
                break
            for starts in found:
                self._offer(starts)
                relaxation.cut_at(starts)
                if (starts != self.best.starts).any():
                    relaxation.exclude(starts)
        return min(bound, self.best.cost) or None

    def _value(self, member: Member) -> float:
        return member.cost + self.penalty * member.violation

    def _rank(self, members: list[Member]) -> None:
        order = elitist([self._value(member) for member in members], len(members))
        self.population = [members[k] for k in order]

    def _heat(self) -> float:
        return float(np.exp(self.rng.uniform(*np.log(_REHEAT))))

    def _random_starts(self) -> Ints:
        sites, share = self.sites, self.rng.random()
        return sites.earliest + (share * (sites.latest - sites.earliest)).astype(np.int64)

    def _child(self) -> Ints:
        """A copy of one parent or, half the time, a cross of two by project or by date."""
        sites, rng = self.sites, self.rng
        mother, father = (
            self.population[k].starts for k in rng.integers(len(self.population), size=2)
        )
        if rng.random() < 0.5:
            return mother
        projects = sites.project.max() + 1
        if projects > 1 and rng.random() < _BY_PROJECT:
            taken = (rng.random(projects) < 0.5)[sites.project]
        else:
            taken = mother >= rng.choice(mother)
        mixed = np.where(taken, father, mother)
        # The earliest schedule that starts nothing sooner respects every link.
        return (mixed[:, None] + sites.distance).max(axis=0)

    def _improve_part(self) -> None:
        """Anneal the activities that run nearest to some dates. They share one costly LP."""
        starts, rng = self.population[0].starts, self.rng
        for _ in range(rng.integers(1, len(starts) // _FOCUS + 1)):
            apart = np.abs(starts - rng.choice(starts)) + rng.random(len(starts))
            part = np.argsort(apart)[:_FOCUS]
            starts, estimate = self._anneal(starts, part, self._heat(), _MOVES * _FOCUS)
        self._admit(starts, estimate, 1)

    def _improve(self, starts: Ints, heat: float, places: int) -> None:
        everyone = np.arange(len(starts))
        self._admit(*self._anneal(starts, everyone, heat, _MOVES * len(starts)), places)

    def _admit(self, starts: Ints, estimate: float, places: int) -> None:
        """Let a child replace its close rivals or, in a full population, the worst member."""
        radius = _NICHE * len(starts)
        rivals = [m for m in self.population if np.abs(m.starts - starts).sum() <= radius]
        if not rivals and len(self.population) >= places:
            rivals = self.population[-1:]
        # The estimate is a lower bound, so a child that fails on it needs no LP.
        to_beat = min(map(self._value, rivals), default=math.inf) * (1 - 1e-9)
        child = self._price(starts) if estimate < to_beat else None
        if child is not None and self._value(child) < to_beat:
            survivors = [member for member in self.population if member not in rivals]
            self._rank([*survivors, child])

    def _anneal(self, starts: Ints, movable: Ints, heat: float, moves: int) -> tuple[Ints, float]:
        cooling = Cooling(
            heat * self.scale, _COLD * self.scale, moves, int(self.rng.integers(2**62))
        )
        starts, estimate = self.annealer.run(starts, movable, self.penalty, self.cuts, cooling)
        self.last_useful[self.cuts.heights(starts).argmax()] = self.bred
        return starts, estimate

    def _price(self, starts: Ints) -> Member | None:
        """Solve the supply LP, and keep its cut in place of the one longest unused."""
        key = starts.tobytes()
        if key in self.priced:
            return self.priced[key]
        seconds = self.deadline - time.perf_counter() if self.population else math.inf
        supply = self.lp.probe(starts, seconds=seconds)
        if supply is None:
            return None
        column = int(self.last_useful.argmin())
        self.last_useful[column] = self.bred + 0.5
        self.cuts.put(column, starts, supply)

        self.priced[key] = self._member(starts, supply)
        return self.priced[key]

    def _offer(self, starts: Ints) -> None:
        """Price a schedule from elsewhere, with no shortage allowed."""
        self.lp.set_penalty(math.inf)
        if supply := self.lp.solve(starts):
            self._member(starts, supply)

    def _member(self, starts: Ints, supply: Supply) -> Member:
        """The schedule with its price, which is noted if it is the best."""
        sites = self.sites
        violation = supply.shortage + float((sites.overload(starts) / sites.usual_demand).sum())
        member = Member(starts, sites.cost(starts) + supply.cost, violation)
        if not violation and (self.best is None or member.cost < self.best.cost):
            self.best = member
            self.history.append((self.bred, member.cost))
            # A prohibitive price that good plans never pay must not keep the search hot.
            self.scale = min(self.scale, 2 * member.cost / sites.count) or self.scale
        return member


def _money_at_stake(problem: Problem) -> float:
    """What a typical activity costs in extra resources, a period's delay and line overtime."""
    sites, chain = problem._sites, problem._chain
    resources = (sites.duration * (sites.demand @ chain.ordinary(sites.price))).mean()
    delay = chain.ordinary(sites.penalty).mean() + sites.span_price.mean()
    prices = chain.ordinary(np.r_[chain.overtime_price, chain.shipping_price, 0])
    supply = problem.materials["quantity"].sum() / sites.count * prices.max()
    return float(resources + delay + supply) or 1.0


def _dearest_supply(problem: Problem) -> float:
    """Roughly the most that one item costs a typical activity. A shortage must cost more."""
    lanes, operations, carbon = problem.lanes, problem.operations, problem.carbon_price
    ordinary = problem._chain.ordinary
    overtime = operations["workload"] * ordinary(
        problem.lines["extra_cost"][operations["line"]].to_numpy()
    )
    own = ordinary(problem.items["process_cost"])
    for table, money in ((lanes, ordinary(lanes["cost"])), (operations, overtime)):
        dearest = (money + ordinary(carbon * table["emission"])).groupby(table["item"]).max()
        own = own.add(dearest, fill_value=0)
    parts = recipes(problem)

    @cache
    def delivered(item: str) -> float:
        return own[item] + sum(quantity * delivered(part) for part, quantity in parts[item])

    usual = problem.materials.groupby("item")["quantity"].mean()
    return max((quantity * delivered(item) for item, quantity in usual.items()), default=0.0)
