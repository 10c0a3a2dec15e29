"""Crashing when durations are certain: the least cost of a deadline, and the time-cost curve."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Floats, frozen
from pmlib.crashing.costs import makespans
from pmlib.crashing.fixed.curve import Frontier
from pmlib.crashing.problem import Problem
from pmlib.errors import InfeasibleError, PmlibWarning, SolverError, check_number, check_type
from pmlib.network import Schedule, critical_path, paths
from pmlib.network.schedule import with_names
from pmlib.tabular.records import Result

_PATHS_LISTED = 10


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """How much to `crash` each activity when all take their mean duration."""

    problem: Problem
    crash: Floats
    seconds: float
    minimizes: str = "crash_cost"
    status = "optimal"

    @property
    def schedule(self) -> Schedule:
        durations = np.maximum(self.problem.mean - self.crash, 0)
        return critical_path(self.problem.project.replace(durations=durations))

    @property
    def makespan(self) -> float:
        return float(makespans(self.problem.project, self.problem.mean - self.crash))

    @property
    def crash_cost(self) -> float:
        return float(self.problem.costs.of_crashing(self.crash))

    @property
    def objective(self) -> float:
        return float(getattr(self, self.minimizes))

    bound = objective

    @property
    def direct_cost(self) -> float:
        """Normal cost plus crash cost."""
        return float(self.problem.normal_cost.sum() + self.crash_cost)

    @property
    def table(self) -> pd.DataFrame:
        dates = self.schedule.table[["early_start", "early_finish", "critical"]]
        amounts = {"duration": self.problem.mean, "crash": self.crash}
        return pd.DataFrame(amounts, index=dates.index).join(dates)

    def summary(self) -> dict[str, Any]:
        costs = {"crash cost": self.crash_cost, "direct cost": self.direct_cost}
        run = {"status": self.status, "seconds": round(self.seconds, 3)}
        return {"makespan": self.makespan, **costs, **run}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"plan": with_names(self.problem.project, self.table)}


@dataclass(frozen=True, eq=False, repr=False)
class Curve(Result):
    """The least crash cost of every makespan. It is straight between `corners`.

    `corners` runs from the shortest makespan to the uncrashed one; `plans` has a row for each.
    """

    problem: Problem
    corners: Floats
    plans: Floats
    fixed_cost: float
    seconds: float
    status = "optimal"

    @property
    def table(self) -> pd.DataFrame:
        """The costs wherever the total bends: at the corners and where the penalty changes."""
        problem, bends = self.problem, [*self.corners]
        if problem.deadline is not None and problem.costs.slopes[-1] > problem.overhead:
            bends += [problem.deadline + late for late, _ in [(0, 0), *problem.penalty_steps]]
        times = np.unique([self._reachable(t) for t in np.clip(bends, *self.corners[[0, -1]])])
        return self.at(times)

    @property
    def objective(self) -> float:
        """The least total cost."""
        return float(self.table["total"].min())

    bound = objective

    @property
    def best(self) -> Plan:
        """The plan of least total cost; of several, the shortest."""
        total = self.table["total"]
        return self.plan(total.index[total <= total.min() * (1 + 1e-12)][0])

    def at(self, deadlines: ArrayLike) -> pd.DataFrame:
        """The costs of finishing at each of `deadlines`."""
        problem = self.problem
        times = np.array([self._reachable(value) for value in np.ravel(deadlines).tolist()])
        crash_cost = np.interp(times, self.corners, problem.costs.of_crashing(self.plans))
        columns = {
            "crash_cost": crash_cost,
            "direct_cost": problem.normal_cost.sum() + crash_cost,
            "indirect_cost": self.fixed_cost + problem.overhead * times,
            "penalty": np.maximum(problem.costs.of_time(times) - problem.overhead * times, 0),
        }
        table = pd.DataFrame(columns, index=pd.Index(times, name="makespan"))
        return table.assign(total=table.iloc[:, 1:].sum(axis=1))

    def plan(self, deadline: float) -> Plan:
        """A cheapest plan that finishes by `deadline`."""
        deadline = self._reachable(deadline)
        crash = [np.interp(deadline, self.corners, amounts) for amounts in self.plans.T]
        return Plan(self.problem, frozen(crash), self.seconds)

    def steps(self, *, every: float | None = None) -> pd.DataFrame:
        """Crashing as a textbook sets it out: a row a step, from the uncrashed project down.

        A step ends at each corner of the curve, and after `every` units of time if that is given.
        `critical_paths` are those after the step, or the first ten of them.
        """
        times = self.table.index.to_numpy()
        if every is not None:
            span = self.corners[-1] - self.corners[0]
            every = check_number("every", every, low=max(span / 10_000, 1e-300))
            more = self.corners[-1] - np.arange(0, span, every)
            apart = np.abs(more[:, None] - times).min(axis=1) > 1e-9 * self.corners[-1]
            times = np.append(times, more[apart])
        times, project = np.sort(times)[::-1], self.problem.project
        plans, costs = Frontier(self.problem).walk(times), self.at(times)
        changes, paid = np.diff(plans, axis=0, prepend=0), costs["crash_cost"].diff().to_numpy()
        noise = 1e-7 * times[0]

        def listed(amounts: Floats) -> str:
            rows = np.flatnonzero(amounts > noise)
            return ", ".join(f"{project.ids[row]} by {amounts[row]:.6g}" for row in rows)

        columns = {
            "makespan": times,
            "shortened": list(map(listed, changes)),
            "lengthened": list(map(listed, -changes)),
            "cost_per_unit": paid / -np.diff(times, prepend=np.nan),
            "step_cost": np.nan_to_num(paid),
            **{name: costs[name].to_numpy() for name in ("crash_cost", "total")},
            "critical_paths": [_critical_paths(self.problem, plan, noise) for plan in plans],
        }
        return pd.DataFrame(columns).rename_axis("step")

    def summary(self) -> dict[str, Any]:
        return {
            "uncrashed makespan": self.corners[-1],
            "shortest makespan": self.corners[0],
            "least total cost": self.objective,
            "at makespan": self.best.makespan,
            "status": self.status,
            "seconds": round(self.seconds, 3),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        corners = pd.Index(self.corners, name="at makespan")
        plans = pd.DataFrame(self.plans, corners, list(self.problem.project.ids))
        return {"curve": self.table, "plans": plans}

    def _reachable(self, deadline: float) -> float:
        """A deadline within rounding of a corner is that corner, however steep the curve beside."""
        nearest = self.corners[np.abs(self.corners - check_number("deadline", deadline)).argmin()]
        if abs(nearest - deadline) <= 1e-9 * self.corners[-1]:
            return float(nearest)
        if deadline < self.corners[0]:
            raise InfeasibleError(_too_soon(deadline, self.corners[0]))
        return float(deadline)


def least_cost(problem: Problem, *, deadline: float | None = None) -> Plan:
    """The cheapest crashing that finishes by `deadline`, by default the problem's own.

    Here the deadline must be met. `time_cost_curve(problem).best` may pay the penalty instead.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    deadline = check_number("deadline", problem.deadline if deadline is None else deadline)
    frontier = Frontier(problem)
    if deadline < frontier.shortest - frontier.tolerance:
        raise InfeasibleError(_too_soon(deadline, frontier.shortest))
    plan = Plan(problem, frozen(frontier.by(deadline).crash), time.perf_counter() - began)
    if plan.makespan > deadline + 1e-6 * frontier.uncrashed.makespan:
        raise SolverError(
            f"The solver's plan takes {plan.makespan:g}. Check the scale of the data."
        )
    return plan


