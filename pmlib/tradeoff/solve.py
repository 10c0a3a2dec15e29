"""Choose the modes with the least weighted sum of protected cost, protected time and impact."""

import math
from collections.abc import Sequence
from typing import Unpack

from pmlib.errors import InfeasibleError, InputError, SolverError, check_choice, check_number
from pmlib.solvers.calls import DEFAULT_GAP
from pmlib.tradeoff.benders import Benders, close_gap
from pmlib.tradeoff.extremes import ordinary_first
from pmlib.tradeoff.improve import solve_in_time
from pmlib.tradeoff.milp import solve_per_mode, solve_tight
from pmlib.tradeoff.plan import Plan, priced
from pmlib.tradeoff.problem import Problem
from pmlib.tradeoff.question import ROUNDING, Protection, Question, pose, tidy
from pmlib.tradeoff.variables import NO_PLAN, Clock, Found, units_of

METHODS = ("milp", "milp-per-mode", "benders", "benders-one-cut")


def solve(
    problem: Problem,
    *,
    weights: Sequence[float] = (1, 0, 0),
    scale_weights: bool = False,
    deadline: float | None = None,
    method: str = "milp",
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    max_rounds: int | None = None,
    **protection: Unpack[Protection],
) -> Plan:
    """The best plan for `weights` on cost, makespan and impact: (2.1)-(2.7) as a weighted sum.

    `scale_weights` divides each weight by its objective's nominal range. `deadline` caps the
    protected makespan; one that cannot be met raises InfeasibleError with the shortest that can.

    Protection: `gamma_cost` costs overrun, or the overruns lie in an ellipsoid of `radius`. Every
    duration overruns by the share `gamma_time` of its deviation, or `overruns` durations do in
    full. `deviation` is one rate or one a mode; without it the problem's apply (0.2 by default).

    `method` is "milp" (tight, after dominance), "milp-per-mode" (the paper's), "benders"
    (strengthened) or "benders-one-cut" (the paper's). The search ends at the relative `gap`,
    after `time_limit` seconds, or after `max_rounds` rounds of Benders. Under a time limit,
    "milp" also improves plans on a second thread, which pays on dense networks.
    """
    check_choice("method", method, METHODS)
    gap = check_number("gap", gap, high=1)
    clock = Clock(None if time_limit is None else check_number("time_limit", time_limit))
    if max_rounds is not None:
        max_rounds = int(check_number("max_rounds", max_rounds, low=1, whole=True))
    question = pose(problem, weights, scale_weights=scale_weights, deadline=deadline, **protection)
    _require_support(question, method, max_rounds)

    def run(asked: Question) -> Found:
        require_reachable_deadline(asked, clock)
        if method.startswith("benders"):
            master = Benders(asked, strong=method == "benders")
            return checked(asked, close_gap(asked, master, gap, clock, max_rounds), gap)
        whole = solve_in_time if method == "milp" else solve_per_mode
        return checked(asked, whole(asked, gap, clock), gap)

    try:
        found = ordinary_first(question, run)
    except SolverError:
        if clock.left != 0:
            raise
        raise SolverError(f"No plan was found in {time_limit:g} s. Raise time_limit.") from None
    return priced(question, found, clock.elapsed)


def shortest_makespan(problem: Problem, **protection: Unpack[Protection]) -> float:
    """The earliest deadline that some plan can meet under this protection."""
    return _shortest(pose(problem, **protection), Clock())


def require_reachable_deadline(question: Question, clock: Clock) -> None:
    quickest = question.problem.least(question.stretched)
    if math.isinf(question.deadline) or math.isfinite(question.objective(quickest)):
        return
    shortest = _shortest(question, clock)
    if shortest > question.deadline * (1 + ROUNDING):
        protected = question.gamma_time or question.overruns
        raise InfeasibleError(
            f"No plan meets the deadline {question.deadline:.12g}. The shortest that can be met "
            + (f"with this protection is {shortest:.12g}." if protected else f"is {shortest:.12g}.")
        )


def checked(question: Question, found: Found, gap: float) -> Found:
    """Refuse a plan that breaks a cap, or whose price contradicts what the solver proved."""
    value = question.objective(found.choice)
    if math.isinf(value):
        if math.isinf(found.bound):  # dominance left this plan alone
            raise InfeasibleError(NO_PLAN)
        raise SolverError("The solver's plan breaks a cap or a lag. Check the scale of the data.")
    noise = 1e-5 * value + 1e-3 * units_of(question).objective
    proven = found.status != "optimal" or value - found.bound <= gap * value + noise
    if value < found.bound - noise or not proven:
        raise SolverError(
            f"The solver's plan costs {value:.10g}, which contradicts its bound "
            f"{found.bound:.10g}. Check the scale of the data."
        )
    return found


def _shortest(question: Question, clock: Clock) -> float:
    race = question.replace(weights=(0.0, 1.0, 0.0), deadline=math.inf)
    found = ordinary_first(race, lambda q: checked(q, solve_tight(q, ROUNDING, clock), ROUNDING))
    if found.status != "optimal":
        raise SolverError("Time ran out before the shortest plan was found. Raise time_limit.")
    return float(tidy(race.objective(found.choice)))


def _require_support(question: Question, method: str, max_rounds: int | None) -> None:
    benders = method.startswith("benders")
    if max_rounds and not benders:
        raise InputError(f"max_rounds counts rounds of Benders. Stop {method!r} by time_limit.")
    beyond = {
        "radius": question.radius,
        "overruns": question.overruns,
        "max_lags": benders and question.problem.max_lags,
    }
    for name, used in beyond.items():
        if used and method != "milp":
            raise InputError(f"method={method!r} cannot honour {name}. Use method='milp'.")
