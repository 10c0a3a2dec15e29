"""Units, slack limits, unused prohibitive options and the order of rows change no answer."""

import numpy as np
import pytest

import pmlib
from pmlib import crashing

METHODS = [*crashing.METHODS, "threshold"]
HUGE = 1e12


@pytest.fixture(scope="module", params=["plain", "stepped", "linked", "large"])
def problem(request, tight, any_links):
    """One for each route. The large one is beyond the dense kernel, and so skips the rules."""
    if request.param == "linked":
        return any_links(7, 5).replace(budget=20)
    if request.param == "stepped":
        steps = {"crash_steps": [("2", 0.5, 2), ("6", 1, 3)], "penalty_steps": [(1, 12)]}
        return tight(7, 2, share=0.8, overhead=0.2, **steps)
    return tight(7, 1, share=0.8) if request.param == "plain" else tight(32, 3, share=0.3)


def answers(problem, draws, methods=METHODS, money=1.0, time=1.0):
    """What each method optimises, and the textbook's figures, in the original units."""
    found = {"foresight": crashing.clairvoyant(problem, draws[:5]).mean_cost / money}
    for method in methods:
        if len(problem) > 30 and method in crashing.MAX_ACTIVITIES:
            continue
        policy = crashing.solve(problem, method=method, training=draws)
        outcome = crashing.evaluate(policy, problem.mean if method == "pert" else draws)
        found[method] = {
            "ldr": policy.level,
            "pwldr": policy.level,
            "noadapt": crashing.least_budget(problem, level=1, method="noadapt") / money,
            "mcsim-eo": outcome.expected_overrun / money,
            "mcsim-cv": policy.level,
        }.get(method, outcome.mean_cost / money)
    curve = crashing.time_cost_curve(problem)
    deadline = curve.corners[-1] - 0.5 * time
    found["curve"] = curve.objective / money
    found["least cost"] = crashing.least_cost(problem, deadline=deadline).crash_cost / money
    found["least time"] = crashing.least_time(problem, budget=0.3 * money).makespan / time
    return found


def assert_same(found, expected):
    # Descent stops near its optimum, not at it, and rounding can change where.
    assert found.pop("threshold", 0) == pytest.approx(expected.pop("threshold", 0), rel=5e-3)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("money", "time"), [(1e9, 1e-4), (1e-6, 86_400)])
def test_units(problem, money, time):
    project, draws, rate = problem.project, crashing.sample(problem, 40), money / time
    links = [link._replace(lag=time * link.lag) for link in project.links]
    scaled = problem.replace(
        project=project.replace(links=links, releases=time * project.releases),
        **{
            k: time * getattr(problem, k)
            for k in ("low", "mean", "high", "crash_limit", "deadline")
        },
        **{k: rate * getattr(problem, k) for k in ("crash_unit_cost", "penalty", "overhead")},
        covariance=None if problem.covariance is None else time**2 * problem.covariance,
        crash_steps=[(id_, time * at, rate * cost) for id_, at, cost in problem.crash_steps],
        penalty_steps=[(time * at, rate * cost) for at, cost in problem.penalty_steps],
        budget=money * problem.budget,
    )
    assert_same(answers(scaled, time * draws, money=money, time=time), answers(problem, draws))


def test_row_order(problem):
    project, draws = problem.project, crashing.sample(problem, 40)
    rows = np.random.default_rng(0).permutation(len(problem))
    ids, releases = np.array(project.ids)[rows], project.releases[rows]
    columns = ("low", "mean", "high", "crash_limit", "crash_unit_cost")
    shuffled = problem.replace(
        project=pmlib.Project(ids, problem.mean[rows], project.links, releases=releases),
        **{name: getattr(problem, name)[rows] for name in columns},
        covariance=None if problem.covariance is None else problem.covariance[np.ix_(rows, rows)],
    )
    assert_same(answers(shuffled, draws[:, rows]), answers(problem, draws))


@pytest.mark.parametrize("price", [1e3, HUGE])
def test_a_prohibitive_price_is_no_option(problem, price):
    draws, dear = (
        crashing.sample(problem, 40),
        np.arange(len(problem)) % 4 == (0 if problem.project.releases.max() == 0 else 3),
    )
    priced = problem.replace(crash_unit_cost=np.where(dear, price, problem.crash_unit_cost))
    barred = problem.replace(crash_limit=np.where(dear, 0, problem.crash_limit))
    assert_same(answers(priced, draws), answers(barred, draws))


