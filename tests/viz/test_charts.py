from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_hex

import pmlib
from pmlib import viz
from pmlib.viz.layout import layered
from pmlib.viz.style import to_png

AWKWARD = ["$5 & $6_a", r"$\frac$", "<b>x</b>"]


def test_gantt_bars_are_the_early_dates_with_the_critical_ones_marked():
    schedule = pmlib.critical_path(pmlib.Project("ABC", [2, 3, 4], ["AB"]))
    (ax,) = viz.gantt(schedule).axes
    bars = {(bar.get_x(), bar.get_width(), to_hex(bar.get_fc()).upper()) for bar in ax.patches}
    assert bars == {(0, 2, viz.RED), (2, 3, viz.RED), (0, 4, viz.BLUE)}


@pytest.mark.parametrize(
    "draw",
    [
        viz.draw_network,
        lambda project: viz.gantt(pmlib.critical_path(project)),
        lambda project: viz.draw_arrows(pmlib.on_arcs(project)),
    ],
)
def test_names_are_not_typeset_as_mathematics(draw):
    figure = draw(pmlib.Project(AWKWARD, [1, 0, 2], [AWKWARD[:2]]))
    assert to_png(figure).startswith(b"\x89PNG")  # broken mathematics would raise here
    labels = [
        text.get_text() for text in (*figure.axes[0].texts, *figure.axes[0].get_yticklabels())
    ]
    assert any(r"\$5 & \$6_a" in label for label in labels)


@pytest.mark.parametrize("count", [5, 60])
def test_network_labels_are_legible_and_apart(count):
    figure = viz.draw_network(pmlib.random_network(count, seed=1))
    figure.draw_without_rendering()
    texts = figure.axes[0].texts
    boxes = [text.get_window_extent() for text in texts]
    assert len(texts) == 2 * count
    assert min(text.get_size() for text in texts) >= 5
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


@pytest.mark.parametrize("bundle", [False, True])
def test_arcs_run_left_to_right_and_around_nodes(bundle):
    arcs = pmlib.random_network(25, seed=2).arcs
    layout = layered(25, list(zip(arcs.tail, arcs.head, strict=True)), bundle=bundle)
    for route in layout.routes:
        assert (np.diff(route[:, 0]) == 1).all()
        for point in route[1:-1]:
            assert np.abs(layout.nodes - point).max(axis=1).min() > 0.5


def test_an_illegible_drawing_is_refused():
    with pytest.raises(pmlib.InputError, match="Gantt"):
        viz.draw_network(pmlib.Project(range(500), 1))
