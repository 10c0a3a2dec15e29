"""Solve the MILP with HiGHS."""

import math
import time
from typing import Any

import cvxpy as cp

from pmlib.errors import InfeasibleError, check_choice, check_number
from pmlib.multiproject.diagnose import find_feasible
from pmlib.multiproject.model.milp import FORMS, Model
from pmlib.multiproject.model.supply import SupplyLP
from pmlib.multiproject.plan import Plan, make_plan
from pmlib.multiproject.problem import Problem
from pmlib.solvers.calls import DEFAULT_GAP, Outcome, solve_linear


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
    if emission_cap is not None:
        emission_cap = check_number("emission_cap", emission_cap)
    # Prohibitive prices drown the others in HiGHS's tolerances. Lowering them is exact unless the
    # best plan then pays one.
    for ceiling in (problem._chain.ceiling, math.inf):
        model = Model(problem._chain, form, ceiling=ceiling)
        outcome = _minimize(
            problem, model, emission_cap, time_limit=time_limit, gap=gap, random_seed=seed % 2**31
        )
        # The LP clears the flows of integrality noise, and improves those of an interrupted search.
        starts, lp = model.starts(), SupplyLP(problem._chain)
        if emission_cap is not None:
            lp.cap_emissions(emission_cap * (1 + 1e-8) - problem._sites.emissions(starts))
        bound = outcome.bound * model.money
        plan = make_plan(
            problem, starts, method="milp", began=began, status=outcome.status, bound=bound, lp=lp
        )
        exact = plan.objective <= outcome.value * model.money * (1 + DEFAULT_GAP)
        if exact or math.isinf(ceiling) or outcome.status != "optimal":
            break
        time_limit = time_limit and max(time_limit - plan.seconds, time_limit / 2)
    return plan


def _minimize(problem: Problem, model: Model, cap: float | None, **options: Any) -> Outcome:
    constraints = model.constraints if cap is None else [*model.constraints, model.emissions <= cap]
    try:
        return solve_linear(
            cp.Problem(cp.Minimize(model.cost / model.money), constraints), **options
        )
    except InfeasibleError:
        find_feasible(problem, options["time_limit"])  # raises if it can name a limit that blocks
        if cap is None:
            raise
        least = least_emissions(problem, options["time_limit"])
        raise InfeasibleError(
            f"No plan emits at most {cap:g}. Raise emission_cap to {least:.8g}."
        ) from None


def least_emissions(problem: Problem, time_limit: float | None) -> float:
    """The emissions of the cleanest plan that HiGHS finds, whatever it costs."""
    model = Model(problem._chain)
    program = cp.Problem(cp.Minimize(model.emissions), model.constraints)
    return solve_linear(program, time_limit=time_limit).value
