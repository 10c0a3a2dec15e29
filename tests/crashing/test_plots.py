"""The crashing charts show the numbers of their results."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

import pmlib
from pmlib import crashing, viz
from pmlib.crashing import plots


@pytest.fixture(scope="module")
def site():
    return crashing.Problem.read(pmlib.example("deliveries.csv"), deadline=14, penalty=5, budget=5)


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def test_the_curve_has_the_textbook_corners_and_marks_the_least_total(figure1):
    drawn = lines(plots.curve(crashing.time_cost_curve(figure1.replace(overhead=0.85))))
    makespans, direct = [3.6, 6, 7.2, 8, 9], np.array([4.66, 2.02, 0.94, 0.3, 0])
    assert drawn["direct cost"].get_xdata() == pytest.approx(makespans)
    assert drawn["direct cost"].get_ydata() == pytest.approx(direct)
    assert drawn["total"].get_ydata() == pytest.approx(direct + 0.85 * np.array(makespans))
    assert drawn["least total"].get_xydata()[0] == pytest.approx([7.2, 7.06])


def test_a_policy_shows_its_limits_its_usual_amounts_and_its_reach(site):
    ax = plots.policy(crashing.solve(site.replace(deadline=15, budget=3))).axes[0]
    limits, usual = ([bar.get_width() for bar in bars] for bars in ax.containers)
    assert limits == [0, 0, 0, 4, 4, 4, 0]
    assert usual == pytest.approx([0, 0, 0, 0.75, 0.75, 0.75, 0], abs=1e-5)
    reach = np.array(ax.collections[0].get_segments())
    assert reach == pytest.approx(np.array([[[0, row], [3, row]] for row in (3, 4, 5)]), abs=1e-5)
    assert ax.get_yticklabels()[3].get_text() == "Install chiller"
    assert to_hex(ax.containers[1][0].get_facecolor()) == viz.METHOD_COLORS["ldr"].lower()


def test_a_threshold_policy_shows_its_reach_and_its_costs_without_a_budget(site):
    policy = crashing.solve(site.replace(budget=None), method="threshold", training=500)
    reach = np.array(plots.policy(policy).axes[0].collections[0].get_segments())
    assert reach[:, :, 0] == pytest.approx(np.array([[0, 4]] * 3), abs=0.5)
    outcome = crashing.evaluate(policy, crashing.sample(site, 20))
    drawn = lines(plots.costs({"threshold": outcome}))
    assert list(drawn) == ["threshold"]
    assert drawn["threshold"].get_xdata()[-1] == outcome.costs.max()


def test_costs_rise_to_the_share_of_runs_that_cost_no_more(site):
    # The plan buys 3 days, and these runs end 0, 0, 1 and 3 days late.
    draws = np.tile(site.mean, (4, 1))
    draws[:, 0] = [4, 5, 6, 8]
    drawn = lines(plots.costs(crashing.evaluate(crashing.solve(site, method="pert"), draws)))
    cost, share = drawn["simulated: 50.0% in budget"].get_data()
    assert [share[cost <= most + 1e-6].max() for most in (3, 8, 18)] == pytest.approx([50, 75, 100])
    assert list(drawn["budget"].get_xdata()) == [5, 5]


def test_a_method_keeps_its_colour_and_nothing_else_takes_it(site):
    outcome = crashing.evaluate(crashing.solve(site, method="pert"), site.mean)
    names = ["mine", "ldr", "pert", "pert, rolling"]
    mine, ldr, pert, rolling, _ = plots.costs(dict.fromkeys(names, outcome)).axes[0].lines
    assert ldr.get_color() == viz.METHOD_COLORS["ldr"]
    assert pert.get_color() == rolling.get_color() == viz.METHOD_COLORS["pert"]
    assert pert.get_linestyle() != rolling.get_linestyle()
    assert mine.get_color() not in (ldr.get_color(), pert.get_color())


def test_a_trace_draws_the_work_of_each_period_and_what_was_crashed(site):
    steps = crashing.trace(crashing.solve(site, method="pert"), [4, 8, 4, 8, 6, 10, 2], period=4)
    ax = plots.trace(steps).axes[0]
    bars = [(bar.get_center()[1], bar.get_x(), bar.get_width()) for bar in ax.patches]
    periods = [[0, 1, 2], [1, 3, 5], [3, 4, 5]]
    expected = [(row, 4 * number, 4) for number, rows in enumerate(periods) for row in rows]
    assert np.array(bars) == pytest.approx(np.array([*expected, (6, 12, 2)]), abs=1e-6)
    assert [text.get_text() for text in ax.texts if text.get_text()] == ["−1", "−2", "−1"]
