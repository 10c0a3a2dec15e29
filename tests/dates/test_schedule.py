"""The scheduling rules, on cases that can be worked out with a wall calendar."""

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import Calendar, InputError, Link, PmlibWarning


@pytest.mark.parametrize("seed", range(5))
def test_a_plain_table_gets_the_critical_path_on_business_days(seed):
    rng = np.random.default_rng(seed)
    project = pmlib.random_network(25, order_strength=0.3, seed=seed)
    kinds = ["FS", "SS", "FF", "SF"]
    links = [(a, b, rng.choice(kinds), int(rng.integers(-2, 5))) for a, b, *_ in project.links]
    project = project.replace(
        durations=rng.integers(1, 9, 25), links=links, releases=rng.integers(0, 4, 25)
    )
    holidays = ["2027-03-10", "2027-03-26", "2027-03-29"]
    dates = pmlib.schedule_dates(project, start="2027-02-27", calendar=Calendar(holidays=holidays))
    plain = pmlib.critical_path(project)
    for column in ("early_start", "late_start"):
        days = np.busday_offset("2027-03-01", plain.table[column].astype(int), holidays=holidays)
        assert (dates.table[column] == days + np.timedelta64(8, "h")).all()
    assert dates.table["total_float"].tolist() == plain.table["total_float"].tolist()
    assert dates.table["critical"].equals(plain.table["critical"])
    assert dates.objective == dates.days_until(dates.finish) == plain.makespan


def test_fractions_and_weeks():
    chain = pmlib.Project(range(7), [5 / 7] * 7, [(n, n + 1) for n in range(6)])
    assert str(pmlib.schedule_dates(chain, start="2027-03-01").finish) == "2027-03-05 17:00:00"
    dates = pmlib.schedule_dates(chain.replace(time_unit="weeks"), start="2027-03-01")
    assert str(dates.finish) == str(dates.date_after(5)) == "2027-04-02 17:00:00"
    assert dates.days_until("2027-03-12") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no start date.*start='2027-03-01'"),
        ({"start": "03/04/2027"}, "start must be a date"),
        ({"start": "2027-03-01", "calendar": "Mon-Fri"}, "pmlib.Calendar"),
        ({"start": "2027-03-01", "calendar": Calendar("Mon")}, "within 200 years"),
    ],
)
def test_what_cannot_be_dated_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        pmlib.schedule_dates(pmlib.Project(["A"], [1e5]), **options)


def test_the_logic_check():
    links = [("A", "B", "FS", -1), ("A", "C"), ("E", "B", "SS"), ("A", "E"), ("D", "B")]
    project = pmlib.Project("ABCDE", [5, 9, 1, 1, 1], links)
    checks = pmlib.schedule_dates(project, start="2027-03-01").checks
    found = checks[["check", "id"]].to_numpy().tolist()
    assert found == [["lead", "B"], ["open end", "C"], ["open end", "E"], ["open start", "D"]]


@pytest.mark.parametrize(
    ("kind", "day", "span", "slack"),
    [
        ("CS_MSOA", "10 8", "10 8 - 11 17", 0),
        ("CS_MEOA", "10 17", "9 8 - 10 17", 0),
        ("CS_MSOB", "4 8", "8 8 - 9 17", -2),
        ("CS_MEOB", "8 17", "8 8 - 9 17", -1),
        ("CS_MSO", "4 8", "8 8 - 9 17", -2),
        ("CS_MANDSTART", "4 8", "4 8 - 5 17", 0),
        ("CS_MANDFIN", "5 17", "4 8 - 5 17", 0),
    ],
)
def test_constraints_of_primavera(plans, kind, day, span, slack):
    second = {"cstr_type": kind, "cstr_date": plans.when(day)}
    project = plans.primavera({"A": (5, {}), "B": (2, second)}, ["A FS B 0"])
    dates = pmlib.schedule_dates(project)
    assert (plans.spans(project)["B"], dates.table["total_float"]["B"]) == (span, slack)
    checks = set(dates.checks["check"])
    assert ("hard constraint" in checks) == ("negative float" in checks) == (kind[-1] != "A")
    assert ("overridden link" in checks) == ("MAND" in kind)


