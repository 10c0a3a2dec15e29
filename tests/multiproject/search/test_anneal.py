import numpy as np
import pytest

from pmlib.multiproject import random_problem
from pmlib.multiproject.model.check import schedule_faults
from pmlib.multiproject.model.supply import Cuts
from pmlib.multiproject.search.anneal import Annealer, Cooling


@pytest.mark.parametrize("size", ["small", "large"])
def test_incremental_costs_equal_a_fresh_count_and_no_link_breaks(size):
    problem, rng = random_problem(size, seed=2), np.random.default_rng(0)
    sites, annealer = problem._sites, Annealer(problem._sites)
    cuts, fines = Cuts(sites, 5), 3000 / sites.usual_demand
    cuts.slopes[:] = rng.normal(0, 500, cuts.slopes.shape)

    def heights(starts):
        return cuts.slopes[sites.offset + starts].sum(axis=0)

    def cost(starts):
        return sites.cost(starts) + fines @ sites.overload(starts) + heights(starts).max()

    for seed in range(20):
        begin, movable = sites.latest, rng.permutation(sites.count)[: 8 + 4 * seed]
        starts, estimate = annealer.run(begin, movable, 3000, cuts, Cooling(2e4, 10.0, 3000, seed))
        assert estimate == pytest.approx(cost(starts)) and estimate < cost(begin)
        assert not schedule_faults(
            problem, dict(zip(problem.activities.index, starts, strict=True))
        )
