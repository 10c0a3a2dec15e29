"""The paper's convex model in cvxpy. The fast `direct` and `path` are tested against it."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from pmlib.arrays import Floats
from pmlib.regulation.plan import Plan
from pmlib.regulation.problem import Company
from pmlib.solvers.calls import solve_convex

Solution = tuple[Floats, list[Plan]]  # the targets, and a plan for each company


class CompanyModel:
    """Equations (1)–(4) and (6) for one company. The caller ties `diverted` to a target, (5)."""

    def __init__(self, company: Company) -> None:
        self.company = company
        project, q, totals = company.project, company.quantity, company.totals
        at_once, reducible, at_end = company._options
        # The variables are shares, so that the unit of weight does not matter to the solver.
        x = cp.multiply(q * at_once, x_share := cp.Variable(q.shape, nonneg=True))
        z = cp.multiply(q * reducible, z_share := cp.Variable(q.shape, nonneg=True))
        y = cp.multiply(totals * at_end, y_share := cp.Variable(len(q), nonneg=True))
        finish, last_finish, makespan = cp.Variable(len(project)), cp.Variable(), cp.Variable()

        work = cp.multiply(company.simultaneous_time, x) + cp.multiply(company.reduction_time, z)
        length = project.durations + cp.sum(work, axis=0)
        tail, head = project.arcs.tail, project.arcs.head
        self.constraints = [
            finish >= length,
            last_finish >= finish,
            makespan >= last_finish + cp.multiply(company.delayed_time, y),
            x_share + z_share <= 1,
            y_share <= 1,
        ]
        if len(tail):
            self.constraints.append(finish[head] >= finish[tail] + length[head])
        self.cost = (
            company.time_cost * makespan
            + cp.sum(cp.multiply(np.nan_to_num(company.simultaneous_cost), x))
            + np.nan_to_num(company.delayed_cost) @ y
            + cp.sum(cp.multiply(np.nan_to_num(company.reduction_cost) * q**2, z_share**2))
        )
        self.reduction_benefit = cp.sum(cp.multiply(company.reduction_benefit, z))
        self.diverted = cp.sum(x + z, axis=1) + y
        self._amounts = x, z, y

    def plan(self) -> Plan:
        """The solution, once a problem that holds this model has been solved."""
        return Plan(*(np.maximum(amount.value, 0) for amount in self._amounts))


def best_plans(
    companies: Sequence[Company], low: Floats, high: Floats, gain: Floats, reward: float
) -> Solution:
    """Maximise gain·b + Σ (reward × Σλ'z − f) over all plans and common targets low ≤ b ≤ high.

    With a `reward` of 1 this is welfare (8), or a subsidised company's aim (17). With 0 it is the
    companies' own problem. (5) is an equality: with ≥ the targets would drop and bind nobody.
    """
    models = [CompanyModel(company) for company in companies]
    targets = cp.Variable(len(low))
    rows = [targets >= low, targets <= high]
    for model in models:
        rows += [*model.constraints, model.diverted == cp.multiply(model.company.totals, targets)]
    private = sum(reward * model.reduction_benefit - model.cost for model in models)
    solve_convex(cp.Problem(cp.Maximize(gain @ targets + private), rows))
    return targets.value, [model.plan() for model in models]