def test_milestones_and_as_late_as_possible_in_primavera(plans):
    tasks = {
        "A": (5, {}),
        "end": (0, {"task_type": "TT_FinMile"}),
        "go": (0, {"task_type": "TT_Mile"}),
        "late": (1, {"cstr_type": "CS_ALAP"}),
        "long": (9, {}),
    }
    spans = plans.spans(plans.primavera(tasks, ["A FS end 0", "A FS go 0", "late FS go 0"]))
    assert [spans[id_] for id_ in ("end", "go", "late")] == [
        "5 17 - 5 17",
        "8 8 - 8 8",
        "5 8 - 5 17",
    ]


@pytest.mark.parametrize(
    ("options", "running", "last"),
    [
        ({}, "2 8 - 12 17", "11 8 - 11 17"),
        ({"sched_retained_logic": "N"}, "2 8 - 12 17", "8 8 - 8 17"),
        ({"sched_retained_logic": "N", "sched_progress_override": "Y"}, "2 8 - 9 17", "8 8 - 8 17"),
    ],
)
def test_progress_out_of_sequence(plans, options, running, last):
    begun = {"act_start_date": plans.when("2 8"), "remain_drtn_hr_cnt": 16}
    done = {"act_start_date": plans.when("2 8"), "act_end_date": plans.when("3 17")}
    tasks = {"A": (3, {}), "B": (8, begun), "C": (2, done), "D": (1, {})}
    project = plans.primavera(
        tasks, ["A FS B 0", "A FS C 0", "C FS D 0"], now="8 0", options=options
    )
    spans = plans.spans(project)
    assert spans == {"A": "8 8 - 10 17", "B": running, "C": "2 8 - 3 17", "D": last}
    assert pmlib.schedule_dates(project).table["progress"].tolist() == [0, 0.75, 1, 0]
    rest = project.remaining()
    assert (rest.ids, rest.durations.tolist()) == (("A", "B", "D"), [3, 2, 1])
    assert plans.spans(rest)["D"] == last


def test_spent_lags_a_resumption_and_an_expected_finish(plans):
    when = plans.when
    begun = {"act_start_date": when("3 8"), "remain_drtn_hr_cnt": 8}
    tasks = {
        "done": (2, {"act_start_date": when("1 8"), "act_end_date": when("2 17")}),
        "begun": (9, begun),
        "paused": (9, begun | {"resume_date": when("15 8")}),
        "promised": (9, begun | {"expect_end_date": when("17 17")}),
        "X": (1, {}),
        "Y": (1, {}),
    }
    project = plans.primavera(tasks, ["done FS X 5", "begun SS Y 4"], now="8 8")
    spans = list(plans.spans(project).values())
    assert spans[2:] == ["3 8 - 15 17", "3 8 - 17 17", "10 8 - 10 17", "9 8 - 9 17"]
    rest = project.remaining()
    assert pmlib.critical_path(rest).table["early_finish"].tolist() == [1, 6, 8, 3, 2]


def test_a_resource_dependent_activity_waits_for_its_resource(plans):
    mondays = "(0||DaysOfWeek()((0||2()((0||0(s|08:00|f|16:00)())))))"
    project = plans.primavera(
        {"A": (2, {"task_type": "TT_Rsrc"}), "B": (2, {})},
        CALENDAR=[{"clndr_id": 7, "clndr_data": mondays}],
        RSRC=[{"rsrc_id": 1, "clndr_id": 7}],
        TASKRSRC=[{"task_id": id_, "rsrc_id": 1} for id_ in "AB"],
    )
    assert plans.spans(project) == {"A": "1 8 - 8 16", "B": "1 8 - 2 17"}


