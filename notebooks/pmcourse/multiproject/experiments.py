"""The runs behind `multiproject_3_study`, and the tables that are read from them.

Every plan is made once, as one task of one study. Table 6, Figure 5, the other readings and the
gain from joint planning are all views of that study's table.
"""

import functools
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

import pmlib
from pmlib import genetic, multiproject

SIZES = ("small", "medium", "large")
FACTORS = {
    "MuR": "mutation_rate",
    "CrR": "crossover_rate",
    "NIt": "generations",
    "Npop": "population",
}
TIES = {"GA": "earliest", "GA, random ties": "random"}
WINDOWS = {"wide": None, "narrow": 3, "tight": 0}  # periods to spare after the critical path
_PROVEN_SEARCH = "memetic, then MILP"
_TABLE6 = {
    "small": ["GA", "delay genes", "memetic", "MILP"],
    "medium": ["GA", "delay genes", _PROVEN_SEARCH],
    "large": ["GA", "memetic"],
}
_PROBLEM = ["size", "instance", "windows", "prices"]
Task = dict[str, Any]


@functools.lru_cache(maxsize=4)
def _problem(size: str, instance: int, windows: str, prices: str) -> multiproject.Problem:
    return multiproject.random_problem(size, seed=instance, slack=WINDOWS[windows], costs=prices)


def plan_tasks(
    first: int,
    *,
    instances: Mapping[str, int],
    extra: Mapping[str, int],
    children: Mapping[str, int],
    stop: Mapping[str, float],
) -> Iterator[Task]:
    """Table 6's runs on all `instances`, and those for other readings on the first `extra`.

    `stop` ends the proof on a medium instance.
    """
    for size in SIZES:
        for k in range(instances[size]):
            problem = {"size": size, "instance": first + k, "children": children[size]}
            for (windows, prices), methods in _methods(size, k < extra[size]).items():
                for method in methods:
                    task = problem | {"windows": windows, "prices": prices, "method": method}
                    yield task | ({"stop": stop} if method == _PROVEN_SEARCH else {})


def _methods(size: str, extra: bool) -> dict[tuple[str, str], list[str]]:
    """By windows and price list."""
    methods = {("wide", "first"): [*_TABLE6[size]]}
    if extra:
        methods["wide", "first"].append("GA, random ties")
    if extra and size != "large":
        methods["wide", "first"].append("apart")
        methods["narrow", "first"] = methods["tight", "first"] = [*TIES, "memetic"]
        methods["wide", "second"] = ["memetic", "apart"]
    return methods


