"""What the pictures draw, on a problem small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import regulation, viz
from pmlib.regulation import plots


@pytest.fixture(scope="module")
def shed():
    """Of 4 units the first is reduced at a cost of z², and the rest wait at 2 each."""
    company = regulation.Company(
        "$a_$", pmlib.Project("a", 5), 4, reduction_cost=1, reduction_benefit=3, delayed_cost=2
    )
    return regulation.Problem([company], ["$b^$"], environmental_benefit=1)


def lines(figure):
    assert viz.style.to_png(figure, dpi=30).startswith(b"\x89PNG")  # the names are not typeset
    return {line.get_label(): line for line in figure.axes[0].lines}


def test_welfare_and_its_parts(shed):
    drawn = lines(plots.welfare(regulation.sweep(shed, step=0.25)))
    assert drawn["welfare"].get_xdata() == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert drawn["welfare"].get_ydata() == pytest.approx([0, 3, 2, 1, 0])
    assert drawn["company value"].get_ydata() == pytest.approx([0, -1, -3, -5, -7])
    assert drawn["environmental gain"].get_ydata() == pytest.approx([0, 1, 2, 3, 4])
    assert drawn["consumer benefit"].get_ydata() == pytest.approx([0, 3, 3, 3, 3])
    assert drawn["best: 0.25"].get_xydata()[0] == pytest.approx([0.25, 3])
    assert drawn["best: 0.25"].get_color() == viz.METHOD_COLORS["grid"]


def test_the_top_contour_of_the_map_surrounds_the_best_targets(two_wastes):
    figure = plots.welfare_map(regulation.sweep(two_wastes, step=0.1))
    assert lines(figure)["best: 0.2, 0.4"].get_xydata()[0] == pytest.approx([0.2, 0.4])
    top = figure.axes[0].collections[0].get_paths()[-1]
    assert top.vertices.mean(axis=0) == pytest.approx([0.2, 0.4], abs=0.05)


def test_the_marginal_cost_rises_and_then_stays_level(shed):
    figure = plots.abatement(regulation.abatement(shed))
    lines(figure)
    segments = np.array(figure.axes[0].collections[0].get_segments())
    assert segments.ravel() == pytest.approx([0, 0, 0.25, 2, 0.25, 2, 1, 2])
    legend = figure.axes[0].get_legend().get_texts()
    assert [text.get_text() for text in legend] == ["reduction", "delayed"]


def test_a_switch_is_marked_on_its_line(shed):
    on = pd.DataFrame({"$a_$": [0, 8]}, [0, 1])
    drawn = lines(plots.switches(regulation.abatement(shed), on=on))
    assert drawn["turns to delayed"].get_xydata().ravel() == pytest.approx([0.25, 2])


def test_the_bars_of_diversion_are_stacked_percentages(shed):
    figure = plots.diversion(regulation.respond(shed, 0.75))
    lines(figure)
    bars = {bars.get_label(): bars[0] for bars in figure.axes[0].containers}
    spans = {name: (round(bar.get_x()), round(bar.get_width())) for name, bar in bars.items()}
    assert spans == {"reduction": (0, 25), "simultaneous": (25, 0), "delayed": (25, 50)}
