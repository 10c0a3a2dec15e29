import itertools
import math

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import Link, Project, tradeoff


@pytest.fixture(scope="session")
def seawall():
    return tradeoff.Problem.read(pmlib.example("seawall.csv"))


@pytest.fixture(scope="session")
def seawall_start():
    """The problem made of the sea wall's first few activities."""
    rows = pd.read_csv(pmlib.example("seawall.csv"))
    return lambda count: tradeoff.Problem.read(rows[rows["id"] <= count])


@pytest.fixture(scope="session")
def small_problem():
    """Five activities with unordered modes, ties, zeros and a deviation rate for each mode."""

    def build(seed, kinds=("FS",), lags=False, max_lags=False):
        rng = np.random.default_rng(seed)
        ids = list(rng.permutation(list("ABCDE")))
        pairs = [pair for pair in itertools.combinations("ABCDE", 2) if rng.random() < 0.45]
        links = [
            Link(i, j, str(rng.choice(kinds)), lags * int(rng.integers(-3, 5))) for i, j in pairs
        ]
        activity = np.repeat(np.arange(5), rng.integers([1, 2, 2, 3, 3], 4))
        size = len(activity)
        durations = rng.integers(0, 13, size) * rng.choice([1, 0.35, math.pi])
        return tradeoff.Problem(
            Project(ids, 0, links, releases=lags * rng.integers(0, 3, 5)),
            activity,
            durations,
            np.round(rng.integers(0, 8, size) * 10 + 5 * (durations.max() - durations)),
            scores={"impact": rng.integers(0, 9, size)},
            cost_deviation=rng.choice([0, 0.2, 0.5, 1.5], size) if seed % 2 else 0.3,
            time_deviation=rng.choice([0, 0.2, 0.9], size) if seed % 2 else 0.3,
            max_lags=[Link(i, j, str(rng.choice(kinds)), 6) for i, j in pairs[: 2 * max_lags]],
        )

    return build


@pytest.fixture(scope="session")
def every_plan():
    """Cost, makespan and impact of every plan, from the definitions and without pmlib's code."""

    def makespan(problem, short, long):
        project, at = problem.project, problem.project.position
        start = list(project.releases)
        for _ in range(len(start) + 2):
            before = list(start)
            for i, j, kind, lag in project.links:
                leaves = start[at[i]] + (kind[0] == "F") * long[at[i]] + lag
                start[at[j]] = max(start[at[j]], leaves - (kind[1] == "F") * short[at[j]])
            for i, j, kind, lag in problem.max_lags:
                arrives = start[at[j]] + (kind[1] == "F") * long[at[j]]
                start[at[i]] = max(start[at[i]], arrives - lag - (kind[0] == "F") * short[at[i]])
            if max(np.subtract(start, before)) < 1e-9:
                return max(np.add(start, long))
        return math.inf

    def enumerate_plans(problem, gamma_cost=0, gamma_time=0, radius=0, overruns=0):
        count, values = len(problem), []
        options = [np.flatnonzero(problem.activity == j) for j in range(count)]
        for rows in map(list, itertools.product(*options)):
            c, p = problem.costs[rows], problem.durations[rows]
            d, late = c * problem.cost_deviation[rows], p * problem.time_deviation[rows]
            largest, whole = [*sorted(d, reverse=True), 0], min(int(gamma_cost), count)
            cost = sum(c) + sum(largest[:whole]) + gamma_cost % 1 * largest[whole]
            time = makespan(problem, p, p + min(gamma_time, 1) * late)
            for chosen in itertools.combinations(range(count), overruns) if overruns else ():
                actual = p + late * np.isin(range(count), chosen)
                time = max(time, makespan(problem, actual, actual))
            values.append(
                (cost + radius * math.hypot(*d), time, sum(problem.scores["impact"][rows]))
            )
        values = np.array(values)
        return values[np.isfinite(values[:, 1])]

    return enumerate_plans
