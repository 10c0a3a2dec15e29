"""A plan for the sites and their supply chain, and the only way to make one."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, Ints
from pmlib.errors import SolverError
from pmlib.multiproject.model.chain import Dated, Point
from pmlib.multiproject.model.check import Audit
from pmlib.multiproject.model.data import HandsOutCopies
from pmlib.multiproject.model.relaxation import Relaxation
from pmlib.multiproject.model.supply import NOISE, SupplyLP
from pmlib.multiproject.problem import Problem
from pmlib.tabular.records import Result

_FLOWS = ("extra_resources", "shipments", "production", "recycling", "stocks", "overtime")


def _linear_bound(plan: "Plan") -> float:
    """Where a search has proven nothing itself, this is solved at the first look at `bound`."""
    if not plan.objective:
        return 0.0
    relaxation = Relaxation(plan.problem._chain, plan.starts.to_numpy(), plan.objective)
    return float(np.clip(relaxation.linear_bound(), 0, plan.objective))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(HandsOutCopies, Result):
    """Starts by activity, the twelve `costs` of (1), and each flow by period.

    No plan's `objective` can beat `bound`. `status` is "optimal" once the two are as close as was
    asked for. Otherwise it is "time limit" from the MILP, and "feasible" from a search, whose
    `history` follows its best objective.
    """

    problem: Problem
    starts: pd.Series
    costs: pd.Series
    emissions: float
    extra_resources: pd.DataFrame
    shipments: pd.DataFrame
    production: pd.DataFrame
    recycling: pd.DataFrame
    stocks: pd.DataFrame
    overtime: pd.DataFrame
    method: str
    status: str
    bound: float = cached_property(_linear_bound)  # type: ignore[assignment]
    seconds: float
    history: pd.DataFrame

    @property
    def cost(self) -> float:
        """The paper's objective (1): the sum of the twelve terms."""
        return float(self.costs.sum())

    @property
    def objective(self) -> float:
        """What was minimised: the cost, plus the emissions at the carbon price."""
        return self.cost + self.problem.carbon_price * self.emissions

    @property
    def schedule(self) -> pd.DataFrame:
        """By activity. As in (8), `finish` is the first period after the work."""
        activities = self.problem.activities
        finish = self.starts + activities["duration"]
        late = (finish - activities["due"]).clip(lower=0).fillna(0).astype(int)
        dates = {"start": self.starts, "finish": finish, "due": activities["due"], "lateness": late}
        return activities[["project"]].assign(**dates)

    table = schedule

    @property
    def usage(self) -> pd.DataFrame:
        """How much of each resource is at work, by period."""
        periods = pd.RangeIndex(1, self.problem.horizon + 1, name="period")
        usage = self.problem._sites.usage(self.starts.to_numpy())
        return pd.DataFrame(usage.T, periods, self.problem.resources.index)

    def summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"cost": self.cost}
        if self.emissions:
            figures["emissions"] = self.emissions
        if self.problem.carbon_price:
            figures["with carbon charge"] = self.objective
        return {**figures, "method": self.method, "bound": "none", **self._ending()}

    def tables(self) -> dict[str, pd.DataFrame]:
        flows = {name: getattr(self, name) for name in _FLOWS}
        return {"schedule": self.schedule, "costs": self.costs.to_frame(), **flows}


def make_plan(
    problem: Problem,
    starts: Ints,
    *,
    method: str,
    began: float,
    status: str = "feasible",
    bound: float | None = math.nan,
    history: pd.DataFrame | None = None,
    lp: SupplyLP | None = None,
) -> Plan:
    """Find the cheapest supply for feasible starts, and have the whole checked and priced anew.

    `began` is a reading of `time.perf_counter`. A warm `lp` saves building another. A `bound`
    of None is left to be found when it is first read.
    """
    sites, lp = problem._sites, lp or SupplyLP(problem._chain)
    named = pd.Series(np.array(starts, dtype=np.int64), problem.activities.index, name="start")
    if ((starts < sites.earliest) | (starts > sites.latest)).any():
        raise SolverError(f"The {method} schedule leaves a window. Please report this.")
    supply = lp.solve(starts)
    if supply is None or supply.shortage:
        raise SolverError(f"The {method} schedule cannot be supplied. Check the scale of the data.")
    tables = _flow_tables(problem, starts, lp.split(supply))
    audit = Audit(problem, named.to_dict(), tables)
    objective = sum(audit.costs.values()) + problem.carbon_price * audit.emissions
    claimed = sites.cost(starts) + supply.cost
    if not math.isclose(objective, claimed, rel_tol=1e-6, abs_tol=1e-9):
        audit.faults.append(f"it costs {objective:.8g}, not {claimed:.8g}")
    if bound and bound > objective * (1 + 1e-5) + 1e-9:
        audit.faults.append(f"it costs {objective:.8g}, less than its bound {bound:.8g}")
    if audit.faults:
        raise SolverError(
            f"The {method} plan fails its check: {audit.faults[0]}. Check the scale of the data."
        )
    plan = Plan(
        problem=problem,
        starts=named,
        costs=pd.Series(audit.costs, name="cost").rename_axis("term"),
        emissions=audit.emissions,
        **tables,
        method=method,
        status=status,
        bound=float(np.clip(bound or 0, 0, objective)),
        seconds=time.perf_counter() - began,
        history=pd.DataFrame() if history is None else history,
    )
    if bound is None:
        del vars(plan)["bound"]
    return plan


def _flow_tables(problem: Problem, starts: Ints, values: list[Floats]) -> dict[str, pd.DataFrame]:
    chain, extra = problem._chain, problem._sites.extra(starts)
    shipped, processed, stocked, overtime, _ = values
    resource, period = np.indices(extra.shape).reshape(2, -1)
    resources, lines = (table.index.to_frame() for table in (problem.resources, problem.lines))
    lanes = problem.lanes[["origin", "destination", "item"]]
    points = pd.DataFrame(list(chain.points), columns=Point._fields)
    work = _listed(problem.operations[["line", "item"]], chain.processed, processed)
    is_waste = work["item"].map(problem.items["kind"]) == "waste"
    return {
        "extra_resources": _listed(resources, Dated(resource, period + 1), extra.ravel()),
        "shipments": _listed(lanes, chain.shipped, shipped),
        "production": work[~is_waste].reset_index(drop=True),
        "recycling": work[is_waste].reset_index(drop=True),
        "stocks": _listed(points, chain.stocked, stocked),
        "overtime": _listed(lines, chain.overtime, overtime),
    }


def _listed(keys: pd.DataFrame, family: Dated, values: Floats) -> pd.DataFrame:
    """A row for each variable that is not zero."""
    used = values > NOISE
    table = keys.iloc[family.row[used]].reset_index(drop=True)
    return table.assign(period=family.period[used], quantity=values[used])
