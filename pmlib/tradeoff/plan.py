"""A choice of modes, with what it costs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pmlib.arrays import Ints, frozen
from pmlib.errors import InfeasibleError, InputError, nearest
from pmlib.network.schedule import with_names
from pmlib.tabular.records import Result
from pmlib.tabular.table import cell_text
from pmlib.tradeoff.problem import Problem
from pmlib.tradeoff.question import Protection, Question, pose, tidy
from pmlib.tradeoff.variables import Found

_HISTORY = ["master", "lower", "upper", "cuts", "seconds"]


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """`cost` and `makespan` include the protection; the nominal ones assume no overrun.

    No plan has an objective below `bound`. `status` is "optimal" (within the gap asked for),
    "time limit", "round limit", or "given" for a plan from `evaluate`. `history` has the bounds
    after each round of a Benders method, or of an ellipsoid's tangents.
    """

    objective: float
    cost: float
    makespan: float
    impact: float
    nominal_cost: float
    nominal_makespan: float
    status: str
    bound: float
    seconds: float
    history: pd.DataFrame
    _question: Question
    _choice: Ints

    @property
    def problem(self) -> Problem:
        return self._question.problem

    @property
    def weights(self) -> tuple[float, float, float]:
        """The weights of cost, time and impact, after any scaling."""
        return self._question.weights

    @property
    def deadline(self) -> float | None:
        return self._question.deadline if math.isfinite(self._question.deadline) else None

    @property
    def modes(self) -> pd.Series:
        """The label of the chosen mode, by id."""
        labels = [self.problem.modes[row] for row in self._choice]
        return pd.Series(labels, pd.Index(self.problem.project.ids, name="id"), name="mode")

    @property
    def table(self) -> pd.DataFrame:
        """By id: the mode, its nominal figures, and the earliest dates under `gamma_time`."""
        problem, choice = self.problem, self._choice
        starts = self._question.starts(choice)
        return self.modes.to_frame().assign(
            duration=problem.durations[choice],
            cost=problem.costs[choice],
            impact=problem.mode_impacts[choice],
            start=starts,
            finish=starts + self._question.stretched[choice],
        )

    def summary(self) -> dict[str, Any]:
        figures = ("objective", "cost", "makespan", "impact", "nominal_cost", "nominal_makespan")
        search = () if self.status == "given" else ("gap", "seconds")
        return {
            name.replace("_", " "): getattr(self, name) for name in (*figures, "status", *search)
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        question = self._question
        names = ("cost_weight", "time_weight", "impact_weight")
        asked = dict(zip(names, self.weights, strict=True))
        for name in ("gamma_cost", "gamma_time", "radius", "overruns"):
            asked[name] = getattr(question, name)
        return {
            "plan": with_names(self.problem.project, self.table),
            "options": pd.DataFrame([{**asked, "deadline": self.deadline}]),
            "history": self.history,
        }


def evaluate(
    problem: Problem,
    modes: Mapping[Any, Any] | pd.Series | Sequence[Any] | str | int,
    *,
    weights: Sequence[float] = (1, 0, 0),
    scale_weights: bool = False,
    **protection: Unpack[Protection],
) -> Plan:
    """Price a plan of your own. `modes` has a label by id, or in order, or one label for all."""
    question = pose(problem, weights, scale_weights=scale_weights, **protection)
    choice = _rows(problem, modes)
    if math.isinf(question.makespan(choice)):
        raise InfeasibleError("These modes cannot keep the maximum lags under this protection.")
    return priced(question, Found(choice, math.nan, "given"), 0.0)


def priced(question: Question, found: Found, seconds: float) -> Plan:
    """The plan for a choice. Its figures come from the evaluator, never from a solver."""
    cost, makespan, impact = tidy(question.values(found.choice)).tolist()
    objective = float(np.dot(question.weights, (cost, makespan, impact)))
    nominal = tidy(pose(question.problem).values(found.choice)).tolist()
    rounds = pd.RangeIndex(1, len(found.history) + 1, name="round")
    return Plan(
        objective,
        cost,
        makespan,
        impact,
        nominal[0],
        nominal[1],
        found.status,
        float(np.clip(found.bound, 0, objective)),
        seconds,
        pd.DataFrame(list(found.history), rounds, _HISTORY),
        question,
        frozen(found.choice, np.int64),
    )


def _rows(problem: Problem, modes: Any) -> Ints:
    ids = problem.project.ids
    if isinstance(modes, Mapping | pd.Series):
        given = {cell_text(id_): label for id_, label in modes.items()}
        for id_ in given.keys() - set(ids):
            raise InputError(f"modes names the unknown activity {id_!r}.{nearest(id_, ids)}")
        for id_ in (id_ for id_ in ids if id_ not in given):
            raise InputError(f"modes has no mode for activity {id_!r}. Give one for each.")
        modes = [given[id_] for id_ in ids]
    labels = [modes] * len(ids) if np.ndim(modes) == 0 else list(modes)
    if len(labels) != len(ids):
        raise InputError(f"Expected a mode for each of {len(ids)} activities; got {len(labels)}.")
    rows = []
    ends = [*problem.first_modes[1:], len(problem.modes)]
    for id_, label, first, end in zip(ids, labels, problem.first_modes, ends, strict=True):
        known = problem.modes[first:end]
        text = label if isinstance(label, str) else cell_text(label)
        if text not in known:
            raise InputError(f"Activity {id_!r} has no mode {text!r}; it has {', '.join(known)}.")
        rows.append(first + known.index(text))
    return np.array(rows)