def plan(
    size: str,
    instance: int,
    windows: str,
    prices: str,
    method: str,
    children: int,
    stop: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """One method on one problem. The cost is NaN if it finds no plan that can be carried out."""
    problem = _problem(size, instance, windows, prices)
    by_method: dict[str, dict[str, Any]] = {
        **{name: {"method": "ga", "ties": ties} for name, ties in TIES.items()},
        "delay genes": {"method": "ga", "delay_genes": True},
        "MILP": {"method": "milp"},
    }
    options = by_method.get(method, {"children": children, **(stop or {})})
    planner = multiproject.plan_apart if method == "apart" else multiproject.solve
    began = time.process_time()
    try:
        result = planner(problem, **options)
    except (pmlib.SolverError, pmlib.InfeasibleError):
        return {"cost": np.nan, "proven": False}
    row = {"cost": result.cost, "seconds": time.process_time() - began, "proven": False}
    if (windows, prices, method) == ("wide", "first", _TABLE6[size][-1]):  # one bound a problem
        row |= {"bound": result.bound, "proven": result.gap < 1e-5}
    if options.get("method") == "ga":
        best = result.history["best"]
        row["improvement"] = 100 * (best.iloc[0] - best.iloc[-1]) / best.iloc[0]  # (35)
        row["settled"] = (best <= 1.001 * result.cost).idxmax()
        row["curve"] = best.tolist()
    return row


def with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """Add (34), measured from the best plan known for the problem and from its best bound."""
    problems = runs.groupby(_PROBLEM)
    best = problems["cost"].transform("min")
    to_bound = 100 * (runs["cost"] / problems["bound"].transform("max") - 1)
    return runs.assign(best=best, gap=100 * (runs["cost"] / best - 1), **{"gap to bound": to_bound})


def table6_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that every instance gets."""
    usual = (runs["windows"] == "wide") & (runs["prices"] == "first")
    return runs[usual & ~runs["method"].isin(["GA, random ties", "apart"])]


def table6(runs: pd.DataFrame) -> pd.DataFrame:
    groups = table6_runs(runs).groupby(["size", "method"], sort=False)
    counts = groups.agg(
        instances=("instance", "size"), solved=("cost", "count"), proven=("proven", "sum")
    )
    means = groups[["gap", "gap to bound", "improvement"]].mean().add_suffix(" (%)")
    return counts.join(means.round(2) + 0.0)


def reading_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The GA's runs on the instances that were run under every reading."""
    ga = runs[runs["method"].isin(TIES)].assign(ties=runs["method"].map(TIES))
    return ga[ga.groupby(["size", "instance"])["ties"].transform("nunique") == len(TIES)]


def readings(runs: pd.DataFrame) -> pd.DataFrame:
    groups = reading_runs(runs).groupby(["size", "windows", "ties"], sort=False)
    counts = groups.agg(instances=("instance", "size"), solved=("cost", "count"))
    return counts.join(groups[["gap", "improvement"]].mean().add_suffix(" (%)").round(2) + 0.0)


def against_table6(runs: pd.DataFrame, printed: pd.Series, mean: float) -> dict[str, Any] | None:
    """The arguments of `Report.compare` for a printed column, or None if ours is too short."""
    size, measure = str(printed.name).split()
    ours = table6_runs(runs).query("method == 'GA' and size == @size")[measure].dropna()
    if len(ours) < 5:
        return None
    tolerance = 2 * printed.std() * np.sqrt(1 / len(printed) + 1 / len(ours))
    others = readings(runs).loc[size]
    means = others[f"{measure} (%)"].dropna()
    listed = "; ".join(f"{windows}, {ties} {value:.2f}" for (windows, ties), value in means.items())
    return {
        "printed": mean,
        "ours": ours.mean(),
        "tolerance": tolerance,
        "pattern": bool(means.min() - tolerance <= mean <= means.max() + tolerance),
        "note": f"Instances: {len(ours)}, with our choice of wide windows and earliest ties. "
        f"By windows and ties, on {others['instances'].max()} instances: {listed}.",
    }


def joint_gain(runs: pd.DataFrame) -> pd.DataFrame:
    """How much dearer it is to plan apart than to follow the best joint plan known."""
    groups = runs[runs["method"] == "apart"].groupby(["prices", "size"], sort=False)["gap"]
    table = groups.agg(["median", "mean", "max"]).round(2).add_suffix(" (%)")
    table.insert(0, "instances", groups.size())
    table.insert(1, "cannot be supplied", groups.size() - groups.count())
    table.insert(2, "over 0.1% dearer", groups.agg(lambda gaps: (gaps > 0.1).sum()))
    return table.sort_index(level="prices", sort_remaining=False)


def taguchi_tasks(
    instance: int, designs: Mapping[str, pd.DataFrame], repeats: Mapping[str, int]
) -> list[Task]:
    return [
        {"size": size, "instance": instance, "ties": ties, "run": run, "repeat": repeat, **levels}
        for size in repeats
        for ties in TIES.values()
        for run, levels in designs[size].to_dict("index").items()
        for repeat in range(repeats[size])
    ]


def taguchi_run(
    size: str, instance: int, ties: str, run: int, repeat: int, **levels: float
) -> dict[str, float]:
    """The response is the best fitness, as in the paper."""
    options: dict[str, Any] = {FACTORS[factor]: level for factor, level in levels.items()}
    problem = _problem(size, instance, "wide", "first")
    result = multiproject.solve(problem, method="ga", ties=ties, seed=9 * repeat + run, **options)
    return {"response": result.history["fitness"].iloc[-1]}


def taguchi_effects(trials: pd.DataFrame) -> pd.DataFrame:
    """A row for each level of each factor. The figure and the table of best levels both use it.

    (32) is -20 log10 of `rms`, so the highest ratio is the lowest `rms`, which stays finite.
    """
    rows = []
    for (ties, size), runs in trials.groupby(["ties", "size"], sort=False):
        ratios = genetic.main_effects(runs[list(FACTORS)], runs["RPD"])
        best = genetic.best_levels(ratios)
        for (factor, level), ratio in ratios.items():
            rank = sorted(set(runs[factor])).index(level)
            rows.append(
                (ties, size, factor, level, rank, 10 ** (-ratio / 20), level in best[factor])
            )
    return pd.DataFrame(rows, columns=["ties", "size", "factor", "level", "rank", "rms", "best"])


def chosen_levels(effects: pd.DataFrame) -> pd.DataFrame:
    best = effects[effects["best"]].groupby(["size", "ties", "factor"], sort=False)["level"]
    return best.agg(either).unstack(sort=False).rename_axis(columns=None)


def either(levels: Any) -> str:
    return " or ".join(f"{level:g}" for level in levels)


def table5_readings(runs: pd.DataFrame, printed: pd.Series) -> pd.DataFrame:
    """One size's settings as printed, and as two ways of using (32) on its printed `runs` give."""
    finite = runs[runs["RPD"] > 0]
    ratio = -20 * np.log10(finite["RPD"])
    one_by_one = pd.concat({factor: ratio.groupby(finite[factor]).mean() for factor in FACTORS})
    levels = {
        "printed": {factor: [printed[factor]] for factor in FACTORS},
        "by (32)": genetic.best_levels(genetic.main_effects(runs[list(FACTORS)], runs["RPD"])),
        "without the best runs": genetic.best_levels(one_by_one),
    }
    return pd.DataFrame(levels).map(either).T
