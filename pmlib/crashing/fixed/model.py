"""One fixed plan for a sample of durations: models (16) and (17) with their three objectives."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from pmlib.arrays import Flags, Floats
from pmlib.crashing.costs import Costs, reversible
from pmlib.crashing.problem import Problem
from pmlib.network import Project
from pmlib.robust.affine import summing
from pmlib.solvers.calls import solve_linear


class Objective(NamedTuple):
    """The average of (offset + α(V/B − target))⁺, with α from 1 to `most_alpha`.

    Small weights on α and on the crash cost choose among plans that are otherwise equally good.
    """

    offset: float
    target: float
    most_alpha: float
    alpha_weight: float
    crash_weight: float


COST = Objective(0.0, 0.0, 1.0, 0.0, 1e-9)
OVERRUN = Objective(0.0, 1.0, 1.0, 0.0, 1e-6)
SATISFICING = Objective(1.0, 1.0, 1e4, 1e-6, 1e-9)
OBJECTIVES = {"pert": COST, "mcsim": COST, "mcsim-eo": OVERRUN, "mcsim-cv": SATISFICING}


class Cases(NamedTuple):
    """Variants of one problem, a row each.

    In a case, the draws are multiplied by `scale`, only the `unfinished` activities remain, and
    `room` is what can still be bought of each tranche.
    """

    scale: Floats
    unfinished: Flags
    room: Floats
    budget: Floats

    @classmethod
    def from_start(cls, problem: Problem, scale: Floats) -> "Cases":
        room = np.tile(problem.costs.end - problem.costs.begin, (len(scale), 1))
        budget = np.full(len(scale), problem.budget or np.inf)
        return cls(scale, np.ones(scale.shape, dtype=bool), room, budget)


def usable_room(project: Project, costs: Costs, room: Floats, draws: Floats) -> Floats:
    """Crash a reversible activity by no more than its shortest draw.

    Were (z − y)⁺ to reach zero there, the makespan would not be convex in y.
    """
    cap = np.where(reversible(project), draws.min(axis=0), np.inf)[costs.owner]
    return np.minimum(room, np.maximum(cap - costs.begin, 0))


def timing_model(
    project: Project, crashed: cp.Expression, alpha: cp.Expression | float = 1.0
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """A makespan for each row of `crashed`, which holds durations less crash amounts."""
    start, length = cp.Variable(crashed.shape), cp.Variable(crashed.shape, nonneg=True)
    makespan = cp.Variable(crashed.shape[0])
    constraints = [
        length >= crashed,
        start >= alpha * project.releases[None],
        makespan[:, None] >= start + length,
    ]
    if len(exact := np.flatnonzero(reversible(project))):
        constraints.append(length[:, exact] <= crashed[:, exact])
    if project.links:
        tail, head, from_finish, to_finish, lag = project.arcs
        leaves = start[:, tail] + cp.multiply(from_finish[None], length[:, tail])
        arrives = start[:, head] + cp.multiply(to_finish[None], length[:, head])
        constraints.append(arrives >= leaves + alpha * lag[None])
    return makespan, constraints


def plan_by_model(
    project: Project, costs: Costs, draws: Floats, objective: Objective, room: Floats, budget: float
) -> Floats:
    """Model (17) as written, with a schedule for every draw. One draw gives (16).

    Every variable stands for its quantity times α, which keeps the model linear. This is the
    statement that the quicker routes in `kernel`, `paths` and `certain` are tested against.
    """
    alpha, bought = (
        cp.Variable(bounds=[1, objective.most_alpha]),
        cp.Variable(len(room), nonneg=True),
    )
    crash = (summing(costs.owner, len(project)) @ bought)[None, :]
    makespan, constraints = timing_model(project, alpha * draws - crash, alpha)
    constraints.append(bought <= alpha * room)
    spending, excess = costs.rate @ bought / budget, cp.Variable(len(draws), nonneg=True)
    for slope, intercept in zip(costs.slopes, costs.intercepts, strict=True):
        cost = spending + (slope * makespan + alpha * intercept) / budget
        constraints.append(excess >= objective.offset + cost - alpha * objective.target)
    ties = objective.alpha_weight * alpha + objective.crash_weight * spending
    # The factor lifts the tie-breaks clear of the solver's tolerance.
    solve_linear(cp.Problem(cp.Minimize(1e4 * (cp.mean(excess) + ties)), constraints))
    return by_activity(costs, (bought.value / alpha.value).clip(0, room))


def by_activity(costs: Costs, bought: Floats) -> Floats:
    return np.bincount(costs.owner, bought).astype(float)
