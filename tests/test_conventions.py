"""The four papers' packages behave alike."""

import math
import pickle

import pandas as pd
import pytest

import pmlib
from pmlib import crashing, multiproject, regulation, tradeoff

SIZES = {crashing: 5, regulation: 2, tradeoff: 5, multiproject: "small"}
every_paper = pytest.mark.parametrize("paper", SIZES, ids=lambda paper: paper.__name__)


@every_paper
def test_a_path_in_place_of_a_problem_points_to_read(paper):
    with pytest.raises(pmlib.InputError, match=r"Problem; got str\. Use Problem\.read"):
        paper.solve("plan.csv")


@every_paper
def test_an_unknown_method_lists_the_methods(paper):
    with pytest.raises(pmlib.InputError, match=", ".join(paper.METHODS)):
        paper.solve(paper.random_problem(SIZES[paper]), method="best")


@every_paper
def test_a_seed_fixes_the_problem(paper):
    first, again, other = (paper.random_problem(SIZES[paper], seed=seed) for seed in (1, 1, 2))
    assert first == again == pickle.loads(pickle.dumps(first))
    assert first != other


@pytest.mark.parametrize("seed", [-1, 0.5, "1", None])
def test_a_bad_seed_is_refused_by_name(seed):
    makers = [(paper.random_problem, size) for paper, size in SIZES.items()]
    for make, size in [*makers, (pmlib.random_network, 5)]:
        with pytest.raises(pmlib.InputError, match="seed must be a whole number"):
            make(size, seed=seed)


def house():
    return pmlib.read_project(pmlib.example("house.csv"))


def rushed():
    return crashing.Problem.read(pmlib.example("crashing.csv"), deadline=9, penalty=8, budget=14)


RESULTS = {
    "schedule": lambda: pmlib.critical_path(house()),
    "pert": lambda: pmlib.pert(house()),
    "simulation": lambda: pmlib.simulate(house(), runs=50),
    "dates": lambda: pmlib.schedule_dates(house(), start="2027-03-01"),
    "dated simulation": lambda: pmlib.simulate_dates(house(), start="2027-03-01", runs=50),
    "levelling": lambda: pmlib.levelling.minimize_makespan(house()),
    "least cost": lambda: crashing.least_cost(rushed(), deadline=8),
    "curve": lambda: crashing.time_cost_curve(rushed()),
    "rule": lambda: crashing.solve(rushed()),
    "threshold": lambda: crashing.solve(rushed(), method="threshold"),
    "evaluation": lambda: crashing.clairvoyant(rushed(), crashing.sample(rushed(), 5)),
    "regulation": lambda: regulation.solve(regulation.random_problem(2)),
    "trade-off": lambda: tradeoff.solve(tradeoff.random_problem(5)),
    "front": lambda: tradeoff.pareto_front(tradeoff.random_problem(3)),
    "risk": lambda: tradeoff.simulate(tradeoff.solve(tradeoff.random_problem(5)), runs=50),
    "multi-project": lambda: multiproject.solve(multiproject.random_problem(), children=2),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_has_one_shape(kind, tmp_path):
    result = RESULTS[kind]()
    assert result.status and isinstance(result.status, str)
    assert math.isfinite(result.objective)
    assert math.isnan(result.gap) or (result.gap >= 0 and math.isfinite(result.bound))
    assert result.seconds >= 0
    assert isinstance(result.table, pd.DataFrame)
    result.save(tmp_path / "result.xlsx")
    assert pd.read_excel(tmp_path / "result.xlsx", "summary").shape[0] == 1
