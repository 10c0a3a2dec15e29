"""The drawings of the regulation notebooks."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pmlib
from pmlib import regulation, viz
from pmlib.regulation import Outcome, Problem, plots

GRID, EXACT, COORDINATED = (viz.METHOD_COLORS[name] for name in ("grid", "exact", "coordinated"))
REDUCED, ON_SITE, AT_END = viz.SKY, viz.RED, "#332288"  # as in pmlib.regulation.plots
PALE = "#DDDDDD"
TARGET = "target (share diverted)"
RECONSTRUCTED = "Example 1, on reconstructed networks"


def schedules(
    project: pmlib.Project, plans: Mapping[str, tuple[Any, float]], bill: Callable[..., float]
) -> Figure:
    """A Gantt chart for each plan of the garage: tonnes sorted by task, and tonnes left."""
    figure, axes = viz.subplots(1, len(plans), size=(10, 2.7), sharex=True, sharey=True)
    for ax, (name, (on_site, at_end)) in zip(axes, plans.items(), strict=True):
        sorting = 0.5 * np.array(on_site)
        schedule = pmlib.critical_path(project.replace(durations=project.durations + sorting))
        starts = schedule.table["early_start"].to_numpy()
        ax.barh(project.ids, project.durations, 0.6, starts, color=PALE, label="building")
        ax.barh(project.ids, sorting, 0.6, starts + project.durations, fc=ON_SITE, label="sorting")
        ax.barh(["clearing"], 0.1 * at_end, 0.6, schedule.makespan, fc=AT_END, label="contractor")
        planned = pmlib.critical_path(project).makespan
        ax.axvline(planned, color=viz.INK, ls=":", lw=1.2, label="finish without the rule")
        ax.set(title=f"{name}: \\${bill(on_site, at_end):,.0f}", xlabel="time (days)")
        ax.set(xlim=(0, 15), xticks=range(0, 15, 2))
        ax.grid(axis="y", visible=False)
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def table4(curve: pd.DataFrame, paper: pd.DataFrame, bend: float) -> Figure:
    """Table 4 between its printed columns, and the slope of its delay. Targets are shares."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.5))
    percent = 100 * curve.index
    left.plot(percent, curve["cost"], color=viz.BLUE, label="fees")
    left.plot(percent, curve["delay"], color=viz.ORANGE, label="delay")
    left.plot(np.repeat(100 * paper.index, 2), np.ravel(paper), "o", c=viz.INK, label="printed")
    left.set(xlabel="target (%)", ylabel="share of the unregulated project (%)", title="Table 4")
    left.legend()
    slope = np.diff(curve["delay"]) / np.diff(percent)
    right.stairs(slope, percent, baseline=None, color=viz.ORANGE, linewidth=2)
    right.axvline(100 * bend, color=viz.GREY, linestyle=":", label="D's concrete runs out")
    right.set(xlabel="target (%)", ylabel="delay per point of target (%)", ylim=(0, 0.25))
    right.set_title("The slope of the delay")
    right.legend(loc="lower right")
    return figure


def waste_and_bill(reply: Outcome) -> Figure:
    """Where the building's waste goes, and what the builder pays for."""
    company, plan, wastes = reply.problem.companies[0], reply.plans[0], reply.problem.pollutants
    on_site = plan.simultaneous.sum(axis=1)
    figure, (amounts, bill) = viz.subplots(1, 2, size=(10, 3.2), width_ratios=(3, 2))
    amounts.barh(wastes, company.totals, color=PALE, label="landfill")
    amounts.barh(wastes, on_site, color=ON_SITE, label="during the tasks")
    amounts.barh(wastes, plan.delayed, left=on_site, color=AT_END, label="at the end")
    amounts.set(xlabel="waste (kg)", title="Where the waste goes")
    figure.legend(loc="outside lower left", ncols=3)
    parts = {
        "on-site fees": np.nansum(company.simultaneous_cost * plan.simultaneous),
        "contractor": company.delayed_cost @ plan.delayed,
        "delay": company.time_cost * reply.companies["delay"].item(),
    }
    bars = bill.bar(list(parts), list(parts.values()), color=[ON_SITE, AT_END, viz.GREY])
    bill.bar_label(bars, fmt="{:z,.0f}")
    bill.set(ylabel="added cost (dollars)", title="What it costs")
    bill.set_ylim(0, 1.15 * max(*parts.values(), 1))
    return figure


