import pickle
import subprocess
import sys

import pandas as pd
import pytest

import pmlib
from pmlib.multiproject import Problem, random_problem, solve
from pmlib.multiproject.model.relaxation import Relaxation
from pmlib.multiproject.search.memetic import Search

OPTIMA = pd.read_csv(pmlib.example("multiproject/optima.csv"), index_col="case")["optimum"]


def case(name):
    return Problem.read(pmlib.example(f"multiproject/{name}"))


@pytest.mark.parametrize("name", OPTIMA.index)
def test_the_default_search_reaches_the_proven_optimum(name):
    plan = solve(case(name))
    assert plan.cost == pytest.approx(OPTIMA[name], abs=1e-3)
    assert 0.85 * OPTIMA[name] < plan.bound <= OPTIMA[name] + 1e-3


@pytest.mark.parametrize("way", [{"children": 4}, {"method": "ga", "generations": 1}])
def test_a_counted_search_pays_for_its_bound_only_when_asked(way, tiny, monkeypatch):
    calls = []
    monkeypatch.setattr(Relaxation, "linear_bound", lambda self: calls.append(1) or 40_000.0)
    plan = pickle.loads(pickle.dumps(solve(tiny, **way)))
    assert plan.status == "feasible" and not calls
    assert plan.gap == pytest.approx(1 - plan.bound / plan.cost) and calls == [1]


def test_time_to_spare_goes_into_a_proof(tiny):
    plan = solve(tiny, time_limit=3600)
    assert plan.status == "optimal" and plan.bound == pytest.approx(OPTIMA["tiny"])


def test_a_search_without_time_still_gives_a_checked_plan(tiny):
    assert solve(tiny, time_limit=0).cost >= OPTIMA["tiny"] - 1e-3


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


def test_the_search_loads_neither_plotting_nor_cvxpy():
    code = (
        "import sys; from pmlib import multiproject as m; m.solve(m.random_problem(), children=4);"
        "assert not {'matplotlib', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
