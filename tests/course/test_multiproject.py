"""What the multi-project notebooks say in prose, their figures, and their checks."""

import json
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmcourse.multiproject import cases, checks, experiments, figures, study_figures
from pmlib import genetic, levelling, multiproject
from pmlib.multiproject import ga
from pmlib.reproduce import printed

BY_HAND = {  # the second crew, lateness, overtime and stock
    (2, 2): [40, 0, 400, 0],
    (2, 3): [20, 60, 200, 0],
    (2, 4): [0, 120, 100, 10],
    (3, 4): [20, 220, 0, 30],
}


def two_job_plan(problem, starts):
    return multiproject.evaluate(problem, dict(zip(("north", "south"), starts, strict=True)))


def test_the_two_jobs_cost_what_the_table_says():
    problem = cases.two_jobs()
    plans = {starts: two_job_plan(problem, starts) for starts in product(range(2, 6), repeat=2)}
    terms = ["extra_cheap", "lateness", "production_overtime", "outbound_stock"]
    for starts, costs in BY_HAND.items():
        assert plans[starts].costs[terms].tolist() == pytest.approx(costs)
        assert plans[starts].cost == pytest.approx(sum(costs))
    assert min(plans, key=lambda starts: plans[starts].cost) == (2, 4)
    assert min(plans, key=lambda starts: plans[starts].costs[:5].sum()) == (2, 2)

    axes = figures.factory_load({"apart": plans[2, 2], "together": plans[2, 4]}).axes
    bars = [[list(group.datavalues) for group in ax.containers] for ax in axes]
    assert bars == [[[4], [8]], [[4, 2, 4], [2, 0, 0]]]


def test_planning_together_wins_with_dear_overtime_and_not_with_cheap():
    def both_ways(costs, **changes):
        problem = multiproject.random_problem("medium", seed=5, costs=costs)
        return cases.both_ways(cases.changed_chain(problem, **changes), seed=5, children=21)

    dear = both_ways("second")
    saved = dear.apart.costs - dear.together.costs
    assert dear.costs()[2] > 5 and saved[5:].sum() > -3 * saved[:5].sum() > 0
    assert saved.filter(regex="overtime|stock").sum() > 0.8 * saved[5:].sum()
    assert [bar.get_width() for bar in figures.savings(dear).axes[0].patches] == saved.tolist()
    assert abs(both_ways("first").costs()[2]) < 0.1
    assert both_ways("first", lines=0.4).costs()[2] > 0.5
    squeezed = both_ways("first", transport=0.15)
    assert squeezed.apart is None and "cannot supply" in str(squeezed)
    assert not figures.savings(squeezed).axes[0].patches


def test_a_variant_without_any_plan_leaves_its_row_empty():
    problem = cases.two_jobs()
    blocked = problem.replace(units=problem.units.assign(transport_capacity=5))
    table = cases.cost_table(cases.both_ways(problem, children=8), {"blocked": blocked}, children=8)
    assert table.iloc[0].tolist() == [230, 440, 91.3] and table.loc["blocked"].isna().all()


def test_the_three_jobs_decode_as_by_hand():
    jobs = {"roof": (3, 4, 10), "stairs": (2, 3, 40), "drain": (1, 4, 25)}
    problem = cases.crew_problem(jobs)
    starts = ga.decode(problem, jobs)
    assert starts.tolist() == [1, 1, 4] and multiproject.evaluate(problem, starts).cost == 85
    other = multiproject.evaluate(problem, ga.decode(problem, ["drain", "roof", "stairs"]))
    assert checks.decoded_cost(other.cost)


def test_the_lesson_s_own_loop_beats_random_lists_on_other_seeds():
    notebook = Path(__file__).parents[2] / "notebooks" / "multiproject_2_genetic.ipynb"
    cells = ("".join(cell["source"]) for cell in json.loads(notebook.read_text("utf-8"))["cells"])
    functions = [
        part
        for cell in cells
        for part in cell.split("\n\n\n")
        if part.startswith(("def decode", "def scored", "def breed", "def evolve"))
    ]
    twenty = cases.random_jobs(20)
    lesson = {"genetic": genetic, "twenty": twenty, "names": list(twenty)}
    exec("\n".join(functions), lesson)
    for seed in (1, 2, 3):
        lesson["rng"] = rng = np.random.default_rng(seed)
        at_random = [lesson["scored"](rng.permutation(20)) for _ in range(1000)]
        assert min(lesson["evolve"](at_random[:20])) < min(at_random)[0]


