"""The coordinated optimum, with the matrices handed straight to Clarabel.

Studies solve it tens of thousands of times, and cvxpy would spend most of that time compiling.
"""

import clarabel
import numpy as np
from scipy import sparse

from pmlib.arrays import Floats
from pmlib.regulation import model
from pmlib.regulation.matrices import Matrices, matrices
from pmlib.regulation.plan import Plan
from pmlib.regulation.problem import Problem


def coordinate(problem: Problem, fixed: Floats | None = None) -> tuple[Floats, list[Plan]]:
    """What `model.coordinate` returns, which also takes over if Clarabel does not converge."""
    forms = [matrices(company) for company in problem.companies]
    solution = _solve(problem, forms, fixed)
    if solution is None:
        targets, plans = model.coordinate(problem, fixed)
    else:
        targets, *parts = solution
        plans = [form.plan(part) for form, part in zip(forms, parts, strict=True)]
    if fixed is not None:
        return fixed, plans
    # An interior-point method stops just short of a bound, and leaves an idle target midway.
    top = problem.highest_targets
    idle = ~np.any([company.totals for company in problem.companies], axis=0)
    return np.where(idle | (targets < 1e-8), 0, np.where(targets > top - 1e-8, top, targets)), plans


def _solve(problem: Problem, forms: list[Matrices], fixed: Floats | None) -> list[Floats] | None:
    """The targets, then each company's variables."""
    m = len(problem.pollutants)
    money = float(np.mean([form.money for form in forms]))
    linear = [-problem._target_benefit, *(form.money * form.linear for form in forms)]
    benefit = [np.zeros(m), *(form.money * form.benefit for form in forms)]
    curvature = np.concatenate([np.zeros(m), *(form.money * form.curvature for form in forms)])
    count = len(curvature)
    diagonal = np.arange(count + 1)
    hessian = sparse.csc_array((curvature / money, diagonal[:-1], diagonal), shape=(count, count))
    matrix, bounds, equalities = _constraints(problem, forms, fixed, count)

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    for name, tolerance in model.TIGHT.items():
        setattr(settings, name, tolerance)
    # The matrices are already scaled, and refinement would double the time of every iteration.
    settings.equilibrate_enable = settings.iterative_refinement_enable = False
    settings.max_step_fraction = 0.999
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(bounds) - equalities)]
    costs = (np.concatenate(linear) - np.concatenate(benefit)) / money
    solution = clarabel.DefaultSolver(hessian, costs, matrix, bounds, cones, settings).solve()
    if solution.status != clarabel.SolverStatus.Solved:
        return None
    return np.split(np.array(solution.x), np.cumsum([len(part) for part in linear[:-1]]))


def _constraints(
    problem: Problem, forms: list[Matrices], fixed: Floats | None, count: int
) -> tuple[sparse.csc_array, Floats, int]:
    """A and b of Clarabel's ``A v ≤ b``, and how many of the first rows are equalities."""
    m = len(problem.pollutants)
    targets = np.arange(m)
    signed = [targets]  # the arcs already keep start times from being negative
    # The rows are (5) for every company, the targets' upper limits, the rest, and v ≥ 0.
    equalities = m * len(forms)
    blocks = [(equalities + targets, targets, np.ones(m))]
    bounds = [np.zeros(equalities), problem.highest_targets if fixed is None else fixed]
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
    bounds.append(np.zeros(len(variables)))
    rows, columns, entries = map(np.concatenate, zip(*blocks, strict=True))
    matrix = sparse.csc_array((entries, (rows, columns)), shape=(row + len(variables), count))
    return matrix, np.concatenate(bounds), equalities + (0 if fixed is None else m)
