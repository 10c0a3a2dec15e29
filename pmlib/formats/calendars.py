"""When work can be done: a working week, and the dates that differ from it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

import pandas as pd

from pmlib.errors import InputError, check_number

Shifts = tuple[tuple[int, int], ...]  # minutes since midnight
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
OFFICE_DAY: Shifts = ((480, 720), (780, 1020))
_TIME = re.compile(r"(\d\d?)[:.]([0-5]\d)(?::\d\d\S*)? ?([ap])?(?:\.?m\.?)?", re.IGNORECASE)


@dataclass(frozen=True, init=False, repr=False)
class Calendar:
    """Working time, as in ``Calendar("Mon-Sat", hours=10, holidays=["2027-12-25"])``.

    `hours` is the length of a day that begins at 08:00 and breaks for lunch, or its shifts, as in
    ``"07:00-11:30 12:00-16:00"``. `week` holds the shifts of each weekday from Monday, and
    `exceptions` those of the dates that differ, in minutes since midnight.
    """

    week: tuple[Shifts, ...]
    exceptions: Mapping[date, Shifts] = field(hash=False)

    def __init__(
        self,
        workdays: str | Iterable[str] = "Mon-Fri",
        hours: float | str = 8,
        holidays: Iterable[Any] = (),
    ) -> None:
        shifts = read_shifts(hours) if isinstance(hours, str) else _day_of(hours)
        working = _weekdays(workdays)
        if not shifts or not working:
            raise InputError("A calendar needs at least one work day and one shift.")
        holidays = [holidays] if isinstance(holidays, str | date) else holidays
        self.__dict__.update(
            week=tuple(shifts if day in working else () for day in range(7)),
            exceptions={check_date("A holiday", day).date(): () for day in holidays},
        )

    @classmethod
    def of(cls, week: Iterable[Shifts], exceptions: Mapping[date, Shifts]) -> "Calendar":
        """A calendar with any shifts on any day."""
        calendar, week = cls.__new__(cls), tuple(week)
        differing = {day: s for day, s in sorted(exceptions.items()) if s != week[day.weekday()]}
        calendar.__dict__.update(week=week, exceptions=differing)
        return calendar

    def __repr__(self) -> str:
        days = " ".join(name for name, shifts in zip(WEEKDAYS, self.week, strict=True) if shifts)
        return f"Calendar({days}, {self.daily_hours:g} h a day, {len(self.exceptions)} exceptions)"

    def __and__(self, other: "Calendar") -> "Calendar":
        """The time that is worked in both."""

        def both(first: Shifts, second: Shifts) -> Shifts:
            pairs = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
            return tuple((start, finish) for start, finish in pairs if start < finish)

        days = {*self.exceptions, *other.exceptions}
        exceptions = {day: both(self.shifts(day), other.shifts(day)) for day in days}
        return Calendar.of(map(both, self.week, other.week), exceptions)

    def shifts(self, day: date) -> Shifts:
        return self.exceptions.get(day, self.week[day.weekday()])

    @property
    def weekly_hours(self) -> float:
        return sum(map(_worked, self.week))

    @property
    def daily_hours(self) -> float:
        """The length of the commonest work day."""
        lengths = Counter(_worked(shifts) for shifts in self.week if shifts)
        return max(lengths, key=lambda hours: (lengths[hours], hours), default=8.0)

    def hours_between(self, start: datetime, finish: datetime) -> float:
        first, last = start.date(), finish.date()
        weeks, days = divmod((last - first).days, 7)
        hours = weeks * self.weekly_hours
        hours += sum(_worked(self.week[(first.weekday() + day) % 7]) for day in range(days))
        for day, shifts in self.exceptions.items():
            if first <= day < last:
                hours += _worked(shifts) - _worked(self.week[day.weekday()])
        return hours - self._since_midnight(start) + self._since_midnight(finish)

    def special_days(self, start: datetime, finish: datetime) -> list[str]:
        """The dates in a period that differ from their weekday."""
        return [str(day) for day in sorted(self.exceptions) if start.date() <= day <= finish.date()]

    def _since_midnight(self, moment: datetime) -> float:
        return _worked(self.shifts(moment.date()), until=60 * moment.hour + moment.minute)


def shifts_of(times: Iterable[tuple[str, str]]) -> Shifts:
    """Shifts from pairs such as ``8:30 AM`` and ``12:00``. One may run to or past midnight."""
    shifts = set()
    for pair in times:
        start, finish = map(_minutes, pair)
        if start is not None and finish is not None and (start != finish or not start):
            shifts.add((start, finish if finish > start else finish + 1440))
    return tuple(sorted(shifts))


def read_shifts(text: str) -> Shifts:
    pairs = [piece.partition("-")[::2] for piece in re.findall(r"[^\s,;]+", text)]
    if len(shifts := shifts_of(pairs)) < len(pairs):
        raise InputError(f"Write shifts as in '08:00-12:00 13:00-17:00'; got {text[:60]!r}.")
    return shifts


def write_shifts(shifts: Shifts) -> str:
    return " ".join("-".join(f"{t // 60 % 24:02}:{t % 60:02}" for t in pair) for pair in shifts)


def moment(text: str | None) -> datetime | None:
    """An ISO date and time, or None for anything else."""
    try:
        return datetime.fromisoformat((text or "").strip()).replace(tzinfo=None)
    except ValueError:
        return None


def check_date(name: str, value: Any) -> datetime:
    """A date that a caller gave. Text must be ISO, because 03/04 is two different days."""
    found = moment(str(value)) if isinstance(value, str | date) or hasattr(value, "dtype") else None
    if found is None or pd.isna(found):
        raise InputError(f"{name} must be a date such as '2027-03-01'; got {value!r}.")
    return found


def _minutes(text: str) -> int | None:
    match = _TIME.fullmatch(text.strip())
    if not match or int(match[1]) > 24:
        return None
    hour = int(match[1]) % 12 + 12 * (match[3] in "pP") if match[3] else int(match[1])
    return (60 * hour + int(match[2])) % 1440


def _day_of(hours: float) -> Shifts:
    minutes = round(60 * check_number("hours", hours, low=0.01, high=24))
    if 240 < minutes <= 900:
        return (480, 720), (780, 540 + minutes)
    start = min(480, 1440 - minutes)
    return ((start, start + minutes),)


def _weekdays(names: str | Iterable[str]) -> set[int]:
    days: set[int] = set()
    text = " ".join(map(str, names)) if isinstance(names, Iterable) else str(names)
    for piece in re.findall(r"[^\s,;]+", names if isinstance(names, str) else text):
        ends = [end[:3].title() for end in piece.split("-")]
        if not set(ends) <= set(WEEKDAYS):
            raise InputError(f"Name work days as in 'Mon-Fri' or 'Mon Wed Sat'; got {names!r}.")
        first, last = WEEKDAYS.index(ends[0]), WEEKDAYS.index(ends[-1])
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return days


def _worked(shifts: Shifts, until: int = 2880) -> float:
    return sum(max(min(finish, until) - start, 0) for start, finish in shifts) / 60


ROUND_THE_CLOCK = Calendar("Mon-Sun", 24)
