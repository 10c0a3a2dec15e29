"""Tables as people save them give the clean table's project, or a message with the cause."""

import datetime
import re
import zipfile

import pandas as pd
import pytest

import pmlib
from pmlib import InputError, Link, PmlibWarning, Project

HEADER = "id,duration,predecessors\n"
CLEAN = "id,name,duration,predecessors\nA,Café,2.5,\nB,Dig,1200,A\nC,Pour,4,A B\n"
EXPECTED = Project("ABC", [2.5, 1200, 4], ["AB", "AC", "BC"], names=["Café", "Dig", "Pour"])
COLUMNS = ["id", "duration", "predecessors"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_encodings_line_endings_and_delimiters(read, encoding, newline, delimiter):
    assert read(CLEAN.replace(",", delimiter).replace("\n", newline).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "Site plan, draft 3\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", "\n,,,\n\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("B,Dig", "id,name,duration,predecessors\nB,Dig"),
        CLEAN.replace("id,name,duration,predecessors", "Task ID,TASK_NAME,Time [days],Depends on"),
        CLEAN.replace(",", ";").replace("2.5", "2,5").replace("1200", "1.200"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", "1\u00a0200"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("2.5,", "2.5"),
        CLEAN.replace("2.5", "２．５"),
        *(CLEAN.replace("2.5,", f"2.5,{nothing}") for nothing in ("-", "None", "n/a", "0", "[]")),
        *(
            CLEAN.replace("A B", both)
            for both in ('"A,B"', "A;B", "AB", "A-B", "a & b", '"café, Dig"', "\"['A', 'B']\"")
        ),
    ],
)
def test_other_spellings_of_the_same_table(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Façade à crépir", "cp1252"),
        ("Außenwände prüfen", "cp1252"),
        ("Støbning af væg", "cp1252"),
        ("Cimentación del baño", "cp1252"),
        ("Wykończenie ścian", "cp1250"),
        ("Układanie płytek", "cp1250"),
        ("Příprava staveniště", "cp1250"),
        ("Dış cephe işleri", "cp1254"),
        ("Подготовка строительной площадки и устройство фундамента", "cp1251"),
    ],
)
def test_code_pages_are_found_and_never_silently(read, name, page):
    raw = CLEAN.replace("Café", name).encode(page)
    with pytest.warns(PmlibWarning, match=f"read as {page}.*encoding="):
        assert read(raw).names[0] == name
    assert read(raw, encoding=page).names[0] == name


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,C\nB,1,A\nC,1,B", "cycle: A → B → C → A"),
        ("Dig,1,\nPour,1,Digg", "row 3, column 'predecessors'.*'Digg'.*Did you mean 'Dig'"),
        ("A,1,\nB,1,ZFS+2", "the predecessor 'Z' is not"),
        ("A,1,\nB,1,AFS+soon", "cannot read the lag"),
        ("A,1,\nA,1,", "row 3, column 'id'.*duplicate of row 2"),
        ("A,1,\n,1,", "row 3, column 'id'.*empty"),
        ("A,-3,", "row 2, column 'duration': -3 is negative"),
        ("A,,\nB,1,", "row 2, column 'duration'.*missing"),
        ("1,,\n10,1,", "row 2, column 'duration'.*missing"),
        *((f"A,{bad},", "row 2.*not a finite") for bad in ("inf", "nan", "1e999", "abc", "3 m")),
        ("A,1,\nB,1,\nC,1,A,B", "row 4 has more cells.*quotes"),
        ('A,1,\nB,1,"A\nC,1,', "row 3: a quote opens"),
        ("NA,1,\nB,1,na", "could mean no activity or the activity 'NA'"),
        ("", "no rows"),
    ],
)
def test_a_bad_cell_is_named(read, rows, message):
    with pytest.raises(InputError, match=f"plan.csv.*{message}"):
        read(HEADER + rows)


