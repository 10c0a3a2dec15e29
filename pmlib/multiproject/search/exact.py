"""Solve the MILP with HiGHS."""

import time

import cvxpy as cp

from pmlib.errors import InfeasibleError, check_choice, check_number
from pmlib.multiproject.diagnose import find_feasible
from pmlib.multiproject.model.milp import FORMS, Model
from pmlib.multiproject.model.supply import SupplyLP
from pmlib.multiproject.plan import Plan, make_plan
from pmlib.multiproject.problem import Problem
from pmlib.solvers.calls import DEFAULT_GAP, solve_linear


def solve_milp(
    problem: Problem,
    *,
    seed: int,
    time_limit: float | None,
    form: str = "step",
    gap: float = DEFAULT_GAP,
    emission_cap: float | None = None,
) -> Plan:
    """The best plan, or the best that HiGHS has after `time_limit`, with a bound."""
    began = time.perf_counter()
    check_choice("form", form, FORMS)
    model = Model(problem._chain, form)
    constraints = model.constraints
    if emission_cap is not None:
        constraints = [*constraints, model.emissions <= check_number("emission_cap", emission_cap)]
    program = cp.Problem(cp.Minimize(model.cost / model.money), constraints)
    try:
        outcome = solve_linear(program, time_limit=time_limit, gap=gap, random_seed=seed % 2**31)
    except InfeasibleError:
        find_feasible(problem, time_limit)  # raises if it can name a limit that blocks
        if emission_cap is None:
            raise
        least = least_emissions(problem, time_limit)
        raise InfeasibleError(
            f"No plan emits at most {emission_cap:g}. Raise emission_cap to {least:.8g}."
        ) from None

    # The LP clears the flows of integrality noise, and improves those of an interrupted search.
    starts, lp = model.starts(), SupplyLP(problem._chain)
    if emission_cap is not None:
        lp.cap_emissions(emission_cap * (1 + 1e-8) - problem._sites.emissions(starts))
    bound = outcome.bound * model.money
    return make_plan(
        problem, starts, method="milp", began=began, status=outcome.status, bound=bound, lp=lp
    )


def least_emissions(problem: Problem, time_limit: float | None) -> float:
    """The emissions of the cleanest plan that HiGHS finds, whatever it costs."""
    model = Model(problem._chain)
    program = cp.Problem(cp.Minimize(model.emissions), model.constraints)
    return solve_linear(program, time_limit=time_limit).value
