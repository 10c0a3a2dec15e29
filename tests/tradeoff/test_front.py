import numpy as np
import pytest

from pmlib import InfeasibleError, InputError, tradeoff
from pmlib.tradeoff import front as front_module


def unbeaten(values):
    values = np.unique(values.round(7), axis=0)
    return values[(values[:, None] >= values).all(axis=2).sum(axis=1) == 1]


def points(front):
    return np.unique(front.table.to_numpy().round(7), axis=0)


@pytest.fixture
def no_enumeration(monkeypatch):
    monkeypatch.setattr(front_module, "MOST_ENUMERATED", 0)


CASES = [
    ({}, {"gamma_cost": 1.5, "gamma_time": 0.5}),
    ({}, {"radius": 1.5}),
    ({"kinds": ("FS", "SS"), "lags": True}, {"overruns": 2}),
    ({"kinds": ("FF", "SS", "SF"), "lags": True, "max_lags": True}, {"gamma_time": 0.3}),
]


@pytest.mark.parametrize("seed", range(8))
def test_enumeration_equals_brute_force(seed, small_problem, every_plan):
    links, protection = CASES[seed // 2]
    problem = small_problem(seed, **links)
    values = every_plan(problem, **protection)
    deadline = np.median(values[:, 1]) if seed % 3 == 0 else None
    front = tradeoff.pareto_front(problem, deadline=deadline, **protection)
    assert (front.status, front.solves, len(front)) == ("exact", 0, len(points(front)))
    assert points(front) == pytest.approx(
        unbeaten(values[values[:, 1] <= (deadline or 1e9) + 1e-9])
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_sweep_equals_brute_force(seed, small_problem, every_plan, no_enumeration):
    links, protection = CASES[seed]
    problem = small_problem(seed, **links)
    front = tradeoff.pareto_front(problem, method="exact", **protection)
    assert front.status == "exact" and front.solves > 0
    assert points(front) == pytest.approx(unbeaten(every_plan(problem, **protection)))


def test_a_grid_samples_the_exact_front_and_its_corners(seawall_start, no_enumeration, monkeypatch):
    problem, budgets = seawall_start(6), {"gamma_cost": 2, "gamma_time": 0.2}
    grid = tradeoff.pareto_front(problem, grid=4, **budgets)
    monkeypatch.undo()
    exact = tradeoff.pareto_front(problem, **budgets)
    assert (len(exact), grid.status) == (135, "grid") and 5 < len(grid) <= 19
    assert {*map(tuple, points(grid))} < {*map(tuple, points(exact))}
    assert grid.table.min().tolist() == pytest.approx(exact.table.min().tolist())


def test_each_point_has_its_modes(seawall_start):
    problem = seawall_start(8)
    front = tradeoff.pareto_front(problem, gamma_cost=2, gamma_time=0.2)
    assert len(front) == 374 and front.table["makespan"].is_monotonic_increasing
    plan = tradeoff.evaluate(problem, front.modes.loc[100], gamma_cost=2, gamma_time=0.2)
    assert [plan.cost, plan.makespan, plan.impact] == pytest.approx(front.table.loc[100].tolist())
    assert front.plan(100).modes.equals(plan.modes)


def test_a_front_cut_short_says_so(seawall_start):
    assert tradeoff.pareto_front(seawall_start(11), time_limit=0).status == "time limit"


def test_refusals(seawall):
    with pytest.raises(InputError, match="leave out weights"):
        tradeoff.pareto_front(seawall, weights=(1, 1, 1))
    with pytest.raises(InfeasibleError, match="525"):
        tradeoff.pareto_front(seawall, deadline=500)
