"""The stand-in sea wall: the paper's tables, and plans in which the modes change."""

import numpy as np
import pytest

from pmlib import InputError, tradeoff
from pmlib.reproduce import printed

PAPER, SCALED = (0.34, 0.33, 0.33), (1, 75, 860)


@pytest.mark.parametrize("method", ["milp", "benders", "benders-one-cut"])
@pytest.mark.parametrize("name", ["table3", "table4", "table5"])
def test_the_calibrated_data_give_the_printed_tables(name, method, seawall):
    table = printed("tradeoff", name)
    for _, row in table.iterrows():
        budgets = {
            "gamma_cost": round(34 * row.get("share", 0)),
            "gamma_time": row.get("gamma_time", 0),
        }
        plan = tradeoff.solve(seawall, weights=PAPER, method=method, **budgets)
        # These three objectives contradict the paper's own Tables 3 and 4.
        misprint = name == "table5" and row["share"] in (0.4, 0.6, 0.9)
        assert plan.objective == pytest.approx(row["objective"], abs=0.01 if misprint else 0.001)
        assert plan.cost == pytest.approx(row.get("cost", 92451), abs=1e-6)
        assert plan.makespan == pytest.approx(row.get("makespan", 728), abs=1e-6)
        assert set(plan.modes) == {"1"}


@pytest.mark.parametrize(
    ("weights", "budgets", "deadline", "expected", "counts"),
    [
        (SCALED, (0, 0), None, (179069.260, 97142, 651, 38.491), [14, 8, 12]),
        (SCALED, (7, 0.2), None, (194482.060, 110601.8, 677.04, 38.491), [14, 8, 12]),
        (SCALED, (34, 1), None, (208124.500, 116514, 760.8, 40.175), [14, 10, 10]),
        (PAPER, (7, 0.5), 650, (38955.951, 113901.8, 649, 45.968), [19, 15, 0]),
    ],
)
@pytest.mark.parametrize("method", ["milp", "benders"])
def test_plans_in_which_modes_change(weights, budgets, deadline, expected, counts, method, seawall):
    options = dict(zip(("gamma_cost", "gamma_time"), budgets, strict=True))
    plan = tradeoff.solve(
        seawall, weights=weights, deadline=deadline, method=method, gap=1e-9, **options
    )
    found = (plan.objective, plan.cost, plan.makespan, plan.impact)
    assert found == pytest.approx(expected, abs=0.001)
    assert [(plan.modes == label).sum() for label in "123"] == counts


def test_best_single_values(seawall):
    best = [tradeoff.solve(seawall, weights=weights).objective for weights in np.eye(3)]
    assert best == pytest.approx([92451, 525, 26.717], abs=0.001)


def test_the_other_models_of_uncertainty(seawall):
    ellipsoid = tradeoff.solve(seawall, weights=SCALED, radius=2)
    budget = tradeoff.solve(seawall, weights=SCALED, gamma_cost=7, overruns=3)
    assert [ellipsoid.objective, budget.objective] == pytest.approx(
        [191110.284, 197134.06], abs=1e-3
    )
    times = [tradeoff.evaluate(seawall, 1, overruns=b).makespan for b in (0, 1, 2, 3, 5, 8, 99)]
    assert times == pytest.approx([728, 750.8, 772, 791.6, 825.8, 862.6, 873.6])


@pytest.mark.parametrize(
    ("gamma", "bound", "chances"),
    [
        (2, 0.425, (0.028, 0.143, 0.946)),
        (3, 0.351, (0.002, 0.065, 0.497)),
        (7, 0.124, (0, 0.008, 0.009)),
    ],
)
def test_the_bound_holds_only_for_symmetric_deviations(gamma, bound, chances, seawall):
    plan = tradeoff.evaluate(seawall, 1, gamma_cost=gamma)
    shapes = ("symmetric", "two-point", "overrun")
    risks = [tradeoff.simulate(plan, distribution=shape, runs=100_000) for shape in shapes]
    assert risks[0].symmetric_bound == pytest.approx(bound, abs=0.0005)
    assert [risk.cost_exceeded for risk in risks] == pytest.approx(chances, abs=0.005)


def test_simulated_delays(seawall):
    def late(**protection):
        return tradeoff.simulate(tradeoff.evaluate(seawall, 1, **protection)).makespan_exceeded

    assert [late(gamma_time=g) for g in (0.3, 0.5, 0.7)] == pytest.approx(
        [0.98, 0.5, 0.02], abs=0.015
    )
    assert [late(overruns=b) for b in (3, 5)] == pytest.approx([0.74, 0.04], abs=0.015)
    assert late(gamma_time=1) == 0


def test_simulation_follows_its_seed_and_checks_its_arguments(seawall):
    plan = tradeoff.evaluate(seawall, 1)
    first, again, other = (tradeoff.simulate(plan, runs=50, seed=seed).costs for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    with pytest.raises(InputError, match="distribution"):
        tradeoff.simulate(plan, distribution="normal")
