"""The trade-off lessons' claims that no cell shows, and their checks on likely wrong answers."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import pmlib
from pmcourse.tradeoff import checks, figures, paper
from pmlib import tradeoff

EQUAL_SAY = {"weights": (1, 1, 1), "scale_weights": True}


@pytest.fixture(scope="module")
def wall():
    return tradeoff.Problem.read(pmlib.example("seawall.csv"))


@pytest.fixture(scope="module")
def quay():
    return tradeoff.Problem.read(pmlib.example("quay.csv"))


def dual_with(row):
    return lambda d, a, budget, theta, q: (budget * theta + cp.sum(q), [row(d, a, theta, q)])


QUAY_DAYS = np.array([[12, 8], [11, 7], [16, 11], [15, 10], [23, 17], [9, 7]])


def along(x, path):
    return cp.vdot(path[:, None] * QUAY_DAYS, x)


ANSWERS = [
    (checks.switch, [4 / 7], "✓"),
    (checks.switch, [40 / 120], "next largest"),
    (checks.switch, [0.9], "already cheaper"),
    (checks.switch, ["half"], "single number"),
    (checks.certificate, [40, [50, 30, 0, 0]], "✓"),
    (checks.certificate, [40, [50, 30, 0, -30]], "negative"),
    (checks.certificate, [40, [50, 0, 0, 0]], "overrun of 70"),
    (checks.certificate, [70, [20, 0, 0, 0]], "smaller one"),
    (checks.weighted_budget, [dual_with(lambda d, a, t, q: a * t + q >= d)], "✓"),
    (checks.weighted_budget, [dual_with(lambda d, a, t, q: t + q >= d)], "plain budget"),
    (checks.weighted_budget, [dual_with(lambda d, a, t, q: t / a + q >= d)], "easier"),
    (checks.weighted_budget, [dual_with(lambda d, a, t, q: a * t + q <= d)], "too small"),
    (checks.weighted_budget, [lambda *_: (..., [...])], "Not answered"),
    (checks.rounds_without_time, [1], "✓"),
    (checks.rounds_without_time, [6], "Fewer"),
    (checks.cut_value, [960], "✓"),
    (checks.cut_value, [32], "in days"),
    (checks.cut_value, [1020], "true Q"),
    (checks.feasibility_cut, [lambda x, path, end: [along(x, path) <= end]], "✓"),
    (checks.feasibility_cut, [lambda x, path, end: [along(x, path) >= end]], "after the deadline"),
    (checks.feasibility_cut, [lambda x, path, end: [along(x, path) <= end - 1]], "on time"),
    (checks.feasibility_cut, [lambda x, _, end: [cp.vdot(QUAY_DAYS, x) <= end]], "every plan"),
    (checks.feasibility_cut, [lambda x, path, end: [along(x, path)]], "cvxpy constraints"),
    (checks.supported_price, [135], "✓"),
    (checks.supported_price, [149], "other two"),
    (checks.supported_price, [100], "higher one"),
    (checks.smallest_budget, [6], "✓"),
    (checks.smallest_budget, [2], "one-sided"),
    (checks.smallest_budget, [10], "smaller one"),
    (checks.peak_cap, [lambda x, e, cap: [cp.multiply(e, x).sum(axis=1) <= cap]], "✓"),
    (checks.peak_cap, [lambda x, e, cap: [cp.multiply(e, x) <= cap]], "✓"),
    (checks.peak_cap, [lambda x, e, cap: [cp.vdot(e, x) <= cap]], "total impact"),
    (checks.peak_cap, [lambda x, e, cap: [cp.multiply(e, x).sum(axis=0) <= cap]], "axis=1"),
]


@pytest.mark.parametrize(("check", "answer", "reply"), ANSWERS)
def test_a_check_accepts_the_right_answer_and_explains_a_wrong_one(check, answer, reply):
    feedback = check(*answer)
    assert reply in feedback.message and feedback.right == (reply == "✓")


def test_what_protection_for_a_deadline_buys_and_costs(wall):
    plans = [tradeoff.solve(wall, deadline=700, gamma_time=share) for share in (0, 0.7, 1)]
    on_time = [np.mean(tradeoff.simulate(plan, runs=4000).makespans <= 700) for plan in plans]
    assert on_time == pytest.approx([0, 0.96, 1], abs=0.005)
    assert plans[1].cost / plans[0].cost == pytest.approx(1.05, abs=0.005)
    assert plans[2].cost / plans[1].cost == pytest.approx(1.035, abs=0.001)


def test_the_reserve_levels_off_because_seven_activities_cost_nothing(wall):
    assert (tradeoff.evaluate(wall, 1).table["cost"] == 0).sum() == 7
    printed = paper.rows_of(3, len(wall))["cost"].droplevel("gamma_time")
    assert printed[24] < printed[27] == pytest.approx(1.2 * printed[0])


def test_half_of_each_delay_covers_about_an_average_run(wall):
    plan = tradeoff.solve(wall, deadline=700, gamma_time=0.5)
    assert tradeoff.simulate(plan).makespans.mean() == pytest.approx(plan.makespan, rel=0.01)


def test_holding_the_date_changes_far_more_modes_than_letting_it_slip(wall):
    bare = tradeoff.solve(wall, gap=1e-4, **EQUAL_SAY)
    full = {"gamma_cost": 34, "gamma_time": 1, "gap": 1e-4, **EQUAL_SAY}
    date = max(bare.makespan, tradeoff.shortest_makespan(wall, gamma_time=1))
    slips, held = (tradeoff.solve(wall, deadline=end, **full) for end in (None, date))
    assert (slips.modes != bare.modes).sum() <= 4
    assert (held.modes != bare.modes).mean() == pytest.approx(1 / 3, abs=0.07)


@pytest.mark.parametrize("budget", [1, 2, 4, 7])
def test_the_probability_bound_is_roughly_a_lead_in_coin_tosses(budget, wall):
    leads = 2 * np.random.default_rng(0).binomial(27, 0.5, 100_000) - 27
    bound = tradeoff.simulate(tradeoff.evaluate(wall, 1, gamma_cost=budget), runs=1).symmetric_bound
    assert np.mean(leads >= budget) == pytest.approx(bound, abs=0.08)


def test_the_first_panel_does_what_its_text_says(wall):
    plans = [tradeoff.solve(wall, gamma_cost=budget, **EQUAL_SAY) for budget in (0, 3, 20, 34)]
    first, last = np.diff([plan.cost - plan.nominal_cost for plan in plans])[::2]
    assert first > 10 * last
    clean = tradeoff.solve(wall, weights=(1, 1, 3), scale_weights=True)
    assert (clean.modes == "3").sum() > (plans[0].modes == "3").sum()
    with pytest.raises(pmlib.InfeasibleError):
        tradeoff.solve(wall, gamma_time=1, deadline=tradeoff.shortest_makespan(wall))


def test_the_low_gantt_chart_fits_a_screen_and_shows_every_activity(wall):
    plan = tradeoff.solve(wall, gamma_time=1, **EQUAL_SAY)
    figure = figures.lanes(plan)
    bars = [bar for bar in figure.axes[0].patches if bar.get_alpha()]
    spans = sorted((bar.get_y(), bar.get_x(), bar.get_x() + bar.get_width()) for bar in bars)
    drawn, planned = (sorted(span[1:] for span in spans), plan.table[["start", "finish"]])
    assert np.array(drawn) == pytest.approx(np.array(sorted(planned.to_numpy().tolist())))
    rows, starts, ends = np.array(spans).T
    assert (starts[1:] >= ends[:-1] - 1e-6)[np.diff(rows) == 0].all()
    assert figure.get_figheight() <= 4.2


@pytest.mark.parametrize("budget", [0, 2, 6])
def test_the_benders_panel_does_what_its_text_says(budget, quay):
    asked = {"gamma_cost": budget, "gamma_time": 0.5, "method": "benders-one-cut"}
    cheap, dear = (tradeoff.solve(quay, weights=(1, day, 0), **asked) for day in (10, 60))
    assert len(cheap.history) > 1 and set(cheap.modes) == {"standard"}
    assert len(dear.history) > 2 and set(dear.modes) == {"fast"}


@pytest.mark.parametrize(
    ("distribution", "budgets", "low", "high"),
    [("overrun", (0, 0), 1, 1), ("overrun", (8, 8), 0, 0.05), ("symmetric", (3, 3), 0, 0.05)],
)
def test_the_risk_panel_does_what_its_text_says(distribution, budgets, low, high, wall):
    plan = tradeoff.solve(wall, gamma_cost=budgets[0], overruns=budgets[1], gap=1e-3, **EQUAL_SAY)
    risk = tradeoff.simulate(plan, distribution=distribution, runs=4000)
    assert low <= risk.cost_exceeded <= high and low <= risk.makespan_exceeded <= high


def test_only_points_out_of_a_dent_are_supported():
    points = pd.DataFrame({"days": [10, 7, 4, 5], "cost": [100, 150, 170, 140]})
    assert figures.supported(points).tolist() == [True, False, True, True]


def test_each_printed_formula_fails_and_its_mended_form_holds(quay):
    subproblem, dual, bound = paper.slips(quay, day=30, budget=3).to_numpy()
    assert subproblem[0] > subproblem[1] == pytest.approx(subproblem[2])
    assert dual.tolist() == pytest.approx([0, 30 * 37, 30 * 37])
    assert bound[1] <= bound[2] < bound[0]
