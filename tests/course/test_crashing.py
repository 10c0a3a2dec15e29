"""The crashing notebooks' claims in prose, their figures, and the checks of their exercises."""

import itertools

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba

import pmlib
from pmcourse.crashing import checks, experiments, figures, study
from pmlib import crashing, viz
from pmlib.reproduce import Report

STD = np.array([0.5, 0.5, 0.5, 0, 0, 0, 0])


@pytest.fixture(scope="module")
def site():
    return crashing.Problem.read(pmlib.example("deliveries.csv"), deadline=14, penalty=5, budget=5)


@pytest.fixture(scope="module")
def example():
    return crashing.Problem.read(pmlib.example("crashing.csv"), deadline=9, penalty=8, budget=14)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_textbook_steps_are_as_worked_by_hand(example):
    curve = crashing.time_cost_curve(example.replace(overhead=0.85))
    assert curve.plan(8).crash == pytest.approx([0, 1, 0, 0])
    assert curve.best.crash == pytest.approx([0, 1.8, 0.8, 0])
    assert curve.plan(6).crash == pytest.approx([0, 1.8, 0.8, 1.2])
    both = (2.5 - 2.02) / (0.6 + 0.5)
    soonest = crashing.least_time(example, budget=2.5)
    assert soonest.crash == pytest.approx([both, 1.8, 0.8 + both, 1.2])


def test_fixed_amounts_with_free_starts_promise_nearly_as_much_on_figure_1_only(site, example):
    assert experiments.fixed_levels(example, [14]) == pytest.approx(0.261, abs=5e-4)
    assert experiments.fixed_levels(site, [5, 11.9, 12.1]) == pytest.approx([0, 0, 1], abs=1e-6)


def test_one_late_supplier_at_a_time_puts_every_fixed_plan_over_budget(site):
    draws = site.low + 4 * np.eye(4, 7) * [1, 1, 1, 0, 0, 0, 0]
    assert draws.mean(axis=0) == pytest.approx(site.mean)
    plans = [np.array([0, 0, 0, *days, 0]) for days in itertools.product(range(5), repeat=3)]
    assert min(experiments.fixed_costs(site, plan, draws).mean() for plan in plans) > site.budget


def test_the_fixed_level_is_left_out_where_its_model_does_not_apply(example):
    others = [example.replace(deviation_budget=2), example.replace(crash_steps=[("3", 2, 1.0)])]
    for problem in [*others, crashing.random_problem(10)]:
        assert np.isnan(experiments.fixed_levels(problem, [14])).all()


def test_the_headline_figure_draws_the_level_that_the_port_strike_gives(site):
    sweep = experiments.budget_sweep(site)
    ax = figures.budget_sweep({"Site": sweep}).axes[0]
    budget, level = lines(ax)["Rule that adapts: guaranteed level"].T
    assert level == pytest.approx(np.where(budget < 12, 100 - 300 / budget, 100).clip(0), abs=1e-3)
    fixed = lines(ax)["Best fixed amounts: guaranteed level"][:, 1]
    assert fixed == pytest.approx(100 * (budget > 12), abs=1e-3)
    simulated = lines(ax)["Rule that adapts: simulated"][:, 1]
    assert np.array_equal(np.isnan(simulated), level == 0)
    assert (simulated >= level)[level > 0].all()
    assert ax.get_title("left") + ax.get_title() == "Site: adapting adds up to 75 points"


def test_no_plan_on_a_grid_is_much_better_than_the_headline_figures_fixed_one(site):
    draws, days = crashing.sample(site, 2000, seed=1), np.arange(0, 4.1, 0.1)
    costs = np.array([experiments.fixed_costs(site, d * site.crash_limit / 4, draws) for d in days])
    sweep = experiments.budget_sweep(site).query("policy == 'fixed'")
    best = [(costs <= budget).mean(axis=1).max() for budget in sweep["budget"]]
    assert (sweep["simulated"] > np.array(best) - 0.04).all()


