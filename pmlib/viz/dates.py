"""Charts on a calendar: the Gantt chart with progress, the S-curve and the tornado."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates as calendar
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.network import DatedSchedule, DatedSimulation
from pmlib.viz.bars import ABOVE, named_rows, spans
from pmlib.viz.style import BLUE, GREY, INK, ORANGE, RED, axes_or_new

_days: Any = calendar.date2num


def calendar_gantt(schedule: DatedSchedule, *, most: int = 150, ax: Axes | None = None) -> Figure:
    """Bars at their dates, with the part done, the data date and each total float.

    Of more than `most` activities it shows the unfinished ones with the least float.
    """
    table = schedule.table.sort_values("total_float", kind="stable").head(most)
    table = table.sort_values(["early_start", "early_finish"], kind="stable").reset_index()
    figure, ax = named_rows(table["name"].tolist(), ax)
    if len(table) < len(schedule.table):
        ax.set_ylabel(f"the {most} of {len(schedule.table):,} activities with least float")
    start, finish = _days(table["early_start"]), _days(table["early_finish"])
    done, critical = table["progress"] >= 1, table["critical"]
    groups = {"done": (done, GREY), "critical": (critical, RED), "has float": (~critical, BLUE)}
    for label, (member, colour) in groups.items():
        rows = np.flatnonzero(member & (done == (label == "done")))
        spans(ax, rows, start[rows], finish[rows], colour, label=label)
    begun = np.flatnonzero((table["progress"] > 0) & ~done)
    reached = start + table["progress"].to_numpy() * (finish - start)
    if schedule.data_date:  # what is done was done by then
        reached = np.clip(_days(schedule.data_date), start, finish)
    spans(ax, begun, start[begun], reached[begun], GREY, label="" if done.any() else "done")
    if len(rows := np.flatnonzero(table["total_float"] > 0)):
        latest = _days(table["late_finish"])[rows]
        ax.hlines(rows, finish[rows], latest, BLUE, linewidth=0.7, label="total float")
    if schedule.data_date:
        ax.axvline(_days(schedule.data_date), color=INK, lw=1, linestyle="--", label="data date")
    margin = 0.02 * (_days(schedule.finish) - start.min()) or 1
    ax.set(xlabel="date", xlim=(start.min() - margin, _days(schedule.finish) + margin))
    _date_axis(ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(ncols=5, handlelength=1.2, columnspacing=1, **ABOVE)
    return figure


def s_curve(simulation: DatedSimulation, *, ax: Axes | None = None) -> Figure:
    """The chance of finishing by each date, with the scheduled finish, P50 and P80."""
    figure, ax = axes_or_new(ax)
    shares = pd.Series(simulation.finishes).value_counts(normalize=True).sort_index().cumsum()
    scheduled = simulation.schedule.finish
    first = min(shares.index[0], scheduled) - pd.Timedelta(days=1)
    ax.step(_days([first, *shares.index]), [0, *(100 * shares)], BLUE, where="post")
    label = f"scheduled: {scheduled:%d %b %Y}"
    ax.axvline(_days(scheduled), color=INK, linewidth=1, linestyle="--", label=label)
    for percent, marker in ((50, "o"), (80, "D")):
        date = simulation.quantile(percent / 100)
        ax.plot(_days(date), percent, marker, color=INK, label=f"P{percent}: {date:%d %b %Y}")
    ax.set(xlabel="finish date", ylabel="chance of finishing by then (%)", ylim=(0, 102))
    _date_axis(ax)
    ax.legend(loc="lower right", frameon=True, edgecolor="white", framealpha=0.9)
    return figure


def tornado(simulation: DatedSimulation, *, most: int = 10, ax: Axes | None = None) -> Figure:
    """The risk events and activities that delay the mean finish most."""
    drivers = simulation.drivers.head(most)
    figure, ax = named_rows(drivers["name"].tolist() or ["nothing is uncertain"], ax, 8)
    for kind, colour, label in (("risk", ORANGE, "risk event"), ("activity", BLUE, "activity")):
        if len(rows := np.flatnonzero(drivers["kind"] == kind)):
            bars = ax.barh(rows, drivers["effect"].iloc[rows], 0.65, color=colour, label=label)
            ax.bar_label(bars, fmt="{:.1f}", padding=3, fontsize=8)
    ax.set(xlabel="delay to the mean finish (working days)", ylabel="")
    ax.margins(x=0.12)
    if len(drivers):
        ax.legend(loc="lower right")
    return figure


def _date_axis(ax: Axes) -> None:
    ticks: Any = calendar.AutoDateLocator
    locator = ticks(minticks=3, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b %Y", "%d %b", "%H:%M", "%H:%M", "%S"]
    firsts = ["", "%b %Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    formatter: Any = calendar.ConciseDateFormatter
    ax.xaxis.set_major_formatter(formatter(locator, None, formats, None, firsts, False))
