"""What a policy costs on given durations: statically, on a rolling horizon, or with foresight."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Floats, frozen
from pmlib.crashing import checks
from pmlib.crashing.costs import chance_interval, crashed_durations, makespans, within
from pmlib.crashing.fixed.model import COST, Cases
from pmlib.crashing.fixed.plans import best_plans
from pmlib.crashing.policy import Policy
from pmlib.crashing.problem import Problem
from pmlib.crashing.rolling import periods
from pmlib.errors import InputError, check_choice
from pmlib.tabular.records import Result


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """The total cost, makespan and crash amounts of every run. The objective is the mean cost."""

    problem: Problem
    costs: Floats
    makespans: Floats
    crash: Floats
    seconds: float
    status = "estimate"
    bound = np.nan

    @property
    def overruns(self) -> Floats:
        """How far the cost exceeded the budget, for each run that failed."""
        budget = self.problem.required_budget()
        return self.costs[~within(self.costs, budget)] - budget

    @property
    def success(self) -> float:
        """The share of runs that kept the budget."""
        return 1 - len(self.overruns) / len(self.costs)

    @property
    def success_interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `success`, if the runs are independent draws."""
        return chance_interval(len(self.costs) - len(self.overruns), len(self.costs))

    @property
    def expected_overrun(self) -> float:
        """E(V − B)⁺: the overrun averaged over all runs."""
        return float(self.overruns.sum() / len(self.costs))

    @property
    def conditional_loss(self) -> float:
        """E(V − B | V > B) in money, or NaN if no run failed. The paper prints it as % of B."""
        return float(self.overruns.mean()) if len(self.overruns) else np.nan

    @property
    def mean_cost(self) -> float:
        return float(self.costs.mean())

    objective = mean_cost

    @property
    def table(self) -> pd.DataFrame:
        spending = self.problem.costs.of_crashing(self.crash)
        return pd.DataFrame(
            {"makespan": self.makespans, "crash_cost": spending, "cost": self.costs}
        )

    def summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        if self.problem.budget:
            loss = self.conditional_loss if len(self.overruns) else "no run failed"
            figures = {"success": self.success, "conditional loss": loss}
        run = {"runs": len(self.costs), "seconds": round(self.seconds, 3)}
        return {**figures, "mean cost": self.mean_cost, **run}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"runs": self.table}


def evaluate(
    policy: Policy, draws: ArrayLike, *, period: float | None = None, start: str = "earliest"
) -> Evaluation:
    """Follow `policy` on each row of `draws`. With a `period`, solve again that often.

    Activities `start` at their "earliest", or wait for their "planned" time (see
    `Policy.planned_starts`). Both keep the level's promise, and waiting never costs less.
    """
    began, problem = time.perf_counter(), policy.problem
    check_choice("start", start, ("earliest", "planned"))
    durations = np.atleast_2d(checks.draws(problem.project, draws))
    if period is None:
        crash = policy.crash(durations)
        lengths = crashed_durations(durations, crash)
        if start == "earliest":
            return _priced(problem, crash, makespans(problem.project, lengths), began)
        return _priced(problem, crash, (policy.planned_starts(durations) + lengths).max(1), began)
    if start != "earliest":
        raise InputError("A rolling horizon starts activities at their earliest. Drop start=.")
    crash, finish = np.zeros(durations.shape), np.zeros(len(durations))
    for step in periods(policy, durations, period):
        crash[step.runs] += step.crash * step.done
        finish[step.runs] = step.clock + (step.start + step.length).max(axis=1)
    return _priced(problem, crash, finish, began)


def clairvoyant(problem: Problem, draws: ArrayLike) -> Evaluation:
    """The least cost of each draw to a manager who knows it beforehand. No policy does better.

    The same plan also has the least overrun and the highest level, so it stands for all of the
    paper's CLVT, CLVT-EO and CLVT-CV.
    """
    began = time.perf_counter()
    problem.require_time_cost()
    durations = np.atleast_2d(checks.draws(problem.project, draws))
    cases = Cases.from_start(problem, durations)
    unit = np.ones((1, len(problem)))
    crash = best_plans(problem.project, problem.costs, unit, COST, cases)
    finish = makespans(problem.project, crashed_durations(durations, crash))
    return _priced(problem, crash, finish, began)


def trace(policy: Policy, durations: ArrayLike, *, period: float) -> pd.DataFrame:
    """One run of the rolling horizon, with a row for each period and unfinished activity.

    `crash`, `start` and `finish` are what that period's policy would lead to if left alone.
    `done` and `crashed` are the totals at the period's end: its progress report.
    """
    run = np.atleast_2d(checks.draws(policy.problem.project, durations))
    if len(run) > 1:
        raise InputError(f"trace follows one run; got {len(run)}. Pass one row of durations.")
    frames = []
    for number, step in enumerate(periods(policy, run, period), 1):
        columns = {
            "crash": step.crash,
            "start": step.clock + step.start,
            "finish": step.clock + step.start + step.length,
            "done": 1 - step.left * (1 - step.done),
            "crashed": step.crashed + step.crash * step.done,
        }
        labels = {"period": number, "id": policy.problem.project.ids}
        frame = pd.DataFrame(labels | {name: values[0] for name, values in columns.items()})
        frames.append(frame[step.left[0] > 0])
    return pd.concat(frames).set_index(["period", "id"])


def _priced(problem: Problem, crash: Floats, finish: Floats, began: float) -> Evaluation:
    cost = problem.costs.of_crashing(crash) + problem.costs.of_time(finish)
    seconds = time.perf_counter() - began
    return Evaluation(problem, frozen(cost), frozen(finish), frozen(crash), seconds)
