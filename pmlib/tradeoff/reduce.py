"""Exact reductions: modes that no best plan needs, overruns of known rank, and idle links."""

import math

import numpy as np

from pmlib.arrays import Flags, Floats, Ints, ranges
from pmlib.network import Project, earliest_starts
from pmlib.network.schedule import latest_starts
from pmlib.tradeoff.question import ROUNDING, Question


def useful_modes(question: Question) -> Flags:
    """The modes that survive dominance. They still hold an optimal plan.

    Mode b beats mode a if it is no dearer even after paying for the most protection and delay
    that the swap could add. Under a cap it must also be no worse in what is capped.
    """
    problem = question.problem
    w_cost, w_time, _ = question.weights
    first, count = problem.first_modes[problem.activity], np.bincount(problem.activity)
    b, a = ranges(first, first + count[problem.activity] - 1)  # each pair of an activity's modes
    delay = _most_delay(question, b, a)
    allowed = np.ones(len(a), dtype=bool)
    if math.isfinite(question.deadline) or problem.max_lags:
        allowed &= delay == 0
    if math.isfinite(question.impact_cap):
        allowed &= problem.mode_impacts[b] <= problem.mode_impacts[a]

    kept = np.ones(len(problem.modes), dtype=bool)
    while True:  # fewer modes narrow the bracket, which may rule out more
        certain, contested, _ = split_overruns(question, kept)
        prices = question.prices + w_cost * certain
        exposure = w_cost * (question.radius or min(question.gamma_cost, 1))
        added = exposure * np.maximum(contested[b] - contested[a], 0) + w_time * delay
        # Only an earlier rank may beat a later one, so that one of two equal modes stays.
        keys = (problem.mode_impacts, problem.costs, question.stretched, prices)
        rank = np.argsort(np.lexsort(keys))
        beaten = allowed & kept[a] & kept[b] & (rank[b] < rank[a])
        beaten &= prices[b] + added <= prices[a]
        if not beaten.any():
            return kept
        kept[a[beaten]] = False


def split_overruns(question: Question, kept: Flags) -> tuple[Floats, Floats, float]:
    """Split each d_jm at the least and greatest value that the ⌈Γ0⌉-th largest overrun can have.

    What lies above that bracket is paid in every plan, and what lies below is paid Γ0 times.
    Returns the part above, the part inside, which alone needs the budget, and that floor.
    """
    overrun, first = question.cost_overrun, question.problem.first_modes
    if not question.gamma_cost:
        return np.zeros_like(overrun), overrun, 0.0
    place = -math.ceil(question.gamma_cost)
    low = np.sort(np.minimum.reduceat(np.where(kept, overrun, np.inf), first))[place]
    high = np.sort(np.maximum.reduceat(np.where(kept, overrun, 0), first))[place]
    if question.gamma_cost == len(first):
        low = high = 0.0
    return np.maximum(overrun - high, 0), overrun.clip(low, high) - low, float(low)


def _most_delay(question: Question, b: Ints, a: Ints) -> Floats:
    """The most by which any path can grow when mode b replaces mode a."""
    problem = question.problem
    nominal = problem.durations
    longer = question.stretched[b] - question.stretched[a]
    if question.overruns:
        longer = np.maximum(longer, longer + question.time_overrun[b] - question.time_overrun[a])
    # An activity whose finish is tied to another starts later if it gets shorter.
    tied = np.isin(problem.activity[a], problem.arcs.head[problem.arcs.to_finish])
    return np.maximum(longer, 0) + tied * np.maximum(nominal[a] - nominal[b], 0)


def binding_links(question: Question, kept: Flags) -> tuple[Flags, Flags]:
    """The arcs, and the activities' finishes, that can decide the makespan of some plan."""
    problem = question.problem
    project, (tail, head, from_finish, to_finish, lag) = problem.project, problem.arcs
    last = np.ones(len(problem), dtype=bool)
    if to_finish.any() or problem.max_lags or question.overruns:
        return np.ones(len(tail), dtype=bool), last
    last[tail[from_finish & (lag >= 0)]] = False

    quick = np.minimum.reduceat(np.where(kept, question.stretched, np.inf), problem.first_modes)
    slow = np.maximum.reduceat(np.where(kept, question.stretched, 0), problem.first_modes)
    soonest, latest = earliest_starts(project, quick), earliest_starts(project, slow)
    remaining = (latest + slow).max() - latest_starts(project, slow, latest)
    shortest = (soonest + quick).max()
    margin = ROUNDING * shortest
    reach = latest[tail] + from_finish * slow[tail] + lag
    # Even at its slowest, a link may be too early for its successor or for the project's end.
    arcs = (reach + margin >= soonest[head]) & (reach + remaining[head] + margin >= shortest)
    if from_finish.all() and not lag.any():
        arcs &= ~_has_detour(project)
    return arcs, last & (latest + slow + margin >= shortest)


def _has_detour(project: Project) -> Flags:
    """The arcs whose two ends are also joined by a longer chain."""
    indirect = [project.ancestors[list(before)].any(axis=0) for before in project.predecessors]
    return np.array(indirect)[project.arcs.head, project.arcs.tail]
