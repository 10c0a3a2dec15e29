import pickle
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import InfeasibleError, InputError, SolverError
from pmlib.multiproject import Problem, evaluate, plan_apart, random_problem, solve
from pmlib.multiproject.memetic import Search
from pmlib.multiproject.supply import SupplyLP

OPTIMA = pd.read_csv(pmlib.example("multiproject/optima.csv"), index_col="case")["optimum"]
WAYS = [{"method": "milp"}, {"method": "milp", "form": "literal"}, {"children": 40}]
MONEY = {
    "activities": ["penalty"],
    "projects": ["running_cost"],
    "resources": ["cost"],
    "items": ["storage_cost", "process_cost"],
    "lanes": ["cost"],
    "lines": ["extra_cost"],
}


def case(name):
    return Problem.read(pmlib.example(f"multiproject/{name}"))


def scaled(problem, columns, factor):
    tables = {name: getattr(problem, name) for name in columns}
    for name, table in tables.items():
        table[columns[name]] *= factor
    return problem.replace(**tables)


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


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_the_warm_lp_and_its_cuts_hold_for_every_schedule(seed, micro, brute_force):
    problem = micro(seed)
    sites, strict, elastic = problem._sites, SupplyLP(problem), SupplyLP(problem, 500.0)
    answers = []
    for periods, (site_cost, supply_cost) in brute_force(problem).items():
        starts = np.array(periods)
        if ((starts < sites.earliest) | (starts > sites.latest)).any():
            assert supply_cost is None  # tightening removes only what cannot be supplied
            continue
        supply = strict.solve(starts)
        assert sites.cost(starts) == pytest.approx(site_cost)
        assert (supply and supply.cost) == pytest.approx(supply_cost)
        relaxed = elastic.probe(starts)
        assert (None if relaxed.shortage else relaxed.cost) == pytest.approx(supply_cost)
        answers.append(
            (sites.offset + starts, relaxed.cost + 500 * relaxed.shortage, relaxed.slopes)
        )
    assert len(answers) > 3
    for here, height, slopes in answers:
        for there, other, _ in answers:
            assert height + slopes[there].sum() - slopes[here].sum() <= other + 1e-6


def test_a_probe_prices_a_first_delivery_in_an_idle_period(tiny, tiny_plan):
    starts = tiny_plan.starts.to_numpy()
    sites, lp = tiny._sites, SupplyLP(tiny, 1e5)
    slopes = lp.probe(starts).slopes[sites.slot_activity == 0]
    assert slopes.min() > 2 * (184.54 + 2.81 * 187.4)  # what making its two products costs


@pytest.mark.parametrize("name", OPTIMA.index)
def test_the_default_search_reaches_the_proven_optimum(name):
    assert solve(case(name)).cost == pytest.approx(OPTIMA[name], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "form"), [("tiny", "step"), ("tiny", "literal"), ("small", "step")]
)
def test_the_milp_proves_the_optimum(name, form):
    plan = solve(case(name), method="milp", form=form)
    assert plan.cost == pytest.approx(OPTIMA[name], abs=1e-3)
    assert plan.status == "optimal" and 0 <= plan.gap <= 1e-6


def test_a_loose_gap_still_brackets_the_optimum():
    plan = solve(case("small"), method="milp", gap=0.5)
    assert plan.bound < OPTIMA["small"] < plan.cost + 1e-3
    assert 1e-6 < plan.gap <= 0.5


def test_a_limit_before_any_solution_is_an_error_not_a_plan():
    with pytest.raises(SolverError, match="time_limit"):
        solve(case("medium"), method="milp", time_limit=0)


def test_a_search_without_time_still_gives_a_checked_plan(tiny):
    assert solve(tiny, time_limit=0).cost >= OPTIMA["tiny"] - 1e-3


@pytest.mark.parametrize("factor", [1e-3, 100])
def test_the_unit_of_money_does_not_matter(factor, tiny):
    plan = solve(scaled(case("small"), MONEY, factor), children=40)
    assert plan.cost / factor == pytest.approx(OPTIMA["small"])
    plan = solve(scaled(tiny, MONEY, factor), method="milp")
    assert plan.cost / factor == pytest.approx(OPTIMA["tiny"])


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_the_unit_of_quantity_does_not_matter(factor):
    amounts = {"materials": ["quantity"]}
    amounts |= {name: ["capacity"] for name in ("lines", "line_calendar")}
    amounts["units"] = ["in_capacity", "out_capacity", "transport_capacity"]
    per_amount = {name: MONEY[name] for name in ("items", "lanes", "lines")}
    problem = scaled(scaled(case("small"), amounts, factor), per_amount, 1 / factor)
    assert solve(problem, children=40).cost == pytest.approx(OPTIMA["small"])


def test_costly_production_does_not_tempt_the_search_to_go_short():
    problem = case("small")
    production = solve(problem, children=1).costs[["production", "recycling"]].sum()
    plan = solve(scaled(problem, {"items": ["process_cost"]}, 1001), children=40)
    assert plan.cost - 1000 * production == pytest.approx(OPTIMA["small"])


def test_a_seed_and_a_count_fix_the_plan():
    problem = random_problem("large", seed=3)
    first, again, other = (solve(problem, seed=seed, children=8) for seed in (1, 1, 2))
    assert first.starts.equals(again.starts) and first.shipments.equals(again.shipments)
    assert not first.starts.equals(other.starts)
    assert first.history["best"].is_monotonic_decreasing
    assert first.history["best"].iloc[-1] == pytest.approx(first.cost)


def test_the_milp_rescues_a_search_that_finds_nothing(tiny, monkeypatch):
    monkeypatch.setattr(Search, "run", lambda *arguments: None)
    assert OPTIMA["tiny"] - 1e-3 <= solve(tiny).cost < 1.05 * OPTIMA["tiny"]


def test_many_activities_are_improved_part_by_part():
    plan = solve(random_problem("small", projects=9, seed=1), children=12)
    assert len(plan.starts) == 144 and len(plan.history) > 1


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


def test_the_search_loads_neither_plotting_nor_cvxpy():
    code = (
        "import sys; from pmlib import multiproject as m; m.solve(m.random_problem(), children=4);"
        "assert not {'matplotlib', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
