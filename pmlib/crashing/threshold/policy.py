"""A policy of threshold rules, and what it achieved on draws that it was not fitted on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Flags, Floats
from pmlib.crashing import checks
from pmlib.crashing.costs import chance_interval, crashed_durations, within
from pmlib.crashing.policy import Policy, figure
from pmlib.crashing.threshold.fit import BATCH, Simulator, scores
from pmlib.network import earliest_starts

COMPARED = ("this policy", "best fixed plan", "no crashing")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThresholdPolicy(Policy):
    """An activity that is free to start at time s is crashed by slope × (s − threshold).

    The amount is kept between 0 and a limit; a rule without a slope always crashes by its limit.
    An activity is free to start once its release date and the links into its start allow it.

    Nothing is guaranteed. `objective`, `level`, `success`, `saving` and `comparison` are measured
    on draws that neither the fit nor the choice against the `fixed` plan has seen.
    """

    aim: str  # "cost" or "overrun"
    fixed: Policy
    _coefficients: Floats  # the rules as `fit` has them
    unseen_costs: Floats  # the cost of each unseen draw: a row for each row of `comparison`

    @property
    def adapts(self) -> bool:
        """False if the fixed plan did at least as well, and so became this policy."""
        return bool(self._coefficients[1].any())

    @property
    def objective(self) -> float:
        """The mean cost or the expected overrun, whichever was minimised."""
        return float(self._scores(self.unseen_costs[0]).mean())

    @property
    def success(self) -> float:
        """The chance of keeping the budget, or NaN without one."""
        return float(self.comparison["success"].iloc[0])

    @property
    def success_interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `success`."""
        low, high = self.comparison[["success_low", "success_high"]].iloc[0].tolist()
        return low, high

    @property
    def saving(self) -> float:
        """What adapting is worth: the fixed plan's objective less this policy's."""
        return float(self._scores(self.unseen_costs[1]).mean()) - self.objective

    @property
    def saving_interval(self) -> tuple[float, float]:
        """A 95% confidence interval for `saving`, from the difference in each draw."""
        own, fixed = self._scores(self.unseen_costs[:2])
        margin = 1.96 * float((fixed - own).std(ddof=1)) / len(own) ** 0.5
        return self.saving - margin, self.saving + margin

    @property
    def comparison(self) -> pd.DataFrame:
        """This policy, the best fixed plan and no crashing, on the same unseen draws."""
        budget, rows = self.problem.budget, []
        for cost in self.unseen_costs:
            figures = [np.nan] * 4
            if budget:
                kept = within(cost, budget)
                chances = kept.mean(), *chance_interval(int(kept.sum()), len(cost))
                figures = [scores(cost, budget).mean(), *chances]
            rows.append([cost.mean(), *figures])
        columns = ["mean_cost", "expected_overrun", "success", "success_low", "success_high"]
        return pd.DataFrame(rows, pd.Index(COMPARED, name="plan"), columns)

    def crash(self, draws: ArrayLike) -> Floats:
        durations = checks.draws(self.problem.project, draws)
        crash = self._simulator().follow(self._coefficients, np.atleast_2d(durations))[1]
        return crash.reshape(durations.shape)

    def crash_at(self, starts: Mapping[Any, float] | pd.Series) -> pd.Series:
        """How much to crash the activities that are free to start at these times, given by id."""
        project = self.problem.project
        rows, times = checks.by_id(project, starts, "start", np.zeros(len(project)))
        base, slope, limit = self._coefficients[:, rows]
        ids = pd.Index([project.ids[row] for row in rows], name="id")
        return pd.Series((base + slope * times).clip(0, limit), ids, name="crash")

    def planned_starts(self, draws: ArrayLike) -> Floats:
        """The earliest starts: these rules never hold an activity back."""
        lengths = crashed_durations(checks.draws(self.problem.project, draws), self.crash(draws))
        return earliest_starts(self.problem.project, lengths)

    @property
    def table(self) -> pd.DataFrame:
        """Each activity's rule, the share of training draws in which it `fires`, and its `worth`.

        That is how much the objective rises, on training draws, if this one rule is dropped.
        """
        return self._table.copy()

    @property
    def watch_list(self) -> pd.DataFrame:
        """The activities that may be crashed, those whose rule is worth most first."""
        table = self._table.assign(name=self.problem.project.names).query("limit > 0")
        columns = ["name", "threshold", "slope", "limit", "fires", "mean_crash", "worth", "rule"]
        return table.sort_values("worth", ascending=False, kind="stable")[columns]

    def summary(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"mean cost": float(self.unseen_costs[0].mean())}
        if self.problem.budget:
            figures["expected overrun"] = self.comparison["expected_overrun"].iloc[0]
            figures["success"] = self.success
            figures["95% interval"] = "{:.3f} to {:.3f}".format(*self.success_interval)
        run = {"status": self.status, "meaning": self.message, "seconds": round(self.seconds, 3)}
        return {"method": self.method, **figures, "saved by adapting": self.saving, **run}

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {"watch_list": self.watch_list, "comparison": self.comparison}
        return own | {"policy": super().tables()["policy"]}

    @cached_property
    def _table(self) -> pd.DataFrame:
        assert self.training is not None
        base, slope, limit = self._coefficients
        threshold = np.divide(0 - base, slope, out=np.full(len(base), np.nan), where=slope > 0)
        crash, table = self.crash(self.training), super().table
        columns = {"threshold": threshold, "slope": slope, "limit": limit}
        columns |= {"fires": (crash > 0).mean(axis=0), "mean_crash": crash.mean(axis=0)}
        return table.assign(**columns, worth=self._worth(self.training), rule=table.pop("rule"))

    def _worth(self, draws: Floats) -> Floats:
        project, rules, simulator = self.problem.project, self._coefficients, self._simulator()
        active, worth = np.flatnonzero(rules[2]), np.zeros(len(project))
        # Each rule costs a pass through the network, so a large one gets fewer draws.
        work = (1 + len(active)) * (30 * len(project) + len(project.links))
        draws = draws[: max(int(4e9 / work), BATCH // 2)]
        whole = self._scores(simulator.total_costs(rules, draws)).mean()
        for row in active:
            without = rules * (np.arange(len(project)) != row)
            worth[row] = self._scores(simulator.total_costs(without, draws)).mean() - whole
        return worth

    def _simulator(self) -> Simulator:
        return Simulator(self.problem.project, self.problem.costs)

    def _scores(self, cost: Floats) -> Floats:
        return scores(cost, self.problem.budget if self.aim == "overrun" else None)

    def _needs(self) -> Flags:
        return self.problem.project.ancestors & (self._coefficients[1] > 0)[:, None]

    def _sentence(self, row: int) -> str:
        project, (base, slope, limit) = self.problem.project, self._coefficients[:, row]
        if not limit:
            return "do not shorten it"
        unit = project.time_unit.removesuffix("s")
        amount = f"{figure(limit)} {unit if figure(limit) == '1' else project.time_unit}"
        if not slope:
            return f"always shorten it by {amount}"
        held = project.arcs.to_finish[project.arcs.head == row].any()
        return (
            f"if it {'is free to start only' if held else 'starts'} after {unit} "
            f"{figure(abs(base) / slope)}, shorten it by {slope:.0%} of the delay, up to {amount}"
        )
