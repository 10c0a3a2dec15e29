"""The drawings of `multiproject_3_study`."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pmcourse.multiproject import experiments
from pmcourse.multiproject.experiments import FACTORS, SIZES, WINDOWS
from pmcourse.multiproject.figures import GA, TIE_STYLES
from pmlib import viz

_MEASURES = ("gap", "improvement")
_SIZE_COLOURS = {"small": viz.SKY, "medium": viz.PURPLE, "large": viz.INK}
_TIE_MARKERS = {"earliest": "o", "random": "s"}


def table6(runs: pd.DataFrame, printed: pd.DataFrame) -> Figure:
    """The GA's gap and improvement on each instance, printed and ours."""
    import seaborn as sns

    theirs = printed.melt(value_name="percent").assign(source="printed")
    theirs[["size", "measure"]] = theirs["variable"].str.split(expand=True)
    ours = experiments.table6_runs(runs).query("method == 'GA'")
    ours = ours.melt("size", _MEASURES, "measure", "percent").assign(source="ours (stand-in)")
    both = pd.concat([theirs, ours], ignore_index=True)
    figure, axes = viz.subplots(1, 2, size=(10, 3.6), sharey=True)
    for ax, measure in zip(axes, _MEASURES, strict=True):
        points = both[both["measure"] == measure]
        style = {"palette": [viz.GREY, GA], "order": SIZES, "legend": measure == "gap", "ax": ax}
        where = {"x": "size", "y": "percent", "hue": "source"}
        sns.stripplot(points, **where, **style, dodge=True, jitter=False, size=5, alpha=0.6)
        ax.set(title=f"The GA's {measure}, instance by instance", ylabel="percent")
    axes[0].get_legend().remove()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def readings(runs: pd.DataFrame, printed_means: pd.Series) -> Figure:
    """The GA's mean gap and improvement under each reading, with their standard errors."""
    import seaborn as sns

    runs = experiments.reading_runs(runs)
    figure, axes = viz.subplots(2, 2, size=(9, 5.2), sharex=True, sharey="row")
    for row, measure in zip(axes, _MEASURES, strict=True):
        for ax, size in zip(row, SIZES, strict=False):
            sns.pointplot(
                runs[runs["size"] == size],
                x="windows",
                y=measure,
                order=list(WINDOWS),
                hue="ties",
                hue_order=list(TIE_STYLES),
                palette=[GA, GA],
                markers=list(_TIE_MARKERS.values()),
                linestyles=list(TIE_STYLES.values()),
                linewidth=1.5,
                errorbar="se",
                dodge=0.1,
                legend=False,
                ax=ax,
            )
            line = ax.axhline(printed_means[f"{size} {measure}"], color=viz.GREY, label="printed")
            ax.set(title=f"{size} (stand-in)" if measure == "gap" else "")
        row[0].set(ylabel=f"mean {measure} (%)", ylim=(0, None))
    handles = [
        Line2D([], [], color=GA, ls=style, marker=_TIE_MARKERS[ties], label=f"{ties} ties")
        for ties, style in TIE_STYLES.items()
    ]
    figure.legend(handles=[*handles, line], loc="outside lower center", ncols=3)
    return figure


def convergence(runs: pd.DataFrame) -> Figure:
    """Figure 5 with a line an instance: the best cost so far, above the best plan known."""
    runs = experiments.reading_runs(runs).query("windows == 'wide'").dropna(subset="cost")
    figure, axes = viz.subplots(2, 3, size=(10, 4.8), sharex="col", sharey="col")
    for row, ties in zip(axes, TIE_STYLES, strict=True):
        for ax, size in zip(row, SIZES, strict=True):
            for run in runs[(runs["size"] == size) & (runs["ties"] == ties)].itertuples():
                excess = 100 * (pd.Series(run.curve) / run.best - 1)
                ax.plot(excess, TIE_STYLES[ties], drawstyle="steps-post", color=GA, lw=1, alpha=0.7)
            ax.set_title(f"{size}, {ties} ties")
    for ax in axes[-1]:
        ax.set(xlabel="generation", ylim=(0, None))
    figure.supylabel("best cost so far, above the best known (%)", fontsize=10)
    return figure


def taguchi(effects: pd.DataFrame) -> Figure:
    """Each level's root mean square deviation, with a ring round the levels that (32) picks."""
    import seaborn as sns

    figure, axes = viz.subplots(2, 4, size=(10, 4.8), sharex=True, sharey=True)
    for row, ties in zip(axes, TIE_STYLES, strict=True):
        for ax, (factor, name) in zip(row, FACTORS.items(), strict=True):
            points = effects[(effects["ties"] == ties) & (effects["factor"] == factor)]
            style = {"palette": _SIZE_COLOURS, "marker": "o", "errorbar": None, "legend": False}
            sns.lineplot(points, x="rank", y="rms", hue="size", **style, ax=ax)
            best = points[points["best"]]
            colours = best["size"].map(_SIZE_COLOURS)
            ax.scatter(best["rank"], best["rms"], 130, facecolors="none", edgecolors=colours)
            ax.set_xticks(range(3), ["lower", "middle", "upper"])
            ax.set(xlabel=name.replace("_", " "), xlim=(-0.3, 2.3))
        row[0].set(ylabel="root mean square\nof RPD (%)", title=f"{ties} ties")
    handles = [Line2D([], [], color=_SIZE_COLOURS[s], label=s) for s in effects["size"].unique()]
    ring = Line2D([], [], ls="", marker="o", ms=11, mfc="none", mec=viz.GREY, label="best level")
    figure.legend(handles=[*handles, ring], loc="outside lower center", ncols=4)
    return figure
