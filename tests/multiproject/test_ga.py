from itertools import permutations

import numpy as np
import pytest

from pmlib import InfeasibleError, InputError, SolverError, genetic
from pmlib.multiproject import evaluate, ga, ga_plots, random_problem, solve
from pmlib.multiproject.model.supply import SupplyLP
from pmlib.multiproject.search.decoder import Decoder


def cost_of(problem, starts):
    try:
        return evaluate(problem, dict(starts)).cost
    except InfeasibleError:
        return np.inf


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_best_list_and_delay_genes_find_the_optimum(micro, seed):
    problem = micro(seed)
    try:
        optimum = solve(problem, method="milp").cost
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            solve(problem, method="ga")
        return
    schedules = {frozenset(ga.decode(problem, order).items()) for order in permutations("abcd")}
    reachable = min(cost_of(problem, starts) for starts in schedules)
    if np.isinf(reachable):
        with pytest.raises(SolverError, match="though there is one"):
            solve(problem, method="ga")
    else:
        assert solve(problem, method="ga").cost == pytest.approx(reachable)
    assert solve(problem, method="ga", delay_genes=True).cost == pytest.approx(optimum)


def test_fitness_is_equation_30_and_lazy_pricing_bounds_it():
    problem = random_problem("small", seed=0)
    problem = problem.replace(resources=problem.resources.assign(max_extra=1))
    sites, rng, eta, rho = problem._sites, np.random.default_rng(0), 0.8, 5e4
    genes = np.array([[*rng.permutation(16), *rng.integers(-3, 4, 16)] for _ in range(30)])
    exact, lazy = (
        ga.Fitness(problem, Decoder(sites, rho), eta, lazy, np.inf) for lazy in (False, True)
    )
    lp, expected = SupplyLP(problem._chain, rho * (1 - eta) / eta), []
    for starts in exact.decoder.decode(genes[:, :16], genes[:, 16:]).starts:
        supply = lp.solve(starts)
        delta = np.maximum(sites.extra(starts) / 1 - 1, 0).sum() + supply.shortage
        expected.append(eta * (sites.cost(starts) + supply.cost) + (1 - eta) * rho * delta)
    assert exact(genes) == pytest.approx(expected)
    bounds = lazy(genes)
    assert (bounds <= np.array(expected) * (1 + 1e-9)).all()
    assert bounds.min() == pytest.approx(min(expected))
    assert len(lazy.priced) < len(exact.priced)


def test_table_5_sets_the_run_and_the_seed_fixes_it(tiny):
    plan, again = (solve(tiny, method="ga", delay_genes=True, seed=3) for _ in range(2))
    assert plan.history.equals(again.history)
    assert list(plan.history["evaluations"]) == [30 + k * (22 + 8) for k in range(26)]
    assert plan.history["best"].iloc[-1] == pytest.approx(plan.cost)
    assert plan.history["best"].dropna().is_monotonic_decreasing
    assert len(ga_plots.convergence(plan).axes[0].lines[0].get_xdata()) == 26
    assert len(solve(tiny, method="ga", time_limit=0).history) == 1
    assert (
        solve(tiny, method="ga", crossover_rate=0, mutation_rate=0).history["best"].nunique() == 1
    )


def test_a_plain_python_operator_is_used(tiny):
    calls = []

    def rotate(genes, rng):
        calls.append(len(genes))
        return [*genes[1:], genes[0]]

    solve(
        tiny,
        method="ga",
        generations=2,
        mutation=rotate,
        selection=genetic.tournament,
        delay_genes=True,
    )
    assert calls == [len(tiny.activities)] * 16


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mutation": lambda genes, rng: 0 * genes}, "once"),
        ({"mutation": "swap"}, "mutation must be a function"),
        ({"population": 0}, "population"),
        ({"eta": 1}, "eta"),
        ({"rho": -1}, "rho"),
        ({"pricing": "fast"}, "pricing"),
        ({"delay_genes": "no"}, "delay_genes"),
    ],
)
def test_bad_options_are_named(tiny, options, message):
    with pytest.raises(InputError, match=message):
        solve(tiny, method="ga", **options)
