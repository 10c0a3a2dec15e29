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
