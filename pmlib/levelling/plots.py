"""Charts of a resource-constrained schedule."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.errors import check_choice
from pmlib.levelling.schedule import ResourceSchedule
from pmlib.viz.bars import ABOVE, named_rows, spans
from pmlib.viz.style import BLUE, GREY, INK, ORANGE, SKY, axes_or_new, plain, subplots

__all__ = ["gantt", "profile", "schedule"]

_MOST_PROFILES = 4


def gantt(result: ResourceSchedule, *, ax: Axes | None = None) -> Figure:
    """Bars in order of start. A line reaches back to the start that ample resources would allow."""
    table = result.table.assign(name=result.project.names)
    table = table.sort_values(["start", "finish"], kind="stable").reset_index(drop=True)
    figure, ax = named_rows(table["name"].tolist(), ax)
    free, held = table[table["delay"] == 0], table[table["delay"] > 0]
    spans(ax, free.index, free["start"], free["finish"], BLUE, label="as early as its links allow")
    spans(ax, held.index, held["start"], held["finish"], ORANGE, label="held up by resources")
    if len(held):
        ends = held["start"] - held["delay"], held["start"]
        ax.hlines(held.index, *ends, GREY, linewidth=0.6, zorder=1, label="delay")
    _time_axis(ax, result)
    if result.project.durations.any():
        ax.legend(ncols=3, **ABOVE)
    return figure


def profile(result: ResourceSchedule, resource: str, *, ax: Axes | None = None) -> Figure:
    """How much of one resource is at work, under a dashed line for its capacity."""
    project = result.project
    check_choice("resource", resource, project.resources)
    figure, ax = axes_or_new(ax, (9, 2.2))
    usage, capacity = result.usage[resource], project.capacities[project.resources.index(resource)]
    ax.fill_between(usage.index, usage, step="post", color=SKY, linewidth=0)
    ax.axhline(capacity, color=INK, linestyle="--", linewidth=1)
    ax.set_title(f"{plain(resource)} (capacity {capacity:g})", fontsize=9, pad=2)
    ax.set(ylabel="units", ylim=(0, 1.12 * capacity or 1))
    _time_axis(ax, result)
    return figure


def schedule(result: ResourceSchedule) -> Figure:
    """The Gantt chart above the profiles of the four busiest resources."""
    project = result.project
    load = project.durations @ project.demands / np.maximum(project.capacities, 1e-300)
    busiest = sorted(np.argsort(-load, kind="stable")[:_MOST_PROFILES])
    heights = [
        min(1.5 + 0.15 * len(project), 12),
        *[0.7] * len(busiest),
    ]
    size = 9, sum(heights) + 0.7 + 0.3 * len(busiest)
    figure, grid = subplots(
        len(heights), size=size, height_ratios=heights, sharex=True, squeeze=False
    )
    gantt(result, ax=grid[0, 0])
    for column, ax in zip(busiest, grid[1:, 0], strict=True):
        profile(result, project.resources[column], ax=ax)
    for ax in grid[:-1, 0]:
        ax.set_xlabel("")
    return figure


def _time_axis(ax: Axes, result: ResourceSchedule) -> None:
    unit = plain(result.project.time_unit)
    ax.set(xlabel=f"time ({unit})", xlim=(0, 1.02 * result.makespan or 1))
