import pytest

from pmlib import InputError, viz
from pmlib.multiproject import Problem, carbon_frontier, plots, solve
from pmlib.viz.style import to_png


def test_bars_show_the_plan(tiny_plan):
    bars = plots.gantt(tiny_plan).axes[0].collections[2].get_paths()
    assert sorted(bar.vertices[:, 0].min() + 0.5 for bar in bars) == sorted(tiny_plan.starts)
    bars = plots.costs(tiny_plan).axes[0].patches
    assert [bar.get_width() for bar in bars] == tiny_plan.costs.tolist()
    bars = plots.flows(tiny_plan).axes[0].patches
    shipped = tiny_plan.shipments["quantity"].sum()
    assert sum(abs(bar.get_height()) for bar in bars) == pytest.approx(shipped)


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
