"""CrashPlan (Section 6): follow a policy for one period, rescale what is left, and solve again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.crashing.arrows import apply, unfinished
from pmlib.crashing.costs import crashed_durations, total_costs
from pmlib.crashing.fixed.model import COST, OBJECTIVES, Cases
from pmlib.crashing.fixed.plans import best_plans
from pmlib.crashing.policy import RULE_METHODS, Policy
from pmlib.crashing.problem import Problem
from pmlib.crashing.rules.conic import ConicModel, fits_conic_model
from pmlib.crashing.rules.statement import Statement
from pmlib.crashing.solve import SAFE, solve
from pmlib.errors import InputError, check_number
from pmlib.network import Project, earliest_starts

BUDGET_FLOOR = 0.01  # of the original: the models need some budget even when all is spent
MAX_PERIODS = 1000


class Period(NamedTuple):
    """One period of the `runs` that are still going. Arrays have a row for each of them.

    `left` (the unfinished fractions f) and `crashed` describe the state at `clock`. `crash`,
    `start` and `length` are the plan for the work left, and `done` its share that gets done.
    """

    clock: float
    runs: Ints
    left: Floats
    crashed: Floats
    crash: Floats
    start: Floats
    length: Floats
    done: Floats


def periods(policy: Policy, draws: Floats, period: float) -> Iterator[Period]:
    """Roll all draws forward together. Work and crash spending accrue evenly over an activity."""
    project = policy.problem.project
    require_plain_links(project)
    check_number("period", period, low=1e-12)
    runs, left, crashed = np.arange(len(draws)), np.ones(draws.shape), np.zeros(draws.shape)
    models: dict[bytes, ConicModel] = {}
    crash = policy.crash(draws)
    for number in range(MAX_PERIODS):
        length = crashed_durations(left * draws[runs], crash)
        start = earliest_starts(project, length)
        if (start + length).max() > period * (MAX_PERIODS - number):
            break
        done = np.divide(period - start, length, out=np.zeros_like(start), where=length > 0)
        done = np.where(start + length <= period * (1 + 1e-9), 1, done.clip(0, 1))
        yield Period(number * period, runs, left, crashed, crash, start, length, done)
        going = (done < 1).any(axis=1)
        if not going.any():
            return
        runs, left = runs[going], (left * (1 - done))[going]
        crashed = (crashed + crash * done)[going]
        crash = _next_crash(policy, models, (number + 1) * period, left, crashed, draws[runs])
    raise InputError(f"A period of {period:g} needs over {MAX_PERIODS} updates. Lengthen it.")


def require_plain_links(project: Project) -> None:
    remedy = "Keep the plan fixed (period=None), or solve again on an updated schedule."
    project.require_plain_links("The rolling horizon", remedy=remedy)


def remaining(
    problem: Problem, clock: float, left: Floats, crashed: Floats, spent: float | None = None
) -> Problem:
    """The unfinished activities, with time counted from `clock`: (13) to (15)."""
    keep = left > 0
    costs, budget, f = problem.costs, problem.required_budget(), left[keep]
    if spent is None:
        spent = float(costs.of_crashing(crashed) + costs.of_time(clock))
    done = dict(zip(problem.project.ids, crashed.tolist(), strict=True))
    rate = np.zeros(len(problem))
    np.maximum.at(rate, costs.owner, costs.rate * (costs.begin <= crashed[costs.owner]))
    project = unfinished(problem.project, keep)
    late = 0.0 if problem.deadline is None else max(clock - problem.deadline, 0)
    passed = [rate for beyond, rate in problem.penalty_steps if beyond <= late]
    durations = {
        name: None if (value := getattr(problem, name)) is None else f * value[keep]
        for name in ("low", "mean", "high", "mean_low", "mean_high")
    }
    covariance = problem.covariance
    return problem.replace(
        project=project,
        **durations,
        covariance=None if covariance is None else np.outer(f, f) * covariance[np.ix_(keep, keep)],
        crash_limit=np.maximum(problem.crash_limit - crashed, 0)[keep],
        crash_unit_cost=rate[keep],
        normal_cost=f * problem.normal_cost[keep],
        crash_steps=[
            (id_, beyond - done[id_], cost)
            for id_, beyond, cost in problem.crash_steps
            if id_ in project.position and beyond > done[id_]
        ],
        deadline=None if problem.deadline is None else max(problem.deadline - clock, 0),
        penalty=max([problem.penalty, *passed]),
        penalty_steps=[(at - late, cost) for at, cost in problem.penalty_steps if at > late],
        budget=max(budget - spent, BUDGET_FLOOR * budget),
    )


def solve_rest(policy: Policy, rest: Problem, left: Floats) -> Policy:
    """The policy for the `rest`, by the same method."""
    training = 1 if policy.training is None else (left * policy.training)[:, left > 0]
    options = {"cheapest": policy.cheapest, "full_split": policy.full_split}
    return solve(rest, method=policy.method, training=training, **options)


def _next_crash(
    policy: Policy,
    models: dict[bytes, ConicModel],
    clock: float,
    left: Floats,
    crashed: Floats,
    draws: Floats,
) -> Floats:
    """What each run's new policy will crash: `solve_rest` without a new Problem for each run."""
    problem, costs, budget = policy.problem, policy.problem.costs, policy.problem.required_budget()
    spent = costs.of_crashing(crashed) + costs.of_time(clock)
    budgets = np.maximum(budget - spent, BUDGET_FLOOR * budget)
    cases, ahead = Cases(left, left > 0, costs.unused(crashed), budgets), costs.after(clock)
    if policy.method not in RULE_METHODS:
        assert policy.training is not None
        seen = problem.mean[None] if policy.method == "pert" else policy.training
        return best_plans(problem.project, ahead, seen, OBJECTIVES[policy.method], cases)

    crash = best_plans(problem.project, ahead, problem.longest[None], COST, cases)
    if policy.method == "noadapt":
        return crash
    worst = total_costs(problem.project, ahead, left * problem.longest, crash)
    worst += costs.of_crashing(crashed + crash) - costs.of_crashing(crashed)
    worst -= costs.of_crashing(crash)  # steps count from what has been crashed already
    safe = worst <= budgets * SAFE
    # Without steps, the runs that have the same activities left differ only in α's column.
    alike = fits_conic_model(problem, policy.method) and not (
        problem.crash_steps or problem.penalty_steps
    )
    intercepts = np.minimum(costs.intercepts + (costs.slopes - costs.slopes[0]) * clock, 0)
    for run in np.flatnonzero(~safe | policy.cheapest):
        keep = left[run] > 0
        mean, low, high, z = (left[run] * [problem.mean, problem.low, problem.high, draws[run]])[
            :, keep
        ]
        if safe[run] or not alike:
            rest = remaining(problem, clock, left[run], crashed[run])
            crash[run, keep] = solve_rest(policy, rest, left[run]).crash(z)
            continue
        if (key := keep.tobytes()) not in models:
            models[key] = ConicModel(Statement(problem, policy.method, keep), policy.full_split)
        limit = cases.room[run, keep]
        rules = models[key].solve(mean, (high - low) / 2, limit, intercepts, budgets[run], 1e-6)
        crash[run, keep] = apply(rules.crash, z - mean).clip(0, limit)
    return crash
