"""MS Project XML and Primavera XER, on small files whose answers can be worked out by hand."""

import re
import warnings
from pathlib import Path

import pytest

import pmlib
from pmlib import InputError, Link, PmlibWarning


def element(tag, *children, **fields):
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<{tag}>{inner}{''.join(children)}</{tag}>"


def task(number, hours, *links, **fields):
    usual = {"UID": 10 * number, "ID": number, "OutlineLevel": 1, "Duration": f"PT{hours}H0M0S"}
    return element("Task", *links, **usual | fields)


def after(number, **fields):
    return element("PredecessorLink", PredecessorUID=10 * number, **fields)


def xml(*tasks, more=""):
    opening = '<Project xmlns="http://schemas.microsoft.com/project">'
    return f"{opening}<MinutesPerDay>600</MinutesPerDay>{element('Tasks', *tasks)}{more}</Project>"


def test_xml_links_lags_summaries_and_blank_rows(read):
    text = xml(
        task(0, 50, OutlineLevel=0),
        task(1, 99, Summary=1),
        task(2, 20, OutlineLevel=2, Name="&lt;b&gt;x&lt;/b&gt; &amp; y"),
        task(3, 8, IsNull=1, OutlineLevel=0),
        task(4, 10, after(2, Type=3, LinkLag=-50, LagFormat=19), OutlineLevel=2),
        task(5, 15, after(1, Type=1, LinkLag=9000, LagFormat=7)),
        task(6, 0, after(5, Type=0), after(2, Type=2)),
    )
    project = read(text, "plan.xml")
    assert (project.ids, project.durations.tolist()) == (("2", "4", "5", "6"), [2, 1, 1.5, 0])
    assert (project.names[0], project.hours_per_day) == ("<b>x</b> & y", 10)
    assert set(project.links) == {
        ("2", "4", "SS", -1),
        ("2", "5", "FS", 1.5),
        ("4", "5", "FS", 1.5),
        ("5", "6", "FF", 0),
        ("2", "6", "SF", 0),
    }


def test_xml_resources(read):
    pool = [
        element("Resource", UID=1, Name="Crew", Type=1, MaxUnits=3),
        element("Resource", UID=2, Name="Crew", Type=1, MaxUnits=1),
        element("Resource", UID=3, Name="Sand", Type=0),
    ]
    uses = [
        element("Assignment", TaskUID=10, ResourceUID=r, Units=r / 2) for r in (1, 2, 3, -65535)
    ]
    text = xml(task(1, 10), more=element("Resources", *pool) + element("Assignments", *uses))
    with pytest.warns(PmlibWarning, match="Sand"):
        project = read(text, "plan.xml")
    assert project.resources == ("Crew (1)", "Crew (2)")
    assert (project.demands.tolist(), project.capacities.tolist()) == ([[0.5, 1]], [3, 1])


def test_xml_warns_once_of_what_is_left_out(read):
    period = element("TimePeriod", FromDate="2026-03-03T00:00:00", ToDate="2026-03-03T23:59:00")
    holiday = element("WeekDays", element("WeekDay", period, DayType=0, DayWorking=0))
    text = xml(
        task(1, 8, PercentComplete=40, Start="2026-03-02T08:00:00"),
        task(2, 8, after(1), Active=0),
        task(
            3,
            8,
            after(2),
            after(9, CrossProject=1),
            Deadline="2026-04-01",
            Finish="2026-03-09T12:00:00",
        ),
        more="<CalendarUID>1</CalendarUID>"
        + element("Calendars", element("Calendar", holiday, UID=1)),
    )
    with pytest.warns(PmlibWarning) as caught:
        assert read(text, "plan.xml", hours_per_day=8).links == (Link("1", "3"),)
    (message,) = (str(warning.message) for warning in caught)
    for part in (
        "progress",
        "inactive",
        "other projects",
        "constraints",
        "03-03",
        "is 4.5",
        "give 2",
    ):
        assert part in message


