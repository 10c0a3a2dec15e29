"""Pictures of welfare, abatement curves and the companies' plans."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pmlib.errors import InputError
from pmlib.regulation.outcome import Outcome
from pmlib.viz.bars import named_rows
from pmlib.viz.style import GREY, INK, METHOD_COLORS, RED, SKY, axes_or_new, plain

__all__ = ["abatement", "diversion", "switches", "welfare", "welfare_map"]

# Any other strategy is a mixture. No method of this package has one of these colours.
STYLES = {
    "reduction": (SKY, "o"),
    "simultaneous": (RED, "s"),
    "delayed": ("#332288", "^"),
    "a mixture": (GREY, "D"),
}
_GRID = METHOD_COLORS["grid"]
_MOST_NAMED = 8


def welfare(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Welfare and its three parts against one target, from `sweep`, with the best point marked."""
    if table.index.nlevels != 1:
        raise InputError(
            "welfare draws one pollutant. For two use welfare_map, or slice the table."
        )
    figure, ax = axes_or_new(ax)
    parts = {"consumer_benefit": "--", "environmental_gain": ":", "company_value": "-."}
    for name, dashes in parts.items():
        ax.plot(table[name], dashes, color="#666666", linewidth=1.4, label=name.replace("_", " "))
    ax.plot(table["welfare"], color=_GRID, label="welfare")
    best = table["welfare"].idxmax()
    ax.plot(best, table["welfare"].max(), "*", color=_GRID, markersize=13, label=f"best: {best:g}")
    ax.set(xlabel=_target(table.index.name), ylabel="gain over no regulation (money)")
    ax.legend(loc="lower left")
    return figure


def welfare_map(table: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Contours of welfare over two targets, from `sweep`, with the best point marked."""
    surface = table["welfare"].unstack() if table.index.nlevels == 2 else pd.DataFrame()
    if min(surface.shape) < 2:
        raise InputError("welfare_map needs two pollutants with at least two targets each.")
    figure, ax = axes_or_new(ax, (6.5, 5))
    values = surface.to_numpy().T
    low, high = values.min(), values.max()
    # Contours crowd towards the top, where the choice is made.
    levels = high - ((high - low) or 1) * np.linspace(1, 0, 13) ** 2.5
    shades = colormaps["cividis"](np.linspace(0, 1, 12))
    filled = ax.contourf(surface.index, surface.columns, values, levels, colors=shades)
    figure.colorbar(filled, ax=ax, label="welfare (money)", format="{x:z,.2f}")
    if low < 0 < high:
        ax.contour(surface.index, surface.columns, values, [0], colors="white", linestyles="--")
        ax.plot([], [], "--", color="white", linewidth=1.5, label="no better than no regulation")
    first, second = table["welfare"].idxmax()
    label = f"best: {first:g}, {second:g}"
    ax.plot(first, second, "*", color=_GRID, markersize=13, label=label, clip_on=False)
    ax.set(xlabel=_target(surface.index.name), ylabel=_target(surface.columns.name))
    ax.legend(loc="upper right", frameon=True, facecolor="#CCCCCC", framealpha=1)
    ax.grid(visible=False)
    return figure


def abatement(curves: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """Each project's marginal cost, from `regulation.abatement`, coloured by its strategy."""
    if curves.empty:
        raise InputError("There is no curve to draw: none of this pollutant can be diverted.")
    figure, ax = axes_or_new(ax)
    kinds = _kinds(curves)
    lines = {}
    for name, own in curves.groupby("project", sort=False):
        points = own[["start", "marginal_start", "end", "marginal_end"]].to_numpy()
        lines[name] = points.reshape(-1, 2).T
        ax.plot(*lines[name], color=GREY, linewidth=0.7)  # shows the jumps
        colours = [STYLES[kind][0] for kind in kinds[own.index]]
        ax.add_collection(LineCollection(list(points.reshape(-1, 2, 2)), colors=colours, zorder=3))
    if len(lines) <= _MOST_NAMED:
        _name_lines(ax, lines)
    used = [kind for kind in STYLES if kind in set(kinds)]
    handles = [Line2D([], [], color=STYLES[kind][0]) for kind in used]
    ax.legend(handles, used, loc="lower right", title="the next unit goes to")
    ax.set(xlabel=_target(curves["pollutant"].iloc[0]), ylabel="marginal cost (money per unit)")
    ax.set_ylim(0, 1.15 * curves["marginal_end"].max() or 1)
    return figure


def switches(curves: pd.DataFrame, *, on: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """Draw `on`, a column a project by target, and mark each switch of strategy in `curves`."""
    figure, ax = axes_or_new(ax)
    turns = curves[curves["switch"].astype(bool)]
    heights = [np.interp(row.start, on.index, on[row.project]) for row in turns.itertuples()]
    for number, name in enumerate(on):
        style = ("-", "--", ":", "-.")[number % 4]
        ax.plot(on[name], style, color=INK, linewidth=1.2, label=f"project {plain(name, 16)}")
    for kind, group in turns.assign(height=heights).groupby(_kinds(turns), sort=False):
        colour, marker = STYLES[kind]
        ax.plot(group["start"], group["height"], marker, color=colour, label=f"turns to {kind}")
    ax.set_xlabel(_target(on.index.name))
    ax.legend(loc="lower right")
    return figure


def diversion(outcome: Outcome, *, ax: Axes | None = None) -> Figure:
    """How each project diverts its waste, as a share of all that it generates."""
    table = outcome.companies
    figure, ax = named_rows(table.index.tolist(), ax, 7)
    generated = np.array([company.totals.sum() or 1 for company in outcome.problem.companies])
    rows, left = np.arange(len(table)), np.zeros(len(table))
    for column, kind in zip(("reduced", "simultaneous", "delayed"), STYLES, strict=False):
        share = 100 * table[column].to_numpy() / generated
        ax.barh(rows, share, 0.6, left, color=STYLES[kind][0], label=kind)
        left = left + share
    ax.set(xlabel="waste diverted (%)", ylabel="project", xlim=(0, 100))
    ax.set_ylim(len(table) - 0.5, -0.7 - 0.15 * len(table))
    ax.legend(loc="upper right", ncols=3, columnspacing=0.7, handlelength=0.8, handletextpad=0.3)
    return figure


def _name_lines(ax: Axes, lines: dict[str, np.ndarray]) -> None:
    """Name each line where it runs furthest below or above the others."""
    places = np.linspace(0.2, 0.9, 15) * max(x[-1] for x, _ in lines.values())
    heights = np.array([np.interp(places, *line) for line in lines.values()])
    for row, name in enumerate(lines):
        room = abs(np.delete(heights, row, axis=0) - heights[row]).min(axis=0, initial=np.inf)
        point = places[room.argmax()], heights[row, room.argmax()]
        label = f"project {plain(name, 16)}"
        ax.annotate(label, point, (0, -13), textcoords="offset points", ha="left", size=9)


def _kinds(curves: pd.DataFrame) -> pd.Series:
    return curves["strategy"].where(curves["strategy"].isin(STYLES), "a mixture")


def _target(pollutant: object) -> str:
    return f"target for {plain(pollutant, 24)} (share diverted)"
