import pandas as pd
import pytest

import pmlib
from pmlib import SolverError
from pmlib.multiproject import Problem, solve

OPTIMA = pd.read_csv(pmlib.example("multiproject/optima.csv"), index_col="case")["optimum"]


def case(name):
    return Problem.read(pmlib.example(f"multiproject/{name}"))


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
