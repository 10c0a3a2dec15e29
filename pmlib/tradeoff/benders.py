"""Benders decomposition (Section 4), with the dual and the cut corrected.

At fixed modes the dual subproblem needs no LP: its time part is a longest path, and its cost part
the Γ0 largest overruns. A cut prices that path and that set of activities for every other plan.
"""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.errors import SolverError
from pmlib.network import Project, earliest_starts
from pmlib.network.schedule import latest_starts
from pmlib.solvers.calls import Outcome, relative_gap, solve_linear
from pmlib.tradeoff.question import ROUNDING, Question
from pmlib.tradeoff.reduce import useful_modes
from pmlib.tradeoff.variables import NO_PLAN, Clock, Found, Modes, tuning, units_of

_PATHS_A_ROUND = 40
_MOST_RELAXED_ROUNDS = 40


def solve_benders(
    question: Question, gap: float, clock: Clock, *, strong: bool, max_rounds: int | None
) -> Found:
    """Alternate cuts and master problems, from the cheapest modes, until the bounds meet."""
    problem = question.problem
    problem.project.require_plain_links("Benders decomposition", remedy="Use method='milp'.")
    master = _Master(question, strong)
    cheapest = problem.least(problem.costs)
    # The quickest modes meet any deadline that can be met, so there is always a plan to return.
    best = cheapest
    if math.isinf(question.objective(cheapest)):
        best = problem.least(question.stretched)
    upper, lower = question.objective(best), 0.0
    shares = np.isin(np.arange(len(problem.modes)), cheapest).astype(float)
    master.add_cuts(shares)

    history: list[dict[str, Any]] = []
    relaxed, status = strong and master.has_choices, "optimal"
    while True:
        try:
            outcome, shares = master.solve(relaxed, gap, clock)
        except SolverError:
            if clock.left != 0:
                raise
            return Found(best, lower, "time limit", tuple(history))
        choice = problem.least(-shares)
        if (value := question.objective(choice)) < upper:
            best, upper = choice, value
        lower = max(lower, min(outcome.bound, upper))
        history.append(
            {
                "master": "LP" if relaxed else "MILP",
                "lower": lower,
                "upper": upper,
                "cuts": len(master),
                "seconds": clock.elapsed,
            }
        )
        if relative_gap(upper, lower) <= gap:
            break
        if outcome.status != "optimal" or len(history) == max_rounds:
            status = "round limit" if outcome.status == "optimal" else outcome.status
            break
        learnt = master.add_cuts(shares if relaxed else shares.round())
        if not learnt and not relaxed:  # the master prices its own plan correctly
            break
        relaxed = relaxed and learnt and len(history) < _MOST_RELAXED_ROUNDS
    return Found(best, lower, status, tuple(history))


class _Master:
    """The cuts so far. Each is a vector with an entry a mode, which a variable must exceed.

    The paper's master has one such variable, `both`. The strengthened one has `time` and `cost`.
    With one variable, the time cuts are the feasibility cuts of a deadline.
    """

    def __init__(self, question: Question, strong: bool) -> None:
        self._question, self._strong, self._units = question, strong, units_of(question)
        problem = question.problem
        self._kept = useful_modes(question) if strong else np.ones(len(problem.modes), dtype=bool)
        self.has_choices = not strong or bool(self._kept.sum() > len(problem))
        self._cuts: dict[str, dict[bytes, Floats]] = {"time": {}, "cost": {}, "both": {}}
        self._believed_makespan = 0.0

    def __len__(self) -> int:
        return sum(map(len, self._cuts.values()))

    def add_cuts(self, shares: Floats) -> bool:
        """Solve the subproblem at x = `shares`. Returns whether that gave a new cut."""
        question, problem, before = self._question, self._question.problem, len(self)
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
        for kind, cut in new:
            self._cuts[kind][cut.tobytes()] = cut
        return len(self) > before

    def solve(self, relaxed: bool, gap: float, clock: Clock) -> tuple[Outcome, Floats]:
        question, units, strong = self._question, self._units, self._strong
        if not self.has_choices:
            value = question.objective(np.flatnonzero(self._kept))
            return Outcome("optimal", value, value), self._kept.astype(float)
        modes = Modes(question, self._kept, ordered=strong, relaxed=relaxed)
        time = cp.Variable(bounds=[0, units.deadline])
        cost, both = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
        constraints = list(modes.constraints)
        for kind, variable, unit in (
            ("time", time, units.time),
            ("cost", cost, units.money),
            ("both", both, units.objective),
        ):
            if cuts := list(self._cuts[kind].values()):
                constraints.append(variable >= modes.total(np.array(cuts) / unit))
        w_cost, w_time, _ = question.weights
        protection = w_cost * units.money * cost + w_time * units.time * time
        objective = modes.objective(question.prices)
        objective += protection if strong else units.objective * both
        model = cp.Problem(cp.Minimize(objective / units.objective), constraints)
        options = tuning(len(question.problem)) if strong else {}
        status, value, bound = solve_linear(
            model, time_limit=clock.left, gap=gap, infeasible=NO_PLAN, **options
        )
        if strong:
            self._believed_makespan = float(time.value) * units.time
        return Outcome(status, value * units.objective, bound * units.objective), modes.shares()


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
