import numpy as np
import pytest

from pmlib.multiproject.model.supply import SupplyLP


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_the_warm_lp_and_its_cuts_hold_for_every_schedule(seed, micro, brute_force):
    problem = micro(seed)
    sites, strict, elastic = (
        problem._sites,
        SupplyLP(problem._chain),
        SupplyLP(problem._chain, 500.0),
    )
    answers = []
    for periods, (site_cost, supply_cost) in brute_force(problem).items():
        starts = np.array(periods)
        if ((starts < sites.earliest) | (starts > sites.latest)).any():
            assert supply_cost is None  # tightening removes only what cannot be supplied
            continue
        supply = strict.solve(starts)
        assert sites.cost(starts) == pytest.approx(site_cost)
        assert (supply and supply.cost) == pytest.approx(supply_cost)
        relaxed = elastic.probe(starts)
        assert (None if relaxed.shortage else relaxed.cost) == pytest.approx(supply_cost)
        answers.append(
            (sites.offset + starts, relaxed.cost + 500 * relaxed.shortage, relaxed.slopes)
        )
    assert len(answers) > 3
    for here, height, slopes in answers:
        for there, other, _ in answers:
            assert height + slopes[there].sum() - slopes[here].sum() <= other + 1e-6


def test_a_probe_prices_a_first_delivery_in_an_idle_period(tiny, tiny_plan):
    starts = tiny_plan.starts.to_numpy()
    sites, lp = tiny._sites, SupplyLP(tiny._chain, 1e5)
    slopes = lp.probe(starts).slopes[sites.slot_activity == 0]
    assert slopes.min() > 2 * (184.54 + 2.81 * 187.4)  # what making its two products costs
