"""The linear (8) and piecewise-linear (10) decision-rule models, in the paper's full generality."""

from contextlib import suppress

import cvxpy as cp
import numpy as np

from pmlib import robust
from pmlib.arrays import Floats
from pmlib.crashing.arrows import Arrows, Rules
from pmlib.crashing.plans import timing_model
from pmlib.crashing.problem import Problem
from pmlib.errors import InfeasibleError, SolverError
from pmlib.robust import Affine, decision_rule
from pmlib.solvers.calls import solve_convex, solve_linear

MAX_FULL_SPLIT = 30  # activities; beyond this a dense covariance makes the full split take minutes


class RuleModel:
    """Rules x for event times and y for crashing, affine in the overruns z − μ, and their cost.

    Both stand for the rule times α, which makes the models convex. `rows` should be at most zero:
    (8) insists on that over the support, while (10) charges each violation at its price.
    Money is measured in `money`, and time in the `unit` that costs as much at the steepest rate.
    """

    def __init__(self, problem: Problem, money: float, alpha: cp.Expression | float = 1.0) -> None:
        costs, count = problem.costs, len(problem)
        self.problem, self.alpha, self.arrows = problem, alpha, Arrows.of(problem.project)
        self.money, self.unit = money, money / costs.slopes[-1]
        # The models see ξ = (z − μ) / half-range, so that all its entries have one size.
        self.varies = problem.high > problem.low
        self.spread = np.where(self.varies, (problem.high - problem.low) / 2, 1)
        self.support, self.means = self._sets()

        tail, head, upstream = self.arrows
        known = upstream[:, :count] & self.varies
        x = self.x = np.eye(len(known))[:, 1:] @ decision_rule(known[1:])  # the start is time 0
        y = self.y = decision_rule(known[tail[:count]])
        z = (robust.uncertain(count) * (self.spread * self.varies) + problem.mean) * (1 / self.unit)
        rate = costs.rate / costs.slopes[-1]
        first, last = (
            np.searchsorted(costs.owner, range(count), side) for side in ("left", "right")
        )
        gap = x[head] - x[tail]
        self.rows = [
            (z * alpha - y - gap[:count], np.ones(count)),
            (-gap, np.ones(len(tail))),
            (-y, rate[last - 1]),
            (y - alpha * problem.crash_limit / self.unit, np.maximum(1 - rate[first], 0)),
        ]

        # t covers every piece of the time cost, and s every piece of a stepped crash cost.
        t = decision_rule(self.varies)
        pieces = np.outer(costs.slopes / costs.slopes[-1], [1]) @ x[-1]
        self.rows.append((pieces + alpha * costs.intercepts / money - t, np.ones(len(pieces))))
        stepped = last - first > 1
        self.cost = t + np.where(stepped, 0, rate[first]) @ y
        if stepped.any():
            s = decision_rule(np.tile(self.varies, (int(stepped.sum()), 1)))
            tranche = np.flatnonzero(stepped[costs.owner])
            owner, begin = costs.owner[tranche], costs.begin[tranche]
            at_begin = costs.of_crashing(np.eye(count)[owner] * begin[:, None])
            intercepts = (at_begin - costs.rate[tranche] * begin) / money
            pieces = y[owner] * rate[tranche] + alpha * intercepts
            self.rows.append((pieces - s[np.cumsum(stepped)[owner] - 1], np.ones(len(tranche))))
            self.cost += np.ones(len(s)) @ s

    def feasible(self, *more: Affine) -> list[cp.Constraint]:
        """Every row, and `more`, is at most zero on the whole support."""
        return self.support.nonpositive(Affine.stack(*(row for row, _ in self.rows), *more))

    def excess(self, threshold: cp.Expression, method: str, full_split: bool) -> robust.Counterpart:
        """A bound on the worst expected excess of the cost over `threshold`."""
        if method == "ldr":
            r = decision_rule(self.varies)
            value, needed = self.means.worst_case(r)
            return robust.Counterpart(
                value[0], needed + self.feasible(-r, self.cost - threshold - r)
            )
        rows, prices = zip(*self.rows, (self.cost - threshold, [1.0]), strict=True)
        covariance = self.problem.covariance
        bounds, needed = robust.positive_part_bound(
            Affine.stack(*rows),
            support=self.support,
            mean=self.means,
            covariance=None if covariance is None else covariance / np.outer(*[self.spread] * 2),
            full_split=full_split,
        )
        return robust.Counterpart(np.concatenate(prices) @ bounds, needed)

    def rules(self, level: float, alpha: float) -> Rules:
        """The solved rules in the problem's own units."""

        def unscaled(rule: Affine) -> Floats:
            constant, slopes = rule.coefficients()
            return np.c_[constant, slopes / self.spread] * self.unit / alpha

        return Rules(level, alpha / self.money, unscaled(self.y), unscaled(self.x), self.arrows)

    def _sets(self) -> tuple[robust.UncertaintySet, robust.UncertaintySet]:
        problem = self.problem

        def scaled(*durations: Floats) -> list[Floats]:
            return [(z - problem.mean) / self.spread for z in durations]

        low, zero, high = scaled(problem.low, problem.mean, problem.high)
        support: robust.UncertaintySet = robust.Box(low, high)
        if problem.deviation_budget is not None:
            support = robust.Budgeted(zero, high, problem.deviation_budget, below=-low)
        if problem.radius is not None:
            support &= robust.Ellipsoid(zero, 1.0, problem.radius)
        if problem.mean_low is None or problem.mean_high is None:
            return support, robust.Box(zero)
        means = robust.Box(*scaled(problem.mean_low, problem.mean_high))
        return support, means if problem.is_box else means & support


