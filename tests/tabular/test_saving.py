"""What is saved reads back equal, text stays text, and a failed save harms nothing."""

import csv

import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pmlib
from pmlib import InputError, Project
from pmlib.io import save_tables
from pmlib.tabular.escape import escape, unescape

AWKWARD = [
    *("A", "a", "B", "AB", "A B", "A; B", "A,B", "A SS", "A FS+1", '"A"', " A", "A ", "' A'"),
    *("0", "1", "5", "1,5", "3", "3.1", "3.10", "007", "1e3", "-", "none", "NA", "nan", "[]"),
    *("Total", "id", "=SUM(A1)", "'=1", "@x", "+1", "<b>x</b>", "$5 & $6_a", "_x", "#N/A"),
    *("two\nlines", "a\tb", "e\u0301", "\u00a0", "工事", "TRUE", "2 days", "50%"),
]
LABELS = st.sampled_from(AWKWARD) | st.text("aA1 ,;.'\"+-=SF()\n", min_size=1, max_size=6)
AMOUNTS = st.sampled_from([0, 1, 1.125, 0.1 + 0.2, 1234.5, 1e-9, 1e17]) | st.floats(0, 1e6)


@st.composite
def projects(draw):
    ids = draw(st.lists(LABELS, min_size=1, max_size=6, unique=True))
    resources = draw(st.lists(LABELS, max_size=2, unique=True))

    def some(strategy, count=None):
        return [draw(strategy) for _ in range(len(ids) if count is None else count)]

    kinds, lags = (
        st.sampled_from(["FS", "FS", "SS", "FF", "SF"]),
        st.sampled_from([0, 0, 1, -1.5, 1e-7]),
    )
    pairs = [(i, j) for n, j in enumerate(ids) for i in ids[:n] if draw(st.booleans())]
    spread = [[time, time + 1, time + 2] for time in some(st.floats(0, 9))]
    return Project(
        ids,
        some(AMOUNTS),
        [(*pair, draw(kinds), draw(lags)) for pair in pairs],
        names=draw(st.sampled_from([None, some(LABELS)])),
        estimates=draw(st.sampled_from([None, spread])),
        releases=some(st.sampled_from([0, 0, 2.5])),
        resources=resources,
        capacities=some(AMOUNTS, len(resources)),
        demands=[some(AMOUNTS, len(resources)) for _ in ids],
        hours_per_day=draw(st.sampled_from([8, 7.5])),
        time_unit=draw(st.sampled_from(["periods", "days", "sprints"])),
    )


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan"])
@settings(max_examples=60)
@given(project=projects())
@example(project=Project(["A", "B", "A; B", "C"], 1, [("A", "C"), ("B", "C")]))
@example(project=Project(["A", '"A"', "A SS", "C"], 1, [("A", "C", "SS")]))
@example(project=Project(["3", "3.1", "none", "Total"], 1, [("none", "3")]))
def test_a_saved_project_reads_back_equal(tmp_path_factory, name, project):
    path = tmp_path_factory.getbasetemp() / name  # reused, so that stale tables would show
    project.save(path)
    again = pmlib.read_project(path)
    assert again == project
    assert again.time_unit == project.time_unit


@settings(max_examples=500)
@given(st.text(" '=-a\n\t\u00a0", max_size=6), st.booleans())
def test_escaping_is_undone(text, formulas):
    assert unescape(escape(text, formulas=formulas)) == text


def test_text_is_never_saved_as_a_formula(tmp_path):
    texts = ["=SUM(A1)", "+1", "-1", "@x", "\t=1", "a\r=1"]
    tables = {"t": pd.DataFrame({"=head": texts})}
    save_tables(tables, tmp_path / "t.xlsx")
    cells = [cell for (cell,) in openpyxl.load_workbook(tmp_path / "t.xlsx").active]
    assert {cell.data_type for cell in cells} == {"s"}
    assert cells[1].value == "=SUM(A1)"
    save_tables(tables, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        assert [cell[0] for (cell,) in csv.reader(file)] == [*"''''''a"]


@pytest.mark.parametrize("name", ["bell\a", "x" * 40_000], ids=["control", "long"])
def test_a_failed_save_leaves_the_old_file(tmp_path, name):
    path, old = tmp_path / "plan.xlsx", Project("A", [1])
    old.save(path)
    with pytest.raises(InputError, match="Use CSV"):
        Project("A", [2], names=[name]).save(path)
    assert pmlib.read_project(path) == old
    assert list(tmp_path.iterdir()) == [path]


def test_an_unknown_ending_or_a_blocked_path_is_refused(tmp_path):
    (tmp_path / "file").touch()
    for path, message in (("plan.xls", "Use .xlsx"), ("file/plan.csv", "Cannot write")):
        with pytest.raises(InputError, match=message):
            Project("A", [1]).save(tmp_path / path)
