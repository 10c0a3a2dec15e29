"""The path-following method against the cvxpy model."""

import numpy as np
import pytest

import pmlib
from pmlib import regulation
from pmlib.regulation import path
from pmlib.regulation.plan import Plan, check, price

STOPS = np.array([0, 0.13, 0.5, 0.81, 1])


@pytest.fixture
def reply(readable):
    return lambda company, b: readable([company], b, b, 0 * b, reward=0)[1][0]


@pytest.fixture
def reference(reply):
    def line(company, start, end):
        bills = [price(company, reply(company, start + at * (end - start))) for at in STOPS]
        return np.array([(bill.cost, bill.reduction_benefit) for bill in bills]).T

    return line


def test_lines_agree_with_cvxpy(varied, kind, reference):
    problem = varied(kind, 1)
    company, top = problem.companies[0], problem.highest_targets
    follower = path.Path(company)
    for start, end in (((0, 0), (0, 1)), ((0.4, 0), (0.4, 1)), ((0.1, 0.9), (1, 0.2))):
        cost, benefit = follower.line(top * start, top * end, STOPS)
        expected = reference(company, top * start, top * end)
        assert cost == pytest.approx(expected[0], abs=1e-7)
        assert benefit == pytest.approx(expected[1], abs=1e-4)
    assert follower.fallbacks == 0


@pytest.mark.parametrize("pollutants", [1, 3])
def test_plans_agree_with_cvxpy(varied, kind, pollutants, reply):
    problem = varied(kind, 7, pollutants=pollutants)
    targets = problem.highest_targets * [0.6, 1, 0.2][:pollutants]
    outcome = regulation.respond(problem, targets)
    expected = reply(problem.companies[0], targets)
    assert outcome.plans[0].reduced == pytest.approx(expected.reduced, abs=1e-4)
    assert outcome.companies["cost"].item() == pytest.approx(
        price(problem.companies[0], expected).cost, abs=1e-7
    )


def test_tiny_coefficients_break_the_pivoting_and_fall_back(varied, reference):
    fallbacks = 0
    for seed in range(2):
        company = varied("tiny", seed, activities=14).companies[0]
        follower = path.Path(company)
        for first in (0.3, 0.7, 1):
            start, end = np.array([first, 0]), np.array([first, 1])
            expected = reference(company, start, end)
            assert follower.line(start, end, STOPS) == pytest.approx(expected, abs=1e-4)
        fallbacks += follower.fallbacks
    assert fallbacks > 0


def test_one_reply_of_a_larger_project_agrees_with_its_path():
    problem = regulation.random_problem(1, 100, environmental_benefit=(0.2, 0.2), seed=1)
    targets = np.array([0.3, 0.2])
    cost, _ = path.Path(problem.companies[0]).pieces(targets, targets).at(np.zeros(1))
    assert regulation.respond(problem, targets).companies["cost"].item() == pytest.approx(cost[0])


def test_the_certificate_rejects_a_corrupted_tableau(varied):
    follower = path.Path(varied("random", 0).companies[0])
    start, end = np.array([0.3, 0]), np.array([0.3, 1])
    sound = follower.line(start, end, STOPS)
    follower._anchor[-1] *= 1.001
    assert follower._follow(np.r_[1, 1, start], np.r_[1, 1, end]) is None
    assert follower.line(start, end, STOPS) == pytest.approx(sound)  # it starts afresh
    assert follower.fallbacks == 0


def test_projects_too_large_for_a_tableau_go_to_a_solver(example1, monkeypatch):
    expected = regulation.solve(example1, step=0.1)
    exact = regulation.solve(example1, method="exact")
    monkeypatch.setattr(path, "MAX_TABLEAU", 10)
    outcome = regulation.solve(example1, step=0.1)
    assert outcome.fallbacks == 4
    assert outcome.welfare == pytest.approx(expected.welfare, abs=1e-4)
    assert regulation.solve(example1, method="exact").welfare == pytest.approx(exact.welfare, 1e-4)
    with pytest.raises(pmlib.SolverError, match="too large"):
        regulation.abatement(example1)


@pytest.mark.parametrize(("weight", "time", "money"), [(1e6, 1, 1), (1e-3, 480, 1e6), (1, 1, 1e-4)])
def test_units_do_not_matter(varied, weight, time, money):
    problem = varied("timed", 1, projects=2)
    factors = {"quantity": weight, "time_cost": money / time, "reduction_cost": money / weight**2}
    factors |= dict.fromkeys(["simultaneous_time", "reduction_time", "delayed_time"], time / weight)
    prices = ["simultaneous_cost", "delayed_cost", "reduction_benefit"]
    factors |= dict.fromkeys(prices, money / weight)
    companies = [
        company.replace(
            project=company.project.replace(durations=time * company.project.durations),
            **{name: factor * getattr(company, name) for name, factor in factors.items()},
        )
        for company in problem.companies
    ]
    benefit = problem.environmental_benefit * money / weight
    scaled = problem.replace(companies=companies, environmental_benefit=benefit)
    for method in ("grid", "coordinated"):
        plain, other = (regulation.solve(p, method=method, step=0.05) for p in (problem, scaled))
        assert other.welfare == pytest.approx(money * plain.welfare, rel=1e-7)
        assert other.fallbacks == 0


def test_a_tie_between_free_reductions_goes_to_the_consumers():
    project = pmlib.Project("abc", 1, [("a", "b")])
    company = regulation.Company("x", project, 2, reduction_cost=0, reduction_benefit=[1, 5, 3])
    outcome = regulation.respond(regulation.Problem([company], "w", environmental_benefit=0), 0.5)
    assert outcome.plans[0].reduced[0] == pytest.approx([0, 2, 1])
    by_solver = path.Path(company)._reply(np.array([0.5]))
    assert by_solver.reduced[0] == pytest.approx([0, 2, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (([[1, 0]], [[0, 0]], [0]), "misses its targets"),
        (([[3, 0]], [[0, 0]], [0]), "more waste than"),
        (([[1, 0]], [[1, 0]], [0]), "option that it lacks"),
        (([[np.nan, 0]], [[0, 0]], [0]), "misses its targets"),
    ],
)
def test_the_evaluator_refuses_wrong_plans(plan, fault):
    company = regulation.Company("x", pmlib.Project("ab", 1), 2, simultaneous_cost=1)
    with pytest.raises(pmlib.SolverError, match=fault):
        check(company, Plan(*(np.array(part, dtype=float) for part in plan)), np.array([0.5]))