def best_rules(problem: Problem, budget: float, method: str, *, full_split: bool = True) -> Rules:
    """Maximise the level 1 − sup E(1 − α(B − V))⁺.

    Where that level is 0, the printed models choose α = 0 and so no rule at all. With αB ≥ 1 a
    positive level is unchanged, and level 0 gives the rule of least worst-case expected cost.
    """
    alpha = cp.Variable()
    model = RuleModel(problem, budget, alpha)
    shortfall, constraints = model.excess(alpha - 1, method, full_split)
    value = _minimize(shortfall, [*constraints, alpha >= 1])
    return model.rules(1 - value, float(alpha.value))


def cheapest_safe_rules(problem: Problem, budget: float, draws: Floats) -> Rules:
    """Of the linear rules that never exceed the budget, the cheapest on average over `draws`.

    The model's own bound on the average is too loose a guide: its minimiser can cost more, in
    truth, than the fixed plan.
    """
    model, costs = RuleModel(problem, budget), problem.costs
    overruns = (draws - problem.mean) / model.spread
    crash = model.unit * (model.y.constant[None, :] + overruns @ model.y.matrix.T)
    makespan, timing = timing_model(problem.project, draws - crash)
    of_time = cp.Variable(len(draws))
    timing.append(of_time[:, None] >= cp.outer(makespan, costs.slopes) + costs.intercepts[None])
    first = np.append(True, np.diff(costs.owner) > 0)
    spent = crash @ costs.rate[first]
    if len(steps := np.flatnonzero(~first)):
        beyond = cp.pos(crash[:, costs.owner[steps]] - costs.begin[None, steps])
        spent += beyond @ np.diff(costs.rate)[steps - 1]
    safe = model.feasible(model.cost - (1 + 1e-7))
    _minimize(cp.mean(spent + of_time) / budget, timing + safe)
    return model.rules(1.0, 1.0)


def least_rule_budget(problem: Problem, money: float, level: float, method: str) -> float:
    """The least worst-case CVaR at `level`, which by Definition 1 is the least budget for it."""
    model, threshold = RuleModel(problem, money), cp.Variable(nonneg=True)
    if level == 1:
        return money * _minimize(threshold, model.feasible(model.cost - threshold))
    excess, constraints = model.excess(threshold, method, len(problem) <= MAX_FULL_SPLIT)
    return money * _minimize(threshold + excess / (1 - level), constraints)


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
