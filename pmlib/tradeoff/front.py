"""The plans that no other beats on cost, makespan and impact at once."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pmlib.arrays import Flags, Floats, Ints, frozen
from pmlib.errors import (
    InfeasibleError,
    InputError,
    PmlibWarning,
    SolverError,
    check_choice,
    check_number,
)
from pmlib.solvers.calls import DEFAULT_GAP
from pmlib.tabular.records import Result
from pmlib.tradeoff.extremes import narrowed
from pmlib.tradeoff.milp import solve_tight
from pmlib.tradeoff.plan import Plan, priced
from pmlib.tradeoff.problem import Problem
from pmlib.tradeoff.question import (
    ROUNDING,
    Protection,
    Question,
    ordinary_modes,
    pose,
    ranges,
    tidy,
)
from pmlib.tradeoff.reduce import useful_modes
from pmlib.tradeoff.solve import checked, require_reachable_deadline
from pmlib.tradeoff.variables import NO_PLAN, Clock, Found

MOST_ENUMERATED = 3_000_000
_CELLS_AT_ONCE = 500_000
_RESOLUTION = 1e-6  # a sweep merges makespans or impacts closer than this share of their range
_TIE_BREAK = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Front(Result):
    """`table` has a row a point, by makespan and then cost. `modes` has its modes, by id.

    `status` is "exact" if that is every efficient point, "grid" if it is a sample, and
    "time limit" if the search was cut short. Each MILP was solved to within `gap`. The `objective`
    is the cost of the cheapest point, which only an exact front proves to be the least.
    """

    table: pd.DataFrame
    status: str
    solves: int
    seconds: float
    _question: Question
    _choices: Ints
    gap: float = 0.0

    def __len__(self) -> int:
        return len(self.table)

    @property
    def objective(self) -> float:
        return float(self.table["cost"].min())

    @property
    def bound(self) -> float:
        return self.objective * (1 - self.gap) if self.status == "exact" else math.nan

    @property
    def problem(self) -> Problem:
        return self._question.problem

    @property
    def modes(self) -> pd.DataFrame:
        labels = np.array(self.problem.modes, dtype=object)[self._choices]
        return pd.DataFrame(labels, self.table.index, list(self.problem.project.ids))

    def plan(self, point: int) -> Plan:
        """The plan at a row of `table`. Its objective is its cost."""
        row = int(check_number("point", point, high=len(self) - 1, whole=True))
        return priced(self._question, Found(self._choices[row], math.nan, "given"), 0.0)

    def summary(self) -> dict[str, Any]:
        shown = ("status", "gap", "solves", "seconds")
        return {"points": len(self), **{name: getattr(self, name) for name in shown}}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"front": self.table, "modes": self.modes.add_prefix("activity ")}


def pareto_front(
    problem: Problem,
    *,
    method: str = "auto",
    grid: int = 8,
    deadline: float | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    **protection: Unpack[Protection],
) -> Front:
    """The efficient plans, under the protection that `solve` describes.

    "auto" prices every plan if dominance leaves at most three million, and otherwise takes the
    cheapest plan at each of `grid` × `grid` caps on makespan and impact, as "grid" always does.
    "exact" finds every point however large the problem is, by lowering those caps step by step.
    """
    check_choice("method", method, ("auto", "exact", "grid"))
    size = int(check_number("grid", grid, low=2, high=10_000, whole=True))
    gap = check_number("gap", gap, high=1)
    clock = Clock(None if time_limit is None else check_number("time_limit", time_limit))
    for name in {"weights", "scale_weights"}.intersection(protection):
        raise InputError(f"A front holds the best plans for all weights, so leave out {name}.")
    asked, ordinary = pose(problem, deadline=deadline, **protection), ordinary_modes(problem)
    for row in np.flatnonzero(~ordinary)[:1]:
        warnings.warn(
            "The front leaves out the modes whose huge cost, duration or impact seems to mean "
            f"'never', such as mode {problem.modes[row]!r} of activity "
            f"{problem.project.ids[problem.activity[row]]!r}.",
            PmlibWarning,
            stacklevel=2,
        )
    question = narrowed(asked, ordinary)
    require_reachable_deadline(question, clock)

    # Caps that are merely finite leave only the dominance that holds in all three objectives.
    kept = useful_modes(question.replace(deadline=1.0, impact_cap=1.0))
    plans = math.prod(np.bincount(question.problem.activity[kept]).tolist())
    search = _CappedSearch(question, min(gap, ROUNDING) if method == "exact" else gap, clock)
    if method != "grid" and plans <= MOST_ENUMERATED:
        status, batches = "exact", _enumerate(question, kept, clock)
    elif method == "exact":
        status, batches = "exact", _sweep(search)
    else:
        status, batches = "grid", _grid(search, size)
    found: list[Ints] = []
    try:
        found.extend(batches)
    except SolverError:
        if clock.left != 0 or not found:
            raise
        status = "time limit"

    if not found:
        raise InfeasibleError(NO_PLAN)
    choices = np.vstack(found)
    values = tidy(question.values(choices))
    rows = efficient(values)
    rows = rows[np.lexsort((values[rows, 0], values[rows, 1]))]
    points = pd.RangeIndex(len(rows), name="point")
    table = pd.DataFrame(values[rows], points, ["cost", "makespan", "impact"])
    used_gap = search.gap if search.solves else 0.0
    chosen = frozen(np.flatnonzero(ordinary)[choices[rows]], np.int64)
    return Front(table, status, search.solves, clock.elapsed, asked, chosen, used_gap)


def efficient(values: Floats) -> Ints:
    """The rows that no other beats in every column. One of several equal rows stands for all."""
    noise = 1e-12 * np.abs(values).max(axis=0)
    # Nothing beats the row with the least scaled sum, and it tends to beat many.
    rows = np.argsort((values / (np.ptp(values, axis=0) + 1e6 * noise + 1e-300)).sum(axis=1))
    columns, winners = np.ascontiguousarray(values[rows].T), []
    while len(rows):
        winners.append(rows[0])
        unbeaten = (columns < (columns[:, 0] - noise)[:, None]).any(axis=0)
        rows, columns = rows[unbeaten], columns.compress(unbeaten, axis=1)
    return np.array(winners)


def _enumerate(question: Question, kept: Flags, clock: Clock) -> Iterator[Ints]:
    """Price every combination of the kept modes, a batch at a time."""
    problem, rows = question.problem, np.flatnonzero(kept)
    counts = np.bincount(problem.activity[rows])
    plans = int(counts.prod())
    batch = max(_CELLS_AT_ONCE // (len(problem) * (question.overruns + 1)), 1)
    for first in range(0, plans, batch):
        numbers = np.arange(first, min(first + batch, plans))[:, None]
        choices = rows[counts.cumsum() - counts + numbers // (counts.cumprod() // counts) % counts]
        values = question.values(choices)
        allowed = np.isfinite(values[:, 1]) & (values[:, 1] <= question.deadline * (1 + ROUNDING))
        if allowed.any():
            yield choices[allowed][efficient(values[allowed])]
        if clock.left == 0 and first + batch < plans:
            raise SolverError("Time ran out before any plan was found. Raise time_limit.")


class _CappedSearch:
    """Solves under caps, and reuses an answer to looser caps that happens to meet tighter ones."""

    def __init__(self, question: Question, gap: float, clock: Clock) -> None:
        self.question, self.gap, self.solves, self._clock = question, gap, 0, clock
        self._known: list[tuple[Any, float, float, Ints | None, Floats]] = []

    def best(self, weights: Any, deadline: float, impact_cap: float) -> tuple[Ints | None, Floats]:
        """The best plan within the caps and its three values, or None if there is none."""
        weights = tuple(weights)
        for asked, time, impact, choice, values in reversed(self._known):
            looser = asked == weights and time >= deadline and impact >= impact_cap
            if looser and (choice is None or (values[1] <= deadline and values[2] <= impact_cap)):
                return choice, values
        capped = self.question.replace(weights=weights, deadline=deadline, impact_cap=impact_cap)
        choice, values = None, np.full(3, np.inf)
        if min(deadline, impact_cap) >= 0:
            self.solves += 1
            try:
                found = checked(capped, solve_tight(capped, self.gap, self._clock), self.gap)
            except InfeasibleError:
                pass
            else:
                if found.status != "optimal":
                    raise SolverError("Time ran out before any point was proven. Raise time_limit.")
                choice, values = found.choice, capped.values(found.choice)
        self._known.append((weights, deadline, impact_cap, choice, values))
        return choice, values


def _sweep(search: _CappedSearch) -> Iterator[Ints]:
    """Lower the impact cap under each plan found, then the deadline under that row's slowest."""
    spans = ranges(search.question.problem)

    def just_under(value: float, span: float) -> float:
        return value - (max(_RESOLUTION * span, 100 * ROUNDING * value) or 1)

    deadline = search.question.deadline
    while True:
        impact_cap, slowest = math.inf, -1.0
        while (answer := search.best((1.0, 0.0, 0.0), deadline, impact_cap))[0] is not None:
            yield answer[0]
            _, makespan, impact = answer[1]
            slowest, impact_cap = max(slowest, makespan), just_under(impact, spans[2])
            if not spans[2]:
                break
        if slowest < 0:
            return
        deadline = just_under(slowest, spans[1])


def _grid(search: _CappedSearch, size: int) -> Iterator[Ints]:
    """Caps spread evenly between the three plans that are each best in one objective."""
    question = search.question
    spans = ranges(question.problem)
    scale = 1 / np.where(spans > 0, spans, 1)
    # A little weight on the other two objectives keeps a tie from returning a beaten plan.
    leanings = scale * (np.eye(3) + _TIE_BREAK)
    corners = []
    for weights in leanings:
        choice, values = search.best(weights, question.deadline, math.inf)
        if choice is None:
            return
        corners.append(values)
        yield choice
    caps = np.linspace(np.max(corners, axis=0), np.min(corners, axis=0), size)
    for deadline in caps[:, 1].tolist():
        for impact_cap in caps[:, 2].tolist():
            choice, _ = search.best(leanings[0], deadline, impact_cap)
            if choice is not None:
                yield choice
