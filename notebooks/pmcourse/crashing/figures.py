"""The lessons' longer drawings."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pmcourse.crashing.experiments import LAW_NAMES, Floats, printed_success
from pmlib import crashing, viz
from pmlib.crashing import plots

COLOUR = viz.METHOD_COLORS
PALE, SLATE = "#C9CED4", "#55606B"  # for what is no method
_RARELY = 0.02  # of the runs: a threshold reached less often is mostly noise, and is not drawn


def cost_histograms(costs: Mapping[tuple[str, str], Floats], budget: float) -> Figure:
    """A histogram for each (method, title), on one scale, with the budget marked."""
    import seaborn as sns

    shape: dict[str, Any] = {"size": (10, 3), "sharex": True, "sharey": True, "squeeze": False}
    figure, (axes,) = viz.subplots(1, len(costs), **shape)
    bins = np.arange(0, max(cost.max() for cost in costs.values()) + 0.5, 0.5)
    for ax, ((method, title), cost) in zip(axes, costs.items(), strict=True):
        style = {"color": COLOUR[method], "alpha": 1, "linewidth": 0}
        sns.histplot(x=cost.round(9), bins=bins, stat="percent", element="step", ax=ax, **style)
        _budget_line(ax, budget)
        ax.set(xlabel="total cost", ylabel="share of runs (%)")
        ax.set_title(f"{title}: {np.mean(cost <= budget):.0%} within budget")
    return figure


def level_as_cvar(cost: Floats, budget: float, level: float) -> Figure:
    """The tail whose mean is the budget, and the CVaR curve that crosses the budget there."""
    import seaborn as sns

    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.6))
    ordered, edge = np.sort(cost), np.quantile(cost, level)
    names = [f"the cheapest {level:.0%}", f"the dearest {1 - level:.0%},\nwhich average the budget"]
    sns.histplot(
        x=cost,
        hue=np.where(cost > edge, names[1], names[0]),
        hue_order=names,
        palette=[PALE, COLOUR["ldr"]],
        bins=list(edge + 0.25 * np.arange(-np.ceil(4 * edge), 4 * (cost.max() - edge) + 1)),
        stat="percent",
        element="step",
        alpha=1,
        linewidth=0,
        ax=left,
    )
    _budget_line(left, budget)
    sns.move_legend(left, "center right")
    left.set(xlabel="total cost", ylabel="share of runs (%)", title="The tail that just fits")
    left.set_xlim(0, 1.32 * cost.max())

    shares = 100 * np.arange(len(cost)) / len(cost)
    tail_means = ordered[::-1].cumsum()[::-1] / np.arange(len(cost), 0, -1)
    right.plot(shares, tail_means, color=COLOUR["ldr"], label="CVaR: the mean of the tail")
    right.plot(shares, ordered, color=SLATE, label="quantile: where the tail begins")
    right.axhline(budget, color=viz.INK, linestyle=":", linewidth=1.2, label="budget")
    success = np.mean(cost <= budget)
    right.plot(100 * level, budget, "o", color=COLOUR["ldr"], label=f"level, {level:.0%}")
    right.plot(100 * success, budget, "s", color=SLATE, label=f"success, {success:.0%}")
    right.set(xlabel="β (%)", ylabel="total cost", title="The level lies left of the success rate")
    right.legend(loc="upper left")
    return figure


def budget_sweep(sweeps: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each table of `experiments.budget_sweep`, under its title."""
    figure, (axes,) = viz.subplots(1, len(sweeps), size=(10, 4.1), sharey=True, squeeze=False)
    kinds = {"rule": ("Rule that adapts", "ldr"), "fixed": ("Best fixed amounts", "mcsim")}
    for ax, (title, sweep) in zip(axes, sweeps.items(), strict=True):
        for policy, rows in sweep.groupby("policy", sort=False):
            (name, method), percent = kinds[policy], 100 * rows[["guaranteed", "simulated"]]
            solid = {"linewidth": 4.5 if policy == "fixed" else 2.2, "solid_joinstyle": "round"}
            styles = {
                "guaranteed": solid,
                "simulated": {"linestyle": (0, (3, 2)), "linewidth": 1.6},
            }
            for measure, style in styles.items():
                label = f"{name}: {'guaranteed level' if style is solid else measure}"
                ax.plot(rows["budget"], percent[measure], c=COLOUR[method], label=label, **style)
        levels = 100 * sweep.pivot(index="budget", columns="policy", values="guaranteed")
        if "rule" in levels:
            band = levels.index, levels["fixed"], levels["rule"]
            label, gain = "Level gained by adapting", (levels["rule"] - levels["fixed"]).max()
            title += "" if np.isnan(gain) else f": adapting adds up to {gain:.0f} points"
            ax.fill_between(*band, color=COLOUR["ldr"], alpha=0.12, linewidth=0, label=label)
        ax.set(xlabel="budget", title=viz.plain(title, 60), xlim=(0, levels.index[-1]))
    axes[0].set(ylabel="chance of keeping the budget (%)", ylim=(-3, 103))
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=3, handlelength=2.8)
    return figure


