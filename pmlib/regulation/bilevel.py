"""Algorithm 1: the best targets of all, given that every company replies in its own interest."""

import math
import time
from typing import Any

import numpy as np

from pmlib.arrays import Floats
from pmlib.errors import InputError, SolverError
from pmlib.regulation import grid
from pmlib.regulation.conditions import optimality_system
from pmlib.regulation.grid import Choice
from pmlib.regulation.matrices import matrices
from pmlib.regulation.path import Path
from pmlib.regulation.problem import Company, Problem


def best_on_line(problem: Problem, targets: Floats, pollutant: int) -> Choice | None:
    """The exact best level of one target, the others held. None if a path is not certified.

    Between the merged breakpoints of all companies, welfare is one concave quadratic.
    """
    start, end = targets.copy(), targets.copy()
    start[pollutant], end[pollutant] = 0, problem.highest_targets[pollutant]
    paths = []
    for company in problem.companies:
        if (pieces := Path(company, end).pieces(start, end)) is None:
            return None
        paths.append(pieces)

    def welfare(stops: Floats) -> Floats:
        cost, benefit = np.sum([pieces.at(stops) for pieces in paths], axis=0)
        diverted = (start + stops[:, None] * (end - start)) @ problem._target_benefit
        return diverted + benefit - cost

    knots = np.unique(np.concatenate([pieces.knots.ravel() for pieces in paths]).clip(0, 1))
    middles, halves = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    at_knots = welfare(knots)
    bend = at_knots[1:] + at_knots[:-1] - 2 * welfare(middles)
    offsets = np.divide(-np.diff(at_knots), 2 * bend, out=np.zeros(len(bend)), where=bend < 0)
    candidates = np.sort(np.concatenate([knots, middles + halves * offsets.clip(-1, 1)]).clip(0, 1))
    values = welfare(candidates)
    return Choice(start + candidates[values.argmax()] * (end - start), float(values.max()))


def first_guess(problem: Problem, deadline: float) -> Choice:
    """Good targets for the search to beat: the grid's, if that takes only a few seconds."""
    seconds = min(5, (deadline - time.perf_counter()) / 2)
    try:
        guess = grid.survey(problem, grid.grid_axes(problem, 0.01), seconds).best()
    except InputError:
        guess = grid.stepwise(problem, 0.05)
    return polish(problem, guess, deadline)


def polish(problem: Problem, choice: Choice, deadline: float) -> Choice:
    """Improve one target at a time, exactly, for as long as that helps and there is time."""
    for _ in range(20):
        before = choice.welfare
        for pollutant in range(len(problem.pollutants)):
            found = best_on_line(problem, choice.targets, pollutant)
            if found is not None and found.welfare > choice.welfare:
                choice = found
        if choice.welfare - before <= 1e-9 * abs(before) or time.perf_counter() > deadline:
            break
    return choice


def search(
    problem: Problem, to_beat: float, scale: float, *, gap: float, deadline: float
) -> tuple[Floats | None, float, str]:
    """Solve the KKT model with SCIP: targets that beat `to_beat` if any, a bound, and the status.

    The products in (10)–(12) become SOS1 constraints, which need no big-M. `scale` is the size
    of welfare, and `deadline` a reading of `time.perf_counter`.
    """
    from pyscipopt import Model, quicksum

    scip = Model()
    scip.hideOutput()
    top = problem.highest_targets
    targets = [scip.addVar(ub=most) for most in top]
    terms = [gain * b for gain, b in zip(problem._target_benefit, targets, strict=True)]
    terms += [_add_company(scip, company, targets, top) for company in problem.companies]
    scip.setObjective(quicksum(terms) * (1 / scale), "maximize")
    cutoff = to_beat + gap * abs(to_beat) / 2
    scip.setObjlimit(cutoff / scale)
    scip.setParams({"limits/gap": gap / 2, "numerics/feastol": 1e-8})
    if math.isfinite(deadline):
        scip.setParam("limits/time", min(max(deadline - time.perf_counter(), 0), 1e19))
    scip.optimize()

    ending = scip.getStatus()
    if ending == "userinterrupt":
        raise KeyboardInterrupt
    if ending not in ("optimal", "gaplimit", "infeasible", "timelimit"):
        raise SolverError(f"SCIP ended with status {ending!r}. Use method='grid'.")
    # "Infeasible" says that nothing beats the cutoff.
    bound = cutoff if ending == "infeasible" else max(cutoff, scale * scip.getDualbound())
    found = None
    if scip.getNSols():
        best = scip.getBestSol()
        found = np.clip([best[b] for b in targets], 0, top)
    return found, bound, "time limit" if ending == "timelimit" else "optimal"


def _add_company(scip: Any, company: Company, targets: list[Any], top: Floats) -> Any:
    """Add one company's optimality conditions. Return its Σλ'z − (f − f⁰)."""
    from pyscipopt import quicksum

    form = matrices(company, top)
    if max(form.linear.max(), form.curvature.max()) > 1e7:
        raise SolverError(
            f"The prices of project {company.name!r} are too far apart in size for "
            "method='exact'. Use method='grid'."
        )
    matrix, offsets = optimality_system(form)
    count, size = len(form.linear), offsets.shape[1]
    zeta = [scip.addVar() for _ in range(size)]
    sides = [[constant] for constant in (offsets[0] + offsets[1]).tolist()]
    for row, column, entry in zip(*(part.tolist() for part in matrix), strict=True):
        sides[row].append(entry * zeta[column])
    for row, terms in enumerate(sides):
        if 0 <= (pollutant := row - count) < len(targets):  # (5), an equality by Lemma 1
            scip.addCons(quicksum(terms) == float(form.totals[pollutant]) * targets[pollutant])
        else:
            slack = scip.addVar()
            scip.addCons(quicksum(terms) == slack)
            scip.addConsSOS1([zeta[row], slack])

    value = [gain * zeta[j] for j, gain in enumerate((form.benefit - form.linear).tolist())]
    for j in np.flatnonzero(form.curvature):
        square = scip.addVar()
        scip.addCons(float(form.curvature[j] / 2) * zeta[j] * zeta[j] <= square)
        value.append(-square)
    return form.money * quicksum(value)
