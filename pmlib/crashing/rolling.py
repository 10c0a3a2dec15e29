"""CrashPlan (Section 6): follow a policy for one period, rescale what is left, and solve again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pmlib.arrays import Flags, Floats, Ints
from pmlib.crashing import checks, plans
from pmlib.crashing.arrows import Arrows, apply
from pmlib.crashing.conic import BoxModel, fits_box_model, unit_covariance, unit_mean
from pmlib.crashing.costs import crashed_durations, total_costs
from pmlib.crashing.policy import RULE_METHODS, Policy
from pmlib.crashing.problem import Problem
from pmlib.crashing.solve import OBJECTIVES, SAFE, solve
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
    crash, replanner = policy.crash(draws), _Replanner(policy)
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
        crash = replanner.crash((number + 1) * period, left, crashed, draws[runs])
    raise InputError(f"A period of {period:g} needs over {MAX_PERIODS} updates. Lengthen it.")


def require_plain_links(project: Project) -> None:
    remedy = "Keep the plan fixed (period=None), or solve again on an updated schedule."
    project.require_plain_links("The rolling horizon", remedy=remedy)


def solve_rest(
    policy: Policy, clock: float, left: Floats, crashed: Floats, spent: float | None = None
) -> Policy:
    """The policy, by the same method, for the unfinished activities: (13) to (15)."""
    problem, keep = policy.problem, left > 0
    costs, budget, f = problem.costs, checks.targets(problem), left[keep]
    if spent is None:
        spent = float(costs.of_crashing(crashed) + costs.of_time(clock))
    done = dict(zip(problem.project.ids, crashed.tolist(), strict=True))
    rate = np.zeros(len(problem))
    np.maximum.at(rate, costs.owner, costs.rate * (costs.begin <= crashed[costs.owner]))
    project = _unfinished(problem.project, keep)
    late = 0.0 if problem.deadline is None else max(clock - problem.deadline, 0)
    passed = [rate for beyond, rate in problem.penalty_steps if beyond <= late]
    durations = {
        name: None if (value := getattr(problem, name)) is None else f * value[keep]
        for name in ("low", "mean", "high", "mean_low", "mean_high")
    }
    covariance = problem.covariance
    rest = problem.replace(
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
    return solve(
        rest,
        method=policy.method,
        cheapest=policy.cheapest,
        full_split=policy.full_split,
        training=1 if policy.training is None else f * policy.training[:, keep],
    )


class _Replanner:
    """`solve_rest` for many runs at once, without building a Problem for each."""

    def __init__(self, policy: Policy) -> None:
        self.policy, self.problem = policy, policy.problem
        self.models: dict[bytes, BoxModel] = {}

    def crash(self, clock: float, left: Floats, crashed: Floats, draws: Floats) -> Floats:
        """What each run's new policy will crash, when the durations turn out as `draws`."""
        policy, problem, costs = self.policy, self.problem, self.problem.costs
        budget = checks.targets(problem)
        spent = costs.of_crashing(crashed) + costs.of_time(clock)
        budgets = np.maximum(budget - spent, BUDGET_FLOOR * budget)
        cases = plans.Cases(left, left > 0, costs.unused(crashed), budgets)
        ahead = costs.after(clock)
        if policy.method not in RULE_METHODS:
            assert policy.training is not None
            seen = problem.mean[None] if policy.method == "pert" else policy.training
            return plans.best_plans(problem.project, ahead, seen, OBJECTIVES[policy.method], cases)

        crash = plans.best_plans(problem.project, ahead, problem.longest[None], plans.COST, cases)
        if policy.method == "noadapt":
            return crash
        worst = total_costs(problem.project, ahead, left * problem.longest, crash)
        worst += costs.of_crashing(crashed + crash) - costs.of_crashing(crashed)
        worst -= costs.of_crashing(crash)  # steps count from what has been crashed already
        safe, on_box = worst <= budgets * SAFE, fits_box_model(problem, policy.method)
        for run in np.flatnonzero(~safe | policy.cheapest):
            keep = left[run] > 0
            f, durations = left[run, keep], draws[run, keep]
            if on_box and not safe[run]:
                limit = cases.room[run, keep]
                rule = self._box_rule(keep, f, limit, clock, budgets[run])
                crash[run, keep] = apply(rule, f * (durations - problem.mean[keep])).clip(0, limit)
            else:
                rest = solve_rest(policy, clock, left[run], crashed[run])
                crash[run, keep] = rest.crash(f * durations)
        return crash

    def _box_rule(
        self, keep: Flags, f: Floats, limit: Floats, clock: float, budget: float
    ) -> Floats:
        problem: Problem = self.problem
        assert problem.deadline is not None
        spread = f * (problem.high - problem.low)[keep] / 2
        if (key := keep.tobytes()) not in self.models:
            covariance = unit_covariance(problem)
            self.models[key] = BoxModel(
                Arrows.of(_unfinished(problem.project, keep)),
                spread > 0,
                problem.crash_unit_cost[keep] / problem.penalty,
                self.policy.method,
                unit_mean(problem)[keep],
                None if covariance is None else covariance[np.ix_(keep, keep)],
                self.policy.full_split,
            )
        targets = max(problem.deadline - clock, 0), problem.penalty, budget
        mean = f * problem.mean[keep]
        return self.models[key].solve(mean, spread, limit, *targets, tolerance=1e-6).crash


def _unfinished(project: Project, keep: Flags) -> Project:
    rows = np.flatnonzero(keep).tolist()
    ids = dict.fromkeys(project.ids[row] for row in rows)
    return Project(
        ids,
        project.durations[keep],
        [link for link in project.links if link.predecessor in ids and link.successor in ids],
        names=[project.names[row] for row in rows],
        hours_per_day=project.hours_per_day,
        time_unit=project.time_unit,
    )
