"""A Monte Carlo check: how often is a plan's protected cost or makespan exceeded?"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from pmlib.arrays import Floats, frozen
from pmlib.errors import Seed, check_choice, check_number, check_type, seeded
from pmlib.tabular.records import Result
from pmlib.tradeoff.plan import Plan
from pmlib.tradeoff.question import ROUNDING, safe_starts
from pmlib.tradeoff.variables import Clock

_CELLS_AT_ONCE = 1_000_000
# From a uniform draw in [0, 1) to the share of its deviation by which a number overruns.
_DISTRIBUTIONS: dict[str, Callable[[Floats], Floats]] = {
    "overrun": lambda u: u,
    "symmetric": lambda u: 2 * u - 1,
    "two-point": lambda u: np.where(u < 0.5, -1.0, 1.0),
}


@dataclass(frozen=True, eq=False, repr=False)
class Risk(Result):
    """The simulated `costs` and `makespans` of a plan, one a run. `objective` is the mean cost."""

    plan: Plan
    distribution: str
    costs: Floats
    makespans: Floats
    seconds: float = math.nan
    status = "simulated"
    bound = math.nan

    @property
    def objective(self) -> float:
        return float(self.costs.mean())

    @property
    def cost_exceeded(self) -> float:
        """The share of runs that cost more than `plan.cost`."""
        return float(np.mean(self.costs > self.plan.cost * (1 + ROUNDING)))

    @property
    def makespan_exceeded(self) -> float:
        """The share of runs that end after `plan.makespan`."""
        return float(np.mean(self.makespans > self.plan.makespan * (1 + ROUNDING)))

    @property
    def symmetric_bound(self) -> float:
        """The most that `cost_exceeded` could be if deviations were independent and symmetric.

        It is the binomial bound of Bertsimas and Sim (2004) for a budget, and exp(−Ω²/2) for an
        ellipsoid. It promises nothing about one-sided overruns.
        """
        question = self.plan._question
        if question.radius:
            return math.exp(-(question.radius**2) / 2)
        count = np.count_nonzero(question.cost_overrun[self.plan._choice])
        if question.gamma_cost >= count:
            return 0.0
        whole, part = divmod((question.gamma_cost + count) / 2, 1)
        at_least, more_than = bdtrc([whole - 1, whole], count, 0.5)
        return float((1 - part) * at_least + part * more_than)

    def summary(self) -> dict[str, Any]:
        return {
            "runs": len(self.costs),
            "distribution": self.distribution,
            "chance of exceeding the cost": self.cost_exceeded,
            "bound if symmetric": self.symmetric_bound,
            "chance of exceeding the makespan": self.makespan_exceeded,
        }

    @property
    def table(self) -> pd.DataFrame:
        levels = pd.Index([5, 50, 80, 95, 99], name="percentile")
        draws = {"cost": self.costs, "makespan": self.makespans}
        columns = {k: np.percentile(v, levels, method="inverted_cdf") for k, v in draws.items()}
        return pd.DataFrame(columns, levels)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"percentiles": self.table}


def simulate(
    plan: Plan, *, distribution: str = "overrun", runs: int = 20_000, seed: Seed = 0
) -> Risk:
    """Draw every cost and duration independently, and start each activity as early as it can.

    With d its deviation, a number changes by a uniform draw from [0, d] ("overrun", the paper's
    interval) or from [−d, d] ("symmetric"), or by ±d ("two-point"). A run that cannot keep the
    maximum lags has an infinite makespan.
    """
    check_type(plan, Plan, "solve or evaluate")
    check_choice("distribution", distribution, _DISTRIBUTIONS)
    count = int(check_number("runs", runs, low=1, high=1e8, whole=True))
    rng, clock = seeded(seed), Clock()
    problem, question, choice = plan.problem, plan._question, plan._choice
    batch = max(_CELLS_AT_ONCE // len(problem), 1)
    costs, makespans = [], []
    for done in range(0, count, batch):
        draws = rng.random((min(batch, count - done), 2, len(problem)))
        shares = _DISTRIBUTIONS[distribution](draws)
        costs.append(plan.nominal_cost + shares[:, 0] @ question.cost_overrun[choice])
        delays = shares[:, 1] * question.time_overrun[choice]
        durations = np.maximum(problem.durations[choice] + delays, 0)
        makespans.append((safe_starts(problem, durations, durations) + durations).max(axis=1))
    return Risk(
        plan, distribution, frozen(np.hstack(costs)), frozen(np.hstack(makespans)), clock.elapsed
    )
