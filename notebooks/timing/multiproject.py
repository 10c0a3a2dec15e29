"""The memetic search against HiGHS on the multi-project model, after compilation.

The generator seeds here, from 2000 up, played no part in tuning the search.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

import pmlib
from pmlib import multiproject
from timing import peak_megabytes

FIRST_SEED = 2000


class Trial(NamedTuple):
    """How one class is measured. Limits are in seconds."""

    instances: int
    search: float
    highs: float
    second_search: float  # from another seed, for a reference where HiGHS proves none
    target: float  # mean gap, in percent


FULL = {
    "large": Trial(4, 10, 60, 40, 0.3),
    "medium": Trial(6, 2, 60, 10, 0.1),
    "small": Trial(10, 1, 20, 2, 0.01),
}
QUICK = {"small": Trial(1, 1, 2, 1, 0.01)}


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
            pool.submit(_race, size, FIRST_SEED + k, trial)
            for size, trial in trials.items()
            for k in range(trial.instances)
        ]
        growth, cases, races = (
            pd.DataFrame([job.result() for job in jobs]) for jobs in (growth, cases, races)
        )
    return {
        "The proven optima": cases,
        "Mean gap to the optimum or the best known plan": _by_class(races, trials),
        "Search and HiGHS by instance": races,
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
        cost, bound, proven = milp.cost, milp.bound, milp.status == "optimal"
    except pmlib.SolverError:
        cost, bound, proven = np.nan, np.nan, False
    seconds = time.perf_counter() - began
    if search.cost < bound * (1 - 1e-6):
        raise AssertionError(f"{size} {seed}: the search is below HiGHS's bound.")
    best = np.nanmin([search.cost, cost])
    if not proven:
        best = min(best, multiproject.solve(problem, seed=1, time_limit=trial.second_search).cost)
    return {
        "class": size,
        "seed": seed,
        "reference": best,
        "reference is": "proven" if proven else "best known",
        "bound below it (%)": 100 * (1 - bound / best),
        "search gap (%)": 100 * (search.cost / best - 1),
        "search (s)": search.seconds,
        "HiGHS gap (%)": 100 * (cost / best - 1),
        "HiGHS (s)": seconds,
    }


def _by_class(races, trials):
    rows = []
    for size, trial in reversed(trials.items()):
        own = races[races["class"] == size]
        ours, theirs = own["search gap (%)"], own["HiGHS gap (%)"]
        proven = int((own["reference is"] == "proven").sum())
        rows.append(
            {
                "class": size,
                "proven references": proven,
                "best known only": len(own) - proven,
                "search limit (s)": trial.search,
                "search gap (%)": ours.mean(),
                "target (%)": trial.target,
                "met": bool(ours.mean() <= trial.target),
                "HiGHS limit (s)": trial.highs,
                "HiGHS gap (%)": theirs.mean(),
                "HiGHS without a plan": int(theirs.isna().sum()),
                "search wins": int((ours < theirs.fillna(np.inf) - 1e-4).sum()),
                "search loses": int((ours > theirs + 1e-4).sum()),
            }
        )
    return pd.DataFrame(rows)


def _grow(size, limit):
    problem = multiproject.random_problem(size, seed=FIRST_SEED)
    first = multiproject.solve(problem.replace(), children=1)
    plan = multiproject.solve(problem.replace(), time_limit=limit)
    return {
        "class": size,
        "activities": len(problem.activities),
        "first checked plan (s)": first.seconds,
        "limit (s)": limit,
        "took (s)": plan.seconds,
        "cost (no bound known)": plan.cost,
        "below the first plan (%)": 100 * (1 - plan.cost / first.cost),
        "peak memory (MB)": peak_megabytes(),
        "target": "60 s and 2,000 MB" if size == "huge" else "",
    }
