"""The two fast routes to model (17) against its cvxpy statement, and that against a grid."""

import itertools

import numpy as np
import pytest

from pmlib import crashing
from pmlib.crashing.costs import sample_level, total_costs
from pmlib.crashing.fixed import kernel, model, paths

AIMS = {"mcsim": model.COST, "mcsim-eo": model.OVERRUN, "mcsim-cv": model.SATISFICING}


def score(problem, draws, crash, method):
    """The objective, then what breaks its ties."""
    cost = total_costs(problem.project, problem.costs, draws, crash)
    if method == "mcsim":
        return [cost.mean()]
    if method == "mcsim-eo":
        return [(cost - problem.budget).clip(0).mean(), problem.costs.of_crashing(crash)]
    level = sample_level(cost, problem.budget)
    return [-level, cost.max() if level == 1 else cost.mean() if level == 0 else 0]


@pytest.mark.parametrize("method", AIMS)
@pytest.mark.parametrize("seed", range(10))
def test_fast_routes_match_the_model(any_links, tight, method, seed):
    plain = seed % 2 == 0
    problem = tight(8, seed, share=0.1 + 0.1 * seed) if plain else any_links(8, seed)
    if seed % 4 < 2:
        steps = {"crash_steps": [("3", 0.5, 3), ("5", 1, 2)], "penalty_steps": [(1, 12)]}
        problem = problem.replace(overhead=0.1, **steps)
    project, costs, draws = problem.project, problem.costs, crashing.sample(problem, 25, seed=seed)
    room = model.usable_room(project, costs, costs.end - costs.begin, draws)
    given = project, costs, draws, AIMS[method]
    expected = score(problem, draws, model.plan_by_model(*given, room, problem.budget), method)
    found = [paths.plan_by_paths(*given, room, problem.budget)]
    if plain:
        cases = model.Cases.from_start(problem, np.ones((1, 8)))
        crash, proved = kernel.small_plans(*given, cases)
        assert proved.all()
        found.append(crash[0])
    for crash in found:
        assert score(problem, draws, crash, method) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("count", "seed"), [(8, 0), (8, 1), (8, 2), (140, 3)])
def test_the_kept_program_matches_the_model_draw_after_draw(any_links, count, seed):
    """The largest network is dense enough for its links to be added only as they break."""
    steps = {"crash_steps": [("3", 0.5, 3), ("5", 1, 2)], "penalty_steps": [(1, 12)]}
    problem = any_links(count, seed).replace(overhead=0.3, **steps)
    project, costs, draws = problem.project, problem.costs, crashing.sample(problem, 3)
    for draw, found in zip(draws[:, None], crashing.clairvoyant(problem, draws).costs, strict=True):
        room = model.usable_room(project, costs, costs.end - costs.begin, draw)
        plan = model.plan_by_model(project, costs, draw, model.COST, room, problem.budget)
        assert found == pytest.approx(total_costs(project, costs, draw, plan)[0])


@pytest.mark.parametrize("method", AIMS)
def test_no_plan_on_a_grid_is_better(any_links, method):
    problem = any_links(4, 3).replace(budget=12)
    draws = crashing.sample(problem, 30)
    best = score(
        problem, draws, crashing.solve(problem, method=method, training=draws).base, method
    )
    most = np.minimum(problem.crash_limit, draws.min(axis=0))
    for crash in itertools.product(*(np.unique(np.linspace(0, u, 7)) for u in most)):
        assert best[0] <= score(problem, draws, np.array(crash), method)[0] + 1e-6


def test_sample_level_is_the_best_over_alpha():
    cost = np.random.default_rng(0).normal(8, 2, 40)
    alphas = np.linspace(0, 5, 50_001)[:, None]
    best = np.minimum(1, alphas * (10 - cost)).mean(axis=1).max()
    assert sample_level(cost, 10) == pytest.approx(best, abs=1e-4)
    assert (sample_level(cost, 7), sample_level(cost, cost.max())) == (0, 1)


def test_no_policy_beats_the_clairvoyant(tight):
    problem = tight(8, 1, share=0.5)
    draws = crashing.sample(problem, 40, seed=5)
    bound = crashing.clairvoyant(problem, draws).costs
    for method in crashing.METHODS:
        policy = crashing.solve(problem, method=method)
        for period in (None, 5):
            assert (crashing.evaluate(policy, draws, period=period).costs >= bound - 1e-7).all()
    certain = problem.replace(low=draws[0], mean=draws[0], high=draws[0], covariance=None)
    assert bound[0] == pytest.approx(crashing.time_cost_curve(certain).table["total"].min())


def test_three_hundred_activities():
    problem = crashing.random_problem(300, seed=1)
    draws = crashing.sample(problem, 100)
    cheapest = crashing.evaluate(crashing.solve(problem, method="mcsim", training=draws), draws)
    budget = 1.1 * cheapest.mean_cost
    policy = crashing.solve(problem.replace(budget=budget), method="mcsim-cv", training=draws)
    assert 0 < sample_level(cheapest.costs, budget) < policy.level


def test_a_held_plan_never_starts_early(figure1):
    policy, short = crashing.solve(figure1, method="pert"), figure1.low
    assert policy.planned_starts(short)[3] == pytest.approx(7)
    assert crashing.evaluate(policy, short, start="planned").makespans == pytest.approx([7.4])


def test_samples_have_the_stated_moments(figure1):
    skewed = figure1.replace(high=2 * figure1.high)
    draws = crashing.sample(skewed, 40_000)
    assert draws.mean(axis=0) == pytest.approx(skewed.mean, rel=0.01)
    assert draws.var(axis=0) == pytest.approx(skewed.covariance.diagonal(), rel=0.04)
    ends = crashing.sample(figure1, 200, concentration=0)
    assert (np.isclose(ends, figure1.low) | np.isclose(ends, figure1.high)).all()
    problem, draws = crashing.factor_problem(6, density=0.8, runs=40_000)
    assert problem.support.contains(draws).all()
    assert np.cov(draws.T) == pytest.approx(problem.covariance, abs=0.02 * problem.covariance.max())
    copula = np.corrcoef(crashing.sample(problem, 20_000).T)
    assert copula == pytest.approx(np.corrcoef(draws.T), abs=0.06)
