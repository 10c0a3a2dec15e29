"""The path-following method against the cvxpy model."""

import pickle

import numpy as np
import pytest

import pmlib
from pmlib import regulation
from pmlib.regulation import path, presolve
from pmlib.regulation.plan import Plan, check, price

STOPS = np.array([0, 0.13, 0.5, 0.81, 1])


@pytest.fixture
def reply(readable):
    return lambda company, b: readable([company], b, b, 0 * b, reward=0)[1][0]


@pytest.fixture
def reference(reply):
    def line(company, start, end):
        bills = [price(company, reply(company, start + at * (end - start))) for at in STOPS]
        return np.array([(bill.added_cost, bill.reduction_benefit) for bill in bills]).T

    return line


def test_lines_agree_with_cvxpy(varied, kind, reference):
    problem = varied(kind, 1)
    company, top = problem.companies[0], problem.highest_targets
    follower = path.Path(company, top)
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
    assert outcome.companies["added_cost"].item() == pytest.approx(
        price(problem.companies[0], expected).added_cost, abs=1e-7
    )


def test_tiny_coefficients_break_the_pivoting_and_fall_back(varied, reference):
    fallbacks = 0
    for seed in range(2):
        company = varied("tiny", seed, activities=14).companies[0]
        follower = path.Path(company, np.ones(2))
        for first in (0.3, 0.7, 1):
            start, end = np.array([first, 0]), np.array([first, 1])
            expected = reference(company, start, end)
            assert follower.line(start, end, STOPS) == pytest.approx(expected, abs=1e-4)
        fallbacks += follower.fallbacks
    assert fallbacks > 0


def test_one_reply_of_a_larger_project_agrees_with_its_path():
    problem = regulation.random_problem(1, 100, environmental_benefit=(0.2, 0.2), seed=1)
    targets = np.array([0.3, 0.2])
    cost, _ = path.Path(problem.companies[0], targets).pieces(targets, targets).at(np.zeros(1))
    assert regulation.respond(problem, targets).companies["added_cost"].item() == pytest.approx(
        cost[0]
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_presolve_leaves_out_most_links_and_no_cost(varied, seed, readable):
    problem = varied(("random", "timed", "absent")[seed], seed, activities=60)
    company, targets = problem.companies[0], problem.highest_targets * [0.3, 0.9]
    kept = presolve.needed(company, presolve.ceiling_price(company, targets))
    assert len(kept.tail) < len(company.project.links) / (2 if seed == 0 else 1)
    for reward in (0, 1):
        ours = regulation.respond(problem, targets, coordinated=bool(reward)).companies.iloc[0]
        full = price(company, readable([company], targets, targets, 0 * targets, reward)[1][0])
        expected = pytest.approx(full.added_cost - reward * full.reduction_benefit, abs=1e-6)
        assert ours["added_cost"] - reward * ours["reduction_benefit"] == expected


def test_a_thousand_activities_have_an_exact_curve():
    rng = np.random.default_rng(0)
    ids = [str(row) for row in range(1000)]
    before = {(row // 200 * 200 - rng.integers(1, 201), row) for row in [*range(200, 1000)] * 2}
    project = pmlib.Project(
        ids, rng.integers(1, 11, 1000), [(ids[i], ids[j]) for i, j in sorted(before)]
    )
    problem = regulation.random_problem([project])
    curve = regulation.abatement(problem)
    middle = curve.iloc[len(curve) // 2]
    cost = regulation.respond(problem, middle["end"]).companies["added_cost"].item()
    assert len(curve) > 51  # more than a sampled curve has
    assert middle["added_cost"] == pytest.approx(cost)


def test_a_saved_company_leaves_its_matrices_behind(varied):
    problem = varied("random", 0)
    before = pickle.dumps(problem.companies[0].replace())
    regulation.respond(problem, 0.5)
    after = pickle.dumps(problem.companies[0])
    assert b"Matrices" not in after
    assert pickle.loads(after) == pickle.loads(before)


def test_the_certificate_rejects_a_corrupted_tableau(varied):
    follower = path.Path(varied("random", 0).companies[0], np.ones(2))
    start, end = np.array([0.3, 0]), np.array([0.3, 1])
    sound = follower.line(start, end, STOPS)
    follower._anchor[-1] *= 1.001
    assert follower._follow(np.r_[1, 1, start], np.r_[1, 1, end]) is None
    assert follower.line(start, end, STOPS) == pytest.approx(sound)  # it starts afresh
    assert follower.fallbacks == 0


def test_projects_too_large_for_a_tableau_go_to_a_solver(example1, monkeypatch):
    expected = regulation.solve(example1, step=0.1)
    exact = regulation.solve(example1, method="exact")
    curve = -regulation.sweep(example1.only("1"))["company_value"]
    monkeypatch.setattr(path, "MAX_TABLEAU", 1)
    outcome = regulation.solve(example1, step=0.1)
    assert outcome.fallbacks == 4
    assert outcome.welfare == pytest.approx(expected.welfare, abs=1e-4)
    assert regulation.solve(example1, method="exact").welfare == pytest.approx(exact.welfare, 1e-4)
    with pytest.warns(pmlib.PmlibWarning, match="too large.*sampled"):
        sampled = regulation.abatement(example1.only("1"))
    assert np.interp(sampled["end"], curve.index, curve) == pytest.approx(sampled["added_cost"])
    area = (sampled["end"] - sampled["start"]) @ sampled["marginal_end"]
    assert area * example1.companies[0].totals[0] == pytest.approx(curve[1])
    assert sampled["strategy"].iloc[[0, -1]].tolist() == ["reduction", "delayed"]


def test_a_tie_between_free_reductions_goes_to_the_consumers():
    project = pmlib.Project("abc", 1, [("a", "b")])
    company = regulation.Company("x", project, 2, reduction_cost=0, reduction_benefit=[1, 5, 3])
    outcome = regulation.respond(regulation.Problem([company], "w", environmental_benefit=0), 0.5)
    assert outcome.plans[0].reduced[0] == pytest.approx([0, 2, 1])
    by_solver = path.Path(company, np.ones(1)).reply(np.array([0.5]))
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
