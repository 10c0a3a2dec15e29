"""Every method against brute force, and what `solve` refuses."""

import pickle
import re

import cvxpy as cp
import numpy as np
import pytest

import pmlib
from pmlib import InfeasibleError, InputError, Link, Project, SolverError, robust, tradeoff
from pmlib.tradeoff.question import pose
from pmlib.tradeoff.reduce import useful_modes
from pmlib.tradeoff.solve import checked
from pmlib.tradeoff.variables import Found, common_step

KINDS = ("FS", "SS", "FF", "SF")


def assert_matches(problem, values, seed, methods, **protection):
    rng = np.random.default_rng([seed, 1])
    weights = [(1, 6, 4), (1, 0, 0), (0.2, 3, 0), (1, 1, 9), (0, 1, 1)][seed % 5]
    deadline = None
    if seed % 3:
        # Half of the deadlines are exactly some plan's makespan.
        rule = rng.choice(["lower", "linear"])
        deadline = np.quantile(values[:, 1], rng.uniform(0, 0.5), method=rule)
        values = values[values[:, 1] <= deadline + 1e-9]
    for method in methods:
        plan = tradeoff.solve(
            problem, weights=weights, deadline=deadline, method=method, **protection
        )
        assert plan.objective == pytest.approx((values @ weights).min(), rel=1e-6), method
        assert np.isclose(values, (plan.cost, plan.makespan, plan.impact)).all(axis=1).any()
        assert plan.status == "optimal" and plan.gap <= 2e-6


@pytest.mark.parametrize("seed", range(24))
def test_every_method_equals_brute_force(seed, small_problem, every_plan):
    problem = small_problem(seed)
    budgets = {
        "gamma_cost": [0, 0.4, 1, 2.5, 4.2, 5, 9][seed % 7],
        "gamma_time": seed // 2 % 4 / 2.5,
    }
    assert_matches(problem, every_plan(problem, **budgets), seed, tradeoff.METHODS, **budgets)


@pytest.mark.parametrize("seed", range(24))
def test_all_link_types_with_lags_equal_brute_force(seed, small_problem, every_plan):
    problem = small_problem(seed, KINDS if seed % 8 else KINDS[:2], True, max_lags=seed >= 12)
    budgets = {"gamma_cost": 1.5, "gamma_time": 0.6}
    values = every_plan(problem, **budgets)
    if len(values):
        assert_matches(problem, values, seed, ("milp", "milp-per-mode"), **budgets)
        assert tradeoff.shortest_makespan(problem, **budgets) == pytest.approx(values[:, 1].min())
    else:
        with pytest.raises(InfeasibleError, match="maximum lags"):
            tradeoff.solve(problem, **budgets)


