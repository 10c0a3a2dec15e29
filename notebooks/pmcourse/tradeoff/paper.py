"""The paper's experiments rerun, and its formulas exactly as they are printed."""

import time
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

import pmlib
from pmlib import tradeoff
from pmlib.reproduce import printed

WEIGHTS = (0.34, 0.33, 0.33)
# What each table prints. Its deviation is the rise in the first of these.
_COLUMNS = {
    3: ["cost", "objective"],
    4: ["makespan", "objective"],
    5: ["objective", "cost", "makespan"],
}


def rows_of(number: int, activities: int) -> pd.DataFrame:
    """A printed table by its budgets, with each share of the activities rounded to the nearest."""
    table = printed("tradeoff", f"table{number}")
    return table.assign(
        gamma_cost=np.round(table.get("share", 0) * activities),
        gamma_time=table.get("gamma_time", 0),
    ).set_index(["gamma_cost", "gamma_time"])


def rerun(number: int, problem: tradeoff.Problem) -> pd.DataFrame:
    """Table 3, 4 or 5, with our value beside each printed one."""
    theirs, names = rows_of(number, len(problem)), _COLUMNS[number]
    rate = printed("tradeoff", "section5", index_col="quantity").loc["uncertainty rate", "value"]
    plans = [
        tradeoff.solve(problem, weights=WEIGHTS, deviation=rate, gamma_cost=cost, gamma_time=delay)
        for cost, delay in theirs.index
    ]
    ours = pd.DataFrame([plan.summary() for plan in plans], theirs.index)
    ours["deviation"] = 100 * (ours[names[0]] / ours[names[0]].iloc[0] - 1)
    shown = [name for name in ("objective", "cost", "makespan") if name in names] + ["deviation"]
    sides = {"printed": theirs, "ours": ours}
    return pd.DataFrame({(name, side): sides[side][name] for name in shown for side in sides})


def slips(problem: tradeoff.Problem, day: float, budget: int) -> pd.DataFrame:
    """Three formulas of Section 4 as printed and as mended, for two modes an activity."""
    c, p = problem.costs.reshape(-1, 2), problem.durations.reshape(-1, 2)
    d, count, (tail, head) = 0.2 * c, len(problem), problem.arcs[:2]
    first = tradeoff.evaluate(problem, problem.modes[0], gamma_cost=budget)

    def subproblem(shared: bool) -> float:
        """(4.1)-(4.8) at the first modes, where one w_jm may also lengthen its activity."""
        theta, q = cp.Variable(nonneg=True), cp.Variable(count, nonneg=True)
        finish, long = cp.Variable(count), p[:, 0] + shared * q
        rows = [theta + q >= d[:, 0], finish >= long, finish[head] >= finish[tail] + long[head]]
        return _solved(cp.Minimize(budget * theta + cp.sum(q) + day * cp.max(finish)), rows)

    def flow(sign: int) -> float:
        """The time part of (5.1) under (5.2), which is printed with the sign −1."""
        f = cp.Variable(len(tail), nonneg=True)
        enters, leaves = cp.Variable(count, nonneg=True), cp.Variable(count, nonneg=True)
        into, out_of = (np.arange(count)[:, None] == ends for ends in (head, tail))
        inflow, outflow = into @ f + enters, out_of @ f + leaves
        balances = [0 - cp.sum(enters), inflow - outflow]  # at the start, and at each activity
        rows = [sign * balance <= 0 for balance in balances]
        return abs(_solved(cp.Maximize(p[:, 0] @ inflow), [*rows, cp.sum(leaves) <= day]))

    def first_bound(repeated: bool) -> float:
        """The master after one cut, which as printed repeats the prices of the modes."""
        critical = pmlib.critical_path(problem.project).table["critical"].to_numpy()
        largest = np.isin(np.arange(count), np.argsort(-d[:, 0])[:budget])
        cut = day * critical[:, None] * p + largest[:, None] * d + repeated * c
        return float((c + cut).min(axis=1).sum())

    best = tradeoff.solve(problem, weights=(1, day, 0), gamma_cost=budget).objective
    hard = first.cost - first.nominal_cost + day * first.makespan
    rows = {
        "subproblem": (subproblem(True), subproblem(False), hard),
        "time part of the dual": (flow(-1), flow(1), day * first.makespan),
        "first lower bound": (first_bound(True), first_bound(False), best),
    }
    return pd.DataFrame(rows, ["as printed", "mended", "true value"]).T


def _solved(objective: Any, constraints: list[Any]) -> float:
    return float(cp.Problem(objective, constraints).solve(solver=cp.HIGHS))


def race(problem: tradeoff.Problem, limit: float, **options: Any) -> list[dict[str, Any]]:
    """A row of CPU time for each method. No plan may beat another method's bound."""
    rows, plans = [], []
    for method in tradeoff.METHODS:
        began = time.process_time()
        try:
            plans.append(
                tradeoff.solve(problem, method=method, gap=1e-4, time_limit=limit, **options)
            )
            stopped = plans[-1].status != "optimal"
        except pmlib.SolverError:  # no plan within the limit
            stopped = True
        rows.append({"method": method, "seconds": time.process_time() - began, "stopped": stopped})
    assert all(one.bound <= other.objective * (1 + 1e-6) for one in plans for other in plans)
    return rows


def printed_row(
    problem: tradeoff.Problem, table: int, gamma_cost: float, gamma_time: float
) -> list[dict[str, Any]]:
    """The race for one row of a printed `table`."""
    return race(problem, 60, weights=WEIGHTS, gamma_cost=gamma_cost, gamma_time=gamma_time)


def random_row(activities: int, seed: int, limit: float) -> list[dict[str, Any]]:
    """The race on a random problem, with equal say (even seeds) or a deadline (odd seeds)."""
    problem = tradeoff.random_problem(activities, seed=seed)
    guard: dict[str, Any] = {"gamma_cost": 0.2 * activities, "gamma_time": 0.5}
    if seed % 2 == 0:
        return race(problem, limit, weights=(1, 1, 1), scale_weights=True, **guard)
    shortest = tradeoff.shortest_makespan(problem, **guard)
    deadline = 0.7 * shortest + 0.3 * tradeoff.evaluate(problem, 1, **guard).makespan
    return race(problem, limit, weights=WEIGHTS, deadline=deadline, **guard)


def speed_ups(runs: pd.DataFrame, method: str, rival: str) -> pd.Series:
    """The rival's time over the method's, on each problem that at least one of them finished."""
    wide = runs.pivot(index=["activities", "seed"], columns="method")
    decided = ~(wide["stopped", method] & wide["stopped", rival])
    return (wide["seconds", rival] / wide["seconds", method])[decided]


def tally(ratios: pd.Series) -> str:
    """How often, and by how much, a method was the faster one."""
    return f"faster in {(ratios > 1).sum()} of {len(ratios)}; median speed-up {ratios.median():.2g}"
