"""Headers and rows that look like something they are not."""

import ast
import re

import pytest

import pmlib
from pmlib import InputError, PmlibWarning, crashing

pytestmark = pytest.mark.filterwarnings("ignore::pmlib.PmlibWarning")
JOIN = {("K", "N"), ("L", "N")}
BACK, FORTH = '|K,2,|L,6,|N,5,"K,L"', "|K,2,N|L,6,N|N,5,"


def pairs(path, **options):
    return {link[:2] for link in pmlib.read_project(path, **options).links}


def advice(message):
    return ast.literal_eval(re.search(r"columns=(\{.*?\})", str(message))[1])


@pytest.mark.parametrize(
    "text",
    [
        *(f"Task,Days,{h}{BACK}" for h in ("Follows", "Must follow", "Dependent on", "Precede")),
        *(f"Task,Days,{h}{FORTH}" for h in ("Precedes", "Must precede", "Dependents", "Precede")),
        *(f"Task,Days,{h}{BACK}" for h in ("Dependent tasks", "Successor of", "Following")),
        *(f"Task,Days,{h}{FORTH}" for h in ("Dependent tasks", "Prior to", "Prerequisite for")),
        'Task,Days,Follows|N,5,"K,L"|L,6,|K,2,',
        "Task,Days,Precedes|N,5,|L,6,N|K,2,N",
        "Task,Days,P1,P2|K,2,,|L,6,,|N,5,K,L",
        "Task,Days,Depends on,Also depends on|K,2,,|L,6,,|N,5,K,L",
    ],
)
def test_links_point_the_right_way(file, text):
    assert pairs(file(text)) == JOIN


def test_a_guessed_direction_can_be_turned(file):
    path = file("Task,Days,Dependents|N,5,|K,2,N|L,6,N")
    with pytest.warns(PmlibWarning, match="read as the predecessors") as caught:
        pmlib.read_project(path)
    assert pairs(path, columns=advice(caught[0].message)) == JOIN


@pytest.mark.parametrize("label", ["Total (days)", "Duración total", "Gesamtdauer", "Total effort"])
def test_a_total_is_no_activity(file, label):
    assert list(pmlib.read_project(file(f"Task,Days,Pred{BACK}|{label},13,")).ids) == [*"KLN"]


@pytest.mark.parametrize(
    "row", ["Notes,3,N", "*P,3,N", "Deadline,3,N", "Sum,13,N", "Total station survey,3,"]
)
def test_an_activity_is_no_note(file, row):
    assert pmlib.read_project(file(f"Task,Days,Pred{BACK}|{row}")).ids[-1] == row.split(",")[0]


def test_a_last_row_that_adds_up_is_named(file):
    with pytest.warns(PmlibWarning, match="'Yhteensä' counts as an activity"):
        pmlib.read_project(file(f"Task,Days,Pred{BACK}|Yhteensä,13,"))


@pytest.mark.parametrize(
    ("header", "cell", "cost"),
    [
        ("Crash cost (daily)", "900", 1800),
        ("Crash cost (each day)", "900", 1800),
        ("Crash cost ($ a day)", "900", 1800),
        ("Crash cost", "$900 a day", 1800),
        ("Crash cost (additional)", "900", 600),
        ("Costo límite", "900", 400),
    ],
)
def test_what_a_crash_cost_is(file, header, cell, cost):
    path = file(f"Task,Pred,Time,Tiempo límite,Normal cost,{header}|K,,7,4,300,{cell}")
    plan = crashing.least_cost(crashing.Problem.read(path), deadline=5)
    assert plan.crash_cost == pytest.approx(cost)


@pytest.mark.parametrize("header", ["Duration / weeks", "Time/wk", "历时/周"])
def test_a_unit_after_a_slash_is_no_rate(file, header):
    project = pmlib.read_project(file(f"Task,{header},Pred{BACK}"))
    assert (project.durations.tolist(), project.time_unit) == ([2, 6, 5], "weeks")


def test_a_letter_before_a_name_is_its_id(file):
    assert pairs(file("Task,Days,Pred|A Dig,2,|B Pour,3,A")) == {("A Dig", "B Pour")}


def test_a_table_in_two_halves_is_refused(file):
    with pytest.raises(InputError, match="continues to the right"):
        pmlib.read_project(file("Task,Days,Pred,Task,Days,Pred|K,2,,N,5,L|L,6,K,,,"))


def test_an_id_is_not_proposed_as_the_duration(file):
    with pytest.raises(InputError) as refusal:
        pmlib.read_project(file("Key,Issue id,Points,Blocked by|K,101,2,|L,102,3,K"))
    assert advice(refusal.value) == {"duration": "Points"}
