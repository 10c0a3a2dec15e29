"""The result: targets, every company's plan, and who gains what."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats
from pmlib.regulation.plan import Plan, price
from pmlib.regulation.problem import Problem
from pmlib.regulation.tables import by_activity
from pmlib.tabular.records import Result


@dataclass(frozen=True, eq=False, repr=False)
class Outcome(Result):
    """What comes of some `targets` (by pollutant). Gains are measured against no regulation.

    `bound` is a welfare that the method has proved it cannot beat, or NaN if it proves none.
    `fallbacks` counts the lines of targets on which path following gave way to a solver.
    """

    problem: Problem
    targets: pd.Series
    plans: tuple[Plan, ...]
    _: KW_ONLY
    method: str
    coordinated: bool = False
    status: str = "optimal"
    bound: float = math.nan
    seconds: float = 0.0
    fallbacks: int = 0
    bonuses: Floats | None = None

    @property
    def company_value(self) -> float:
        """Πp: the part of the added cost that the companies bear, as a negative number."""
        return float(self._accounts["company_value"].sum())

    @property
    def environmental_gain(self) -> float:
        """Πe: ε for each unit diverted."""
        return float(self._accounts["environmental_gain"].sum())

    @property
    def consumer_benefit(self) -> float:
        """Πc: λ for each unit diverted and λ' for each unit reduced, less the owners' costs."""
        return float(self._accounts["consumer_benefit"].sum())

    @property
    def welfare(self) -> float:
        """W of equation (8). Subsidies and bonuses are transfers, so they do not count."""
        return self.company_value + self.environmental_gain + self.consumer_benefit

    @property
    def objective(self) -> float:
        """The welfare, under the name that every result has."""
        return self.welfare

    @property
    def gap(self) -> float:
        """How far `bound` lies above `welfare`, as a share of the larger in size."""
        return max(self.bound - self.welfare, 0) / max(abs(self.bound), abs(self.welfare), 1e-9)

    @property
    def companies(self) -> pd.DataFrame:
        """A row a project: cost, time, amounts diverted, its part of welfare, and any payments."""
        table = pd.DataFrame(self._accounts, pd.Index(self.problem.names, name="project"))
        parts = table[["company_value", "environmental_gain", "consumer_benefit"]]
        table["welfare"] = parts.sum(axis=1)
        if self.coordinated:
            # Equation (14): the company's share of the added cost, capped by what consumers gain.
            owners_share = table["added_cost"] + table["company_value"]
            cap = table["reduction_benefit"] - owners_share
            table["subsidy"] = np.minimum(-table["company_value"], cap)
        if self.bonuses is not None:
            table["bonus"] = self.bonuses
        return table + 0.0  # adding zero drops the sign of -0

    table = companies

    @cached_property
    def _accounts(self) -> dict[str, Floats]:
        problem, companies = self.problem, self.problem.companies
        bills = [price(*pair) for pair in zip(companies, self.plans, strict=True)]
        added, delay, reduction_benefit = np.array(bills).T
        base = np.array([(c.base_cost, c.base_makespan, c.cost_share) for c in companies])
        base_cost, base_makespan, share = base.T
        diverted = self.targets.to_numpy() * np.array([company.totals for company in companies])
        amounts = np.array([[amount.sum() for amount in plan] for plan in self.plans])
        for_consumers = diverted @ problem.consumer_benefit + reduction_benefit
        return {
            "cost": base_cost + added,
            "added_cost": added,
            "makespan": base_makespan + delay,
            "delay": delay,
            **dict(zip(Plan._fields, amounts.T, strict=True)),
            "reduction_benefit": reduction_benefit,
            "company_value": -(1 - share) * added,
            "environmental_gain": diverted @ problem.environmental_benefit,
            "consumer_benefit": for_consumers - share * added,
        }

    def summary(self) -> dict[str, Any]:
        targets = {f"target for {name}": target for name, target in self.targets.items()}
        return {
            "method": self.method,
            "status": self.status,
            **targets,
            "welfare": self.welfare,
            **self._ending(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        names = self.problem.pollutants
        on_site, diversion = [], []
        for company, plan in zip(self.problem.companies, self.plans, strict=True):
            x, z, delayed = plan
            on_site.append(
                by_activity(company, names, quantity=company.quantity, simultaneous=x, reduced=z)
            )
            keys = {"project": company.name, "pollutant": names, "target": self.targets.to_numpy()}
            amounts = {"simultaneous": x.sum(axis=1), "reduced": z.sum(axis=1), "delayed": delayed}
            diversion.append(pd.DataFrame({**keys, "quantity": company.totals, **amounts}))
        return {
            "companies": self.companies,
            "diversion": pd.concat(diversion, ignore_index=True),
            "activities": pd.concat(on_site, ignore_index=True),
        }
