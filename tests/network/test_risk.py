import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pmlib
from pmlib import InputError, Project


def uncertain(estimates, links=()):
    return Project("ABCDE"[: len(estimates)], 1, links, estimates=estimates)


def test_pert_takes_the_riskiest_of_tied_paths():
    estimate = pmlib.pert(uncertain([[4, 5, 6], [2, 5, 8], [1, 4, 7]], ["AC", "BC"]))
    assert estimate.path == ("B", "C")
    assert (estimate.mean, estimate.std) == pytest.approx((9, 2**0.5))
    assert estimate.probability(10) == pytest.approx(stats.norm.cdf(10, 9, 2**0.5))
    assert estimate.probability(estimate.quantile(0.8)) == pytest.approx(0.8)


def test_pert_leaves_out_a_duration_that_the_path_does_not_cross():
    estimate = pmlib.pert(uncertain([[0, 3, 6], [7, 10, 13]], [("A", "B", "SS", 1)]))
    assert (estimate.mean, estimate.std) == pytest.approx((11, 1))


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("beta", stats.beta(2, 4, 2, 8)),
        ("triangular", stats.triang(0.25, 2, 8)),
        ("uniform", stats.uniform(2, 8)),
    ],
)
@pytest.mark.parametrize("correlation", [0, 0.7])
def test_one_activity_follows_its_law(distribution, law, correlation):
    project = uncertain([[2, 4, 10]])
    runs = pmlib.simulate(project, distribution=distribution, correlation=correlation)
    assert stats.kstest(runs.makespans, law.cdf).pvalue > 0.001


def test_parallel_uniforms_give_the_known_maximum():
    runs = pmlib.simulate(uncertain([[0, 0.5, 1]] * 3), distribution="uniform", runs=40_000)
    quantiles = np.cbrt([0.5, 0.8, 0.95])
    assert (runs.p50, runs.p80, runs.p95) == pytest.approx(quantiles, abs=0.005)
    assert runs.criticality.to_numpy() == pytest.approx([1 / 3] * 3, abs=0.01)
    assert runs.probability(0.5) == pytest.approx(0.125, abs=0.006)


@pytest.mark.parametrize("correlation", [0.6, [[1, 0.6], [0.6, 1]]])
def test_correlation_widens_a_sum_as_the_copula_predicts(correlation):
    chain = uncertain([[0, 0.5, 1]] * 2, ["AB"])
    runs = pmlib.simulate(chain, distribution="uniform", correlation=correlation, runs=40_000)
    spearman = 6 / np.pi * np.arcsin(0.3)
    assert runs.makespans.var() == pytest.approx((2 + 2 * spearman) / 12, rel=0.02)


def test_certain_durations_give_the_critical_path():
    runs = pmlib.simulate(uncertain([[2] * 3, [3] * 3, [4] * 3], ["AB"]), runs=10)
    assert list(runs.makespans) == [5] * 10
    assert list(runs.criticality) == [1, 1, 0]


def test_a_seed_fixes_the_runs():
    project = uncertain([[1, 2, 5]] * 2)
    first, again, other = (pmlib.simulate(project, runs=50, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.makespans, again.makespans)
    assert not np.array_equal(first.makespans, other.makespans)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "runs must be a whole number of at least 1"),
        ({"distribution": "triangle"}, "Did you mean 'triangular'"),
        ({"correlation": 1.5}, "from 0 to 1"),
        ({"correlation": np.eye(2)}, "3 × 3"),
        ({"correlation": 1.9 * np.eye(3) - 0.9}, "negative eigenvalue"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        pmlib.simulate(uncertain([[1, 2, 3]] * 3), **options)


def test_risk_needs_estimates():
    with pytest.raises(InputError, match="no three-point estimates"):
        pmlib.pert(Project("A", [1]))


def from_percentiles(**columns):
    return Project.from_frame(pd.DataFrame([{"id": "A", "predecessors": "", **columns}]))


@pytest.mark.parametrize("distribution", ["beta", "triangular", "uniform"])
@pytest.mark.parametrize(
    "given",
    [
        {"p10": 6, "p90": 14},
        {"p10": 1, "p90": 30},
        {"p10": 8, "p50": 9, "p90": 20},
        {"p10": 8, "p50": 19, "p90": 20},
        {"p10": 8, "most_likely": 10, "p90": 20},
        {"p10": 5, "p50": 5, "p90": 5},
    ],
)
def test_simulated_quantiles_honour_percentiles(given, distribution):
    runs = pmlib.simulate(from_percentiles(**given), distribution=distribution, runs=40_000)
    assert runs.makespans.min() >= 0
    for name in given.keys() - {"most_likely"}:
        level = int(name[1:]) / 100
        assert runs.quantile(level - 0.008) <= given[name] <= runs.quantile(level + 0.008)


def test_percentiles_give_the_beta_distribution_that_has_them():
    law = stats.beta(2, 4, 2, 8)  # PERT's, for 2, 4 and 10
    p10, p50, p90 = law.ppf([0.1, 0.5, 0.9])
    for middle in ({"p50": p50}, {"most_likely": 4}):
        project = from_percentiles(p10=p10, p90=p90, **middle)
        assert project.estimates[0] == pytest.approx([2, 4, 10], abs=1e-3)
        assert project.durations[0] == pytest.approx(law.mean(), abs=1e-3)


def test_percentiles_are_saved_and_go_with_their_estimates(tmp_path):
    columns = {"duration": [None, 3, None], "p10": [8, None, 1], "p50": [9, None, None]}
    frame = pd.DataFrame({"id": [*"ABC"], "predecessors": "", **columns, "p90": [20, None, 30]})
    project = Project.from_frame(frame)
    project.save(tmp_path / "plan.xlsx")
    assert pmlib.read_project(tmp_path / "plan.xlsx") == project
    assert project.replace(links=["AB"]).percentiles[0].tolist() == [8, 9, 20]
    assert project.replace(estimates=2 * project.estimates).percentiles is None


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"p10": 9, "p90": 5}, "5 is below the p10"),
        ({"p10": 5, "p50": 4, "p90": 9}, "between P10 and P90"),
        ({"p10": 5, "p90": None, "duration": 6}, "'p90'.*missing"),
        ({"p10": 5}, "no 'p90' column"),
    ],
)
def test_bad_percentiles_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        from_percentiles(**columns)


def test_network_results_have_the_common_names():
    project = uncertain([[1, 2, 9]] * 2, ["AB"])
    schedule, estimate = pmlib.critical_path(project), pmlib.pert(project)
    runs = pmlib.simulate(project, runs=10)
    assert (schedule.objective, schedule.bound, schedule.gap) == (2, 2, 0)
    assert (estimate.objective, runs.objective) == (6, runs.makespans.mean())
    assert np.isnan([estimate.gap, runs.gap]).all()
    for result in (schedule, estimate, runs):
        assert result.status and result.seconds > 0 and list(result.table.index) == ["A", "B"]
