"""The parts of every chart that has a row an activity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.viz.style import axes_or_new, plain

_MOST_NAMED = 150
ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.1}


def named_rows(names: Sequence[str], ax: Axes | None, width: float = 9) -> tuple[Figure, Axes]:
    """Axes with a row for each name, from the top. Names that would overlap are left out."""
    count = len(names)
    height = 1.5 + min(0.3 * count, 2 + 0.125 * count) if count <= _MOST_NAMED else 9
    figure, ax = axes_or_new(ax, (width, height))
    room = 72 * ax.get_position().height * figure.get_figheight() / max(count, 1)  # in points
    if room >= 6.5:
        ax.set_yticks(range(count), map(plain, names), fontsize=min(9, 0.85 * room))
    ax.set(ylabel="activity", ylim=(count - 0.4, -0.6))
    ax.grid(axis="y", visible=False)
    ax.tick_params(axis="y", length=0)
    return figure, ax


def spans(ax: Axes, rows: Any, start: Any, finish: Any, colour: str, **style: Any) -> None:
    """A bar in each of `rows`, or a diamond where it takes no time."""
    rows, start, finish = map(np.asarray, (rows, start, finish))
    if (long := finish > start).any():
        ax.barh(rows[long], (finish - start)[long], 0.65, start[long], fc=colour, zorder=2, **style)
    if not long.all():
        ax.scatter(start[~long], rows[~long], 22, colour, marker="D", clip_on=False, zorder=3)
