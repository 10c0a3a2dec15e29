"""The drawings of the trade-off lessons."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray
from scipy.optimize import linprog

from pmlib import tradeoff, viz
from pmlib.tradeoff import plots

COST_BUDGET, TIME_SHARE = "Γ0 (costs that overrun)", "Γa (share of each delay)"
THOUSANDS = "{x:,.10g}"


def bills(table: pd.DataFrame) -> Figure:
    """Each plan's worst bill, a column a plan, against the number of overruns."""
    figure, ax = viz.subplots(size=(7, 3.3))
    for name, colour in zip(table, (viz.RED, viz.GREY, viz.BLUE), strict=True):
        ax.plot(table[name], "o-", color=colour, label=name)
    ax.set(xlabel="number of jobs that overrun", ylabel="worst bill (thousands)")
    ax.set_xticks(table.index)
    ax.legend()
    return figure


def threshold(overruns: pd.Series, budget: float, level: float) -> Figure:
    """The overruns cut at one level, and the reserve that every other level would give."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.2))
    below = overruns.clip(upper=level)
    left.bar(overruns.index, below, color=viz.SKY, label="below the level")
    left.bar(overruns.index, overruns - below, bottom=below, color=viz.RED, label="excess q")
    left.axhline(level, color=viz.INK, linestyle="--", linewidth=1.2, label=f"level θ = {level:g}")
    left.set(xlabel="job", ylabel="possible overrun (thousands)", title="One level")
    left.legend()
    levels = np.linspace(0, overruns.max(), 241)
    reserves = budget * levels + (overruns.to_numpy() - levels[:, None]).clip(0).sum(axis=1)
    right.plot(levels, reserves, color=viz.BLUE, label="Γθ + Σq")
    worst = overruns.nlargest(int(budget)).sum()
    right.axhline(worst, color=viz.INK, linestyle=":", label=f"the {budget:g} largest overruns")
    right.set(xlabel="level θ (thousands)", ylabel="reserve (thousands)", title="Every level")
    right.legend(loc="upper center")
    return figure


def paper_figures(
    tables: Mapping[int, pd.DataFrame], numbers: Sequence[int] = (1, 3, 5, 2, 4, 6)
) -> Figure:
    """Some of the paper's Figures 1-6, from Tables 3-5 with their printed and our columns."""
    drawn = {
        1: (3, "cost", "protected cost"),
        2: (3, "deviation", "rise in cost (%)"),
        3: (4, "makespan", "protected makespan (periods)"),
        4: (4, "deviation", "rise in makespan (%)"),
        5: (5, "objective", "objective"),
        6: (5, "deviation", "rise in objective (%)"),
    }
    budgets = {3: COST_BUDGET, 4: TIME_SHARE, 5: "Γ0, with Γa rising alongside"}
    rows, columns, size = (1, 1, (6.5, 2.9)) if len(numbers) == 1 else (2, 3, (10, 5.6))
    figure, axes = viz.subplots(rows, columns, size=size, squeeze=False)
    if len(numbers) == 1:  # fixed margins halve the time that an export takes
        figure.set_layout_engine(None)
        figure.subplots_adjust(0.16, 0.17, 0.98, 0.9)
    for ax, number in zip(axes.flat, numbers, strict=True):
        table, column, label = drawn[number]
        along = tables[table].index.get_level_values("gamma_time" if table == 4 else "gamma_cost")
        ax.plot(along, tables[table][column, "ours"], label="ours, on stand-in data")
        ax.plot(along, tables[table][column, "printed"], "o", color=viz.INK, label="printed")
        ax.set(xlabel=budgets[table], ylabel=label, title=f"Figure {number}")
        ax.yaxis.set_major_formatter(THOUSANDS)
    axes[0, 0].legend(loc="lower right")
    return figure


