"""The paper's convex models in cvxpy: the reference for the fast methods, and their fallback."""

import warnings
from collections.abc import Callable

import cvxpy as cp
import numpy as np

from pmlib.arrays import Floats
from pmlib.regulation.plan import Plan
from pmlib.regulation.problem import Company, Problem
from pmlib.solvers.calls import solve_convex

# Near a minimum the cost is flat in z, so z has only half as many correct digits as the cost.
TIGHT = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}
TIE_BREAK = 1e-6


def needs_tie_break(company: Company) -> bool:
    """With τ = 0, equally cheap plans may differ in welfare. Section 4.2 takes the best."""
    return bool(((company.reduction_cost == 0) & (company.reduction_benefit > 0)).any())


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


def own_problem(company: Company) -> tuple[cp.Problem, cp.Parameter, CompanyModel]:
    """The company's problem (1)–(6), with the targets as a parameter."""
    model = CompanyModel(company)
    targets = cp.Parameter(len(company.totals))
    objective = model.cost
    if needs_tie_break(company):
        objective -= TIE_BREAK * model.reduction_benefit
    meets = model.diverted == cp.multiply(company.totals, targets)
    return cp.Problem(cp.Minimize(objective), [*model.constraints, meets]), targets, model


def replier(company: Company) -> Callable[[Floats], Plan]:
    """A function from targets to the company's cheapest plan, compiled once."""
    problem, parameter, model = own_problem(company)

    def reply(targets: Floats) -> Plan:
        parameter.value = targets
        _solve(problem)
        return model.plan()

    return reply


def coordinate(problem: Problem, fixed: Floats | None = None) -> tuple[Floats, list[Plan]]:
    """Maximise welfare (8) over all plans, and over common targets unless these are `fixed`.

    (5) is an equality here. With ≥ the targets would drop to 0 and bind nobody.
    """
    models = [CompanyModel(company) for company in problem.companies]
    targets = cp.Variable(len(problem.pollutants))
    rows = [targets >= 0, targets <= problem.highest_targets]
    if fixed is not None:
        rows = [targets == fixed]
    for model in models:
        rows += [*model.constraints, model.diverted == cp.multiply(model.company.totals, targets)]
    private = sum(model.reduction_benefit - model.cost for model in models)
    _solve(cp.Problem(cp.Maximize(problem._target_benefit @ targets + private), rows))
    return targets.value, [model.plan() for model in models]


def subsidised_plan(company: Company, targets: Floats, *, may_exceed: bool) -> Plan:
    """The plan that maximises (17): what a company does when it is paid for reduction."""
    model = CompanyModel(company)
    required = targets * company.totals
    meets = [model.diverted == required]
    if may_exceed:
        meets = [model.diverted >= required, model.diverted <= company.totals]
    _solve(cp.Problem(cp.Maximize(model.reduction_benefit - model.cost), model.constraints + meets))
    return model.plan()


def _solve(problem: cp.Problem) -> None:
    """Aim for more digits than the solvers' defaults give, and settle for those if need be."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(solver=cp.CLARABEL, warm_start=False, **TIGHT)
            if problem.status == cp.OPTIMAL:
                return
        except cp.SolverError:
            pass
    # A new Problem, because cvxpy would reuse the solver along with its tolerances.
    solve_convex(cp.Problem(problem.objective, problem.constraints))
