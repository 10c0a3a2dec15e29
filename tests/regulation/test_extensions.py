"""Abatement curves, tailored targets, deviations and false reports."""

import numpy as np
import pytest

import pmlib
from pmlib import regulation
from pmlib.regulation import plots
from pmlib.regulation.incentives import REPORTED


def test_the_area_under_a_curve_is_the_added_cost(varied, kind):
    problem = varied(kind, 6)
    others = 0.3 * problem.highest_targets
    curve = regulation.abatement(problem, pollutant="pollutant 2", others=others)
    costs = [
        regulation.respond(problem, [others[0], target]).companies["added_cost"].item()
        for target in (0, *curve["end"])
    ]
    widths = (curve["end"] - curve["start"]) * problem.companies[0].totals[1]
    heights = curve[["marginal_start", "marginal_end"]]
    assert (widths * heights.mean(axis=1)).tolist() == pytest.approx(np.diff(costs), abs=1e-6)
    assert curve["added_cost"].tolist() == pytest.approx(costs[1:], abs=1e-7)
    assert np.diff(heights.to_numpy().ravel()).min() > -1e-7  # the cost is convex
    shares = curve[["simultaneous", "reduced", "delayed"]].sum(axis=1)
    assert shares.tolist() == pytest.approx([1] * len(curve), abs=1e-5)


def test_the_best_target_of_example_1_is_a_switch_of_strategy(example1):
    curves = regulation.abatement(example1)
    best = regulation.solve(example1, method="exact").targets.item()
    turn = curves[np.isclose(curves["start"], best)].iloc[0]
    assert (turn["project"], turn["strategy"], turn["switch"]) == ("1", "delayed", True)
    assert turn["marginal_start"] == pytest.approx(1.5 + 0.5)  # κ' + δ u'
    assert set(curves.groupby("project")["strategy"].first()) == {"reduction"}


@pytest.mark.parametrize("method", ["coordinated", "grid"])
def test_tailored_targets_never_lose(two_wastes, method):
    table = regulation.tailor(two_wastes, method=method)
    common = regulation.solve(two_wastes, method=method).welfare
    assert table["common"].sum() == pytest.approx(common)
    assert table["gain"].min() > 0
    own = table.loc["P1", ["target wood", "target rubble"]].tolist()
    reply = regulation.respond(two_wastes.only("P1"), own, coordinated=method == "coordinated")
    assert reply.welfare == pytest.approx(table.loc["P1", "tailored"])


def test_theorem_1_holds_when_targets_are_met_exactly(varied):
    outcome = regulation.solve(varied("timed", 0, projects=4), method="coordinated")
    table = regulation.deviations(outcome)
    paid = outcome.companies["company_value"] + outcome.companies["subsidy"]
    assert table["assigned"].tolist() == pytest.approx(paid.tolist())
    assert table["meeting"].tolist() == pytest.approx(paid.tolist(), abs=1e-7)


def test_theorem_1_fails_when_targets_may_be_exceeded():
    """The subsidy on the second waste pays for the first, so more of it is worth reducing."""
    company = regulation.Company(
        "x", pmlib.Project("a", 1), [[4], [4]], reduction_cost=1, reduction_benefit=[[0], [2]]
    )
    problem = regulation.Problem([company], ["dear", "rewarded"], environmental_benefit=0)
    row = regulation.deviations(regulation.respond(problem, [0.5, 0], coordinated=True)).loc["x"]
    assert row.tolist() == pytest.approx([-4, -4, -3, 1], abs=1e-6)


@pytest.mark.parametrize("field", REPORTED)
def test_truth_is_best_when_the_plan_is_enforced(two_wastes, field):
    table = regulation.misreport(two_wastes, "P1", [0.3, 0.8, 1, 1.3, 3], field=field)
    truthful = regulation.solve(two_wastes, method="coordinated")
    assert table["enforced"].max() <= table.loc[1, "enforced"] + 1e-7
    assert table["welfare_enforced"].max() == pytest.approx(truthful.welfare)
    assert table.loc[1, "bonus"] == pytest.approx(truthful.companies.loc["P1", "bonus"])
    assert (table["unenforced"] >= table["enforced"] - 1e-7).all()


def test_bad_arguments(two_wastes):
    with pytest.raises(pmlib.InputError, match="pollutant='wood'"):
        regulation.abatement(two_wastes)
    with pytest.raises(pmlib.InputError, match="coordinated"):
        regulation.deviations(regulation.respond(two_wastes, 0.1))
    with pytest.raises(pmlib.InputError, match="no project 'P7'"):
        regulation.misreport(two_wastes, "P7", [1])
    with pytest.raises(pmlib.InputError, match="field"):
        regulation.misreport(two_wastes, "P1", [1], field="quantity")
    with pytest.raises(pmlib.InputError, match="one pollutant"):
        plots.welfare(regulation.sweep(two_wastes, step=0.5))
