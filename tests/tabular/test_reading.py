"""A project, a problem and a refusal each show how their table was read."""

import pickle

import pandas as pd
import pytest

import pmlib
from pmlib import InputError, PmlibWarning, crashing, multiproject, regulation, tradeoff

TEXT = (
    "Shed\nTask,<b>Owner</b>,Time (weeks),Crash time,Crash cost per day,Pred\n"
    "A,Sam,4,3,10,\n,,,,,\nB,Kim,6,6,,A\nTotal,,10,,,\n"
)


def test_a_reading_has_the_header_row_the_roles_and_the_skipped_rows(tmp_path):
    (tmp_path / "plan.csv").write_text(TEXT)
    with pytest.warns(PmlibWarning, match="totals"):
        reading = crashing.Problem.read(tmp_path / "plan.csv").reading
    assert reading.header_row == 2
    assert reading.columns.index.tolist() == [1, 2, 3, 4, 5, 6]
    assert reading.columns[["role", "unit"]].to_numpy().tolist() == [
        ["id", ""],
        ["", ""],
        ["duration", "weeks"],
        ["crash_duration", "weeks"],
        ["crash_unit_cost", "per day"],
        ["predecessors", ""],
    ]
    skipped = [[1, "above the table"], [4, "empty"], [6, "totals"]]
    assert reading.skipped.to_numpy().tolist() == skipped
    page = reading._repr_html_()
    assert "&lt;b&gt;Owner" in page and "totals" in page


@pytest.mark.filterwarnings("ignore::pmlib.PmlibWarning")
def test_the_roles_of_a_reading_can_be_passed_back(read):
    project = read(TEXT)
    used = project.reading.columns.query("role != ''")
    columns = dict(zip(used["role"], used.index, strict=True))
    assert set(columns) <= set(project.reading.roles)
    assert read(TEXT, columns=columns) == project
    assert read(TEXT, columns=columns | {"duration": 4}).durations.tolist() == [3, 6]


@pytest.mark.parametrize(
    ("text", "roles"),
    [
        ("Task,Kesto,Pred\nA,4,", ["id", "", "predecessors"]),
        ("Task,Days,Pred\nA,4,A", ["id", "duration", "predecessors"]),
        ("Task,Days,Pred\nA,1x,", ["id", "duration", "predecessors"]),
        ("Task,Days,Pred\nA,4,,B", ["", "", "", ""]),
        ("id,Time,Time\nA,4,5", ["id", "", ""]),
    ],
)
def test_a_refusal_has_a_reading(read, text, roles):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert refusal.value.reading.columns["role"].tolist() == roles
    assert "duration" in refusal.value.reading.roles


@pytest.mark.parametrize(
    ("paper", "size"), [(crashing, 5), (regulation, 2), (tradeoff, 5), (multiproject, "small")]
)
def test_a_reading_follows_its_problem_but_is_no_part_of_it(paper, size, tmp_path):
    made = paper.random_problem(size)
    made.save(tmp_path / "saved")
    problem = paper.Problem.read(tmp_path / "saved")
    assert made.reading is None and problem == made
    assert problem.replace().reading is problem.reading
    assert "duration" in problem.reading.roles and problem.reading.others
    assert pickle.loads(pickle.dumps(problem)).reading.columns.equals(problem.reading.columns)


def test_summary_rows_are_listed_as_skipped():
    project = pmlib.read_project(pmlib.example("library.csv"))
    rows = len(pd.read_csv(pmlib.example("library.csv")))
    assert project.reading.skipped["reason"].tolist() == ["summary"] * (rows - len(project))


@pytest.mark.parametrize(("paper", "size"), [(regulation, 2), (multiproject, "small")])
def test_the_other_papers_take_units_and_name_unused_costs(paper, size):
    made = paper.random_problem(size)
    tables = made.tables()
    activities = tables["activities"]
    tables["activities"] = activities.assign(duration=activities["duration"].map("{} days".format))
    assert paper.Problem.read(tables) == made
    tables["projects"] = tables["projects"].assign(fixed_cost=70)
    with pytest.warns(PmlibWarning, match="not used in the table 'projects': 'fixed_cost'"):
        paper.Problem.read(tables)