def test_no_list_delays_the_digging_but_the_optimum_does():
    site = cases.late_roof()
    assert {ga.decode(site, order)["dig"] for order in permutations(site.activities.index)} == {1}
    best = multiproject.solve(site, children=8)
    assert best.starts["dig"] > 1
    assert best.costs[["running", "extra_cheap", "lateness"]].tolist() == [4 * 50, 30, 40]


def test_the_small_curve_is_flat_only_with_earliest_ties():
    small = multiproject.Problem.read(pmlib.example("multiproject/small"))
    plans = {
        ("small", ties): multiproject.solve(small, method="ga", ties=ties)
        for ties in ("earliest", "random")
    }
    earliest, random = (line.get_ydata() for line in figures.convergence(plans).axes[0].lines)
    assert np.ptp(earliest) == 0 and random[-1] < 0.98 * earliest[-1]
    assert (np.diff(random) <= 0).all()


def test_a_best_so_far_never_rises():
    random, evolved, _ = figures.race([5, 7, 3, 4], [5, 2, 6, 1], optimum=1).axes[0].lines
    assert (list(random.get_ydata()), list(evolved.get_ydata())) == ([5, 5, 3, 3], [5, 2, 2, 1])
    result = levelling.minimize_makespan(cases.fixed_resources(120, seed=0), schedules=3000)
    best, bound = (line.get_ydata() for line in figures.shortening(result).axes[0].lines)
    assert (np.diff(best) <= 0).all() and best[0] > best[-1] == result.makespan >= bound[0]


def test_the_taguchi_figure_rings_its_lowest_points_and_the_table_lists_them():
    levels = printed("multiproject", "table3", index_col=["size", "level"]).loc["small"]
    design = genetic.l9(levels.to_dict("list")).assign(size="small")
    # One bad run and two perfect ones have the lower mean, but the higher mean square.
    deviations = [3, 0, 0, 1.2, 1.2, 1.2, 2, 2, 2]
    trials = pd.concat(
        [design.assign(ties="earliest", RPD=0.0), design.assign(ties="random", RPD=deviations)]
    )
    effects = experiments.taguchi_effects(trials)
    table = experiments.chosen_levels(effects).droplevel("size")
    assert table["MuR"].tolist() == ["0.2 or 0.25 or 0.3", "0.25"]
    axes = study_figures.taguchi(effects).axes
    assert axes[4].lines[0].get_ydata() == pytest.approx([3**0.5, 1.2, 2])
    for ax, (ties, factor) in zip(axes, product(table.index, experiments.FACTORS), strict=True):
        heights = ax.lines[0].get_ydata()
        lowest = np.flatnonzero(np.isclose(heights, heights.min()))
        assert ax.collections[-1].get_offsets()[:, 0].tolist() == lowest.tolist()
        assert experiments.either(levels[factor].iloc[lowest]) == table.loc[ties, factor]


@pytest.fixture(scope="module")
def made_up_runs():
    """Six instances of each size, two with extra readings, and costs whose gaps are plain."""
    sizes = experiments.SIZES
    counts = {"instances": 6, "extra": 2, "children": 1}
    options = {name: dict.fromkeys(sizes, count) for name, count in counts.items()}
    runs = pd.DataFrame(experiments.plan_tasks(0, stop={}, **options)).drop(columns="stop")
    assert not runs.duplicated().any()
    excess = runs["method"].map({"GA": 4, "GA, random ties": 2, "apart": 3}).fillna(0)
    excess *= runs["windows"].map({"wide": 1, "narrow": 0.75, "tight": 0.5})
    scale = 1 + runs["instance"] + (runs["windows"] == "tight") + 3 * (runs["prices"] == "second")
    cost = scale * (100 + excess)
    made_up = {"cost": cost, "bound": np.nan, "proven": False, "improvement": excess / 2}
    return experiments.with_gaps(runs.assign(**made_up, curve=[[2 * c, c] for c in cost]))


def test_each_run_is_measured_from_its_own_problem_s_best_plan(made_up_runs):
    small = experiments.readings(made_up_runs).loc["small"]
    assert small["gap (%)"].tolist() == [4, 2, 3, 1.5, 2, 1] and set(small["instances"]) == {2}
    usual = experiments.table6(made_up_runs).loc["medium", "GA"]
    assert usual[["instances", "gap (%)"]].tolist() == [6, 4]
    assert set(experiments.joint_gain(made_up_runs)["max (%)"]) == {3}


