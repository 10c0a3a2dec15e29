"""Benders decomposition (Section 4), with the dual and the cut corrected.

At fixed modes the dual subproblem needs no LP: its time part is a longest path, and its cost part
the Γ0 largest overruns. A cut prices that path and that set of activities for every other plan.
"""

import math
from typing import Any, Protocol

import cvxpy as cp
import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.errors import SolverError
from pmlib.network import Project, earliest_starts
from pmlib.network.schedule import latest_starts
from pmlib.solvers.calls import Outcome, relative_gap
from pmlib.tradeoff.question import ROUNDING, Question
from pmlib.tradeoff.reduce import useful_modes
from pmlib.tradeoff.variables import Clock, Found, Modes

_PATHS_A_ROUND = 40
_MOST_RELAXED_ROUNDS = 40


class Master(Protocol):
    """A model that underestimates the objective, and learns of the rest through `cuts`."""

    relaxed: bool
    cuts: dict[Any, Floats]

    def add_cuts(self, shares: Floats) -> None: ...
    def solve(self, gap: float, clock: Clock) -> tuple[Outcome, Floats]: ...


def close_gap(
    question: Question, master: Master, gap: float, clock: Clock, max_rounds: int | None = None
) -> Found:
    """Alternate cuts and master problems, from the cheapest modes, until the bounds meet."""
    problem = question.problem
    cheapest = problem.least(problem.costs)
    # With plain links the quickest modes meet any deadline that can be met.
    on_time = math.isfinite(question.objective(cheapest))
    best = cheapest if on_time else problem.least(question.stretched)
    upper, lower = question.objective(best), 0.0
    master.add_cuts(np.isin(np.arange(len(problem.modes)), cheapest).astype(float))

    history: list[tuple[Any, ...]] = []
    while True:
        try:
            outcome, shares = master.solve(gap, clock)
        except SolverError:
            if clock.left != 0 or math.isinf(upper):
                raise
            return Found(best, lower, "time limit", tuple(history))
        choice = problem.least(-shares)
        if (value := question.objective(choice)) < upper:
            best, upper = choice, value
        lower, known = max(lower, min(outcome.bound, upper)), len(master.cuts)
        history.append(("LP" if master.relaxed else "MILP", lower, upper, known, clock.elapsed))
        if relative_gap(upper, lower) <= gap:
            break
        if outcome.status != "optimal" or len(history) == max_rounds:
            status = "round limit" if outcome.status == "optimal" else outcome.status
            return Found(best, lower, status, tuple(history))
        master.add_cuts(shares if master.relaxed else shares.round())
        learnt = len(master.cuts) > known
        if not learnt and not master.relaxed:  # the master prices its own plan correctly
            break
        master.relaxed &= learnt and len(history) < _MOST_RELAXED_ROUNDS
    return Found(best, lower, "optimal", tuple(history))


class Benders:
    """The master. Each cut is a vector with an entry a mode, which a variable must exceed.

    The paper's master has one such variable, `both`. The `strong` one has `time` and `cost`.
    With one variable, the time cuts are the feasibility cuts of a deadline.
    """

    def __init__(self, question: Question, *, strong: bool) -> None:
        self._question, self._strong, problem = question, strong, question.problem
        problem.project.require_plain_links("Benders decomposition", remedy="Use method='milp'.")
        self._kept = useful_modes(question) if strong else np.ones(len(problem.modes), dtype=bool)
        self.relaxed = strong and bool(self._kept.sum() > len(problem))
        self.cuts: dict[tuple[str, bytes], Floats] = {}
        self._believed_makespan = 0.0

    def add_cuts(self, shares: Floats) -> None:
        """Solve the subproblem at x = `shares`."""
        question, problem = self._question, self._question.problem
        durations, overruns = (
            np.add.reduceat(values * shares, problem.first_modes)
            for values in (question.stretched, question.cost_overrun)
        )
        rank = np.argsort(np.argsort(-overruns, kind="stable"))
        cost = np.clip(question.gamma_cost - rank, 0, 1)[problem.activity] * question.cost_overrun
        count = _PATHS_A_ROUND if self._strong else 1
        paths = long_paths(problem.project, durations, count, beyond=self._believed_makespan)
        times = [np.isin(problem.activity, path) * question.stretched for path in paths]
        if self._strong:
            new = [("cost", cost), *(("time", cut) for cut in times)]
        elif durations[paths[0]].sum() > question.deadline * (1 + ROUNDING):
            new = [("time", times[0])]
        else:
            new = [("both", question.weights[0] * cost + question.weights[1] * times[0])]
        self.cuts |= {(kind, cut.tobytes()): cut for kind, cut in new}

    def solve(self, gap: float, clock: Clock) -> tuple[Outcome, Floats]:
        question, strong = self._question, self._strong
        if strong and self._kept.sum() == len(question.problem):
            value = question.objective(np.flatnonzero(self._kept))
            return Outcome("optimal", value, value), self._kept.astype(float)
        modes = Modes(question, self._kept, ordered=strong, relaxed=self.relaxed)
        units, (w_cost, w_time, _) = modes.units, question.weights
        time = cp.Variable(bounds=[0, units.deadline])
        cost, both = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
        constraints = []
        for kind, variable, unit in (
            ("time", time, units.time),
            ("cost", cost, units.money),
            ("both", both, units.objective),
        ):
            if cuts := [cut for (of, _), cut in self.cuts.items() if of == kind]:
                constraints.append(variable >= modes.total(np.array(cuts) / unit))
        protection = w_cost * units.money * cost + w_time * units.time * time
        objective = modes.objective(question.prices)
        objective += protection if strong else units.objective * both
        answer = modes.minimise(objective, constraints, gap, clock)
        if strong:
            self._believed_makespan = float(time.value) * units.time
        return answer


def long_paths(project: Project, durations: Floats, count: int, *, beyond: float) -> list[Ints]:
    """The longest path, then up to `count` in all that exceed `beyond` and visit new activities."""
    early = earliest_starts(project, durations)
    finish = early + durations
    remaining = finish.max() - latest_starts(project, durations, early)
    through = early + remaining
    visited = np.zeros(len(project), dtype=bool)
    paths: list[Ints] = []
    for middle in np.argsort(-through, kind="stable").tolist():
        if len(paths) == count or (paths and through[middle] <= beyond * (1 + ROUNDING)):
            break
        if visited[middle]:
            continue
        path = [middle]
        while before := project.predecessors[path[0]]:
            path.insert(0, max(before, key=finish.__getitem__))
        while after := project.successors[path[-1]]:
            path.append(max(after, key=remaining.__getitem__))
        visited[path] = True
        paths.append(np.array(path))
    return paths
