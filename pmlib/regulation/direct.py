"""`model.best_plans` with the matrices handed straight to Clarabel, and tested against it.

Studies solve it tens of thousands of times, and cvxpy would spend most of that time compiling.
"""

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy import sparse

from pmlib.arrays import Floats
from pmlib.errors import InfeasibleError, SolverError
from pmlib.regulation import model
from pmlib.regulation.matrices import Matrices, matrices
from pmlib.regulation.problem import Company

_HIGHEST_PRICE = 1e4  # as a multiple of a typical one


def best_plans(
    companies: Sequence[Company], low: Floats, high: Floats, gain: Floats, reward: float
) -> model.Solution:
    """The cvxpy model takes over if Clarabel does not converge."""
    forms = [matrices(company, high) for company in companies]
    question = low, high, gain, reward
    try:
        targets, plans = _solve(forms, *question) or model.best_plans(companies, *question)
    except (InfeasibleError, SolverError):  # the targets are in reach, so rounding is to blame
        raise SolverError(
            "The costs or times that these targets need are too far apart in size. If a huge "
            "number means that an option does not exist, leave that option's cost empty instead."
        ) from None
    # An interior-point method stops just short of a bound, and leaves an idle target midway.
    idle = ~np.any([company.totals for company in companies], axis=0)
    targets = np.where(targets > high - 1e-8, high, targets)
    return np.where(idle | (targets < low + 1e-8), low, targets), plans


def _solve(
    forms: list[Matrices], low: Floats, high: Floats, gain: Floats, reward: float
) -> model.Solution | None:
    """The variables are the targets, and then each company's own.

    A huge price would drown the others, so it is cut down. That changes nothing if its variable
    still ends at 0. If not, the price really is paid, and the unit of money must grow to suit it.
    """
    parts = [-gain, *(form.money * (form.linear - reward * form.benefit) for form in forms)]
    curvature = np.concatenate([0 * gain, *(form.money * form.curvature for form in forms)])
    prices = np.array([np.concatenate(parts), curvature])
    constraints = _constraints(forms, low, high, len(curvature))
    units = [form.money for form in forms]
    money = min(float(np.mean(units)), 100 * min(units))
    while (
        values := _minimum(np.minimum(prices / money, _HIGHEST_PRICE), *constraints)
    ) is not None:
        cut = prices.max(axis=0) / money > _HIGHEST_PRICE
        if (values[cut] < 1e-10).all():
            targets, *own = np.split(values * ~cut, np.cumsum([len(part) for part in parts[:-1]]))
            return targets, [form.plan(part) for form, part in zip(forms, own, strict=True)]
        money *= 100
    return None


def _minimum(
    prices: Floats, matrix: sparse.csc_array, bounds: Floats, equalities: int
) -> Floats | None:
    """The solution for the linear costs and curvatures in the two rows of `prices`."""
    costs, curvature = prices
    diagonal = np.arange(len(costs) + 1)
    hessian = sparse.csc_array((curvature, diagonal[:-1], diagonal), shape=(len(costs),) * 2)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    # Near a minimum the cost is flat in z, so z has only half as many correct digits as the cost.
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    # The matrices are already scaled, and refinement would double the time of every iteration.
    settings.equilibrate_enable = settings.iterative_refinement_enable = False
    settings.max_step_fraction = 0.999
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(bounds) - equalities)]
    solution = clarabel.DefaultSolver(hessian, costs, matrix, bounds, cones, settings).solve()
    return np.array(solution.x) if solution.status == clarabel.SolverStatus.Solved else None


def _constraints(
    forms: list[Matrices], low: Floats, high: Floats, count: int
) -> tuple[sparse.csc_array, Floats, int]:
    """A and b of Clarabel's ``A v ≤ b``, and how many of the first rows are equalities."""
    m, fixed = len(low), np.array_equal(low, high)
    targets = np.arange(m)
    signed = [targets]  # the arcs already keep start times from being negative
    # The rows are (5) for every company, the targets' upper limits, the rest, and lower limits.
    equalities = m * len(forms)
    blocks = [(equalities + targets, targets, np.ones(m))]
    bounds = [np.zeros(equalities), high]
    row, column = equalities + m, m
    for number, form in enumerate(forms):
        rows = form.rows + np.where(form.rows < m, number * m, row - m)
        blocks.append((rows, column + form.columns, -form.entries))
        blocks.append((number * m + targets, targets, form.totals))
        bounds.append((form.room - form.delay)[m:])
        signed += [column + np.arange(form.amounts), np.array([column + len(form.linear) - 1])]
        row, column = row + len(form.room) - m, column + len(form.linear)
    variables = np.concatenate(signed)
    blocks.append((row + np.arange(len(variables)), variables, -np.ones(len(variables))))
    bounds += [0 * low if fixed else -low, np.zeros(len(variables) - m)]
    rows, columns, entries = map(np.concatenate, zip(*blocks, strict=True))
    matrix = sparse.csc_array((entries, (rows, columns)), shape=(row + len(variables), count))
    return matrix, np.concatenate(bounds), equalities + m * fixed
