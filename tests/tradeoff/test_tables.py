import pickle

import numpy as np
import pandas as pd
import pytest

from pmlib import InputError, Link, Project, tradeoff

LONG = """id,predecessors,mode,duration,cost
A,,1,4,10
A,,2,3,14
B,A,1,6,20
C,A;B,1,5,7
C,A;B,2,2,19
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "modes.csv").write_text(text)
        return tradeoff.Problem.read(tmp_path / "modes.csv", **options)

    return from_text


@pytest.mark.parametrize(
    "text",
    [
        "Site list\n\nTask\tPredec\tD1\tC1\tD2\tC2\n"
        "A\t-\t4\t10\t3\t14\nB   A\t6\t20\nC\tA, B\t5\t7\t2\t19\n\t\n",
        "id;predecessors;Duration 1;Duration 2;Cost 1;Cost 2\n"
        "A;;4;3;10;14\nB;A;6;-;20;-\nC;A,B;5;2;7;19",
        "activity,predecessors,duration,cost\nA,,4,10\nB,A,6,20\nA,-,3,14\nC,A;B,5,7\nC,,2,19",
        "id,predecessors,option,time,direct cost\n"
        'A,,1,4,$10\nA,,2,3,$14\nB,A,1,6,$20\nC,A;B,1,5,$7\nC,"B, A",2,2,$19',
    ],
)
def test_layouts_give_the_same_problem(text, read):
    assert read(text) == read(LONG)


def test_a_crashing_table_has_a_mode_for_each_period_saved(read):
    header = "id,predecessors,normal duration,crash duration,normal cost,crash cost\n"
    problem = read(header + "A,,4,1.5,50,75\nB,A,3,3,25,25\nC,A,2,,9,")
    assert problem.durations.tolist() == [4, 3, 2, 1.5, 3, 2]
    assert problem.costs.tolist() == [50, 60, 70, 75, 25, 9]


def test_no_impact_column_means_no_impact(read):
    plan = tradeoff.solve(read(LONG), weights=(1, 0, 5))
    assert (plan.impact, plan.objective) == (0, 37)


@pytest.mark.parametrize(
    ("impacts", "expected"),
    [
        (None, 10),
        ({"air": 0.25, "Impact_Water": 1}, 16.25),
        ((1, 0), 5),
        (["water", "Noise"], 9),
        ("noise", 3),
    ],
)
def test_indicators_are_averaged_or_weighted(impacts, expected, read):
    header = "id,predecessors,duration,cost,impact_air,impact_water,noise (dB),weight\n"
    problem = read(f"mode,{header}only,A,,1,1,10,30,6,0.5", impacts=impacts)
    assert problem.mode_impacts.tolist() == [expected]


def test_wide_rows_may_have_impacts_and_a_deviation(read):
    problem = read("id,predecessors,D1,C1,E1,D2,C2,E2,deviation (%)\nA,,4,10,7,3,14,9,30")
    assert problem.mode_impacts.tolist() == [7, 9]
    assert problem.cost_deviation.tolist() == problem.time_deviation.tolist() == [0.3, 0.3]


@pytest.mark.parametrize("name", ["p.xlsx", "p.csv", "folder"])
def test_save_then_read_is_equal(name, tmp_path, seawall, small_problem, read):
    linked = small_problem(1, ("FS", "SS", "FF", "SF"), lags=True, max_lags=True)
    linked = linked.replace(project=linked.project.replace(time_unit="weeks", hours_per_day=7.5))
    odd = linked.replace(scores={"CO2 (kg)": linked.costs / 7, "impact": 1}, impacts=(0.1, 3))
    for problem in (odd, linked, seawall.replace(impacts={"air": 2}), read(LONG)):
        problem.save(tmp_path / name)  # over the last one, which must leave nothing behind
        back = tradeoff.Problem.read(tmp_path / name)
        assert back == problem and back.project.time_unit == problem.project.time_unit
        assert pickle.loads(pickle.dumps(problem)) == problem


def test_frames_read_like_files_and_arguments_override_saved_weights(seawall):
    tables = seawall.replace(impacts={"air": 1}).tables()
    assert tradeoff.Problem.read(tables["modes"]) == seawall
    assert tradeoff.Problem.read(tables, impacts=["air", "water", "soil"]) == seawall
    assert isinstance(tables["impacts"], pd.DataFrame) and tradeoff.Problem.read(tables) != seawall


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG + "C,B,3,1,30", "row 7.*'C' has 'B' here but 'A;B' in row 5"),
        (LONG + "C,A;B,2,1,30", "row 7.*already has the mode '2' in row 6"),
        (LONG + "D,X,1,1,30", "row 7.*'X' is not in the table"),
        (LONG + "D,C,1,-1,30", "row 7.*negative"),
        (LONG + "D,C,1,1,", "row 7.*'cost'.*missing"),
        (LONG.replace("A,,", "A,C,"), "cycle"),
        ("id,name,predecessors,duration,cost\nA,Dig,,1,1\nA,Pour,,2,0", "'Pour' here but 'Dig'"),
        (LONG.replace("cost", "x"), "no 'cost' column"),
        ("id,predecessors,duration,cost,weight\nA,,1,1,2\nA,,2,0,3", "row 3.*'3' here but '2'"),
        ("id,predecessors,duration,cost,weight\nA,,1,1,", "row 2.*'weight'.*missing"),
        ("id,predecessors,duration,cost,impact,impact_air\nA,,1,1,2,3", "impacts="),
        ("id,predecessors,D1,C1,D2,C2\nA,,1,2,3,", "row 2.*'C2'.*missing"),
        ("id,predecessors,D1,C1,D2\nA,,1,2,3", "lacks the column 'C2'"),
        ("id,predecessors,D1,C1\nA,,1,2\nA,,2,1", "duplicate"),
        ("id,predecessors,D1,C1\nA,,,", "'D1'.*missing"),
        ("id,predecessors,duration,cost,crash time,crash cost\nA,,1,1,2,3", "exceeds the normal 1"),
    ],
)
def test_bad_files_are_named(text, message, read):
    with pytest.raises(InputError, match=f"modes.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"costs": np.r_[np.ones(101), -1]}, "Mode '3' of activity '34' has cost -1"),
        ({"durations": [1, 2]}, "each of 102 modes"),
        ({"impacts": {"watter": 1}}, "Did you mean 'water'"),
        ({"impacts": (1, 2)}, "2 weights"),
        ({"activity": np.zeros(102, dtype=int)}, "'2' has no mode"),
        ({"activity": np.arange(102)}, "position"),
        ({"modes": ["x"] * 102}, "twice"),
        ({"max_lags": [Link("1", "99", "FS", 3)]}, "unknown activity '99'"),
        ({"max_lags": [Link("1", "1", "SF", 3)]}, "cycle"),
        ({"project": Project("A", 1, resources=["crane"], capacities=[1])}, "'crane'"),
    ],
)
def test_bad_changes_are_named(changes, message, seawall):
    with pytest.raises(InputError, match=message):
        seawall.replace(**changes)
