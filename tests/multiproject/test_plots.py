import numpy as np
import pytest
from matplotlib.colors import to_hex

from pmlib import InputError, viz
from pmlib.multiproject import Problem, carbon_frontier, plots, random_problem, solve
from pmlib.viz.style import to_png


def test_each_bar_covers_its_activity_s_periods(tiny_plan):
    ax = plots.gantt(tiny_plan).axes[0]
    ends = {round(bar.get_center()[1]): bar.get_bbox().intervalx + 0.5 for bar in ax.patches}
    ends |= {round(y): [x + 0.5] * 2 for x, y in ax.collections[2].get_offsets()}  # milestones
    names = [label.get_text() for label in ax.get_yticklabels()]
    expected = tiny_plan.schedule.loc[names, ["start", "finish"]].to_numpy().tolist()
    assert [list(ends[row]) for row in range(len(names))] == expected


def test_cost_bars_are_the_terms_in_their_method_s_colour(tiny_plan):
    bars = plots.costs(tiny_plan).axes[0].patches
    assert [bar.get_width() for bar in bars] == tiny_plan.costs.tolist()
    groups = plots.costs({"ga": tiny_plan, "milp": tiny_plan}).axes[0].containers
    colours = [to_hex(group[0].get_facecolor()).upper() for group in groups]
    assert colours == [viz.METHOD_COLORS["ga"], viz.METHOD_COLORS["milp"]]


def test_goods_are_drawn_upwards_and_waste_downwards(tiny_plan):
    shipments = tiny_plan.shipments
    kinds = shipments["item"].map(tiny_plan.problem.items["kind"])
    groups = plots.flows(tiny_plan).axes[0].containers
    assert {group.get_label() for group in groups} == set(kinds)
    for group in groups:
        sent = shipments[kinds == group.get_label()]
        totals = np.bincount(sent["period"] - 1, sent["quantity"], tiny_plan.problem.horizon)
        sign = -1 if group.get_label() == "waste" else 1
        assert [bar.get_height() for bar in group] == pytest.approx(sign * totals)


def test_convergence_falls_to_the_plan_s_cost(tiny_plan):
    problem = random_problem("small", seed=1)
    plan = solve(problem, method="ga", generations=8, population=10, delay_genes=True)
    (line,) = plots.convergence(plan).axes[0].lines
    assert list(line.get_xdata()) == list(range(9))
    assert (np.diff(line.get_ydata()) <= 0).all() and line.get_ydata()[0] > line.get_ydata()[-1]
    assert 1000 * line.get_ydata()[-1] == pytest.approx(plan.cost)
    assert line.get_color() == viz.METHOD_COLORS["ga"]
    with pytest.raises(InputError, match="method='ga'"):
        plots.convergence(tiny_plan)


def test_the_frontier_climbs_as_emissions_are_avoided():
    result = carbon_frontier(random_problem("small"), prices=[0, 1000], children=4)
    (cost, more), (emitted, less) = result.table["cost"], result.table["emissions"]
    points = plots.frontier(result).axes[0].lines[0].get_xydata()
    assert points.ravel() == pytest.approx(
        [0, 0, 100 * (emitted - less) / emitted, 100 * (more - cost) / cost]
    )


def test_one_axes_takes_one_resource(tiny_plan):
    figure, ax = viz.subplots()
    with pytest.raises(InputError, match="resource='crane'"):
        plots.resources(tiny_plan, ax=ax)
    assert plots.resources(tiny_plan, resource="crew1", ax=ax) is figure
    assert ax.patches[0].get_data().values.tolist() == tiny_plan.usage["crew1"].tolist()


def test_names_are_never_typeset(micro):
    names = {name: rf"$\{name}$" for name in ("north", "a", "crane", "mill")}
    tables = {
        key: table.replace(names).rename(index=names) for key, table in micro(0).tables().items()
    }
    problem = Problem.read(tables)
    plan = solve(problem, children=10)
    figures = [draw(plan) for draw in (plots.gantt, plots.resources, plots.supply_network)]
    figures += [plots.supply_network(problem), plots.costs({r"$\x$": plan, "other": plan})]
    figures.append(plots.frontier(carbon_frontier(problem, prices=[0], children=4)))
    assert all(to_png(figure, dpi=30).startswith(b"\x89PNG") for figure in figures)
