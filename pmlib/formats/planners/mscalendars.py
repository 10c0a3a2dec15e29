"""MS Project's calendars: a base, work weeks, and exceptions that may recur."""

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta
from functools import cache
from xml.etree.ElementTree import Element

from pmlib.formats.calendars import OFFICE_DAY, Calendar, Shifts, shifts_of
from pmlib.formats.planners.mspdi import date_of, is_set, number_of, text_of
from pmlib.tabular.limits import check_limit

# MS Project's own dates run from 1984 to 2149.
_FIRST_DAY, _LAST_DAY = date(1984, 1, 1), date(2149, 12, 31)
# The weekdays, from 0 for Monday, that each value of MonthItem stands for.
_MONTH_ITEMS = [range(7), range(5), (5, 6), (6,), *((day,) for day in range(6))]


class MsCalendars:
    """Reads each calendar of a file when it is first used."""

    def __init__(self, root: Element, origin: str) -> None:
        self._elements = {text_of(one, "UID"): one for one in root.iterfind("Calendars/Calendar")}
        self._origin, self._days_seen = origin, 0
        self.read, self._special = cache(self._read), cache(self._special_days)

    def __contains__(self, uid: str) -> bool:
        return uid in self._elements

    def name(self, uid: str) -> str:
        return (
            text_of(self._elements[uid], "Name") or f"calendar {uid}" if uid in self else "Standard"
        )

    def _read(self, uid: str) -> Calendar:
        family: list[str] = []
        while uid in self and uid not in family:
            family.insert(0, uid)
            uid = text_of(self._elements[uid], "BaseCalendarUID")
        week = dict(enumerate(Calendar().week))
        in_work_weeks: dict[date, Shifts] = {}
        exceptions: dict[date, Shifts] = {}
        for uid in family:
            week |= _week(self._elements[uid])
            in_work_weeks |= self._special(uid)[0]
            exceptions |= self._special(uid)[1]
        return Calendar.of(week.values(), in_work_weeks | exceptions)

    def _special_days(self, uid: str) -> tuple[dict[date, Shifts], dict[date, Shifts]]:
        """The days of a calendar's own work weeks, and those of its own exceptions."""
        element = self._elements[uid]
        in_work_weeks: dict[date, Shifts] = {}
        exceptions: dict[date, Shifts] = {}
        for work_week in element.iterfind("WorkWeeks/*"):
            week = _week(work_week)
            days = self._period(work_week)
            in_work_weeks |= {day: week[day.weekday()] for day in days if day.weekday() in week}
        # Project 2003 lists exceptions among the weekdays, and later versions repeat them there.
        listed = element.findall("Exceptions/*") or element.findall("WeekDays/*")
        for one in sorted(listed, key=lambda one: text_of(one, "Type") in ("", "1")):
            days = self._period(one)
            exceptions |= dict.fromkeys(_occurrences(one, days, self._origin), _shifts(one))
        return in_work_weeks, exceptions

    def _period(self, element: Element) -> list[date]:
        first, last = (date_of(element, f"TimePeriod/{end}Date") for end in ("From", "To"))
        if not first or not last:
            return []
        begin = max(first.date(), _FIRST_DAY)
        count = (min(last.date(), _LAST_DAY) - begin).days + 1
        self._days_seen += max(count, 0)
        check_limit(self._origin, "cells", self._days_seen)
        return [begin + timedelta(offset) for offset in range(count)]


def _occurrences(exception: Element, days: list[date], origin: str) -> Iterator[date]:
    """The days of its period on which an exception falls, by its Type."""

    def field(name: str, default: int = 0) -> int:
        place = f"{origin}, the calendar exception {text_of(exception, 'Name')!r}"
        return int(number_of(exception, name, place, default=default, low=-1))

    kind, period, month = field("Type", 1), max(field("Period"), 1), field("Month") + 1
    weekdays, month_day = field("DaysOfWeek"), field("MonthDay")
    items, position = _MONTH_ITEMS[field("MonthItem") % 10], field("MonthPosition")
    if kind == 8:  # every so many weekdays
        days = [day for day in days if day.weekday() < 5]
    for count, day in enumerate(days):
        if kind in (2, 3, 4, 5):  # yearly, then monthly; by the date, then by position
            months = 12 * (day.year - days[0].year) + day.month - days[0].month
            if (day.month != month) if kind < 4 else months % period:
                continue
            first, length = monthrange(day.year, day.month)
            fitting = [n + 1 for n in range(length) if (first + n) % 7 in items]
            placed = fitting[position if position < 4 else -1]
            falls = day.day == (placed if kind % 2 else min(month_day, length))
        elif kind == 6:  # weekly, with a bit for each day from Sunday
            week = (count + days[0].isoweekday() % 7) // 7
            falls = not week % period and bool(weekdays >> day.isoweekday() % 7 & 1)
        else:
            falls = kind not in (7, 8) or not count % period
        if falls:
            yield day


def _week(element: Element) -> dict[int, Shifts]:
    """The weekdays that an element defines. DayType 1 is Sunday."""
    days = {text_of(day, "DayType"): day for day in element.iterfind("WeekDays/*")}
    return {
        place: _shifts(days[number]) for place, number in enumerate("2345671") if number in days
    }


def _shifts(day: Element) -> Shifts:
    if not is_set(day, "DayWorking"):
        return ()
    times = day.iterfind("WorkingTimes/*")
    return shifts_of((text_of(t, "FromTime"), text_of(t, "ToTime")) for t in times) or OFFICE_DAY