def test_slack_limits_and_steps_out_of_reach(problem):
    draws, ids = crashing.sample(problem, 40), problem.project.ids
    slack = problem.replace(
        crash_limit=HUGE,
        crash_steps=[*problem.crash_steps, (ids[0], 1e6, HUGE)],
        penalty_steps=[*problem.penalty_steps, (1e9, HUGE)],
    )
    assert_same(answers(slack, draws), answers(problem.replace(crash_limit=problem.high), draws))


@pytest.mark.parametrize("method", METHODS)
def test_a_budget_or_deadline_that_never_binds(problem, method):
    if len(problem) > 30 and method in crashing.MAX_ACTIVITIES:
        method = "noadapt"
    draws, period = crashing.sample(problem, 40), None if method == "threshold" else 9
    for name in ("budget", "deadline"):
        slack = [problem.replace(**{name: value}) for value in (1e4, HUGE)]
        policies = [crashing.solve(each, method=method, training=draws) for each in slack]
        for runs, every in ((draws, None), (draws[:2], period)):
            usual, extreme = (crashing.evaluate(p, runs, period=every).mean_cost for p in policies)
            assert extreme == pytest.approx(usual, rel=1e-5)


@pytest.mark.parametrize(
    "method", ["noadapt", "pert", "mcsim", "mcsim-eo", "mcsim-cv", "threshold"]
)
def test_a_prohibitive_penalty_is_a_deadline_to_meet(figure1, method):
    problem = figure1.replace(deadline=11 if method != "pert" else 7, crash_limit=figure1.high)
    draws = crashing.sample(problem, 40)
    usual, extreme = (
        crashing.solve(problem.replace(penalty=p), method=method, training=draws)
        for p in (1e7, HUGE)
    )
    spent = [problem.costs.of_crashing(p.crash(draws)).mean() for p in (usual, extreme)]
    assert spent[1] == pytest.approx(spent[0], rel=1e-5)


def test_the_example_with_no_limit_on_its_budget(figure1):
    problem, draws = figure1.replace(deadline=7), crashing.sample(figure1, 500, seed=1)
    for options in ({"method": "mcsim"}, {"cheapest": True}):
        policies = [crashing.solve(problem.replace(budget=b), **options) for b in (1e3, HUGE)]
        usual, extreme = (crashing.evaluate(policy, draws).mean_cost for policy in policies)
        assert extreme == pytest.approx(usual) and usual < 7


def test_a_prohibitive_price_is_paid_when_nothing_else_meets_the_deadline():
    project = pmlib.Project("ABCD", [4, 4, 4, 4], [("A", "B"), ("B", "C"), ("C", "D")])
    problem = crashing.Problem(project, 1.1, [HUGE, 2, 3 * HUGE, 1])
    curve = crashing.time_cost_curve(problem)
    assert curve.table["crash_cost"].tolist()[2:] == pytest.approx([3.3, 1.1, 0])
    assert crashing.least_cost(problem, deadline=14.5).crash == pytest.approx([0, 0.4, 0, 1.1])
    assert crashing.least_cost(problem, deadline=13.8).crash_cost == pytest.approx(3.3)
    assert crashing.least_cost(problem, deadline=13).crash == pytest.approx([0.8, 1.1, 0, 1.1])


@pytest.mark.parametrize("method", ["ldr", "pwldr"])
def test_a_penalty_too_steep_for_the_rules_is_named_with_a_remedy(figure1, method):
    problem = figure1.replace(deadline=12, budget=2.2, crash_limit=figure1.high)
    with pytest.warns(pmlib.PmlibWarning, match=r"Lower it to 1e\+03"):
        crashing.solve(problem.replace(penalty=1e5), method=method)
    advised, gentler = (
        crashing.solve(problem.replace(penalty=p), method=method) for p in (1e3, 100)
    )
    assert advised.level == pytest.approx(gentler.level, abs=1e-4) and advised.level > 0.3
