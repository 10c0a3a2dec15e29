"""Draw a project with its activities on nodes or on arrows."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.network import ArrowNetwork, Project, critical_path
from pmlib.network.schedule import link_slack
from pmlib.viz.layout import Layout, layered
from pmlib.viz.style import BLUE, GREY, INK, RED, axes_or_new, plain

MAX_DRAWN = 200
_FILL = {True: "#FBE3D2", False: "#E4F0F8"}
_LABEL: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 5}
_PATCH = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none"}


def draw_network(project: Project, *, ax: Axes | None = None) -> Figure:
    """Activities as boxes with id and duration, left to right, with the critical path marked."""
    _check_size(project)
    schedule = critical_path(project)
    critical = schedule.table["critical"].to_numpy()
    arcs = project.arcs
    slack = link_slack(project, project.durations, schedule.table["early_start"].to_numpy())
    driving = critical[arcs.tail] & critical[arcs.head] & (slack <= 1e-10 * schedule.makespan)
    marks = defaultdict(list)  # links between the same two activities share an arrow
    for arc, pair in enumerate(zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True)):
        marks[pair].append(arc)

    layout = layered(len(project), list(marks), bundle=len(marks) > 2 * len(project))
    ids = [plain(id_, 16) for id_ in project.ids]
    letters = max(4, *map(len, ids))
    figure, ax, font = _canvas(layout, ax, column_inches=0.62 + 0.115 * letters)
    half = 0.5 - 2.2 / (letters + 5)
    for route, group in zip(layout.routes, marks.values(), strict=True):
        middle = _arrow(ax, route, half, font, critical=driving[group].any())
        kinds = [
            "SF"[int(arcs.from_finish[arc])]
            + "SF"[int(arcs.to_finish[arc])]
            + (f"{arcs.lag[arc]:+.3g}" if arcs.lag[arc] else "")
            for arc in group
        ]
        if kinds != ["FS"]:
            ax.text(middle[0], middle[1], "\n".join(kinds), size=0.7 * font, bbox=_PATCH, **_LABEL)
    for row, (x, y) in enumerate(layout.nodes):
        edge: dict[str, Any] = {"ec": RED, "lw": 1.8} if critical[row] else {"ec": BLUE, "lw": 0.8}
        corner, style = (x - half, y - 0.37), "round,pad=0,rounding_size=0.05"
        fill = _FILL[critical[row]]
        ax.add_patch(FancyBboxPatch(corner, 2 * half, 0.74, style, fc=fill, zorder=4, **edge))
        ax.text(x, y + 0.14, ids[row], size=font, weight="bold", **_LABEL)
        ax.text(x, y - 0.19, f"{project.durations[row]:.4g}", size=0.85 * font, **_LABEL)
    _legend(ax, f"id above duration ({plain(project.time_unit)})", dummies=False)
    return figure


def draw_arrows(network: ArrowNetwork, *, ax: Axes | None = None) -> Figure:
    """Activities as arrows between numbered events. Dummies are dashed."""
    project = network.project
    _check_size(project)
    table = critical_path(project).table
    critical = table["critical"].to_numpy()
    arcs = [*network.activities, *network.dummies]
    # Arrows between the same two events go by way of a hidden node each, to keep them apart.
    repeats = Counter(arcs)
    parallel = [row for row, arc in enumerate(arcs) if repeats[arc] > 1]
    hidden = {row: node for node, row in enumerate(parallel, network.events)}
    legs = []
    for row, (tail, head) in enumerate(arcs):
        legs += [(tail, hidden[row]), (hidden[row], head)] if row in hidden else [(tail, head)]
    layout = layered(network.events + len(hidden), legs)
    layout = Layout(layout.nodes * (1, 1.6), [route * (1, 1.6) for route in layout.routes])
    figure, ax, font = _canvas(layout, ax, column_inches=1.35)

    # When critical work reaches and leaves each event.
    arrives: dict[int, float] = {}
    leaves: dict[int, float] = {}
    for row in np.flatnonzero(critical).tolist():
        tail, head = arcs[row]
        leaves[tail] = table["early_start"].iloc[row]
        arrives[head] = max(arrives.get(head, 0), table["early_finish"].iloc[row])
    routes = iter(layout.routes)
    for row, (tail, head) in enumerate(arcs):
        route = np.vstack([next(routes), next(routes)[1:]]) if row in hidden else next(routes)
        if row >= len(project):
            tight = np.isclose(arrives.get(tail, np.nan), leaves.get(head, np.nan))
            _arrow(ax, route, 0.12, font, critical=bool(tight), dashed=True)
            continue
        middle = _arrow(ax, route, 0.12, font, critical=critical[row])
        label = f"{plain(project.ids[row], 12)} ({project.durations[row]:.4g})"
        ax.text(middle[0], middle[1], label, size=0.85 * font, bbox=_PATCH, **_LABEL)
    events = layout.nodes[: network.events]
    ax.plot(*events.T, "o", markersize=2.2 * font, mfc="white", mec=INK, zorder=4)
    for event, (x, y) in enumerate(events, 1):
        ax.text(x, y, str(event), size=0.9 * font, **_LABEL)
    _legend(ax, f"id (duration in {plain(project.time_unit)})", dummies=bool(network.dummies))
    return figure


def _check_size(project: Project) -> None:
    if len(project) > MAX_DRAWN:
        raise InputError(
            f"A drawing is legible up to {MAX_DRAWN} activities and this project has "
            f"{len(project):,}. Use the Gantt chart."
        )


def _canvas(layout: Layout, ax: Axes | None, *, column_inches: float) -> tuple[Figure, Axes, float]:
    """Axes that fit the layout, and the font size that the room allows."""
    points = np.vstack([layout.nodes, *layout.routes])
    low, high = points.min(axis=0) - (0.45, 0.6), points.max(axis=0) + np.array((0.45, 0.6))
    natural = (high - low) * (column_inches, 0.62)
    shrink = max(min(1, 12 / natural[0], 10 / natural[1]), 0.62)
    width, height = natural * shrink
    # Wider columns keep the arcs of a tall, dense network from running vertically.
    figure, ax = axes_or_new(ax, (max(width, 6, min(1.2 * height, 12)), height + 0.5))
    room = np.array(ax.get_position().size) * figure.get_size_inches() / 0.77
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()
    return figure, ax, 10 * min(1, *(room / natural), shrink)


def _arrow(
    ax: Axes, route: Floats, gap: float, font: float, *, critical: bool, dashed: bool = False
) -> Floats:
    """A smooth arrow that leaves `gap` free around each column. Returns its middle."""
    ease = np.linspace(0, 1, 13)
    pieces = []
    for start, end in pairwise(route):
        x = start[0] + gap + (end[0] - start[0] - 2 * gap - 0.06) * ease
        y = start[1] + (end[1] - start[1]) * ease**2 * (3 - 2 * ease)
        pieces.append(np.column_stack([x, y]))
    curve = np.vstack(pieces)
    colour, layer = (RED, 3) if critical else (GREY, 2)
    width = (0.2 if critical else 0.1) * font
    style = "--" if dashed else "-"
    ax.add_collection(LineCollection([curve], color=colour, lw=width, ls=style, zorder=layer))
    tip = curve[-1] + (0.02, 0)
    ax.plot(*tip, marker=">", markersize=0.55 * font, color=colour, zorder=layer)
    return (curve[len(curve) // 2] + curve[(len(curve) - 1) // 2]) / 2


def _legend(ax: Axes, reading: str, *, dummies: bool) -> None:
    handles = [Line2D([], [], color=RED, label="critical path")]
    if dummies:
        handles.append(Line2D([], [], color=GREY, lw=1, linestyle="--", label="dummy"))
    handles.append(Line2D([], [], linestyle="none", label=reading))
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(0, 0), ncols=3, borderaxespad=0)
