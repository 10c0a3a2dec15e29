"""The Gantt chart and the distribution of the finish date."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.network import PertEstimate, Schedule, Simulation
from pmlib.viz.style import BLUE, GREY, INK, ORANGE, RED, axes_or_new, plain

_MOST_LABELLED_ROWS = 150


def gantt(schedule: Schedule, *, ax: Axes | None = None) -> Figure:
    """Bars at their early dates, critical ones marked, with a line for each total float."""
    project, table = schedule.project, schedule.table
    count = len(project)
    labelled = count <= _MOST_LABELLED_ROWS
    height = 1.5 + min(0.3 * count, 2 + 0.125 * count) if labelled else 9
    figure, ax = axes_or_new(ax, (9, height))

    order = np.argsort(table["early_start"].to_numpy(), kind="stable")
    table = table.iloc[order].assign(row=np.arange(count))
    table["length"] = table["early_finish"] - table["early_start"]
    for critical, colour, label in ((True, RED, "critical"), (False, BLUE, "has float")):
        group = table[table["critical"] == critical]
        bars, points = group[group["length"] > 0], group[group["length"] == 0]
        if len(bars):
            ax.barh(bars["row"], bars["length"], 0.65, bars["early_start"], fc=colour, label=label)
        ax.scatter(points["early_start"], points["row"], 26, colour, marker="D", clip_on=False)
    slack = table[~table["critical"]]
    if len(slack):
        ends = slack["early_finish"], slack["late_finish"]
        ax.hlines(slack["row"], *ends, GREY, linewidth=1.2, label="total float")

    if labelled:
        labels = [plain(project.names[row]) for row in order]
        ax.set_yticks(table["row"], labels, fontsize=9 if count <= 30 else 7.5)
    ax.set(xlabel=f"time ({plain(project.time_unit)})", ylim=(count - 0.4, -0.6))
    ax.set_xlim(0, 1.02 * schedule.makespan or 1)
    ax.set_ylabel("activity" if labelled else "activity, in order of start")
    ax.grid(axis="y", visible=False)
    ax.tick_params(axis="y", length=0)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0.1)
    return figure


def finish_dates(
    simulation: Simulation, *, estimate: PertEstimate | None = None, ax: Axes | None = None
) -> Figure:
    """The simulated chance of finishing by each date, beside PERT's if `estimate` is given."""
    figure, ax = axes_or_new(ax)
    levels = np.linspace(0.0005, 0.9995, 400)
    ax.plot(np.quantile(simulation.makespans, levels), 100 * levels, BLUE, label="simulation")
    if estimate is not None:
        dates = [estimate.quantile(level) for level in levels]
        ax.plot(dates, 100 * levels, ORANGE, linestyle="--", label="PERT")
        ax.legend(loc="upper left")
    for percent in (50, 80, 95):
        date = simulation.quantile(percent / 100)
        ax.plot(date, percent, "o", color=INK)
        label = f"P{percent}: {date:,.1f}"
        ax.annotate(label, (date, percent), (7, -11), textcoords="offset points", fontsize=9)
    ax.set_xlabel(f"finish date ({plain(simulation.project.time_unit)})")
    ax.set(ylabel="chance of finishing by then (%)", ylim=(0, 102))
    return figure