def test_xml_elapsed_time_is_not_working_time(read):
    weekend = {"Start": "2026-03-06T08:00:00", "Finish": "2026-03-09T08:00:00"}
    text = xml(
        task(1, 72, DurationFormat=8, **weekend),
        task(2, 168, after(1, LinkLag=168 * 600, LagFormat=10), DurationFormat=42),
    )
    with pytest.warns(PmlibWarning, match="Elapsed durations.*Elapsed lags"):
        project = read(text, "plan.xml", hours_per_day=8)
    assert [*project.durations, project.links[0].lag] == pytest.approx([1, 5, 5])


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "windows-1250"])
def test_xml_in_its_declared_encoding(read, encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + xml(task(1, 8, Name="Střecha"))
    assert read(text.encode(encoding), "plan.XML").names == ("Střecha",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (xml(task(1, 8))[:-20], "not well-formed"),
        ("<html/>", "neither MS Project's nor Primavera's"),
        ("<!DOCTYPE a><APIBusinessObjects/>", "has a DOCTYPE"),
        (xml(), "no active task"),
        (xml(task(1, 8), task(1, 8)), "its own UID"),
        (xml(task(1, 8, after(7))), "task 1: no task has the predecessor's UID '70'"),
        (xml(task(1, 8, after(2)), task(2, 8, after(1))), "cycle"),
        (xml(task(1, -8)), "task 1: the Duration"),
        (xml(task(1, 8), task(2, 8, after(1, LinkLag="nan"))), "task 2: LinkLag"),
        (xml(task(1, 8), task(2, 8, after(1, Type=9))), "task 2: a link's Type"),
        ('<!DOCTYPE Project [<!ENTITY a "b">]>' + xml(task(1, 8, Name="&a;")), "never expands"),
    ],
)
def test_bad_xml(read, text, message):
    with pytest.raises(InputError, match=f"plan.xml.*{message}"):
        read(text, "plan.xml")


def test_an_option_that_cannot_apply_is_refused(read):
    with pytest.raises(InputError, match="sheet= does not apply"):
        read(xml(task(1, 8)), "plan.xml", sheet="North")


XER = """ERMHDR,8.0
%T,PROJECT
%F,proj_id,proj_short_name,clndr_id
%R,1,North,5
%R,2,South,5
%R,3,Empty,5
%T,CALENDAR
%F,clndr_id,clndr_name,day_hr_cnt
%R,5,Site,10
%R,6,Curing,24
%T,RSRC
%F,rsrc_id,rsrc_name,rsrc_type
%R,1,Crew,RT_Labor
%T,RSRCRATE
%F,rsrc_id,max_qty_per_hr,start_date
%R,1,4,2026-01-01
%R,1,2,2020-01-01
%T,TASK
%F,task_id,proj_id,clndr_id,task_code,task_type,target_drtn_hr_cnt,task_name
%R,11,1,5,A10,TT_Task,30,Lay 6"" pipe
%R,12,1,5,A20,TT_Task,15,Pour
%R,21,2,5,B10,TT_Task,20,Dig
%R,22,2,6,B20,TT_Task,48,Cure
%R,23,2,5,B30,TT_LOE,900,Manage
%T,TASKPRED
%F,task_id,pred_task_id,proj_id,pred_proj_id,pred_type,lag_hr_cnt
%R,12,11,1,1,PR_SS,-5
%R,22,21,2,2,PR_FS,0
%R,23,21,2,2,PR_SS,0
%T,TASKRSRC
%F,task_id,rsrc_id,target_qty_per_hr
%R,12,1,3
%E
""".replace(",", "\t")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_xer_days_links_and_resources(read, newline):
    project = read(XER.replace("\n", newline), "plan.xer", sheet="north")
    assert (project.names, project.durations.tolist()) == (('Lay 6" pipe', "Pour"), [3, 1.5])
    assert (project.links, project.hours_per_day) == ((Link("A10", "A20", "SS", -0.5),), 10)
    assert (project.demands.tolist(), project.capacities.tolist()) == ([[0], [3]], [4])


def test_xer_leaves_out_level_of_effort_calendars_and_outside_links(read):
    text = XER.replace("%R\t22\t21", "%R\t21\t12\t2\t1\tPR_FS\t0\n%R\t22\t21")
    with pytest.warns(PmlibWarning, match="level-of-effort.*'B30'.*other projects.*'Curing'"):
        project = read(text, "plan.xer", sheet="South")
    assert (project.durations.tolist(), project.links) == ([2, 2], (Link("B10", "B20"),))


