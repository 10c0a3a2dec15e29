"""CrashPlan (Section 6): follow a policy for one period, rescale what is left, and solve again."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.crashing.arrows import apply
from pmlib.crashing.costs import crashed_durations, has_plain_links, total_costs
from pmlib.crashing.fixed.model import COST, OBJECTIVES, Cases
from pmlib.crashing.fixed.plans import best_plans
from pmlib.crashing.policy import RULE_METHODS, Policy
from pmlib.crashing.rest import BUDGET_FLOOR, Progress, remaining, unfinished
from pmlib.crashing.rules.conic import ConicModel, fits_conic_model
from pmlib.crashing.rules.statement import Statement
from pmlib.crashing.solve import SAFE, solve
from pmlib.crashing.threshold.choose import FEWEST_DRAWS
from pmlib.crashing.threshold.policy import ThresholdPolicy
from pmlib.errors import InputError, check_number
from pmlib.network import Project, earliest_starts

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
    check_number("period", period, low=1e-12)
    runs, left, crashed = np.arange(len(draws)), np.ones(draws.shape), np.zeros(draws.shape)
    times = np.full((len(draws), 2, len(project)), np.nan)
    models: dict[bytes, ConicModel] = {}
    crash, plain = policy.crash(draws), has_plain_links(project)
    for number in range(MAX_PERIODS):
        clock, length = number * period, crashed_durations(left * draws[runs], crash)
        if plain or not number:
            start = earliest_starts(project, length)
        else:
            states = Progress(clock, left, crashed, times).each()
            start = np.array([_starts(project, *run) for run in zip(states, length, strict=True)])
        if (start + length).max() > period * (MAX_PERIODS - number):
            break
        done = np.divide(period - start, length, out=np.zeros_like(start), where=length > 0)
        done = np.where(start + length <= period * (1 + 1e-9), 1, done.clip(0, 1))
        yield Period(clock, runs, left, crashed, crash, start, length, done)
        going = (done < 1).any(axis=1)
        if not going.any():
            return
        passed = np.isnan(times) & np.stack([done > 0, done == 1], axis=1)
        times = np.where(passed, clock + np.stack([start, start + length], axis=1), times)[going]
        runs, left = runs[going], (left * (1 - done))[going]
        crashed = (crashed + crash * done)[going]
        progress = Progress((number + 1) * period, left, crashed, times)
        if plain and policy.method != "threshold":
            crash = _next_crashes(policy, models, progress, draws[runs])
        else:
            each = zip(progress.each(), draws[runs], strict=True)
            crash = np.array([_next_crash(policy, *run) for run in each])
    raise InputError(f"A period of {period:g} needs over {MAX_PERIODS} updates. Lengthen it.")


def solve_rest(policy: Policy, progress: Progress, spent: float | None = None) -> Policy:
    """The policy, by the same method, for the work that is left."""
    rest = remaining(policy.problem, progress, spent)
    options: dict[str, Any] = {"cheapest": policy.cheapest, "full_split": policy.full_split}
    if policy.training is not None:
        options["training"] = progress.select(progress.left * policy.training, len(rest))
    if isinstance(policy, ThresholdPolicy):
        runs = max(len(options["training"]), FEWEST_DRAWS)
        options |= {
            "objective": policy.aim,
            "training": np.resize(options["training"], (runs, len(rest))),
        }
    return solve(rest, method=policy.method, **{"training": 1} | options)


def _starts(project: Project, progress: Progress, length: Floats) -> Floats:
    rest = unfinished(project, progress)
    return progress.spread(earliest_starts(rest, progress.select(length, len(rest))))


def _next_crash(policy: Policy, progress: Progress, durations: Floats) -> Floats:
    """What one run's new policy will crash."""
    rest = solve_rest(policy, progress)
    return progress.spread(
        rest.crash(progress.select(progress.left * durations, len(rest.problem)))
    )


def _next_crashes(
    policy: Policy, models: dict[bytes, ConicModel], progress: Progress, draws: Floats
) -> Floats:
    """`_next_crash` for all runs at once, without a new Problem for each. It needs plain links."""
    clock, left, crashed, _ = progress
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
    trimmed = problem.trimmed
    alike = (
        not (problem.crash_steps or problem.penalty_steps) and trimmed.deadline == problem.deadline
    )
    alike = alike and fits_conic_model(problem, policy.method)
    intercepts = np.minimum(costs.intercepts + (costs.slopes - costs.slopes[0]) * clock, 0)
    ranges = np.array([problem.mean, (problem.high - problem.low) / 2])
    for run in np.flatnonzero(~safe | policy.cheapest).tolist():
        state = progress.of_run(run)
        if safe[run] or not alike:
            crash[run] = _next_crash(policy, state, draws[run])
            continue
        keep = state.left > 0
        if (key := keep.tobytes()) not in models:
            stated = Statement(trimmed, policy.method, state)
            models[key] = ConicModel(stated, policy.full_split)
        mean, spread = (state.left * ranges)[:, keep]
        limit = (trimmed.crash_limit - state.crashed).clip(0)[keep]
        rules = models[key].solve(mean, spread, limit, intercepts, budgets[run], 1e-6)
        crash[run, keep] = apply(rules.crash, (state.left * draws[run])[keep] - mean).clip(0, limit)
    return crash
