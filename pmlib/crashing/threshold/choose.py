"""Fit threshold rules and a fixed plan, keep the better, and measure it on unseen draws."""

import dataclasses
import time
from typing import Any

import numpy as np

from pmlib.arrays import Floats, frozen
from pmlib.crashing import checks
from pmlib.crashing.costs import horizon, sample_level, total_costs
from pmlib.crashing.fixed.model import COST, OVERRUN
from pmlib.crashing.fixed.plans import best_plan
from pmlib.crashing.generate import sample
from pmlib.crashing.policy import Policy, no_slopes
from pmlib.crashing.problem import Problem
from pmlib.crashing.threshold.fit import Simulator, descend, fixed_rules, scores
from pmlib.crashing.threshold.policy import ThresholdPolicy
from pmlib.errors import InputError, Seed, check_number, seeded

TRAINING, CHOOSING, MEASURING = 2000, 1000, 2000  # draws
FEWEST_DRAWS = 8  # that a user can give
_EXACT_CELLS = 30_000  # draws × activities that the fixed plan's linear program gets
_LARGE = 400  # activities; beyond this it gets only the mean, and descent does the rest


def threshold_policy(problem: Problem, aim: str, training: Any, seed: Seed) -> ThresholdPolicy:
    began = time.perf_counter()
    problem.require_time_cost()
    budget = problem.required_budget() if aim == "overrun" else None
    training, choosing, unseen = _three_samples(problem, training, seed)
    plan, rules = _fit(problem, training, choosing, budget)

    simulator, count = Simulator(problem.project, problem.costs), len(problem)
    own = total_costs(problem.project, problem.costs, unseen, simulator.follow(rules, unseen)[1])
    fixed, idle = (simulator.total_costs(fixed_rules(y), unseen) for y in (plan, 0 * plan))
    costs = frozen([own, fixed if rules[1].any() else own, idle])
    level, fixed_level = (
        sample_level(v, b) if (b := problem.budget) else np.nan for v in costs[:2]
    )
    method, seconds = "mcsim" if budget is None else "mcsim-eo", time.perf_counter() - began
    note = f"The best fixed plan found on {len(training):,} draws. Nothing is guaranteed."
    rest = no_slopes(count), seconds, training
    policy = ThresholdPolicy(
        *(problem, "threshold", level, "estimate", ""),
        *(frozen(simulator.follow(rules, problem.mean[None])[1][0]), *rest),
        aim=aim,
        fixed=Policy(problem, method, fixed_level, "estimate", note, frozen(plan), *rest),
        _coefficients=frozen(rules),
        unseen_costs=costs,
    )
    return dataclasses.replace(policy, message=_message(policy, len(unseen)))


def _three_samples(problem: Problem, training: Any, seed: Seed) -> list[Floats]:
    """Draws to fit on, to choose on and to measure on."""
    if training is None or isinstance(training, int | float | np.number):
        runs = check_number(
            "training", TRAINING if training is None else training, low=1, whole=True
        )
        # A stream of its own, so that the user's sample with the same seed is still unseen.
        rng = seeded(seed).spawn(1)[0]
        return [frozen(sample(problem, n, seed=rng)) for n in (int(runs), CHOOSING, MEASURING)]
    draws = np.atleast_2d(checks.draws(problem.project, training))
    if len(draws) < FEWEST_DRAWS:
        raise InputError(
            "The method 'threshold' sets half of the training draws aside to test on, so it needs "
            f"at least {FEWEST_DRAWS}; got {len(draws)}. Give more, or a number of draws to take."
        )
    mixed = seeded(seed).permutation(draws)  # a user's draws may come sorted
    return [frozen(part) for part in np.split(mixed, [len(draws) // 2, 3 * len(draws) // 4])]


def _fit(
    problem: Problem, training: Floats, choosing: Floats, budget: float | None
) -> tuple[Floats, Floats]:
    """The best fixed plan, and the rules to follow, which are that plan unless others beat it."""
    longest = training.max(axis=0).clip(0)
    costs = problem.costs.until(horizon(problem.project, longest))
    simulator = Simulator(problem.project, problem.costs)
    most = np.minimum(costs.useful_limits(longest), problem.crash_limit)
    few = training[: _EXACT_CELLS // len(problem)] if len(problem) <= _LARGE else problem.mean[None]
    plans = [best_plan(problem, few, COST)]
    if budget is not None:
        plans.append(best_plan(problem, few, OVERRUN))
    if not most.any():
        return plans[0], fixed_rules(plans[0])

    def standing(rules: Floats) -> tuple[float, float]:
        cost = simulator.total_costs(rules, choosing)
        return scores(cost, budget).mean(), cost.mean()

    if len(few) < len(training):
        plans.append(descend(simulator, plans[0], most, training, budget, adapt=False)[2])
    plan = min(plans, key=lambda plan: standing(fixed_rules(plan)))
    rules = descend(simulator, plan, most, training, budget, adapt=True)
    better = rules[1].any() and standing(rules) < standing(fixed_rules(plan))
    return plan, rules if better else fixed_rules(plan)


def _message(policy: ThresholdPolicy, runs: int) -> str:
    aim = "mean cost" if policy.aim == "cost" else "expected overrun"
    text = f"On {runs:,} unseen draws the {aim} is {_rough(policy.objective)}"
    if policy.adapts:
        text += f", against {_rough(policy.objective + policy.saving)} for the best fixed plan."
    else:
        text = f"No rule beat the best fixed plan on fresh draws, so this is that plan. {text}."
    if policy.problem.budget:
        low, high = policy.success_interval
        text += (
            f" The budget holds in {policy.success:.1%} of them (95% confidence interval "
            f"{low:.1%} to {high:.1%})."
        )
    return text + " These are estimates for the assumed distribution, not a guarantee."


def _rough(mean: float) -> str:
    """Three digits, which is all that a sample can tell."""
    return f"{float(f'{mean:.3g}'):,.10g}"
