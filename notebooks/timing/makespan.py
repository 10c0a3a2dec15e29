"""The makespan search on PSPLIB and on large projects, beside OR-Tools CP-SAT."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import pmlib
from pmlib import levelling

SETS = ("j30", "j60", "j120")
CP_SAT_SECONDS = 1.0


def with_pmlib(project, schedules):
    result = levelling.minimize_makespan(project, schedules=schedules)
    return result.makespan, result.bound, result.seconds


def with_cp_sat(project):
    """For whole numbers and plain links. Gives NaN if there is no schedule in time."""
    from ortools.sat.python import cp_model

    began, model = time.perf_counter(), cp_model.CpModel()
    durations = project.durations.astype(int).tolist()
    horizon = sum(durations) + int(project.releases.max())
    starts = [model.new_int_var(int(release), horizon, "") for release in project.releases]
    makespan = model.new_int_var(0, horizon, "")
    spans = []
    for start, duration, successors in zip(starts, durations, project.successors, strict=True):
        spans.append(model.new_fixed_size_interval_var(start, duration, ""))
        for later in [starts[j] for j in successors] or [makespan]:
            model.add(later >= start + duration)
    for demands, capacity in zip(project.demands.T, project.capacities, strict=True):
        model.add_cumulative(spans, demands.astype(int).tolist(), int(capacity))
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = CP_SAT_SECONDS, 2
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    value = solver.objective_value if found else np.nan
    return value, solver.best_objective_bound, time.perf_counter() - began


def measured(function, projects, *arguments, processes):
    """A row a project. Each process first solves a small one, to load its code off the clock."""
    context, warm_up = multiprocessing.get_context("spawn"), (generated(5), *arguments)
    with ProcessPoolExecutor(processes, context, function, warm_up) as pool:
        jobs = [pool.submit(function, project, *arguments) for project in projects.values()]
        rows = [job.result() for job in jobs]
    return pd.DataFrame(rows, list(projects), ["makespan", "bound", "seconds"])


def generated(count):
    """Each activity follows two of the sixty before it, and needs four scarce resources."""
    rng = np.random.default_rng(count)
    before = np.arange(count)[:, None] - rng.integers(1, 61, (count, 2))
    links = [(i, j) for j, row in enumerate(before) for i in row if i >= 0]
    durations, demands = rng.integers(1, 11, count), rng.integers(1, 11, (count, 4))
    return pmlib.Project(
        range(count), durations, links, resources="ABCD", capacities=[30] * 4, demands=demands
    )


def psplib_tables(folder, schedules, classes):
    known = pd.read_csv(folder / "best_known.csv", index_col="instance")
    names = {
        size: [f"{size}{k}_1" for k in range(1, 61) if f"{size}{k}_1" in known.index][:classes]
        for size in SETS
    }
    projects = {
        name: pmlib.read_project(folder / size / f"{name}.sm")
        for size in names
        for name in names[size]
    }

    def scored(results):
        lower, upper = known.loc[results.index, ["lower", "upper"]].to_numpy().T
        assert not ((results["makespan"] < lower) | (results["bound"] > upper)).any()
        return results.assign(excess=100 * (results["makespan"] / upper - 1))

    ours = scored(measured(with_pmlib, projects, schedules, processes=2))
    rows = [
        {
            "set": size.upper(),
            "instances": len(group := ours.loc[names[size]]),
            "at the best known": (group["excess"] <= 0).sum(),
            "mean excess (%)": group["excess"].mean(),
            "mean time (s)": group["seconds"].mean(),
            "longest (s)": group["seconds"].max(),
        }
        for size in SETS
    ]
    tables = {f"PSPLIB at {schedules:,} schedules, one core an instance": pd.DataFrame(rows)}
    if find_spec("ortools"):
        # Resource strength cycles every four or five classes, so every third one samples it evenly.
        subset = {name: projects[name] for size in names for name in names[size][::3]}
        theirs = scored(measured(with_cp_sat, subset, processes=1))
        rows = [
            {
                "set": size.upper(),
                "instances": len(some := names[size][::3]),
                "pmlib excess (%)": ours.loc[some, "excess"].mean(),
                "CP-SAT excess (%)": theirs.loc[some, "excess"].mean(),
                "pmlib (s)": ours.loc[some, "seconds"].mean(),
                "CP-SAT (s)": theirs.loc[some, "seconds"].mean(),
                "CP-SAT found none": theirs.loc[some, "makespan"].isna().sum(),
            }
            for size in names
        ]
        title = f"Every third PSPLIB instance, with CP-SAT given {CP_SAT_SECONDS:g} s on two cores"
        tables[title] = pd.DataFrame(rows)
    return tables


def growth(counts, schedules):
    rows = []
    for count in counts:
        whole = generated(count)
        fractional = whole.replace(
            durations=whole.durations * np.random.default_rng(0).uniform(0.9, 1.1, count)
        )
        for kind, project in (("whole", whole), ("fractional", fractional)):
            makespan, bound, seconds = with_pmlib(project, schedules)
            rows.append((count, kind, seconds, 100 * (makespan / bound - 1)))
    return pd.DataFrame(rows, columns=["activities", "durations", "seconds", "above the bound (%)"])


def run(*, quick=False):
    with_pmlib(generated(5), 1)  # compile once, before other processes need it
    schedules, tables = 1000 if quick else 50_000, {}
    public = os.environ.get("PMLIB_PUBLIC_DATA")
    if public and Path(public, "psplib").is_dir():
        tables = psplib_tables(Path(public, "psplib"), schedules, 2 if quick else None)
    title = f"Generated projects at {schedules:,} schedules"
    return tables | {title: growth((120,) if quick else (120, 1200), schedules)}