def finishes(plans: Mapping[str, tradeoff.Plan], deadline: float, runs: int = 4000) -> Figure:
    """The simulated makespans of three plans, with each one's cost and chance of being on time."""
    import seaborn as sns

    samples = {}
    for name, plan in plans.items():
        days = tradeoff.simulate(plan, runs=runs).makespans
        on_time = np.mean(days <= deadline)
        samples[f"{name}: costs {plan.nominal_cost:,.0f}, on time in {on_time:.0%}"] = days
    figure, ax = viz.subplots(size=(8, 3.6))
    colours = [viz.RED, viz.BLUE, viz.GREY]
    style = {"element": "step", "stat": "percent", "common_norm": False, "bins": 70}
    sns.histplot(pd.DataFrame(samples), palette=colours, ax=ax, **style)
    sns.move_legend(ax, "lower left", bbox_to_anchor=(0, 1))
    ax.axvline(deadline, color=viz.INK, linestyle="--", linewidth=1.2)
    ax.annotate("deadline", (deadline, ax.get_ylim()[1]), (4, -12), textcoords="offset points")
    ax.set(xlabel="simulated makespan (periods), stand-in data", ylabel="share of runs (%)")
    return figure


def price(table: pd.DataFrame, source: str) -> Figure:
    """Cost, makespan and changed modes against the level of protection, a line a kind of plan."""
    figure, axes = viz.subplots(1, 3, size=(10, 3.4))
    labels = ("protected cost", "protected makespan (periods)", "modes changed")
    for ax, column, label in zip(axes, ("cost", "makespan", "changed"), labels, strict=True):
        for (name, own), style in zip(table.groupby("plan", sort=False), ("-", "o--"), strict=True):
            ax.plot(100 * own["level"], own[column], style, label=name)
        ax.set(xlabel="level of protection (%)", ylabel=label)
        ax.yaxis.set_major_formatter(THOUSANDS)
    axes[2].yaxis.set_major_locator(MaxNLocator(integer=True))
    axes[0].set_title(f"On {source}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def lanes(plan: tradeoff.Plan) -> Figure:
    """A low Gantt chart, in which activities that do not overlap share a row."""
    table = plan.table.sort_values("start", kind="stable")
    ends: list[float] = []
    rows = []
    for start, finish in zip(table["start"], table["finish"], strict=True):
        rows.append(next((k for k, end in enumerate(ends) if end <= start + 1e-9), len(ends)))
        ends[rows[-1] : rows[-1] + 1] = [finish]
    table = table.assign(row=rows)
    figure, ax = viz.subplots(size=(9, 3))
    end = max(plan.makespan, plan.deadline or 0) or 1
    labels = list(dict.fromkeys(plan.problem.modes))
    for mode, own in table.groupby("mode"):
        colour = viz.COLORS[labels.index(mode) % 6]
        bars: dict[str, Any] = {"y": own["row"], "left": own["start"], "color": colour}
        ax.barh(width=own["finish"] - own["start"], alpha=0.35, **bars)
        ax.barh(width=own["duration"], label=f"mode {viz.plain(mode, 14)}", **bars)
    ax.vlines(table["start"], table["row"] - 0.4, table["row"] + 0.4, "white", linewidth=1)
    for id_, bar in table.iterrows():
        if len(ends) <= 12 and bar["duration"] > 0.011 * end * len(str(id_)):
            place = bar["start"] + bar["duration"] / 2, bar["row"]
            ax.text(*place, viz.plain(id_), color="white", size=8, ha="center", va="center")
    if plan.deadline is not None:
        ax.axvline(plan.deadline, color=viz.INK, linestyle="--", linewidth=1.2, label="deadline")
    ax.set(xlim=(0, 1.02 * end), ylim=(len(ends) - 0.4, -0.6), yticks=[], ylabel="activities")
    ax.set_xlabel(f"time ({viz.plain(plan.problem.project.time_unit)})")
    figure.legend(loc="outside upper right", ncols=7)
    return figure


def path_lengths(lengths: pd.DataFrame) -> Figure:
    """A group of bars for each plan (a column), with a bar for each path (a row)."""
    figure, axes = viz.subplots(1, lengths.shape[1], size=(9, 2.6), sharex=True, sharey=True)
    for ax, plan in zip(axes, lengths, strict=True):
        _paths(ax, lengths[plan])
        ax.set_title(plan)
    axes[0].set_ylabel("path")
    return figure


def _paths(ax: Axes, lengths: pd.Series) -> None:
    colours = np.where(np.isclose(lengths, lengths.max()), viz.RED, viz.SKY)
    ax.bar_label(ax.barh(lengths.index, lengths, color=colours), fmt="%.3g", padding=3)
    ax.set(xlabel="length (days)", ylim=(len(lengths) - 0.4, -0.6))
    ax.margins(x=0.1)


def beliefs(
    prices: NDArray[np.float64], cuts: Sequence[NDArray[np.float64]], values: Mapping[Any, float]
) -> Figure:
    """What the master believes of every plan after each cut, against the plan's true value."""
    plans = np.array(list(values))
    true, each = np.array(list(values.values())), np.arange(plans.shape[1])
    figure, axes = viz.subplots(1, len(cuts), size=(10, 3.1), sharex=True, sharey=True)
    hard = np.zeros(len(plans))
    for count, (ax, cut) in enumerate(zip(axes, cuts, strict=True), 1):
        hard = np.maximum(hard, cut[each, plans].sum(axis=1))
        believed = prices[each, plans].sum(axis=1) + hard
        ax.axline((true.min(), true.min()), slope=1, color=viz.GREY, lw=1, label="belief is right")
        ax.plot(true, believed, ".", color=viz.SKY, label="a plan")
        best = believed.argmin()
        ax.plot(true[best], believed[best], "o", color=viz.RED, label="the master's choice")
        ax.set(xlabel="true total", title=f"After cut {count}")
    axes[0].set_ylabel("total that the master believes")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def rounds(steps: pd.DataFrame, shown: int, lengths: pd.Series) -> Figure:
    """The bounds up to round `shown`, and the paths of the plan that is priced in that round."""
    figure, (left, right) = viz.subplots(1, 2, size=(9, 3))
    left.plot(steps["upper"].loc[:shown], "o-", color=viz.INK, label="best plan so far")
    left.plot(steps["lower"].loc[:shown], "o--", color=viz.PURPLE, label="proven bound")
    left.set(xlabel="round", ylabel="total (thousands)", xticks=steps.index, title="The bounds")
    left.set_xlim(0.7, len(steps) + 0.3)
    left.legend(loc="lower right")
    _paths(right, lengths)
    right.set(title=f"The plan priced in round {shown}", ylabel="path")
    return figure


def bounds(plans: Mapping[str, tradeoff.Plan]) -> Figure:
    """The bounds of two Benders methods, side by side."""
    figure, axes = viz.subplots(1, len(plans), size=(10, 3.3), sharey=True)
    for ax, (method, plan) in zip(axes, plans.items(), strict=True):
        plots.bounds(plan, ax=ax)
        ax.set_title(f"{method} (stand-in data)")
    return figure


def ruler(modes: pd.DataFrame, day: float) -> Figure:
    """The modes of one activity, with the line of equal totals that touches them from below."""
    figure, ax = viz.subplots(size=(6.5, 3.4))
    ax.plot(modes["duration"], modes["cost"], "o", color=viz.BLUE, markersize=8)
    for name, days, cost in modes[["mode", "duration", "cost"]].itertuples(index=False):
        ax.annotate(name, (days, cost), (7, 5), textcoords="offset points")
    best = modes.loc[(modes["cost"] + day * modes["duration"]).idxmin()]
    label = f"equal totals when a day is worth {day:.3g}"
    ax.axline((best["duration"], best["cost"]), slope=-day, color=viz.RED, lw=1.2, label=label)
    ax.set(xlabel="duration (days)", ylabel="cost (thousands)")
    ax.margins(0.15)
    ax.legend(loc="lower left")
    return figure


def supported(points: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether some weights w ≥ 0 make each point at least as good as all others: an LP each."""
    scaled = (points / points.std().replace(0, 1).fillna(1)).to_numpy()
    width, zeros = scaled.shape[1], np.zeros(len(scaled))
    answers = (linprog(np.zeros(width), y - scaled, zeros, [[1] * width], [1]) for y in scaled)
    return np.array([answer.success for answer in answers])


def front(result: tradeoff.Front, *, ring_supported: bool = False) -> Figure:
    """A front of the sea wall, with rings round the plans that weights can find."""
    figure, ax = viz.subplots(size=(7.5, 3.8))
    plots.front(result, ax=ax)
    title = f"{len(result)} plans from {result.solves} solves"
    if ring_supported:
        ringed = result.table[supported(result.table)]
        label = "best for some weights"
        ax.scatter(ringed["makespan"], ringed["cost"], 90, "none", ec=viz.RED, label=label)
        ax.legend(loc="upper right")
        title = f"Weights find {len(ringed)} of {len(result)} efficient plans"
    ax.set_title(f"{title} (stand-in data)")
    return figure


def chances(table: pd.DataFrame) -> Figure:
    """The chance of exceeding the protected cost under three distributions, and its bound."""
    figure, ax = viz.subplots(size=(7, 3.4))
    ax.plot(100 * table["bound"], "--", color=viz.INK, label="Bertsimas and Sim's bound")
    for label, colour in zip(table.columns[:3], (viz.BLUE, viz.GREEN, viz.RED), strict=True):
        ax.plot(100 * table[label], "o-", color=colour, label=label)
    ax.set(xlabel=COST_BUDGET, ylabel="runs over the protected cost (%)")
    ax.set_title("The bound needs symmetry (stand-in data)")
    ax.legend()
    return figure


def reserves(problem: tradeoff.Problem) -> Figure:
    """The reserve of the plan with all modes 1, under each of the four models of overrun."""
    models: dict[str, Any] = {
        "gamma_cost": (COST_BUDGET, "cost", np.arange(len(problem) + 1)),
        "radius": ("Ω (radius)", "cost", np.linspace(0, 4, 9)),
        "gamma_time": (TIME_SHARE, "makespan", np.linspace(0, 1, 6)),
        "overruns": ("B (activities that are late)", "makespan", np.arange(19)),
    }
    figure, axes = viz.subplots(1, 4, size=(10, 3), sharey=True)
    for ax, (option, (label, of, levels)) in zip(axes, models.items(), strict=True):
        plans = (tradeoff.evaluate(problem, 1, **{option: level}) for level in levels)
        values = np.array([getattr(plan, of) for plan in plans])
        ax.plot(levels, 100 * (values / values[0] - 1), color=viz.BLUE)
        ax.axhline(100 * problem.cost_deviation.max(), color=viz.GREY, linestyle=":")
        ax.set(xlabel=label, title=of.capitalize())
    axes[0].set_ylabel("reserve (%), stand-in data")
    return figure


def risks(risk: tradeoff.Risk) -> Figure:
    """The simulated cost and makespan, each against its protected value."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3))
    plots.risk(risk, ax=left)
    plots.risk(risk, of="makespan", ax=right)
    return figure


def cpu_times(times: pd.DataFrame) -> Figure:
    """The printed times of Table 3 beside ours. `times` has a row for each Γ0."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.6), sharey=True)
    for method in times.columns.intersection(tradeoff.METHODS):
        right.semilogy(times[method], "o-", color=viz.METHOD_COLORS[method], label=method)
    for column, method in (("cplex", "milp-per-mode"), ("benders", "benders-one-cut")):
        left.semilogy(times[f"{column}_seconds"], "o-", color=viz.METHOD_COLORS[method])
    left.set(
        xlabel=COST_BUDGET, ylabel="CPU time (seconds)", title="Table 3 as printed (with CPLEX)"
    )
    right.set(xlabel=COST_BUDGET, title="Ours, on stand-in data")
    left.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def race(runs: pd.DataFrame) -> Figure:
    """Each method's time on each random problem, and its median at each size."""
    import seaborn as sns

    figure, ax = viz.subplots(size=(8, 3.6))
    shared = {"x": "activities", "y": "seconds", "hue": "method", "ax": ax}
    shared |= {"palette": viz.METHOD_COLORS, "hue_order": tradeoff.METHODS}
    sns.stripplot(runs, dodge=True, jitter=False, alpha=0.7, **shared)
    dash = {"marker": "_", "markersize": 20, "linestyle": "none", "legend": False}
    sns.pointplot(runs, estimator="median", errorbar=None, dodge=0.6, **dash, **shared)
    sns.move_legend(ax, "upper left", bbox_to_anchor=(1, 1))
    ax.set(yscale="log", ylabel="CPU time (seconds)", title="Runs (dots) and medians (dashes)")
    ax.yaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter="")
    return figure
