"""The memetic search against HiGHS on the multi-project model, after compilation."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

import pmlib
from pmlib import multiproject
from timing import SEED, peak_megabytes


class Trial(NamedTuple):
    """How one class is measured. Limits are in seconds."""

    seeds: list[int]
    search: float
    highs: float
    proof: float  # for a second search, from another seed, that also proves a bound


FRESH = list(range(SEED, SEED + 10))
FULL = {
    # Large gaps vary widely between instances, and those from 2000 are known to be hard.
    "large": Trial([*FRESH[:4], *range(2000, 2004)], 10, 60, 60),
    "medium": Trial(FRESH[:6], 2, 60, 20),
    "small": Trial(FRESH, 1, 20, 20),
}
QUICK = {"small": Trial(FRESH[:1], 1, 2, 2)}


def run(*, quick: bool = False) -> dict[str, pd.DataFrame]:
    trials = QUICK if quick else FULL
    optima = pd.read_csv(pmlib.example("multiproject/optima.csv"), index_col="case")["optimum"]
    sizes = {"medium": 1} if quick else {"huge": 60, "large": 1}
    _warm_up()
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context, initializer=_warm_up) as pool:
        # These go first, so that each one's peak memory is that of a fresh process.
        growth = [pool.submit(_grow, *job) for job in sizes.items()]
        cases = [pool.submit(_case, *job) for job in optima[: 1 if quick else None].items()]
        races = [
            pool.submit(_race, size, seed, trial)
            for size, trial in trials.items()
            for seed in trial.seeds
        ]
        growth, cases, races = (
            pd.DataFrame([job.result() for job in jobs]) for jobs in (growth, cases, races)
        )
    return {
        "The proven optima": cases,
        "Mean gap to the optimum or the best known plan": _by_class(races, trials),
        "The gap that each method proves for its own plan": _proofs(races, trials),
        "Ten times the size": growth[::-1].reset_index(drop=True),
    }


def _warm_up():
    multiproject.solve(multiproject.Problem.read(pmlib.example("multiproject/tiny")), children=1)


def _case(name, optimum):
    problem = multiproject.Problem.read(pmlib.example(f"multiproject/{name}"))
    search = multiproject.solve(problem)
    milp = multiproject.solve(problem, method="milp", time_limit=60)
    return {
        "case": name,
        "proven optimum": optimum,
        "search": search.cost,
        "search (s)": search.seconds,
        "HiGHS": milp.cost,
        "HiGHS (s)": milp.seconds,
        "HiGHS status": milp.status,
        "both reach it": bool(np.allclose([search.cost, milp.cost], optimum, rtol=1e-6)),
    }


def _race(size, seed, trial):
    problem = multiproject.random_problem(size, seed=seed)
    search = multiproject.solve(problem, time_limit=trial.search)
    began = time.perf_counter()
    try:
        milp = multiproject.solve(problem, method="milp", time_limit=trial.highs)
        cost, bound = milp.cost, milp.bound
    except pmlib.SolverError:
        cost, bound = np.nan, np.nan
    seconds = time.perf_counter() - began
    proof = multiproject.solve(problem, seed=1, time_limit=trial.proof)
    best = np.nanmin([search.cost, proof.cost, cost])
    highest = np.nanmax([search.bound, proof.bound, bound])
    if highest > best * (1 + 1e-5):
        raise AssertionError(f"{size} {seed}: a bound is above the best plan.")
    return {
        "class": size,
        "proven": highest >= best * (1 - 1e-5),
        "search excess": 100 * (search.cost / best - 1),
        "HiGHS excess": 100 * (cost / best - 1),
        "search gap": 100 * search.gap,
        "search seconds": search.seconds,
        "proof gap": 100 * proof.gap,
        "proof seconds": proof.seconds,
        "HiGHS gap": 100 * (1 - bound / cost),
        "HiGHS seconds": seconds,
    }


def _by_class(races, trials):
    rows = []
    for size, trial in reversed(trials.items()):
        own = races[races["class"] == size]
        ours, theirs = own["search excess"], own["HiGHS excess"]
        rows.append(
            {
                "class": size,
                "proven references": own["proven"].sum(),
                "best known only": (~own["proven"]).sum(),
                "search limit (s)": trial.search,
                "search gap (%)": ours.mean(),
                "HiGHS limit (s)": trial.highs,
                "HiGHS gap (%)": theirs.mean(),
                "HiGHS without a plan": int(theirs.isna().sum()),
                "search wins": int((ours < theirs.fillna(np.inf) - 1e-4).sum()),
                "search loses": int((ours > theirs + 1e-4).sum()),
            }
        )
    return pd.DataFrame(rows)


def _proofs(races, trials):
    rows = []
    for size, trial in reversed(trials.items()):
        own = races[races["class"] == size]
        for key, method, limit in (
            ("search", "pmlib, short", trial.search),
            ("proof", "pmlib, long", trial.proof),
            ("HiGHS", "HiGHS on the whole MILP", trial.highs),
        ):
            gaps = own[f"{key} gap"].round(3)
            rows.append(
                {
                    "class": size,
                    "method": method,
                    "limit (s)": limit,
                    "mean time (s)": own[f"{key} seconds"].mean(),
                    "mean gap (%)": gaps.mean(),
                    "widest gap (%)": gaps.max(),
                    "under 1%": f"{(gaps < 1).sum()} of {len(own)}",
                    "optimal": f"{(gaps == 0).sum()} of {len(own)}",
                }
            )
    return pd.DataFrame(rows)


def _grow(size, limit):
    problem = multiproject.random_problem(size, seed=SEED)
    first = multiproject.solve(problem.replace(), children=1)
    plan = multiproject.solve(problem.replace(), time_limit=limit)
    return {
        "class": size,
        "activities": len(problem.activities),
        "first checked plan (s)": first.seconds,
        "limit (s)": limit,
        "took (s)": plan.seconds,
        "cost": plan.cost,
        "proven gap (%)": 100 * plan.gap,
        "below the first plan (%)": 100 * (1 - plan.cost / first.cost),
        "peak memory (MB)": peak_megabytes(),
    }
