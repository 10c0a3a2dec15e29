"""The longer drawings of the two multi-project lessons."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

import pmlib
from pmcourse.multiproject.cases import BothWays, Jobs
from pmlib import genetic, viz
from pmlib.levelling import ResourceSchedule
from pmlib.multiproject import Plan, Problem, plots

GA = viz.METHOD_COLORS["ga"]
TIE_STYLES = {"earliest": "-", "random": "--"}
_PALE = "#E4E4E4"


def factory_load(plans: Mapping[str, Plan]) -> Figure:
    """What the two jobs' factory makes in each period, in normal time and in overtime."""
    figure, axes = viz.subplots(1, len(plans), size=(9, 3), sharey=True)
    for ax, (title, plan) in zip(axes, plans.items(), strict=True):
        made = plan.production.groupby("period")["quantity"].sum()
        normal = made.clip(upper=plan.problem.lines["capacity"].sum())
        ax.bar(made.index, normal, color=viz.SKY, label="normal time")
        ax.bar(made.index, made - normal, bottom=normal, color=viz.ORANGE, label="overtime")
        ax.set(title=f"{title}: total cost {plan.cost:,.0f}", xlabel="period", xlim=(0.4, 6.6))
        ax.grid(axis="x", visible=False)
    axes[0].set_ylabel("panels made")
    axes[-1].legend()
    return figure


def framework() -> Figure:
    """The paper's Figure 1, from its text."""
    figure, ax = viz.subplots(size=(9, 2.4))
    for x, colour, title, text in (
        (0.17, "#FCEFD0", "Project planning", "start dates\nextra crews\ncrane rental"),
        (0.83, "#E4F0F8", "Supply-chain planning", "production and stocks\nshipments\nrecycling"),
    ):
        ax.fill_between([x - 0.16, x + 0.16], 0.05, 0.95, facecolor=colour, edgecolor=viz.GREY)
        ax.text(x, 0.78, title, ha="center", weight="bold", size=11)
        ax.text(x, 0.42, text, ha="center", va="center", linespacing=1.6)
    for y, style, text in (
        (0.66, "<|-", "materials needed, waste left"),
        (0.24, "-|>", "capacities, lead times, prices"),
    ):
        ax.annotate("", (0.34, y), (0.66, y), arrowprops={"arrowstyle": style, "color": viz.INK})
        ax.text(0.5, y + 0.06, text, ha="center")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.set_axis_off()
    return figure


def site_network(problem: Problem, site: str) -> Figure:
    """One generated site's activities on arcs, without their lags or the site's prefix."""
    network = problem.network(site)
    short = {name: name.removeprefix(f"{site}_") for name in network.ids}
    links = [(short[link.predecessor], short[link.successor]) for link in network.links]
    return viz.draw_arrows(pmlib.on_arcs(pmlib.Project(short.values(), network.durations, links)))


def shipments(plan: Plan) -> Figure:
    """Where a plan's goods go, and when."""
    figure, (routes, dates) = viz.subplots(2, size=(10, 6.4))
    plots.supply_network(plan, ax=routes)
    plots.flows(plan, ax=dates)
    routes.set_title("Where goods go (width shows quantity)")
    dates.set_title("When they set off")
    return figure


def savings(both: BothWays) -> Figure:
    """What planning together saves on each of the twelve terms."""
    margins = {"left": 0.21, "right": 0.97, "bottom": 0.13, "top": 0.92}
    figure, ax = viz.subplots(size=(8, 3.8), gridspec_kw=margins)
    figure.set_layout_engine(None)  # fixed margins draw faster in the panel
    if both.apart is None:
        ax.text(0.5, 0.5, "Only the joint plan can be carried out.", ha="center")
        ax.set_axis_off()
        return figure
    saved = both.apart.costs - both.together.costs
    for part, colour, label in (
        (saved[:5], viz.ORANGE, "projects"),
        (saved[5:], viz.BLUE, "supply chain"),
    ):
        bars = ax.barh(part.index.str.replace("_", " "), part, color=colour, label=label)
        ax.bar_label(bars, fmt="{:z,.0f}", padding=3, fontsize=8)
    room = 0.15 * (saved.abs().max() or 1)
    ax.set(xlim=(min(saved.min(), 0) - room, max(saved.max(), 0) + room), ylim=(11.6, -0.6))
    ax.set_xlabel("saved by planning together (money)")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    ax.axvline(0, color=viz.INK, linewidth=0.8)
    ax.grid(axis="y", visible=False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0.1)
    return figure


def random_costs(costs: Sequence[float], optimum: float) -> Figure:
    """The costs of random lists, beside the optimum."""
    import seaborn as sns

    figure, ax = viz.subplots(size=(7, 3))
    sns.histplot(x=costs, color=viz.GREY, binwidth=30, label="random lists", ax=ax)
    _optimum(ax.axvline, optimum)
    ax.set(xlabel="cost of the schedule", ylabel="number of lists", xlim=(0, None))
    ax.legend()
    return figure


def race(random: Sequence[float], evolved: Sequence[float], optimum: float) -> Figure:
    """The least cost so far of two searches, from the cost of each list that they tried."""
    figure, ax = viz.subplots(size=(7, 3.2))
    for costs, colour, label in ((random, viz.GREY, "random lists"), (evolved, GA, "evolution")):
        best = np.minimum.accumulate(costs)
        ax.step(np.arange(len(best)) + 1, best, where="post", color=colour, label=label)
    _optimum(ax.axhline, optimum)
    ax.set(xlabel="lists decoded", ylabel="least cost so far", ylim=(0, None))
    ax.legend()
    return figure


