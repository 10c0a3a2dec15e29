"""Model (17) for thousands of small cases at once: a fast kernel, tested against `model`.

The objective is convex and piecewise linear in a handful of unknowns, so cutting planes find its
exact minimum. Each cut costs one critical-path pass over the draws and a few dual simplex pivots
on a small dense matrix. The unknowns are α × the share bought of each tranche, α, and the
objective θ. Plain loops keep the compilation short.
"""

import numpy as np
from numba import njit

from pmlib.arrays import Flags, Floats, Ints
from pmlib.crashing.costs import Costs
from pmlib.crashing.fixed.model import Cases, Objective
from pmlib.network import Project

_MOST_ROWS = 2000
# Only `_solve_cases` is called from Python, and wrappers for the rest would slow the compilation.
_inner = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


def small_plans(
    project: Project, costs: Costs, draws: Floats, objective: Objective, cases: Cases
) -> tuple[Floats, Flags]:
    """The crash amounts of each case, and whether they were proved optimal."""
    count = len(project)
    last = [row for row, after in enumerate(project.successors) if not after]
    before = [*project.predecessors, last]  # one more node stands for the end
    plans, solved = np.zeros(cases.scale.shape), np.zeros(len(cases.scale), dtype=bool)
    # Fresh arrays of one layout, so that numba compiles once.
    floats = draws.T, cases.scale, cases.room, cases.budget, costs.rate, *costs[-2:], objective
    whole = (
        np.c_[cases.unfinished, np.ones(len(plans))],
        costs.owner,
        np.append(project.order, count),
        np.cumsum([0, *map(len, before)]),
        [row for rows in before for row in rows],
    )
    _solve_cases(
        *(np.array(values, dtype=float, order="C") for values in floats),
        *(np.array(values, dtype=np.int64, order="C") for values in whole),
        plans,
        solved,
    )
    return plans, solved


@njit(cache=True, no_cfunc_wrapper=True, error_model="numpy")
def _solve_cases(
    draws: Floats,
    scale: Floats,
    room: Floats,
    budgets: Floats,
    rate: Floats,
    slopes: Floats,
    intercepts: Floats,
    objective: Floats,
    unfinished: Ints,
    owner: Ints,
    order: Ints,
    first: Ints,
    before: Ints,
    plans: Floats,
    solved: Flags,
) -> None:
    count, samples = draws.shape
    offset, target, most_alpha = objective[0], objective[1], objective[2]
    work, savings = np.zeros((3, count + 1, samples)), np.zeros(count)
    widest = len(owner) + 2
    rows, floors = np.zeros((_MOST_ROWS, widest)), np.zeros(_MOST_ROWS)
    rays, vectors = np.zeros((widest, widest)), np.zeros((4, widest))
    point, prices, weights = vectors[0], vectors[1], vectors[2]
    tranches, basis = np.zeros(widest, np.int64), np.zeros(widest, np.int64)

    for case in range(len(scale)):
        budget, crash, free = budgets[case], plans[case], 0
        for j in range(len(owner)):
            if unfinished[case, owner[j]] and room[case, j] > 0:
                tranches[free] = j
                weights[free] = objective[4] * (rate[j] * room[case, j] / budget + 1e-6)
                free += 1
        alpha, theta, size = free, free + 1, free + 2
        weights[alpha], weights[theta] = objective[3], 1.0
        # Lower bounds form the first basis; then come share ≤ 1 and α's upper bound.
        for i in range(size):
            for j in range(size):
                rays[i, j] = rows[i, j] = 1.0 if i == j else 0.0
                rows[size + i, j] = -1.0 if i == j else 1.0 if j == alpha else 0.0
            point[i] = floors[i] = 1.0 if i == alpha else 0.0
            floors[size + i] = -most_alpha if i == alpha else 0.0
            prices[i], basis[i] = weights[i], i

        for used in range(2 * size - 1, _MOST_ROWS):
            spending = 0.0
            for n in range(count):
                crash[n] = 0.0
            for i in range(free):
                j = tranches[i]
                bought = room[case, j] * min(max(point[i] / point[alpha], 0.0), 1.0)
                crash[owner[j]] += bought
                spending += rate[j] * bought
            allowance = budget * (target - offset / point[alpha]) - spending
            share, cost = _time_costs(
                draws, scale[case], crash, unfinished[case], order, first, before,
                slopes, intercepts, allowance, work, savings,
            )  # fmt: skip
            cut = rows[used]
            for i in range(free):
                j = tranches[i]
                cut[i] = room[case, j] * (savings[owner[j]] - share * rate[j]) / budget
            cut[alpha], cut[theta] = share * target - cost / budget, 1.0
            largest, slack = 0.0, -share * offset
            for i in range(size):
                largest = max(largest, abs(cut[i]))
                slack += cut[i] * point[i]
            if slack >= -1e-10 * largest * point[alpha]:
                solved[case] = _proved(rows, floors, basis, vectors, size)
                break
            for i in range(size):
                cut[i] /= largest
            floors[used] = share * offset / largest
            if not _reoptimize(rows, floors, used, rays, basis, vectors, size):
                break


