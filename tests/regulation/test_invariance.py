"""What must change no answer: units, slack limits, options that nobody uses, and row order."""

import numpy as np
import pandas as pd
import pytest

from pmlib import regulation

FIGURES = ["added_cost", "reduction_benefit", "welfare", "subsidy", "bonus"]
OPTIONS = ("simultaneous", "reduction", "delayed")


@pytest.fixture(params=regulation.METHODS)
def method(request):
    return request.param


@pytest.fixture(params=[1, 2], ids=["one pollutant", "two pollutants"])
def problem(request, varied):
    return varied("timed", 20 + request.param, projects=2, activities=4, pollutants=request.param)


def each(problem, changes):
    return problem.replace(companies=[one.replace(**changes(one)) for one in problem.companies])


def answer(problem, method, money=1.0, **options):
    outcome = regulation.solve(problem, method=method, step=0.05, **options)
    assert outcome.problem is problem
    figures = outcome.companies.filter(FIGURES).sort_index() / money
    return pytest.approx([*outcome.targets.sort_index(), *figures.to_numpy().ravel()], abs=2e-4)


def same(first, second):
    return first.expected == second


def rescaled(problem, weight, time, money):
    factors = {"quantity": weight, "time_cost": money / time, "reduction_cost": money / weight**2}
    factors |= {f"{option}_time": time / weight for option in OPTIONS}
    prices = ["simultaneous_cost", "delayed_cost", "reduction_benefit"]
    factors |= dict.fromkeys(prices, money / weight)

    def changes(company):
        project = company.project.replace(durations=time * company.project.durations)
        return {"project": project} | {k: v * getattr(company, k) for k, v in factors.items()}

    benefit = problem.environmental_benefit * money / weight
    return each(problem, changes).replace(environmental_benefit=benefit)


@pytest.mark.parametrize(
    ("weight", "time", "money"), [(1, 1, 1e9), (1, 1, 1e-6), (1, 86400, 1), (1e6, 1 / 365, 1e3)]
)
def test_units(problem, method, weight, time, money):
    assert same(
        answer(problem, method), answer(rescaled(problem, weight, time, money), method, money)
    )


def test_a_slack_limit(problem, method):
    free = regulation.solve(problem, method=method, step=0.05).targets
    limits = {"time_limit": 1e12} if method == "exact" else {}
    loose = problem.replace(max_target=np.minimum(free + 0.3, 1))
    first, second = (answer(case, method, bonus=False, **limits) for case in (problem, loose))
    assert same(first, second)


def prohibitive(problem, option, field, size, holes):
    """The problem without some options, and with them at a prohibitive cost or time."""

    def changed(name, value):
        def changes(company):
            old = getattr(company, name)
            return {name: np.where(np.random.default_rng(1).random(old.shape) < holes, value, old)}

        return each(problem, changes)

    return changed(f"{option}_cost", np.nan), changed(f"{option}_{field}", size)


@pytest.mark.parametrize("field", ["cost", "time"])
@pytest.mark.parametrize("option", OPTIONS)
def test_a_prohibitive_option(problem, method, option, field):
    absent, dear = prohibitive(problem, option, field, 1e12, holes=0.7)
    assert same(answer(absent, method), answer(dear, method))


@pytest.fixture
def last_resort(problem):
    """Some waste has no way out but a contractor who asks 1e12, so high targets are ruinous."""
    stuck = np.arange(4) == 1
    costs = ("simultaneous_cost", "reduction_cost")
    problem = each(
        problem, lambda one: {k: np.where(stuck, np.nan, getattr(one, k)) for k in costs}
    )
    return prohibitive(problem, "delayed", "cost", 1e12, holes=1)


def test_a_prohibitive_last_resort(last_resort, method):
    absent, dear = last_resort
    if method == "greedy":  # it does use the option, and must pay for it
        stranded = sum(company.quantity[:, 1].sum() for company in dear.companies)
        assert regulation.solve(dear, method=method).welfare == pytest.approx(-1e12 * stranded)
    else:
        assert same(answer(absent, method), answer(dear, method))


def test_a_prohibitive_last_resort_leaves_the_lower_targets_alone(last_resort):
    absent, dear = last_resort
    expected = regulation.sweep(absent, step=0.25)
    pd.testing.assert_frame_equal(
        regulation.sweep(dear, step=0.25).loc[expected.index], expected, atol=1e-4
    )


@pytest.mark.parametrize("time_cost", [1e6, 1e12])
@pytest.mark.parametrize("method", ["grid", "stepwise", "greedy", "coordinated"])
def test_a_prohibitive_cost_of_time_is_a_deadline(varied, method, time_cost):
    problem = varied("random", 1, projects=2, activities=6, pollutants=1)
    punctual, never_late = (
        each(problem, lambda _, d=d: {"time_cost": d}) for d in (1e3, time_cost)
    )
    assert regulation.solve(punctual, method=method).companies["delay"].max() == 0
    assert same(answer(punctual, method), answer(never_late, method))


def extensions(problem):
    joint = regulation.solve(problem, method="coordinated", bonus=False)
    curves = regulation.abatement(problem, pollutant="pollutant 1", others=0.2)
    return [
        curves.groupby("project")[["marginal_end", "added_cost"]].last(),
        regulation.deviations(joint),
        regulation.misreport(problem, "1", [0.5, 2]).filter(like="enforced"),
        regulation.tailor(problem)[["tailored", "common"]],
    ]


@pytest.mark.parametrize("option", OPTIONS)
def test_the_extensions_ignore_units_and_prohibitive_options(problem, option):
    absent, dear = prohibitive(problem, option, "cost", 1e12, holes=0.7)
    for first, second in zip(
        extensions(absent), extensions(rescaled(dear, 1, 24, 1e6)), strict=True
    ):
        pd.testing.assert_frame_equal(first, second / 1e6, atol=2e-4)


def test_row_order(problem, method):
    rng = np.random.default_rng(0)
    tables = {
        name: table.sample(frac=1, random_state=rng) for name, table in problem.tables().items()
    }
    # The stepwise policy is defined by the order of the pollutants.
    tables["pollutants"] = problem.tables()["pollutants"][:: 1 if method == "stepwise" else -1]
    assert same(answer(problem, method), answer(regulation.Problem.read(tables), method))
