"""`model.best_plans` with the matrices handed straight to Clarabel, and tested against it.

Studies solve it tens of thousands of times, and cvxpy would spend most of that time compiling.
"""

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy import sparse

from pmlib.arrays import Floats
from pmlib.regulation import model
from pmlib.regulation.matrices import Matrices, matrices
from pmlib.regulation.problem import Company


def best_plans(
    companies: Sequence[Company], low: Floats, high: Floats, gain: Floats, reward: float
) -> model.Solution:
    """The cvxpy model takes over if Clarabel does not converge."""
    forms = [matrices(company) for company in companies]
    found = _solve(forms, low, high, gain, reward)
    targets, plans = found or model.best_plans(companies, low, high, gain, reward)
    # An interior-point method stops just short of a bound, and leaves an idle target midway.
    idle = ~np.any([company.totals for company in companies], axis=0)
    targets = np.where(targets > high - 1e-8, high, targets)
    return np.where(idle | (targets < low + 1e-8), low, targets), plans


def _solve(
    forms: list[Matrices], low: Floats, high: Floats, gain: Floats, reward: float
) -> model.Solution | None:
    """The variables are the targets, and then each company's own."""
    money = float(np.mean([form.money for form in forms]))
    linear = [-gain, *(form.money * (form.linear - reward * form.benefit) for form in forms)]
    curvature = np.concatenate([0 * gain, *(form.money * form.curvature for form in forms)])
    count = len(curvature)
    diagonal = np.arange(count + 1)
    hessian = sparse.csc_array((curvature / money, diagonal[:-1], diagonal), shape=(count, count))
    matrix, bounds, equalities = _constraints(forms, low, high, count)

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    # Near a minimum the cost is flat in z, so z has only half as many correct digits as the cost.
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    # The matrices are already scaled, and refinement would double the time of every iteration.
    settings.equilibrate_enable = settings.iterative_refinement_enable = False
    settings.max_step_fraction = 0.999
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(bounds) - equalities)]
    costs = np.concatenate(linear) / money
    solution = clarabel.DefaultSolver(hessian, costs, matrix, bounds, cones, settings).solve()
    if solution.status != clarabel.SolverStatus.Solved:
        return None
    targets, *parts = np.split(np.array(solution.x), np.cumsum([len(part) for part in linear[:-1]]))
    return targets, [form.plan(part) for form, part in zip(forms, parts, strict=True)]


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
