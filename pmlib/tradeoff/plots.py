"""Pictures of a plan, of Benders' bounds, of a front and of a simulation."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pmlib.errors import InputError, check_choice
from pmlib.tradeoff.front import Front
from pmlib.tradeoff.plan import Plan
from pmlib.tradeoff.risk import Risk
from pmlib.viz.bars import ABOVE
from pmlib.viz.style import COLORS, GREY, INK, METHOD_COLORS, PURPLE, RED, axes_or_new, plain

__all__ = ["bounds", "front", "risk", "schedule"]

_MOST_LABELLED_ROWS = 60
_THOUSANDS = "{x:,.10g}"


def schedule(plan: Plan, *, names: bool = True, ax: Axes | None = None) -> Figure:
    """A Gantt chart coloured by mode, with each activity's time protection as a pale end.

    Without `names` the rows show only ids, which is much quicker to draw.
    """
    problem, table = plan.problem, plan.table
    project, count = problem.project, len(problem)
    labelled = count <= _MOST_LABELLED_ROWS
    titles = [
        plain(f"{id_}. {name}" if names and name != id_ else id_)
        for id_, name in zip(project.ids, project.names, strict=True)
    ]
    height = 1.3 + min(0.3 * count, 0.9 + 0.115 * count) if labelled else 7
    figure, axes = axes_or_new(ax, (9, height))
    if ax is None:  # fixed margins halve the time that a panel takes to redraw
        figure.set_layout_engine(None)
        left = 0.06 + 0.006 * max(map(len, titles)) * labelled
        figure.subplots_adjust(left, 0.5 / height, 0.98, 1 - 0.35 / height)

    # Where labels are many, such as one for each supplier, colour by place in the activity's list.
    labels = list(dict.fromkeys(problem.modes))
    if len(labels) <= len(COLORS):
        groups, keys = [labels.index(mode) for mode in table["mode"]], labels
    else:
        groups = np.minimum(plan._choice - problem.first_modes, len(COLORS) - 1).tolist()
        keys = [*(f"no. {k}" for k in range(1, len(COLORS))), f"no. {len(COLORS)}+"]
    rows, colours = np.arange(count), [COLORS[group] for group in groups]
    for finish, alpha in ((table["finish"], 0.35), (table["start"] + table["duration"], 1)):
        xs = np.column_stack([table["start"], finish, finish, table["start"]])
        ys = rows[:, None] + [-0.35, -0.35, 0.35, 0.35]
        corners = list(np.dstack([xs, ys]))  # the outline keeps a milestone visible
        axes.add_collection(PolyCollection(corners, color=colours, alpha=alpha, linewidth=0.5))
    handles: list[Artist] = [
        Patch(fc=COLORS[group], label=f"mode {plain(keys[group], 14)}")
        for group in sorted(set(groups))
    ]
    end = plan.makespan
    if plan.deadline is not None and plan.deadline <= 5 * end:  # a far one would squash the bars
        end = max(end, plan.deadline)
        handles.append(axes.axvline(plan.deadline, color=RED, ls="--", lw=1.2, label="deadline"))

    axes.set(xlim=(0, 1.02 * end or 1), ylim=(count - 0.4, -0.6), yticks=[])
    axes.set_xlabel(f"time ({plain(project.time_unit)})")
    axes.set_ylabel("activity", labelpad=14 + 3.85 * max(map(len, titles)) * labelled)
    place = axes.get_yaxis_transform()
    for row, title in enumerate(titles if labelled else ()):  # far cheaper than ticks
        axes.text(-0.01, row, title, transform=place, ha="right", va="center", size=7.5)
    axes.legend(handles=handles, ncols=len(handles), handlelength=1.2, columnspacing=1, **ABOVE)
    return figure


def bounds(plan: Plan, *, ax: Axes | None = None) -> Figure:
    """The lower and upper bounds of a Benders method, round by round."""
    history = plan.history
    if history.empty:
        raise InputError("This plan has no rounds to draw. Solve with a Benders method.")
    figure, ax = axes_or_new(ax)
    ax.plot(history["upper"], "o-", color=INK, markersize=3, label="best plan so far")
    ax.plot(history["lower"], "o--", color=PURPLE, markersize=3, label="proven bound")
    if relaxed := int((history["master"] == "LP").sum()):
        ax.axvspan(0.5, relaxed + 0.5, color=GREY, alpha=0.15, linewidth=0, label="LP masters")
    ax.set(xlabel="round", ylabel="objective")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(_THOUSANDS)
    ax.legend(loc="lower right")
    return figure


def front(result: Front, *, ax: Axes | None = None) -> Figure:
    """Cost against makespan, coloured by impact where that varies."""
    figure, ax = axes_or_new(ax)
    table = result.table
    if table["impact"].nunique() > 1:
        dots = ax.scatter(table["makespan"], table["cost"], 22, table["impact"])
        figure.colorbar(dots, ax=ax, label="impact")
    else:
        ax.step(table["makespan"], table["cost"], "o-", where="post", markersize=3, linewidth=1)
    ax.set(xlabel=f"makespan ({plain(result.problem.project.time_unit)})", ylabel="cost")
    ax.yaxis.set_major_formatter(_THOUSANDS)
    return figure


def risk(result: Risk, *, of: str = "cost", ax: Axes | None = None) -> Figure:
    """The simulated "cost" or "makespan" against the protected value."""
    check_choice("of", of, ("cost", "makespan"))
    figure, ax = axes_or_new(ax)
    draws, promised = getattr(result, f"{of}s"), getattr(result.plan, of)
    finite = draws[np.isfinite(draws)]
    counts, edges = np.histogram(finite.astype(np.float32).astype(float), 50)
    ax.stairs(
        100 * counts / len(draws), edges, fill=True, color=METHOD_COLORS["simulation"], alpha=0.75
    )
    chance = getattr(result, f"{of}_exceeded")
    ax.axvline(promised, color=INK, linestyle="--", linewidth=1.5)
    ax.set_title(f"Protected {of} (dashed) exceeded in {chance:.1%}")
    unit = f" ({plain(result.plan.problem.project.time_unit)})" if of == "makespan" else ""
    ax.set(xlabel=of + unit, ylabel="share of runs (%)")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(_THOUSANDS)
    return figure