def wrong_guess(results: pd.DataFrame) -> Figure:
    """Our miniature of Table 1, with a band of one standard error, beside the printed rows."""
    import seaborn as sns

    figure, ax = viz.subplots(size=(7.5, 3.6))
    table = printed_success(1, "R0").rename(columns=LAW_NAMES)
    for method, name in {"ldr": "linear rule", "mcsim": "fixed plan fitted to β(4, 4)"}.items():
        ours = results[results["method"] == method].replace({"data": LAW_NAMES})
        style: dict[str, Any] = {"color": COLOUR[method], "marker": "o", "label": name}
        sns.lineplot(ours, x="data", y="success", errorbar="se", sort=False, ax=ax, **style)
        theirs, label = table.loc[method.upper()], "the same, as printed"
        ax.plot(theirs.index, theirs, "x:", color=COLOUR[method], linewidth=1, label=label)
    ax.set(xlabel="true distribution", ylabel="runs within budget (%)", ylim=(0, 103))
    ax.legend(loc="lower left")
    return figure


def policy_and_costs(shown: crashing.Policy, outcomes: Mapping[str, crashing.Evaluation]) -> Figure:
    """A what-if panel's picture: one policy's decisions, and the costs of several."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.4))
    plots.policy(shown, ax=left)
    plots.costs(outcomes, ax=right)
    return figure


def crash_against_arrival(
    problem: crashing.Problem, policies: Mapping[str, crashing.Policy], *, install: int = 3
) -> Figure:
    """What the chiller's installation needs on each arrival day, and what the policies buy."""
    import seaborn as sns

    figure, ax = viz.subplots(size=(7.5, 3.6))
    days = np.linspace(problem.low[0], problem.high[0], 81)
    z = np.tile(problem.mean, (len(days), 1))
    z[:, 0] = days
    assert problem.deadline is not None
    needed = (days + problem.mean[install] + problem.mean[-1] - problem.deadline).clip(0)
    ax.plot(days, needed, "--", color=viz.INK, linewidth=1.4, label="just enough to be on time")
    for method, policy in policies.items():
        name = {"ldr": "linear rule", "pwldr": "piecewise-linear rule"}[method]
        ax.plot(days, policy.crash(z)[:, install], color=COLOUR[method], label=name, zorder=1.5)
    arrivals = crashing.sample(problem, 150, seed=1)[:, 0]
    sns.rugplot(x=arrivals, color=SLATE, alpha=0.4, height=0.04, ax=ax)
    ax.set(xlabel="day on which the chiller arrives (ticks: simulated arrivals)")
    ax.set(ylabel="days of installation crashed")
    ax.legend(loc="upper left")
    return figure


