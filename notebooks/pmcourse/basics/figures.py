"""The longer drawings of `basics_1_networks`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pmlib
from pmlib import viz
from pmlib.network import PertEstimate, Simulation


def ladder(stages: int) -> pmlib.Project:
    """Two activities a stage, each waiting for both of the stage before."""
    ids = [f"{side}{stage}" for stage in range(1, stages + 1) for side in "AB"]
    links = [(f"{a}{k}", f"{b}{k + 1}") for k in range(1, stages) for a in "AB" for b in "AB"]
    return pmlib.Project(ids, [2, 1] * stages, links)


def path_explosion() -> Figure:
    """A short ladder, beside the numbers of paths and of links in longer ones."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 3.2))
    viz.draw_network(ladder(4), ax=left)
    left.set_title("Four stages")
    stages = np.arange(2, 51)
    right.semilogy(2 * stages, 2.0**stages, color=viz.PURPLE, label="paths")
    right.semilogy(2 * stages, 4 * (stages - 1), color=viz.GREEN, label="links")
    right.set(xlabel="activities", ylabel="count (logarithmic scale)", title="More stages")
    right.legend()
    return figure


def criticality(simulation: Simulation, estimate: PertEstimate) -> Figure:
    """How often each activity was critical, for the twenty that were so most often."""
    project, top = simulation.project, simulation.criticality.nlargest(20)[::-1]
    on_path, rows = estimate.table.loc[top.index, "on_path"].to_numpy(), np.arange(len(top))
    figure, ax = viz.subplots(size=(7, 1.2 + 0.27 * len(top)))
    pert = viz.METHOD_COLORS["pert"]
    ax.barh(rows[on_path], 100 * top[on_path], color=pert, label="on PERT's path")
    ax.barh(rows[~on_path], 100 * top[~on_path], color=viz.GREY, label="ignored by PERT")
    ax.set_yticks(rows, [viz.plain(project.names[project.position[id_]]) for id_ in top.index])
    ax.set(xlabel="runs in which the activity is critical (%)", xlim=(0, 100))
    ax.grid(axis="y", visible=False)
    ax.legend(loc="lower right")
    return figure


def order_strengths(seed: int) -> Figure:
    """A loose random network and a tight one."""
    figure, axes = viz.subplots(1, 2, size=(11, 4.2), width_ratios=(1, 1.8))
    for ax, strength in zip(axes, (0.25, 0.75), strict=True):
        viz.draw_network(pmlib.random_network(10, order_strength=strength, seed=seed), ax=ax)
        ax.set_title(f"Order strength {strength}")
    return figure


def merge_bias(biases: dict[float, list[float]]) -> Figure:
    """Every network's bias, by order strength, and a line through the means."""
    import seaborn as sns

    table = pd.DataFrame(biases).melt(var_name="strength", value_name="bias")
    figure, ax = viz.subplots(size=(7, 3.4))
    where = {"data": table, "x": "strength", "y": "bias", "ax": ax}
    sns.scatterplot(**where, color=viz.GREY, s=18, linewidth=0, label="one network")
    sns.lineplot(**where, color=viz.INK, errorbar="se", label="mean, with its standard error")
    ax.set(xlabel="order strength", ylabel="merge bias (% of PERT's mean)")
    return figure


def nodes_and_arcs(project: pmlib.Project) -> Figure:
    """One project drawn both ways."""
    figure, (left, right) = viz.subplots(1, 2, size=(10, 2.8))
    viz.draw_network(project, ax=left)
    viz.draw_arrows(pmlib.on_arcs(project), ax=right)
    left.set_title("Activities on nodes")
    right.set_title("Activities on arcs")
    return figure
