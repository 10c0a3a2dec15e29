import numpy as np
import pytest

import pmlib
from pmlib import crashing


@pytest.fixture(scope="session")
def figure1():
    return crashing.Problem.read(pmlib.example("crashing.csv"), deadline=9, penalty=8, budget=14)


@pytest.fixture(scope="session")
def tight():
    """A study problem whose budget is a share of the worst-case cost, so that its level is < 1."""

    def build(activities, seed, share=0.85, **changes):
        problem = crashing.random_problem(activities, crash_share=0.8, seed=seed).replace(**changes)
        return problem.replace(
            budget=share * crashing.least_budget(problem, level=1, method="noadapt")
        )

    return build


@pytest.fixture(scope="session")
def any_links():
    """A random problem with all four kinds of link, lags, leads, releases and a milestone."""

    def build(activities, seed):
        rng = np.random.default_rng(seed)
        project = pmlib.random_network(activities, seed=seed)
        links = [
            link._replace(kind=str(rng.choice(["FS", "SS", "FF", "SF"])), lag=rng.integers(-1, 4))
            for link in project.links
        ]
        t = project.durations * (np.arange(activities) != 1)
        project = project.replace(durations=t, links=links, releases=rng.integers(0, 3, activities))
        return crashing.Problem(
            project,
            crash_limit=np.minimum(t, 2),
            crash_unit_cost=rng.uniform(0.2, 2, activities),
            low=0.6 * t,
            high=1.8 * t,
            deadline=0.9 * pmlib.critical_path(project).makespan,
            penalty=4,
            budget=16,
        )

    return build
