"""The paper's rules and the rolling horizon with every kind of link, lags and release dates."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import pmlib
from pmlib import crashing
from pmlib.crashing.costs import total_costs
from pmlib.crashing.rules.model import best_rules
from pmlib.network.schedule import link_slack


def corners(problem):
    return np.array(list(itertools.product(*zip(problem.low, problem.high, strict=True))))


@pytest.mark.parametrize("seed", range(12))
def test_the_worst_case_plan_is_the_best_over_all_corners(any_links, seed):
    problem = any_links(6, seed)
    worst, box = crashing.least_budget(problem, level=1, method="noadapt"), corners(problem)
    plan = crashing.solve(problem, method="noadapt")
    assert crashing.evaluate(plan, box).costs.max() == pytest.approx(worst)
    assert crashing.evaluate(plan, box, start="planned").costs.max() == pytest.approx(worst)
    for other in np.random.default_rng(seed).normal(plan.base, 0.3, (60, 6)):
        other = other.clip(0, np.minimum(problem.crash_limit, problem.low))
        assert total_costs(problem.project, problem.costs, box, other).max() >= worst - 1e-7


@pytest.mark.parametrize("method", ["ldr", "pwldr"])
@pytest.mark.parametrize("seed", range(8))
def test_a_level_holds_against_the_worst_distribution(any_links, method, seed):
    problem = any_links(6, seed)
    if seed % 2:
        problem = problem.replace(high=1.4 * problem.mean)
    worst = crashing.least_budget(problem, level=1, method="noadapt")
    problem = problem.replace(budget=0.9 * worst)
    policy, box = crashing.solve(problem, method=method), corners(problem)
    assert policy._rules.level == pytest.approx(
        best_rules(problem, problem.budget, method).level, abs=1e-5
    )
    for start in ("earliest", "planned"):
        cost = crashing.evaluate(policy, box, start=start).costs
        satisfaction = np.minimum(1, policy._rules.alpha * (problem.budget - cost))
        least = linprog(satisfaction, A_eq=np.c_[box, np.ones(64)].T, b_eq=[*problem.mean, 1]).fun
        assert policy._rules.level <= least + 1e-5
    crash, starts = policy.crash(box), policy.planned_starts(box)
    lengths = (box - crash).clip(0)
    assert link_slack(problem.project, lengths, starts).min() >= -1e-5
    assert (starts >= problem.project.releases - 1e-6).all()
    early = pmlib.network.earliest_starts(problem.project, lengths)
    for row, seen in np.argwhere(policy.slopes):
        assert ((early + lengths)[:, seen] <= early[:, row] + 1e-9).all()


def test_a_lag_is_as_good_as_an_activity_that_only_waits():
    known = {"deadline": 9, "penalty": 3, "budget": 12}
    lagged = pmlib.Project("AB", [4, 4], [("A", "B", "FS", 2)], releases=[1, 0])
    plain = pmlib.Project("ABRW", [4, 4, 1, 2], [("R", "A"), ("A", "W"), ("W", "B")])
    first = crashing.Problem(lagged, [1, 2], 1, low=2, high=6, **known)
    second = crashing.Problem(plain, [1, 2, 0, 0], 1, low=[2, 2, 1, 2], high=[6, 6, 1, 2], **known)
    level = crashing.solve(second.replace(budget=10)).level
    assert 0 < level < 1
    assert crashing.solve(first.replace(budget=10)).level == pytest.approx(level, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_rolling_without_crashing_keeps_the_schedule(any_links, seed):
    problem = any_links(8, seed).replace(crash_limit=0)
    policy, draws = crashing.solve(problem, method="pert"), crashing.sample(problem, 4)
    static = crashing.evaluate(policy, draws).makespans
    assert crashing.evaluate(policy, draws, period=2.5).makespans == pytest.approx(static)


@pytest.mark.parametrize("method", [*crashing.METHODS, "threshold"])
def test_every_method_rolls_and_none_beats_foresight(any_links, method):
    problem = any_links(6, 4)
    policy = crashing.solve(problem, method=method, training=20)
    draws = crashing.sample(problem, 2, seed=1)
    rolled = crashing.evaluate(policy, draws, period=0.45 * problem.deadline)
    assert (rolled.crash <= problem.crash_limit + 1e-9).all()
    assert (rolled.costs >= crashing.clairvoyant(problem, draws).costs - 1e-6).all()


def test_replan_turns_running_lags_into_dates():
    links = [("A", "B", "SS", 1), ("A", "C", "FS", 4), ("B", "D", "SF", 9)]
    project = pmlib.Project("ABCD", [3, 8, 2, 2], links, releases=[0, 0, 0, 6])
    problem = crashing.Problem(project, 0, 1, deadline=9, penalty=2, budget=20)
    policy = crashing.solve(problem, method="pert")
    report = pd.DataFrame(
        {"id": ["A", "B"], "done": [1, 0.5], "started": [0, 1], "finished": [3, None]}
    )
    rest = crashing.replan(policy, report, clock=5).problem.project
    finishes = 5 + pmlib.critical_path(rest).table["early_finish"]
    assert finishes.to_dict() == {"B": 9, "C": 9, "D": 10, "now": 5}
    with pytest.warns(pmlib.PmlibWarning, match="when 'A' finished"):
        rest = crashing.replan(policy, report.drop(columns="finished"), clock=5).problem.project
    assert rest.releases[1] == 4
    with pytest.raises(pmlib.InputError, match="predecessor 'A' has not begun"):
        crashing.replan(policy, report[1:], clock=5)
