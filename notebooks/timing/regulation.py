"""Path following and the direct coordinated solve, against cvxpy."""

import copy
import itertools
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import cvxpy as cp
import numpy as np
import pandas as pd

from pmlib import regulation
from pmlib.regulation import model
from pmlib.regulation.plan import price
from pmlib.solvers.calls import has_ecos
from timing import SEED, peak_megabytes, seconds

TWO = {"environmental_benefit": (0.1, 0.3)}


def run(*, quick: bool = False) -> dict[str, pd.DataFrame]:
    regulation.sweep(regulation.random_problem(1, 5), step=0.5)  # compiles the kernels
    large = regulation.random_problem(1, 30 if quick else 1000, **TWO, seed=SEED)
    return {
        "Regulation: one point of the 0.01 grid, two pollutants": _grid_points(large, quick),
        "Regulation: the coordinated optimum, two pollutants": _coordinated(quick),
        "Regulation: all policies on the instances of Tables 5-8": _whole_study(quick),
        "Regulation: one large project, two pollutants": _functions(large),
    }


def _afresh(function, problem, repeats=3, **options):
    """Time a function on copies of the problem, because a company keeps its matrices."""
    copies = [copy.deepcopy(problem) for _ in range(repeats)]
    return seconds(lambda: function(copies.pop(), **options), repeats=repeats)


def _families(large, quick):
    """Each family's name, its problem, and how many points the peer solves for each project."""
    for tasks in (20,) if quick else (10, 20):
        yield (
            "the paper's",
            regulation.random_problem(1 if quick else 10, tasks, **TWO, seed=SEED),
            30,
        )
    size = 25 if quick else 200
    plain = regulation.random_problem(1, size, **TWO, seed=SEED)
    yield "the paper's", plain, 10
    # In these two, far fewer links can be left out. They get part of the grid, to save time.
    slow = np.random.default_rng(SEED).random((2, size))
    slowed = plain.replace_company("1", reduction_time=slow)
    yield "reduction takes time", slowed.replace(max_target=(0.2, 1)), 10
    dense = regulation.random_problem(1, size, order_strength=0.9, **TWO, seed=SEED)
    yield "order strength 0.9", dense.replace(max_target=(0.05, 1)), 10
    yield "the paper's", large.replace(max_target=(0.05, 1)), 1


def _grid_points(large, quick):
    """The peer is compiled once, with the targets as a parameter, and solves a sample of points."""
    solver = "ECOS" if has_ecos() else "CLARABEL"
    rng = np.random.default_rng(0)
    rows = []
    for family, problem, samples in _families(large, quick):
        projects, tasks = len(problem.companies), len(problem.companies[0].project)
        ours = theirs = difference = 0.0
        for company in problem.companies:
            alone = problem.only(company.name)
            took, table = _afresh(regulation.sweep, alone, 3 if tasks <= 20 else 1)
            ours += took / len(table)
            sample = table["company_value"].sample(samples, random_state=rng)
            took, costs = _peer(company, solver, sample.index)
            theirs += took
            difference = max(difference, abs((company.base_cost - sample) / costs - 1).max())
        assert difference < 1e-5, f"The costs differ by a share of {difference:g}."
        rows.append(
            {
                "family": family,
                "tasks": tasks,
                "grid points": len(table),
                "pmlib (µs)": 1e6 * ours / projects,
                f"cvxpy + {solver} (µs)": 1e6 * theirs / projects,
                "times faster": theirs / ours,
                "relative difference in cost": f"{difference:.0e}",
            }
        )
    return pd.DataFrame(rows)


def _functions(problem):
    joint = regulation.solve(problem, method="coordinated")
    calls = {
        "respond": lambda p: regulation.respond(p, 0.3),
        "solve, coordinated": lambda p: regulation.solve(p, method="coordinated"),
        "solve, stepwise": lambda p: regulation.solve(p, method="stepwise"),
        "abatement": lambda p: regulation.abatement(p, pollutant="pollutant 2", others=0.3),
        "deviations": lambda _: regulation.deviations(joint),
        "misreport, three factors": lambda p: regulation.misreport(p, "1", [0.5, 1, 2]),
    }
    tasks = len(problem.companies[0].project)
    rows = [(name, tasks, _afresh(call, problem, 1)[0]) for name, call in calls.items()]
    return pd.DataFrame(rows, columns=["function", "tasks", "seconds"])


def _peer(company, solver, points):
    parts, targets = model.CompanyModel(company), cp.Parameter(len(company.totals))
    meets = parts.diverted == cp.multiply(company.totals, targets)
    peer = cp.Problem(cp.Minimize(parts.cost), [*parts.constraints, meets])
    targets.value = np.array(points[0])
    peer.get_problem_data(solver)  # compiles it
    took, costs = 0.0, []
    for point in points:
        began = time.perf_counter()
        targets.value = np.array(point)
        peer.solve(solver=solver)
        took += time.perf_counter() - began
        costs.append(company.base_cost + price(company, parts.plan()).added_cost)
    return took / len(points), np.array(costs)


def _coordinated(quick):
    rows = []
    for projects, tasks in [(5, 10)] if quick else [(5, 10), (10, 20), (100, 20)]:
        problem = regulation.random_problem(projects, tasks, **TWO, seed=SEED)
        ours, outcome = _afresh(regulation.solve, problem, method="coordinated", bonus=False)
        question = problem.companies, np.zeros(2), np.ones(2), problem._target_benefit, 1
        theirs, (targets, _) = seconds(lambda q=question: model.best_plans(*q), repeats=1)
        assert np.allclose(targets, outcome.targets, atol=1e-3)
        rows.append(
            {
                "projects": projects,
                "tasks": tasks,
                "pmlib (ms)": 1e3 * ours,
                "cvxpy + Clarabel (ms)": 1e3 * theirs,
                "times faster": theirs / ours,
            }
        )
    return pd.DataFrame(rows)


def _whole_study(quick):
    """In a process of its own, so that the peak memory is the study's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pd.DataFrame([pool.submit(_study, quick).result()])


def _study(quick):
    regulation.sweep(regulation.random_problem(1, 5), step=0.5)
    wastes = [(0.2,), (0.2, 0.2), (0.1, 0.3)]
    settings = list(itertools.product(range(10), (5, 10), (10, 20), (0.2, 0.5), wastes))
    settings = settings[:3] if quick else settings
    began = time.perf_counter()
    for seed, (_, s, n, d, benefit) in enumerate(settings):
        problem = regulation.random_problem(
            s, n, order_strength=d, environmental_benefit=benefit, seed=seed
        )
        for targets in _policies(regulation.sweep(problem)["welfare"]):
            regulation.respond(problem, targets)
    return {
        "instances": len(settings),
        "seconds": time.perf_counter() - began,
        "peak memory (MB)": peak_megabytes(),
    }


def _policies(welfare):
    """The targets of HAP, LAP and SP, looked up in the grid, and those of GP."""
    points = welfare.index.to_frame().to_numpy()
    first = points[np.where(points[:, 1:].any(axis=1), -np.inf, welfare).argmax(), 0]
    allowed = [True, (np.rint(100 * points) % 10 == 0).all(axis=1), points[:, 0] == first]
    return [*(points[np.where(rows, welfare, -np.inf).argmax()] for rows in allowed), points[-1]]
