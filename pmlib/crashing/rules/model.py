"""Models (8) and (10) in cvxpy, through `pmlib.robust`, and the two other questions they answer."""

from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np

from pmlib import robust
from pmlib.arrays import Floats
from pmlib.crashing.arrows import Rules
from pmlib.crashing.costs import horizon
from pmlib.crashing.fixed.model import timing_model
from pmlib.crashing.problem import Problem
from pmlib.crashing.rules.statement import Statement
from pmlib.errors import InfeasibleError, SolverError
from pmlib.solvers.calls import solve_convex, solve_linear

MAX_FULL_SPLIT = 30  # activities; beyond this a dense covariance makes the full split take minutes


class RuleModel:
    """The rows of `Statement` as uncertain functions. `allowance` is in units of `money`."""

    def __init__(
        self, problem: Problem, method: str, money: float, allowance: Any, alpha: Any = 1.0
    ) -> None:
        self.stated = stated = Statement(problem, method)
        self.method, self.money, self.unit = method, money, money / stated.steepest
        self.rules = robust.decision_rule(stated.mask[:, 1:])
        z = robust.uncertain(len(problem)) * (stated.spread * stated.varies) + problem.mean
        constants = stated.constants(problem.crash_limit, problem.costs.intercepts)
        fixed = (stated.durations @ z + constants) * (alpha / self.unit)
        self.rows = stated.weights @ self.rules + fixed - allowance * stated.allowed

        self.support = problem.support_in(problem.mean, stated.spread)
        self.means: robust.UncertaintySet = robust.Box(*stated.means)
        if problem.mean_low is not None and not problem.is_box:
            self.means &= self.support

    def excess(self, full_split: bool) -> robust.Counterpart:
        """A bound on the worst expected excess of the cost over the allowance."""
        if self.method == "ldr":
            value, needed = self.means.worst_case(self.rules[-1])
            return robust.Counterpart(value[0], needed + self.support.nonpositive(self.rows))
        bounds, needed = robust.positive_part_bound(
            self.rows,
            support=self.support,
            mean=self.means,
            covariance=self.stated.covariance,
            full_split=full_split,
        )
        return robust.Counterpart(self.stated.prices @ bounds, needed)

    def safe(self) -> list[cp.Constraint]:
        """A linear rule whose cost never exceeds the allowance, so that r is zero."""
        r = self.rules[-1]
        return [*self.support.nonpositive(self.rows), r.constant == 0, r.matrix == 0]

    def solution(self, level: float, alpha: float) -> Rules:
        values = np.column_stack(self.rules.coefficients()) * self.unit / alpha
        return self.stated.rules(level, alpha / self.money, values, self.stated.spread)


def best_rules(problem: Problem, budget: float, method: str, *, full_split: bool = True) -> Rules:
    """Maximise the level 1 − sup E(1 − α(B − V))⁺.

    Where that level is 0, the printed models choose α = 0 and so no rule at all. With αB ≥ 1 a
    positive level is unchanged, and level 0 gives the rule of least worst-case expected cost.
    """
    alpha = cp.Variable()
    model = RuleModel(problem, method, budget, alpha - 1, alpha)
    shortfall, constraints = model.excess(full_split)
    value = _minimize(shortfall, [*constraints, alpha >= 1])
    return model.solution(1 - value, float(alpha.value))


def cheapest_safe_rules(problem: Problem, budget: float, draws: Floats) -> Rules:
    """Of the linear rules that never exceed the budget, the cheapest on average over `draws`.

    The model's own bound on the average is too loose a guide: its minimiser can cost more, in
    truth, than the fixed plan.
    """
    costs, latest = problem.costs, horizon(problem.project, problem.high)
    # A budget that no plan comes near would only upset the solver's scale.
    budget = min(budget, 2 * float(costs.of_time(latest) + costs.of_crashing(problem.crash_limit)))
    model = RuleModel(problem, "ldr", budget, 1 + 1e-7)
    y = (
        model.rules[len(model.stated.arrows.upstream) - 1 + np.arange(len(problem))]
        * model.stated.crashable[:, 0]
    )
    overruns = (draws - problem.mean) / model.stated.spread
    crash = model.unit * (y.constant[None, :] + overruns @ y.matrix.T)
    makespan, timing = timing_model(problem.project, draws - crash)
    of_time = cp.Variable(len(draws))
    timing.append(of_time[:, None] >= cp.outer(makespan, costs.slopes) + costs.intercepts[None])
    first = np.append(True, np.diff(costs.owner) > 0)
    spent = crash @ costs.rate[first]
    if len(steps := np.flatnonzero(~first)):
        beyond = cp.pos(crash[:, costs.owner[steps]] - costs.begin[None, steps])
        spent += beyond @ np.diff(costs.rate)[steps - 1]
    _minimize(cp.mean(spent + of_time) / budget, timing + model.safe())
    return model.solution(1.0, 1.0)


def least_rule_budget(problem: Problem, money: float, level: float, method: str) -> float:
    """The least worst-case CVaR at `level`, which by Definition 1 is the least budget for it."""
    allowance = cp.Variable(nonneg=True)
    model = RuleModel(problem, "ldr" if level == 1 else method, money, allowance)
    if level == 1:
        return money * _minimize(allowance, model.safe())
    excess, constraints = model.excess(len(problem) <= MAX_FULL_SPLIT)
    return money * _minimize(allowance + excess / (1 - level), constraints)


def _minimize(objective: cp.Expression, constraints: list[cp.Constraint]) -> float:
    """Solve a model that is feasible by construction, if only just."""
    model = cp.Problem(cp.Minimize(objective), constraints)
    with suppress(SolverError, InfeasibleError):
        return solve_convex(model)
    if model.is_lp():
        # cvxpy multiplies zero by infinity when it works out bounds for HiGHS.
        with suppress(InfeasibleError), np.errstate(invalid="ignore"):
            return solve_linear(model).value
    raise SolverError("No solver found the rule. Check the scale of the data, or use 'mcsim-cv'.")
