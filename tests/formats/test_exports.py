"""Scheduling programs' tables: units, summary rows, resources, and the one warning."""

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import InputError, Link, PmlibWarning, critical_path

HEADER = "ID,Name,Duration,Predecessors,Outline Level\n"


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("3 days", 3),
        ("1 day?", 1),
        ("2 wks", 10),
        ("2d 5h", 2.5),
        ("1w2d", 7),
        ("1.5 Mons", 30),
        ('"0,5 days"', 0.5),
        ("90 mins", 0.15),
    ],
)
def test_durations_and_lags_with_units(read, text, days):
    lead = text.replace('"', "")
    project = read(f'{HEADER}1,a,{text},,1\n2,b,0 days,"1SS-{lead}",1', hours_per_day=10)
    assert project.durations[0] == pytest.approx(days)
    assert project.links[0][2:] == ("SS", pytest.approx(-days))
    assert (project.time_unit, project.hours_per_day) == ("days", 10)


@pytest.mark.parametrize(
    ("text", "days", "message"), [("4 hrs", 0.5, "8 hours"), ("14 edays", 10, "5 working days")]
)
def test_an_assumed_conversion_is_told(read, text, days, message):
    with pytest.warns(PmlibWarning, match=message):
        assert read(f"{HEADER}1,a,{text},,1").durations[0] == pytest.approx(days)


def test_a_bare_number_beside_other_units_needs_one_too(read):
    rows = "1,a,2 wks,,1\n2,b,3,1,1"
    with pytest.raises(InputError, match=r"row 3.*no unit.*'Duration \(days\)'"):
        read(HEADER + rows)
    assert read(HEADER.replace("Duration", "Duration (days)") + rows).durations.tolist() == [10, 3]
    assert read(HEADER.replace("Duration", "Duration (wks)") + rows).durations.tolist() == [2, 3]


def test_a_negative_time_with_a_unit_is_refused(read):
    with pytest.raises(InputError, match=r"row 2.*-2 days is negative"):
        read(HEADER + "1,a,-2 days,,1")


def test_a_percentage_is_of_the_predecessor_and_blank_rows_go(read):
    project = read(HEADER + "1,a,8 days,,1\n2,,,,\n3,b,2 days,1FS-25%,1")
    assert project.links == (Link("1", "3", "FS", -2),)


def summary_dates(levels, durations, links):
    """Early dates by the definition: a summary spans its rows and holds back their starts."""
    count = len(levels)
    under = [
        [j for j in range(i + 1, count) if min(levels[i + 1 : j + 1]) > levels[i]]
        for i in range(count)
    ]
    work = [[j for j in rows if not under[j]] or [i] for i, rows in enumerate(under)]
    starts = np.zeros(count)
    for _ in range(count):
        before, starts = starts, np.zeros(count)
        for i, j, kind, lag, percent in links:
            start, finish = before[work[i]].min(), (before + durations)[work[i]].max()
            ready = finish if kind[0] == "F" else start
            ready += lag * (finish - start) / 100 if percent else lag
            starts[work[j]] = np.maximum(starts[work[j]], ready)
    return {str(i): starts[i] for i in range(count) if not under[i]}


@pytest.mark.filterwarnings("ignore:.*(fixed at the planned|own duration)")
@pytest.mark.parametrize("seed", range(60))
def test_links_of_summaries_mean_what_they_do_in_the_outline(seed):
    rng = np.random.default_rng(seed)
    levels = [1]
    while len(levels) < 14:
        levels.append(int(rng.integers(1, levels[-1] + 2)))
    durations, links, lists = rng.integers(0, 9, 14), [], [[] for _ in levels]
    for i, j in np.sort(rng.integers(0, 14, (18, 2))).tolist():
        if i < j and min(levels[i + 1 : j + 1]) <= levels[i]:
            kind, percent = rng.choice(["FS", "FS", "SS"]), rng.random() < 0.2
            lag = 50 if percent else int(rng.choice([0, 0, -2, 3]))
            links.append((i, j, kind, lag, percent))
            lists[j].append(f"{i}{kind}{lag:+}{'%' * percent}")
    columns = {"id": range(14), "duration": durations, "outline level": levels}
    project = pmlib.read_project(pd.DataFrame({**columns, "predecessors": map(";".join, lists)}))
    ours = critical_path(project).table["early_start"].to_dict()
    assert ours == pytest.approx(summary_dates(levels, durations, links))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,s,1d,,1\n2,a,1d,1,2", "joins a summary to its own work"),
        ("1,x,1d,,1\n2,s,1d,1FF,1\n3,a,1d,,2\n4,b,1d,,2", "Link one of '3', '4'"),
    ],
)
def test_a_summary_link_without_a_meaning_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(HEADER + rows)


def test_numbered_rows_are_summaries_only_on_evidence(read):
    rows = ",duration,predecessors\n1,9,\n1.1,2,\n1.10,3,1.1\n2,4,1"
    with pytest.warns(PmlibWarning, match="'1' were read as summaries"):
        coded = read("WBS" + rows)
    assert coded.links == (Link("1.1", "1.10"), Link("1.10", "2"))
    with pytest.warns(PmlibWarning, match="read as activities.*'outline': 'No'"):
        plain = read("No" + rows)
    assert read("WBS" + rows, columns={"outline": None}) == plain
    with pytest.warns(PmlibWarning, match="read as summaries"):
        assert read("No" + rows, columns={"id": "No", "outline": "No"}) == coded