@pytest.mark.parametrize(
    ("fields", "link", "span"),
    [
        ({"ConstraintType": 4, "ConstraintDate": "10 8"}, {}, "10 8 - 11 17"),
        ({"ConstraintType": 2, "ConstraintDate": "4 8"}, {}, "4 8 - 5 17"),
        ({"ConstraintType": 7, "ConstraintDate": "8 17"}, {}, "8 8 - 9 17"),
        ({"Deadline": "8 17"}, {}, "8 8 - 9 17"),
        ({"ConstraintType": 1}, {}, "18 8 - 19 17"),
        ({"Manual": 1, "Start": "3 8"}, {}, "3 8 - 4 17"),
        ({"LevelingDelay": 600 * 48}, {}, "10 8 - 11 17"),
        ({"DurationFormat": 8}, {}, "5 17 - 6 9"),
        ({}, {"LinkLag": 600 * 72, "LagFormat": 8}, "9 8 - 10 17"),
        ({}, {"LinkLag": -40, "LagFormat": 19}, "4 8 - 5 17"),
        ({"ActualStart": "9 8", "PercentComplete": 50}, {}, "9 8 - 10 17"),
        ({"ActualStart": "2 8"}, {}, "2 8 - 3 17"),
        ({"ActualStart": "2 8", "PercentComplete": 50}, {}, "2 8 - 8 17"),
        ({"ActualStart": "8 8", "Resume": "15 8", "RemainingDuration": "PT4H"}, {}, "8 8 - 15 12"),
    ],
)
def test_rules_of_ms_project(plans, fields, link, span):
    fields = {name: plans.when(v) if " " in str(v) else v for name, v in fields.items()}
    task = plans.task
    project = plans.msproject(task(1, 5), task(2, 2, plans.after(1, **link), **fields), task(3, 15))
    assert plans.spans(project)["2"] == span


def test_ms_project_honours_a_latest_finish_if_the_file_says_so(plans):
    due = plans.task(2, 2, plans.after(1), ConstraintType=7, ConstraintDate=plans.when("8 17"))
    project = plans.msproject(plans.task(1, 5), due, HonorConstraints=1)
    assert plans.spans(project)["2"] == "5 8 - 8 17"
    assert pmlib.schedule_dates(project).table["total_float"].tolist() == [-1, -1]
    held = due.replace("</Task>", f"<Finish>{plans.when('8 17')}</Finish></Task>")
    unsaid = pmlib.schedule_dates(plans.msproject(plans.task(1, 5), held))
    assert "held it at its constraint's date" in unsaid.difference


def test_a_summary_binds_its_tasks_and_another_project_holds_one_back(plans):
    task, after, when = plans.task, plans.after, plans.when
    project = plans.msproject(
        task(1, 9, ConstraintType=4, ConstraintDate=when("3 8")),
        task(2, 1, OutlineLevel=2),
        task(3, 2, OutlineLevel=2),
        task(4, 1, after(1)),
        task(5, 1, ExternalTask=1, Finish=when("9 17")),
        task(6, 1, after(5)),
    )
    assert list(plans.spans(project).values()) == [
        *("3 8 - 3 17", "3 8 - 4 17", "5 8 - 5 17", "10 8 - 10 17")
    ]


def test_links_on_a_summary_allow_for_progress_and_constraints(plans):
    task, after, when = plans.task, plans.after, plans.when
    done = {"ActualStart": when("1 8"), "ActualFinish": when("1 17")}
    project = plans.msproject(
        task(1, 5),
        task(2, 9, after(1)),
        task(3, 1, OutlineLevel=2, **done),
        task(4, 1, after(3), OutlineLevel=2),
        task(5, 9),
        task(6, 1, OutlineLevel=2, ConstraintType=4, ConstraintDate=when("10 8")),
        task(7, 1, after(3), OutlineLevel=2),
        task(8, 1, after(5, Type=3)),
    )
    spans = plans.spans(project)
    assert (spans["4"], spans["8"]) == ("8 8 - 8 17", "2 8 - 2 17")


@pytest.mark.parametrize(("hours", "span"), [(40, "1 8 - 9 17"), (8, "1 8 - 5 17")])
def test_each_resource_works_its_own_hours_around_its_leave(plans, hours, span):
    element = plans.element
    leave = element("TimePeriod", FromDate=plans.when("1 0"), ToDate=plans.when("2 23"))
    away = element("Calendar", element("Exceptions", element("Exception", leave)), UID=2)
    people = [element("Resource", UID=n, CalendarUID=n) for n in (1, 2)]
    work = [
        element("Assignment", TaskUID=1, ResourceUID=n, Work=f"PT{h}H")
        for n, h in ((1, 40), (2, hours))
    ]
    more = (
        element("Calendars", away) + element("Resources", *people) + element("Assignments", *work)
    )
    assert plans.spans(plans.msproject(plans.task(1, 5), more=more))["1"] == span
    assert plans.spans(plans.msproject(plans.task(1, 5, Type=1), more=more))["1"] == "1 8 - 5 17"


