"""Durations and lags with units, such as ``2 wks``, ``2d 5h`` and ``-50%``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.formats.draft import Share
from pmlib.formats.links import plain_lag
from pmlib.formats.notes import Notes
from pmlib.tabular.numbers import AMBIGUOUS, is_ambiguous, parse_either, time_parts
from pmlib.tabular.table import Key, Table, cell_text
from pmlib.tabular.words import TIME_UNITS, unit_of

# MS Project's defaults. An elapsed month has 30 days.
_WORKING_DAYS = {"days": 1, "weeks": 5, "months": 20}
_ELAPSED_DAYS = {"minutes": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7, "months": 30}


class TimeReader:
    """Converts one table's times to `unit`: that of its headers, or else working days."""

    def __init__(self, table: Table, unit: str, hours_per_day: float | None, notes: Notes) -> None:
        self.unit, self.hours_per_day = unit, hours_per_day or 8.0
        self._table, self.notes = table, notes
        self._bare_unit, self._hours_stated = unit, hours_per_day is not None
        self._bare_cell: tuple[Table, int, Key] | None = None
        self._words: set[str] = set()
        self._converted: dict[str, float | None] = {}

    def column(
        self,
        table: Table,
        name: Key,
        default: float | None = None,
        low: float = 0,
        cells: list[Any] | None = None,
    ) -> Floats:
        """A column of times, as `Table.numbers` reads one of numbers."""
        if isinstance(name, str) and not table.has(name):
            return table.numbers(name, default=default)
        cells, converted = table.cells(name) if cells is None else cells, []
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and not cell[-1:].isdigit():
                try:
                    time = self.convert(cell_text(cell))
                except InputError as error:
                    raise table.error(row, name, str(error)) from None
                if time is not None:
                    cells[row] = time
                    converted.append(row)
        values = table.numbers(name, default=default, low=low, cells=cells)
        bare = np.abs(values) > 0
        bare[converted] = False
        if stated := unit_of(table.header(name)):
            values[bare] *= self.length_of(stated)
        elif self._bare_cell is None and bare.any():
            self._bare_cell = table, int(bare.argmax()), name
        if stated or self.unit in TIME_UNITS:
            table.units[table.place(name)] = stated or (
                self._written_in() if converted else self.unit
            )
        return values

    def length_of(self, unit: str) -> float:
        """How many of our units make one `unit`. Ours is taken to be the same if it has no name."""
        if self.unit not in TIME_UNITS or TIME_UNITS[self.unit] == unit:
            return 1
        if {unit, self.unit} & {"weeks", "months"}:
            self.notes.remark("A week is taken as 5 working days, and a month as 20.")
        return self._days_in(unit, True) / self._days_in(TIME_UNITS[self.unit], True)

    def rate_unit(self, header: str) -> str:
        """The unit of time that a column of rates is per: its header's, or else the durations'."""
        if stated := unit_of(header):
            return stated
        unit = self._bare_unit if self._bare_unit in TIME_UNITS else self._written_in()
        if self._words - {self.unit}:
            self.notes.remark(f"{header!r} names no unit, and is taken as per {unit[:-1]}.")
        return TIME_UNITS.get(unit, "")

    def _written_in(self) -> str:
        return next(iter(self._words)) if len(self._words) == 1 else self.unit

    def lag(self, text: str) -> float | None:
        if text.rstrip("?").endswith("%"):
            percent = plain_lag(text.rstrip("e%? "))
            return None if percent is None else Share(percent / 100)
        time = self.convert(text.removeprefix("P"))  # GanttProject writes P-1D
        return plain_lag(text) if time is None else time

    def convert(self, text: str) -> float | None:
        """The time that a text with units stands for, or None if it is no such text."""
        if text not in self._converted:
            self._converted[text] = self._convert(text)
        return self._converted[text]

    def _convert(self, text: str) -> float | None:
        parts = time_parts(text)
        if not parts:
            return None
        if self.unit not in TIME_UNITS:
            self.unit = "days"
        days = 0.0
        for digits, word in parts:
            amount = self._amount(digits)
            if amount is None:
                return None
            unit = TIME_UNITS[word.removeprefix("e")]
            self._words.add(unit)
            if word in TIME_UNITS:
                days += amount * self._days_in(unit, unit != self.unit)
            else:
                days += amount * _ELAPSED_DAYS[unit] * 5 / 7
                self.notes.remark("Elapsed time counts as 5 working days in every 7.")
        return days / self._days_in(TIME_UNITS[self.unit], self._words != {self.unit})

    def check_bare_numbers(self) -> None:
        """Refuse a duration without a unit where other times have one that is not days."""
        if self._bare_cell and self._bare_unit not in TIME_UNITS and self._words - {"days"}:
            table, row, name = self._bare_cell
            raise table.error(
                row,
                name,
                f"this time has no unit, but others are in {' and '.join(sorted(self._words))}. "
                f"Add one, or name it in the header, as in '{table.header(name)} (days)'.",
            )

    def _amount(self, digits: str) -> float | None:
        digits = digits.replace("−", "-")
        marks = ".,"
        if is_ambiguous(digits):
            marks = self._table.decimal or ("." if self._table.delimiter == "," else "")
            if not marks:
                raise InputError(f"{digits!r} {AMBIGUOUS}")
        return parse_either(digits, marks)

    def _days_in(self, unit: str, matters: bool) -> float:
        if unit in _WORKING_DAYS:
            return _WORKING_DAYS[unit]
        if matters and not self._hours_stated:
            self.notes.remark("A day is taken as 8 hours; hours_per_day= changes that.")
        return 1 / self.hours_per_day / (60 if unit == "minutes" else 1)


def header_unit(table: Table, keys: Sequence[Key]) -> str:
    """The first unit that the headers of these columns name."""
    return next(filter(None, (unit_of(table.header(key)) for key in keys)), "periods")


def has_units(table: Table) -> bool:
    """Whether durations are written as scheduling programs export them."""
    cells = table.shown("duration", 50) if table.has("duration") else []
    return any(time_parts(cell) for cell in cells)