def promise_and_reply(problem: Problem) -> Figure:
    """Welfare if the regulator could dictate the plan, and welfare once the company has replied."""
    figure, ax = viz.subplots(size=(7, 3.6))
    promised, replies = _two_curves(problem, ax, "the planner's promise", "what really happens")
    naive, best = promised.idxmax(), replies.idxmax()
    top, fallen = (naive, promised[naive]), (naive, replies[naive])
    ax.annotate("", fallen, top, arrowprops={"arrowstyle": "-|>", "color": viz.RED, "lw": 1.5})
    ax.annotate("the builder picks\nits own plan", fallen, (6, 12), textcoords="offset points")
    ax.plot(*top, "*", color=COORDINATED, markersize=13)
    ax.plot(best, replies[best], "*", color=GRID, markersize=13)
    ax.set_ylabel("welfare (hundreds of dollars)")
    ax.legend(loc="lower center")
    return figure


def _two_curves(problem: Problem, ax: Axes, *labels: str) -> tuple[pd.Series, pd.Series]:
    targets = np.linspace(0, 1, 41)
    planned = [regulation.respond(problem, b, coordinated=True).welfare for b in targets]
    curves = pd.Series(planned, targets), regulation.sweep(problem)["welfare"]
    for curve, colour, label in zip(curves, (COORDINATED, GRID), labels, strict=True):
        ax.plot(curve, color=colour, label=label)
    ax.set_xlabel(TARGET)
    return curves


def networks(problem: Problem) -> Figure:
    figure, axes = viz.subplots(1, 2, size=(10, 2.8))
    for ax, company in zip(axes, problem.companies, strict=True):
        viz.draw_network(company.project, ax=ax)
        ax.set_title(f"Project {company.name} (reconstruction)")
    return figure


