"""Other people's files, against the answers published with them or stored in them."""

import csv
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import InputError, PmlibWarning, critical_path

pytestmark = pytest.mark.filterwarnings("ignore::pmlib.PmlibWarning")

SETTLED_BY = {
    "students/indonesian_cpm.xlsx": {"sheet": "cc -pur"},
    "primavera/many_projects.xer": {"sheet": "OZB-16"},
}


@pytest.fixture(scope="module")
def schedule(public):
    return lambda file, **options: pmlib.read_project(public / "schedules" / file, **options)


def test_every_schedule_gives_its_answer_and_saves(public, schedule, tmp_path):
    answers = pd.read_csv(public / "schedules/answers.csv")
    valid = answers[answers["basis"] != "invalid"]
    assert len(valid) >= 19
    for file, duration, unit, _, note in valid.itertuples(index=False):
        options = SETTLED_BY.get(file, {})
        for name in options:
            with pytest.raises(InputError, match=f"{name}="):
                schedule(file)
        project = schedule(file, **options)
        plan = critical_path(project)
        scale = project.hours_per_day if unit == "working hours" else 1
        assert np.isnan(duration) or plan.makespan * scale == pytest.approx(duration, abs=1e-4), (
            file
        )
        counts = {
            r"^(\d+) (?:unlinked )?tasks": len(project),
            r"(\d+) (?:FS |FS and SS )?links": len(project.links),
            r"(\d+) (?:critical|tasks have no float|on the longest path)": len(plan.critical),
        }
        for pattern, ours in counts.items():
            assert all(int(count) == ours for count in re.findall(pattern, note)), (file, pattern)
        for path in re.findall(r"(?:critical|PERT path) ((?:[A-Z]\b ?)+)", note):
            assert list(plan.critical) == path.split(), file
        for name in ("plan.csv", "plan.xlsx"):
            project.save(tmp_path / name)
            assert pmlib.read_project(tmp_path / name) == project, file


def test_the_csv_export_has_its_stored_dates(public, schedule):
    file = "msproject/commercial_construction.csv"
    table = critical_path(schedule(file)).table
    stored = pd.read_csv(public / "schedules" / file, dtype=str).set_index("ID").loc[table.index]
    for column, ours in (("Start", table["early_start"]), ("Finish", table["early_finish"] - 1)):
        days = pd.to_datetime(stored[column], format="%d %B %Y %I:%M %p").to_numpy("datetime64[D]")
        assert np.busday_count("2023-05-01", days).tolist() == ours.tolist()


@pytest.mark.parametrize("file", ["software_development.xml", "link_types.xml"])
def test_xml_has_its_stored_slack(public, schedule, file):
    tasks = ElementTree.parse(public / "schedules/msproject" / file).iterfind("{*}Tasks/{*}Task")
    stored = {task.findtext("{*}ID"): int(task.findtext("{*}TotalSlack")) / 4800 for task in tasks}
    ours = critical_path(schedule(f"msproject/{file}")).table["total_float"]
    assert ours.tolist() == pytest.approx([stored[id_] for id_ in ours.index])


@pytest.mark.parametrize(("file", "spare_hours"), [("interior_fitout.xer", 0), ("airport.xer", 8)])
def test_xer_has_its_stored_float(public, schedule, file, spare_hours):
    text = (public / "schedules/primavera" / file).read_text(encoding="latin-1")
    lines = text.split("%T\tTASK\n")[1].split("\n%T")[0].split("\n")
    rows = [row for row in csv.DictReader(lines, delimiter="\t") if not row["cstr_type"]]
    ours = 8 * critical_path(schedule(f"primavera/{file}")).table["total_float"] + spare_hours
    assert len(rows) >= len(ours) - 1
    assert [ours[row["task_code"]] for row in rows] == [
        float(row["total_float_hr_cnt"]) for row in rows
    ]


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("msproject/constraints_and_lags.xml", "date constraints.*is 50 working days.*give 100"),
        ("primavera/airport.xer", "date constraints.*required finish.*is 303 working days"),
        ("primavera/interior_fitout.xer", "holidays.*is 55 working days"),
        ("primavera/many_projects.xer", "calendars.*date constraints.*own duration"),
        ("students/wbs_ids.csv", "summaries.*119 calendar days"),
    ],
)
def test_one_warning_tells_what_is_left_out(schedule, file, message):
    with pytest.warns(PmlibWarning, match=message) as caught:
        schedule(file, **SETTLED_BY.get(file, {}))
    assert len(caught) == 1


