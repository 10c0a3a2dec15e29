"""Choose a policy by any method, and check it before handing it over."""

import math
import time
import warnings
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from pmlib.arrays import Floats, frozen
from pmlib.crashing import checks
from pmlib.crashing.arrows import Rules, apply
from pmlib.crashing.costs import reversible, sample_level, total_costs
from pmlib.crashing.fixed.model import OBJECTIVES
from pmlib.crashing.fixed.plans import best_plan, worst_case_plan
from pmlib.crashing.generate import sample
from pmlib.crashing.policy import RULE_METHODS, Policy, no_slopes
from pmlib.crashing.problem import Problem
from pmlib.crashing.rules.conic import ConicModel, fits_conic_model
from pmlib.crashing.rules.model import (
    MAX_FULL_SPLIT,
    best_rules,
    cheapest_safe_rules,
    least_rule_budget,
)
from pmlib.crashing.rules.statement import Statement
from pmlib.crashing.threshold.choose import threshold_policy
from pmlib.crashing.threshold.policy import ThresholdPolicy
from pmlib.errors import (
    InputError,
    PmlibWarning,
    SolverError,
    check_choice,
    check_number,
    check_type,
)

METHODS = (*RULE_METHODS, *OBJECTIVES)  # the paper's; `solve` also takes "threshold"
MAX_ACTIVITIES = {"ldr": 80, "pwldr": 50}
MAX_ACTIVITIES_IF_CUT = 30  # a budget or an ellipsoid makes every row dense
SAFE = 1 + 1e-9  # a worst case that equals the budget keeps it

_AIMS = {
    "pert": "the least cost if every activity takes its mean",
    "mcsim": "the least average cost",
    "mcsim-eo": "the least average overrun of the budget",
    "mcsim-cv": "the highest level",
}


@overload
def solve(problem: Problem, *, method: Literal["threshold"], **options: Any) -> ThresholdPolicy: ...
@overload
def solve(problem: Problem, *, method: str = "ldr", **options: Any) -> Policy: ...
def solve(  # type: ignore[misc]
    problem: Problem,
    *,
    method: str = "ldr",
    objective: str | None = None,
    cheapest: bool = False,
    full_split: bool = True,
    training: ArrayLike | int | None = None,
    seed: int = 0,
) -> Policy:
    """The best policy by `method`: one of the paper's `METHODS`, or "threshold".

    "noadapt", "ldr" and "pwldr" guarantee their level. At level 1 they return the fixed plan of
    least worst-case cost or, with `cheapest`, the safe linear rule that costs least on average.
    ``full_split=False`` makes "pwldr" quicker with correlated durations, at a level that is still
    guaranteed but may be lower (see `robust.positive_part_bound`). Above 30 activities it is
    always off.

    "pert" and the "mcsim" methods give one fixed plan. `training` holds the draws that they and
    `cheapest` average over, or says how many to take from `sample` with `seed`: 100 by default.

    "threshold" gives each activity a rule on its start time, at any size. It minimises the mean
    cost or, with ``objective="overrun"``, the expected overrun of the budget. It takes 2,000
    training draws by default; of draws that are given, it sets half aside to test on.
    """
    began = time.perf_counter()
    check_type(problem, Problem, "Problem.read")
    check_choice("method", method, (*METHODS, "threshold"))
    if cheapest and method not in MAX_ACTIVITIES:
        raise InputError(f"cheapest=True needs the method 'ldr' or 'pwldr'; got {method!r}.")
    if method == "threshold":
        objective = "cost" if objective is None else objective
        check_choice("objective", objective, ("cost", "overrun"))
        return threshold_policy(problem, objective, training, seed)
    if objective is not None:
        raise InputError(f"{method!r} has its own objective. Drop it, or use method='threshold'.")
    budget, full_split = problem.required_budget(), full_split and len(problem) <= MAX_FULL_SPLIT
    draws, rules, slopes = None, None, no_slopes(len(problem))
    if method in RULE_METHODS:
        _check_size(problem, method)
        base, worst = worst_case_plan(problem)
        level, trimmed = float(worst <= budget * SAFE), problem.trimmed
        if not level and method != "noadapt":
            _warn_of_steep_penalty(trimmed, worst)
            rules = _fit_rules(trimmed, budget, method, full_split)
            level = float(rules.level > 0.5) if _at_an_end(rules.level) else rules.level
        if (
            cheapest
            and level == 1
            and worst
            and (rules is None or _linear_is_safe(trimmed, budget, worst))
        ):
            draws = _training_draws(problem, training, seed)
            rules = cheapest_safe_rules(trimmed, budget, draws)
        if rules is not None:
            _check_rules(trimmed, budget, rules, method)
            base, slopes = map(frozen, _tidied(trimmed, rules.crash))
        status, message = _outcome(level, worst, budget, rules)
    else:
        draws = _training_draws(problem, training, seed)
        seen = problem.mean[None] if method == "pert" else draws
        base = best_plan(problem, seen, OBJECTIVES[method])
        level = sample_level(total_costs(problem.project, problem.costs, draws, base), budget)
        status, message = "estimate", _estimate(method, level, len(draws))
    seconds = time.perf_counter() - began
    return Policy(
        *(problem, method, level, status, message, frozen(base), slopes, seconds),
        training=draws,
        cheapest=cheapest,
        full_split=full_split,
        _rules=rules,
        budget_needed=_budget_needed(worst, budget, rules) if status == "fallback" else None,
    )