def figure3(problem: Problem, table: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    alone = {name: regulation.sweep(problem.only(name), step=0.0005) for name in problem.names}
    benefits = pd.DataFrame({name: own["consumer_benefit"] for name, own in alone.items()})
    figure, (left, right) = viz.subplots(1, 2, size=(11, 4.2))
    plots.welfare(table, ax=left)
    plots.switches(curves, on=benefits, ax=right)
    left.set_title("(a) Welfare and its parts")
    right.set(title="(b) Each switch of strategy", ylabel="consumer benefit (money)")
    figure.suptitle(RECONSTRUCTED, size=10)
    return figure


def peaks(exact: Outcome) -> Figure:
    """Example 1's welfare close up, with the points that a grid sees."""
    fine, coarse = (
        regulation.sweep(exact.problem, step=step)["welfare"].loc[0.3:0.6] for step in (2e-4, 0.01)
    )
    figure, ax = viz.subplots(size=(7, 3.6))
    ax.plot(fine, color=viz.GREY, linewidth=1.4, label="welfare")
    ax.plot(coarse, "o", color=GRID, markersize=4, label="grid of 0.01")
    ax.plot(exact.targets.item(), exact.welfare, "*", color=EXACT, ms=13, label="exact optimum")
    ax.set(xlabel=TARGET, ylabel="welfare (money)", title=RECONSTRUCTED)
    ax.legend(loc="lower right")
    return figure


def landscape(outcome: Outcome, step: float) -> Figure:
    """Welfare over the first one or two targets with any others at 0, and the outcome's plans."""
    problem = outcome.problem
    shown = np.arange(len(problem.pollutants)) < 2
    table = regulation.sweep(problem.replace(max_target=problem.max_target * shown), step=step)
    while table.index.nlevels > 1 and table.index.levshape[-1] == 1:
        table = table.droplevel(-1)
    figure, (left, right) = viz.subplots(1, 2, size=(10, 4), width_ratios=(3, 2))
    (plots.welfare if table.index.nlevels == 1 else plots.welfare_map)(table, ax=left)
    plots.diversion(outcome, ax=right)
    left.set_title("Welfare on the grid")
    right.set_title("The replies to the best targets")
    return figure


def more_target(problem: Problem) -> Figure:
    """What each builder reduces as the target rises, and the welfare that results."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.3))
    for company, dashes in zip(problem.companies, ("-", "--"), strict=True):
        benefit = regulation.sweep(problem.only(company.name))["consumer_benefit"]
        tonnes = benefit / company.reduction_benefit.item()
        left.plot(tonnes, dashes, color=REDUCED, label=company.name)
    left.set(xlabel=TARGET, ylabel="waste reduced (tonnes)", title="Reduction stalls", ylim=(0, 6))
    left.legend(loc="upper left")
    welfare = regulation.sweep(problem)["welfare"]
    right.plot(welfare, color=GRID)
    right.plot(welfare.idxmax(), welfare.max(), "*", color=GRID, markersize=13)
    right.set(xlabel=TARGET, ylabel="welfare (hundreds of dollars)", title="Welfare then falls")
    return figure


def choices(table: pd.DataFrame) -> Figure:
    """Ash's costs by tonnes reduced, a line for each column, with each lowest point marked."""
    figure, ax = viz.subplots(size=(7, 3.5))
    for name, colour in zip(table, (GRID, COORDINATED), strict=True):
        ax.plot(table[name], color=colour, label=name)
        best = table[name].idxmin(), table[name].min()
        ax.plot(*best, "*", color=colour, markersize=13)
        ax.annotate(f"{best[0]:g} tonnes", best, (0, -17), textcoords="offset points", ha="center")
    ax.set(xlabel="waste that Ash reduces (tonnes)", ylabel="Ash's cost (hundreds of dollars)")
    ax.set_ylim(bottom=0)
    ax.legend(loc="upper left")
    return figure


def coordination(selfish: Outcome, joint: Outcome) -> Figure:
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.8))
    _two_curves(joint.problem, left, "coordinated", "a target alone")
    for outcome, colour in ((selfish, EXACT), (joint, COORDINATED)):
        left.plot(outcome.targets.item(), outcome.welfare, "*", color=colour, markersize=13)
    left.set(ylabel="welfare (money)", title="What coordination adds")
    left.legend(loc="center right")
    plots.diversion(joint, ax=right)
    right.set_title("The coordinated plans")
    figure.suptitle(RECONSTRUCTED, size=10)
    return figure


def temptation(table: pd.DataFrame) -> Figure:
    """Birch's profit by the cost that it reports, under each of the two payments."""
    figure, axes = viz.subplots(1, 2, size=(10, 3.2), sharex=True)
    for ax, payment in zip(axes, ("subsidy", "bonus"), strict=True):
        _against_report(ax, table[payment], COORDINATED)
        ax.set(ylabel="Birch's profit (hundreds of dollars)", title=f"Paid by the {payment}")
    return figure


