"""The regulator's methods against brute force and against each other."""

import itertools
import math

import numpy as np
import pytest

import pmlib
from pmlib import regulation
from pmlib.regulation import bilevel, direct
from pmlib.regulation.matrices import matrices
from pmlib.regulation.plan import price
from pmlib.tabular.records import Result

PARTS = ["company_value", "environmental_gain", "consumer_benefit", "welfare"]


@pytest.mark.parametrize("pollutants", [1, 2, 3])
def test_the_grid_is_a_table_of_replies(varied, pollutants):
    problem = varied("timed", 2, projects=2, activities=5, pollutants=pollutants)
    problem = problem.replace(consumer_benefit=0.1, max_target=[1, 0.6, 0.8][:pollutants])
    table = regulation.sweep(problem, step=0.25)
    assert len(table) == math.prod([5, 3, 4][:pollutants])
    for targets, row in table.iterrows():
        outcome = regulation.respond(problem, targets)
        assert row[PARTS].tolist() == pytest.approx([getattr(outcome, p) for p in PARTS], abs=1e-8)
    assert regulation.solve(problem, step=0.25).welfare == pytest.approx(table["welfare"].max())


def test_stepwise_takes_one_pollutant_at_a_time(two_wastes):
    welfare = regulation.sweep(two_wastes)["welfare"].unstack()
    first = welfare[0].idxmax()
    outcome = regulation.solve(two_wastes, method="stepwise")
    assert outcome.targets.tolist() == [first, welfare.loc[first].idxmax()]


@pytest.mark.parametrize("pollutants", [1, 2])
def test_the_policies_rank_as_they_must(varied, kind, pollutants):
    problem = varied(kind, 3, projects=3, pollutants=pollutants)
    hap, lap = (regulation.solve(problem, step=step) for step in (0.02, 0.1))
    sp, gp, joint = (
        regulation.solve(problem, method=method, step=0.02, bonus=False)
        for method in ("stepwise", "greedy", "coordinated")
    )
    assert joint.welfare + 1e-7 >= hap.welfare >= max(lap.welfare, sp.welfare, 0) - 1e-9
    assert gp.targets.tolist() == problem.highest_targets.tolist()
    if pollutants == 1:
        assert sp.welfare == hap.welfare
    if kind != "absent":
        diverted = gp.companies[["simultaneous", "delayed", "reduced"]].sum(axis=1)
        assert diverted.tolist() == pytest.approx([c.totals.sum() for c in problem.companies])
        assert hap.welfare >= gp.welfare - 1e-9


def test_max_target_can_favour_an_earlier_peak(example1):
    capped = example1.replace(max_target=0.45)
    assert regulation.solve(capped).targets.item() == 0.38
    assert regulation.solve(capped, method="exact").targets.item() == pytest.approx(0.376, abs=1e-3)
    for method in ("greedy", "coordinated"):
        assert regulation.solve(capped, method=method).targets.item() == 0.45
    for method in ("grid", "stepwise", "greedy", "exact", "coordinated"):
        nothing = regulation.solve(example1.replace(max_target=0), method=method)
        assert nothing.welfare == pytest.approx(0, abs=1e-6)


def test_cost_sharing_moves_welfare_from_owners_to_companies(example1):
    shared = example1.replace_company("1", cost_share=0.25)
    before, after = (regulation.solve(p, method="coordinated") for p in (example1, shared))
    moved = 0.25 * before.companies.loc["1", "added_cost"]
    assert after.welfare == pytest.approx(before.welfare)
    assert after.company_value == pytest.approx(before.company_value + moved)
    assert after.consumer_benefit == pytest.approx(before.consumer_benefit - moved)
    for payment in ("subsidy", "bonus"):
        change = after.companies[payment] - before.companies[payment]
        assert change.tolist() == pytest.approx([-moved, 0], abs=1e-6)


def test_merged_breakpoints_match_a_fine_grid(varied, kind):
    problem = varied(kind, 4, projects=3, pollutants=1)
    fine = regulation.solve(problem, step=1e-5).welfare
    assert fine - 1e-9 <= regulation.solve(problem, method="exact").welfare <= fine + 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_the_kkt_model_matches_merged_breakpoints(varied, seed):
    problem = varied("timed", seed, projects=2, activities=5, pollutants=1)
    best = regulation.solve(problem, method="exact").welfare
    targets, bound, status = bilevel.search(problem, 0, 1, gap=1e-6, deadline=math.inf)
    assert status == "optimal"
    assert [regulation.respond(problem, targets).welfare, bound] == pytest.approx([best] * 2, 1e-4)


def test_exact_beats_a_fine_grid_of_two_targets(two_wastes):
    outcome = regulation.solve(two_wastes, method="exact")
    fine = regulation.solve(two_wastes, step=0.001).welfare
    assert fine - 1e-9 <= outcome.welfare <= fine + 1e-3
    assert outcome.status == "optimal"
    assert outcome.gap <= 1e-6


def test_the_kkt_model_improves_on_a_poor_guess(two_wastes, monkeypatch):
    best = regulation.solve(two_wastes, method="exact").welfare
    monkeypatch.setattr(bilevel, "first_guess", lambda *_: bilevel.Choice(np.zeros(2), 0.0))
    assert regulation.solve(two_wastes, method="exact").welfare == pytest.approx(best, rel=1e-6)


