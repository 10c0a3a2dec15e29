import pickle
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import InputError, PmlibWarning
from pmlib.multiproject import Problem, solve


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(pmlib.example("multiproject/tiny"), tmp_path / "tiny")


@pytest.mark.parametrize("name", ["saved.xlsx", "saved.csv", "saved"])
def test_saving_and_reading_changes_nothing(name, micro, tiny, tmp_path):
    unlimited = tiny.replace(
        units=tiny.units.assign(in_capacity=np.nan),
        activities=tiny.activities.drop(columns="latest_start"),
    )
    for problem in (micro(5), unlimited):  # the second must leave nothing of the first
        problem.save(tmp_path / name)
        assert Problem.read(tmp_path / name) == problem


def test_pickles_and_dicts_of_frames_give_the_same_problem(tiny):
    assert pickle.loads(pickle.dumps(tiny)) == Problem.read(tiny.tables()) == tiny
    assert Problem.read(tiny.tables(), horizon=30) == tiny.replace(horizon=30) != tiny


def test_a_table_can_be_changed_only_through_replace(tiny):
    resources = tiny.resources
    resources.loc["crane", "cost"] = 1
    assert tiny.resources.loc["crane", "cost"] == 1385.14
    assert tiny.replace(resources=resources).resources.loc["crane", "cost"] == 1


def test_a_european_spreadsheet_reads_the_same(folder, tiny):
    for file in folder.iterdir():
        table = pd.read_csv(file).rename(columns=lambda name: name.replace("_", " ").title())
        table.to_csv(file, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    assert Problem.read(folder) == tiny


def test_row_order_does_not_change_the_optimum(tiny, tiny_plan):
    backwards = Problem.read({name: table[::-1] for name, table in tiny.tables().items()})
    assert solve(backwards, children=20).cost == pytest.approx(tiny_plan.cost)


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        (
            "activities",
            "site1,1,7,10",
            "site1,1.5,7,10",
            "row 2, column 'duration': 1.5 is not a whole",
        ),
        ("activities", "site1,1,7,10", "site1,1,7,6", "window of 'site1_setup' is empty"),
        ("activities", "10,9,336", "10,,336", "needs a due date"),
        ("activities", "site1_crane_in", "site1_setup", "duplicate"),
        ("lanes", "factory1,site1", "factry1,site1", "Did you mean 'factory1'"),
        ("lanes", "site1,recycler1", "site1,supplier1", "must be a recycler or a plant"),
        ("lanes", "17.77", "-17.77", "is negative"),
        ("precedences", "site1_seal1,site1_handover", "site1_seal1,site1_setup", "form a cycle"),
        ("rentals", "site1_crane_out", "site1_setup", "nothing makes 'site1_setup' follow"),
        ("materials", "site1_setup,waste1", "site1_setup,product1", "Merge the two rows"),
        ("bom", "part1,raw1", "part1,product1", "made of itself"),
        ("bom", "part1,raw1", "part1,waste1", "is a waste"),
        ("units", "site1,site", "site1,plant", "its project has no site"),
        ("items", "raw1,raw", "raw1,ore", "none of raw"),
        ("lines", "line,workshop1", "line,site1", "Only plants and recyclers"),
        ("operations", "1.84,0", "1.84,2", "recycling has no lead time"),
        ("settings", "24,lane", "24,truck", "none of lane, unit"),
    ],
)
def test_a_mistake_is_traced_to_its_file(table, old, new, words, folder):
    file = folder / f"{table}.csv"
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"\.csv.*{re.escape(words)}"):
        Problem.read(folder)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("settings", "horizon is missing"),
        ("items", "needs a table 'items'"),
        ("projects", "no table 'projects'"),
        ("precedences", "Link them in 'precedences'"),
        ("resource_use", "no rows in 'resource_use'"),
        ("materials", "no rows in 'materials'"),
    ],
)
def test_a_missing_table_is_named(table, words, folder):
    (folder / f"{table}.csv").unlink()
    with pytest.raises(InputError, match=words):
        Problem.read(folder)


@pytest.mark.parametrize(
    "change",
    [{"horizon": 0}, {"carbon_price": -1}, {"transport_limit": "x"}, {"lanes": [1]}, {"lane": 1}],
)
def test_replace_checks_again(change, tiny):
    with pytest.raises(InputError, match=next(iter(change))):
        tiny.replace(**change)


def test_an_ignored_lag_is_reported(tiny):
    with pytest.warns(PmlibWarning, match="no-wait, so its lag is ignored"):
        tiny.replace(precedences=tiny.precedences.assign(lag=1))


def test_windows_agree_with_the_critical_path(tiny):
    activities = tiny.activities.assign(earliest_start=7, latest_start=20)
    relaxed = tiny.replace(activities=activities, precedences=tiny.precedences.assign(no_wait=0))
    schedule = pmlib.critical_path(relaxed.network("site1"))
    windows = relaxed.windows()
    assert windows["earliest_start"].tolist() == (7 + schedule.table["early_start"]).tolist()
    latest = 20 - schedule.makespan + schedule.table["late_start"]
    assert windows["latest_start"].tolist() == latest.tolist()
    assert tiny.replace(activities=activities).windows().equals(tiny.activities[windows.columns])
