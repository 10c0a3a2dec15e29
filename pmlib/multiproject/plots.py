"""Figures of a multi-project problem and its plans."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pmlib.errors import InputError, check_choice
from pmlib.multiproject.model.data import rows
from pmlib.multiproject.plan import Plan
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.whatif import Frontier
from pmlib.viz.bars import ABOVE, named_rows, spans
from pmlib.viz.style import (
    BLUE,
    COLORS,
    GREEN,
    GREY,
    INK,
    METHOD_COLORS,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    axes_or_new,
    plain,
    subplots,
)

__all__ = ["convergence", "costs", "flows", "frontier", "gantt", "resources", "supply_network"]

_ITEM_COLOURS = {
    "raw": PURPLE,
    "intermediate": SKY,
    "product": BLUE,
    "waste": GREEN,
}
_UNIT_FILLS = {"supplier": "#F5E4EE", "plant": "#E4F0F8", "site": "#FCEFD0", "recycler": "#D9F1EA"}
_PROJECT_COLOURS = BLUE, ORANGE, GREEN, PURPLE, SKY


def supply_network(subject: Problem | Plan, *, ax: Axes | None = None) -> Figure:
    """The units tier by tier, with a problem's lanes, or a plan's drawn as wide as their flow."""
    problem = subject.problem if isinstance(subject, Plan) else subject
    if problem.units.empty:
        raise InputError("This problem has no supply chain to draw.")
    tiers = _tiers(problem)
    tallest = max(map(len, tiers))
    figure, ax = axes_or_new(ax, (10, min(1.6 + 0.6 * tallest, 12)))
    place = {
        unit: (x, ((len(tier) - 1) / 2 - y) * tallest / (len(tier) + 0.5))
        for x, tier in enumerate(tiers)
        for y, unit in enumerate(tier)
    }
    moved = subject.shipments if isinstance(subject, Plan) else problem.lanes.assign(quantity=1.0)
    moved = moved.assign(kind=moved["item"].map(problem.items["kind"]))
    totals = moved.groupby(["origin", "destination", "kind"])["quantity"].sum()
    for (origin, destination, kind), total in totals.items():
        (x0, y0), (x1, y1) = place[origin], place[destination]
        width = 0.5 + 5 * total / totals.max() if isinstance(subject, Plan) else 1.2
        side = 0.25 if x1 > x0 else -0.25
        arrow = {
            "arrowstyle": "-|>",
            "color": _ITEM_COLOURS[kind],
            "lw": width,
            "joinstyle": "miter",
            "connectionstyle": f"arc3,rad={0 if x1 - x0 == 1 else 0.25}",
        }
        if origin != destination:
            ax.annotate("", (x1 - side, y1), (x0 + side, y0), arrowprops=arrow, zorder=1)
    for unit, kind in rows(problem.units, "unit", "kind"):
        box = {"boxstyle": "round,pad=0.4", "fc": _UNIT_FILLS[kind], "ec": GREY}
        size = 10 if tallest < 15 else 7
        ax.text(*place[unit], plain(unit, 14), ha="center", va="center", bbox=box, size=size)
    shown = [kind for kind in _ITEM_COLOURS if kind in set(moved["kind"])]
    handles = [Line2D([], [], color=_ITEM_COLOURS[kind], label=kind) for kind in shown]
    ax.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4)
    ax.set(xlim=(-0.4, len(tiers) - 0.6), ylim=(-tallest / 2, tallest / 2))
    ax.set_axis_off()
    return figure


def gantt(plan: Plan, *, ax: Axes | None = None) -> Figure:
    """Each activity's periods, by project, with its window and how late it is."""
    problem, table = plan.problem, plan.schedule.join(plan.problem.windows())
    table["group"] = problem.projects.index.get_indexer(table["project"])
    table = table.sort_values(["group", "start", "finish"]).assign(row=np.arange(len(table)))
    figure, ax = named_rows(table.index.tolist(), ax, 10)
    # Period t is drawn from t - 0.5 to t + 0.5, as in the other charts.
    last = table["latest_start"] + table["finish"] - table["start"]
    window = table["earliest_start"] - 0.5, last - 0.5
    ax.hlines(table["row"], *window, "#DDDDDD", linewidth=1.5, zorder=1, label="window")
    late = table[table["lateness"] > 0]
    ends = late["due"] - 0.5, late["finish"] - 0.5
    ax.hlines(late["row"], *ends, RED, linewidth=1.5, zorder=1.5, label="past its due date")
    for (_, own), colour in zip(table.groupby("group"), cycle(_PROJECT_COLOURS)):
        spans(ax, own["row"], own["start"] - 0.5, own["finish"] - 0.5, colour)
    if len(ax.get_yticks()) != len(table):  # no room for every name
        middles = table.groupby("project", sort=False)["row"].mean()
        ax.set_yticks(middles, [plain(name, 16) for name in middles.index], fontsize=9)
    _periods(ax, problem)
    ax.legend(ncols=2, **ABOVE)
    return figure