def test_dslib_resources_and_estimates(schedule):
    project = schedule("dslib/C2011-09_commercial_it.xlsx")
    assert project.estimates == pytest.approx(np.outer(project.durations, [0.8, 1, 1.2]))
    assert project.capacities.tolist() == [3, 1, 1, 1, 1, 1, 2, 3]
    # The workbook's own hourly rates and total cost of each resource.
    rates = [17, 29, 19, 19, 11, 30, 15, 13]
    totals = [4845, 493, 1103.9, 1084.9, 286, 510, 2400, 2600]
    assert 8 * project.durations @ project.demands * rates == pytest.approx(totals)


def test_students_files(schedule):
    book = "students/indonesian_cpm.xlsx"
    for sheet, periods in {"dodh": 410, "jdih": 386, "bi web": 404}.items():
        assert critical_path(schedule(book, sheet=sheet)).makespan == periods
    with pytest.raises(InputError, match="'F2' is not in the table"):
        schedule(book, sheet="blink")

    with pytest.raises(InputError, match=r"columns=\{'id': 'tsk', 'predecessors': 'Depedencies'"):
        schedule("students/typos.csv")
    columns = {"id": "tsk", "duration": "Durtion", "predecessors": "Depedencies"}
    with pytest.raises(InputError, match=r"row 4, column 'Durtion': 'abc'"):
        schedule("students/typos.csv", columns=columns)

    coded = schedule("students/wbs_ids.csv")
    assert {"2", "2.5", "2.7", "3", "3.7", "3.9", "3.10"}.isdisjoint(coded.ids)
    assert len(coded) == 33
    assert {k.predecessor for k in coded.links if k.successor == "2.8"} == {"2.7.4", "2.7.5"}


def test_pert_answers(schedule):
    assert pmlib.pert(schedule("students/pert_t0_tm_tp.csv")).std ** 2 == pytest.approx(65 / 9)
    assert pmlib.pert(schedule("students/pert_by_name.csv")).std ** 2 == pytest.approx(0.5)
    estimate = pmlib.pert(schedule("textbook/pert9_arrows.csv"))
    assert (estimate.std, estimate.probability(30)) == pytest.approx((1.490712, 0.2511675))


def test_psplib_paths_and_order_strengths(public):
    folder = public / "psplib"
    known = pd.read_csv(folder / "best_known.csv").merge(pd.read_csv(folder / "indicators.csv"))
    assert len(known) == 156
    for row in known.itertuples():
        project = pmlib.read_project(folder / f"j{row.activities}" / f"{row.instance}.sm")
        assert critical_path(project).makespan == row.critical_path_bound, row.instance
        assert project.order_strength == pytest.approx(row.order_strength, abs=5.1e-5), row.instance


def test_rangen_paths_and_order_strengths(public):
    known = pd.read_csv(public / "rangen/answers.csv")
    assert len(known) == 27
    for row in known.itertuples():
        project = pmlib.read_project(public / "rangen" / row.file)
        assert (len(project), len(project.links)) == (row.activities, row.arcs), row.file
        assert critical_path(project).makespan == row.critical_path_bound, row.file
        assert project.order_strength == pytest.approx(row.order_strength, abs=5.1e-5), row.file


def test_several_projects_with_release_dates(public, tmp_path):
    for row in pd.read_csv(public / "psplib/multi/reference.csv").itertuples():
        project = pmlib.read_project(public / "psplib/multi" / f"{row.instance}.rcmp")
        assert critical_path(project).makespan == row.critical_path_bound
        project.save(tmp_path / "plan.csv")
        assert pmlib.read_project(tmp_path / "plan.csv") == project


def test_several_modes_are_refused(public):
    with pytest.raises(InputError, match="several modes"):
        pmlib.read_project(public / "psplib/j10mm/j102_2.mm")
