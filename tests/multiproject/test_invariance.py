"""Changes that must not change the answer: units, slack limits, prohibitive prices, row order."""

import pandas as pd
import pytest

import pmlib
from pmlib import InfeasibleError
from pmlib.multiproject import Problem, random_problem, solve

OPTIMA = pd.read_csv(pmlib.example("multiproject/optima.csv"), index_col="case")["optimum"]
WAYS = [
    {"method": "milp"},
    {"method": "milp", "form": "literal"},
    {"children": 20, "gap": 1e-6},
    {"children": 40},
    {"method": "ga", "delay_genes": True},
]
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


def with_idle_resource(problem, price):
    resources = problem.resources
    resources.loc["airship"] = [0, 5, price, 0]
    return problem.replace(resources=resources)


def with_dear_options(problem, price):
    """A supplier of everything, a line for everything, and a resource that nothing uses."""
    units, lines, lanes, operations = (
        problem.units,
        problem.lines,
        problem.lanes,
        problem.operations,
    )
    units.loc["courier"] = ["supplier", 0, 0, 99]
    sent = lanes[lanes["item"].map(problem.items["kind"]) != "waste"]
    sent = sent.drop_duplicates(["destination", "item"]).assign(origin="courier", cost=price)
    spare = lines.assign(capacity=0, extra_cost=price).rename(index="{} at night".format)
    night = operations.assign(line=operations["line"] + " at night")
    return with_idle_resource(problem, price).replace(
        units=units,
        lanes=pd.concat([lanes, sent]),
        lines=pd.concat([lines, spare]),
        operations=pd.concat([operations, night]),
    )


def with_avoidable_prices(problem, plan, price):
    """Whatever the best plan does not pay for becomes prohibitive."""
    activities, resources, items = problem.activities, problem.resources, problem.items
    activities.loc[plan.schedule["lateness"] == 0, "penalty"] = price
    paid = [*plan.extra_resources["resource"], *problem.rentals["resource"]]
    resources.loc[~resources.index.isin(paid), "cost"] = price
    items.loc[~items.index.isin(plan.stocks["item"]), "storage_cost"] = price
    return problem.replace(activities=activities, resources=resources, items=items)


def with_limits(problem, limit):
    stores = dict.fromkeys(["in_capacity", "out_capacity", "transport_capacity"], limit)
    resources = problem.resources.assign(max_extra=limit)
    resources.loc[resources.index[-1], "capacity"] = limit
    return problem.replace(
        resources=resources,
        units=problem.units.assign(**stores),
        lines=problem.lines.assign(capacity=limit),
    )


def shuffled(problem, seed):
    tables = {
        name: table.sample(frac=1, random_state=seed) for name, table in problem.tables().items()
    }
    return problem.replace(**{name: tables[name] for name in tables if name != "settings"})


def assert_optimum(problem, optimum):
    for way in WAYS:
        plan = solve(problem, **way)
        assert plan.objective == pytest.approx(optimum, rel=2e-6), way
        assert 0.5 * optimum < plan.bound <= optimum * (1 + 1e-6), way


@pytest.fixture(scope="module", params=[0, 4])
def known(request, micro):
    problem = micro(request.param)
    return problem, solve(problem, method="milp")


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_unit_of_money_does_not_matter(known, factor):
    assert_optimum(scaled(known[0], MONEY, factor), factor * known[1].objective)


@pytest.mark.parametrize("price", [1e6, 1e9, 1e12])
def test_prohibitive_prices_that_need_not_be_paid_do_not_matter(known, price):
    problem, plan = known
    assert_optimum(
        with_dear_options(with_avoidable_prices(problem, plan, price), price), plan.objective
    )


def test_the_size_of_a_slack_limit_does_not_matter(known):
    optimum = solve(with_limits(known[0], 99), method="milp").objective
    assert_optimum(with_limits(known[0], 1e12), optimum)


def test_the_order_of_rows_does_not_matter(known):
    assert_optimum(shuffled(known[0], 1), known[1].objective)


def test_a_prohibitive_price_that_must_be_paid_is_paid_least(known):
    problem = with_dear_options(known[0], 1e12)
    problem = problem.replace(lanes=problem.lanes.query("origin != 'quarry'"))
    cheap = problem.replace(lanes=problem.lanes.replace({"cost": {1e12: 1e4}}))
    sent = solve(cheap, method="milp").shipments.query("origin == 'courier'")["quantity"].sum()
    for way in WAYS[:4]:
        assert solve(problem, **way).objective == pytest.approx(1e12 * sent, rel=1e-5), way


@pytest.mark.parametrize("way", [{"method": "milp"}, {"children": 40}])
def test_the_small_case_ignores_an_idle_resource(way):
    plan = solve(with_idle_resource(case("small"), 1e12), **way)
    assert plan.cost == pytest.approx(OPTIMA["small"])


@pytest.mark.parametrize("way", [{"children": 12}, {"method": "ga", "generations": 5}])
def test_a_short_search_takes_the_same_course(way):
    problem = random_problem("medium", seed=5)
    starts = solve(problem, **way).starts
    for changed in (scaled(problem, MONEY, 1024), with_dear_options(problem, 1e12)):
        assert solve(changed, **way).starts.equals(starts)


def test_a_slack_limit_does_not_hide_the_one_that_blocks(tiny):
    activities, resources = tiny.activities, tiny.resources
    activities.loc["site1_handover", "latest_start"] = 17
    resources["max_extra"] = [0, 1e12]
    with pytest.raises(InfeasibleError, match="max_extra of 'crane' from 0"):
        solve(tiny.replace(activities=activities, resources=resources), children=8)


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
