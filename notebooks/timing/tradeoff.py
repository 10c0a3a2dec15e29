"""The trade-off solver against the paper's MILP and RSOME, and on dense networks against CP-SAT."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import highspy
import numpy as np
import pandas as pd

import pmlib
from pmlib import tradeoff, viz
from pmlib.tradeoff import plots
from pmlib.viz.style import to_png
from timing import SEED, layered, peak_megabytes, seconds

GAP = 1e-4
CAP = 30  # a peer is stopped at this many times our time
# Layers, width, the spread of durations, the cost curve, and the share of costs that overrun.
DENSE = [
    (7, 5, "scattered", "random", 0),
    (7, 5, "banded", "concave", 0),
    (10, 6, "scattered", "convex", 0),
    (10, 6, "banded", "random", 0),
    (12, 8, "scattered", "concave", 0),
    (12, 8, "banded", "random", 0),
    (25, 12, "scattered", "random", 0),
    (25, 12, "banded", "convex", 0),
    (10, 6, "scattered", "random", 0.2),
    (25, 12, "banded", "concave", 0.2),
]


def sparse_instance(activities, seed):
    """Even seeds weigh the objectives equally by range; odd seeds have a tight deadline."""
    problem = tradeoff.random_problem(activities, seed=seed)
    options = {"gamma_cost": 0.2 * activities, "gamma_time": 0.5}
    if seed % 2 == 0:
        plan = tradeoff.evaluate(problem, 1, weights=(1, 1, 1), scale_weights=True)
        return problem, {**options, "weights": tuple(np.divide(plan.weights, plan.weights[0]))}
    shortest = tradeoff.shortest_makespan(problem, **options)
    longest = tradeoff.evaluate(problem, 1, **options).makespan
    deadline = shortest + 0.3 * (longest - shortest)
    return problem, {**options, "weights": (0.34, 0.33, 0.33), "deadline": deadline}


def with_rsome(problem, time_limit, *, weights, gamma_cost, gamma_time, deadline=None):
    """RSOME derives the counterpart and HiGHS solves it. Returns value, bound and if it ended."""
    from rsome import ro

    slot = np.arange(len(problem.modes)) - problem.first_modes[problem.activity]

    def padded(values):
        table = np.zeros((len(problem), slot.max() + 1))
        table[problem.activity, slot] = values
        return table

    model = ro.Model()
    x = model.dvar(padded(1).shape, vtype="B")
    finish, makespan, z = model.dvar(len(problem)), model.dvar(), model.rvar(len(problem))
    duration, cost, overrun, impact = (
        (x * padded(values)).sum(axis=1)
        for values in (
            problem.durations * (1 + gamma_time * problem.time_deviation),
            problem.costs,
            problem.costs * problem.cost_deviation,
            problem.mode_impacts,
        )
    )
    certain = weights[0] * cost.sum() + weights[1] * makespan + weights[2] * impact.sum()
    model.minmax(certain + weights[0] * (overrun @ z), z >= 0, z <= 1, z.sum() <= gamma_cost)
    tail, head = problem.project.arcs[:2]
    model.st(x <= padded(1), x.sum(axis=1) == 1, finish >= duration, makespan >= finish)
    model.st(finish[head] >= finish[tail] + duration[head])
    if deadline is not None:
        model.st(makespan <= deadline)

    form = model.do_math()
    rows, binary = form.linear.tocsr(), form.vtype == "B"
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", GAP)
    highs.setOptionValue("time_limit", float(time_limit))
    columns = np.arange(len(binary), dtype=np.int32)
    low = np.where(binary, form.lb.clip(0), form.lb)
    highs.addVars(len(binary), low, np.where(binary, form.ub.clip(max=1), form.ub))
    highs.changeColsCost(len(binary), columns, np.ravel(form.obj))
    highs.changeColsIntegrality(len(binary), columns, binary.astype(np.uint8))
    lower = np.where(form.sense == 1, form.const, -np.inf)
    highs.addRows(len(lower), lower, form.const, rows.nnz, rows.indptr, rows.indices, rows.data)
    highs.run()
    info = highs.getInfo()
    ended = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return info.objective_function_value, info.mip_dual_bound, ended


def with_paper_milp(problem, time_limit, **options):
    try:
        plan = tradeoff.solve(
            problem, method="milp-per-mode", gap=GAP, time_limit=time_limit, **options
        )
    except pmlib.SolverError:  # no plan yet
        return np.inf, 0.0, False
    return plan.objective, plan.bound, plan.status == "optimal"


def race(activities, seed):
    """A row for each peer. Neither side's plan may be cheaper than the other's bound."""
    problem, options = sparse_instance(activities, seed)
    repeats = 3 if activities < 50 else 1
    ours, plan = seconds(lambda: tradeoff.solve(problem, gap=GAP, **options), repeats=repeats)
    # At 300 activities the paper's MILP always runs to its cap, so one instance is enough.
    peers = [("the paper's MILP", with_paper_milp, 1)] if activities < 300 or not seed else []
    if find_spec("rsome"):
        peers.append(("RSOME", with_rsome, repeats))
    for name, peer, runs in peers:
        theirs, (value, bound, ended) = seconds(
            lambda peer=peer: peer(problem, CAP * ours, **options), repeats=runs
        )
        assert bound <= plan.objective * (1 + 1e-6) and plan.bound <= value * (1 + 1e-6), name
        yield {
            "activities": activities,
            "peer": name,
            "ours": ours,
            "theirs": theirs,
            "ratio": theirs / ours,
            "stopped": not ended,
        }


def races(sizes, instances):
    list(race(8, 0))  # the first solve pays for imports
    rows = pd.DataFrame(row for n in sizes for seed in range(instances) for row in race(n, seed))
    groups = rows.assign(lost=rows["ratio"] < 1).groupby(["peer", "activities"])
    table = groups.agg(
        **{
            "ours (s)": ("ours", "median"),
            "peer (s)": ("theirs", "median"),
            "times faster": ("ratio", "median"),
            "worst ratio": ("ratio", "min"),
            "instances": ("ratio", "size"),
            "we lost": ("lost", "sum"),
            "peer stopped at its cap": ("stopped", "sum"),
        }
    )
    # Stopped runs have the largest ratios, so they touch the median only if they are half of all.
    table.insert(2, "ratio is", np.where(groups["stopped"].mean() >= 0.5, "at least", "measured"))
    return table.reset_index()


def duel(layers, width, spread, curve, share, seed, time_limit):
    """Our plan against CP-SAT's. Neither may be cheaper than the other side's bound."""
    problem, deadline = layered.instance(layers, width, spread, curve, seed)
    budget = round(share * len(problem))
    plan = tradeoff.solve(problem, deadline=deadline, gamma_cost=budget, time_limit=time_limit)
    cost, bound = layered.with_cp_sat(problem, deadline, budget, time_limit)
    assert bound <= plan.cost * (1 + 1e-6) and plan.bound <= cost * (1 + 1e-6)
    return {
        "model": "robust" if budget else "nominal",
        "activities": len(problem),
        "dearer": 100 * (plan.cost / cost - 1),
        "our gap": 100 * plan.gap,
        "their gap": 100 * (1 - bound / cost),
        "seconds": plan.seconds,
    }


def duels(cases, time_limit):
    rows = pd.DataFrame(duel(*case, SEED + k, time_limit) for k, case in enumerate(cases))
    return (
        rows.groupby(["model", "activities"])
        .agg(
            **{
                "instances": ("dearer", "size"),
                "our cost over CP-SAT's, mean (%)": ("dearer", "mean"),
                "at worst (%)": ("dearer", "max"),
                "our proven gap (%)": ("our gap", "mean"),
                "CP-SAT's proven gap (%)": ("their gap", "mean"),
                "our longest run (s)": ("seconds", "max"),
            }
        )
        .reset_index()
    )


def large(activities, seed):
    """Runs in a process of its own, so that the peak memory is this solve's."""
    problem, options = sparse_instance(activities, seed)
    began = time.perf_counter()
    try:
        gap = tradeoff.solve(problem, gap=1e-3, time_limit=15, **options).gap
    except pmlib.SolverError:
        gap = np.inf
    return {
        "activities": activities,
        "case": "deadline" if seed % 2 else "scaled weights",
        "seconds": time.perf_counter() - began,
        "gap (%)": 100 * gap,
        "peak memory (MB)": peak_megabytes(),
    }