def moment_bound(bounds: pd.DataFrame) -> Figure:
    """Three bounds on the expected delay past each date, and the true worst case."""
    figure, ax = viz.subplots(size=(7.5, 3.6))
    styles: list[dict[str, Any]] = [
        {"color": COLOUR["ldr"], "linestyle": "--", "linewidth": 1.5},
        {"color": SLATE, "linestyle": ":"},
        {"color": COLOUR["pwldr"]},
        {"color": viz.INK, "linestyle": "", "marker": "."},
    ]
    for name, style in zip(bounds, styles, strict=True):
        ax.plot(bounds[name], label=name, **style)
    ax.set(xlabel="date d (days)", ylabel="expected delay past d (days)")
    ax.legend()
    return figure


def correlation(table: pd.DataFrame) -> Figure:
    """The levels of both rules and their simulated success, against the correlation."""
    figure, ax = viz.subplots(size=(8.5, 3.6))
    for method, name in {"pwldr": "piecewise rule", "ldr": "linear rule"}.items():
        for measure, line in {"simulated": "--", "guaranteed": "-"}.items():
            values, label = 100 * table[measure, method], f"{name}: {measure}"
            # The simulated lines can coincide, so the one underneath is wider and undashed.
            under = (method, measure) == ("pwldr", "simulated")
            style: dict[str, Any] = {"linewidth": 7, "alpha": 0.35} if under else {}
            ax.plot(values, "-" if under else line, color=COLOUR[method], label=label, **style)
    ax.set(xlabel="correlation between the deliveries", ylim=(0, 103))
    ax.set(ylabel="chance of keeping the budget (%)")
    figure.legend(loc="outside right center")
    return figure


def one_run(runs: Mapping[str, pd.DataFrame], deadline: float) -> Figure:
    """Gantt charts of `crashing.trace`, side by side under their titles."""
    figure, axes = viz.subplots(1, len(runs), size=(10, 3.2), sharex=True)
    for ax, (title, steps) in zip(axes, runs.items(), strict=True):
        plots.trace(steps, ax=ax)
        ax.axvline(deadline, color=viz.INK, linestyle=":")
        ax.set(title=title, xlabel="day (dotted: the deadline; on the bars: days crashed)")
    return figure


def static_and_rolling(runs: pd.DataFrame, foresight: Mapping[str, float]) -> Figure:
    """Success with and without reports, and its standard error, a panel a project."""
    import seaborn as sns

    figure, axes = viz.subplots(1, len(foresight), size=(10, 3.6), sharey=True)
    for ax, (project, best) in zip(axes, foresight.items(), strict=True):
        rows = runs[runs["project"] == project]
        style: dict[str, Any] = {"palette": COLOUR, "errorbar": "se", "dodge": 0.12}
        style |= {"linewidth": 1.8, "markersize": 5}
        sns.pointplot(rows, x="mode", y="success", hue="method", ax=ax, **style)
        ax.axhline(best, color=COLOUR["clairvoyant"], linestyle=":", label="perfect foresight")
        ax.set(title=project, xlabel="", ylabel="runs within budget (%)", ylim=(0, 103))
        ax.legend(loc="lower right", ncols=2)
    return figure


