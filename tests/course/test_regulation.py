"""The regulation lessons' exercise checks, and the claims in their prose that no cell shows."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba

import pmlib
from pmcourse.regulation import checks, figures, study
from pmlib import regulation
from pmlib.regulation import plots
from pmlib.reproduce import Report, printed

Q = np.array([10, 10, 0])


@pytest.fixture(scope="module")
def town():
    task = pmlib.Project(["build"], [5])
    builders = [
        regulation.Company(name, task, 10, reduction_cost=tau, reduction_benefit=4, delayed_cost=4)
        for name, tau in (("Ash", 1), ("Birch", 0.5))
    ]
    return regulation.Problem(builders, ["waste"], environmental_benefit=3)


def example(name):
    return regulation.Problem.read(pmlib.example(name))


def with_pairs(more):
    return lambda x, y, z, p, premium: [(z, 2 * z - p), (y, 2 - p), *more(x, p, premium)]


@pytest.mark.parametrize(
    ("check", "right"),
    [
        (checks.tonnes_left, 4),
        (checks.break_even, 173),
        (checks.own_share, lambda x, y: [x + y >= 0.4 * Q]),
        (checks.own_share, lambda x, y: [x[0] + y[0] >= 4, x[1] + y[1] >= 4]),
        (checks.capped_target, 0.38),
        (checks.safe_target, 0.496),
        (checks.sorting_pairs, with_pairs(lambda x, p, m: [(x, 1 + m - p), (1 - x, m)])),
        (checks.gain_without_preference, 0),
        (checks.clarke_charge, 2.25),
        (checks.payment_rule, lambda z, y: 7 * z + 3 * y),
        (checks.payment_rule, lambda z, y: 7 * z + 3 * y - 30),
    ],
)
def test_a_right_answer_passes_and_a_blank_one_waits(check, right):
    assert check(right)
    assert "Not answered" in check((lambda *_: [...]) if callable(right) else ...).message


@pytest.mark.parametrize(
    ("check", "wrong", "hint"),
    [
        (checks.tonnes_left, 0, "both branches"),
        (checks.tonnes_left, 10, "float"),
        (checks.tonnes_left, "four", "one number"),
        (checks.break_even, 383, "packaging"),
        (checks.break_even, 100, "still treated on site"),
        (checks.own_share, lambda x, y: [x >= 0.4 * Q], "forbids.*contractor"),
        (checks.own_share, lambda x, y: [x + y == 0.4 * Q], "forbids.*more than it must"),
        (checks.own_share, lambda x, y: [(x + y).sum() >= 8], "allows.*none of the walls"),
        (checks.own_share, lambda x, y: [x + y >= 4], "forbids"),
        (checks.own_share, lambda x, y: [x + y], "list of constraints"),
        (checks.capped_target, 0.45, "another allowed target"),
        (checks.capped_target, 38, "share between"),
        (checks.safe_target, 0.476, "better worst case"),
        (checks.sorting_pairs, with_pairs(lambda x, p, m: [(x, 1 - p), (m, 1 - x)]), "no price"),
        (checks.sorting_pairs, with_pairs(lambda x, p, m: [(x, 1 + m - p)]), "could divert as"),
        (checks.sorting_pairs, with_pairs(lambda x, p, m: [(x >= 0, m >= 0)]), "without >="),
        (checks.sorting_pairs, with_pairs(lambda x, p, m: [x * m]), "pair of two"),
        (checks.gain_without_preference, 6, "which part of welfare"),
        (checks.clarke_charge, 39.75, "whole bonus"),
        (checks.clarke_charge, -2.25, "sign"),
        (checks.clarke_charge, 0.5, "Ash alone"),
        (checks.payment_rule, lambda z, y: 4 * z, "society wants z = 3.5"),
        (checks.payment_rule, lambda z, y: 7 * z, "fee of 2"),
    ],
)
def test_a_wrong_answer_is_told_what_is_wrong(check, wrong, hint):
    feedback = check(wrong)
    assert not feedback
    assert re.search(hint, feedback.message), feedback


def test_the_things_to_try_on_the_building():
    site = example("construction")

    def delayed(day_cost, targets):
        reply = regulation.respond(site.replace_company("building", time_cost=day_cost), targets)
        return reply.plans[0].delayed

    assert [(delayed(cost, 0.5) > 1).sum() for cost in (50, 100, 160, 200)] == [1, 2, 3, 4]
    wood = site.companies[0].totals[0]
    assert delayed(200, [1, 0.5, 0.5, 1])[0] == pytest.approx(wood)
    assert delayed(200, [1, 0.5, 0.5, 0])[0] < wood / 2


def test_the_things_to_try_on_the_invented_projects():
    problem = example("regulation")
    keen = regulation.solve(
        problem.replace(environmental_benefit=5 * problem.environmental_benefit)
    )
    assert keen.targets.tolist() == [1, 1]
    assert regulation.solve(problem.replace(environmental_benefit=0)).targets.min() > 0
    hurried = problem.replace(
        companies=[c.replace(time_cost=4 * c.time_cost) for c in problem.companies]
    )
    assert (regulation.solve(hurried).targets < regulation.solve(problem).targets).all()


def test_the_lessons_colour_each_way_of_diverting_as_the_package_does(town):
    bars = plots.diversion(regulation.respond(town, 0.6)).axes[0].containers
    ours = figures.REDUCED, figures.ON_SITE, figures.AT_END
    assert [way[0].get_facecolor() for way in bars] == [to_rgba(colour) for colour in ours]


def test_without_a_consumers_gain_a_truthful_builder_keeps_its_plan(town):
    plain = town.replace(companies=[one.replace(reduction_benefit=0) for one in town.companies])
    for builder in plain.names:
        truth = regulation.misreport(plain, builder, [1]).loc[1]
        assert truth["unenforced"] == pytest.approx(truth["enforced"], abs=1e-4)


def test_a_target_alone_stalls_in_the_town(town):
    left, right = figures.more_target(town).axes
    assert [line.get_ydata().max() for line in left.lines] == pytest.approx([2, 4])
    assert right.lines[1].get_xydata()[0] == pytest.approx([0.4, 28])
    assert regulation.solve(town, method="exact").welfare == pytest.approx(28)


def test_the_bonus_leaves_each_builder_what_it_adds(town):
    table = regulation.solve(town, method="coordinated").companies
    assert table["bonus"].tolist() == pytest.approx([33.5, 39.75], abs=1e-4)
    kept = table["bonus"] - table["added_cost"]
    assert kept.tolist() == pytest.approx([34 - 24.5, 34 - 12.25], abs=1e-4)


@pytest.mark.parametrize("builder", ["Ash", "Birch"])
@pytest.mark.parametrize("field", ["reduction_cost", "delayed_cost"])
def test_no_lie_pays_in_the_town_while_plans_are_enforced(town, builder, field):
    profit = regulation.misreport(town, builder, [0.25, 0.7, 1, 1.5, 4], field=field)["enforced"]
    assert profit.max() <= profit[1] + 1e-4


@pytest.mark.parametrize("liar", ["1", "2"])
def test_either_company_of_example_1_gains_by_understating_when_unwatched(liar):
    table = regulation.misreport(example("regulation_example1"), liar, [0.5, 1, 2])
    assert (table["enforced"].idxmax(), table["unenforced"].idxmax()) == (1, 0.5)
    assert table.loc[1, "unenforced"] > table.loc[1, "enforced"]
    assert table["welfare_unenforced"].max() < 0.7 * table.loc[1, "welfare_enforced"]


def test_the_clarke_charges_are_what_each_company_costs_the_others():
    problem = regulation.random_problem(3, 6, seed=2)
    joint = regulation.solve(problem, method="coordinated")
    charges = 0.0
    for name in problem.names:
        others = problem.only(*(other for other in problem.names if other != name))
        shared = regulation.respond(others, joint.targets, coordinated=True)
        charges += regulation.solve(others, method="coordinated").welfare - shared.welfare
    assert study.payments(joint, 1)["Clarke charges"] == pytest.approx(charges, abs=1e-6)


def test_the_printed_bonus_uses_three_quarters_of_the_benefits():
    table10 = printed("regulation", "table10", index_col="group")
    assert table10.loc["overall", "bonus % of benefits"] == pytest.approx(75, abs=3)


def test_the_looked_up_policies_are_those_of_solve():
    problem = regulation.random_problem(2, 6, environmental_benefit=(0.1, 0.3), seed=1)
    chosen = study.policies(regulation.sweep(problem)["welfare"])
    options = {"HAP": {}, "LAP": {"step": 0.1}, "SP": {"method": "stepwise"}}
    for name, settings in (options | {"GP": {"method": "greedy"}}).items():
        assert chosen[name] == pytest.approx(regulation.solve(problem, **settings).targets.tolist())


def test_the_allowance_is_four_standard_errors_of_the_difference():
    runs = pd.DataFrame(
        {"s": [5, 5, 10, 10], "n": 10, "d": 0.2, "wastes": "m=1", "v": [0, 2, 5, 7]}
    )
    sample = study.Sample(runs, Report("regulation"))
    assert sample.means(["v"], ["s=5", "overall"])["v"].tolist() == [1, 3.5]
    expected = 4 * np.sqrt(0.5 * (1 + 4 / 240)) + 0.005
    assert sample.allowed(["v"], ["overall"]).squeeze() == pytest.approx(expected)
