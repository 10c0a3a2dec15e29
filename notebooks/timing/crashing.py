"""Crashing: the linear rule against RSOME, threshold policies, large and repeated solves."""

import itertools
import multiprocessing
import os
import statistics
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import pmlib
from pmlib import crashing
from pmlib.crashing.arrows import Arrows
from pmlib.solvers.calls import has_ecos
from timing import SEED, peak_megabytes, seconds

REAL = {
    "MS Project export": "schedules/msproject/commercial_construction.csv",
    "Airport XER": "schedules/primavera/airport.xer",
}


def run(*, quick: bool = False) -> dict[str, pd.DataFrame]:
    crashing.solve(crashing.random_problem(5), method="threshold")  # load the compiled kernels
    return {
        "Linear decision rule, model building included": _linear_rule(quick),
        "Threshold policy against MCSIM on fresh draws, medians over networks": _thresholds(quick),
        "Peak memory": _memory(quick),
        "Large projects": _large((30,) if quick else (30, 300)),
        "Rolling horizon, 100 draws": _rolling(10 if quick else 20),
    }


ROUTES = {
    "plain": lambda p: {},
    "stepped costs": lambda p: {
        "crash_steps": zip(p.project.ids, p.crash_limit / 2, 2 * p.crash_unit_cost, strict=True),
        "penalty_steps": [(2, 1.5 * p.penalty)],
    },
    "overhead": lambda p: {"overhead": 0.3, "budget": p.budget + 0.3 * p.deadline},
    "vague mean": lambda p: {"mean_low": 0.9 * p.mean, "mean_high": 1.15 * p.mean},
    "deviation budget": lambda p: {"deviation_budget": len(p) / 6, "covariance": None},
    "ellipsoid": lambda p: {"radius": 0.35 * len(p) ** 0.5, "covariance": None},
}


def below_level_one(activities, count, route="plain"):
    """Study networks on which no fixed plan is safe, so that the rule has to be solved for."""
    seeds = itertools.count(SEED)
    problems = (crashing.random_problem(activities, crash_share=0.8, seed=seed) for seed in seeds)
    problems = (p.replace(**ROUTES[route](p)) for p in problems)
    unsafe = (p for p in problems if crashing.solve(p, method="noadapt").level == 0)
    return list(itertools.islice(unsafe, count))


def rsome_level(problem, solver=None):
    """Model (8) in RSOME, on the same arcs and with the same eliminations and floor on α."""
    import rsome
    from rsome import ro

    tail, head, upstream, _ = Arrows.of(problem.project)
    count, budget, costs, model = len(problem), problem.budget, problem.costs, ro.Model()
    z, alpha = model.rvar(count), model.dvar()
    x, y, r = model.ldr(len(upstream)), model.ldr(count), model.ldr()
    rules, seen = [(x, upstream[:, :count])], upstream[tail[:count], :count]
    # The benchmark's stepped costs have one step an activity, and v is the crashing beyond it.
    v = model.ldr(count) if problem.crash_steps else None
    r.adapt(z)
    for rule, known in [*rules, (y, seen), *[(v, seen)] * (v is not None)]:
        for row in np.flatnonzero(known.any(axis=1)).tolist():
            rule[row].adapt(z[np.flatnonzero(known[row])])
    # z is the overrun, and the ranges are centred on the means.
    spread, means = problem.high - problem.mean, z == 0
    support = [z >= -spread, z <= spread]
    if problem.deviation_budget is not None:
        support.append(rsome.norm(z * (1 / spread), 1) <= problem.deviation_budget)
    if problem.radius is not None:
        support.append(rsome.norm(z * (1 / spread), 2) <= problem.radius)
    if problem.mean_low is not None:
        means = (z >= problem.mean_low - problem.mean, z <= problem.mean_high - problem.mean)
    model.minmax(1 * r, means)
    incidence = np.eye(len(upstream))[head] - np.eye(len(upstream))[tail]
    gap, spent = incidence @ x, 1 - alpha * budget + problem.crash_unit_cost @ y
    rows = [
        alpha * (z + problem.mean) - y - gap[:count] <= 0,
        gap >= 0,
        y >= 0,
        y - alpha * problem.crash_limit <= 0,
        r >= 0,
        x[0] >= 0,
    ]
    if v is not None:
        spent = spent + (costs.rate[1::2] - costs.rate[::2]) @ v
        rows += [v >= 0, y - v - alpha * costs.begin[1::2] <= 0]
    for slope, intercept in zip(costs.slopes.tolist(), costs.intercepts.tolist(), strict=True):
        rows.append(spent + slope * x[len(upstream) - 1] + alpha * intercept - r <= 0)
    model.st([row.forall(support) for row in rows])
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
    cases = [("plain", 10, 12), ("plain", 20, 8), ("plain", 50, 3)]
    for route in list(ROUTES)[1:]:
        cut = route in ("deviation budget", "ellipsoid")  # these take at most 30 activities
        cases += [(route, 10, 4), (route, 30 if cut else 50, 2)]
    rows = []
    for route, activities, count in [(route, 8, 1) for route in ROUTES] if quick else cases:
        times, gaps = {name: [] for name in ("pmlib (ms)", *peers)}, [0.0]
        repeats = 1 if quick or activities > 20 else 3
        for problem in below_level_one(activities, count, route):
            taken, policy = seconds(partial(crashing.solve, problem), repeats=repeats)
            times["pmlib (ms)"].append(taken)
            for name, solver in peers.items():
                if solver is None and route == "ellipsoid":
                    continue  # RSOME's default solver takes no cones
                taken, level = seconds(partial(rsome_level, problem, solver), repeats=repeats)
                times[name].append(taken)
                # Our own value is negative at level 0, and so a sharper check than the level.
                gaps.append(abs(level - policy._rules.level))
        if max(gaps) > 1e-4:
            raise AssertionError(f"Levels differ by {max(gaps):.2g}: {route}, {activities}.")
        means = pd.Series({k: 1000 * statistics.mean(v or [np.nan]) for k, v in times.items()})
        rows.append(
            {"problem": route, "activities": activities, "networks": count, **means}
            | {"times faster than RSOME's best": means[list(peers)].min() / means["pmlib (ms)"]}
            | {"largest difference in level": max(gaps)}
        )
    return pd.DataFrame(rows)


