"""Crashing: the linear decision rule against RSOME, memory, and the large and repeated solves."""

import itertools
import multiprocessing
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from unittest import mock

import numpy as np
import pandas as pd

from pmlib import crashing
from pmlib.crashing.arrows import Arrows
from pmlib.crashing.rules.model import best_rules
from pmlib.solvers.calls import has_ecos
from timing import peak_megabytes, seconds

SPEEDUP_TARGETS = {10: 3.0, 20: 3.0, 50: 1.5}


def run(*, quick: bool = False) -> dict[str, pd.DataFrame]:
    crashing.solve(crashing.random_problem(5))  # load the compiled kernels
    return {
        "Linear decision rule, model building included": _linear_rule(quick),
        "Peak memory of the rule models": _memory(10 if quick else 50),
        "Large projects": _large((30,) if quick else (30, 300)),
        "Rolling horizon, 100 draws": _rolling(10 if quick else 20),
    }


def below_level_one(activities, count):
    """Study networks on which no fixed plan is safe, so that the rule has to be solved for."""
    problems = (
        crashing.random_problem(activities, crash_share=0.8, seed=seed)
        for seed in itertools.count()
    )
    unsafe = (p for p in problems if crashing.solve(p, method="noadapt").level == 0)
    return list(itertools.islice(unsafe, count))


def rsome_level(problem, solver=None):
    """Model (8) in RSOME, on the same arcs and with the same eliminations and floor on α."""
    from rsome import ro

    tail, head, upstream = Arrows.of(problem.project)
    count, budget, model = len(problem), problem.budget, ro.Model()
    z, alpha = model.rvar(count), model.dvar()
    x, y, r = model.ldr(len(upstream)), model.ldr(count), model.ldr()
    r.adapt(z)
    for rule, known in ((x, upstream[:, :count]), (y, upstream[tail[:count], :count])):
        for row in np.flatnonzero(known.any(axis=1)).tolist():
            rule[row].adapt(z[np.flatnonzero(known[row])])
    # z is the overrun, so the rule's value at the mean is its worst case over the point zero.
    box = (z >= problem.low - problem.mean, z <= problem.high - problem.mean)
    model.minmax(1 * r, z == 0)
    incidence = np.eye(len(upstream))[head] - np.eye(len(upstream))[tail]
    gap, spent = incidence @ x, 1 - alpha * budget + problem.crash_unit_cost @ y
    late = problem.penalty * (x[len(upstream) - 1] - alpha * problem.deadline)
    rows = [
        alpha * (z + problem.mean) - y - gap[:count] <= 0,
        gap >= 0,
        y >= 0,
        y - alpha * problem.crash_limit <= 0,
        r >= 0,
        spent - r <= 0,
        spent + late - r <= 0,
        x[0] >= 0,
    ]
    model.st([row.forall(box) for row in rows])
    model.st(alpha * budget >= 1)
    if solver is None:
        model.solve(display=False)
    else:
        import ecos

        # RSOME leaves ECOS's log on, whatever `display` says.
        with mock.patch("ecos.solve", partial(ecos.solve, verbose=False)):
            model.solve(solver, display=False)
    return 1 - model.get()


def _linear_rule(quick):
    peers = {}
    if find_spec("rsome"):
        peers["RSOME, default (ms)"] = None
        if has_ecos():
            from rsome import eco_solver

            peers["RSOME, ECOS (ms)"] = eco_solver
    rows = []
    for activities, count in {10: 2}.items() if quick else {10: 12, 20: 8, 50: 3}.items():
        times, gaps = {}, []
        repeats = 1 if quick or activities == 50 else 3
        for problem in below_level_one(activities, count):
            taken, policy = seconds(lambda p=problem: crashing.solve(p), repeats=repeats)
            times.setdefault("pmlib (ms)", []).append(taken)
            value = policy._rules.level  # negative at level 0, and so a sharper check
            rivals = {"our cvxpy model (ms)": lambda p: best_rules(p, p.budget, "ldr").level}
            rivals |= {
                name: lambda p, s=solver: rsome_level(p, s) for name, solver in peers.items()
            }
            for name, rival in rivals.items():
                taken, level = seconds(lambda f=rival, p=problem: f(p), repeats=repeats)
                times.setdefault(name, []).append(taken)
                gaps.append(abs(level - value))
        if max(gaps) > 1e-4:
            raise AssertionError(f"Levels differ by {max(gaps):.2g} at {activities} activities.")
        means = {name: 1000 * statistics.mean(values) for name, values in times.items()}
        fastest = min((means[name] for name in peers), default=np.nan)
        rows.append(
            {"activities": activities, "networks": count, **means}
            | {"times faster than RSOME's best": fastest / means["pmlib (ms)"]}
            | {"target": SPEEDUP_TARGETS[activities], "largest difference in level": max(gaps)}
        )
    return pd.DataFrame(rows)


def _memory(activities):
    rows = []
    for method, correlated in (("ldr", False), ("pwldr", False), ("pwldr", True)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            taken, peak = pool.submit(_solve_alone, activities, method, correlated).result()
        case = {"method": method, "activities": activities, "correlated": correlated}
        rows.append(case | {"seconds": taken, "peak (MB)": peak, "limit (MB)": 2000})
    return pd.DataFrame(rows)


def _solve_alone(activities, method, correlated):
    problem = below_level_one(activities, 1)[0]
    if correlated:
        std = np.sqrt(problem.covariance.diagonal())
        problem = problem.replace(covariance=0.7 * problem.covariance + 0.3 * np.outer(std, std))
    taken = crashing.solve(problem, method=method).seconds
    return taken, peak_megabytes()


def _large(sizes):
    rows = []
    for activities in sizes:
        problem = crashing.random_problem(activities, crash_share=0.6, seed=1)
        training = crashing.sample(problem, 100)
        average = crashing.evaluate(crashing.solve(problem, method="mcsim"), training).mean_cost
        problem = problem.replace(budget=1.2 * average)  # a level strictly between 0 and 1
        taken, policy = seconds(lambda p=problem: crashing.solve(p, method="mcsim-cv"), repeats=1)
        curve = crashing.time_cost_curve(problem)
        rows.append(
            {
                "activities": activities,
                "links": len(problem.project.links),
                "MCSIM-CV (s)": taken,
                "target (s)": 10,
                "level": policy.level,
                "time-cost curve (s)": curve.seconds,
                "corners": len(curve.corners),
            }
        )
    return pd.DataFrame(rows)


def _rolling(activities):
    problem, draws = crashing.factor_problem(activities, density=0.8, loading=0.4, penalty=20)
    rows = []
    for method in crashing.METHODS:
        policy = crashing.solve(problem, method=method, training=draws[100:], full_split=False)
        rolled = crashing.evaluate(policy, draws[:100], period=0.7 * problem.deadline)
        times = {"first solve (ms)": 1000 * policy.seconds, "a draw (ms)": 10 * rolled.seconds}
        rows.append({"method": method, "activities": activities, **times})
    return pd.DataFrame(rows)
