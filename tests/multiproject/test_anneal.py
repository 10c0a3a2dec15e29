import numpy as np
import pytest

from pmlib.multiproject import random_problem
from pmlib.multiproject.anneal import Annealer
from pmlib.multiproject.check import schedule_faults


@pytest.mark.parametrize("size", ["small", "large"])
def test_incremental_costs_equal_a_fresh_count_and_no_link_breaks(size):
    problem, rng = random_problem(size, seed=2), np.random.default_rng(0)
    sites, annealer = problem._sites, Annealer(problem._sites)
    cuts, fines = rng.normal(0, 500, (len(sites.slot_cost), 5)), np.full(len(sites.price), 3000.0)

    def heights(starts):
        return cuts[sites.offset + starts].sum(axis=0)

    def cost(starts):
        return sites.cost(starts) + fines @ sites.overload(starts) + heights(starts).max()

    for seed in range(20):
        begin, movable = sites.latest, rng.permutation(sites.count)[: 8 + 4 * seed]
        starts, estimate = annealer.run(
            begin, movable, fines, cuts, heights(begin), (2e4, 10.0), 3000, seed
        )
        assert estimate == pytest.approx(cost(starts)) and estimate < cost(begin)
        assert not schedule_faults(
            problem, dict(zip(problem.activities.index, starts, strict=True))
        )
