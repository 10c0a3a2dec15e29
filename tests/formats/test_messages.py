"""What a reader says about a table, and that following its advice works."""

import ast
import re
import warnings

import numpy as np
import pytest

import pmlib
from pmlib import InputError, PmlibWarning, crashing, tradeoff
from tests.formats.samples import BODY, DIAMOND, RATES, TOTALS, every_reader

pytestmark = pytest.mark.filterwarnings("ignore::pmlib.PmlibWarning")


def advice(message):
    """Each ``columns=`` argument that a message offers."""
    return [ast.literal_eval(text) for text in re.findall(r"columns=(\{.*?\})", str(message))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Tehtävä,Edeltäjä,Kesto" + BODY, "no 'duration'"),
        ('Kesto,Tehtävä,Edeltäjä|4,A,|6,B,A|5,C,A|7,D,"B,C"', "no 'duration'"),
        ("Tehtävä,Edeltäjä,Kesto|1,,4|2,1,6|3,1,5|4,2;3,7", "no 'duration'"),
        ('tsk,Depedencies,Crew,Durtion|A,,2,4|B,A,2,6|C,A,3,5|D,"B,C",1,7', "no 'duration'"),
        (BODY[1:], "no header row"),
        ('Shed||Dig,4,|Pour,6,Dig|Wire,5,Dig|Roof,7,"Pour,Wire"', "no header row"),
        ('1,Dig,4 days,|2,Pour,6 days,1|3,Wire,5 days,1|4,Roof,7 days,"2,3"', "no header row"),
        ('Task,Pred,Time,Time|A,,4,1|B,A,6,1|C,A,5,1|D,"B,C",7,1', "could each be 'duration'"),
    ],
)
def test_following_a_refusal_opens_the_table(file, text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        pmlib.read_project(file(text))
    assert every_reader(file(text), columns=advice(refusal.value)[0]) == DIAMOND


@pytest.mark.parametrize(
    ("text", "cause", "which"),
    [
        ("Activity,Pred,Time,Crash time,Cost,Crash cost" + RATES, "below the normal cost", 0),
        ("Activity,Pred,Time,Crash time,Crash cost|K,,6,3,100|L,K,5,4,60", "no 'normal_cost'", 0),
        ("Activity,Pred,Time,Crash time,Crash cost|K,,6,3,300|L,K,5,4,60", "no 'normal_cost'", 1),
        (
            "Activity,Pred,Time,Crash time,Hinta,Kiire" + TOTALS,
            "no 'normal_cost' or 'crash_cost'",
            0,
        ),
        ("Activity,Pred,Time,Lyhin,Cost,Crash cost" + TOTALS, "no 'crash_duration'", 0),
        ("Activity,Pred,Time,Crash time,Hinta|K,,6,3,100|L,K,5,4,60", "no 'crash_unit_cost'", 0),
    ],
)
@pytest.mark.parametrize("paper", [crashing, tradeoff])
def test_following_a_refusal_of_crash_columns(file, text, cause, which, paper):
    with pytest.raises(InputError, match=cause) as refusal:
        paper.Problem.read(file(text))
    problem = paper.Problem.read(file(text), columns=advice(refusal.value)[which])
    if paper is crashing:
        assert problem.crash_unit_cost.tolist() == [100, 60]
    else:
        assert np.diff(problem.costs)[[0, -1]].tolist() == [100, 60]


def test_following_a_warning_undoes_its_guess(file):
    text = 'Task,Days,Pred,Lead time|A,4,,|B,6,A,10|C,5,A,|D,7,"B,C",'
    assert every_reader(file(text)) != DIAMOND
    (columns,) = advice(warning_about(pmlib.read_project, file(text)))
    assert every_reader(file(text), columns=columns) == DIAMOND


def test_every_reader_takes_the_hours_of_a_day(file):
    path = file('Task,Time,Pred|A,40 hrs,|B,6 days,A|C,5d,A|D,7d,"B,C"')
    assert "hours_per_day=" in warning_about(crashing.Problem.read, path)
    assert every_reader(path, hours_per_day=10) == DIAMOND


def test_advice_keeps_the_earlier_choices(file):
    path = file("Task,Kesto|A,4|B,6")
    with pytest.raises(InputError, match="no 'predecessors'") as refusal:
        pmlib.read_project(path, columns={"duration": "Kesto"})
    project = pmlib.read_project(path, columns=advice(refusal.value)[-1])
    assert (project.ids, project.links) == (("A", "B"), ())


def warning_about(read, source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PmlibWarning)
        read(source, **options)
    assert len(caught) <= 1
    return "".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Cost", "5,9,2"),
        ("Actual duration", "5,9,2"),
        ("Curing time", ",2,"),
        ("Hours", "40,9,16"),
        ("Kosten (EUR)", "5,9,2"),
        ("Hinta", "5 €,9 €,2 €"),
        ("Kuivuminen", ",2 days,"),
        ("Also after", ",,A"),
        ("Successors", "C,,"),
        ("Other dependencies", ",permit,"),
        ("Optimistic", "1,2,3"),
        ("Earliest start", "0,9,0"),
        ("", "5,9,2"),
    ],
)
def test_a_column_that_may_matter_is_named(file, header, cells):
    rows = zip(("A,4,", "B,6,A", "C,5,B"), cells.split(","), strict=True)
    path = file(f"Task,Duration,Pred,{header}|" + "|".join(map(",".join, rows)))
    assert f"not used: {header or 'column 4'!r}" in warning_about(pmlib.read_project, path)


def test_other_columns_pass_without_a_warning(file):
    path = file(
        "Task,Duration,Pred,Owner,Notes,Priority,Crew size,ES,Total float,Successors,Cost"
        "|A,4,,Sam,takes time,1,3,0,0,B,|B,6,A,Kim,,2,5,4,0,,"
    )
    assert warning_about(pmlib.read_project, path) == ""


@pytest.mark.parametrize("paper", [crashing, tradeoff])
def test_without_crash_columns_nothing_can_be_shortened(file, paper, tmp_path):
    path = file("Task,Days,Pred,Lyhin|A,4,,3|B,6,A,5")
    assert re.search("nothing can be shortened.*'Lyhin'", warning_about(paper.Problem.read, path))
    benchmark = tmp_path / "plan.rcp"
    benchmark.write_text("4 1\n2\n0 0 1 2\n4 1 1 3\n6 2 1 4\n0 0 0\n")
    project = pmlib.read_project(pmlib.example("library.csv"))
    project.save(tmp_path / "saved")
    for source in (path, benchmark, pmlib.example("library.csv"), tmp_path / "saved"):
        assert "nothing can be shortened" in warning_about(paper.Problem.read, source)
        every_reader(source)
        problem = paper.Problem.read(source)
        assert (
            not problem.crash_limit.any()
            if paper is crashing
            else len(problem.modes) == len(problem)
        )
