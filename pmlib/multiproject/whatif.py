"""Two questions beyond the paper: what is joint planning worth, and what does less carbon cost?"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmlib.errors import InfeasibleError, InputError, check_number, check_type
from pmlib.multiproject.diagnose import obstacle
from pmlib.multiproject.plan import Plan, make_plan
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.solve import solve
from pmlib.tabular.records import Result

_SITE_TABLES = ("projects", "precedences", "resources", "resource_use", "rentals")


def plan_apart(problem: Problem, **options: Any) -> Plan:
    """Schedule the sites for their own five cost terms, and only then supply them at least cost.

    The sites know the lead times, but not the chain's prices or capacities, so it may be unable
    to follow. Among schedules that cost the sites the same, they take any. `options` go to `solve`.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    if "emission_cap" in options:
        raise InputError("Sites and supply planned apart cannot share an emission_cap. Drop it.")
    activities = problem.activities.assign(**problem.windows())
    own = {name: getattr(problem, name) for name in (*_SITE_TABLES, "horizon", "carbon_price")}
    first = solve(Problem(activities=activities, **own), **options)
    starts = first.starts.to_numpy()
    if fault := obstacle(problem, starts):
        raise InfeasibleError(f"The sites' own schedule cannot be supplied: {fault}. Plan jointly.")
    return make_plan(problem, starts, method=f"{first.method}, apart", began=began)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result):
    """Plans from the cheapest to the cleanest. None beats another in both cost and emissions.

    `objective` and `bound` are those of the cheapest plan.
    """

    plans: tuple[Plan, ...]
    seconds: float

    @property
    def status(self) -> str:
        return "optimal" if all(plan.status == "optimal" for plan in self.plans) else "best found"

    @property
    def objective(self) -> float:
        return self.plans[0].objective

    @property
    def bound(self) -> float:
        return self.plans[0].bound

    @property
    def table(self) -> pd.DataFrame:
        """A row a plan. `abatement_cost` is the money for each unit avoided since the row above."""
        rows = [(plan.cost, plan.emissions, plan.status, plan.gap) for plan in self.plans]
        table = pd.DataFrame(rows, columns=["cost", "emissions", "status", "gap"])
        table.insert(2, "abatement_cost", -table["cost"].diff() / table["emissions"].diff())
        return table.rename_axis("plan")

    def summary(self) -> dict[str, Any]:
        return {"plans": len(self.plans), "status": self.status, "seconds": round(self.seconds, 2)}

    def tables(self) -> dict[str, pd.DataFrame]:
        starts = {f"plan {k}": plan.starts for k, plan in enumerate(self.plans)}
        return {"frontier": self.table, "starts": pd.DataFrame(starts)}


def carbon_frontier(
    problem: Problem, *, points: int = 6, prices: Iterable[float] | None = None, **options: Any
) -> Frontier:
    """Trade cost against emissions. The problem's own carbon price is set aside.

    By default the MILP is solved under `points` evenly spaced caps on emissions. Given carbon
    `prices`, any method solves the problem at each: far quicker, but it finds only plans on the
    frontier's convex hull. `options` go to each `solve`.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    if not any(t["emission"].any() for t in (problem.lanes, problem.operations, problem.resources)):
        raise InputError(
            "Nothing emits. Add an 'emission' column to lanes, operations or resources."
        )
    if prices is None:
        count = int(check_number("points", points, low=2, whole=True))
        plans = _under_caps(problem.replace(carbon_price=0), count, options)
    else:
        listed = list(prices) if isinstance(prices, Iterable) else []
        if not listed:
            raise InputError(f"prices must list at least one carbon price; got {prices!r}.")
        priced = [problem.replace(carbon_price=price) for price in listed]
        plans = [solve(each, **options) for each in priced]
    kept: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: plan.cost):
        if not kept or plan.emissions < kept[-1].emissions * (1 - 1e-6):
            kept = [*(other for other in kept if other.cost < plan.cost * (1 - 1e-9)), plan]
    return Frontier(tuple(kept), time.perf_counter() - began)


def _under_caps(problem: Problem, points: int, options: dict[str, Any]) -> list[Plan]:
    from pmlib.multiproject.search.exact import least_emissions

    options = {"method": "milp", **options}
    if options["method"] != "milp" or "emission_cap" in options:
        raise InputError("The frontier sets its own caps in the MILP. For a search, pass prices=.")
    cheapest = solve(problem, **options)
    least = least_emissions(problem, options.get("time_limit")) * (1 + 1e-7)
    caps = np.linspace(cheapest.emissions, least, points)[1:]
    tighter = caps[caps < cheapest.emissions]
    return [cheapest, *(solve(problem, emission_cap=cap, **options) for cap in tighter)]
