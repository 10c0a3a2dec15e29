"""Good plans where no proof will come in time: round the relaxation, and improve on that.

On a dense network the relaxation is weak, and branching finds good plans slowly. The same model
with most modes held fixed is quick to solve, under any links and protection. With plain links,
annealing finds better plans still.
"""

import itertools
import math
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Event

import numpy as np

from pmlib.arrays import Flags, Ints
from pmlib.errors import InfeasibleError, SolverError
from pmlib.solvers.calls import relative_gap
from pmlib.tradeoff.milp import Tight, solve_tight
from pmlib.tradeoff.question import Question
from pmlib.tradeoff.reduce import useful_modes
from pmlib.tradeoff.variables import Clock, Found

_HEAD_START = 1.0  # seconds in which an easy problem is left undisturbed
_PART_SIZE, _PART_NODES = 20, 30  # activities, and nodes of branching


def solve_in_time(question: Question, gap: float, clock: Clock) -> Found:
    """The MILP, and under a time limit the search beside it, on a second thread."""
    if not clock.left:
        return solve_tight(question, gap, clock)
    search, done = Search(question, clock), Event()

    def search_until_done(wait: float) -> None:
        if not done.wait(wait):
            for _ in search.steps():
                if done.is_set() or not clock.left:
                    break

    # Each solve sets and restores these filters, so two threads would undo each other's.
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as pool:
        warnings.filterwarnings("ignore", r"Solution may be inaccurate|\s*The problem is either")
        searching = pool.submit(search_until_done, min(_HEAD_START, clock.left / 4))
        try:
            found = solve_tight(question, gap, clock)
        except SolverError:
            if clock.left or math.isinf(search.upper):
                raise
            found = Found(search.best, 0.0, "time limit")
        finally:
            done.set()
        searching.result()
    if found.status == "optimal":
        return found
    choice = min(found.choice, search.best, key=question.objective)
    bound = max(found.bound, search.lower)
    proven = relative_gap(question.objective(choice), bound) <= gap
    return Found(choice, bound, "optimal" if proven else found.status, found.history)


class Search:
    """The `best` plan so far has the objective `upper`, and no plan has one below `lower`."""

    def __init__(self, question: Question, clock: Clock) -> None:
        self._question, self._clock, self._rng = question, clock, np.random.default_rng(0)
        self.best, self.lower, self.upper = question.problem.first_modes, 0.0, math.inf

    def steps(self) -> Iterator[None]:
        """Search for as long as the caller likes, pausing after each short piece of work."""
        question, problem = self._question, self._question.problem
        useful, arcs = useful_modes(question), problem.arcs
        plain = arcs.from_finish.all() and not (arcs.to_finish.any() or arcs.lag.any())
        plain &= not (problem.max_lags or problem.project.releases.any() or question.overruns)
        if useful.sum() == len(problem):
            return
        self.lower = question.prices[problem.least(question.prices)].sum()
        self._offer(problem.least(question.stretched))  # in case the relaxation takes too long
        with suppress(InfeasibleError, SolverError):
            outcome, shares = Tight(question, useful, relaxed=True).solve(0, self._clock)
            self.lower = outcome.bound
            # Each activity takes the quickest of the modes that the relaxation mixes for it.
            self._offer(problem.least(np.where(shares > 1e-6, question.stretched, np.inf)))
        for turn in itertools.count():
            yield
            if plain and math.isfinite(self.upper):
                from pmlib.tradeoff.anneal import cool  # numba is slow to import

                for choice in cool(question, self.best, self._rng, self._clock):
                    self._offer(choice)
                    yield
            stale = 0
            while stale <= len(problem) // _PART_SIZE:
                before, turn = self.upper, turn + 1
                self._solve_part(self._linked(useful) if turn % 2 else self._nearest(useful))
                stale = 0 if self.upper < before else stale + 1
                yield

    def _linked(self, useful: Flags) -> Flags:
        """Every mode of some activities that hang together, grown at random from one of them."""
        problem = self._question.problem
        (tail, head), inside = problem.arcs[:2], np.zeros(len(problem), dtype=bool)
        for _ in range(min(_PART_SIZE, len(problem))):
            near = np.where(inside[tail], head, tail)[inside[tail] != inside[head]]
            inside[self._rng.choice(near if len(near) else np.flatnonzero(~inside))] = True
        return useful & inside[problem.activity]

    def _nearest(self, useful: Flags) -> Flags:
        """The next quicker and the next slower mode, for activities all over the network."""
        activity = self._question.problem.activity
        rank = np.argsort(np.lexsort((self._question.stretched, activity, ~useful)))
        free = self._rng.permutation(len(self.best))[: _PART_SIZE + len(self.best) // 5]
        return useful & np.isin(activity, free) & (np.abs(rank - rank[self.best][activity]) <= 1)

    def _solve_part(self, others: Flags) -> None:
        """Look for a better plan among the best plan's modes and these `others`."""
        present = np.isin(np.arange(len(others)), self.best)
        if not (others & ~present).any():
            return
        model = Tight(self._question, others | present)
        if self._question.radius:
            model.add_cuts(present.astype(float))
        cutoff = self.upper * (1 - 1e-7) / model.modes.units.objective
        limits = {"mip_max_nodes": _PART_NODES, "objective_bound": cutoff}
        with suppress(InfeasibleError, SolverError):  # nothing better in this part, or no time
            self._offer(self._question.problem.least(-model.solve(1e-4, self._clock, **limits)[1]))

    def _offer(self, choice: Ints) -> None:
        if (value := self._question.objective(choice)) < self.upper:
            self.best, self.upper = choice, value