def least_budget(problem: Problem, *, level: float, method: str = "ldr") -> float:
    """The smallest budget at which `method` guarantees `level`. The problem's own is ignored."""
    check_choice("method", method, RULE_METHODS)
    if not check_number("level", level, high=1):
        raise InputError("Any budget has level 0. Give a level above 0 and at most 1.")
    problem.require_time_cost()
    _check_size(problem, method)
    worst = worst_case_plan(problem)[1]
    if method == "noadapt" or not worst or (level == 1 and _longest_is_worst(problem)):
        return worst
    _warn_of_steep_penalty(problem.trimmed, worst)
    # The margin covers the solver's tolerance, since the level can jump at this very budget.
    return min(worst, least_rule_budget(problem.trimmed, worst, level, method) * (1 + 1e-5))


def _check_size(problem: Problem, method: str) -> None:
    if method in MAX_ACTIVITIES:
        most = MAX_ACTIVITIES[method] if problem.is_box else MAX_ACTIVITIES_IF_CUT
        if len(problem) > most:
            cut = "" if problem.is_box else " with a deviation_budget or radius"
            raise InputError(
                f"The method {method!r} takes at most {most} activities{cut}; this project has "
                f"{len(problem)}. Use method='threshold', or 'mcsim-cv' for a fixed plan."
            )


def _longest_is_worst(problem: Problem) -> bool:
    """Whether one outcome is the worst for every policy, so that adapting cannot make it safe."""
    return problem.is_box and not reversible(problem.project).any()


def _training_draws(problem: Problem, training: Any, seed: int) -> Floats:
    training = 100 if training is None else training
    if isinstance(training, int | float | np.number):
        runs = check_number("training", training, low=1, whole=True)
        training = sample(problem, int(runs), seed=seed)
    return frozen(np.atleast_2d(checks.draws(problem.project, training)))


def _warn_of_steep_penalty(problem: Problem, worst: float) -> None:
    """The rules must then meet the deadline more exactly than a solver's tolerance allows."""
    most = 3e4 * worst / max((problem.high - problem.low).sum(), 1e-300)
    if problem.costs.slopes[-1] > most:
        warnings.warn(
            f"A penalty of {problem.costs.slopes[-1]:g} dwarfs the other costs, so the solver may "
            f"miss the best rule. Lower it to {most / 3:.1g}, which already forbids being late.",
            PmlibWarning,
            stacklevel=3,
        )


def _fit_rules(problem: Problem, budget: float, method: str, full_split: bool) -> Rules:
    if not fits_conic_model(problem, method):
        return best_rules(problem, budget, method, full_split=full_split)
    spread, intercepts = (problem.high - problem.low) / 2, problem.costs.intercepts
    model = ConicModel(Statement(problem, method), full_split)
    return model.solve(problem.mean, spread, problem.crash_limit, intercepts, budget)


