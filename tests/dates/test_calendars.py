"""Calendars and their arithmetic, against counting hours one by one."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmlib
from pmlib import Calendar, InputError
from pmlib.network.dates.clock import Clock, to_time

SITE = Calendar.of(Calendar().week, {date(2027, 3, 3): (), date(2027, 3, 6): ((540, 660),)})
ORIGIN = datetime(2027, 3, 1)


def is_worked(calendar, hour):
    return any(start <= 60 * hour.hour < finish for start, finish in calendar.shifts(hour.date()))


@given(st.integers(-20_000, 20_000) | st.integers(0, 200), st.integers(1, 300))
def test_working_time_equals_a_count_of_hours(offset, hours):
    start = end = ORIGIN + timedelta(hours=offset)
    left = hours
    while left:
        left, end = left - is_worked(SITE, end), end + timedelta(hours=1)
    assert SITE.hours_between(start, end) == hours
    assert Clock("site", SITE, ORIGIN).add(to_time(start), float(hours)) == to_time(end)
    many = Clock("site", SITE, ORIGIN).add(np.array([to_time(start), 0]), np.array([hours, 9]))
    assert many[0] == to_time(end)


@pytest.mark.parametrize(
    ("calendar", "finish"),
    [
        (None, "2027-03-10 17:00"),
        (Calendar("Mon-Sat"), "2027-03-09 17:00"),
        (Calendar("Sun-Thu", hours=10, holidays=["2027-03-02"]), "2027-03-11 19:00"),
        (Calendar(["Monday", "Tuesday"], hours="06:30-14:00"), "2027-03-23 14:00"),
        (
            Calendar(hours="22:00-06:00", holidays=np.array(["2027-03-01"], "M8[D]")),
            "2027-03-12 06:00",
        ),
        (Calendar("Mon-Sun", hours=24), "2027-03-09 00:00"),
    ],
)
def test_eight_days_of_a_plain_table(calendar, finish):
    project = pmlib.Project(["A"], [8])
    assert (
        str(pmlib.schedule_dates(project, start="2027-03-01", calendar=calendar).finish)[:16]
        == finish
    )


@pytest.mark.parametrize(
    "options",
    [
        {"workdays": "Mon-Fry"},
        {"workdays": ""},
        {"workdays": 5},
        {"hours": 25},
        {"hours": "9-5"},
        {"holidays": ["03/04/27"]},
    ],
)
def test_a_bad_calendar_is_refused(options):
    with pytest.raises(InputError):
        Calendar(**options)


@pytest.mark.parametrize(
    ("fields", "days"),
    [
        ({"Type": 2, "Month": 11, "MonthDay": 25}, ["2027-12-25"]),
        ({"Type": 3, "Month": 10, "MonthItem": 7, "MonthPosition": 3}, ["2027-11-25"]),
        ({"Type": 3, "Month": 4, "MonthItem": 4, "MonthPosition": 4}, ["2027-05-31"]),
        ({"Type": 4, "MonthDay": 31, "Period": 5}, ["2027-01-31", "2027-06-30", "2027-11-30"]),
        ({"Type": 5, "MonthItem": 1, "Period": 7}, ["2027-01-01", "2027-08-02"]),
        (
            {"Type": 6, "DaysOfWeek": 96, "Period": 30},
            ["2027-01-01", "2027-01-02", "2027-07-30", "2027-07-31"],
        ),
        ({"Type": 7, "Period": 200}, ["2027-01-01", "2027-07-20"]),
    ],
)
def test_recurring_exceptions_of_ms_project(plans, fields, days):
    element = plans.element
    year = element("TimePeriod", FromDate="2027-01-01T00:00:00", ToDate="2027-12-31T23:59:00")
    shift = element("WorkingTimes", element("WorkingTime", FromTime="09:00:00", ToTime="10:00:00"))
    exceptions = element("Exceptions", element("Exception", year, shift, DayWorking=1, **fields))
    project = plans.msproject(
        plans.task(1, 1), more=element("Calendars", element("Calendar", exceptions, UID=1))
    )
    assert list(map(str, project.timing.calendars[project.timing.calendar].exceptions)) == days