def resources(plan: Plan, *, resource: str | None = None, ax: Axes | None = None) -> Figure:
    """The use of each resource, or of one, against its capacity. One chart fits on `ax`."""
    table, usage = plan.problem.resources, plan.usage
    if table.empty:
        raise InputError("This problem has no resources to draw.")
    names = table.index.tolist()
    if resource is not None:
        check_choice("resource", resource, names)
        names = [resource]
    if ax is None:
        size = 10, 1 + 1.4 * len(names)
        figure, grid = subplots(len(names), size=size, sharex=True, squeeze=False)
        axes = list(grid[:, 0])
    elif len(names) == 1:
        figure, axes = axes_or_new(ax)[0], [ax]
    else:
        raise InputError(f"One chart shows one resource. Choose it, as in resource={names[0]!r}.")
    edges = np.arange(plan.problem.horizon + 1) + 0.5
    for name, chart in zip(names, axes, strict=True):
        capacity, use = table.loc[name, "capacity"], usage[name]
        ceiling = capacity + table.loc[name, "max_extra"]
        chart.stairs(use, edges, fill=True, color=ORANGE, label="extra")
        chart.stairs(use.clip(upper=capacity), edges, fill=True, color=BLUE, label="own")
        chart.axhline(capacity, color=INK, linewidth=1, label="capacity")
        top = 1.15 * max(min(ceiling, 2 * use.max()), capacity) or 1
        if ceiling < top:
            chart.axhline(ceiling, color=RED, linewidth=1, linestyle="--", label="limit")
        chart.set(ylabel=f"{plain(name, 14)}\n(units)", ylim=(0, top))
    _periods(axes[-1], plan.problem)
    fullest = max((chart.get_legend_handles_labels()[0] for chart in axes), key=len)
    axes[0].legend(handles=fullest, ncols=4, **ABOVE)
    return figure


def flows(plan: Plan, *, ax: Axes | None = None) -> Figure:
    """What sets off in each period, by kind of item, with the sites' waste drawn downwards."""
    figure, ax = axes_or_new(ax, (10, 3.4))
    problem, shipments = plan.problem, plan.shipments
    kinds = shipments["item"].map(problem.items["kind"])
    height = np.zeros(problem.horizon)
    periods = np.arange(1, problem.horizon + 1)
    for kind in ("product", "intermediate", "raw", "waste"):
        sent = shipments[kinds == kind].groupby("period")["quantity"].sum()
        if len(sent):
            amounts = sent.reindex(periods, fill_value=0).to_numpy()
            bars = (-amounts, 0.85, 0) if kind == "waste" else (amounts, 0.85, height)
            ax.bar(periods, *bars, color=_ITEM_COLOURS[kind], label=kind)
            height = height + amounts
    ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,g}")
    ax.use_sticky_edges = False
    ax.set_ylabel("shipped (units)")
    _periods(ax, problem)
    if len(shipments):
        ax.legend(ncols=4, **ABOVE)
    return figure


