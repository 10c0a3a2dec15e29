"""A dated project saves and reads back whole."""

import pickle
from pathlib import Path

import pytest

import pmlib
from pmlib import InputError, crashing, tradeoff

STORED = Path(__file__).parents[1] / "stored" / "format2"
CASES = Path(__file__).parents[1] / "formats" / "planners"


@pytest.fixture
def awkward(plans):
    task, after, when = plans.task, plans.after, plans.when
    return plans.msproject(
        task(1, 3, ActualStart=when("1 8"), PercentComplete=10, Name="=1+1"),
        task(2, 7, after(1, LinkLag=33, LagFormat=19), DurationFormat=8, LevelingDelay=77),
        task(3, 1, after(2, LinkLag=999, LagFormat=8), ConstraintType=1, Deadline=when("30 17")),
    )


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "plan"])
def test_round_trip(tmp_path, clinic, awkward, plans, name):
    leave = plans.read(CASES / "resource_calendar.xml")
    for project in (clinic, awkward, leave, clinic.remaining(), clinic.replace(timing=None)):
        project.save(tmp_path / name)  # over the one before, whose tables must not linger
        assert pmlib.read_project(tmp_path / name) == project
    assert clinic != clinic.replace(timing=None)


def test_an_undated_project_saves_as_before(clinic):
    tables = clinic.replace(timing=None).tables()
    assert list(tables) == ["activities", "resources", "settings"]
    assert "format" not in tables["settings"]


def test_pickles_and_results(tmp_path, clinic):
    risk = pmlib.simulate_dates(clinic, spread=(1, 2), runs=10)
    copy = pickle.loads(pickle.dumps(risk))
    assert copy.schedule.project == clinic
    assert copy.schedule.date_after(copy.schedule.objective) == risk.schedule.finish
    for result in (risk, risk.schedule):
        result.save(tmp_path / "result.xlsx")
        assert "2027-09-22" in result._repr_html_()
        assert result.status and result.seconds > 0 and result.objective > 0 and len(result.table)


@pytest.mark.filterwarnings("ignore::pmlib.PmlibWarning")
@pytest.mark.parametrize("model", [crashing, tradeoff])
def test_a_model_keeps_the_dates_of_its_project(tmp_path, clinic, model):
    problem = model.Problem.read(pmlib.example("clinic.xer"))
    problem.save(tmp_path / "problem")
    assert model.Problem.read(tmp_path / "problem").project.timing == clinic.timing


@pytest.mark.parametrize("table", ["dates", "calendars", "constraints", "timing"])
def test_a_lost_table_is_noticed(tmp_path, clinic, table):
    clinic.save(tmp_path / "plan.csv")
    (tmp_path / f"plan.{table}.csv").unlink()
    with pytest.raises(InputError, match=f"'{table}' is missing"):
        pmlib.read_project(tmp_path / "plan.csv")


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("settings", ",2", ",3", "a newer pmlib"),
        ("dates", "2027-04-26", "26/04/2027", "row 7, column 'actual_start'"),
        ("calendars", "08:00-12:00", "8 to 12", "column 'shifts'"),
        ("constraints", "A280", "A281", "no id 'A281'"),
    ],
)
def test_a_spoilt_table_is_named(tmp_path, clinic, table, old, new, message):
    clinic.save(tmp_path)
    path = tmp_path / f"{table}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        pmlib.read_project(tmp_path)


@pytest.mark.parametrize(
    ("name", "finish"),
    [
        ("clinic", "2027-09-22 17:00"),
        ("clinic.xlsx", "2027-09-22 17:00"),
        ("leave.csv", "2027-03-26 17:00"),
    ],
)
def test_files_saved_in_format_2_open(name, finish):
    assert str(pmlib.schedule_dates(pmlib.read_project(STORED / name)).finish)[:16] == finish
