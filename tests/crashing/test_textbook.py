"""Certain durations: published answers, and enumeration for every kind of link."""

import itertools

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import crashing
from pmlib.network import earliest_starts


def test_published_least_costs(public):
    folder = public / "dtctp" / "crashing"
    for file, rows in pd.read_csv(folder / "answers.csv", dtype=str).groupby("file"):
        problem = crashing.Problem.read(folder / file)
        curve = crashing.time_cost_curve(problem)
        for deadline, cost in zip(rows.deadline.map(float), rows.least_direct_cost, strict=True):
            if cost == "infeasible":
                with pytest.raises(pmlib.InfeasibleError, match="shortest makespan"):
                    crashing.least_cost(problem, deadline=deadline)
                with pytest.raises(pmlib.InfeasibleError, match="shortest makespan"):
                    curve.plan(deadline)
                continue
            plan = crashing.least_cost(problem, deadline=deadline)
            assert plan.direct_cost == pytest.approx(float(cost))
            assert curve.plan(deadline).direct_cost == pytest.approx(float(cost))


def test_published_totals_with_indirect_cost(public):
    problem = crashing.Problem.read(public / "dtctp/crashing/less7.csv", overhead=15)
    curve = crashing.time_cost_curve(problem, fixed_cost=50)
    totals = curve.at([15, 14, 13, 12, 11, 10])["total"]
    assert totals.tolist() == pytest.approx([620, 612.5, 605, 600, 600, 605])
    assert curve.best.makespan == pytest.approx(11)


@pytest.mark.parametrize("seed", range(12))
def test_curve_matches_enumeration(any_links, seed):
    """With whole-number data, a network LP has a whole-number optimum."""
    problem = any_links(6, seed)
    problem = problem.replace(crash_steps=[("3", 1, 5.0)], overhead=0.7, penalty_steps=[(1, 9)])
    plans = np.array(list(itertools.product(*(range(int(u) + 1) for u in problem.crash_limit))))
    lengths = problem.mean - plans
    finish = (earliest_starts(problem.project, lengths) + lengths).max(axis=1)
    cost = plans @ problem.crash_unit_cost + (plans[:, 2] > 1) * (5 - problem.crash_unit_cost[2])
    curve = crashing.time_cost_curve(problem)
    assert curve.corners[[0, -1]] == pytest.approx([finish.min(), finish[0]])
    for deadline in np.arange(finish.min(), finish[0] + 1):
        least = cost[finish <= deadline].min()
        for plan in (curve.plan(deadline), crashing.least_cost(problem, deadline=deadline)):
            assert plan.crash_cost == pytest.approx(least, abs=1e-7)
            assert plan.schedule.makespan <= deadline + 1e-7
    late = finish - problem.deadline
    total = cost + 0.7 * finish + 4 * late.clip(0) + 5 * (late - 1).clip(0)
    assert curve.table["total"].min() <= total.min() + 1e-7
    foresight = crashing.clairvoyant(problem, problem.mean).mean_cost
    assert curve.table["total"].min() == pytest.approx(foresight)


@pytest.mark.parametrize(("limit", "rate", "corners"), [(0, 1, [7]), (1, 0, [5, 7])])
def test_nothing_to_buy_or_everything_free(limit, rate, corners):
    project = pmlib.Project("AB", [3, 4], [("A", "B")])
    curve = crashing.time_cost_curve(crashing.Problem(project, limit, rate))
    assert curve.corners.tolist() == corners
    assert curve.best.crash_cost == 0
