"""Threshold rules: the kernel, the exact optimum of tiny cases, and what a result claims."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import pmlib
from pmlib import crashing
from pmlib.crashing.costs import total_costs
from pmlib.crashing.threshold.fit import Simulator, scores

STEPS = {"crash_steps": [("3", 0.5, 3), ("5", 1, 2.5)], "penalty_steps": [(1, 12)], "overhead": 0.1}


def fit(problem, **options):
    return crashing.solve(problem, method="threshold", **options)


def random_rules(problem, rng):
    slope = rng.uniform(0.1, 1, len(problem))
    return np.array([-slope * rng.uniform(0, 4, len(problem)), slope, problem.crash_limit])


@pytest.fixture(scope="module")
def chain():
    """Three activities in a row, each of which takes 2, 4 or 6."""
    project = pmlib.Project("ABC", [4, 4, 4], [("A", "B"), ("B", "C")], time_unit="days")
    known = {"low": 2, "high": 6, "deadline": 11, "penalty": 5, "budget": 7}
    return crashing.Problem(project, 2, [2.5, 1, 1.5], **known)


@pytest.mark.parametrize("seed", range(6))
def test_the_kernel_schedules_as_the_critical_path_does(any_links, seed):
    problem = any_links(9, seed).replace(**STEPS)
    simulator, draws = Simulator(problem.project, problem.costs), crashing.sample(problem, 150)
    rules = random_rules(problem, np.random.default_rng(seed))
    crash = simulator.follow(rules, draws)[1]
    expected = total_costs(problem.project, problem.costs, draws, crash)
    assert simulator.total_costs(rules, draws) == pytest.approx(expected)
    schedule = pmlib.critical_path(problem.project, durations=(draws[0] - crash[0]).clip(0)).table
    times = simulator.run(rules, draws).times[:, 0].reshape(-1, 2)
    assert times == pytest.approx(schedule[["early_start", "early_finish"]].to_numpy())


@pytest.mark.parametrize("seed", range(6))
def test_the_derivative_matches_finite_differences(any_links, seed):
    problem = any_links(9, seed).replace(**STEPS)
    simulator, draws = Simulator(problem.project, problem.costs), crashing.sample(problem, 100)
    rules = random_rules(problem, np.random.default_rng(seed))
    run = simulator.run(rules, draws)
    inside = (run.crash > 0) & (run.crash < rules[2, :, None])
    found = (simulator.marginal_costs(rules, run, None) * inside).mean(axis=1)
    for row, nudge in enumerate(1e-7 * np.eye(9)):
        moved = simulator.total_costs(rules + np.outer([1, 0, 0], nudge), draws)
        change = (moved - simulator.total_costs(rules, draws)).mean() / 1e-7
        assert found[row] == pytest.approx(change, abs=1e-4)
    assert np.abs(found).max() > 0.05


def optimum_of_chain(problem, budget):
    """Dynamic programming over the time and the spending so far, in steps of a quarter."""
    amounts = np.arange(0, 2.1, 0.25)

    def best(row, clock, spent):
        if row == 3:
            return scores(spent + problem.costs.of_time(clock), budget)
        later = clock[..., None, None] + np.array([2, 4, 6]) - amounts[:, None]
        paid = spent[..., None, None] + problem.crash_unit_cost[row] * amounts[:, None]
        return best(row + 1, later, paid + 0 * later).mean(axis=-1).min(axis=-1)

    return float(best(0, np.zeros(()), np.zeros(())))


@pytest.mark.parametrize("objective", ["cost", "overrun"])
@pytest.mark.parametrize("rates", [[2.5, 1, 1.5], [3, 2, 1], [1, 1, 4]])
def test_a_chain_comes_close_to_dynamic_programming(chain, rates, objective):
    problem = chain.replace(crash_unit_cost=rates, deadline=13, budget=2)
    outcomes = np.array(list(itertools.product([2.0, 4, 6], repeat=3)))
    policy = fit(problem, objective=objective, training=np.tile(outcomes, (150, 1)))
    budget = problem.budget if objective == "overrun" else None
    own, fixed = (
        scores(crashing.evaluate(p, outcomes).costs, budget).mean() for p in (policy, policy.fixed)
    )
    optimum = optimum_of_chain(problem, budget)
    assert optimum * 0.99 <= own <= optimum * 1.05
    assert own < fixed


@pytest.mark.parametrize("seed", range(4))
def test_a_later_duration_changes_no_earlier_decision(any_links, seed):
    problem = any_links(12, seed)
    # With a lead, a start is itself set by a finish that has yet to come.
    links = [link._replace(lag=max(link.lag, 0)) for link in problem.project.links]
    problem = problem.replace(project=problem.project.replace(links=links))
    policy, draws = fit(problem, training=500), crashing.sample(problem, 200)
    assert policy.adapts
    crash, starts = policy.crash(draws), policy.planned_starts(draws)
    for row in range(len(problem)):
        longer = draws.copy()
        longer[:, row] += 3
        begins = np.minimum(starts[:, row], policy.planned_starts(longer)[:, row])
        earlier = starts < begins[:, None]
        earlier[:, row] = True
        assert (policy.crash(longer) == crash)[earlier].all()


@pytest.mark.parametrize("seed", range(3))
def test_certain_durations_give_the_textbook_optimum(any_links, seed):
    problem = any_links(8, seed).replace(**STEPS)
    problem = problem.replace(low=problem.mean, high=problem.mean, budget=None)
    policy = fit(problem, training=10)
    assert not policy.adapts and policy.saving == 0 and "this is that plan" in policy.message
    assert policy.objective == pytest.approx(crashing.time_cost_curve(problem).objective)
    outcome = crashing.evaluate(policy, problem.mean)
    crashed = problem.mean - policy.base
    assert outcome.makespans[0] == pmlib.critical_path(problem.project, durations=crashed).makespan
    assert np.isnan(policy.success) and "mean cost" in repr(outcome)


def test_rules_that_lose_on_fresh_draws_give_way_to_the_fixed_plan(chain, monkeypatch):
    poor = np.array([[0, 0, 0], [0, 1, 1], [0, 2, 2.0]])
    real = crashing.threshold.choose.descend
    monkeypatch.setattr(
        "pmlib.crashing.threshold.choose.descend",
        lambda *given, adapt: poor if adapt else real(*given, adapt=False),
    )
    policy = fit(chain.replace(deadline=13))
    assert not policy.adapts
    assert (policy.crash(crashing.sample(chain, 5)) == policy.fixed.base).all()


def test_the_figures_hold_on_other_draws_and_promise_nothing(chain):
    policy = fit(chain.replace(budget=4))
    fresh = crashing.sample(chain, 100_000, seed=9)
    own, fixed = (crashing.evaluate(p, fresh) for p in (policy, policy.fixed))
    assert policy.success_interval[0] < own.success < policy.success_interval[1]
    assert policy.saving_interval[0] < fixed.mean_cost - own.mean_cost < policy.saving_interval[1]
    exact = binomtest(round(2000 * policy.success), 2000).proportion_ci()
    assert policy.success_interval == pytest.approx(tuple(exact))
    assert (policy.status, policy.bound) == ("estimate", 0) and "not a guarantee" in policy.message
    assert not np.isin(policy.training[:, 0], crashing.sample(chain, 2000)[:, 0]).any()
    assert crashing.clairvoyant(chain.replace(budget=None), fresh[:500]).mean_cost < own.mean_cost


def test_the_watch_list_is_the_policy(chain, tmp_path):
    policy, draws = fit(chain), crashing.sample(chain, 50)
    watch, starts = policy.watch_list, pd.DataFrame(policy.planned_starts(draws), columns=[*"ABC"])
    assert set(watch.index) == {"B", "C"} and watch["worth"].is_monotonic_decreasing
    for id_, rule in watch.iterrows():
        by_hand = (rule["slope"] * (starts[id_] - rule["threshold"])).clip(0, rule["limit"])
        assert policy.crash(draws)[:, "ABC".index(id_)] == pytest.approx(by_hand)
        assert policy.crash_at({id_: starts[id_][0]})[id_] == pytest.approx(by_hand[0])
        assert rule["rule"].startswith(f"if it starts after day {rule['threshold']:.4g}, shorten")
        dropped = policy.crash(policy.training) * [1, id_ != "B", id_ != "C"]
        if id_ == "C":  # the last rule has no others to make up for it
            cost = total_costs(chain.project, chain.costs, policy.training, dropped).mean()
            whole = crashing.evaluate(policy, policy.training).mean_cost
            assert rule["worth"] == pytest.approx(cost - whole)
    assert policy.decide({"A": 6})["waits_for"].tolist() == ["", "B"]
    policy.save(tmp_path / "rules.xlsx")
    assert pd.read_excel(tmp_path / "rules.xlsx")["rule"].tolist() == watch["rule"].tolist()
    assert pickle.loads(pickle.dumps(policy))._repr_html_() == policy._repr_html_()


def test_it_beats_the_fixed_plan_on_a_correlated_network():
    problem = crashing.random_problem(60, crash_share=0.6, seed=3)
    std = np.sqrt(problem.covariance.diagonal())
    problem = problem.replace(covariance=0.7 * problem.covariance + 0.3 * np.outer(std, std))
    fresh = crashing.sample(problem, 2000, seed=5)
    fixed = crashing.evaluate(crashing.solve(problem, method="mcsim"), fresh)
    assert crashing.evaluate(fit(problem), fresh).mean_cost < 0.9 * fixed.mean_cost


def test_it_replans_without_a_budget(chain):
    report = pd.DataFrame({"id": ["A"], "done": [1]})
    rest = crashing.replan(fit(chain.replace(budget=None)), report, clock=6)
    assert (rest.method, rest.problem.project.ids, rest.problem.deadline) == (
        "threshold",
        ("B", "C"),
        5,
    )
    assert rest.base[0] == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"budget": None}, {"objective": "overrun"}, "positive budget"),
        ({"penalty": 0}, {}, "Time costs nothing"),
        ({}, {"objective": "overun"}, "Did you mean 'overrun'"),
        ({}, {"training": np.ones((3, 3))}, "at least 8"),
        ({}, {"method": "mcsim", "objective": "overrun"}, "its own objective"),
    ],
)
def test_bad_requests_are_refused(chain, changes, options, message):
    with pytest.raises(pmlib.InputError, match=message):
        crashing.solve(chain.replace(**changes), **{"method": "threshold"} | options)