def cheating(table: pd.DataFrame, title: str = RECONSTRUCTED) -> Figure:
    """What a false report brings the company and society, from `regulation.misreport`."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.6), sharex=True)
    for conduct, colour, label in (
        ("enforced", COORDINATED, "the plan is enforced"),
        ("unenforced", viz.RED, "only the target is enforced"),
    ):
        _against_report(left, table[conduct], colour, label)
        _against_report(right, table[f"welfare_{conduct}"], colour)
    left.set(ylabel="profit with the bonus (money)", title="What the company gets")
    right.set(ylabel="true welfare (money)", title="What society gets")
    figure.legend(loc="outside lower center", ncols=2)
    figure.suptitle(title, size=10)
    return figure


def _against_report(ax: Axes, values: pd.Series, colour: str, label: str | None = None) -> None:
    """The star marks the highest point, and of several the one nearest to the truth."""
    highest = values.index[values >= values.max() - 1e-3]
    best = highest[abs(np.log(highest)).argmin()]
    ax.plot(values, color=colour, label=label)
    ax.plot(best, values[best], "*", color=colour, markersize=13)
    ax.axvline(1, color=viz.GREY, linestyle=":", linewidth=1.2)
    ax.set(xscale="log", xlabel="reported value ÷ true value")
    ax.set_xticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "the truth", "2", "4"])
    ax.minorticks_off()


def tailoring(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """Welfare a project under common and tailored targets, from `regulation.tailor` by method."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.6), width_ratios=(3, 2))
    names = {"grid": "targets alone", "coordinated": "with the subsidy"}
    for method, table in tables.items():
        means = table[["common", "tailored"]].mean()
        labels = [f"{kind},\n{names[method]}" for kind in means.index]
        bars = left.barh(labels, means, color=viz.METHOD_COLORS[method])
        left.bar_label(bars, fmt="{:.2f}", padding=3)
    left.set(xlabel="mean welfare of a project (money)", title="Four ways to regulate")
    left.margins(x=0.1)
    left.invert_yaxis()
    own = tables["coordinated"].filter(like="target")
    right.plot(*own.to_numpy().T, "o", color=COORDINATED)
    right.set(xlabel="target for pollutant 1 (share)", ylabel="target for pollutant 2 (share)")
    right.set(title="Each project's own best targets", xlim=(0, 1.04), ylim=(0, 1.04))
    return figure


def losses(runs: pd.DataFrame) -> Figure:
    """The welfare that each short cut loses, instance by instance."""
    import seaborn as sns

    mild = {
        "SP": ("one at a time", "stepwise"),
        "LAP0.05": ("grid of 0.05", "grid"),
        "LAP": ("grid of 0.1", "grid"),
        "LAP0.2": ("grid of 0.2", "grid"),
    }
    figure, axes = viz.subplots(2, 1, size=(8, 3.8), height_ratios=(4, 1))
    for ax, shown in zip(axes, (mild, {"GP": ("divert everything", "greedy")}), strict=True):
        table = pd.DataFrame({label: runs[f"{key} loss"] for key, (label, _) in shown.items()})
        colours = [viz.METHOD_COLORS[method] for _, method in shown.values()]
        sns.boxplot(table, orient="h", palette=colours, saturation=1, fliersize=3, ax=ax)
        ax.set_xlim(left=0)
    axes[0].set_title("What each short cut loses (note the two scales)")
    axes[1].axvline(100, color=viz.GREY, linestyle=":")
    axes[1].set_xlabel("welfare lost against the grid of 0.01 (%)")
    return figure


def readings(changes: pd.DataFrame, printed_range: tuple[float, float]) -> Figure:
    """The mean change in welfare under each reading of the misreporting study."""
    import seaborn as sns

    figure, ax = viz.subplots(size=(8, 3.2))
    ax.axvspan(*printed_range, color="#EEEEEE", zorder=0, label="printed, for all three")
    ax.axvline(0, color=viz.GREY, linewidth=1)
    style = {"palette": [viz.GREY, viz.SKY, viz.RED], "dodge": 0.4, "linestyle": "none"}
    sns.pointplot(changes, x="welfare", y="reading", hue="errors", errorbar="se", ax=ax, **style)
    ax.set(xlabel="change in welfare (%), mean and standard error", ylabel="reading")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), title="errors in the reports")
    return figure


def agreement(misses: Mapping[str, np.ndarray]) -> Figure:
    """Every cell's distance from print, in tolerances."""
    figure, ax = viz.subplots(size=(8, 3.8))
    ax.axvspan(-1, 1, color="#EEEEEE", zorder=0)
    for row, cells in enumerate(misses.values()):
        heights = row + np.linspace(-0.25, 0.25, len(cells))
        ax.scatter(cells, heights, 9, np.where(abs(cells) <= 1, viz.BLUE, viz.RED))
    ax.set_yticks(range(len(misses)), list(misses))
    ax.set_xscale("symlog", linthresh=1)
    ax.set_xticks([-3, -1, 0, 1, 3, 10, 30], ["−3", "−1", "0", "1", "3", "10", "30"])
    ax.set_xlabel("(ours − printed) ÷ tolerance; logarithmic outside the band")
    ax.invert_yaxis()
    ax.set_title("Cells inside the grey band agree with print")
    return figure