def test_a_status_date_moves_nothing_in_ms_project_but_is_flagged(plans):
    begun = plans.task(1, 4, ActualStart=plans.when("1 8"), PercentComplete=25)
    project = plans.msproject(begun, StatusDate=plans.when("9 17"))
    assert plans.spans(project)["1"] == "1 8 - 4 17"
    assert pmlib.schedule_dates(project).checks["check"].tolist() == ["behind the data date"]
    assert plans.spans(project, start="2027-03-10")["1"] == "1 8 - 12 17"


def longer(project, id_, days):
    return project.replace(durations=project.durations + days * (np.array(project.ids) == id_))


def test_what_ifs_on_a_project_under_way(clinic):
    def slip(project, **options):
        return dates.days_until(pmlib.schedule_dates(project, **options).finish) - dates.objective

    dates = pmlib.schedule_dates(clinic)
    assert (str(dates.finish), dates.difference) == ("2027-09-22 17:00:00", "")
    assert slip(longer(clinic, "A290", 4)) == 4
    assert slip(longer(clinic, "A160", 7)) == 2  # it is under way, and has five days of float
    assert slip(longer(clinic, "A110", 50)) == 0  # it is finished
    assert slip(clinic.replace(links=[*clinic.links, Link("A280", "A290", "FS", 12)])) == 3
    assert slip(clinic.replace(links=[k._replace(lag=max(k.lag, 0)) for k in clinic.links])) == 3
    assert (
        slip(clinic, start="2027-05-12") == 0
    )  # the lag from the frame's start is spent meanwhile
    assert slip(clinic, calendar=Calendar(hours=10)) == -3  # three holidays fewer
    said = pmlib.schedule_dates(longer(clinic, "A290", 4)).difference
    assert "'A290' (Test and commission)" in said
    assert "its duration was changed" in said
    with pytest.raises(InputError, match="seem to be renamed"):
        clinic.replace(ids=[id_.lower() for id_ in clinic.ids], links=())


def test_a_percentage_lag_follows_a_what_if_and_a_manual_task_warns(plans):
    task, after = plans.task, plans.after
    manual = task(3, 1, after(1), Manual=1, Start=plans.when("3 8"))
    project = plans.msproject(task(1, 2), task(2, 1, after(1, LinkLag=50, LagFormat=19)), manual)
    with pytest.warns(PmlibWarning, match="Fixed dates keep '3'"):
        spans = plans.spans(longer(project, "1", 2))
    assert (spans["2"], spans["3"]) == ("9 8 - 9 17", "3 8 - 3 17")
    assert plans.spans(longer(project, "1", 2), hard_constraints=False)["3"] == "5 8 - 5 17"


def test_the_remaining_work(clinic, plans):
    rest, dates = clinic.remaining(), pmlib.schedule_dates(clinic)
    assert (len(rest), rest.durations[:2].tolist()) == (17, [8, 66])
    assert Link("A150", "A170", "SS", 3) in rest.links  # 9 of its 12 days are spent
    assert dates.data_date == pd.Timestamp("2027-05-10 08:00")
    assert dates.date_after(pmlib.critical_path(rest).makespan) == dates.finish
    again = pmlib.schedule_dates(rest).table
    assert again["early_finish"].equals(dates.table["early_finish"][again.index])
    assert rest.remaining() is rest
    done = {"act_start_date": plans.when("1 8"), "act_end_date": plans.when("2 17")}
    over = plans.primavera({"A": (2, done)}, now="8 8")
    assert plans.spans(over) == {"A": "1 8 - 2 17"}
    with pytest.raises(InputError, match="no work remains"):
        over.remaining()
