"""An assessment's costs and resources, on the calendar where time is shown."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.assess.budget import Budget
from pmlib.levelling import ResourceSchedule
from pmlib.network import critical_path
from pmlib.viz.style import BLUE, GREY, INK, METHOD_COLORS, RED, SKY, axes_or_new, plain, subplots

__all__ = ["costs", "resources", "time_cost"]

_MOST_RESOURCES = 4


def time_cost(budget: Budget, *, ax: Axes | None = None) -> Figure:
    """The least crash cost of each finish date, and the total with the penalty."""
    figure, ax = axes_or_new(ax)
    table = budget.curve.table
    ax.plot(table["total"], color=INK, label="with lateness")
    ax.plot(table["crash_cost"], color=BLUE, linestyle="--", label="crashing alone")
    ax.plot(table["total"].idxmin(), table["total"].min(), "D", color=INK, label="cheapest")
    ax.axvline(budget.problem.deadline or 0, color=GREY, linewidth=1, label="deadline")
    ax.set(xlabel="finish date at mean durations", ylabel="cost (money)")
    ax.set_ylim(0, 1.3 * table["total"].max() or 1)  # room for the legend
    ax.yaxis.set_major_formatter("{x:,.10g}")
    _in_dates(ax, budget)
    ax.legend(loc="upper center", ncols=2, frameon=True, framealpha=1, edgecolor="white")
    return figure


def costs(budget: Budget, *, ax: Axes | None = None) -> Figure:
    """The distribution of the cost with the watch list, the best fixed plan and no crashing."""
    figure, ax = axes_or_new(ax)
    policy, percent = budget.policy, np.linspace(0.5, 99.5, 199)
    colours = METHOD_COLORS["threshold"], METHOD_COLORS["mcsim"], GREY
    labels = "the watch list", "best fixed plan", "no crashing"
    for draws, colour, label, line in zip(
        policy.unseen_costs, colours, labels, ("-", "--", "-"), strict=True
    ):
        ax.plot(np.percentile(draws, percent), percent, line, color=colour, label=label)
    ax.axvline(policy.problem.budget or 0, color=INK, linewidth=1, linestyle=":", label="budget")
    ax.set(xlabel="crashing and lateness (money)", ylabel="chance of costing no more (%)")
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.locator_params(axis="x", nbins=4)
    ax.legend(loc="lower right", frameon=True, framealpha=0.9, edgecolor="white")
    return figure


def resources(levelled: ResourceSchedule, budget: Budget) -> Figure:
    """The use of the most overloaded resources, before and after levelling."""
    project, after = levelled.project, levelled.usage
    early = critical_path(project).table[["early_start", "early_finish"]]
    moments = early.round(9).to_numpy().ravel("F")
    changes = pd.DataFrame(np.vstack([project.demands, -project.demands]), moments)
    before = changes.groupby(level=0).sum().cumsum()
    busiest = (before.max() / project.capacities).fillna(0).nlargest(_MOST_RESOURCES).index
    figure, axes = subplots(len(busiest), size=(9, 1.1 + 0.8 * len(busiest)), sharex=True)
    for ax, k in zip(np.ravel(axes), busiest, strict=True):
        ax.fill_between(after.index, after.iloc[:, k], step="post", color=SKY, label="levelled")
        ax.step(before.index, before[k], RED, where="post", lw=1.3, label="links only")
        ax.axhline(project.capacities[k], color=INK, lw=1, linestyle="--", label="capacity")
        ax.set(ylabel="units", ylim=0, xlim=(0, levelled.makespan or 1))
        ax.set_title(plain(project.resources[k]), fontsize=9, pad=2)
    ax.set_xlabel("date")
    _in_dates(ax, budget)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


def _in_dates(ax: Axes, budget: Budget) -> None:
    """The axis stays in working time, so that a weekend puts no step in a curve."""
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter(lambda time, _: budget.finish_date(time).strftime("%d %b\n%Y"))
