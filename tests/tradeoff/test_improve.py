"""The search that runs beside the MILP under a time limit, against brute force and the MILP."""

import itertools
import threading
import warnings

import numpy as np
import pytest

from pmlib import InfeasibleError, Link, Project, SolverError, tradeoff
from pmlib.tradeoff import improve
from pmlib.tradeoff.anneal import cool
from pmlib.tradeoff.question import pose
from pmlib.tradeoff.variables import Clock, Found


def dense(seed):
    """Four layers of three activities, with a deadline that the rounded relaxation meets dearly."""
    rng, ids = np.random.default_rng(seed), np.arange(12).astype(str).reshape(4, 3)
    links = [
        Link(before, after)
        for earlier, later in itertools.pairwise(ids)
        for after in later
        for before in rng.choice(earlier, 2, replace=False)
    ]
    saved = rng.integers(5, 30, (12, 4))
    durations, costs = 123 - saved.cumsum(axis=1), (saved * rng.integers(1, 9, (12, 4))).cumsum(1)
    project = Project(ids.ravel().tolist(), 0, links)
    problem = tradeoff.Problem(project, np.repeat(np.arange(12), 4), durations.flat, costs.flat)
    return problem, 1.2 * tradeoff.shortest_makespan(problem)


def searched(question, steps):
    search = improve.Search(question, Clock())
    for _ in itertools.islice(search.steps(), steps):
        pass
    return search


@pytest.mark.parametrize(
    ("seed", "asked"),
    list(
        enumerate(
            [
                {},
                {"gamma_cost": 2.5, "gamma_time": 0.3},
                {"radius": 2},
                {"weights": (1, 12, 0), "deadline": None},
            ]
        )
    ),
)
def test_annealing_alone_finds_the_proven_optimum(seed, asked):
    problem, deadline = dense(seed)
    asked = {"deadline": deadline, **asked}
    question, rng = pose(problem, **asked), np.random.default_rng(0)
    best = problem.least(problem.durations)
    for _ in range(3):
        plans = list(cool(question, best, rng, Clock()))
        assert all(np.isfinite(question.objective(plan)) for plan in plans)
        best = min(best, *plans, key=question.objective)
    assert question.objective(best) == pytest.approx(tradeoff.solve(problem, **asked).objective)


@pytest.mark.parametrize("seed", range(11))
def test_the_search_equals_brute_force_under_any_links(seed, small_problem, every_plan):
    links, protection = [
        ({}, {"gamma_cost": 1.5, "gamma_time": 0.5}),
        ({"kinds": ("FS", "SS"), "lags": True}, {"overruns": 2}),
        ({"kinds": ("FF", "SS", "SF"), "lags": True, "max_lags": True}, {"gamma_cost": 2}),
    ][seed % 3]
    problem = small_problem(seed, **links)
    values = every_plan(problem, **protection)
    deadline = np.median(values[:, 1])
    least = (values[values[:, 1] <= deadline + 1e-9] @ (1, 3, 4)).min()
    search = searched(pose(problem, (1, 3, 4), deadline=deadline, **protection), 6)
    assert 0 < search.lower <= least + 1e-6 and search.upper == pytest.approx(least)


@pytest.mark.parametrize("milp_has_a_plan", [True, False])
def test_a_milp_that_runs_out_of_time_gets_the_searchs_plan_and_bound(milp_has_a_plan, monkeypatch):
    problem, deadline = dense(0)
    best, steps = tradeoff.solve(problem, deadline=deadline).cost, improve.Search.steps
    finished = threading.Event()

    def few_steps(search):
        yield from itertools.islice(steps(search), 8)
        finished.set()

    def stalled(question, gap, clock):
        assert finished.wait(300)
        clock._limit = 0
        if not milp_has_a_plan:
            raise SolverError("No solution.")
        return Found(problem.least(problem.durations), 0.0, "time limit")

    monkeypatch.setattr(improve, "_HEAD_START", 0)
    monkeypatch.setattr(improve, "solve_tight", stalled)
    monkeypatch.setattr(improve.Search, "steps", few_steps)
    threads, filters = threading.active_count(), list(warnings.filters)
    plan = tradeoff.solve(problem, deadline=deadline, time_limit=1e6)
    assert (plan.status, plan.cost) == ("time limit", best) and 0.8 * best < plan.bound < best
    assert (threading.active_count(), warnings.filters) == (threads, filters)


def test_a_proof_ends_the_search_and_stands_as_it_is(monkeypatch):
    monkeypatch.setattr(improve, "_HEAD_START", 0)
    problem, deadline = dense(1)
    plan = tradeoff.solve(problem, deadline=deadline, time_limit=1e6)
    assert plan.status == "optimal"
    assert plan.modes.equals(tradeoff.solve(problem, deadline=deadline).modes)
    stuck = problem.replace(max_lags=[Link(*problem.project.links[0][:3], -1)])
    with pytest.raises(InfeasibleError, match="maximum lags"):
        tradeoff.solve(stuck, time_limit=1e6)
