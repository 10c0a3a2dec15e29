"""A crashing policy: what to do given the durations seen so far, and how sure the budget is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Flags, Floats
from pmlib.crashing import checks
from pmlib.crashing.arrows import Rules
from pmlib.crashing.costs import crashed_durations
from pmlib.crashing.problem import Problem
from pmlib.network import earliest_starts
from pmlib.network.schedule import with_names
from pmlib.tabular.records import Result

RULE_METHODS = ("noadapt", "ldr", "pwldr")


@dataclass(frozen=True, eq=False, repr=False)
class Policy(Result):
    """Crash by ``base + slopes @ (durations - mean)``, kept between 0 and the crash limit.

    A slope is zero unless its activity is finished before the decision is due. An activity's
    overrun is its duration before crashing, less its mean.

    For the rule methods, `level` is a guaranteed chance of keeping the budget, and `status` is
    "safe" (level 1), "optimal" or "fallback" (level 0). For the others it is "estimate": the
    level is measured on the `training` draws and guarantees nothing. `message` says it in words.
    At level 0, `budget_needed` is the budget above which the method guarantees something.
    """

    problem: Problem
    method: str
    level: float
    status: str
    message: str
    base: Floats
    slopes: Floats
    seconds: float
    training: Floats | None = None
    cheapest: bool = False
    full_split: bool = True
    _rules: Rules | None = None
    budget_needed: float | None = None

    @property
    def objective(self) -> float:
        return self.level

    @property
    def gap(self) -> float:
        return 0.0 if self.method in RULE_METHODS else np.nan

    @property
    def bound(self) -> float:
        """The chance of success that holds for every distribution which fits the problem."""
        return self.level if self.method in RULE_METHODS else 0.0

    def crash(self, draws: ArrayLike) -> Floats:
        """The amounts crashed: draws × activities in, the same shape out."""
        overruns = checks.draws(self.problem.project, draws) - self.problem.mean
        change = 0 * overruns if self._rules is None else overruns @ self.slopes.T
        return (self.base + change).clip(0, self._limits())

    def planned_starts(self, draws: ArrayLike) -> Floats:
        """The starts of a manager who never begins an activity ahead of the policy's schedule.

        For a rule these are the event times of Theorem 2. A fixed plan has the earliest starts
        for the durations that it expects, and slips where predecessors run late.
        """
        problem, durations = self.problem, checks.draws(self.problem.project, draws)
        if self._rules is not None:
            return self._rules.starts(problem.mean, self._limits(), durations)
        expected = problem.longest if self.method in RULE_METHODS else problem.mean
        planned = earliest_starts(problem.project, crashed_durations(expected, self.base))
        held = problem.project.replace(releases=planned)
        return earliest_starts(held, crashed_durations(durations, self.base))

    def decide(self, seen: Mapping[Any, float] | pd.Series) -> pd.DataFrame:
        """The decision for each other activity, given the uncrashed durations `seen` by id.

        Where the rule needs more, `crash` is empty and `waits_for` names the missing activities.
        """
        project, durations = self.problem.project, self.problem.mean.copy()
        rows, values = checks.by_id(project, seen, "duration", self.problem.low.clip(None, 0))
        durations[rows], known = values, np.isin(range(len(project)), rows)
        missing, ids = self._needs() & ~known, np.array(project.ids)
        columns = {
            "crash": np.where(missing.any(axis=1), np.nan, self.crash(durations)),
            "waits_for": [", ".join(ids[row]) for row in missing],
        }
        return with_names(project, pd.DataFrame(columns, pd.Index(ids, name="id")))[~known]

    @property
    def table(self) -> pd.DataFrame:
        """Each activity's crash amount when all goes to the mean, its limit, and its rule."""
        problem = self.problem
        columns = {
            "crash_at_mean": self.crash(problem.mean),
            "crash_limit": problem.crash_limit,
            "rule": [self._sentence(row) for row in range(len(problem))],
        }
        return pd.DataFrame(columns, pd.Index(problem.project.ids, name="id"))

    def summary(self) -> dict[str, Any]:
        outcome = {"level": self.level, "status": self.status, "meaning": self.message}
        return {"method": self.method, **outcome, "seconds": round(self.seconds, 3)}

    def tables(self) -> dict[str, pd.DataFrame]:
        project = self.problem.project
        terms = [(id_, "", base) for id_, base in zip(project.ids, self.base, strict=True)]
        terms += [
            (project.ids[n], project.ids[k], self.slopes[n, k]) for n, k in np.argwhere(self.slopes)
        ]
        return {
            "policy": with_names(project, self.table),
            "coefficients": pd.DataFrame(terms, columns=["id", "overrun_of", "coefficient"]),
        }

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):  # a rule cut short is no use
            return super()._repr_html_()

    def _limits(self) -> Floats:
        return (self.problem if self._rules is None else self.problem.trimmed).crash_limit

    def _needs(self) -> Flags:
        """Whose durations each activity's decision depends on."""
        return self.slopes != 0

    def _sentence(self, row: int) -> str:
        problem, ids, slopes = self.problem, self.problem.project.ids, self.slopes[row]
        base, limit = self.base[row], self._limits()[row]
        if not slopes.any():
            return f"crash {ids[row]} by {figure(base)}" if base else f"do not crash {ids[row]}"
        text = f"crash {ids[row]} by {figure(base)}"
        for k in np.flatnonzero(slopes):
            sign = "+" if slopes[k] > 0 else "−"
            text += f" {sign} {figure(abs(slopes[k]))} × the overrun of {ids[k]}"
        ends = slopes * (np.array([problem.low, problem.high]) - problem.mean)
        margin = 1e-4 * limit
        if (
            base + ends.min(axis=0).sum() < -margin
            or base + ends.max(axis=0).sum() > limit + margin
        ):
            text += f", kept between 0 and {figure(limit)}"
        return text


def no_slopes(count: int) -> Floats:
    """The slopes of a fixed plan, in no memory."""
    return np.broadcast_to(0.0, (count, count))


def figure(value: float) -> str:
    return np.format_float_positional(value, 4, fractional=False, trim="-").replace("-", "−")
