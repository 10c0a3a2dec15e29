"""Run a cvxpy model and report honestly how far the solver got."""

import warnings
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any, NamedTuple

import cvxpy as cp

from pmlib.errors import InfeasibleError, SolverError, check_number

DEFAULT_GAP = 1e-6
_HIGHS_HAS_SOLUTION = 2


class Outcome(NamedTuple):
    """How a minimisation ended."""

    status: str  # "optimal" or "time limit"
    value: float
    bound: float  # no solution costs less


def relative_gap(value: float, bound: float) -> float:
    """The distance between a solution and its bound, as a share of the solution."""
    return abs(value - bound) / max(abs(value), 1e-9)


@cache
def has_ecos() -> bool:
    """ECOS has wheels for few platforms, so it is optional."""
    return find_spec("ecos") is not None


def solve_linear(
    model: cp.Problem,
    *,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    infeasible: str = "No solution satisfies every constraint.",
    **highs_options: Any,
) -> Outcome:
    """Minimise an LP or MILP with HiGHS. `infeasible` is the message if it has no solution."""
    highs_options["mip_rel_gap"] = check_number("gap", gap, high=1)
    if time_limit is not None:
        highs_options["time_limit"] = check_number("time_limit", time_limit)
    status = _run(model, cp.HIGHS, highs_options)
    if status in (cp.INFEASIBLE, "infeasible_or_unbounded"):
        raise InfeasibleError(infeasible)
    if status not in (cp.OPTIMAL, cp.USER_LIMIT):
        raise SolverError(f"HiGHS ended with status {status!r}. Check the scale of the data.")
    info = model.solver_stats.extra_stats
    integer = model.is_mixed_integer()
    # cvxpy fills in values even when the limit came before any solution.
    if status == cp.USER_LIMIT and not (
        integer and info.primal_solution_status == _HIGHS_HAS_SOLUTION
    ):
        raise SolverError(f"HiGHS found no solution in {time_limit} s. Raise time_limit.")
    value = float(model.value)
    # HiGHS never sees the objective's constant, so only its difference carries over.
    shortfall = info.objective_function_value - info.mip_dual_bound if integer else 0.0
    return Outcome(
        "optimal" if status == cp.OPTIMAL else "time limit", value, value - max(shortfall, 0.0)
    )


def solve_convex(
    model: cp.Problem,
    *,
    solvers: Sequence[str] = ("CLARABEL", "ECOS"),
    infeasible: str = "No solution satisfies every constraint.",
) -> float:
    """Solve a continuous model with the first of `solvers` that succeeds; return its value."""
    endings = []
    for solver in solvers:
        if solver == cp.ECOS and not has_ecos():
            continue
        status = _run(model, solver, {})
        if status == cp.OPTIMAL:
            return float(model.value)
        if status == cp.INFEASIBLE:
            raise InfeasibleError(infeasible)
        endings.append(f"{solver}: {status}")
    raise SolverError(
        f"No solver reached an optimum ({'; '.join(endings)}). Check the scale of the data."
    )


def _run(model: cp.Problem, solver: str, options: dict[str, Any]) -> str:
    with warnings.catch_warnings():
        # The status says the same, and the callers act on it.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        warnings.filterwarnings("ignore", r"\s*The problem is either infeasible or unbounded")
        try:
            model.solve(solver=solver, **options)
        except cp.SolverError:
            return "solver error"
    return str(model.status)