def test_the_study_s_figures_show_the_runs(made_up_runs):
    table6 = printed("multiproject", "table6", index_col="test")
    ax = study_figures.readings(made_up_runs, table6.loc["Mean"]).axes[0]
    means = [line.get_ydata() for line in ax.lines if line.get_marker() in ("o", "s")]
    assert np.allclose(means, [[4, 3, 2], [2, 1.5, 1]]) and ax.lines[-1].get_ydata()[0] == 0.55
    theirs, ours = study_figures.table6(made_up_runs, table6[:-3]).axes[0].collections[:2]
    assert theirs.get_offsets()[:, 1].tolist() == table6["small gap"][:-3].tolist()
    assert ours.get_offsets()[:, 1].tolist() == pytest.approx([4] * 6)
    lines = study_figures.convergence(made_up_runs).axes[3].lines
    assert np.allclose([line.get_ydata() for line in lines], [[104, 2]] * 2)


@pytest.mark.parametrize(
    ("mean", "spanned"), [(0.5, False), (1.0, True), (3.0, True), (5.0, False)]
)
def test_a_miss_is_excused_only_within_the_range_of_the_readings(made_up_runs, mean, spanned):
    column = pd.Series(mean + np.linspace(-0.1, 0.1, 25), name="small gap")
    assert experiments.against_table6(made_up_runs, column, mean)["pattern"] == spanned
    assert experiments.against_table6(made_up_runs.query("instance < 4"), column, mean) is None


def waste(lag=1, lorry=2, clear=True, tonnes=(2, 7)):
    def rules(X, removed, heap):
        balance = heap @ np.eye(6, k=lag) + np.array(tonnes) @ X == removed + heap
        return [balance, removed <= lorry, *[heap[-1] == 0] * clear]

    return rules


def in_place(first, second, cut):
    first[cut:] = [gene for gene in second if gene not in first[:cut]]
    return first


@pytest.mark.parametrize(
    ("check", "answers", "message"),
    [
        (checks.overtime_price, [10], "✓"),
        (checks.overtime_price, [5], "a higher one too"),
        (checks.overtime_price, [15], "the starts (2, 3) cost 140"),
        (checks.side_payment, [80, 290], "✓"),
        (checks.side_payment, [120, 290], "what the sites lose"),
        (checks.side_payment, [80, 210], "all parties together"),
        (checks.side_payment, [80, 300], "overtime and stock"),
        (checks.waste_rules, [waste()], "✓"),
        (checks.waste_rules, [waste(lag=-1)], "✗"),
        (checks.waste_rules, [waste(tonnes=(7, 2))], "appear or vanish"),
        (checks.waste_rules, [waste(lorry=99)], "your lorry takes"),
        (checks.waste_rules, [waste(lorry=1)], "no solution"),
        (checks.waste_rules, [waste(clear=False)], "left after the last period"),
        (checks.waste_rules, [lambda *_: []], "✗"),
        (checks.waste_rules, [lambda *_: [..., ...]], "Not answered"),
        (checks.decoded_cost, [60], "one job's indicator"),
        (checks.decoded_cost, [170], "hiring"),
        (checks.wheel, [[0.45, 0.36, 0.18]], "✓"),
        (checks.wheel, [[4 / 19, 5 / 19, 10 / 19]], "dearest"),
        (checks.wheel, [[1 / 400, 1 / 500, 1 / 1000]], "add up to 1"),
        (checks.wheel, [[0.5, 0.3, 0.2]], "half its chance"),
        (checks.one_point, [lambda a, b, k: a[:k] + [g for g in b if g in a[k:]]], "✓"),
        (checks.one_point, [lambda a, b, k: a[:k] + b[k:]], "exactly once"),
        (checks.one_point, [lambda a, b, k: list(a)], "second parent's order"),
        (checks.one_point, [lambda a, b, k: list(b)], "begin as the first"),
        (checks.one_point, [in_place], "change a parent"),
    ],
)
def test_a_check_names_the_mistake(check, answers, message):
    feedback = check(*answers)
    assert message in feedback.message and feedback.right == (message == "✓")
