"""What `basics_1_networks` says in prose, and what its checks say to wrong answers."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import pmlib
from pmcourse.basics import checks, figures


@pytest.fixture(scope="module")
def house():
    return pmlib.read_project(pmlib.example("house.csv"))


@pytest.mark.parametrize("stages", [2, 4, 7])
def test_the_drawn_counts_are_those_of_the_ladder(stages):
    graph = nx.DiGraph((link.predecessor, link.successor) for link in figures.ladder(stages).links)
    ends = [f"A{stages}", f"B{stages}"]
    paths = sum(len(list(nx.all_simple_paths(graph, first, ends))) for first in ("A1", "B1"))
    drawn = [dict(line.get_xydata()) for line in figures.path_explosion().axes[1].lines]
    assert [counts[2 * stages] for counts in drawn] == [paths, len(graph.edges)]
    assert int(drawn[0][100] / 1e6 / (365.25 * 86400)) == 35 and drawn[1][100] < 200


def test_pert_is_too_hopeful_for_the_house(house):
    estimate, simulation = pmlib.pert(house), pmlib.simulate(house, runs=20_000, seed=1)
    assert simulation.probability(estimate.quantile(0.8)) < 0.65
    roof, plumbing, wiring = simulation.criticality[["C", "D", "E"]]
    assert "C" in estimate.path and plumbing + wiring > 0.5 > roof
    assert (pmlib.critical_path(house).table.loc[["D", "E"], "total_float"] <= 1).all()

    ax = figures.criticality(simulation, estimate).axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    ignored = {names[round(bar.get_center()[1])]: bar.get_width() for bar in ax.containers[1]}
    assert set(ignored) == {"Plumbing", "Wiring", "Plaster", "Landscaping"}
    assert ignored["Wiring"] == pytest.approx(100 * wiring)


def test_the_lesson_s_beta_has_the_stated_peak_and_mean(house):
    for a, m, b in house.estimates:
        p = (m - a) / (b - a)
        beta, grid = stats.beta(1 + 4 * p, 5 - 4 * p, a, b - a), np.linspace(a, b, 1001)
        assert beta.mean() == pytest.approx((a + 4 * m + b) / 6)
        assert grid[beta.pdf(grid).argmax()] == pytest.approx(m, abs=0.01)


def test_the_bias_line_joins_the_means():
    line = figures.merge_bias({0: [20, 30], 0.5: [4, 8], 1: [-1, 1]}).axes[0].lines[0]
    assert np.array_equal(line.get_xydata(), [[0, 25], [0.5, 6], [1, 0]])


def overlap(lead=1, tail=1, equal=False):
    def rules(start, duration):
        ends = {job: start[job] + duration[job] for job in start}
        after = start["pipes"] + lead
        first = start["paint"] == after if equal else start["paint"] >= after
        return [first, ends["paint"] >= ends["pipes"] + tail]

    return rules


@pytest.mark.parametrize(
    ("check", "answer", "message"),
    [
        (checks.faster_plumber, 1, "✓"),
        (checks.faster_plumber, 2, "still the longest"),
        (checks.faster_plumber, 10, "new makespan"),
        (checks.faster_plumber, "1", "one number"),
        (checks.three_deliveries, 12.75, "✓"),
        (checks.three_deliveries, 11, "mean durations"),
        (checks.three_deliveries, 12, "one delivery"),
        (checks.three_deliveries, 12.25, "two values"),
        (checks.overlap, overlap(), "✓"),
        (checks.overlap, overlap(lead=0), "starts too soon"),
        (checks.overlap, overlap(tail=0), "finishes too soon"),
        (checks.overlap, overlap(equal=True), "You forbid"),
        (checks.overlap, lambda s, d: [s["paint"] >= s["pipes"] + 2], "✗"),
        (checks.overlap, lambda s, d: s["paint"] >= 1, "a list"),
        (checks.overlap, lambda s, d: [..., ...], "Not answered"),
    ],
)
def test_a_check_names_the_mistake(check, answer, message):
    feedback = check(answer)
    assert message in feedback.message and feedback.right == (message == "✓")
