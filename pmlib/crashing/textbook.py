"""Crashing when durations are certain: the least cost of a deadline, and the time-cost curve."""

import time
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from pmlib.arrays import Floats, frozen
from pmlib.crashing.costs import makespans
from pmlib.crashing.fixed.model import by_activity, schedule_model
from pmlib.crashing.problem import Problem
from pmlib.errors import InfeasibleError, SolverError, check_number, check_type
from pmlib.network import Schedule, critical_path
from pmlib.network.schedule import with_names
from pmlib.robust.affine import summing
from pmlib.solvers.calls import solve_linear
from pmlib.solvers.highs import LinearProgram
from pmlib.tabular.records import Result


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """How much to `crash` each activity when all take their mean duration."""

    problem: Problem
    crash: Floats
    seconds: float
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

    objective = bound = crash_cost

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
        return self.at(np.unique(np.clip(bends, self.corners[0], self.corners[-1]).round(9)))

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
        if check_number("deadline", deadline) < self.corners[0] - 1e-9 * (1 + self.corners[0]):
            raise InfeasibleError(_too_soon(deadline, self.corners[0]))
        return float(deadline)


def least_cost(problem: Problem, *, deadline: float | None = None) -> Plan:
    """The cheapest crashing that finishes by `deadline`, by default the problem's own.

    Here the deadline must be met. `time_cost_curve(problem).best` may pay the penalty instead.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    deadline = check_number("deadline", problem.deadline if deadline is None else deadline)
    costs, room = problem.costs, _room(problem)
    bought, makespan, rows = schedule_model(problem.project, costs, problem.mean[None], room)
    spending = _weights(problem) @ bought
    try:
        solve_linear(cp.Problem(cp.Minimize(spending), [*rows, makespan <= deadline]))
    except InfeasibleError:
        shortest = solve_linear(cp.Problem(cp.Minimize(makespan[0]), rows)).value
        raise InfeasibleError(_too_soon(deadline, shortest)) from None
    crash = frozen(by_activity(costs, bought.value.clip(0, room)))
    plan = Plan(problem, crash, time.perf_counter() - began)
    if plan.makespan > deadline + 1e-6 * (1 + deadline):
        raise SolverError(
            f"The solver's plan takes {plan.makespan:g}. Check the scale of the data."
        )
    return plan


def time_cost_curve(problem: Problem, *, fixed_cost: float = 0.0) -> Curve:
    """The whole trade-off at mean durations. Indirect cost is `fixed_cost` plus the overhead.

    Between two known points, the model is solved with time priced at the slope of their chord.
    Either that finds a new corner or the chord is part of the curve.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    fixed_cost = check_number("fixed_cost", fixed_cost)
    project, costs, room = problem.project, problem.costs, _room(problem)
    program, weights = _curve_program(problem, room), _weights(problem)

    def point(bought: Floats) -> tuple[float, float, Floats]:
        crash = by_activity(costs, bought)
        return float(makespans(project, problem.mean - crash)), float(weights @ bought), crash

    def solve(money: float, price: float) -> tuple[float, float, Floats]:
        objective = np.r_[money * weights, np.zeros(len(project)), price]
        return point(program.minimize(objective)[: len(room)].clip(0, room))

    uncrashed, shortest, last = point(0 * room), solve(0, 1)[0], len(room) + len(project)
    program.highs.changeColBounds(last, 0, shortest)
    found, ahead = [solve(1, 0)], [uncrashed]
    program.highs.changeColBounds(last, 0, np.inf)
    tolerance = 1e-9 * (1 + uncrashed[0])
    while ahead:
        (soon, dear, _), (late, cheap, _) = found[-1], ahead[-1]
        if late - soon <= tolerance:
            found[-1] = ahead.pop()
            continue
        price = (dear - cheap) / (late - soon)
        middle = solve(1, price)
        if middle[1] + price * middle[0] < dear + price * soon - tolerance * (1 + price):
            ahead.append(middle)
        else:
            found.append(ahead.pop())

    times, spent, plans = map(np.array, zip(*found, strict=True))
    slopes = np.diff(spent) / np.diff(times)
    bends = np.r_[True, ~np.isclose(slopes[1:], slopes[:-1], rtol=1e-9, atol=0), True][: len(times)]
    seconds = time.perf_counter() - began
    return Curve(problem, frozen(times[bends]), frozen(plans[bends]), fixed_cost, seconds)


def _curve_program(problem: Problem, room: Floats) -> LinearProgram:
    """`schedule_model` for one draw, kept in HiGHS: tranches, then starts, then the makespan."""
    project, mean, count = problem.project, problem.mean, len(problem)
    tail, head, from_finish, to_finish, lag = project.arcs
    low = np.r_[0 * room, project.releases, 0]
    program = LinearProgram(low, np.r_[room, np.full(count + 1, np.inf)])
    tranches, each = summing(problem.costs.owner, count), sparse.eye_array(count, format="csr")
    program.add_rows(sparse.hstack([tranches, -each, np.ones((count, 1))]), mean)
    if project.links:
        counted = each[tail] * from_finish[:, None] - each[head] * to_finish[:, None]
        rows = sparse.hstack([counted @ tranches, each[head] - each[tail]])
        program.add_rows(rows, lag + counted @ mean)
    return program


def _room(problem: Problem) -> Floats:
    costs = problem.costs
    return np.maximum(np.minimum(costs.end, problem.mean[costs.owner]) - costs.begin, 0)


def _weights(problem: Problem) -> Floats:
    """Unit costs on a scale that suits the solver, whatever the currency."""
    rate = problem.costs.rate
    return rate / np.median(rate[rate > 0]) if rate.any() else rate


def _too_soon(deadline: float, shortest: float) -> str:
    return (
        f"No crashing finishes by {deadline:g}: the shortest makespan is {shortest:g}. "
        "Move the deadline or raise the crash limits."
    )
