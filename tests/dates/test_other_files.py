"""Other people's files, and those that open through MPXJ."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from importlib.util import find_spec

import pandas as pd
import pytest

import pmlib
from pmlib import InputError, crashing

needs_java = pytest.mark.skipif(
    not (find_spec("mpxj") and shutil.which("java")), reason="needs pmlib[planners] and Java"
)
# Every stored start and finish is reproduced to the minute, in all but these.
STALE = {
    "care_home_baseline.xer": "ignore the calendar's holiday",
    "care_home_update.xer": "EC1420",
}


@pytest.mark.parametrize(
    "by_java", [False, pytest.param(True, marks=[needs_java, pytest.mark.slow])]
)
def test_stored_finishes_are_reached_by_computing(public, plans, by_java):
    answers = pd.read_csv(public / "dated" / "answers.csv").fillna("")
    chosen = answers[answers["file"].str.contains(r"\.mpp|_p6\.xml") == by_java]
    assert len(chosen) >= 8
    for row in chosen.itertuples():
        project = plans.read(public / "dated" / row.file, sheet=row.project or None)
        dates, tasks = pmlib.schedule_dates(project), project.timing.tasks
        assert (len(project), dates.start) == (row.activities, pd.Timestamp(row.stored_start))
        assert dates.stored_finish == pd.Timestamp(row.stored_finish)
        assert (dates.finish == dates.stored_finish) == (row.file != "care_home_baseline.xer")
        if row.file in STALE:
            assert STALE[row.file] in dates.difference
        else:
            stored = [[task.stored_start, task.stored_finish] for task in tasks.values()]
            assert dates.table[["early_start", "early_finish"]].to_numpy(object).tolist() == stored
        blank = {
            i: task._replace(stored_start=None, stored_finish=None) for i, task in tasks.items()
        }
        blind = project.replace(timing=replace(project.timing, tasks=blank))
        assert pmlib.schedule_dates(blind).table.equals(dates.table)
        assert pmlib.schedule_dates(project.remaining()).finish == dates.finish
        if len(project) < 1000:
            certain = pmlib.simulate_dates(project, spread=(1, 1), runs=2)
            assert set(certain.finishes) == {dates.finish}


def blanked_xer(text):
    lines, fields = [], []
    for cells in (line.split("\t") for line in text.splitlines()):
        fields = cells if cells[0] == "%F" else fields
        if cells[0] == "%R" and "TK_NotStart" in cells:
            dated = [
                re.fullmatch("(early_|late_|target_|re|rem_late_)(start|end)_date", f)
                for f in fields
            ]
            cells = ["" if is_date else cell for cell, is_date in zip(cells, dated, strict=False)]
        lines.append("\t".join(cells))
    return "\n".join(lines)


def blanked_xml(text):
    return re.sub(r"<((?:Early|Late)?(?:Start|Finish))>[^<]*</\1>", "", text)


@pytest.mark.parametrize(
    "name",
    [
        "dated/care_home_update.xer",
        "dated/resource_calendars.xml",
        "schedules/primavera/airport.xer",
        "schedules/msproject/software_development.xml",
        "schedules/msproject/duration_units.xml",
    ],
)
def test_a_file_without_its_stored_dates_gets_the_same_ones(public, plans, tmp_path, name):
    path, blank = public / name, blanked_xer if name.endswith("xer") else blanked_xml
    (tmp_path / path.name).write_text(blank(path.read_text("latin-1")), "latin-1")
    whole, blind = (pmlib.schedule_dates(plans.read(p)) for p in (path, tmp_path / path.name))
    assert blind.table.equals(whole.table)
    assert blind.stored_finish != whole.stored_finish


# MPXJ schedules the clinic by itself and writes the result as Primavera's XML.
TO_P6_XML = """
import sys, jpype, mpxj
jpype.startJVM("-XX:TieredStopAtLevel=1")
java = jpype.JPackage("org").mpxj
plan = java.reader.UniversalProjectReader().read(sys.argv[1])
java.cpm.PrimaveraScheduler().schedule(plan, plan.getProjectProperties().getPlannedStart())
java.primavera.PrimaveraPMFileWriter().write(plan, sys.argv[2])
"""


@needs_java
@pytest.mark.slow
def test_primavera_xml_opens_in_every_reader(tmp_path, clinic, plans):
    path = tmp_path / "clinic.xml"
    subprocess.run([sys.executable, "-c", TO_P6_XML, pmlib.example("clinic.xer"), path], check=True)
    dates = pmlib.schedule_dates(plans.read(path))
    assert dates.table.sort_index().equals(pmlib.schedule_dates(clinic).table)
    assert (dates.stored_finish, dates.difference) == (dates.finish, "")
    with pytest.warns(pmlib.PmlibWarning):
        assert len(crashing.Problem.read(path).project) == len(clinic)


@needs_java
def test_a_broken_mpp_file_and_a_missing_java(read, monkeypatch, tmp_path):
    with pytest.raises(InputError, match=r"plan.mpp could not be read by MPXJ.*as XML"):
        read(b"not a project", "plan.mpp")
    # This takes the place of JPype in the child process, and finds no Java.
    (tmp_path / "jpype").mkdir()
    (tmp_path / "jpype" / "imports.py").touch()
    (tmp_path / "jpype" / "__init__.py").write_text("addClassPath = len")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(InputError, match=r"Install Java.*export XER"):
        read("<APIBusinessObjects/>", "plan.xml")


def test_without_the_extra_the_message_says_what_to_install(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpxj", None)
    with pytest.raises(InputError, match=r"pip install 'pmlib\[planners\]'.*as XML"):
        read(b"\xd0\xcf\x11\xe0", "plan.mpp")