@_inner
def _time_costs(
    draws: Floats,
    scale: Floats,
    crash: Floats,
    unfinished: Ints,
    order: Ints,
    first: Ints,
    before: Ints,
    slopes: Floats,
    intercepts: Floats,
    allowance: float,
    work: Floats,
    savings: Floats,
) -> tuple[float, float]:
    """Linearise the average time cost over the draws in which it exceeds `allowance`.

    Returns their share, and the average at no crashing. `savings` gets its fall per unit crashed.
    """
    count, samples = draws.shape
    start, finish, flow = work[0], work[1], work[2]
    for n in order:
        if unfinished[n]:
            for r in range(samples):
                start[n, r] = flow[n, r] = 0.0
            for link in range(first[n], first[n + 1]):
                k = before[link]
                if unfinished[k]:
                    for r in range(samples):
                        start[n, r] = max(start[n, r], finish[k, r])
            if n < count:
                factor, cut = scale[n], crash[n]
                for r in range(samples):
                    finish[n, r] = start[n, r] + max(factor * draws[n, r] - cut, 0.0)

    over, total = 0, 0.0
    for r in range(samples):
        cost, slope = -np.inf, 0.0
        for k in range(len(slopes)):
            piece = slopes[k] * start[count, r] + intercepts[k]
            if piece > cost:
                cost, slope = piece, slopes[k]
        if cost > allowance:
            over, total, flow[count, r] = over + 1, total + cost, slope

    # The marginal cost of time flows back along one longest path of each draw.
    for place in range(count, -1, -1):
        n = order[place]
        if unfinished[n]:
            if n < count:
                saved = 0.0
                for r in range(samples):
                    saved += flow[n, r] if finish[n, r] > start[n, r] else 0.0
                savings[n] = saved / samples
                total += saved * crash[n]
            for link in range(first[n], first[n + 1]):
                k = before[link]
                if unfinished[k]:
                    for r in range(samples):
                        passed = flow[n, r] if finish[k, r] == start[n, r] else 0.0
                        flow[k, r] += passed
                        flow[n, r] -= passed
    return over / samples, total / samples


@_inner
def _reoptimize(
    rows: Floats, floors: Floats, newest: int, rays: Floats, basis: Ints, vectors: Floats, size: int
) -> bool:
    """Dual simplex on ``rows v ≥ floors``. Along ``rays[i]``, only row ``basis[i]`` loosens."""
    point, prices, gains = vectors[0], vectors[1], vectors[3]
    for _ in range(50 * size):
        entering, worst = -1, -5e-11 * point[size - 2]
        for k in range(newest + 1):
            slack = -floors[k]
            for j in range(size):
                slack += rows[k, j] * point[j]
            if slack < worst:
                entering, worst = k, slack
        if entering < 0:
            return True
        leaving, step = -1, np.inf
        for i in range(size):
            gain = 0.0
            for j in range(size):
                gain += rows[entering, j] * rays[i, j]
            gains[i] = gain
            if gain > 1e-9 and (max(prices[i], 0.0) + 1e-18) / gain < step:
                leaving, step = i, (max(prices[i], 0.0) + 1e-18) / gain
        if leaving < 0:
            return False
        for j in range(size):
            rays[leaving, j] /= gains[leaving]
            point[j] -= worst * rays[leaving, j]
        for i in range(size):
            if i != leaving:
                prices[i] -= step * gains[i]
                for j in range(size):
                    rays[i, j] -= gains[i] * rays[leaving, j]
        prices[leaving], basis[leaving] = step, entering
    return False


@_inner
def _proved(rows: Floats, floors: Floats, basis: Ints, vectors: Floats, size: int) -> bool:
    """Check the optimality conditions afresh, in case rounding has built up in the pivots."""
    point, prices, weights = vectors[0], vectors[1], vectors[2]
    for i in range(size):
        slack, residual = -floors[basis[i]], weights[i]
        for j in range(size):
            slack += rows[basis[i], j] * point[j]
            residual -= max(prices[j], 0.0) * rows[basis[j], i]
        if not (abs(slack) < 1e-8 * point[size - 2] and abs(residual) < 1e-8):
            return False
    return True