@pytest.mark.parametrize("sheet", [None, "Empty"])
def test_xer_lists_its_projects(read, sheet):
    with pytest.raises(InputError, match=r"projects 'North', 'South'\. .*sheet='North'"):
        read(XER, "plan.xer", sheet=sheet)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ERMHDR", "", "no XER file"),
        ("%E", "", "cut short"),
        ("Task\t30", "Task\t-30", "line 20: target_drtn_hr_cnt"),
        ("task_code", "code", "has no task_code"),
        ("A20", "A10", "'A10' appears twice"),
        ("Pour", "Po\tur", "line 21 has more cells"),
        ("PR_SS\t-5", "PR_XX\t-5", "no kind of link"),
        ("12\t11", "12\t99", "no activity has the task_id '99'"),
    ],
)
def test_bad_xer(read, old, new, message):
    with pytest.raises(InputError, match=f"plan.xer.*{message}"):
        read(XER.replace(old, new), "plan.xer", sheet="North")


CASES = Path(__file__).with_name("planners")
# The makespan, the finish, and what the warning says. There is none where that is empty.
ANSWERS = {
    "control.xml": (5, "03-05", ""),
    "control.xer": (5, "03-05", ""),
    "milestone_with_duration.xer": (2, "03-02", ""),
    "lag_on_24_hour_calendar.xer": (4, "03-04", ""),
    "lag_on_successor_calendar.xer": (6, "03-08", "further calendars.*is 6 working"),
    "day_length_missing.xer": (5, "03-08", ""),  # it starts an hour into the first shift
    "day_length_differs_from_shifts.xer": (4, "03-05", "as 10 hours.*shifts last 8"),
    "remaining_differs_before_start.xer": (8, "03-10", ""),
    "task_on_24_hour_calendar.xml": (2, "03-03", "further calendars"),
    "resource_calendar.xml": (5, "03-12", r"leave \('Ann'\).*is 10 working"),
    "inserted_project.xml": (7, "03-09", "inserted project are merged"),
    "role_assignment.xer": (5, "03-05", "No capacity is given for 'Mason'"),
    "project_row_without_level.xml": (5, "03-05", ""),
    "derived_project_calendar.xml": (12, "03-13", ""),
    "work_week.xml": (12, "03-13", "2027-03-06.*is 12 working"),
    "weekly_exception.xml": (8, "03-11", r"holidays.*\('2027-03-05'\).*is 8 working"),
    "holidays_of_base_calendar.xer": (5, "03-08", r"holidays.*\('2027-03-03'\).*is 5 working"),
    "twelve_hour_clock.xer": (5, "03-05", ""),
    "external_project_stub.xer": (5, "03-05", "links with other projects"),
    "duration_with_zero_days.xml": (5, "03-05", ""),
    "link_to_blank_row.xml": (5, "03-05", ""),
    "milestone_empty_duration.xer": (2, "03-02", ""),
    "nul_in_unused_table.xer": (5, "03-05", ""),
    "currency_signs_arabic.xer": (5, "03-05", "read as cp1256"),
}


def read_case(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return pmlib.read_project(CASES / name), " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_a_quirk_of_the_format(name):
    makespan, finish, warning = ANSWERS[name]
    project, said = read_case(name)
    assert pmlib.critical_path(project).makespan == makespan
    assert re.search(warning, said) if warning else not said
    dates = pmlib.schedule_dates(project)
    assert (f"{dates.finish:%m-%d}", dates.difference) == (finish, "")


def test_roles_names_and_the_project_row():
    roles = read_case("role_assignment.xer")[0]
    assert (roles.resources, roles.demands.tolist()) == (("Mason",), [[2], [0]])
    assert read_case("currency_signs_arabic.xer")[0].names[0] == "أعمال الحفر"
    assert read_case("project_row_without_level.xml")[0].ids == ("1", "2")


def test_the_advice_on_a_day_that_differs_from_its_shifts_works():
    project = pmlib.read_project(CASES / "day_length_differs_from_shifts.xer", hours_per_day=8)
    assert pmlib.critical_path(project).makespan == 5
