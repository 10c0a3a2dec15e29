"""Parametric principal pivoting, compiled with numba. `path` drives it.

The optimality conditions of a convex QP are  w = M ζ + G p ≥ 0,  ζ ≥ 0,  w·ζ = 0,  where p holds
the parameters. Of each pair (w_r, ζ_r) one is basic and the other is 0. While that choice stands
the solution is affine in p, so moving p means pivoting whenever a basic variable reaches 0.

The tableau is stored by column: ``tableau[j, r]`` is the effect of non-basic variable j on basic
variable r, and the columns of G follow those of M.
"""

import numpy as np
from numba import njit

from pmlib.arrays import Flags, Floats
from pmlib.regulation.conditions import Triplets

FAILED = -1
_PIVOT = 1e-9  # anything smaller is taken for 0
_NOISE = 1e-12
_RESIDUAL = 1e-7


@njit(cache=True, error_model="numpy")
def walk(
    tableau: Floats,
    basic: Flags,
    origin: Floats,
    goal: Floats,
    matrix: Triplets,
    offsets: Floats,
    knots: Floats,
    solutions: Floats,
) -> int:
    """Move p from `origin` to `goal`. Return the number of affine pieces on the way, or FAILED.

    Piece k covers the fractions ``knots[k]`` of the way and has ζ = ``solutions[k]`` at its two
    ends. Both ends are checked against the original M (`matrix`) and G (`offsets`). They share a
    basis, so the conditions then hold all along the piece, whatever rounding did to the tableau.
    """
    size = len(basic)
    value, slope, scratch = np.empty(size), np.empty(size), np.empty(size)
    at, pieces = 0.0, 0
    for _ in range(1000 + 4 * size):
        for r in range(size):
            value[r] = slope[r] = 0.0
        for k in range(len(origin)):
            change = goal[k] - origin[k]
            now = origin[k] + at * change
            for r in range(size):
                value[r] += now * tableau[size + k, r]
                slope[r] += change * tableau[size + k, r]
        leaving, step = _first_to_zero(value, slope, 1.0 - at)

        if step > 0 or leaving < 0:
            if pieces == len(knots):
                return FAILED
            for end in range(2):
                zeta = solutions[pieces, end]
                for r in range(size):
                    zeta[r] = value[r] + end * step * slope[r] if basic[r] else 0.0
                knots[pieces, end] = here = at + end * step
                if not _certified(zeta, basic, origin, goal, here, matrix, offsets, scratch):
                    return FAILED
            pieces += 1
            if leaving < 0:
                return pieces
            at += step

        if tableau[leaving, leaving] > _PIVOT:
            _pivot(tableau, leaving, leaving, scratch)
        else:
            # Its partner cannot hold it at 0 alone. Raise the partner until some row blocks.
            for r in range(size):
                value[r] += step * slope[r]
                slope[r] = tableau[leaving, r] if r != leaving else 0.0
            blocking, _ = _first_to_zero(value, slope, np.inf)
            if blocking < 0 or tableau[blocking, leaving] <= _NOISE:
                return FAILED
            _exchange(tableau, leaving, blocking, scratch)
            basic[blocking] = not basic[blocking]
        basic[leaving] = not basic[leaving]
    return FAILED


@njit(cache=True, error_model="numpy")
def _first_to_zero(value: Floats, slope: Floats, limit: float) -> tuple[int, float]:
    """The ratio test. Ties go to the lowest row, and -1 means that none falls within `limit`."""
    row = -1
    for r in range(len(value)):
        if slope[r] < -_PIVOT:
            step = value[r] / -slope[r] if value[r] > _NOISE else 0.0
            if step < limit - _NOISE:
                row, limit = r, step
    return row, limit


@njit(cache=True, error_model="numpy")
def _pivot(tableau: Floats, row: int, column: int, scaled: Floats) -> None:
    """Swap the basic variable of `row` with the non-basic one of `column`."""
    size, inverse = len(scaled), 1.0 / tableau[column, row]
    for r in range(size):
        entry = tableau[column, r]
        tableau[column, r] = scaled[r] = entry * inverse if abs(entry) > _NOISE else 0.0
    for j in range(len(tableau)):
        factor = tableau[j, row]
        # Most of a row is 0, and skipping those columns is where the speed comes from.
        if j != column and abs(factor) > _NOISE:
            for r in range(size):
                tableau[j, r] -= factor * scaled[r]
            tableau[j, row] = -factor * inverse
    tableau[column, row] = inverse


@njit(cache=True, error_model="numpy")
def _exchange(tableau: Floats, first: int, second: int, scratch: Floats) -> None:
    """A 2 × 2 principal pivot: two crossed pivots, then each pair back in its own place."""
    _pivot(tableau, second, first, scratch)
    _pivot(tableau, first, second, scratch)
    for j in range(len(tableau)):
        tableau[j, first], tableau[j, second] = tableau[j, second], tableau[j, first]
    for r in range(len(scratch)):
        tableau[first, r], tableau[second, r] = tableau[second, r], tableau[first, r]


@njit(cache=True, error_model="numpy")
def _certified(
    zeta: Floats,
    basic: Flags,
    origin: Floats,
    goal: Floats,
    at: float,
    matrix: Triplets,
    offsets: Floats,
    w: Floats,
) -> bool:
    rows, columns, entries = matrix
    for r in range(len(w)):
        w[r] = 0.0
    for k in range(len(origin)):
        now = origin[k] + at * (goal[k] - origin[k])
        for r in range(len(w)):
            w[r] += now * offsets[k, r]
    for entry in range(len(entries)):
        w[rows[entry]] += entries[entry] * zeta[columns[entry]]
    holds = True
    for r in range(len(w)):  # written so that NaN fails
        holds &= (zeta[r] >= -_RESIDUAL) & (w[r] >= -_RESIDUAL) & ((w[r] <= _RESIDUAL) | ~basic[r])
    return holds


@njit(cache=True, error_model="numpy")
def sample(knots: Floats, solutions: Floats, prices: Floats, stops: Floats, out: Floats) -> None:
    """Write the cost and the reduction benefit at each of the rising `stops` to `out`'s rows.

    The rows of `prices` are the linear costs, the benefits, G p at the start of the line, and its
    change along it. Since w·ζ = 0, the quadratic part of the cost, ½ ζ·M ζ, equals −½ ζ·G p.
    """
    stop = 0
    for piece in range(len(knots)):
        # Along a piece the cost is a quadratic in the fraction covered, and the benefit is linear.
        cost = cost_slope = cost_bend = benefit = benefit_slope = 0.0
        begin, end = knots[piece, 0], knots[piece, 1]
        for j in range(prices.shape[1]):
            first = solutions[piece, 0, j]
            change = solutions[piece, 1, j] - first
            price = prices[0, j] - (prices[2, j] + begin * prices[3, j]) / 2
            drift = -(end - begin) * prices[3, j] / 2
            cost += price * first
            cost_slope += price * change + drift * first
            cost_bend += drift * change
            benefit += prices[1, j] * first
            benefit_slope += prices[1, j] * change
        while stop < len(stops) and (stops[stop] <= end or piece == len(knots) - 1):
            covered = (stops[stop] - begin) / (end - begin) if end > begin else 0.0
            out[0, stop] = cost + covered * (cost_slope + covered * cost_bend)
            out[1, stop] = benefit + covered * benefit_slope
            stop += 1