def operators() -> Figure:
    """A crossover and the three mutations, on lists of eight."""
    first, second, cut = np.arange(8), np.array([6, 3, 0, 7, 2, 5, 1, 4]), (2, 5)
    kept, child = first[cut[0] : cut[1] + 1], genetic.ox1(first, second, at=cut)
    family = [
        ("first parent", first, np.where(np.isin(first, kept), viz.SKY, _PALE)),
        ("second parent", second, np.where(np.isin(second, kept), _PALE, viz.ORANGE)),
        ("child", child, np.where(np.isin(child, kept), viz.SKY, viz.ORANGE)),
    ]
    mutants: list[tuple[str, Any, Any]] = [("parent", first, _PALE)]
    for mutate in (genetic.swap, genetic.inversion, genetic.insertion):
        mutant = mutate(first, at=cut)
        mutants.append((mutate.__name__, mutant, np.where(mutant == first, _PALE, viz.ORANGE)))
    figure, (left, right) = viz.subplots(1, 2, size=(10, 2.6))
    _draw_lists(left, "Order crossover between positions 2 and 5", family)
    _draw_lists(right, "Mutations at positions 2 and 5", mutants)
    return figure


def decoding_steps() -> Figure:
    """The paper's Figure 4, from its text."""
    steps = [
        "a list\nN",
        "predecessors\nfirst: SN",
        "least CI:\nstarts V",
        "supply and\nrecycling",
        "fitness\nf",
    ]
    figure, ax = viz.subplots(size=(10, 1.1))
    box = {"boxstyle": "round,pad=0.6", "fc": "#DCEEF9", "ec": viz.BLUE}
    for x, step in enumerate(steps):
        ax.text(x, 0, step, ha="center", va="center", bbox=box)
        if x:
            ax.annotate("", (x - 0.36, 0), (x - 0.64, 0), arrowprops={"arrowstyle": "->"})
    ax.set(xlim=(-0.5, 4.5), ylim=(-1, 1))
    ax.set_axis_off()
    return figure


def convergence(plans: Mapping[tuple[str, str], Plan]) -> Figure:
    """The paper's Figure 5, from the GA's plans by size and by the way ties are broken."""
    sizes = list(dict.fromkeys(size for size, _ in plans))
    figure, axes = viz.subplots(1, len(sizes), size=(10, 3.2), squeeze=False)
    for (size, ties), plan in plans.items():
        ax = axes[0, sizes.index(size)]
        plots.convergence(plan, ax=ax)
        ax.lines[-1].set(linestyle=TIE_STYLES[ties], label=f"{ties} ties")
        ax.set_title(f"{size} (stand-in)")
    figure.legend(handles=axes[0, 0].lines, loc="outside lower center", ncols=2)
    return figure


def against_optimum(plan: Plan, optimum: float) -> Figure:
    """One run of the GA, above a line for the optimum."""
    figure, ax = viz.subplots(size=(7, 3.2))
    plots.convergence(plan, ax=ax)
    _optimum(ax.axhline, optimum / 1000)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def shortening(result: ResourceSchedule) -> Figure:
    """The shortest makespan so far in one search."""
    figure, ax = viz.subplots(size=(7, 3.2))
    ax.plot(result.history["makespan"], ".-", drawstyle="steps-post", color=GA, label="best found")
    ax.axhline(result.bound, color=viz.GREY, linestyle="--", label="lower bound")
    ax.set(xlabel="schedules tried", ylabel="makespan (periods)")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def crew_schedules(jobs: Jobs, schedules: Mapping[str, Mapping[str, int]]) -> Figure:
    """A few jobs' bars and due dates, under each of some schedules."""
    figure, axes = viz.subplots(1, len(schedules), size=(9, 2.2), sharex=True, sharey=True)
    durations, dues, _ = np.array(list(jobs.values())).T
    for ax, (title, starts) in zip(axes, schedules.items(), strict=True):
        ax.barh(list(jobs), durations, 0.6, [starts[name] - 0.5 for name in jobs], color=viz.SKY)
        ax.plot(dues - 0.5, list(jobs), "|", color=viz.INK, markersize=20, mew=2, label="due")
        ax.set(title=title, xlabel="period", xlim=(0.5, durations.sum() + 0.5))
        ax.grid(visible=False)
    axes[0].invert_yaxis()
    axes[0].legend(markerscale=0.5)
    return figure


def _optimum(line: Any, value: float) -> None:
    line(value, color=viz.METHOD_COLORS["milp"], linestyle=":", linewidth=1.5, label="optimum")


def _draw_lists(ax: Axes, title: str, rows: Sequence[tuple[str, Any, Any]]) -> None:
    """Each row is a label, the genes and the colour of each gene."""
    for y, (_, genes, colours) in enumerate(rows):
        ax.barh(y, 0.9, 0.75, np.arange(len(genes)) - 0.45, color=colours)
        for x, gene in enumerate(genes):
            ax.text(x, y, "ABCDEFGH"[gene], ha="center", va="center")
    ax.set_yticks(range(len(rows)), [label for label, _, _ in rows])
    ax.set(title=title, xlabel="position", xticks=range(8), ylim=(len(rows) - 0.5, -0.5))
    ax.grid(visible=False)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