def growth(sizes):
    cases = [(activities, seed) for activities in sizes for seed in (0, 1)]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        return pd.DataFrame(pool.map(large, *zip(*cases, strict=True)))


def slider(settings):
    """What the sea wall's panel does on each move: solve, draw and encode."""
    viz.use_style()
    problem, rng = tradeoff.Problem.read(pmlib.example("seawall.csv")), np.random.default_rng(0)

    def move():
        gamma_time = rng.uniform()
        plan = tradeoff.solve(
            problem,
            weights=rng.uniform(0.05, 1, 3),
            scale_weights=True,
            gamma_cost=int(rng.integers(35)),
            gamma_time=gamma_time,
            deadline=rng.uniform(530, 800) * (1 + 0.2 * gamma_time),
        )
        return to_png(plots.schedule(plan, names=False))

    times = [seconds(move, repeats=1)[0] for _ in range(settings + 1)][1:]
    row = {"moves": settings, "median (s)": np.median(times), "slowest (s)": max(times)}
    return pd.DataFrame([row])


def public_sets(folder, count):
    rows = []
    for answer in pd.read_csv(folder / "answers.csv").nsmallest(count, "activities").itertuples():
        problem = tradeoff.Problem.read(folder / answer.file)
        plan = tradeoff.solve(problem, weights=(1, answer.indirect_cost_per_day, 0))
        assert plan.objective == answer.best_total_cost, answer.file
        rows.append((answer.file, len(problem), plan.objective, plan.seconds))
    return pd.DataFrame(rows, columns=["file", "activities", "least total cost", "seconds"])


def run(*, quick: bool = False) -> dict[str, pd.DataFrame]:
    problem, deadline = layered.instance(*DENSE[0][:4], seed=0)
    tradeoff.solve(problem, deadline=deadline, time_limit=2)  # compiles the annealing
    sizes, instances = ([34], 2) if quick else ([34, 100, 300], 5)
    tables = {
        "Trade-off: medians to a gap of 0.01%, peers on HiGHS's defaults": races(sizes, instances),
        "Trade-off: growth, to a gap of 0.1%": growth([100] if quick else [100, 1000]),
        "Trade-off: a slider on the sea wall": slider(2 if quick else 20),
    }
    if find_spec("ortools"):
        cases, limit = (DENSE[:1], 1) if quick else (DENSE, 10)
        title = f"Trade-off: dense layered networks, {limit} s on two cores for each side"
        tables[title] = duels(cases, limit)
    if public := os.environ.get("PMLIB_PUBLIC_DATA"):
        tables["Trade-off: public instances"] = public_sets(
            Path(public, "dtctp"), 1 if quick else 4
        )
    return tables
