import numpy as np
import pytest

from pmlib.multiproject import solve
from pmlib.multiproject.model.relaxation import Relaxation
from pmlib.multiproject.search.memetic import Search


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 6, 7])
def test_from_any_plan_the_bound_holds_and_the_proof_finds_the_optimum(seed, micro, brute_force):
    problem = micro(seed)
    totals = {starts: sum(c) for starts, c in brute_force(problem).items() if c[1] is not None}
    ranked = sorted(totals, key=totals.get)
    optimum = totals[ranked[0]]
    for starts in (ranked[0], ranked[len(ranked) // 2], ranked[-1]):
        bound = Relaxation(problem._chain, np.array(starts), totals[starts]).linear_bound()
        assert 0.7 * optimum < bound <= optimum * (1 + 1e-9)
        search = Search(problem, np.random.default_rng(0))
        search._offer(np.array(starts))
        assert search.prove(1e-6, np.inf) == pytest.approx(optimum, rel=1e-6)
        assert search.best.cost == pytest.approx(optimum)


def test_the_proof_agrees_with_the_milp_where_supply_shapes_the_schedule(tiny):
    problem = tiny.replace(
        lines=tiny.lines.assign(capacity=2), items=tiny.items.assign(storage_cost=400)
    )
    optimum = solve(problem, method="milp").cost
    exact, loose = (solve(problem, children=1, gap=gap) for gap in (0, 0.05))
    assert (exact.status, exact.cost, exact.bound) == pytest.approx(("optimal", optimum, optimum))
    assert loose.status == "optimal" and loose.gap <= 0.05 and loose.bound <= optimum + 1e-3
