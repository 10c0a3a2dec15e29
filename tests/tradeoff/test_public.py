"""Other people's instances, read as they are."""

import numpy as np
import pandas as pd
import pytest

from pmlib import InfeasibleError, tradeoff
from pmlib.tradeoff import front as front_module

LARGE = ["81__2000_activity.txt", "146_4000_activity.txt", "291_4000_activity.txt"]


@pytest.mark.parametrize("file", [*LARGE, "bridge8.csv"])
def test_least_total_cost_and_both_ends_of_the_curve(file, public):
    answer = pd.read_csv(public / "dtctp/answers.csv", index_col="file").loc[file]
    problem = tradeoff.Problem.read(public / "dtctp" / file)
    best = tradeoff.solve(problem, weights=(1, answer["indirect_cost_per_day"], 0))
    cheapest = tradeoff.solve(problem)
    assert len(problem) == answer["activities"]
    assert best.objective == answer["best_total_cost"]
    if file in LARGE:  # five durations tie on the bridge
        assert [best.makespan, best.cost] == answer[["best_duration", "best_direct_cost"]].tolist()
    assert tradeoff.shortest_makespan(problem) == answer["shortest_duration"]
    assert cheapest.cost == answer["cheapest_direct_cost"]
    assert cheapest.makespan == answer["duration_when_cheapest"]


@pytest.mark.parametrize(
    ("answers", "file"),
    [
        *(("deadline_answers.csv", file) for file in LARGE),
        ("crashing/answers.csv", "reliable_construction.csv"),
        ("crashing/answers.csv", "less7.csv"),
    ],
)
def test_least_cost_at_each_deadline(answers, file, public):
    path = public / "dtctp" / answers
    problem = tradeoff.Problem.read(path.parent / file)
    rows = pd.read_csv(path, index_col="file").loc[file]
    for deadline, cost in rows.itertuples(index=False):
        if cost == "infeasible":
            with pytest.raises(InfeasibleError, match=f"can be met is {deadline + 1}"):
                tradeoff.solve(problem, deadline=deadline)
        else:
            assert tradeoff.solve(problem, deadline=deadline).cost == pytest.approx(
                float(cost), abs=1e-6
            )


def test_the_bridge_front(public):
    front = tradeoff.pareto_front(tradeoff.Problem.read(public / "dtctp/bridge8.csv"))
    expected = pd.read_csv(public / "dtctp/bridge8_front.csv")
    assert np.array_equal(front.table[["makespan", "cost"]], expected)


@pytest.mark.parametrize("by", ["enumeration", "sweep"])
def test_the_house_front(by, public, monkeypatch):
    if by == "sweep":
        monkeypatch.setattr(front_module, "MOST_ENUMERATED", 0)
    problem = tradeoff.Problem.read(public / "dtctp/house_co2.csv")
    front = tradeoff.pareto_front(problem, method="exact")
    expected = pd.read_csv(public / "dtctp/house_co2_front.csv").to_numpy()
    assert front.table[["makespan", "cost", "impact"]].to_numpy() == pytest.approx(
        expected, abs=1e-4
    )