def test_the_drawn_tail_is_the_dearest_runs_and_its_curve_crosses_the_budget_at_the_level():
    left, right = figures.level_as_cvar(np.linspace(0, 10, 1001), 8, 0.6).axes
    blue = to_rgba(viz.METHOD_COLORS["ldr"])
    (tail,) = (shape for shape in left.collections if tuple(shape.get_facecolor()[0]) == blue)
    heights = tail.get_paths()[0].vertices
    assert heights[heights[:, 1] > 0.2, 0].min() == pytest.approx(6)
    assert np.interp(60, *lines(right)["CVaR: the mean of the tail"].T) == pytest.approx(
        8, abs=0.01
    )
    assert lines(right)["success, 80%"][0] == pytest.approx([80, 8], abs=0.1)


def test_the_first_panel_answers_its_three_questions(site):
    levels = [crashing.solve(site.replace(budget=budget)).level for budget in (3, 3.5, 12)]
    assert levels == pytest.approx([0, 1 / 7, 1], abs=1e-5)
    draws, rich = crashing.sample(site, 300, seed=1), site.replace(budget=12)
    costs = [crashing.evaluate(crashing.solve(rich, cheapest=c), draws) for c in (False, True)]
    assert [each.mean_cost for each in costs] == pytest.approx([12, 3], abs=0.2)
    certain = experiments.with_spread(site, 0)
    assert crashing.solve(certain, method="pert").level == 1


def test_one_crew_costs_the_guarantee_that_the_solution_says(site):
    # Each installer keeps to 3 days, and one supplier at a time is late.
    draws = site.low + 4 * np.eye(4, 7) * [1, 1, 1, 0, 0, 0, 0]
    rule = crashing.solve(site.replace(crash_limit=0.75 * site.crash_limit, budget=8))
    assert crashing.evaluate(rule, draws).costs == pytest.approx([8, 8, 8, 0], abs=1e-4)


def test_a_rare_port_strike_brings_the_level_of_one_crew_down_to_a_quarter(site):
    rule = crashing.solve(site.replace(crash_limit=0.75 * site.crash_limit, budget=8))
    late = np.repeat(
        [*np.eye(4, 7) * (site.high > site.low), site.high > site.low], [249] * 3 + [252, 1], axis=0
    )
    draws = site.low + 4 * late
    assert draws.mean(axis=0) == pytest.approx(site.mean)
    dearest_first = np.sort(crashing.evaluate(rule, draws).costs)[::-1]
    assert dearest_first[0] == pytest.approx(14, abs=1e-4)
    tail_means = dearest_first.cumsum() / np.arange(1, 1001)
    assert np.mean(tail_means <= 8) == pytest.approx(0.25, abs=0.005)


def test_minus_one_leaves_a_target_to_the_file(site, tmp_path):
    site.save(tmp_path / "site.xlsx")
    own = experiments.read_own(tmp_path / "site.xlsx", deadline=-1.0, penalty=0, budget=None)
    assert (own.deadline, own.penalty, own.budget) == (14, 0, 5)
    with pytest.raises(pmlib.InputError, match="budget"):
        experiments.read_own(tmp_path / "site.xlsx", budget=-2)


def test_a_schedule_that_no_policy_could_help_is_refused_with_the_cause(site):
    assert "takes 15.0 days, with a deadline of 14" in experiments.check_adaptable(site)
    assert "no deadline" in experiments.check_adaptable(
        site.replace(deadline=None, penalty=0, overhead=1)
    )
    causes = {
        "no crash limits and costs, so": site.replace(crash_limit=0),
        "has no low and high": experiments.with_spread(site, 0),
        "Time costs nothing": site.replace(penalty=0),
    }
    for cause, problem in causes.items():
        with pytest.raises(pmlib.InputError, match=cause):
            experiments.check_adaptable(problem)


def test_the_combined_bound_is_exact_for_one_activity():
    bounds = experiments.delay_bounds()
    by_range, by_variance, both, worst = bounds.to_numpy().T
    assert both == pytest.approx(worst, abs=1e-3)
    assert bounds.loc[5].to_numpy()[:2] == pytest.approx([1.5, 3**0.5 / 2], abs=1e-6)
    assert (by_range < by_variance)[[0, -1]].all()
    assert lines(figures.moment_bound(bounds).axes[0])["both, π"][:, 1] == pytest.approx(both)


