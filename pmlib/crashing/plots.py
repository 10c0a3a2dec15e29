"""Pictures of time-cost curves, policies, simulated costs and a rolling horizon."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmlib.crashing.evaluate import Evaluation
from pmlib.crashing.policy import Policy
from pmlib.crashing.textbook import Curve
from pmlib.viz.bars import ABOVE, named_rows
from pmlib.viz.style import BLUE, COLORS, GREEN, INK, METHOD_COLORS, ORANGE, axes_or_new, plain

__all__ = ["costs", "curve", "policy", "trace"]

_MOST_ROWS = 40
_PERIOD_SHADES = ("#3D4852", "#7B8794")  # a period is no method, so it takes no method's colour


def curve(result: Curve, *, ax: Axes | None = None) -> Figure:
    """Direct, time-related and total cost against the makespan, with the cheapest point marked."""
    figure, ax = axes_or_new(ax)
    table, marker = result.table, "o" if len(result.corners) <= 25 else ""
    ax.plot(table["direct_cost"], color=BLUE, marker=marker, label="direct cost")
    if (of_time := table["indirect_cost"] + table["penalty"]).any():
        ax.plot(of_time, color=ORANGE, label="indirect cost and penalty")
        ax.plot(table["total"], color=INK, linestyle="--", label="total")
        least = result.best.makespan, table["total"].min()
        ax.plot(*least, "D", color=GREEN, markersize=8, label="least total")
    ax.set(xlabel=f"makespan ({plain(result.problem.project.time_unit)})", ylabel="cost")
    ax.yaxis.set_major_formatter("{x:z,.10g}")
    ax.legend()
    return figure


def policy(result: Policy, *, ax: Axes | None = None) -> Figure:
    """What each activity is crashed by at mean durations, and how far the rule can move that.

    Of a large project, only the activities that may be crashed most are shown.
    """
    problem = result.problem
    rises = np.unique(result.slopes > 0, axis=0)  # without slopes, the corners are all low or high
    reach = result.crash(np.where(np.r_[rises, ~rises], problem.high, problem.low))
    least, most = reach.min(axis=0), reach.max(axis=0)
    shown = np.sort(np.argsort(-most, kind="stable")[:_MOST_ROWS])
    figure, ax = named_rows([problem.project.names[row] for row in shown], ax, 7)
    rows, adapts = np.arange(len(shown)), (most > least)[shown]
    ax.barh(rows, problem.crash_limit[shown], 0.65, color="#DDDDDD", label="limit")
    usual, colour = result.crash(problem.mean)[shown], METHOD_COLORS[result.method]
    ax.barh(rows, usual, 0.65, color=colour, label="at mean durations")
    if adapts.any():
        span = least[shown][adapts], most[shown][adapts]
        ax.hlines(rows[adapts], *span, INK, linewidth=2.5, label="range of the rule")
    ax.set_xlabel(f"time crashed ({plain(problem.project.time_unit)})")
    ax.legend(ncols=3, columnspacing=1, **ABOVE)
    return figure


def costs(results: Evaluation | Mapping[str, Evaluation], *, ax: Axes | None = None) -> Figure:
    """The share of runs that cost no more than each amount, for one evaluation or several.

    A name such as "ldr" or "ldr, rolling" gets that method's colour, dashed if it is in use.
    """
    figure, ax = axes_or_new(ax)
    named = {"simulated": results} if isinstance(results, Evaluation) else results
    shares = np.linspace(0, 1, 501)
    own = [METHOD_COLORS.get(str(name).partition(",")[0]) for name in named]
    spare = cycle([colour for colour in COLORS if colour not in own] or COLORS)
    for place, (name, result) in enumerate(named.items()):
        amounts = np.quantile(result.costs, shares, method="inverted_cdf")
        label = plain(name) + (f": {result.success:.1%} in budget" if result.problem.budget else "")
        line = "--" if own[place] and own[place] in own[:place] else "-"
        ax.step(amounts, 100 * shares, line, color=own[place] or next(spare), label=label)
    for budget in {result.problem.budget or 0 for result in named.values()} - {0}:
        ax.axvline(budget, color=INK, linestyle=":", linewidth=1.2, label="budget")
    ax.set(xlabel="total cost", ylabel="runs that cost no more (%)", ylim=(0, 102))
    ax.legend(loc="lower right", frameon=True, edgecolor="white", framealpha=0.9)
    return figure


def trace(steps: pd.DataFrame, *, ax: Axes | None = None) -> Figure:
    """A Gantt chart of `crashing.trace`: the work of each period, labelled with its crashing."""
    ids = steps.index.unique("id")
    figure, ax = named_rows(ids.tolist(), ax)
    periods = steps.index.unique("period")
    reports = steps["start"].groupby("period").min().iloc[1:]
    ends = [*reports, steps.loc[periods[-1], "finish"].max()]
    bought = steps["crashed"] - steps["crashed"].groupby("id").shift(fill_value=0)
    for period, end, colour in zip(periods, ends, cycle(_PERIOD_SHADES)):
        work = steps.loc[period].query("done > 0")
        widths = work["finish"].clip(upper=end) - work["start"]
        bars = ax.barh(ids.get_indexer(work.index), widths, 0.7, work["start"], color=colour)
        labels = [
            f"−{amount:.2g}" if amount > 5e-3 * ends[-1] and width > 0.09 * ends[-1] else ""
            for amount, width in zip(bought[period][work.index], widths, strict=True)
        ]
        ax.bar_label(bars, labels, label_type="center", color="white", fontsize=8, weight="bold")
    ax.vlines(reports, -0.6, len(ids) - 0.4, _PERIOD_SHADES[1], linewidth=1)
    ax.set_xlabel("time (lines: reports; on the bars: time crashed)")
    ax.grid(visible=False)
    return figure
