import numpy as np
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
