"""The best fixed plan, by the route that suits the problem's size."""

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.costs import Costs, total_costs
from pmlib.crashing.fixed.model import COST, Cases, Objective, plan_by_model, usable_room
from pmlib.crashing.fixed.paths import plan_by_paths
from pmlib.crashing.problem import Problem
from pmlib.network import Project

KERNEL_TRANCHES = 30  # beyond this HiGHS is quicker than the dense kernel


def best_plan(problem: Problem, draws: Floats, objective: Objective, budget: float) -> Floats:
    case = Cases.from_start(problem.costs, np.ones((1, len(problem))), budget)
    plan = best_plans(problem.project, problem.costs, draws, objective, case)[0]
    return np.where(plan > 1e-9 * problem.crash_limit, np.minimum(plan, problem.crash_limit), 0)


def worst_case_plan(problem: Problem, money: float) -> tuple[Floats, float]:
    """NOADAPT. Constant rules must allow each activity its longest, so (8) becomes (16) there."""
    plan = best_plan(problem, problem.longest[None], COST, money)
    return plan, float(total_costs(problem.project, problem.costs, problem.longest, plan))


def best_plans(
    project: Project, costs: Costs, draws: Floats, objective: Objective, cases: Cases
) -> Floats:
    """The best crash amounts of every case, cases × activities."""
    plans, solved = np.zeros(cases.scale.shape), np.zeros(len(cases.scale), dtype=bool)
    if len(costs.owner) <= KERNEL_TRANCHES and has_plain_links(project):
        from pmlib.crashing.fixed.kernel import small_plans  # numba is slow to import

        plans, solved = small_plans(project, costs, draws, objective, cases)
    method = plan_by_model if len(draws) == 1 else plan_by_paths
    for case in np.flatnonzero(~solved):
        scaled = np.maximum(draws * cases.scale[case], 0)
        room = usable_room(project, costs, cases.room[case], scaled)
        plans[case] = method(project, costs, scaled, objective, room, cases.budget[case])
    return plans


def has_plain_links(project: Project) -> bool:
    arcs = project.arcs
    other_kinds = arcs.to_finish.any() or not arcs.from_finish.all()
    return not (other_kinds or arcs.lag.any() or project.releases.any())