def test_a_time_limit_gives_a_sound_answer_and_a_gap():
    problem = regulation.random_problem(3, 10, environmental_benefit=(0.1, 0.3))
    outcome = regulation.solve(problem, method="exact", time_limit=0)
    assert outcome.status == "time limit"
    assert 0 < outcome.gap < 1
    assert outcome.bound >= regulation.solve(problem).welfare
    assert outcome.welfare == pytest.approx(regulation.respond(problem, outcome.targets).welfare)


@pytest.mark.parametrize(("low", "high", "reward"), [(0, 1, 1), (0.4, 0.4, 0), (0.5, 1, 1)])
def test_the_direct_solve_agrees_with_cvxpy(varied, kind, low, high, reward, readable):
    problem = varied(kind, 5, projects=2)
    companies, top, gain = problem.companies, problem.highest_targets, problem._target_benefit

    def value(targets, plans):
        bills = map(price, companies, plans)
        return gain @ targets + sum(
            reward * bill.reduction_benefit - bill.added_cost for bill in bills
        )

    question = low * top, high * top, gain, reward
    found = direct._solve([matrices(company, high * top) for company in companies], *question)
    assert value(*found) == pytest.approx(value(*readable(companies, *question)), abs=1e-7)


def test_cvxpy_takes_over_when_the_direct_solve_fails(two_wastes, monkeypatch):
    expected = regulation.solve(two_wastes, method="coordinated")
    monkeypatch.setattr(direct, "_solve", lambda *_: None)
    outcome = regulation.solve(two_wastes, method="coordinated")
    assert outcome.welfare == pytest.approx(expected.welfare, abs=1e-6)
    assert outcome.targets.tolist() == pytest.approx(expected.targets.tolist(), abs=1e-4)


def test_an_outcome_has_the_shape_of_every_result(two_wastes):
    outcome = regulation.solve(two_wastes, step=0.1)
    assert isinstance(outcome, Result)
    assert outcome.objective == outcome.bound == pytest.approx(outcome.table["welfare"].sum())
    assert math.isnan(regulation.solve(two_wastes, method="greedy").gap)


def test_no_common_targets_beat_the_coordinated_ones(two_wastes):
    best = regulation.solve(two_wastes, method="coordinated")
    for shift in itertools.product((-0.02, 0, 0.02), repeat=2):
        near = regulation.respond(two_wastes, best.targets + np.array(shift), coordinated=True)
        assert near.welfare <= best.welfare + 1e-8


def test_a_lone_activity_by_hand():
    """Reduction costs z² until its slope meets the fee of 2, at z = 1 of 4 units."""
    company = regulation.Company(
        "x", pmlib.Project("a", 3), [[4], [0]], reduction_cost=1, delayed_cost=2
    )
    problem = regulation.Problem([company], ["real", "none"], environmental_benefit=1)
    assert regulation.respond(problem, 0.75).companies["cost"].item() == pytest.approx(3 + 1 + 4)
    for method in ("exact", "coordinated"):
        outcome = regulation.solve(problem, method=method)
        assert outcome.targets.tolist() == pytest.approx([0.125, 0], abs=1e-6)
        assert outcome.welfare == pytest.approx(0.25)
    assert outcome.companies["bonus"].item() == pytest.approx(0.5)


def test_a_huge_grid_is_refused_and_stepwise_copes():
    problem = regulation.random_problem(2, 6, environmental_benefit=[0.2] * 5)
    many = [pmlib.random_network(100, order_strength=0.9)] * 40
    with pytest.raises(pmlib.InputError, match=r"10,510,100,501 combinations.*stepwise"):
        regulation.solve(problem)
    with pytest.raises(pmlib.InputError, match="stepwise"):
        regulation.sweep(regulation.random_problem(many, environmental_benefit=[0.2] * 3))
    assert regulation.solve(problem, method="stepwise").welfare > 0


def test_a_target_out_of_reach_names_the_project(example1):
    lame = example1.replace_company(
        "2", delayed_cost=np.nan, reduction_cost=np.nan, simultaneous_cost=[1] + [np.nan] * 5
    )
    with pytest.raises(pmlib.InfeasibleError, match=r"project '2' can divert a share of 0\.1 "):
        regulation.respond(lame, 0.2)
    assert regulation.solve(lame, method="greedy").targets.item() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (30, "from 0 to 1; got 30"),
        ([0.1], "each of wood, rubble"),
        ({"wood": 0.1}, "no value for 'rubble'"),
        ({"wod": 0.1}, "Did you mean 'wood'"),
        ("half", "got 'half'"),
        ([0.1, np.nan], "'rubble'"),
        (0.95, "above its max_target of 0.9"),
    ],
)
def test_bad_targets(two_wastes, targets, message):
    with pytest.raises(pmlib.InputError, match=message):
        regulation.respond(two_wastes.replace(max_target=0.9), targets)


@pytest.mark.parametrize(
    "options",
    [{"method": "hap"}, {"step": 0}, {"gap": -1}, {"time_limit": 5}],
    ids=lambda options: next(iter(options)),
)
def test_bad_options(example1, options):
    with pytest.raises(pmlib.InputError, match=next(iter(options))):
        regulation.solve(example1, **options)