def costs(plans: Plan | Mapping[str, Plan], *, ax: Axes | None = None) -> Figure:
    """The twelve terms of one plan, or of several by name."""
    figure, ax = axes_or_new(ax, (8, 4.4))
    named = {"": plans} if isinstance(plans, Plan) else plans
    table = pd.DataFrame({name: plan.costs for name, plan in named.items()})
    row, width = np.arange(len(table)), 0.8 / len(named)
    if isinstance(plans, Plan):
        palette: list[Any] = [[ORANGE] * 5 + [BLUE] * 7]
        handles = [
            Patch(color=ORANGE, label="projects"),
            Patch(color=BLUE, label="supply chain"),
        ]
    else:
        by_method = named.keys() <= METHOD_COLORS.keys()
        palette = [METHOD_COLORS[name] for name in named] if by_method else [*COLORS] * len(named)
        handles = [Patch(color=palette[k], label=plain(name)) for k, name in enumerate(named)]
    for k, name in enumerate(named):
        bars = ax.barh(row - 0.4 + (k + 0.5) * width, table[name], width, color=palette[k])
        if len(named) < 3:
            digits = 0 if table.max(axis=None) >= 1000 else 2
            ax.bar_label(bars, fmt=f"{{:,.{digits}f}}", padding=3, fontsize=9 - len(named))
    ax.set_yticks(row, table.index.str.replace("_", " "))
    ax.set(xlabel="cost (money)", ylim=(len(row) - 0.4, -0.6))
    ax.set_xlim(0, 1.2 * table.max(axis=None) or 1)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.grid(axis="y", visible=False)
    ax.legend(handles=handles, ncols=4, **ABOVE)
    return figure


def convergence(plan: Plan, *, ax: Axes | None = None) -> Figure:
    """The paper's Figure 5: the cheapest feasible plan by each generation."""
    if plan.method != "ga":
        raise InputError(f"Only a plan from method='ga' has generations; got {plan.method!r}.")
    figure, ax = axes_or_new(ax)
    thousands = plan.history["best"] / 1000
    ax.plot(thousands, drawstyle="steps-post", color=METHOD_COLORS["ga"], label="best plan")
    ax.set(xlabel="generation", ylabel="cost (thousands)")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return figure


def frontier(result: Frontier, *, ax: Axes | None = None) -> Figure:
    """Cost against emissions, both in percent of the cheapest plan."""
    figure, ax = axes_or_new(ax)
    table = result.table
    cheapest = table.iloc[0]
    avoided = 100 * (1 - table["emissions"] / (cheapest["emissions"] or np.nan)).fillna(0)
    added = 100 * (table["cost"] / (cheapest["cost"] or np.nan) - 1).fillna(0)
    ax.plot(avoided, added, "o:", color=GREEN, linewidth=1.2, markersize=7)
    ax.set_xlabel("emissions avoided (% of the cheapest plan's)")
    ax.set_ylabel("added cost (% of the cheapest plan's)")
    return figure


def _periods(ax: Axes, problem: Problem) -> None:
    ax.set(xlabel="period", xlim=(0.5, problem.horizon + 0.5))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _tiers(problem: Problem) -> list[list[str]]:
    """Suppliers, plants by their depth in the chain, sites, recyclers."""
    kind = problem.units["kind"].to_dict()
    plants = nx.DiGraph(list(rows(problem.lanes, "origin", "destination")))
    plants.add_nodes_from(kind)
    loops = nx.condensation(plants.subgraph(unit for unit in kind if kind[unit] == "plant"))
    depth = {
        unit: level
        for level, generation in enumerate(nx.topological_generations(loops))
        for loop in generation
        for unit in loops.nodes[loop]["members"]
    }
    tier = {unit: (list(_UNIT_FILLS).index(kind[unit]), depth.get(unit, 0)) for unit in kind}
    return [[unit for unit in kind if tier[unit] == level] for level in sorted(set(tier.values()))]
