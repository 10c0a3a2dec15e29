"""Charts of a resource-constrained schedule."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.errors import check_choice
from pmlib.levelling.schedule import ResourceSchedule
from pmlib.viz.style import BLUE, GREY, INK, ORANGE, SKY, axes_or_new, plain, subplots

__all__ = ["gantt", "profile", "schedule"]

_MOST_LABELLED_ROWS = 80
_MOST_PROFILES = 4


def gantt(result: ResourceSchedule, *, ax: Axes | None = None) -> Figure:
    """Bars in order of start. A line reaches back to the start that ample resources would allow."""
    project, count = result.project, len(result.project)
    figure, ax = axes_or_new(ax, (9, _gantt_height(count)))
    table = result.table.assign(length=project.durations, label=project.names)
    table = table.sort_values(["start", "finish"], kind="stable").assign(row=np.arange(count))
    late = table["delay"] > 0
    width = np.clip(0.65 * 72 * (_gantt_height(count) - 1) / count, 0.5, 10)  # in points
    for group, colour, label in (
        (table[~late], BLUE, "as early as its links allow"),
        (table[late], ORANGE, "held up by resources"),
    ):
        bars, points = group[group["length"] > 0], group[group["length"] == 0]
        if len(bars):
            ax.hlines(bars["row"], bars["start"], bars["finish"], colour, lw=width, label=label)
        ax.scatter(points["start"], points["row"], 22, colour, marker="D", clip_on=False)
    if late.any():
        held = table[late]
        ends = held["start"] - held["delay"], held["start"]
        ax.hlines(held["row"], *ends, GREY, linewidth=0.6, zorder=1, label="delay")
    if count <= _MOST_LABELLED_ROWS:
        ax.set_yticks(table["row"], map(plain, table["label"]), fontsize=9 if count <= 20 else 7)
    ax.set(ylabel="activity, in order of start", ylim=(count - 0.4, -0.6))
    ax.grid(axis="y", visible=False)
    ax.tick_params(axis="y", length=0)
    _time_axis(ax, result)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.1)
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
    heights = [_gantt_height(len(project)) - 0.7, *[0.7] * len(busiest)]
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


def _gantt_height(count: int) -> float:
    return 1.2 + min(0.25 * count, 1.2 + 0.11 * count) if count <= _MOST_LABELLED_ROWS else 6


def _time_axis(ax: Axes, result: ResourceSchedule) -> None:
    unit = plain(result.project.time_unit)
    ax.set(xlabel=f"time ({unit})", xlim=(0, 1.02 * result.makespan or 1))