def sparse_network(activities, seed):
    """Like a planner's schedule: each activity follows up to three of the thirty before it."""
    rng = np.random.default_rng(seed)
    before = np.arange(activities)[:, None] - rng.integers(1, 31, (activities, 3))
    links = [(i, j) for j, row in enumerate(before.tolist()) for i in row if i >= 0]
    return pmlib.Project(range(activities), rng.integers(1, 11, activities), links)


def with_stand_ins(project, seed):
    """Invented ranges and costs for a schedule that has none, with its own finish as deadline."""
    t, rng = project.durations, np.random.default_rng(seed)
    ranged = project.replace(estimates=np.outer(t, [0.8, 1, 1.5]))
    deadline = pmlib.critical_path(project).makespan
    problem = crashing.Problem(ranged, 0.3 * t, rng.uniform(0.2, 2, len(t)), deadline=deadline)
    variances = (problem.high - problem.mean) * (problem.mean - problem.low) / 7  # PERT's beta
    return problem.replace(penalty=5, covariance=variances)


def correlated(problem, correlation):
    std = np.sqrt(problem.covariance.diagonal())
    shared = correlation * np.outer(std, std)
    return problem.replace(covariance=(1 - correlation) * problem.covariance + shared)


def against_mcsim(problem):
    """The budget is the one that MCSIM's plan keeps in 80% of other draws."""
    fresh, others = np.split(crashing.sample(problem, 2000, seed=SEED), 2)
    plan = crashing.solve(problem.replace(budget=1), method="mcsim")
    problem = problem.replace(budget=np.quantile(crashing.evaluate(plan, others).costs, 0.8))
    fixed = crashing.evaluate(plan, fresh).costs
    thrifty, careful = (
        crashing.solve(problem, method="threshold", objective=aim) for aim in ("cost", "overrun")
    )
    cost = crashing.evaluate(thrifty, fresh).costs
    overrun = crashing.evaluate(careful, fresh).expected_overrun
    foresight = crashing.clairvoyant(problem, fresh[: 10 if len(problem) > 500 else 100]).costs
    return {
        "fit (s)": max(thrifty.seconds, careful.seconds),
        "mean cost, % lower": 100 * (1 - cost.mean() / fixed.mean()),
        "expected overrun, % lower": 100 * (1 - overrun / (fixed - problem.budget).clip(0).mean()),
        "foresight's cost, % lower still": 100
        * (1 - foresight.sum() / cost[: len(foresight)].sum()),
    }


def _thresholds(quick):
    def sparse(activities, seed):
        return with_stand_ins(sparse_network(activities, seed), seed)

    def study(activities, seed):
        return crashing.random_problem(activities, seed=seed)

    families = [("sparse", sparse, 200, 3), ("sparse", sparse, 2000, 3)]
    families += [("the paper's", study, 200, 3), ("the paper's", study, 2000, 1)]
    if quick:
        families = [(name, make, 20, 1) for name, make, *_ in families[::2]]
    groups = [
        (name, [make(activities, SEED + number) for number in range(count)])
        for name, make, activities, count in families
    ]
    folder = Path(os.environ.get("PMLIB_PUBLIC_DATA", "."))
    for name, file in REAL.items():
        if (folder / file).exists():
            with warnings.catch_warnings(action="ignore", category=pmlib.PmlibWarning):
                groups.append((name, [with_stand_ins(pmlib.read_project(folder / file), SEED)]))
    rows = []
    for (name, problems), correlation in itertools.product(groups, (0.0, 0.3)):
        figures = pd.DataFrame([against_mcsim(correlated(p, correlation)) for p in problems])
        case = {"network": name, "activities": len(problems[0]), "networks": len(problems)}
        rows.append(case | {"correlation": correlation, **figures.median()})
    return pd.DataFrame(rows)


def _memory(quick):
    rows, cases = [], [("ldr", 50, 0.0), ("pwldr", 50, 0.0), ("pwldr", 50, 0.3)]
    for method, activities, correlation in [*cases, ("threshold", 2000, 0.3)]:
        case = method, 10 if quick else activities, correlation
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append((*case, *pool.submit(_solve_alone, *case).result()))
    return pd.DataFrame(
        rows, columns=["method", "activities", "correlation", "seconds", "peak (MB)"]
    )


def _solve_alone(method, activities, correlation):
    if method == "threshold":
        problem = with_stand_ins(sparse_network(activities, SEED), SEED)
    else:
        problem = below_level_one(activities, 1)[0]
    return crashing.solve(correlated(problem, correlation), method=method).seconds, peak_megabytes()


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