def test_the_piecewise_rule_is_drawn_with_its_bend(site):
    calm = site.replace(deadline=15, budget=3, covariance=STD**2)
    rules = {method: crashing.solve(calm, method=method) for method in ("ldr", "pwldr")}
    drawn = lines(figures.crash_against_arrival(calm, rules).axes[0])
    day, needed = drawn["just enough to be on time"].T
    assert needed == pytest.approx((day - 5).clip(0))
    assert drawn["linear rule"][:, 1] == pytest.approx(0.75 * (day - 4), abs=1e-4)
    bent = drawn["piecewise-linear rule"][:, 1]
    assert not bent[day < 4.5].any() and np.abs(bent - needed).max() < 0.3


def test_correlation_lowers_only_the_piecewise_level(site):
    known = site.replace(covariance=STD**2)
    table = experiments.levels_and_success(
        {r: experiments.correlated(known, r) for r in (0, 0.5, 1)}
    )
    drawn = lines(figures.correlation(table).axes[0])
    assert drawn["linear rule: guaranteed"][:, 1] == pytest.approx(40, abs=1e-3)
    piecewise = drawn["piecewise rule: guaranteed"][:, 1]
    assert (np.diff(piecewise) < 0).all() and piecewise.min() > 40
    assert drawn["piecewise rule: simulated"] == pytest.approx(drawn["linear rule: simulated"])
    rule = crashing.solve(experiments.correlated(known, 0.5), method="pwldr")
    draws = crashing.sample(known, 20)
    assert rule.crash(draws)[:, 3:6] == pytest.approx((draws - site.low)[:, :3], abs=0.01)


def test_reports_rescue_a_plan_only_when_the_news_comes_first(site):
    projects = {"first": site, "last": experiments.tests_last(site)}
    runs, foresight = experiments.static_and_rolling(projects, 0.3, 100)
    success = runs.pivot_table("success", ["project", "method"], "mode", sort=False)
    static, rolling = (success[mode] for mode in success)
    assert foresight["first"] == foresight["last"]
    assert (rolling["first"] > foresight["first"] - 3).all()
    assert (static["first"][["pert", "mcsim"]] < 50).all()
    assert static["first", "ldr"] == rolling["first", "ldr"]
    assert ((rolling - static)["last"].abs() < 3).all()
    assert crashing.solve(projects["last"]).level == 0
    drawn = figures.static_and_rolling(runs, foresight).axes[0].lines[0].get_ydata()
    assert list(drawn) == [static["first", "pert"], rolling["first", "pert"]]


def test_the_plan_on_averages_does_better_when_delays_come_together(site):
    cases = [experiments.correlated(site.replace(covariance=STD**2), rho) for rho in (0, 1)]
    plan = crashing.solve(site, method="pert")
    apart, together = (crashing.evaluate(plan, crashing.sample(c, 2000)).success for c in cases)
    assert together > apart + 0.2


def test_the_rule_is_steady_only_with_generous_crash_limits():
    swings = {}
    for share in (0.5, 1.2):
        trial = experiments.wrong_guess(8, crash_share=share)
        success = trial.pivot_table("success", "method", "data")
        swings[share] = success["R0"] - success["R4"]
    assert swings[1.2]["ldr"] < 10 < 50 < swings[1.2]["mcsim"]
    assert swings[0.5]["ldr"] > 0.8 * swings[0.5]["mcsim"]


def test_a_loss_is_pooled_over_failures_and_its_error_is_that_of_a_ratio():
    rows = pd.DataFrame({"success": [90, 70, 100], "failures": [1, 3, 0], "losses": [50, 30, 0]})
    cell = study.estimates(rows.assign(policy="LDR", data="R0")).iloc[0]
    assert cell["loss"] == 20
    assert cell["loss_se"] == pytest.approx(np.std([30, -30, 0], ddof=1) * 3**0.5 / 4)
    assert study.estimates(rows.iloc[1:].assign(policy="LDR", data="R0"))["loss"].isna().all()


def test_a_reading_swaps_only_the_rows_that_it_marks():
    rows = pd.DataFrame({"network": [0, 1, 0, 1], "policy": [*"AABB"], "success": [1, 2, 3, 4]})
    swapped = study.substitute(rows, "A", "B", rows["network"] == 1)
    assert swapped.pivot(index="policy", columns="network").to_numpy().tolist() == [[1, 4], [3, 4]]


