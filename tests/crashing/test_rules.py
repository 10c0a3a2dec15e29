"""The decision rules: known levels, a second formulation, and the promises that a level makes."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

import pmlib
from pmlib import crashing
from pmlib.crashing.rules.model import best_rules

RULES = ("noadapt", "ldr", "pwldr")


def levels(problem):
    return [crashing.solve(problem, method=method).level for method in RULES]


def corners(low, high):
    return np.array(list(itertools.product(*zip(low, high, strict=True))))


@pytest.mark.parametrize(
    ("budget", "expected"), [(7, [0, 0, 0.5]), (10, [0, 0.375, 0.6875]), (13, [1, 1, 1])]
)
def test_one_activity(budget, expected):
    known = {"low": 2, "high": 8, "covariance": [3], "deadline": 4, "penalty": 5, "budget": budget}
    problem = crashing.Problem(pmlib.Project("A", [5]), 2, 1, **known)
    assert levels(problem) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("budget", "expected", "statuses"),
    [
        (10, [0, 0, 0.54024], "fallback fallback optimal"),
        (14, [0, 0.27335, 0.74113], "fallback optimal optimal"),
        (20, [1, 1, 1], "safe safe safe"),
    ],
)
def test_figure_1(figure1, budget, expected, statuses):
    policies = [crashing.solve(figure1.replace(budget=budget), method=m) for m in RULES]
    assert [policy.level for policy in policies] == pytest.approx(expected, abs=1e-5)
    assert [policy.status for policy in policies] == statuses.split()


@pytest.mark.parametrize("method", ["ldr", "pwldr"])
@pytest.mark.parametrize("seed", range(6))
def test_ready_matrices_match_the_cvxpy_model(tight, method, seed):
    problem = tight(16 if seed == 5 and method == "ldr" else 6, seed)
    std = np.sqrt(problem.covariance.diagonal())
    shared = [0, 0.5, 1, 0.5, 0, 0][seed]  # 1 makes the covariance singular
    covariance = (1 - shared) * problem.covariance + shared * np.outer(std, std)
    problem = problem.replace(covariance=None if seed == 4 else covariance)
    policy = crashing.solve(problem, method=method)
    expected = best_rules(problem, problem.budget, method).level
    assert policy._rules.level == pytest.approx(expected, abs=1e-5)
    assert crashing.solve(problem, method=method, full_split=False).level <= policy.level + 1e-6


@pytest.mark.parametrize("seed", range(8))
def test_ready_matrices_take_a_mean_off_centre(tight, seed):
    count = 16 if seed < 2 else 6
    t = crashing.random_problem(count, seed=seed).mean
    shorter, longer = np.random.default_rng(seed).choice([0, 0.1, 0.9], (2, count))
    ranges = {"low": t * (1 - shorter), "high": t * (1 + longer), "covariance": None}
    problem = tight(count, seed, share=0.9, **ranges)
    rules = crashing.solve(problem)._rules
    assert rules.level == pytest.approx(best_rules(problem, problem.budget, "ldr").level, abs=1e-5)
    ends = crashing.sample(problem, 500, concentration=0) - problem.mean
    crash = rules.crash[:, 0] + ends @ rules.crash[:, 1:].T
    assert crash.min() >= -1e-5 and (crash <= problem.crash_limit + 1e-5).all()


ROUTES = {
    "steps": {"crash_steps": [("2", 0.5, 2), ("6", 1, 3)], "penalty_steps": [(1, 12)]},
    "overhead": {"overhead": 0.5},
    "budget": {"deviation_budget": 3.5, "covariance": None},
    "ball": {"radius": 1.8, "covariance": None},
    "both": {"deviation_budget": 3.5, "radius": 1.8, "covariance": None},
    "vague": {"covariance": None},
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("count", [7, 18])
def test_ready_matrices_take_every_route(tight, route, count):
    t = crashing.random_problem(count, seed=1).mean
    vague = {"mean_low": 0.8 * t, "mean_high": 1.1 * t} if route == "vague" else {}
    problem = tight(count, 1, share=0.6, high=2.2 * t, **ROUTES[route], **vague)
    expected = best_rules(problem, problem.budget, "ldr").level
    assert crashing.solve(problem)._rules.level == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("method", RULES)
def test_level_0_names_the_budget_that_a_guarantee_needs(figure1, method):
    policy = crashing.solve(figure1.replace(budget=3), method=method)
    needed = policy.budget_needed
    assert "promises nothing" in policy.message and f"above {needed:.6g}" in policy.message
    below, above = (
        crashing.solve(figure1.replace(budget=share * needed), method=method)
        for share in (0.999, 1.001)
    )
    assert below.level == 0 < above.level and above.budget_needed is None


@pytest.mark.parametrize("seed", range(15))
def test_levels_are_ordered_and_kept(tight, seed):
    problem = tight(7, seed, share=0.6 + 0.03 * seed)
    problem = problem.replace(high=problem.high * (1 + 0.1 * (seed % 2)))
    policies = [crashing.solve(problem, method=method) for method in RULES]
    assert np.diff([policy.level for policy in policies]).min() >= -1e-6
    usual, ends = crashing.sample(problem, 2000), crashing.sample(problem, 2000, concentration=0)
    for policy, start in itertools.product(policies, ("earliest", "planned")):
        for draws in [usual] if policy.method == "pwldr" else [usual, ends]:
            assert crashing.evaluate(policy, draws, start=start).success >= policy.level

    box, (tail, head) = corners(problem.low, problem.high), problem.project.arcs[:2]
    for policy in policies:
        crash, starts = policy.crash(box), policy.planned_starts(box)
        assert (starts >= -1e-6).all()
        assert (starts[:, head] >= (starts + (box - crash).clip(0))[:, tail] - 1e-5).all()
    linear = policies[1]  # within its limits without any clipping
    unclipped = linear.base + (box - problem.mean) @ linear.slopes.T
    assert unclipped == pytest.approx(linear.crash(box), abs=1e-5)


@pytest.mark.parametrize("method", ["ldr", "pwldr"])
@pytest.mark.parametrize("seed", [1, 2])
def test_no_decision_uses_a_duration_that_is_not_yet_known(tight, method, seed):
    problem = tight(9, seed, share=0.7)
    std = np.sqrt(problem.covariance.diagonal())
    problem = problem.replace(covariance=(problem.covariance + np.outer(std, std)) / 2)
    policy = crashing.solve(problem, method=method)
    assert policy.slopes.any()
    draws, others = np.split(crashing.sample(problem, 40), 2)
    for row, known in enumerate(problem.project.ancestors):
        mixed = np.where(known, draws, others)
        for decision in (policy.crash, policy.planned_starts):
            assert decision(mixed)[:, row] == pytest.approx(decision(draws)[:, row], abs=1e-12)


def chain(**changes):
    """Two activities in a row, with lopsided ranges."""
    known = {"low": [1, 2], "high": [8, 7], "deadline": 6, "penalty": 3, "budget": 15}
    project = pmlib.Project("AB", [4, 4], [("A", "B")])
    return crashing.Problem(project, [1.5, 3], [1, 2], **known | changes)


def level_on_points(problem, points, means):
    """Model (8) for `chain` with nothing eliminated, imposed point by point."""
    alpha, y1, x1, y2 = cp.Variable(), cp.Variable(), cp.Variable(2), cp.Variable(2)
    x2, s1, s2, t, r = (cp.Variable(3) for _ in range(5))
    z = np.c_[np.ones(len(points)), points]
    y, x = [y1, z[:, :2] @ y2], [0, z[:, :2] @ x1, z @ x2]
    rows = [alpha >= 0, z @ r >= 0, z @ r >= 1 - alpha * problem.budget + z @ (s1 + s2 + t)]
    for n, s in enumerate((s1, s2)):
        rate = problem.crash_unit_cost[n]
        rows += [x[n + 1] - x[n] >= alpha * points[:, n] - y[n], x[n + 1] >= x[n]]
        rows += [y[n] >= 0, y[n] <= alpha * problem.crash_limit[n], z @ s >= rate * y[n]]
        for id_, beyond, dearer in problem.crash_steps:
            if id_ == "AB"[n]:
                rows.append(z @ s >= rate * y[n] + (dearer - rate) * (y[n] - alpha * beyond))
    late, penalty = x[2] - alpha * problem.deadline, z @ t - problem.overhead * x[2]
    rows += [penalty >= 0, penalty >= 3 * late]
    for beyond, rate in problem.penalty_steps:
        rows.append(penalty >= 3 * late + (rate - 3) * (late - alpha * beyond))
    worst = cp.max(np.c_[np.ones(len(means)), means] @ r)
    return 1 - cp.Problem(cp.Minimize(worst), rows).solve(solver=cp.CLARABEL)


GENERAL = {
    "lopsided": {},
    "crash steps": {"crash_steps": [("A", 1, 2.5), ("B", 1, 2.8)]},
    "penalty steps": {"penalty_steps": [(3, 4)]},
    "overhead": {"overhead": 0.5, "budget": 19},
    "vague mean": {"mean_low": [3.5, 3], "mean_high": [4.5, 4.25]},
    "budget": {"deviation_budget": 1.5, "budget": 13},
    "ellipsoid": {"radius": 1.1, "budget": 13},
}
GENERAL["all"] = {k: v for case in GENERAL.values() for k, v in case.items()} | {"budget": 19}


def support_points(problem, count):
    """Points of the support, found from its definition: a grid and the rim along many rays."""
    angles = np.linspace(0, 2 * np.pi, 16 * count, endpoint=False)
    rays = np.r_[np.c_[np.cos(angles), np.sin(angles)], corners([-1, -1], [1, 1])]
    rays = np.r_[rays, corners([-1, -0.5], [1, 0.5]), corners([-0.5, -1], [0.5, 1])]
    offsets = rays * np.where(rays > 0, problem.high - 4, 4 - problem.low)
    reach = [np.abs(rays).max(axis=1)]
    if problem.deviation_budget:
        reach.append(np.abs(rays).sum(axis=1) / problem.deviation_budget)
    if problem.radius:
        reach.append(np.linalg.norm(offsets / [3.5, 2.5], axis=1) / problem.radius)
    return 4 + offsets / np.max(reach, axis=0)[:, None]


@pytest.mark.parametrize("case", GENERAL)
def test_general_linear_rule_matches_brute_force(case):
    problem = chain(**GENERAL[case])
    means = [[4, 4]] if problem.mean_low is None else corners(problem.mean_low, problem.mean_high)
    expected = level_on_points(problem, support_points(problem, 60), np.array(means))
    assert 0.01 < expected < 0.99
    level = crashing.solve(problem).level
    assert level == pytest.approx(expected, abs=2e-3 if problem.radius else 1e-6)
    assert problem.support.contains(crashing.sample(problem, 200)).all()


@pytest.mark.parametrize("covariance", [None, [[2, 0.8], [0.8, 1]]])
@pytest.mark.parametrize("case", GENERAL)
def test_general_piecewise_rule_survives_the_worst_distribution(case, covariance):
    """The moment problem on a grid finds the distribution that hurts this very policy most."""
    problem = chain(**GENERAL[case], covariance=covariance)
    policy = crashing.solve(problem, method="pwldr")
    assert policy.level >= crashing.solve(problem).level + (0.05 if covariance else -1e-6)
    rim = support_points(problem, 4)
    points = np.vstack([4 + share * (rim - 4) for share in np.linspace(0, 1, 12)])
    cost = crashing.evaluate(policy, points, start="planned").costs
    satisfaction = np.minimum(1, policy._rules.alpha * (problem.budget - cost))
    means = [[4, 4]] if problem.mean_low is None else corners(problem.mean_low, problem.mean_high)
    for mean in means:
        a, b = (points - mean).T
        moments, values = [1 + 0 * a, a, b, a * a, b * b, a * b], [1, 0, 0, 2, 1, 0.8]
        known = 6 if covariance else 3
        worst = linprog(satisfaction, A_eq=moments[:known], b_eq=values[:known]).fun
        assert policy.level <= worst + 1e-6


def test_a_cut_support_lets_a_rule_be_safe_where_no_fixed_plan_is():
    problem = chain(deviation_budget=1, budget=13)
    assert levels(problem) == [0, 1, 1]
    for cheapest in (False, True):
        policy = crashing.solve(problem, cheapest=cheapest)
        assert crashing.evaluate(policy, support_points(problem, 4)).success == 1
    budget = crashing.least_budget(problem, level=1)
    assert crashing.solve(problem.replace(budget=budget)).level == 1
    assert crashing.solve(problem.replace(budget=0.99 * budget)).level < 1


@pytest.mark.parametrize("method", RULES)
@pytest.mark.parametrize("level", [0.2, 0.8, 1])
def test_least_budget_is_just_enough(figure1, method, level):
    budget = crashing.least_budget(figure1, level=level, method=method)
    assert crashing.solve(figure1.replace(budget=budget), method=method).level >= level
    assert crashing.solve(figure1.replace(budget=0.999 * budget), method=method).level < level


@pytest.mark.parametrize("seed", range(4))
def test_cheapest_safe_policy_is_safe_and_cheaper(tight, seed):
    steps = [("2", 0.5, 2), ("6", 1, 3)] * (seed % 2)
    problem = tight(7, seed, share=1.05, crash_steps=steps)
    fixed, thrifty = crashing.solve(problem), crashing.solve(problem, cheapest=True)
    assert (thrifty.level, thrifty.status) == (1, "safe")
    assert crashing.evaluate(thrifty, corners(problem.low, problem.high)).success == 1
    draws = crashing.sample(problem, 2000)
    assert crashing.evaluate(thrifty, draws).mean_cost < crashing.evaluate(fixed, draws).mean_cost


def test_a_policy_reads_as_sentences_and_decides_on_what_is_seen(figure1):
    policy = crashing.solve(figure1, method="pwldr")
    assert policy.table.loc["2", "rule"].startswith("crash 2 by 0.9 + 0.281")
    assert "at least 74.1%" in policy.message
    waiting = policy.decide({})
    assert waiting["crash"].isna().tolist() == [False, True, False, False]
    assert waiting.loc["2", "waits_for"] == "1"
    assert policy.decide({1: 6}).loc["2", "crash"] == pytest.approx(policy.crash([6, 0, 0, 0])[1])
    with pytest.raises(pmlib.InputError, match="no activity 'X'"):
        policy.decide({"X": 1})


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_the_currency_does_not_matter(figure1, unit):
    for problem in (figure1, figure1.replace(overhead=0.1)):
        money = {k: getattr(problem, k) * unit for k in ("budget", "penalty", "overhead")}
        scaled = problem.replace(crash_unit_cost=unit * problem.crash_unit_cost, **money)
        assert levels(scaled) == pytest.approx(levels(problem), abs=1e-5)


def test_certain_activities_and_milestones():
    project = pmlib.Project("AMB", [4, 0, 3], [("A", "M"), ("M", "B")])
    certain = crashing.Problem(project, [1, 0, 0], 1, deadline=5, penalty=3, budget=3)
    for problem in (certain, certain.replace(overhead=0.01), certain.replace(covariance=[0, 0, 0])):
        assert levels(problem) == [0, 0, 0]
        assert crashing.solve(problem, method="pwldr").base == pytest.approx([1, 0, 0], abs=1e-5)
    mixed = certain.replace(low=[2, 0, 3], high=[6, 0, 3], budget=7)
    assert crashing.solve(mixed).level == pytest.approx(0.25, abs=1e-6)
