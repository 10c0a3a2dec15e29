"""What it costs to hurry the work that is left, and the rules to follow on site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pmlib import crashing
from pmlib.network import DatedSchedule, Project, critical_path


@dataclass(frozen=True, eq=False)
class Budget:
    """Crashing `problem`, whose times count from the data date, told in the dates of `schedule`.

    The model knows no calendars. So a time becomes a date by its distance from the plan of the
    `work` that is left, whose own dates are known.
    """

    problem: crashing.Problem
    work: Project
    schedule: DatedSchedule
    reserve: float
    seed: int

    @cached_property
    def curve(self) -> crashing.Curve:
        """The least cost of each finish, at mean durations."""
        return crashing.time_cost_curve(self.problem)

    @cached_property
    def policy(self) -> crashing.ThresholdPolicy:
        """Threshold rules of least mean cost, judged against the cheapest total plus `reserve`."""
        budget = (1 + self.reserve / 100) * self.curve.objective or self.problem.penalty or 1
        policy = crashing.solve(
            self.problem.replace(budget=budget), method="threshold", seed=self.seed
        )
        assert isinstance(policy, crashing.ThresholdPolicy)
        return policy

    @cached_property
    def watch_list(self) -> pd.DataFrame:
        """The policy's rules in dates, those that are worth most first."""
        table = self.policy.watch_list
        planned, dated = critical_path(self.work).table, self.schedule.table
        rules = []
        for id_, threshold, slope, limit in table[["threshold", "slope", "limit"]].itertuples():
            most = f"{float(f'{limit:.2g}'):g} {self.work.time_unit}"
            if not slope:
                rules.append(f"Shorten it by {most}.")
                continue
            start = max(self.schedule.days_until(dated.at[id_, "early_start"]), 0)
            date = self._date(start + threshold - planned.at[id_, "early_start"])
            rules.append(
                f"If it can start only after {date:%d %b %Y}, shorten it by {slope:.0%} of the "
                f"delay, up to {most}."
            )
        return table.assign(rule=rules)[["name", "rule", "fires", "worth"]]

    def finish_date(self, makespan: float) -> pd.Timestamp:
        """The date of a finish that the model gives as a time."""
        return self._date(self.schedule.objective + makespan - critical_path(self.work).makespan)

    def findings(self) -> list[str]:
        policy, curve = self.policy, self.curve
        own, fixed, idle = policy.comparison["mean_cost"]
        low, high = policy.success_interval
        dates = self.problem.deadline or 0, curve.best.makespan, curve.corners[0]
        deadline, cheapest, earliest = (f"{self.finish_date(time):%d %b %Y}" for time in dates)
        worth = f"That is a fixed plan: no rule that adapts beat it, at {own:,.0f}."
        if policy.adapts:
            worth = f"The best fixed plan costs {fixed:,.0f}, so adapting saves {fixed - own:,.0f}."
        return [
            f"The deadline is {deadline}. At mean durations the cheapest finish is {cheapest}, and "
            f"the earliest that money can buy is {earliest}.",
            f"Crashing and lateness cost {own:,.0f} on average with the watch list, and "
            f"{idle:,.0f} without any crashing. {worth}",
            f"A budget of {policy.problem.budget:,.0f} holds in {policy.success:.0%} of fresh runs "
            f"(95% confidence interval {low:.0%} to {high:.0%}), and one of "
            f"{np.quantile(policy.unseen_costs[0], 0.8):,.0f} in 80%. Neither is a guarantee.",
        ]

    def _date(self, time: float) -> pd.Timestamp:
        return self.schedule.date_after(float(np.maximum(time, 0)))