def _at_an_end(level: float) -> bool:
    return not 1e-7 < level < 1 - 1e-6


def _linear_is_safe(problem: Problem, budget: float, worst: float) -> bool:
    """With a singular covariance, a piecewise rule can be safe where no linear one is."""
    return not _longest_is_worst(problem) and least_rule_budget(problem, worst, 1, "ldr") <= budget


def _check_rules(problem: Problem, budget: float, rules: Rules, method: str) -> None:
    """Run the rules on a distribution that their level must cover, by the plain evaluator."""
    draws, chances = problem.mean[None], np.ones(1)  # by Jensen's inequality the mean always is
    if problem.is_box and (method == "ldr" or problem.covariance is None):
        # Every activity at an end of its range, all going wrong together as far as the means allow.
        width = problem.high - problem.low
        long = np.divide(problem.mean - problem.low, width, out=0 * width, where=width > 0)
        cuts = np.unique(np.r_[0, long, 1])
        draws, chances = problem.low + width * (long > cuts[:-1, None]), np.diff(cuts)
    crash = apply(rules.crash, draws - problem.mean).clip(0, problem.crash_limit)
    cost = total_costs(problem.project, problem.costs, draws, crash)
    reached = float(chances @ np.minimum(1, rules.alpha * (budget - cost)))
    if rules.level >= 1 - 1e-6:  # a safe rule has no α to speak of
        reached = float(cost.max() <= budget * (1 + 1e-4))
    if not reached >= rules.level - 1e-4 * (1 + abs(rules.level)):
        raise SolverError(
            f"The solver's rule claims the level {rules.level:.5f} but reaches {reached:.5f}. "
            "Check the scale of the data."
        )


def _tidied(problem: Problem, crash: Floats) -> tuple[Floats, Floats]:
    """Drop the solver's noise, and the slopes of a rule that never leaves one of its limits."""
    base, slopes, limit = crash[:, 0], crash[:, 1:], problem.crash_limit
    ends = slopes * (np.array([problem.low, problem.high]) - problem.mean)[:, None]
    least, most = base + ends.min(axis=0).sum(axis=1), base + ends.max(axis=0).sum(axis=1)
    noise = 1e-7 * problem.high.max()
    moves = most.clip(0, limit) - least.clip(0, limit) > noise
    slopes = np.where(moves[:, None] & (np.abs(ends).max(axis=0) > noise), slopes, 0)
    base = np.where(slopes.any(axis=1), base, base.clip(0, limit))
    return np.where(np.abs(base) > noise, base, 0), slopes


def _outcome(level: float, worst: float, budget: float, rules: Rules | None) -> tuple[str, str]:
    fixed = f"The best fixed plan costs {worst:,.6g} at worst, against a budget of {budget:,.6g}."
    if level == 1:
        which = "This is that plan." if rules is None else "This rule adapts instead."
        return "safe", f"The budget is sure to hold, given what is known. {fixed} {which}"
    if level:
        percent = math.floor(1000 * level + 1e-4) / 10
        return "optimal", (
            f"The budget holds with a chance of at least {percent:g}% under every distribution "
            "that fits what is known."
        )
    needed = _budget_needed(worst, budget, rules)
    return "fallback", (
        f"This policy promises nothing: its level is 0, though the budget may hold. A guarantee "
        f"needs a budget above {needed:,.6g}. {fixed} Do not follow this policy for its level; "
        "method='threshold' is fitted to keep the cost low."
    )


def _budget_needed(worst: float, budget: float, rules: Rules | None) -> float:
    """A level is positive once the budget passes the least bound on the average cost.

    At level 0 the rule models minimise that very bound.
    """
    return worst if rules is None else min(worst, max(budget - rules.level / rules.alpha, budget))


def _estimate(method: str, level: float, draws: int) -> str:
    aim = _AIMS[method]
    if method == "mcsim-cv" and level in (0, 1):
        aim = "the least worst cost" if level else "the least average cost, as all have level 0"
    return f"The fixed plan with {aim}. Its level on {draws} training draws is no guarantee."
