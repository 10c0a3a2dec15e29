"""Working time between two dates. It measures a file's own dates; schedules do not use it."""

from dataclasses import dataclass, field
from datetime import date, datetime

Shifts = list[tuple[float, float]]  # hours since midnight
OFFICE_DAY: Shifts = [(8, 12), (13, 17)]


@dataclass
class Calendar:
    """The shifts of each weekday from Monday, and of the dates that differ."""

    week: list[Shifts] = field(default_factory=lambda: [OFFICE_DAY] * 5 + [[], []])
    exceptions: dict[date, Shifts] = field(default_factory=dict)

    @property
    def weekly_hours(self) -> float:
        return sum(map(_worked, self.week))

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
        return [
            day.isoformat()
            for day, shifts in sorted(self.exceptions.items())
            if start.date() <= day <= finish.date() and shifts != self.week[day.weekday()]
        ]

    def _since_midnight(self, moment: datetime) -> float:
        shifts = self.exceptions.get(moment.date(), self.week[moment.weekday()])
        return _worked(shifts, until=moment.hour + moment.minute / 60)


def shift(start: str, finish: str) -> tuple[float, float]:
    """A shift between two times such as ``08:30``. One that finishes at 00:00 runs to midnight."""
    begins, ends = (int(t.split(":")[0]) + int(t.split(":")[1]) / 60 for t in (start, finish))
    return begins, ends or 24


def moment(text: str | None) -> datetime | None:
    """An ISO date and time, or None for anything else."""
    try:
        return datetime.fromisoformat((text or "").strip()).replace(tzinfo=None)
    except ValueError:
        return None


def _worked(shifts: Shifts, until: float = 24) -> float:
    return sum(max(min(finish, until) - start, 0) for start, finish in shifts)