def run_and_costs(steps: pd.DataFrame, outcomes: Mapping[str, crashing.Evaluation]) -> Figure:
    """A what-if panel's picture: one replanned run, and the costs of all."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.4))
    plots.trace(steps, ax=left)
    plots.costs(outcomes, ax=right)
    return figure


def price_of_a_guarantee(prices: pd.DataFrame) -> Figure:
    """The budget that each method needs against the number of floors, on logarithmic scales."""
    figure, ax = viz.subplots(size=(8.5, 3.6))
    names = {
        "ldr": "linear rule: guaranteed from\nranges and means",
        "pwldr": "piecewise rule: guaranteed\nfrom covariances too",
        "mcsim": "fixed plan: simulated",
    }
    for method, name in names.items():
        ax.loglog(prices[method], "o-", color=COLOUR[method], label=name)
        for size, price in prices[method].items():
            place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 9}
            ax.annotate(f"{price:.{int(price < 20)}f}", (size, price), (0, 6), **place)
    ax.minorticks_off()
    ax.set_xticks(prices.index, map(str, prices.index))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="floors", ylabel="budget for 80% success", ylim=(0.7, 2 * prices.max(axis=None)))
    figure.legend(loc="outside right center", labelspacing=1.2)
    return figure


def thresholds(theta: Floats, draws: Floats, rule: Callable[[Floats, float], Floats]) -> Figure:
    """How far some runs are behind five days a floor, without the rule and with it."""
    figure, axes = viz.subplots(1, 2, size=(10, 3.6), sharey=True)
    floors, z = np.arange(1, len(theta) + 2), draws[:80]
    for ax, (title, share) in zip(
        axes, {"No crashing": 0, "With thresholds": 1}.items(), strict=True
    ):
        starts = [np.zeros(len(z))]
        for n, threshold in enumerate(theta):
            starts.append(starts[-1] + z[:, n] - share * rule(starts[-1], threshold))
        ax.plot(floors, starts - 5.0 * (floors[:, None] - 1), color=SLATE, alpha=0.3, linewidth=0.7)
        ax.axhline(0, color=viz.INK, linestyle=":", linewidth=1.2, label="on plan")
        ax.set_xticks(floors, [*map(str, floors[:-1]), "end"])
        ax.set(title=title, xlabel="floor")
    reached = (np.array(starts[:-1]) > theta[:, None]).mean(axis=1) > _RARELY
    behind = np.where(reached, theta - 5 * (floors[:-1] - 1), np.nan)
    axes[1].plot(floors[:-1], behind, "o-", color=COLOUR["threshold"], label="threshold")
    axes[0].set_ylabel("days behind plan at the start")
    axes[1].legend(loc="upper left")
    return figure


def towards_foresight(outcomes: Mapping[str, crashing.Evaluation]) -> Figure:
    """The costs of "mcsim", "threshold" and "clairvoyant": their spread, and their means."""
    import seaborn as sns

    names = {"mcsim": "best fixed plan", "threshold": "threshold policy"}
    names["clairvoyant"] = "perfect foresight"
    runs = pd.DataFrame({name: outcomes[method].costs for method, name in names.items()})
    figure, ax = viz.subplots(size=(8.5, 3.4))
    style: dict[str, Any] = {"palette": [COLOUR[method] for method in names], "orient": "h"}
    sns.violinplot(runs, cut=0, inner=None, linewidth=0, alpha=0.55, saturation=1, ax=ax, **style)
    fixed, adaptive, best = means = runs.mean()
    ax.plot(means, range(3), "D", color="white", markeredgecolor=viz.INK, markersize=7)
    ax.set_yticks(range(3), [f"{name}\nmean {mean:,.4g}" for name, mean in means.items()])
    if budget := outcomes["threshold"].problem.budget:
        _budget_line(ax, budget)
    if fixed - best > 1e-9 * fixed:
        share = (fixed - adaptive) / (fixed - best)
        ax.set_title(f"The policy closes {share:z.0%} of the gap to perfect foresight")
    ax.set(xlabel="total cost (diamonds: the means)")
    return figure


def thresholds_and_costs(
    policy: crashing.Policy, outcomes: Mapping[str, crashing.Evaluation]
) -> Figure:
    """A what-if panel's picture: a building's thresholds against its plan, and the costs."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.4))
    table, floors = policy.table, np.arange(len(policy.problem))
    behind = (table["threshold"] - 5 * floors).where(table["fires"] > _RARELY)
    left.plot(floors + 1, behind, "o-", color=COLOUR["threshold"])
    left.axhline(0, color=viz.INK, linestyle=":", linewidth=1.2)
    left.set(xlabel="floor", ylabel="threshold (days behind plan)", xlim=(0.5, len(floors) + 0.5))
    left.locator_params(axis="x", integer=True)
    plots.costs(outcomes, ax=right)
    return figure


def _budget_line(ax: Axes, budget: float) -> None:
    ax.axvline(budget, color=viz.INK, linestyle=":", linewidth=1.2)
    ax.annotate("budget", (budget, 0.94), (4, 0), ("data", "axes fraction"), "offset points")