def least_time(problem: Problem, *, budget: float) -> Plan:
    """The shortest finish that spending at most `budget` on crashing buys, at its least cost.

    Only crashing counts here: not the normal cost, the overhead or the penalty.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    plans = Frontier(problem).corners(near=check_number("budget", budget))[1]
    spent = problem.costs.of_crashing(plans)
    crash = plans[within := int(np.argmax(spent <= budget))]
    if within:
        share = (budget - spent[within]) / (spent[within - 1] - spent[within])
        crash = crash + share * (plans[within - 1] - crash)
    return Plan(problem, frozen(crash), time.perf_counter() - began, "makespan")


def time_cost_curve(problem: Problem, *, fixed_cost: float = 0.0) -> Curve:
    """The whole trade-off at mean durations. Indirect cost is `fixed_cost` plus the overhead."""
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    fixed_cost = check_number("fixed_cost", fixed_cost)
    corners, plans = map(frozen, Frontier(problem).corners())
    return Curve(problem, corners, plans, fixed_cost, time.perf_counter() - began)


def _critical_paths(problem: Problem, crash: Floats, noise: float) -> str:
    crashed = problem.project.replace(durations=(problem.mean - crash).clip(0))
    with warnings.catch_warnings(action="ignore", category=PmlibWarning):  # that there are more
        found = paths(crashed, limit=_PATHS_LISTED + 1)
    critical = [" → ".join(path) for path in found["path"][found["slack"] <= noise]]
    return "; ".join(critical[:_PATHS_LISTED] + ["…"] * (len(critical) > _PATHS_LISTED))


def _too_soon(deadline: float, shortest: float) -> str:
    return (
        f"No crashing finishes by {deadline:g}: the shortest makespan is {shortest:g}. "
        "Move the deadline or raise the crash limits."
    )
