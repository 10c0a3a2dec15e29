"""Models (8) and (10) as ready matrices: a fast kernel, tested against `model.best_rules`.

A rolling horizon solves these many thousand times. All the numbers that change between periods
multiply α, so they lie in one column of the matrix and the rest is built once.
"""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from pmlib.arrays import Flags, Floats, Ints
from pmlib.crashing.arrows import Rules
from pmlib.crashing.problem import Problem
from pmlib.crashing.rules.statement import Statement
from pmlib.errors import SolverError
from pmlib.robust import covariance_factor
from pmlib.robust.affine import positions
from pmlib.solvers.highs import LinearProgram

_MANY_SLOPES = 120  # from about here the simplex method is quicker on (8) than Clarabel


def fits_conic_model(problem: Problem, method: str) -> bool:
    """Whether `ConicModel` can stand in for the cvxpy model. Its (10) needs a centred box."""
    known_mean = problem.mean_low is None
    if method == "ldr":
        return problem.is_box or known_mean
    skewed = np.abs(2 * problem.mean - problem.low - problem.high) > 1e-12 * problem.high
    return problem.is_box and known_mean and not skewed.any()


class ConicModel:
    """Expressions that must lie in cones: first the non-negative ones, then second-order.

    The first `inputs` columns are not variables. They stand for 1, then α times the budget, each
    row's constant and each half-range. The rules' coefficients follow.
    """

    def __init__(self, stated: Statement, full_split: bool) -> None:
        self.stated, method = stated, stated.method
        self.inputs = 2 + len(stated.weights) + len(stated.varies)
        self.rows, self.columns = 0, self.inputs + np.count_nonzero(stated.mask)
        self.entries: list[tuple[Ints, Ints, Any]] = []
        self.priced: list[tuple[Ints, Any]] = []  # the objective's terms
        self.sizes: list[int] = []  # of the second-order cones
        self.is_cut = stated.deviation_budget is not None or stated.radius is not None
        many = stated.mask[:, 1:].sum() > _MANY_SLOPES
        self.by_simplex = method == "ldr" and many and not self.is_cut
        self._add(self._expressions(1).repeat(2), np.arange(2), [-1, 1])  # αB ≥ 1
        self._read_rows()
        # The simplex method starts from ξ = 0, and has least to do if that is the worst mean.
        self.origin = stated.means[1]
        if self.is_cut:
            self._bound_on_cut_box()
        elif method == "ldr":
            self._bound_on_box()
        else:
            self._price_violations(stated.covariance, full_split)
        self._assemble()

    def solve(
        self,
        mean: Floats,
        spread: Floats,
        limit: Floats,
        intercepts: Floats,
        budget: float,
        tolerance: float = 1e-8,
    ) -> Rules:
        """The rules for these numbers. `spread` is half of each range."""
        stated, allowance = self.stated, budget / self.stated.steepest
        # One unit of time is what the budget would buy in penalties, unless little is left of it.
        unit = max(allowance, 0.05 * spread.sum())
        constants = stated.durations @ (mean + self.origin * spread) + stated.constants(
            limit, intercepts
        )
        numbers = np.concatenate([[0, allowance], constants, spread]) / unit
        place, column, weight = self.alpha_terms
        self.matrix.data[self.matrix.indptr[-2] :] = np.bincount(place, weight * numbers[column])
        solution = self._simplex() if self.by_simplex else self._interior_point(tolerance)
        alpha, values = solution[-1] / unit, np.zeros(stated.mask.shape)
        values[stated.mask] = solution[: np.count_nonzero(stated.mask)] / alpha
        values[:, 0] -= values[:, 1:] @ self.origin
        level = float(1 - self.objective @ solution)
        return stated.rules(level, alpha / stated.steepest, values, spread)

    def _variables(self, count: int) -> Ints:
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def _expressions(self, count: int) -> Ints:
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def _add(self, rows: Ints, columns: Ints, values: Any) -> None:
        self.entries.append((rows, columns, np.full(len(rows), values, dtype=float)))

    def _read_rows(self) -> None:
        """List the terms of each row's `constant` and `slopes`, and the `pattern` of the slopes."""
        stated, each = self.stated, np.arange(len(self.stated.weights))
        rows, rules = np.nonzero(stated.weights)
        weight, column = stated.weights[rows, rules], self.inputs + positions(stated.mask)
        self.constant = (
            np.concatenate([rows, each, each, each]),
            np.concatenate([column[rules, 0], 2 + each, 0 * each, 0 * each + 1]),
            np.concatenate([weight, np.ones(len(each)), stated.allowed, -stated.allowed]),
        )
        term, k = np.nonzero(stated.mask[rules, 1:])
        timed, own = np.nonzero(stated.durations * stated.varies)
        self.slopes = (
            np.concatenate([rows[term], timed]),
            np.concatenate([k, own]),
            np.concatenate([column[rules[term], 1 + k], 2 + len(each) + own]),
            np.concatenate([weight[term], stated.durations[timed, own]]),
        )
        self.pattern = np.zeros(stated.durations.shape, dtype=bool)
        self.pattern[self.slopes[:2]] = True
        self.last_rule = column[-1, stated.mask[-1]]

    def _less_constants(self) -> Ints:
        """New expressions, one for each row, that begin as minus its constant."""
        expressions, (row, column, value) = self._expressions(len(self.pattern)), self.constant
        self._add(expressions[row], column, -value)
        return expressions

    def _bound_on_box(self) -> None:
        """m + Σ t ≤ 0 for each row m + a'ξ, where t = max(high a, low a); and r's worst mean."""
        stated, (row, k, column, value) = self.stated, self.slopes
        owner, entry = np.nonzero(self.pattern)
        labels = stated.labels[owner, entry] * len(stated.varies) + entry
        _, first, shared = np.unique(labels, return_index=True, return_inverse=True)
        slack, cell = self._less_constants(), positions(self.pattern)[row, k]
        box = np.array([stated.high, stated.low]) - self.origin
        ends, skew = box[:, entry[first]], box.sum(axis=0)
        # Clarabel likes two bounds on t. The simplex method is far quicker with a = a⁺ − a⁻.
        if self.by_simplex:
            self.split, equations = len(first), self._expressions(len(first))
            parts = [(self._variables(len(first)), size) for size in np.abs(ends)]
            sides = [(equations, np.ones(len(first)))]
            self._add(equations, parts[0][0], 1)
            self._add(equations, parts[1][0], -1)
        else:
            parts = [(self._variables(len(first)), np.ones(len(first)))]
            sides = [(self._expressions(len(first)), end) for end in ends]
            for above, _ in sides:
                self._add(above, parts[0][0], 1)
        kept = first[shared[cell]] == cell
        for above, end in sides:
            self._add(above[shared[cell[kept]]], column[kept], -(end[shared[cell]] * value)[kept])
        mirrored = stated.mirrored[row]  # t for a is t for −a, plus (high + low) a
        self._add(slack[row[mirrored]], column[mirrored], -(skew[k] * value)[mirrored])
        for variables, size in parts:
            self._add(slack[owner], variables[shared], -size[shared])

        # Lowering a mean from its highest gains a⁺ in the row −r, and a⁺ = (t − low a) / 2.
        doubt = (self.origin - stated.means[0])[stated.varies]
        of_r = parts[0][0][shared[owner == stated.total_row]]
        self.priced += [(self.last_rule[:1], 1), (of_r, doubt if self.by_simplex else doubt / 2)]
        if not self.by_simplex:
            self.priced.append((self.last_rule[1:], doubt * box[1, stated.varies] / 2))

    def _bound_on_cut_box(self) -> None:
        """As on a box, but a deviation budget has a price in each row, and a ball takes a part e.

        m + Σ t + budget × price + radius × ‖e‖ ≤ 0, with t ≥ 0 and t + price ≥ (a − e) × each end.
        Zero slopes need no terms, because both sets still hold ξ when an entry is set to zero.
        """
        stated, (row, k, column, value) = self.stated, self.slopes
        (owner, entry), place = np.nonzero(self.pattern), positions(self.pattern)
        slack, size = self._less_constants(), self._variables(len(owner))
        self._add(slack[owner], size, -1)
        sides = [(self._expressions(len(owner)), end) for end in (stated.high, stated.low)]
        for above, end in sides:
            self._add(above, size, 1)
            self._add(above[place[row, k]], column, -end[k] * value)
        if stated.deviation_budget is not None:
            price = self._variables(len(slack))
            self._add(self._expressions(len(size) + len(price)), np.append(size, price), 1)
            self._add(slack, price, -min(stated.deviation_budget, len(stated.varies)))
            for above, _ in sides:
                self._add(above, price[owner], 1)
        if stated.radius is not None:
            norm, part = self._variables(len(slack)), self._variables(len(owner))
            self._add(slack, norm, -min(stated.radius, 2 * len(stated.varies) ** 0.5))
            for above, end in sides:
                self._add(above, part, end[entry])
            self.sizes = (1 + self.pattern.sum(axis=1)).tolist()
            tops = self._expressions(sum(self.sizes))[np.cumsum(self.sizes) - self.sizes]
            self._add(tops, norm, 1)
            self._add(tops[0] + 1 + owner + np.arange(len(owner)), part, 1)
        self.priced.append((self.last_rule[:1], 1))

    def _price_violations(self, covariance: Floats | None, full_split: bool) -> None:
        """Σ price × π(row), with π¹ = max(0, m₁, (m₁ + Σ|a₁|)/2) on a centred box."""
        (row, k, column, value), pattern, prices = self.slopes, self.pattern, self.stated.prices
        if covariance is not None and full_split and np.triu(covariance, 1).any():
            pattern = pattern | self.stated.varies
        place, owner = positions(pattern), np.nonzero(pattern)[0]
        first, size = self._variables(len(pattern)), self._variables(len(owner))
        self._add(self._expressions(len(pattern)), first, 1)
        whole, half = self._less_constants(), self._less_constants()
        self._add(whole, first, 1)
        self._add(half, first, 2)
        self._add(half[owner], size, -1)
        sides = {sign: self._expressions(len(owner)) for sign in (1, -1)}
        for sign, above in sides.items():
            self._add(above, size, 1)
            self._add(above[place[row, k]], column, sign * value)
        self.priced.append((first, prices))
        if covariance is None:
            return
        # π² = (m₂ + ‖(m₂, F'a₂)‖)/2, and f₁ = f − f₂
        m, norm, a = map(self._variables, (len(pattern), len(pattern), len(owner)))
        self._add(whole, m, 1)
        self._add(half, m, 1)
        for sign, above in sides.items():
            self._add(above, a, -sign)
        self.sizes = (2 + pattern.sum(axis=1)).tolist()
        tops = self._expressions(sum(self.sizes))[np.cumsum(self.sizes) - self.sizes]
        self._add(tops, norm, 1)
        self._add(tops + 1, m, 1)
        factors = _block_factors(covariance, pattern)
        which, i, j = np.nonzero(factors)
        below = tops[0] + 2 * (which + 1) + place[which, j]
        self._add(below, a[place[which, i]], factors[which, i, j])
        self.priced += [(m, prices / 2), (norm, prices / 2)]

    def _assemble(self) -> None:
        """Clarabel's form, floor − matrix v in the cones, with α as the last variable."""
        row, column, value = map(np.concatenate, zip(*self.entries, strict=True))
        constant, variable = column == 0, (column >= self.inputs) & (value != 0)
        self.floor = np.bincount(row[constant], value[constant], self.rows).astype(float)
        scaled = ~constant & (column < self.inputs)
        touched, place = np.unique(row[scaled], return_inverse=True)
        self.alpha_terms = place, column[scaled], -value[scaled]
        width = self.columns - self.inputs + 1
        rows = np.concatenate([row[variable], touched])
        columns = np.concatenate([column[variable] - self.inputs, np.full(len(touched), width - 1)])
        values = np.concatenate([-value[variable], np.ones(len(touched))])
        self.matrix = sparse.csc_array((values, (rows, columns)), (self.rows, width))
        self.objective, self.quadratic = np.zeros(width), sparse.csc_array((width, width))
        for priced, weights in self.priced:
            self.objective[priced - self.inputs] = weights
        self.kinds = [clarabel.NonnegativeConeT(self.rows - sum(self.sizes))]
        self.kinds += [clarabel.SecondOrderConeT(size) for size in self.sizes]

    def _simplex(self) -> Floats:
        """The last `split` rows are equations, and their parts a⁺ and a⁻ come just before α."""
        low, ceiling = np.full(len(self.objective), -np.inf), np.full(self.rows, np.inf)
        low[-1 - 2 * self.split :], ceiling[-self.split :] = 0, 0
        # The entries are near 1 already, and HiGHS needs a third fewer steps without its scaling.
        program = LinearProgram(low, np.full(len(low), np.inf), simplex_scale_strategy=0)
        program.add_rows(-self.matrix, -self.floor, ceiling)
        return program.minimize(self.objective)

    def _interior_point(self, tolerance: float) -> Floats:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        if self.stated.method == "ldr":  # for these thin factors, twice as quick as the default
            settings.direct_solve_method = "qdldl"
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        for careful in (False, True):  # refinement doubles the time and is seldom needed
            settings.iterative_refinement_enable = careful
            data = self.quadratic, self.objective, self.matrix, self.floor, self.kinds
            result = clarabel.DefaultSolver(*data, settings).solve()
            status = str(result.status)
            if status == "Solved" or (careful and status == "AlmostSolved"):
                return np.array(result.x)
        raise SolverError(f"Clarabel ended with status {status}. Check the scale of the data.")


def _block_factors(covariance: Floats, pattern: Flags) -> Floats:
    """For each row, a square root of the covariance of the entries that the row uses."""
    inside = pattern[:, :, None] & pattern[:, None, :]
    try:
        return np.linalg.cholesky(np.where(inside, covariance, np.eye(len(covariance)))) * inside
    except np.linalg.LinAlgError:
        factors = np.zeros(inside.shape)
        for factor, used in zip(factors, pattern, strict=True):
            if used.any():
                factor[np.ix_(used, used)] = covariance_factor(covariance[np.ix_(used, used)])
        return factors
