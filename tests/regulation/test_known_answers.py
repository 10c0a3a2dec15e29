"""The paper's printed figures, and answers from an independent implementation."""

import numpy as np
import pytest

import pmlib
from pmlib import regulation
from pmlib.reproduce import printed


@pytest.fixture(scope="module")
def construction():
    return regulation.Problem.read(pmlib.example("construction"))


def test_the_construction_example_holds_tables_1_to_3(construction):
    company = construction.companies[0]
    rates = printed("regulation", "table3", index_col="per_kg")
    assert company.project.durations.tolist() == printed("regulation", "table1").duration.tolist()
    assert np.array_equal(company.quantity.T, printed("regulation", "table2", index_col="task"))
    assert company.delayed_cost.tolist() == rates.loc["delayed_cost"].tolist()
    assert (company.base_makespan, company.base_cost) == (36, 3600)
    assert pmlib.critical_path(company.project).table.loc["D", "total_float"] == 5


@pytest.mark.parametrize("row", list(printed("regulation", "table4").itertuples()), ids=str)
def test_table_4(construction, row):
    reply = regulation.respond(construction, row.target).companies.iloc[0]
    spending = reply["added_cost"] - 100 * reply["delay"]
    assert 100 * spending / 3600 == pytest.approx(row.cost, abs=0.005)
    assert 100 * reply["delay"] / 36 == pytest.approx(row.delay, abs=0.005)


def test_diverting_everything_costs_6135_dollars(construction):
    reply = regulation.respond(construction, 1).companies.iloc[0]
    figures = reply[["cost", "added_cost", "makespan"]].tolist()
    assert figures == pytest.approx([6135.13, 2535.13, 43.856], abs=0.01)


def test_figure_3a(example1):
    welfare = regulation.sweep(example1)["welfare"]
    expected = [0, 40.647, 59.833, 58.947, 60.229, 52.663]
    assert welfare[[0, 0.1, 0.38, 0.47, 0.48, 1]].tolist() == pytest.approx(expected, abs=0.001)
    peaks = welfare[(welfare > welfare.shift(1)) & (welfare > welfare.shift(-1))]
    assert peaks.nlargest(2).index.tolist() == [0.48, 0.38]
    assert regulation.solve(example1).targets["waste"] == 0.48


def test_figure_3b(example1):
    outcome = regulation.respond(example1, 0.48)
    parts = outcome.company_value, outcome.environmental_gain, outcome.consumer_benefit
    assert parts == pytest.approx((-33.949, 27.936, 66.242), abs=0.001)
    for name in example1.names:
        alone = example1.only(name).replace(consumer_benefit=0)
        steps = np.diff(regulation.sweep(alone)["consumer_benefit"])
        assert steps.min() == pytest.approx(0, abs=1e-9)
        assert steps.max() > 1


def test_algorithm_1_on_example_1(example1):
    outcome = regulation.solve(example1, method="exact")
    assert (outcome.targets.item(), outcome.welfare) == pytest.approx((0.47642, 60.2807), abs=1e-4)
    assert (outcome.status, outcome.gap) == ("optimal", 0)


def test_coordination_of_example_1(example1):
    outcome = regulation.solve(example1, method="coordinated")
    assert outcome.targets.item() == pytest.approx(0.7650, abs=1e-4)
    assert outcome.welfare == pytest.approx(306.080, abs=0.001)
    assert outcome.companies["subsidy"].tolist() == pytest.approx([130.47, 131.05], abs=0.01)
    assert outcome.companies["bonus"].tolist() == pytest.approx([282.06, 284.75], abs=0.01)


def test_remark_1_needs_the_plan_to_be_enforced(example1):
    values = regulation.misreport(example1, "1", [1, 0.5])
    assert values["unenforced"].tolist() == pytest.approx([256.07, 365.81], abs=0.01)
    assert values["enforced"].tolist() == pytest.approx([151.60, 105.40], abs=0.01)


def test_replies_to_two_targets(two_wastes):
    outcome = regulation.respond(two_wastes, {"rubble": 0.6, "wood": 0.3})
    assert outcome.companies["cost"].tolist() == pytest.approx([32.0720, 22.5211], abs=1e-4)
    assert outcome.welfare == pytest.approx(1.86654, abs=1e-5)


def test_coordination_of_two_targets(two_wastes):
    outcome = regulation.solve(two_wastes, method="coordinated")
    assert outcome.targets.tolist() == pytest.approx([0.2008, 0.4763], abs=1e-4)
    assert outcome.welfare == pytest.approx(2.54483, abs=1e-5)
    assert outcome.companies["subsidy"].tolist() == pytest.approx([1.4645, 0.8770], abs=1e-4)
    assert outcome.companies["bonus"].tolist() == pytest.approx([3.2600, 2.4642], abs=1e-4)
