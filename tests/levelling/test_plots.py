import pytest

from pmlib import Project
from pmlib.levelling import minimize_makespan, plots


@pytest.fixture(scope="module")
def queue():
    """`lift` and `pour` cannot share the crane, and `lift` must go first to make way for `fit`."""
    project = Project(
        ["lift", "pour", "fit"],
        [2, 3, 4],
        [("lift", "fit")],
        resources=["crane"],
        capacities=[3],
        demands=[[3], [2], [0]],
    )
    return minimize_makespan(project)


def test_bars_and_delays_show_the_schedule(queue):
    ax = plots.gantt(queue).axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    drawn = {
        bars.get_label(): {
            names[round(bar.get_center()[1])]: tuple(bar.get_bbox().intervalx) for bar in bars
        }
        for bars in ax.containers
    }
    lines = ax.collections[-1]
    drawn[lines.get_label()] = {names[int(a[1])]: (a[0], b[0]) for a, b in lines.get_segments()}
    assert drawn == {
        "as early as its links allow": {"lift": (0, 2), "fit": (2, 6)},
        "held up by resources": {"pour": (2, 5)},
        "delay": {"pour": (0, 2)},
    }


def test_the_profile_shows_use_under_capacity(queue):
    ax = plots.schedule(queue).axes[1]
    (area,) = ax.collections[0].get_paths()
    for time, use in ((1, 3), (4, 2)):
        assert area.contains_point((time, use - 0.1)) and not area.contains_point((time, use + 0.1))
    assert not area.contains_point((5.5, 0.1))
    assert list(ax.lines[0].get_ydata()) == [3, 3]
