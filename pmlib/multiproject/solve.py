"""Plan the sites and their supply chain, by any of the three methods."""

import inspect
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pmlib.errors import (
    InfeasibleError,
    InputError,
    check_choice,
    check_number,
    check_type,
    nearest,
)
from pmlib.multiproject.diagnose import check_demands, obstacle
from pmlib.multiproject.model.check import schedule_faults
from pmlib.multiproject.plan import Plan, make_plan
from pmlib.multiproject.problem import Problem

METHODS = ("memetic", "ga", "milp")


def solve(
    problem: Problem,
    *,
    method: str = "memetic",
    seed: int = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Plan:
    """Minimise the total cost (1), plus the emissions at the problem's carbon price.

    - "memetic" anneals and recombines schedules until `time_limit` seconds have passed or it has
      bred `children` of them. Given neither, it stops at a count that grows with the problem.
      With `gap`, or with time to spare, HiGHS then proves how near the optimum the plan is.
    - "ga" is the paper's genetic algorithm.
    - "milp" proves the optimum to within `gap`, or stops at `time_limit` with a bound. It takes
      `form` ("step" or "literal") and an `emission_cap`.

    A search that is stopped by a count gives the same plan for the same `seed`.
    """
    check_type(problem, Problem, "Problem.read")
    check_choice("method", method, METHODS)
    check_number("seed", seed, whole=True)
    if time_limit is not None:
        time_limit = check_number("time_limit", time_limit)
    run = _solver(method)
    known = [name for name in inspect.signature(run).parameters if name != "problem"]
    for name in options:
        if name not in known:
            raise InputError(
                f"The method {method!r} has no option {name!r}.{nearest(name, known)} "
                f"Its options are {', '.join(known)}."
            )
    check_demands(problem)
    return run(problem, seed=int(seed), time_limit=time_limit, **options)


def evaluate(problem: Problem, starts: Mapping[str, int] | pd.Series) -> Plan:
    """The plan that keeps the given `starts`, by activity, and supplies them at least cost."""
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    if not isinstance(starts, Mapping | pd.Series):
        raise InputError("starts must be a dict or a Series with a period for each activity.")
    names, given = problem.activities.index.tolist(), {str(k): v for k, v in starts.items()}
    if len(given) < len(starts):
        raise InputError("starts names an activity twice. Keep one start for each.")
    for name in sorted(given.keys() - names):
        raise InputError(f"starts names {name!r}, which is no activity.{nearest(name, names)}")
    periods = {
        name: int(check_number(f"The start of {name!r}", given.get(name), whole=True))
        for name in names
    }
    for fault in schedule_faults(problem, periods):
        raise InfeasibleError(f"The schedule does not work: {fault}.")
    sites, vector = problem._sites, np.array(list(periods.values()), dtype=np.int64)
    for row in np.flatnonzero((vector < sites.earliest) | (vector > sites.latest)):
        raise InfeasibleError(
            f"The schedule does not work: the supply chain's lead times let {names[row]!r} start "
            f"only in periods {sites.earliest[row]} to {sites.latest[row]}."
        )
    if fault := obstacle(problem, vector):
        raise InfeasibleError(f"The schedule does not work: {fault}.")
    return make_plan(problem, vector, method="given", began=began)


def _solver(method: str) -> Callable[..., Plan]:
    # Imported on use: cvxpy and numba are slow to load, and no method needs both.
    if method == "milp":
        from pmlib.multiproject.search.exact import solve_milp

        return solve_milp
    if method == "ga":
        from pmlib.multiproject.ga import solve_ga

        return solve_ga
    from pmlib.multiproject.search.memetic import solve_memetic

    return solve_memetic
