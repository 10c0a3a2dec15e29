"""Set aside the huge numbers that stand for "never" or "no limit", which would swamp a solver."""

import math
from collections.abc import Callable

import numpy as np

from pmlib.arrays import Flags
from pmlib.errors import InfeasibleError
from pmlib.tradeoff.question import ROUNDING, Question, ordinary_modes
from pmlib.tradeoff.variables import Found


def ordinary_first(question: Question, method: Callable[[Question], Found]) -> Found:
    """Solve without the prohibitive modes, and again with any that might still do better."""
    problem, ordinary = question.problem, ordinary_modes(question.problem)

    def among(kept: Flags) -> Found:
        found = method(narrowed(question, kept))
        return found._replace(choice=np.flatnonzero(kept)[found.choice])

    least = question.prices[problem.least(question.prices)]
    # No plan that uses a mode has an objective below its floor.
    floor = question.prices - least[problem.activity] + least.sum()
    floor += question.weights[1] * question.stretched
    hopeful = ~ordinary & (question.stretched <= question.deadline * (1 + ROUNDING))
    try:
        found = among(ordinary)
    except InfeasibleError:
        if not hopeful.any():
            raise
        return among(ordinary | hopeful)
    if not hopeful.any():
        return found
    upper = question.objective(found.choice)
    hopeful &= floor < upper
    if hopeful.any() and found.status == "optimal":
        other = among(ordinary | hopeful)
        better = question.objective(other.choice) < upper
        return other if better else other._replace(choice=found.choice)
    return found._replace(bound=floor[hopeful].min(initial=found.bound))


def narrowed(question: Question, kept: Flags) -> Question:
    """The question over the `kept` modes, without the limits that no plan comes near."""
    problem = question.problem
    if not kept.all():
        columns = ("activity", "durations", "costs", "cost_deviation", "time_deviation")
        problem = problem.replace(
            modes=tuple(np.array(problem.modes, dtype=object)[kept]),
            scores={name: score[kept] for name, score in problem.scores.items()},
            **{name: getattr(problem, name)[kept] for name in columns},
        )
    delays = question.time_overrun[kept]
    slowest = np.maximum.reduceat(problem.durations + delays, problem.first_modes)
    horizon = slowest.sum() + problem.arcs.lag.clip(0).sum() + problem.project.releases.max()
    if any(link.lag > horizon for link in problem.max_lags):
        problem = problem.replace(max_lags=[lag for lag in problem.max_lags if lag.lag <= horizon])
    return question.replace(
        problem=problem,
        cost_overrun=question.cost_overrun[kept],
        time_overrun=delays,
        deadline=math.inf if question.deadline > horizon else question.deadline,
    )
