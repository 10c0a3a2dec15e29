import pandas as pd
import pytest

import pmlib
from pmlib.multiproject import Problem, solve

OPTIMA = pd.read_csv(pmlib.example("multiproject/optima.csv"), index_col="case")["optimum"]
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
