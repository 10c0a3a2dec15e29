"""A company's plan, and the plain evaluator that checks and prices every solver's answer."""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats
from pmlib.errors import SolverError
from pmlib.network import earliest_starts
from pmlib.regulation.problem import Company

TOLERANCE = 1e-6  # as a share of the pollutant's total


class Plan(NamedTuple):
    """How much of each pollutant a company diverts in each way."""

    simultaneous: Floats  # x, pollutants × activities
    reduced: Floats  # z, pollutants × activities
    delayed: Floats  # Σ_j y: which activity's waste waits for the end makes no difference

    @property
    def diverted(self) -> Floats:
        return (self.simultaneous + self.reduced).sum(axis=1) + self.delayed


class Bill(NamedTuple):
    """What a plan comes to."""

    added_cost: float  # f − f⁰
    delay: float  # how much C_max has grown
    reduction_benefit: float  # Σ λ'z


def price(company: Company, plan: Plan) -> Bill:
    """Equations (1)–(3) by a forward pass, with no solver."""
    x, z, delayed = plan
    at_once, reducible, at_end = company._options
    stretch = (company.simultaneous_time * x + company.reduction_time * z).sum(axis=0)
    durations = company.project.durations + stretch
    last_finish = (earliest_starts(company.project, durations) + durations).max()
    delay = last_finish + (company.delayed_time * delayed).max() - company.base_makespan
    if delay < 1e-9 * last_finish:  # a very high cost of time would blow rounding up into money
        delay = 0.0
    spending = (
        company.simultaneous_cost[at_once] @ x[at_once]
        + company.reduction_cost[reducible] @ z[reducible] ** 2
        + company.delayed_cost[at_end] @ delayed[at_end]
    )
    return Bill(
        float(company.time_cost * delay + spending),
        float(delay),
        float(np.vdot(company.reduction_benefit, z)),
    )


def check(company: Company, plan: Plan, targets: Floats) -> None:
    """Refuse a plan that breaks (4)–(6) or uses an option that does not exist."""
    allowed = TOLERANCE * company.totals
    faults = {
        "uses an option that it lacks, or a negative amount": any(
            amounts.min() < 0 or amounts[~exists].any()
            for amounts, exists in zip(plan, company._options, strict=True)
        ),
        "treats more waste than an activity generates": (
            plan.simultaneous + plan.reduced - company.quantity > allowed[:, None]
        ).any(),
        "misses its targets": not (abs(plan.diverted - targets * company.totals) <= allowed).all(),
    }
    for fault, found in faults.items():
        if found:
            raise SolverError(
                f"The solver's plan for project {company.name!r} {fault}. "
                "Check the scale of the data."
            )
