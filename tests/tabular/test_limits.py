"""Large projects read, and what is beyond a limit is refused."""

import zipfile

import pytest

import pmlib
from pmlib import InputError
from pmlib.tabular.limits import LIMITS

HEADER = "id,duration,predecessors\n"
TABLE = HEADER + 'A,1,\nB,1,A\nC,1,"A,B"\n'


def test_100_000_activities_read_even_if_the_last_waits_for_all(read):
    count = 100_000
    rows = "".join(f"{row},{row % 7},\n" for row in range(1, count))
    project = read(f"{HEADER}{rows}end,1,{';'.join(map(str, range(1, count)))}")
    assert (len(project), len(project.links)) == (count, count - 1)


@pytest.mark.parametrize("what", ["bytes", "rows", "cells", "activities", "links"])
@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_each_limit_holds_for_tables(read, monkeypatch, tmp_path, what, name):
    read(TABLE).save(tmp_path / name)
    monkeypatch.setitem(LIMITS, what, 2)
    with pytest.raises(InputError, match=f"more than 2 {what}"):
        pmlib.read_project(tmp_path / name)


@pytest.mark.parametrize("name", ["big.csv", "big.xlsx", "big.xml", "big.xer", "big.sm"])
def test_a_huge_file_is_refused(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(LIMITS["bytes"] + 1)
    with pytest.raises(InputError, match="more than 250,000,000 bytes"):
        pmlib.read_project(tmp_path / name)


def test_a_small_workbook_that_unpacks_too_far_is_refused(workbook, monkeypatch):
    path = workbook(plan=[["id"]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", " " * 1_000_000)
    monkeypatch.setitem(LIMITS, "bytes when unpacked", 1_000_000)
    with pytest.raises(InputError, match="when unpacked"):
        pmlib.read_project(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "damaged"),
        (b'<row r="2"', b'<row r="2000000000"', "more than 1,048,576 rows"),
    ],
)
def test_a_sheet_with_entities_or_a_far_row_is_refused(workbook, tmp_path, old, new, message):
    path, edited = (
        workbook(plan=[["id", "duration", "predecessors"], ["A", 1]]),
        tmp_path / "e.xlsx",
    )
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(edited, "w") as target:
        for part in source.namelist():
            target.writestr(part, source.read(part).replace(old, new))
    with pytest.raises(InputError, match=message):
        pmlib.read_project(edited)


def test_deep_nesting_is_refused(read):
    with pytest.raises(InputError, match="levels of nesting"):
        read("<Project>" + "<a>" * 100_000, "plan.xml")
    rows = "".join(f"t{level},1,,{level}\n" for level in range(200))
    with pytest.raises(InputError, match="levels of nesting"):
        read("id,duration,predecessors,outline level\n" + rows)


def test_too_many_tasks_in_xml_are_refused(read):
    with pytest.raises(InputError, match="250,000 activities"):
        read("<Project><Tasks>" + "<Task></Task>" * 250_001, "plan.xml")