@pytest.mark.parametrize(("least", "verdict"), [(2, "on stand-in data"), (4, "not reproduced")])
def test_a_conclusion_fails_only_under_every_reading(least, verdict):
    report, values = Report("crashing"), pd.Series({"one": 1.0, "other": 3.0})
    study.judge(report, "S", "W", printed="", values=values, holds=values > least, unit="times")
    row = report.scorecard().iloc[0]
    assert (row["ours"], row["verdict"]) == ("1.0 to 3.0 times", verdict)
    assert "one: 1.00; other: 3.00" in row["note"]


def test_a_study_chart_draws_ours_solid_and_print_dotted():
    theirs = study.printed_table(3)
    table = (theirs / 2).join(theirs.add_suffix("_printed"))
    ours, printed = study.chart(Report("crashing"), 3, table).axes[0].lines[-2:]
    assert list(printed.get_ydata()) == [35.27, 31.81, 28.76, 26.75]
    assert ours.get_ydata() == pytest.approx(printed.get_ydata() / 2)
    assert (ours.get_linestyle(), printed.get_linestyle()) == ("-", ":")


def building(floors):
    ids = [str(number) for number in range(floors)]
    project = pmlib.Project(ids, [5] * floors, list(itertools.pairwise(ids)))
    known = {"low": 4, "high": 8, "covariance": [3 / 7] * floors}
    return crashing.Problem(project, 1, 1, **known, deadline=5 * floors, penalty=5, budget=6)


def test_the_linear_guarantee_grows_with_the_building_and_the_others_with_its_root():
    prices = experiments.price_of_a_guarantee({n: building(n) for n in (3, 12)}, level=0.8)
    drawn = figures.price_of_a_guarantee(prices).axes[0].lines
    linear, piecewise, simulated = (line.get_ydata() for line in drawn)
    assert linear == pytest.approx([33, 132], rel=1e-4)
    assert [piecewise[1] / piecewise[0], simulated[1] / simulated[0]] == pytest.approx([2, 2], 0.15)
    assert (piecewise > 3 * simulated).all()


def test_thresholds_halve_the_mean_cost_but_lose_to_the_fixed_plan_in_the_middle():
    policy = crashing.solve(building(12), method="threshold")
    draws = crashing.sample(policy.problem, 4000, seed=2)
    own, fixed = (crashing.evaluate(each, draws).costs for each in (policy, policy.fixed))
    assert own.mean() / fixed.mean() == pytest.approx(0.5, abs=0.05)
    cheaper = np.less(*np.quantile([own, fixed], [0.2, 0.8, 0.99], axis=1).T)
    assert list(cheaper) == [True, False, True]
    behind = (policy.table["threshold"] - 5 * np.arange(12)).to_numpy()
    assert behind[5] > 1 and behind[-1] < 0


@pytest.mark.parametrize("price", [0.01, 6])
def test_adapting_saves_little_when_the_choice_is_plain(price):
    problem = building(12).replace(crash_unit_cost=price)
    assert crashing.solve(problem, method="threshold", training=500).saving < 0.1


def test_the_threshold_picture_pushes_back_only_the_runs_above_it():
    draws, theta = np.array([[7.0, 5], [4, 5]]), np.array([9.0, 6])
    before, after = figures.thresholds(theta, draws, lambda s, t: (s - t).clip(0, 1)).axes
    assert [list(line.get_ydata()) for line in before.lines[:2]] == [[0, 2, 2], [0, -1, -1]]
    assert [list(line.get_ydata()) for line in after.lines[:2]] == [[0, 2, 1], [0, -1, -1]]
    assert lines(after)["threshold"][1].tolist() == [2, 1]


def test_the_share_of_the_gap_to_foresight_is_that_of_the_means(site):
    draws, plan = crashing.sample(site, 50), crashing.solve(site, method="mcsim")
    outcomes = {"mcsim": crashing.evaluate(plan, draws)}
    outcomes["threshold"] = crashing.evaluate(crashing.solve(site), draws)  # as good as foresight
    outcomes["clairvoyant"] = crashing.clairvoyant(site, draws)
    ax = figures.towards_foresight(outcomes).axes[0]
    assert list(ax.lines[0].get_xdata()) == pytest.approx([o.mean_cost for o in outcomes.values()])
    assert "closes 100%" in ax.get_title("left") + ax.get_title()


