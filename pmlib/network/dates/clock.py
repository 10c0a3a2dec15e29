"""Calendar arithmetic, for one moment or for an array of them.

A moment is a number of hours since 2000 began. A clock turns it into the hours worked since its
origin and back, so adding a duration takes two binary searches.
"""

from bisect import bisect_right
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pmlib.errors import InputError
from pmlib.formats.calendars import Calendar

Time = Any  # a float, or an array with an entry for each run
TICK = 1e-4  # in hours: less than this is rounding
_EPOCH = datetime(2000, 1, 1)
_FURTHEST_DAYS = 200 * 365


def to_time(moment: datetime) -> float:
    return (moment - _EPOCH) / timedelta(hours=1)


def to_dates(times: Any) -> pd.DatetimeIndex:
    seconds = np.rint(np.atleast_1d(times) * 3600).astype("timedelta64[s]")
    return pd.DatetimeIndex(np.datetime64(_EPOCH, "us") + seconds)


class Clock:
    """The shifts of a calendar in order. They are laid out further whenever a question needs it."""

    def __init__(self, name: str, calendar: Calendar, origin: datetime) -> None:
        self.name, self.calendar, self._origin = name, calendar, origin
        self._lay_out(1600)

    def __reduce__(self) -> tuple[Any, ...]:
        return Clock, (self.name, self.calendar, self._origin)

    def remember(self) -> None:
        """Cache the answers, for single moments only. Activities share few distinct dates."""
        for name in ("worked", "start", "finish"):
            setattr(self, name, cache(getattr(self, name)))

    def worked(self, time: Time) -> Time:
        """The working hours from the origin to `time`."""
        shift, (starts, _, lengths, before) = self._find(0, time)
        smaller = min if isinstance(time, float) else np.minimum
        return before[shift] + smaller(time - starts[shift], lengths[shift])

    def start(self, worked: Time) -> Time:
        """When work goes on after `worked` hours: Monday morning rather than Friday evening."""
        shift, (_, idle, _, _) = self._find(3, worked + TICK)
        return worked + idle[shift]

    def finish(self, worked: Time) -> Time:
        """When `worked` hours are done: Friday evening rather than Monday morning."""
        shift, (_, idle, _, _) = self._find(3, worked - TICK)
        return worked + idle[shift]

    def add(self, time: Time, hours: Time) -> Time:
        """The end of `hours` of work from `time`. Negative hours go back."""
        return self.finish(self.worked(time) + hours)

    def _find(self, column: int, value: Time) -> tuple[Any, Any]:
        """The shift in which a column reaches `value`, and the columns to look it up in."""
        keys = self._lists[column]
        if isinstance(value, float):
            if 0 < (after := bisect_right(keys, value)) < len(keys):
                return after - 1, self._lists
        else:
            first, last = bisect_right(keys, value.min()), bisect_right(keys, value.max())
            if first > 0 and last < len(keys):
                # The runs lie close together, and a search of only that stretch is quicker.
                stretch = self._arrays[column][first:last]
                return stretch.searchsorted(value, "right") + (first - 1), self._arrays
        self._lay_out(4 * self._days)
        return self._find(column, value)

    def _lay_out(self, days: int) -> None:
        today = self._origin.date()
        if days > 4 * _FURTHEST_DAYS or not 1000 < today.year < 9000:
            raise InputError(
                f"The calendar {self.name!r} has too little working time within 200 years of "
                f"{today}. Check its work days, and the project's dates and durations."
            )
        minutes = [
            (1440 * offset + start, 1440 * offset + finish)
            for offset in range(-days // 4, days)
            for start, finish in self.calendar.shifts(today + timedelta(offset))
        ]
        starts, ends = np.reshape(minutes, (-1, 2)).T
        ends = np.maximum.accumulate(ends)
        starts[1:] = np.maximum(starts[1:], ends[:-1])  # shifts that overlap count once
        lengths = ends - starts
        before = lengths.cumsum() - lengths - lengths[starts < 0].sum()
        midnight = 1440 * (today - _EPOCH.date()).days
        self._days = days
        self._arrays = (
            np.array([starts + midnight, starts + midnight - before, lengths, before]) / 60
        )
        self._lists = self._arrays.tolist()