@pytest.mark.parametrize("seed", range(12))
def test_ellipsoid_and_overrun_budget_equal_brute_force(seed, small_problem, every_plan):
    problem = small_problem(seed, KINDS[:2], lags=seed > 5)
    protection = {"radius": [0.5, 2, 0][seed // 2 % 3], "overruns": seed % 4}
    values = every_plan(problem, **protection)
    assert_matches(problem, values, seed, ["milp"], **protection)
    assert tradeoff.shortest_makespan(problem, **protection) == pytest.approx(values[:, 1].min())


def test_ellipsoid_equals_the_conic_counterpart_in_scip():
    problem = tradeoff.random_problem(7, seed=3)
    x = cp.Variable(len(problem.modes), boolean=True)
    cost = robust.Ellipsoid(problem.costs, 0.2 * problem.costs, 3).worst_case(x)
    one_each = (np.arange(7)[:, None] == problem.activity) @ x == 1
    model = cp.Problem(cp.Minimize(cost.value + 20 * problem.mode_impacts @ x), [one_each])
    plan = tradeoff.solve(problem, weights=(1, 0, 20), radius=3)
    assert plan.objective == pytest.approx(model.solve(solver=cp.SCIP), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_reductions_keep_the_optimum_of_larger_problems(seed):
    problem = tradeoff.random_problem(14, seed=seed)
    options = {"weights": (1, 1, 1), "scale_weights": True, "gamma_cost": 3.5, "gamma_time": 0.5}
    plans = [tradeoff.solve(problem, method=m, **options) for m in tradeoff.METHODS[:3]]
    assert [plan.objective for plan in plans] == pytest.approx([plans[0].objective] * 3, rel=2e-6)
    assert len(problem) < useful_modes(pose(problem, **options)).sum() < len(problem.modes)


@pytest.mark.parametrize(("money", "time"), [(1e9, 1), (1e-6, 1), (1, 86400), (1, 1e-4)])
def test_units_do_not_change_the_plan(money, time, seawall_start):
    problem = seawall_start(12)
    options = {"weights": (1, 1, 1), "scale_weights": True, "gamma_cost": 3, "gamma_time": 1 / 3}
    scaled = problem.replace(costs=money * problem.costs, durations=time * problem.durations)
    plan = tradeoff.solve(scaled, deadline=time * 270, **options)
    assert plan.modes.equals(tradeoff.solve(problem, deadline=270, **options).modes)


def test_a_deadline_just_short_of_a_plan_excludes_it(small_problem, every_plan):
    problem = small_problem(4)
    problem = problem.replace(durations=problem.durations + np.sqrt(np.arange(len(problem.modes))))
    values = every_plan(problem)
    deadline = tradeoff.solve(problem).makespan * (1 - 1e-8)
    best = values[values[:, 1] <= deadline, 0].min()
    assert tradeoff.solve(problem, deadline=deadline).cost == pytest.approx(best)


def test_a_longer_activity_can_shorten_the_project():
    project = Project("ABC", 0, [Link("A", "B", "FF"), Link("B", "C", "SS")])
    problem = tradeoff.Problem(project, [0, 1, 1, 2], [10, 5, 6, 10], [0, 0, 1, 0])
    assert tradeoff.evaluate(problem, 1).makespan == 15
    assert tradeoff.evaluate(problem, 1, gamma_time=1).makespan == 19  # stretching all gives 18
    assert tradeoff.solve(problem, deadline=14).modes["B"] == "2"


@pytest.mark.parametrize("method", tradeoff.METHODS)
def test_an_impossible_deadline_names_the_shortest(method, seawall):
    with pytest.raises(InfeasibleError, match="shortest") as caught:
        tradeoff.solve(seawall, deadline=550, gamma_time=1 / 3, method=method)
    shortest = float(re.findall(r"[\d.]*\d", str(caught.value))[-1])
    assert shortest == pytest.approx(525 * (1 + 0.2 / 3))
    if method == "milp":
        plan = tradeoff.solve(seawall, deadline=shortest, gamma_time=1 / 3)
        assert plan.nominal_makespan == 525


@pytest.mark.parametrize("method", ["benders", "benders-one-cut"])
def test_benders_bounds_close_in_on_the_optimum(method, seawall_start):
    problem, options = seawall_start(14), {"weights": (1, 75, 860), "gamma_cost": 3}
    best = tradeoff.solve(problem, **options).objective
    history = tradeoff.solve(problem, method=method, **options).history
    assert history["lower"].is_monotonic_increasing and history["upper"].is_monotonic_decreasing
    assert history["lower"].iloc[0] < best - 1
    assert history[["lower", "upper"]].iloc[-1].tolist() == pytest.approx([best, best])
    early = tradeoff.solve(problem, method=method, max_rounds=1, **options)
    assert early.status == "round limit" and early.bound < best <= early.objective and early.gap > 0


def test_no_time_gives_an_error_or_a_feasible_plan_with_its_gap():
    problem = tradeoff.random_problem(200)
    deadline = 1.2 * tradeoff.shortest_makespan(problem)
    with pytest.raises(SolverError, match="time_limit"):
        tradeoff.solve(problem, deadline=deadline, time_limit=0)
    plan = tradeoff.solve(problem, deadline=deadline, time_limit=0, method="benders")
    assert plan.status == "time limit" and plan.makespan <= deadline and plan.gap > 0.01


def test_the_final_check_refuses_a_wrong_answer(seawall):
    cheapest = seawall.first_modes
    with pytest.raises(SolverError, match="breaks a cap"):
        checked(pose(seawall, deadline=600), Found(cheapest, 92451, "optimal"), 0)
    for bound in (90000, 95000):
        with pytest.raises(SolverError, match="contradicts"):
            checked(pose(seawall), Found(cheapest, bound, "optimal"), 0)


def test_one_rate_equals_the_same_rate_for_each_mode(seawall):
    options = {"gamma_cost": 2.5, "gamma_time": 1}
    one = tradeoff.solve(seawall, deviation=0.4, **options)
    each = tradeoff.solve(seawall, deviation=np.full(102, 0.4), **options)
    stored = tradeoff.solve(seawall.replace(cost_deviation=0.4, time_deviation=0.4), **options)
    assert one.cost == each.cost == stored.cost == pytest.approx(92451 + 0.4 * (32460 + 13829 / 2))
    assert one.makespan == each.makespan == stored.makespan == pytest.approx(1.4 * 728)


def test_scaled_weights_divide_by_the_ranges(small_problem, every_plan):
    problem = small_problem(0)
    plan = tradeoff.solve(problem, weights=(1, 2, 3), scale_weights=True)
    assert plan.weights == pytest.approx((1, 2, 3) / np.ptp(every_plan(problem), axis=0))


def test_common_step():
    assert common_step(1.04 * np.array([0, 14, 35, 98])) == pytest.approx(7 * 1.04)
    assert common_step(np.array([1, np.pi])) == common_step(np.zeros(2)) == 0


def test_results_pickle_save_and_show(seawall_start, tmp_path):
    problem = seawall_start(4)
    plan = tradeoff.solve(problem, weights=(1, 75, 860), method="benders", deadline=60)
    for result in (plan, tradeoff.pareto_front(problem), tradeoff.simulate(plan, runs=10)):
        assert pickle.loads(pickle.dumps(result)).summary() == result.summary()
        result.save(tmp_path / f"{type(result).__name__}.xlsx")
        assert "<table" in result._repr_html_()
    assert len(list(tmp_path.iterdir())) == 3
    assert tradeoff.evaluate(problem, plan.modes, weights=plan.weights).objective == plan.objective
    schedule = pmlib.critical_path(problem.project, durations=plan.table["duration"])
    assert schedule.table["early_start"].tolist() == plan.table["start"].tolist()


def test_every_result_has_the_shared_figures(seawall_start):
    problem = seawall_start(4)
    plan, front = tradeoff.solve(problem), tradeoff.pareto_front(problem)
    risk = tradeoff.simulate(plan)
    assert [plan.status, front.status, risk.status] == ["optimal", "exact", "simulated"]
    for result in (plan, front):
        assert (result.objective, result.bound, result.gap) == (569, 569, 0)
    assert risk.objective == pytest.approx(1.1 * 569, rel=2e-3)
    assert np.isnan(
        [risk.bound, risk.gap, tradeoff.pareto_front(problem, method="grid", grid=2).bound]
    ).all()
    for result in (plan, front, risk):
        assert result.seconds > 0 and len(result.table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": (1, 2)}, "three numbers"),
        ({"weights": (1, -2, 0)}, "weight of time"),
        ({"weights": (0, 0, 0)}, "All three"),
        ({"gamma_cost": float("nan")}, "gamma_cost"),
        ({"gama_cost": 1}, "Did you mean 'gamma_cost'"),
        ({"deviation": [0.1, 0.2]}, "each of 102 modes"),
        ({"deviation": -0.1}, "deviation"),
        ({"deadline": "soon"}, "deadline"),
        ({"overruns": 1.5}, "whole"),
        ({"overruns": 1, "gamma_time": 1}, "two models"),
        ({"radius": 1, "gamma_cost": 1}, "two models"),
        ({"radius": 1, "method": "benders"}, "cannot honour radius"),
        ({"overruns": 1, "method": "milp-per-mode"}, "cannot honour overruns"),
        ({"method": "bender"}, "Did you mean 'benders'"),
        ({"max_rounds": 3}, "Benders"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_arguments_are_named(options, message, seawall):
    with pytest.raises(InputError, match=message):
        tradeoff.solve(seawall, **options)


def test_links_that_a_model_cannot_honour_are_named():
    problem = tradeoff.Problem(Project("AB", 0, [Link("A", "B", "FF")]), [0, 1], [1, 2], [3, 4])
    for options in ({"method": "benders"}, {"overruns": 1}):
        with pytest.raises(InputError, match="'A' → 'B' is FF"):
            tradeoff.solve(problem, **options)


@pytest.mark.parametrize(
    ("modes", "message"),
    [(4, "no mode '4'"), ([1, 2], "each of 34"), ({"1": 1}, "activity '2'"), ({"x": 1}, "unknown")],
)
def test_bad_modes_are_named(modes, message, seawall):
    with pytest.raises(InputError, match=message):
        tradeoff.evaluate(seawall, modes)


def test_random_problems_follow_their_seed():
    assert tradeoff.random_problem(9, seed=1) == tradeoff.random_problem(9, seed=1)
    assert tradeoff.random_problem(9, seed=1) != tradeoff.random_problem(9, seed=2)
    assert len(tradeoff.random_problem(9, modes=(2, 2)).modes) == 18
