import numpy as np
import pytest

from pmlib import InputError, Project, tradeoff
from pmlib.tradeoff import plots
from pmlib.viz.style import to_png


def test_the_schedule_draws_each_activity_from_start_to_protected_finish(seawall_start):
    plan = tradeoff.solve(seawall_start(6), gamma_time=1, deadline=140)
    (ax,) = plots.schedule(plan).axes
    ends = [path.get_extents().intervalx for path in ax.collections[0].get_paths()]
    assert np.array(ends) == pytest.approx(plan.table[["start", "finish"]].to_numpy())
    assert [text.get_text() for text in ax.get_legend().texts] == ["mode 1", "mode 2", "deadline"]


def test_odd_text_many_labels_and_zeros_still_draw():
    project = Project("AB", 0, names=[r"$\nothing$", "B"])
    labels = [f"$_{{{k}$" for k in range(10)]
    problem = tradeoff.Problem(project, [0] + [1] * 9, 0, 0, modes=labels)
    plan = tradeoff.solve(problem, method="benders")
    front, risk = tradeoff.pareto_front(problem), tradeoff.simulate(plan, runs=5)
    for figure in (plots.schedule(plan), plots.bounds(plan), plots.front(front), plots.risk(risk)):
        assert to_png(figure).startswith(b"\x89PNG")


def test_the_front_shows_every_point(seawall_start):
    front = tradeoff.pareto_front(seawall_start(4))
    dots = plots.front(front).axes[0].collections[0]
    assert np.array_equal(dots.get_offsets(), front.table[["makespan", "cost"]])


def test_bounds_need_a_benders_plan(seawall):
    with pytest.raises(InputError, match="Benders"):
        plots.bounds(tradeoff.solve(seawall))


def test_the_front_is_coloured_by_impact_or_else_drawn_as_steps(seawall_start):
    problem = seawall_start(4)
    front = tradeoff.pareto_front(problem)
    assert np.array_equal(plots.front(front).axes[0].collections[0].get_array(), front.table.impact)
    plain = tradeoff.pareto_front(problem.replace(scores={}, impacts=None))
    (line,) = plots.front(plain).axes[0].lines
    assert np.array_equal(line.get_xydata(), plain.table[["makespan", "cost"]])


def test_the_bounds_are_drawn_round_by_round_under_their_own_labels(seawall_start):
    plan = tradeoff.solve(seawall_start(14), weights=(1, 75, 860), method="benders-one-cut")
    lines = {line.get_label(): line.get_xydata() for line in plots.bounds(plan).axes[0].lines}
    rounds = plan.history.reset_index()
    assert len(rounds) > 1
    assert np.array_equal(lines["best plan so far"], rounds[["round", "upper"]])
    assert np.array_equal(lines["proven bound"], rounds[["round", "lower"]])


@pytest.mark.parametrize("of", ["cost", "makespan"])
def test_the_histogram_holds_the_runs_and_marks_the_promise(of, seawall_start):
    plan = tradeoff.evaluate(seawall_start(6), 1, gamma_cost=1, gamma_time=0.5)
    risk = tradeoff.simulate(plan, runs=400)
    (ax,) = plots.risk(risk, of=of).axes
    heights, edges, _ = ax.patches[0].get_data()
    below = [100 * np.mean(getattr(risk, f"{of}s") <= edge) for edge in edges[1:]]
    assert np.cumsum(heights) == pytest.approx(below, abs=0.3)
    assert ax.lines[0].get_xdata()[0] == getattr(plan, of)