def test_a_row_without_a_time_heads_those_numbered_under_it(read):
    with pytest.warns(PmlibWarning, match="'A' were read as summaries"):
        project = read("id,duration,predecessors\nA,,\nA1,2,\nA2,3,\nB,1,A")
    assert project.predecessors == ((), (), (0, 1))


def test_summaries_need_an_outline(read):
    with pytest.raises(InputError, match=r"row 2.*a summary with links.*Outline Level"):
        read("ID,Duration,Predecessors,Summary\n1,2d,,Yes\n2,2d,,No\n3,1d,1,No")
    with pytest.warns(PmlibWarning, match=r"headings and notes \('1'\)"):
        assert read("ID,Duration,Predecessors,Summary\n1,2d,,Yes\n2,2d,,No").ids == ("2",)
    with pytest.warns(PmlibWarning, match="no Outline Level"):
        read("ID,Duration,Predecessors,Start\n1,2d,,\n2,2d,,")


def test_one_warning_lists_what_is_left_out_and_both_durations(read):
    text = (
        "ID,Duration,Predecessors,Outline Level,Active,% Complete,Constraint Type\n"
        "0,9 days,,0,Yes,10%,As Soon As Possible\n"
        "1,2 days,,1,Yes,50%,As Soon As Possible\n"
        "2,7 days,1,1,No,0%,As Soon As Possible\n"
        "3,3 days,2,1,Yes,0%,Must Start On\n"
    )
    with pytest.warns(PmlibWarning) as caught:
        assert read(text).links == (Link("1", "3"),)
    (message,) = (str(warning.message) for warning in caught)
    for part in ("inactive tasks", "constraints ('3')", "progress ('1')", "is 9 working", "give 5"):
        assert part in message


@pytest.mark.parametrize(
    "dates", ["2026-03-02,2026-03-13", "Mon 3/2/26,Fri 3/13/26", "2 March 2026,13 March 2026"]
)
def test_dates_are_measured_but_not_used(read, dates):
    with pytest.warns(PmlibWarning, match=r"12 calendar days \(10 weekdays\).*give 4"):
        read(f"id,duration,predecessors,Start,Finish\nA,4,,{dates}")


def test_the_example_has_resources_and_its_own_duration():
    project = pmlib.read_project(pmlib.example("library.csv"))  # warns if its duration is not ours
    assert project.capacities.tolist() == [1, 2, 2, 3]
    assert project.demands[project.position["8"]].tolist() == [0, 1, 0, 2]


def test_resource_names_without_a_table_of_capacities(read):
    text = 'ID,Duration,Predecessors,Resource Names\n1,1d,,"Mason[250%],Sand[5 t],Crane[50%]"'
    with pytest.warns(PmlibWarning, match=r"materials and costs \('Sand'\).*No capacity"):
        project = read(text)
    assert project.resources == ("Mason", "Crane")
    assert (project.demands.tolist(), project.capacities.tolist()) == ([[2.5, 0.5]], [2.5, 1])


def test_a_resource_is_the_same_in_any_case(read, tmp_path):
    (tmp_path / "plan.resources.csv").write_text("resource,capacity\nMason,2")
    project = read("id,duration,predecessors,Resource Names\nA,1,,Mason\nB,1,,MASON.")
    assert project.demands.tolist() == [[1], [1]]


def test_an_unknown_resource_is_refused(read, tmp_path):
    (tmp_path / "plan.resources.csv").write_text("resource,capacity\nMason,2")
    for column, cell in (("Resource Names", "Masen"), ("uses Masen", 1)):
        with pytest.raises(InputError, match="Did you mean 'Mason'"):
            read(f"id,duration,predecessors,{column}\nA,1,,{cell}")


def test_an_ms_project_workbook(workbook):
    path = workbook(
        Task_Table1=[
            ["ID", "Name", "Duration", "Predecessors", "Outline_Level"],
            [1, "Wall", "2 days", None, 1],
            [2, "Roof", "1 wk", "1FS+1 day", 1],
        ],
        Resource_Table=[["ID", "Name", "Type", "Max Units"], [1, "Mason", "Work", "300%"], [2]],
        Assignment_Table=[["Task Name", "Resource Name", "Units"], ["Roof", "Mason", (2, "0%")]],
    )
    project = pmlib.read_project(path)
    assert critical_path(project).makespan == 8
    assert (project.demands.tolist(), project.capacities.tolist()) == ([[0], [2]], [3])


def test_a_dslib_workbook(workbook):
    sheets = {
        "Baseline Schedule": [
            ["General", None, None, "Relations"],
            ["ID", "Name", "WBS", "Predecessors", "Duration", "Resource Demand"],
            [0, "All", "1", None, "3d 2h"],
            [7, "One", "1.1", None, "2d", "Crew[1.50 #2];Van"],
            [4, "Two", "1.2", "7FS", "1d 2h"],
        ],
        "Resources": [["Name", "Availability"], ["Crew", "2 Crew"], ["Van", "1 #1"]],
        "Risk Analysis": [
            ["ID", "Name", "Duration", "Description", "Optimistic", "Most Probable", "Pessimistic"],
            [7, "One", "8h", "standard - symmetric", 50, 100, 150],
            [4, "Two", "6h", "manual - absolute", 4, 6, 12],
        ],
        "Agenda": [["Working Hours"], *([f"{h}:00", "Yes" if h < 4 else "No"] for h in range(24))],
    }
    project = pmlib.read_project(workbook(**sheets))
    assert (project.hours_per_day, project.durations.tolist()) == (4, [2, 1.5])
    assert project.estimates.tolist() == [[1, 2, 3], [1, 1.5, 3]]
    assert (project.demands[0].tolist(), project.capacities.tolist()) == ([1.5, 1], [2, 1])