def worst_ends(slopes, below, above):
    return cp.maximum(cp.multiply(slopes, below), cp.multiply(slopes, above))


ANSWERS = [
    (checks.budgets, (6, 12), "✓"),
    (checks.budgets, (6, 15), "more than enough"),
    (checks.budgets, (6, 9), "too small"),
    (checks.budgets, (3, 12), "first budget"),
    (checks.budgets, ("six", 12), "one number"),
    (checks.budgets, (6, ...), "Not answered"),
    (checks.counterpart, lambda m, a, lo, hi: m + cp.sum(worst_ends(a, lo, hi)), "✓"),
    (checks.counterpart, lambda m, a, lo, hi: cp.sum(worst_ends(a, lo, hi)), "constant"),
    (checks.counterpart, lambda m, a, lo, hi: m + worst_ends(a, lo, hi), "one number"),
    (checks.counterpart, lambda m, a, lo, hi: m + a @ hi, "Falling"),
    (checks.counterpart, lambda m, a, lo, hi: m + cp.abs(a) @ hi, "Falling"),
    (checks.counterpart, lambda m, a, lo, hi: m + cp.maximum(a @ lo, a @ hi), "Mixed"),
    (checks.counterpart, lambda m, a, lo, hi: m + max(a @ lo, a @ hi), "cvxpy variables"),
    (checks.counterpart, lambda m, a, lo, hi: ..., "Not answered"),
    (checks.shared_crew, lambda y, alpha: [sum(y) <= 9 * alpha], "✓"),
    (checks.shared_crew, lambda y, alpha: y[3] + y[4] + y[5] <= 9 * alpha, "✓"),
    (checks.shared_crew, lambda y, alpha: [sum(y) <= 9], "α = 1"),
    (checks.shared_crew, lambda y, alpha: [each <= 9 * alpha for each in y], "sum over"),
    (checks.shared_crew, lambda y, alpha: [each <= 3 * alpha for each in y], "forbids"),
    (checks.shared_crew, lambda y, alpha: [cp.sum(sum(y)) <= 9 * alpha], "each corner"),
    (checks.shared_crew, lambda y, alpha: [sum(y)], "constraints"),
    (checks.shared_crew, lambda y, alpha: [...], "Not answered"),
    (checks.interval, 10, "✓"),
    (checks.interval, 4, "longer"),
    (checks.interval, 13, "too late"),
    (checks.interval, 7, "Choose"),
    (checks.total_spread, 1.4, "✓"),
    (checks.total_spread, 1.95, "variance"),
    (checks.total_spread, 0.87, "independent"),
    (checks.total_spread, 1.16, "twice"),
    (checks.total_spread, 1.5, "correlation is 1"),
    (checks.learning_update, lambda f, t, mean: t / f - t if f else mean, "✓"),
    (checks.learning_update, lambda f, t, mean: (1 - f) * mean, "original mean"),
    (checks.learning_update, lambda f, t, mean: t / f, "whole duration"),
    (checks.learning_update, lambda f, t, mean: t / f - t, "not begun"),
    (checks.last_floor, 54.46, "✓"),
    (checks.last_floor, 55, "mean only"),
    (checks.last_floor, 5.54, "a duration"),
    (checks.last_floor, 55.6, "other tail"),
    (checks.last_floor, 52, "never late"),
    (checks.whole_day, lambda s, t: s - t > 0.5, "✓"),
    (checks.whole_day, lambda s, t: (s - t).clip(0, 1).round(), "✓"),
    (checks.whole_day, lambda s, t: (s - t).round(), "neither 0 nor 1"),
    (checks.whole_day, lambda s, t: s > t, "less than half"),
    (checks.whole_day, lambda s, t: s > t + 1, "over half"),
    (checks.whole_day, lambda s, t: 1 if s > t + 0.5 else 0, "array"),
    (checks.runs_needed, 6147, "✓"),
    (checks.runs_needed, 1600, "±2.0"),
    (checks.runs_needed, 9604, "fewer would do"),
]


@pytest.mark.parametrize(("check", "answer", "says"), ANSWERS)
def test_a_check_says_what_is_wrong(check, answer, says):
    feedback = check(*answer) if isinstance(answer, tuple) else check(answer)
    assert says in feedback.message
    assert feedback.right == (says == "✓")
