"""The best fixed plan, by the route that suits the problem's size."""

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.costs import (
    Costs,
    crashed_durations,
    has_plain_links,
    horizon,
    makespans,
    reversible,
    total_costs,
)
from pmlib.crashing.fixed.certain import CertainModel, solver_prices
from pmlib.crashing.fixed.model import COST, Cases, Objective, by_activity, usable_room
from pmlib.crashing.fixed.paths import plan_by_paths
from pmlib.crashing.problem import Problem
from pmlib.network import Project
from pmlib.robust.affine import summing

KERNEL_TRANCHES = 30  # beyond this HiGHS is quicker than the dense kernel


def best_plan(problem: Problem, draws: Floats, objective: Objective) -> Floats:
    case = Cases.from_start(problem, np.ones((1, len(problem))))
    plan = best_plans(problem.project, problem.costs, draws, objective, case)[0]
    noise = 1e-9 * np.minimum(problem.crash_limit, draws.max(axis=0))
    return np.where(plan > noise, np.minimum(plan, problem.crash_limit), 0)


def worst_case_plan(problem: Problem) -> tuple[Floats, float]:
    """NOADAPT. Constant rules must allow each activity its longest, so (8) becomes (16) there."""
    if reversible(problem.project).any():
        return _worst_case_plan_with_twins(problem)
    plan = best_plan(problem, problem.longest[None], COST)
    return plan, float(total_costs(problem.project, problem.costs, problem.longest, plan))


def best_plans(
    project: Project, costs: Costs, draws: Floats, objective: Objective, cases: Cases
) -> Floats:
    """The best crash amounts of every case, cases × activities."""
    costs, cases = _well_scaled(project, costs, draws, objective, cases)
    plans, solved = np.zeros(cases.scale.shape), ~cases.room.any(axis=1)
    if solved.all():
        return plans
    if len(costs.owner) <= KERNEL_TRANCHES and has_plain_links(project):
        from pmlib.crashing.fixed.kernel import small_plans  # numba is slow to import

        plans, solved = small_plans(project, costs, draws, objective, cases)
    certain = None
    for case in np.flatnonzero(~solved):
        scaled = np.maximum(draws * cases.scale[case], 0)
        room = usable_room(project, costs, cases.room[case], scaled)
        if len(draws) > 1 or objective is not COST:
            plans[case] = plan_by_paths(project, costs, scaled, objective, room, cases.budget[case])
            continue
        if certain is None:
            owners = summing(costs.owner, len(project))
            certain = CertainModel(project, owners, scaled.max(), len(costs.slopes))
        plans[case] = _plan_for_one_draw(certain, costs, scaled[0], room)
    return plans


def _worst_case_plan_with_twins(problem: Problem) -> tuple[Floats, float]:
    """A reversible activity finishes latest at its longest, and starts latest at its shortest.

    No path uses both, so a twin of the shortest duration takes over the links out of its start.
    """
    project, costs, ids = problem.project, problem.trimmed.costs, problem.project.ids
    rows = np.r_[: len(project), np.flatnonzero(reversible(project))]
    own = {id_: row for row, id_ in enumerate(ids)}
    twin = own | {ids[row]: place for place, row in enumerate(rows.tolist())}
    links = [
        ((twin if kind[0] == "S" else own)[before], head, kind, lag)
        for before, after, kind, lag in project.links
        for head in {own[after], twin[after]}
    ]
    shortest = problem.low.clip(0)
    durations = np.r_[problem.longest, shortest[rows[len(project) :]]]
    twinned = Project(range(len(rows)), durations, links, releases=project.releases[rows])
    room = usable_room(project, costs, costs.end - costs.begin, shortest[None])
    model = CertainModel(
        twinned, summing(costs.owner, len(ids))[rows], durations.max(), len(costs.slopes)
    )
    plan = _plan_for_one_draw(model, costs, durations, room)
    finish = makespans(twinned, crashed_durations(durations, plan[rows]))
    return plan, float(costs.of_crashing(plan) + costs.of_time(finish))


def _plan_for_one_draw(
    model: CertainModel, costs: Costs, durations: Floats, room: Floats
) -> Floats:
    before = np.cumsum(room) - room
    before -= before[np.searchsorted(costs.owner, costs.owner)]  # the same activity's cheaper ones
    room = (durations[costs.owner] - before).clip(0, room)
    rate, prices = np.split(1e3 * solver_prices(np.r_[costs.rate, costs.slopes]), [len(room)])
    widths = np.diff(np.r_[0, costs.kinks.clip(0), np.inf])
    # The small surcharge leaves alone what is no cheaper than the time it saves.
    return by_activity(
        costs, model.solve(durations, room, rate * (1 + 1e-8) + 1e-6, widths, prices)
    )


def _well_scaled(
    project: Project, costs: Costs, draws: Floats, objective: Objective, cases: Cases
) -> tuple[Costs, Cases]:
    """The same choice without the huge numbers that stand for "no limit" and "never".

    The routes measure money in budgets, so a budget that plays no part is replaced too.
    """
    longest = np.maximum(draws.max(axis=0) * cases.scale, 0)
    latest = horizon(project, longest.max(axis=0))
    costs = costs.until(latest)
    room = np.minimum(cases.room, longest[:, costs.owner]) * costs.can_pay
    rate = np.where(room.any(axis=0), costs.rate, 0)
    budget = np.minimum(cases.budget, 2 * costs.of_time(latest))
    # At this price all the crashing there is pays for itself in one draw, so more changes nothing.
    dearest = 1e3 * len(draws) * rate.sum()
    if objective is not COST and latest:
        dearest = max(dearest, 1e5 * budget.max() / latest)
    if 0 < dearest < costs.slopes[-1]:
        costs = costs.with_slopes(np.minimum(costs.slopes, dearest))
    if objective is COST:
        most = float(costs.of_time(latest))
        budget = np.where(room @ rate > 0, np.minimum(room @ rate, most), most)
    return costs._replace(rate=rate), cases._replace(
        room=room * (budget > 0)[:, None], budget=budget
    )
