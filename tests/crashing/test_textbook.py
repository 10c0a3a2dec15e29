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


@pytest.mark.parametrize("seed", range(6))
def test_least_time_matches_enumeration(any_links, seed):
    problem = any_links(6, seed)
    problem = problem.replace(crash_unit_cost=problem.crash_unit_cost * (np.arange(6) != seed))
    plans = np.array(list(itertools.product(*(range(int(u) + 1) for u in problem.crash_limit))))
    lengths = problem.mean - plans
    finish = (earliest_starts(problem.project, lengths) + lengths).max(axis=1)
    cost = plans @ problem.crash_unit_cost
    least = {time: cost[finish <= time].min() for time in np.unique(finish)}
    for time, spent in least.items():
        plan = crashing.least_time(problem, budget=spent)
        assert plan.objective == pytest.approx(min(t for t in least if least[t] <= spent))
        if least.get(time + 1, spent) < spent:
            halfway = crashing.least_time(problem, budget=(spent + least[time + 1]) / 2)
            assert halfway.makespan == pytest.approx(time + 0.5)
    lavish = crashing.least_time(problem, budget=1e12)
    assert (lavish.makespan, lavish.crash_cost) == pytest.approx(min(least.items()))


def test_steps_show_an_activity_that_is_lengthened_again():
    """The cheap bridge C goes first. Once A and E must both shrink, it gets its time back."""
    links = [("A", "C"), ("A", "D"), ("B", "E"), ("C", "E")]
    project = pmlib.Project("ABCDE", [4, 6, 3, 6, 4], links)
    curve = crashing.time_cost_curve(crashing.Problem(project, [1, 0, 2, 0, 1], [3, 0, 1, 0, 4]))
    steps = curve.steps()
    assert steps.drop(columns=["cost_per_unit", "total"]).round(9).to_numpy().tolist() == [
        [11, "", "", 0, 0, "A → C → E"],
        [10, "C by 1", "", 1, 1, steps["critical_paths"][1]],
        [9, "A by 1, E by 1", "C by 1", 6, 7, steps["critical_paths"][1]],
    ]
    assert set(steps["critical_paths"][1].split("; ")) == {"A → C → E", "A → D", "B → E"}
    assert curve.steps(every=0.5)["cost_per_unit"].tolist()[1:] == pytest.approx([1, 1, 6, 6])


def test_steps_undo_nothing_among_equal_prices():
    project = pmlib.Project("ABC", [4, 4, 4], [("A", "B"), ("B", "C")])
    steps = crashing.time_cost_curve(crashing.Problem(project, 2, 1)).steps(every=1)
    assert steps["makespan"].tolist() == [12, 11, 10, 9, 8, 7, 6]
    assert not steps["lengthened"].any()
