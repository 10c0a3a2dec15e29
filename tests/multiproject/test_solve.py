import pickle
import re

import pandas as pd
import pytest

import pmlib
from pmlib import InfeasibleError, InputError
from pmlib.multiproject import Problem, evaluate, plan_apart, solve

OPTIMA = pd.read_csv(pmlib.example("multiproject/optima.csv"), index_col="case")["optimum"]
WAYS = [{"method": "milp"}, {"method": "milp", "form": "literal"}, {"children": 40}]


@pytest.mark.parametrize("seed", range(8))
def test_every_method_agrees_with_brute_force(seed, micro, brute_force):
    problem = micro(seed)
    plans = brute_force(problem)
    totals = {starts: sum(costs) for starts, costs in plans.items() if costs[1] is not None}
    for way in WAYS:
        if totals:
            assert solve(problem, **way).objective == pytest.approx(min(totals.values()))
        else:
            with pytest.raises(InfeasibleError):
                solve(problem, **way)


@pytest.mark.parametrize("way", WAYS)
def test_a_problem_may_have_neither_resources_nor_supply(way):
    def one(**row):
        return pd.DataFrame([row])

    problem = Problem(
        activities=one(activity="a", project="p", duration=3, due=2, penalty=5),
        projects=one(project="p", running_cost=10, first_activity="a", last_activity="a"),
        horizon=4,
    )
    plan = solve(problem, **way)
    assert plan.starts["a"] == 1 and plan.cost == 3 * 10 + 2 * 5
    instant = problem.replace(activities=one(activity="a", project="p", duration=0))
    assert solve(instant, **way).cost == 0


@pytest.mark.parametrize("way", WAYS)
def test_waste_is_recycled_even_if_a_slow_lane_could_lose_it(way, tiny):
    units, lanes = tiny.units, tiny.lanes
    units.loc["abroad"] = ["recycler", 0, 0, 0]
    lanes.loc[len(lanes)] = ["site1", "abroad", "waste1", 0.0, 10, 0.0]
    plan = solve(tiny.replace(units=units, lanes=lanes), **way)
    waste = tiny.materials.query("item == 'waste1'")["quantity"].sum()
    assert plan.recycling["quantity"].sum() == pytest.approx(waste)


@pytest.mark.parametrize("seed", [0, 2])
def test_planning_apart_serves_the_sites_first(seed, micro, brute_force):
    problem = micro(seed).replace(carbon_price=0)
    problem = problem.replace(units=problem.units.assign(transport_capacity=99))
    plans = {
        starts: costs for starts, costs in brute_force(problem).items() if costs[1] is not None
    }
    apart = plan_apart(problem, method="milp")
    assert apart.costs[:5].sum() == pytest.approx(min(costs[0] for costs in plans.values()))
    assert apart.cost == pytest.approx(sum(plans[tuple(apart.starts)]))


def test_evaluate_prices_given_starts_and_refuses_bad_ones(tiny, tiny_plan):
    starts = tiny_plan.starts.to_dict()
    assert evaluate(tiny, starts).cost == pytest.approx(tiny_plan.cost)
    for change, error, words in [
        ({"site1_setup": 1}, InfeasibleError, "outside its window"),
        ({"site1_heating_in": starts["site1_heating_in"] + 1}, InfeasibleError, "just as"),
        ({"site1_setup": 7.5}, InputError, "whole number"),
        ({"site1_setup": None}, InputError, "site1_setup"),
        ({"site1_stup": 7}, InputError, "Did you mean 'site1_setup'"),
    ]:
        with pytest.raises(error, match=words):
            evaluate(tiny, starts | change)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "mlp"}, "Did you mean 'milp'"),
        ({"emission_cap": 5}, "'memetic' has no option 'emission_cap'"),
        ({"children": 0}, "children must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"seed": 1.5}, "seed must be"),
        ({"method": "milp", "form": "big"}, "form must be"),
    ],
)
def test_bad_options_are_named(options, words, tiny):
    with pytest.raises(InputError, match=re.escape(words)):
        solve(tiny, **options)


def test_a_plan_is_frozen_pickles_and_saves(tiny_plan, tmp_path):
    starts = tiny_plan.starts
    starts += 1
    copy = pickle.loads(pickle.dumps(tiny_plan))
    assert copy.starts.equals(starts - 1) and copy.problem == tiny_plan.problem
    copy.save(tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None)
    assert len(sheets["costs"]) == 12
    assert sheets["costs"]["cost"].sum() == pytest.approx(tiny_plan.cost)
    assert sheets["schedule"]["start"].tolist() == tiny_plan.starts.tolist()