@pytest.mark.parametrize(
    ("contents", "name", "message"),
    [
        (b"", "plan.csv", "empty"),
        (CLEAN.encode() + "D,déjà".encode() + b"\xeb,1,", "plan.csv", "mixes UTF-8"),
        (b"\xd0\xcf\x11\xe0....", "plan.mpp", "from MS Project as XML"),
        (b"PK\x03\x04....", "plan.csv", "wrong ending"),
        (CLEAN, "plan.xlsx", "not a workbook"),
        ("3 1\n", "plan.rcp", "not a valid patterson file"),
    ],
)
def test_a_file_of_the_wrong_kind_is_named(read, contents, name, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(contents, name)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.csv"):
        pmlib.read_project(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    ("text", "options", "durations"),
    [
        ("id;duration;predecessors\nA;1,234;", {"decimal": ","}, [1.234]),
        ("id;duration;predecessors\nA;1,234;", {"decimal": "."}, [1234]),
        ("id,Durtion,predecessors\nA,2,", {"columns": {"duration": "Durtion"}}, [2]),
        ("id,Time,Time,predecessors\nA,2,0,", {"columns": {"duration": 2}}, [2]),
        ("id,duration\nA,2\nB,3", {"columns": {"predecessors": None}}, [2, 3]),
    ],
)
def test_the_message_names_the_argument_that_settles_it(read, text, options, durations):
    ((name, value),) = options.items()
    with pytest.raises(InputError, match=re.escape(f"{name}={value!r}")):
        read(text)
    assert read(text, **options).durations.tolist() == durations


def test_a_repeated_header_needs_no_choice_over_a_copy_or_over_words(read):
    project = read("id,T,predecessors,T,id\nA,Dig,,2,A\nB,Pour,A,3,B")
    assert project.durations.tolist() == [2, 3]


def test_ids_stay_text(read):
    project = read(HEADER + "3.1,1,\n3.10,2,\n007,3,3.10\nnone,1,007\nX,1,none")
    assert [link[:2] for link in project.links] == [("3.10", "007"), ("007", "none"), ("none", "X")]


def test_a_name_may_hold_a_comma(read):
    text = 'id,name,duration,predecessors\n1,"Cut, fit",1,\n2,Paint,1,\n3,Done,1,"Cut, fit, Paint"'
    assert read(text).predecessors[2] == (0, 1)


class TestCommaInALag:
    TEXT = "id\tduration\tpredecessors\n3\t1\t\n5\t1\t\n6\t1\t3FS+1,5\n"
    ONE, TWO = (Link("3", "6", "FS", 1.5),), (Link("3", "6", "FS", 1), Link("5", "6"))

    def test_is_refused_without_evidence(self, read):
        with pytest.raises(InputError, match=r"row 4.*two links.*decimal="):
            read(self.TEXT)

    def test_follows_the_argument(self, read):
        assert read(self.TEXT, decimal=",").links == self.ONE
        assert read(self.TEXT, decimal=".").links == self.TWO

    @pytest.mark.parametrize(
        ("row", "links"),
        [("7\t0,5\t", ONE), ("7\t0.5\t", TWO), ("7\t1\t3;5", ONE), ("7\t1\t3,5", TWO)],
    )
    def test_follows_the_rest_of_the_table(self, read, row, links):
        assert tuple(k for k in read(self.TEXT + row).links if k.successor == "6") == links

    def test_is_a_decimal_mark_before_a_unit(self, read):
        assert read(self.TEXT.replace("1,5", "1,5 days")).links == self.ONE

    def test_separates_with_a_warning_where_commas_separate_cells(self, read):
        with pytest.warns(PmlibWarning, match="two links"):
            assert read(HEADER + '3,1,\n5,1,\n6,1,"3FS+1,5"').links == self.TWO


@pytest.mark.parametrize("spaces", [" ", "   "])
def test_spaces_typed_for_a_tab(read, spaces):
    project = read(f"id\tpredecessors\tduration\n1\t-\t4\n2\t-\t4\n3{spaces}1,2\t5")
    assert (project.predecessors[2], project.durations[2]) == ((0, 1), 5)


def test_arrows_replace_predecessors(read):
    project = read("from,to,duration\n1,2,3\n1,3,1\n2,3,4\n3,4,2")
    assert project.ids == ("1-2", "1-3", "2-3", "3-4")
    assert project.predecessors == ((), (), (0,), (1, 2))


def test_three_points_give_the_mean_and_must_be_in_order(read):
    header = "id,predecessors,optimistic,most likely,pessimistic\n"
    assert read(header + "A,,1,2,9").durations.tolist() == [3]
    with pytest.raises(InputError, match=r"'pessimistic': 1 is below the most_likely time 2"):
        read(header + "A,,1,2,1")


def test_a_frame_may_hold_lists_and_floats_for_ids():
    columns = {"duration": [1, 2, 3], "predecessors": [None, 1.0, [1.0, 2]]}
    frame = pd.DataFrame(columns, index=pd.Index([1, 2, 3], name="id"))
    assert Project.from_frame(frame).predecessors == ((), (0,), (0, 1))


class TestWorkbooks:
    def test_several_sheets_are_listed(self, workbook):
        path = workbook(
            North=[COLUMNS, ["A", 1]], Blank=[], South=[[], [None, *COLUMNS], [None, "B", 2]]
        )
        with pytest.raises(InputError, match=r"holds 'North', 'South'\. .*sheet='North'"):
            pmlib.read_project(path)
        assert pmlib.read_project(path, sheet="south").ids == ("B",)

    def test_a_sheet_of_notes_is_no_rival(self, workbook):
        path = workbook(Notes=[["Draft of May"]], Plan=[COLUMNS, ["A", 1]])
        assert pmlib.read_project(path).ids == ("A",)

    def test_an_id_is_what_its_cell_shows(self, workbook):
        path = workbook(plan=[COLUMNS, [(3.1, "0.00"), 1], [(7, "000"), 1, (3.1, "0.00")]])
        assert pmlib.read_project(path).links == (Link("3.10", "007"),)

    @pytest.mark.parametrize(
        ("cell", "message"),
        [
            (1.2, "also makes of '1,2'"),
            (3.1, "also makes of '3.10'"),
            ((1102, "#,##0"), "also makes of '1,102'"),
            ((datetime.date(2026, 1, 2), "d-mmm"), "is the date"),
            ("=A2", "formula =A2 has no stored value"),
        ],
    )
    def test_what_a_spreadsheet_made_of_a_list_is_refused(self, workbook, cell, message):
        others = [[id_, 1] for id_ in ("1", "2", "102", "1102", "3.10")]
        with pytest.raises(InputError, match=f"row 7, column 'predecessors'.*{message}"):
            pmlib.read_project(workbook(plan=[COLUMNS, *others, ["Z", 1, cell]]))

    def test_formulas_count_by_their_stored_values(self, workbook, tmp_path):
        path = workbook(plan=[[*COLUMNS, "unused"], ["A", "=2+3", '=""', "=B2"]])

        def with_stored(value):
            with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "new.xlsx", "w") as new:
                for part in old.namelist():
                    xml = old.read(part).replace(b'r="C2"', b'r="C2" t="str"')
                    new.writestr(
                        part, re.sub(rb"3</f><v ?(/>|></v>)", b"3</f><v>%d</v>" % value, xml)
                    )
            return pmlib.read_project(tmp_path / "new.xlsx")

        assert with_stored(5) == Project("A", [5])
        with pytest.raises(InputError, match="no stored value"):
            with_stored(0)  # the placeholder of programs that cannot calculate
