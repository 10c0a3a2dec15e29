"""Models (8) and (10) as ready matrices, for linear costs, a box and a known mean.

This is the study's case, which a rolling horizon solves many thousand times. With durations written
as centre + w ξ for ξ in [−1, 1], all the numbers that change between periods multiply α, so
they lie in one column of the matrix and the rest is built once.
"""

from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from pmlib.arrays import Flags, Floats, Ints
from pmlib.crashing.arrows import Arrows, Rules
from pmlib.crashing.problem import Problem
from pmlib.errors import SolverError
from pmlib.robust import covariance_factor
from pmlib.robust.affine import positions
from pmlib.solvers.highs import LinearProgram

_MANY_SLOPES = 120  # from about here the simplex method is quicker on (8) than Clarabel


def fits_box_model(problem: Problem, method: str) -> bool:
    """Whether `BoxModel` can stand in for the general model. Its (10) needs centred means."""
    stepped = problem.crash_steps or problem.penalty_steps or problem.overhead
    if not problem.is_box or problem.mean_low is not None or stepped:
        return False
    return method == "ldr" or not unit_mean(problem).any()


def unit_mean(problem: Problem) -> Floats:
    """The mean of ξ. It stays the same when the work left is rescaled."""
    skew = 2 * problem.mean - problem.low - problem.high
    skewed = np.abs(skew) > 1e-12 * problem.high
    return np.divide(skew, problem.high - problem.low, out=np.zeros(len(skew)), where=skewed)


def unit_covariance(problem: Problem) -> Floats | None:
    """The covariance of ξ, which stays the same too."""
    if problem.covariance is None:
        return None
    spread = np.where(problem.high > problem.low, (problem.high - problem.low) / 2, 1)
    return problem.covariance / np.outer(spread, spread)


class _Cones:
    """Collects expressions that must lie in cones: first the non-negative, then second-order."""

    def __init__(self, columns: int) -> None:
        self.rows, self.columns = 0, columns
        self.entries: list[tuple[Ints, Ints, Any]] = []

    def variables(self, count: int) -> Ints:
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def expressions(self, count: int) -> Ints:
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def add(self, rows: Ints, columns: Ints, values: Any) -> None:
        self.entries.append((rows, columns, np.full(len(rows), values, dtype=float)))


