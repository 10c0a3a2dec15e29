import pickle

import pandas as pd
import pytest

from pmlib import InfeasibleError, InputError
from pmlib.multiproject import carbon_frontier, solve


@pytest.fixture(scope="module")
def problem(micro):
    return micro(0)


@pytest.fixture(scope="module")
def capped(problem):
    return carbon_frontier(problem, points=5)


def test_emissions_follow_by_hand(tiny, tiny_plan):
    emitting = tiny.replace(
        lanes=tiny.lanes.assign(emission=[0, 0, 2, 0]),
        operations=tiny.operations.assign(emission=[0, 0, 3]),
        resources=tiny.resources.assign(emission=[5, 0]),
    )
    plan = solve(emitting, children=20)
    crane_periods = (plan.costs["rental"] + plan.costs["extra_expensive"]) / 1385.14
    assert plan.emissions == pytest.approx(2 * 13 + 3 * 13.79 + 5 * crane_periods)
    assert plan.cost == pytest.approx(tiny_plan.cost)


def test_the_frontier_runs_from_the_cheapest_plan_to_the_cleanest(problem, capped):
    table = capped.table
    assert len(table) > 2 and (table["abatement_cost"][1:] > 0).all()
    assert table["cost"].iloc[0] == pytest.approx(solve(problem, children=30).cost)
    cleanest = solve(problem.replace(carbon_price=1e5), children=30)
    assert table["emissions"].iloc[-1] == pytest.approx(cleanest.emissions, rel=1e-5)


def test_a_price_and_the_cap_that_it_implies_give_the_same_cost(problem):
    priced = carbon_frontier(problem, prices=[0, 2, 2, 10], children=30)
    assert len(priced.plans) in (2, 3)
    for plan in priced.plans:
        under_cap = solve(problem, method="milp", emission_cap=plan.emissions)
        assert under_cap.cost == pytest.approx(plan.cost)


def test_a_cap_out_of_reach_is_named(problem):
    with pytest.raises(InfeasibleError, match="Raise emission_cap"):
        solve(problem, method="milp", emission_cap=1)


def test_a_frontier_pickles_and_saves(capped, tmp_path):
    pickle.loads(pickle.dumps(capped)).save(tmp_path / "frontier.csv")
    saved = pd.read_csv(tmp_path / "frontier.csv")
    assert saved["cost"].tolist() == pytest.approx([plan.cost for plan in capped.plans])


def test_bad_requests_are_refused(problem, tiny):
    for subject, options, words in [
        (tiny, {}, "Nothing emits"),
        (problem, {"method": "memetic"}, "pass prices="),
        (problem, {"prices": 5}, "at least one"),
        (problem, {"prices": [-1]}, "carbon_price"),
        (problem, {"points": 1}, "points"),
    ]:
        with pytest.raises(InputError, match=words):
            carbon_frontier(subject, **options)


def test_a_frontier_reports_like_its_cheapest_plan(capped):
    assert capped.status == "optimal" and capped.objective == capped.table["cost"].min()
    assert capped.bound == pytest.approx(capped.objective) and capped.gap <= 1e-6
