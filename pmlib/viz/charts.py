"""The Gantt chart and the distribution of the finish date."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.network import PertEstimate, Schedule, Simulation
from pmlib.viz.bars import ABOVE, named_rows, spans
from pmlib.viz.style import BLUE, GREY, INK, ORANGE, RED, axes_or_new, plain


def gantt(schedule: Schedule, *, ax: Axes | None = None) -> Figure:
    """Bars at their early dates, critical ones marked, with a line for each total float."""
    project = schedule.project
    table = schedule.table.assign(name=project.names).sort_values("early_start", kind="stable")
    table = table.reset_index(drop=True)
    figure, ax = named_rows(table["name"].tolist(), ax)
    for critical, colour, label in ((True, RED, "critical"), (False, BLUE, "has float")):
        group = table[table["critical"] == critical]
        spans(ax, group.index, group["early_start"], group["early_finish"], colour, label=label)
    slack = table[~table["critical"]]
    if len(slack):
        ends = slack["early_finish"], slack["late_finish"]
        ax.hlines(slack.index, *ends, GREY, linewidth=1.2, label="total float")
    ax.set(xlabel=f"time ({plain(project.time_unit)})", xlim=(0, 1.02 * schedule.makespan or 1))
    if schedule.makespan:
        ax.legend(ncols=3, **ABOVE)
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