class BoxModel:
    """One network and method. `rate` is each crash cost as a share of the penalty rate.

    `skew` and `covariance` are the moments of ξ.
    """

    def __init__(
        self,
        arrows: Arrows,
        varies: Flags,
        rate: Floats,
        method: str,
        skew: Floats,
        covariance: Floats | None,
        full_split: bool,
    ) -> None:
        self.arrows, self.count, self.skew = arrows, len(rate), skew
        known = arrows.upstream[:, : self.count] & varies
        # Rules: events after the first, crash amounts, and r for (8) or t for (10).
        slopes = np.vstack([known[1:], known[arrows.tail[: self.count]], varies])
        self.mask = np.c_[np.ones(len(slopes), dtype=bool), slopes]
        # The first columns are not variables: the constant 1, then α times B, τ, centre, w, u.
        self.inputs = 3 + 3 * self.count
        self.cones = _Cones(self.inputs + self.mask.sum())
        self.sizes: list[int] = []  # of the second-order cones
        weights, prices, fixed = self._rows(rate, varies, method)
        pattern, entries = self._cells(weights, fixed)
        self.cones.add(self.cones.expressions(1).repeat(2), np.arange(2), [-1, 1])  # αB ≥ 1
        self.by_simplex, self.split = method == "ldr" and slopes.sum() > _MANY_SLOPES, 0
        if method == "ldr":
            self._bound_on_box(pattern, *entries)
            self.objective = np.zeros(self.cones.columns)
            r = self.inputs + positions(self.mask)[-1, self.mask[-1]]
            self.objective[r] = np.r_[1, skew[varies]]  # r at the mean
        else:
            self._price_violations(pattern, entries, prices, covariance, full_split)
        self._assemble()

    def solve(
        self,
        mean: Floats,
        spread: Floats,
        limit: Floats,
        deadline: float,
        penalty: float,
        budget: float,
        *,
        tolerance: float = 1e-8,
    ) -> Rules:
        """The rules for these numbers. `spread` is half of each range."""
        # One unit of time is what the budget would buy in penalties, unless little is left of it.
        unit = max(budget / penalty, 0.05 * spread.sum())
        centre = mean - self.skew * spread
        numbers = np.concatenate([[0, budget / penalty, deadline], centre, spread, limit]) / unit
        self.matrix.data[-len(self.alpha_rows) :] = self.alpha_rows @ numbers
        value, solution = self._simplex() if self.by_simplex else self._interior_point(tolerance)
        alpha, rules = solution[-1], np.zeros(self.mask.shape)
        rules[self.mask] = solution[: np.count_nonzero(self.mask)] * unit / alpha
        rules[:, 0] += rules[:, 1:] @ self.skew
        rules[:, 1:] /= np.where(spread > 0, spread, 1)
        events = np.vstack([np.zeros(self.count + 1), rules[: -self.count - 1]])
        crash = rules[-self.count - 1 : -1]
        return Rules(1 - value, alpha / (unit * penalty), crash, events, self.arrows)

    def _rows(self, rate: Floats, varies: Flags, method: str) -> tuple[Floats, Floats, Floats]:
        """Each row's weight on each rule, its price, and the weights of its fixed terms."""
        tail, head, upstream = self.arrows
        count, rules = self.count, len(self.mask)
        unit = np.eye(rules + self.inputs)
        x = np.vstack([0 * unit[0], unit[: len(upstream) - 1]])
        y, last = unit[rules - 1 - count : rules - 1], unit[rules - 1]
        one, budget, deadline = unit[rules : rules + 3]
        centre, spread, limit = unit[rules + 3 :].reshape(3, count, -1)
        gap, spent, late = x[head] - x[tail], one - budget + rate @ y, x[-1] - deadline
        costs = (
            [spent - last, spent + late - last] if method == "ldr" else [spent + last, late - last]
        )
        z = centre + varies[:, None] * spread
        rows = np.vstack([z - y - gap[:count], -gap, -y, y - limit, -last, *costs])
        prices = np.concatenate(
            [np.ones(count + len(tail)), rate, np.maximum(1 - rate, 0), [1] * 3]
        )
        return rows[:, :rules], prices, rows[:, rules:]

    def _cells(
        self, weights: Floats, fixed: Floats
    ) -> tuple[Flags, tuple[Ints, Ints, Ints, Floats]]:
        """The rows' coefficients as entries (row, 0 for the constant or 1 + k, column, value)."""
        rows, rules = np.nonzero(weights)
        term, place = np.nonzero(self.mask[rules])
        column = self.inputs + positions(self.mask)[rules[term], place]
        fixed_rows, inputs = np.nonzero(fixed)
        activity = inputs - 3 - self.count
        fixed_place = np.where((activity >= 0) & (activity < self.count), 1 + activity, 0)
        row, place = np.concatenate([rows[term], fixed_rows]), np.concatenate([place, fixed_place])
        value = np.concatenate([weights[rows, rules][term], fixed[fixed_rows, inputs]])
        pattern = np.zeros((len(weights), 1 + self.count), dtype=bool)
        pattern[row, place] = True
        return pattern[:, 1:], (row, place - 1, np.concatenate([column, inputs]), value)

    def _bound_on_box(
        self, pattern: Flags, row: Ints, k: Ints, column: Ints, value: Floats
    ) -> None:
        """m + Σ|a| ≤ 0 for each row m + a'ξ."""
        cones, slope = self.cones, k >= 0
        cell = positions(pattern)[row[slope], k[slope]]
        # Many slopes are the same expression up to sign, and can share one absolute value.
        probe = np.random.default_rng(0).random(cones.columns)
        keys = np.abs(np.bincount(cell, value[slope] * probe[column[slope]]))
        _, first, shared = np.unique(keys, return_index=True, return_inverse=True)
        kept, slack = first[shared[cell]] == cell, cones.expressions(len(pattern))
        cones.add(slack[row[~slope]], column[~slope], -value[~slope])
        # Clarabel likes t ≥ ±a. The simplex method is tens of times quicker with a = a⁺ − a⁻.
        if self.by_simplex:
            self.split, rows = len(first), cones.expressions(len(first))
            sizes, signed = [cones.variables(self.split) for _ in "+-"], [(rows, 1)]
            cones.add(rows, sizes[0], -1)
            cones.add(rows, sizes[1], 1)
        else:
            sizes = [cones.variables(len(first))]
            signed = [(cones.expressions(len(first)), sign) for sign in (1, -1)]
            for rows, _ in signed:
                cones.add(rows, sizes[0], 1)
        for rows, sign in signed:
            cones.add(rows[shared[cell[kept]]], column[slope][kept], sign * value[slope][kept])
        for size in sizes:
            cones.add(slack[np.nonzero(pattern)[0]], size[shared], -1)

    def _price_violations(
        self,
        pattern: Flags,
        entries: tuple[Ints, Ints, Ints, Floats],
        prices: Floats,
        covariance: Floats | None,
        full_split: bool,
    ) -> None:
        """Σ price × π(row), with π¹ = max(0, m₁, (m₁ + Σ|a₁|)/2) on a centred box."""
        cones, (row, k, column, value) = self.cones, entries
        if covariance is not None and full_split and np.triu(covariance, 1).any():
            pattern = pattern | self.mask[-1, 1:]
        slope, owner = k >= 0, np.nonzero(pattern)[0]
        cell = positions(pattern)[row[slope], k[slope]]
        first, size = cones.variables(len(pattern)), cones.variables(len(owner))
        cones.add(cones.expressions(len(pattern)), first, 1)
        whole, half = cones.expressions(len(pattern)), cones.expressions(len(pattern))
        for above, times in ((whole, 1), (half, 2)):
            cones.add(above, first, times)
            cones.add(above[row[~slope]], column[~slope], -value[~slope])
        cones.add(half[owner], size, -1)
        sides = {sign: cones.expressions(len(owner)) for sign in (1, -1)}
        for sign, above in sides.items():
            cones.add(above, size, 1)
            cones.add(above[cell], column[slope], sign * value[slope])
        priced = [(first, prices)]

        if covariance is not None:  # π² = (m₂ + ‖(m₂, F'a₂)‖)/2, and f₁ = f − f₂
            m, norm = cones.variables(len(pattern)), cones.variables(len(pattern))
            a = cones.variables(len(owner))
            cones.add(whole, m, 1)
            cones.add(half, m, 1)
            for sign, above in sides.items():
                cones.add(above, a, -sign)
            self.sizes = (2 + pattern.sum(axis=1)).tolist()
            tops = cones.expressions(sum(self.sizes))[np.cumsum(self.sizes) - self.sizes]
            cones.add(tops, norm, 1)
            cones.add(tops + 1, m, 1)
            factors = _block_factors(covariance, pattern)
            which, i, j = np.nonzero(factors)
            place = positions(pattern)
            cones.add(
                tops[0] + 2 * (which + 1) + place[which, j],
                a[place[which, i]],
                factors[which, i, j],
            )
            priced += [(m, prices / 2), (norm, prices / 2)]
        self.objective = np.zeros(cones.columns)
        for columns, weights in priced:
            self.objective[columns] = weights

    def _assemble(self) -> None:
        """Clarabel's form, floor − matrix v in the cones, with α as the last variable."""
        cones = self.cones
        row, column, value = map(np.concatenate, zip(*cones.entries, strict=True))
        constant, variable = column == 0, column >= self.inputs
        self.floor = np.bincount(row[constant], value[constant], cones.rows).astype(float)
        scaled = ~constant & ~variable
        touched, place = np.unique(row[scaled], return_inverse=True)
        self.alpha_rows = np.zeros((len(touched), self.inputs))
        self.alpha_rows[place, column[scaled]] = -value[scaled]
        width = cones.columns - self.inputs + 1
        rows = np.concatenate([row[variable], touched])
        columns = np.concatenate([column[variable] - self.inputs, np.full(len(touched), width - 1)])
        values = np.concatenate([-value[variable], np.ones(len(touched))])
        self.matrix = sparse.csc_array((values, (rows, columns)), (cones.rows, width))
        self.objective = np.append(self.objective[self.inputs :], 0)
        self.quadratic = sparse.csc_array((width, width))
        self.kinds = [clarabel.NonnegativeConeT(cones.rows - sum(self.sizes))]
        self.kinds += [clarabel.SecondOrderConeT(size) for size in self.sizes]

    def _simplex(self) -> tuple[float, Floats]:
        """The last `split` rows are equations, and their parts a⁺ and a⁻ come just before α."""
        low, ceiling = np.full(len(self.objective), -np.inf), np.full(len(self.floor), np.inf)
        low[-1 - 2 * self.split :], ceiling[-self.split :] = 0, -self.floor[-self.split :]
        program = LinearProgram(low, np.full(len(low), np.inf))
        program.add_rows(-self.matrix, -self.floor, ceiling)
        solution = program.minimize(self.objective)
        return float(self.objective @ solution), solution

    def _interior_point(self, tolerance: float) -> tuple[float, Floats]:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        for careful in (False, True):  # refinement doubles the time and is seldom needed
            settings.iterative_refinement_enable = careful
            data = self.quadratic, self.objective, self.matrix, self.floor, self.kinds
            result = clarabel.DefaultSolver(*data, settings).solve()
            status = str(result.status)
            if status == "Solved" or (careful and status == "AlmostSolved"):
                return result.obj_val, np.array(result.x)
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
