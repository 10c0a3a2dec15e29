"""One table with named columns, whose every complaint points at a cell."""

import copy
import datetime
import math
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Flags, Floats, Ints
from pmlib.errors import InputError, check_choice, nearest
from pmlib.tabular.columns import Columns, Key
from pmlib.tabular.grid import Grid, Uncalculated, cell_text, is_empty
from pmlib.tabular.headers import HeaderMatcher
from pmlib.tabular.layout import find_header, upright
from pmlib.tabular.limits import check_limit
from pmlib.tabular.numbers import (
    AMBIGUOUS,
    bare,
    evident_mark,
    is_ambiguous,
    mark_from_layout,
    parse_either,
)
from pmlib.tabular.reading import Reading
from pmlib.tabular.words import fold

NOTHING = frozenset(
    {"", "-", "--", "---", "–", "—", "none", "n/a", "na", "nil", "null"}
    | {"−", "_", "/", "ø", "∅", "n.a.", "ninguna", "ninguno", "aucun", "aucune", "keine", "keiner"}
    | {"nessuno", "nessuna", "nenhum", "nenhuma", "geen", "brak", "tidak ada", "нет", "无", "なし"}
)
_YES_NO = {
    **dict.fromkeys(["1", "1.0", "1,0", "yes", "y", "true", "x"], True),
    **dict.fromkeys(["0", "0.0", "0,0", "no", "n", "false", *NOTHING], False),
}
_RULE = re.compile(r"[-=:+ ]{4,}|```\w*")  # or the fence of a table copied from a web page
_DATES = (datetime.date, datetime.time)


class Table(Columns):
    """The rows under a header. `row` arguments count those rows from 0."""

    def __init__(self, grid: Grid, matcher: HeaderMatcher, decimal: str | None = None) -> None:
        if decimal is not None:
            check_choice("decimal", decimal, (".", ","))
        self._grid, self._decimal = (grid := upright(grid, matcher)), decimal
        headers, first, end = find_header(grid, matcher)
        self.header_row, self.last_header_row = first + 1 if end > first else None, end
        self._shown: dict[int, list[str]] = {}
        self.numbered = ""  # what stands in for ids: "rows", "filled rows" or "arrows"
        self._skipped = dict.fromkeys(range(1, first + 1), "above the table")
        body, head = {}, grid.rows[first] if end > first else []
        for number, row in enumerate(grid.rows[end:], end + 1):
            if reason := _says_nothing(row, head):
                self._skipped[number] = reason
            else:
                body[number] = row
        named = max((place for place, header in enumerate(headers, 1) if header), default=0)
        longer = (row for row in body.values() if len(row) > named)
        width = max(
            (len(row) for row in longer if not all(map(is_empty, row[named:]))), default=named
        )
        check_limit(grid.origin, "cells", len(body) * width)
        super().__init__(grid.origin, (headers + [""] * width)[:width], matcher)
        self.row_numbers, self._last = list(body), max(body, default=0)
        try:
            self._rows = [self._fitted(row, n, named, len(headers)) for n, row in body.items()]
            self._match(matcher)
        except InputError as error:
            error.reading = self.reading(refused=True)
            raise

    def __len__(self) -> int:
        return len(self._rows)

    def only(self, rows: Iterable[int]) -> "Table":
        """Some of the rows, which keep their numbers in messages. The columns are shared."""
        part, rows = copy.copy(self), list(rows)
        if rows == list(range(len(self))):
            part._rows, part._shown = self._rows.copy(), self._shown.copy()
            return part
        part._shown = {place: [texts[row] for row in rows] for place, texts in self._shown.items()}
        part._rows = [self._rows[row] for row in rows]
        part.row_numbers = [self.row_numbers[row] for row in rows]
        return part

    def skip(self, reasons: Mapping[int, str]) -> None:
        """Note for the reading why these rows are not used."""
        self._skipped.update({self.row_numbers[row]: why for row, why in reasons.items()})

    def filled(self, key: Key, cells: Mapping[int, Any]) -> "Table":
        """A copy in which some rows have other cells in one column."""
        part, place = self.only(range(len(self))), self.place(key)
        part._shown.pop(place, None)
        for row, cell in cells.items():
            part._rows[row] = [*self._rows[row][:place], cell, *self._rows[row][place + 1 :]]
        return part

    def after_gap(self, row: int) -> bool:
        """Whether an empty row stands between this row and the one before."""
        return row > 0 and self._skipped.get(self.row_numbers[row] - 1) == "empty"

    def reading(self, *, refused: bool = False) -> Reading:
        """How the table was read, or would have been had it not been `refused`."""
        shift = 2 * self._grid.is_frame
        rows = [(n - shift, why) for n, why in sorted(self._skipped.items()) if n <= self._last]
        skipped = pd.DataFrame(rows, columns=["row", "reason"])
        columns = self._frame(refused)
        return Reading(self.origin, self.header_row, columns, skipped, tuple(self.schema))

    @property
    def delimiter(self) -> str | None:
        return self._grid.delimiter

    @property
    def decimal(self) -> str | None:
        """The decimal mark that the user gave or that the table's numbers prove, if any."""
        return self._decimal or self._table_mark

    def error(self, row: int, key: Key, problem: str) -> InputError:
        """An error about one cell, to be raised by the caller."""
        return InputError(
            f"{self.origin}, {self.row_name(row)}, column {self.header(key)!r}: {problem}"
        )

    def refuse(self, wrong: Flags, key: Key, problem: str) -> None:
        """Raise an error about the first row that is `wrong`, if any is."""
        if wrong.any():
            raise self.error(int(wrong.argmax()), key, problem)

    def refuse_repeats(self, key: Key, values: Iterable[Hashable], problem: str) -> None:
        """Refuse the second row of a value. `problem` may hold ``{value}`` and ``{earlier}``."""
        first_seen: dict[Hashable, int] = {}
        for row, value in enumerate(values):
            if first_seen.setdefault(value, row) != row:
                earlier = self.row_name(first_seen[value])
                raise self.error(row, key, problem.format(value=value, earlier=earlier))

    def row_name(self, row: int) -> str:
        """The row as its author sees it: counted from 1 in a file, from 0 in a DataFrame."""
        return f"row {self.row_numbers[row] - 2 * self._grid.is_frame}"

    def cells(self, key: Key) -> list[Any]:
        place = self.use(key)
        cells = [row[place] for row in self._rows]
        if Uncalculated in map(type, cells):
            row = list(map(type, cells)).index(Uncalculated)
            raise self.error(
                row,
                key,
                f"the formula {cells[row][:60]} has no stored value. Open the workbook in a "
                "spreadsheet program, recalculate it and save it.",
            )
        return cells

    def shown(self, key: Key, most: int | None = None) -> list[str]:
        """A column as text whatever it holds. Unlike `cells`, this does not count as using it."""
        place = self.place(key)
        if most:
            return [cell_text(row[place]) for row in self._rows[:most]]
        if place not in self._shown:
            self._shown[place] = [cell_text(row[place]) for row in self._rows]
        return self._shown[place].copy()

    def indents(self, key: Key) -> list[int]:
        """How far each cell is indented."""
        place = self.place(key)
        cells = (row[place] if isinstance(row[place], str) else "" for row in self._rows)
        return [len(cell) - len(cell.lstrip()) for cell in cells]

    def texts(self, key: Key, *, default: str | None = None, unique: bool = False) -> list[str]:
        """A column as text. Without a `default`, an empty cell is an error."""
        if default is not None and isinstance(key, str) and not self.has(key):
            return [default] * len(self)
        cells, texts = self.cells(key), self.shown(key)
        if any(issubclass(kind, _DATES) for kind in set(map(type, cells))):
            row = [isinstance(cell, _DATES) for cell in cells].index(True)
            problem = f"this is the date {cells[row]}. Format the column as text and retype it."
            raise self.error(row, key, problem)
        if default:
            texts = [text or default for text in texts]
        elif default is None and "" in texts:
            raise self.error(
                texts.index(""), key, "the cell is empty. Fill it in or delete the row."
            )
        if unique:
            self.refuse_repeats(key, texts, "{value!r} is a duplicate of {earlier}. Rename one.")
        return texts

    def lookup(self, key: Key, known: Sequence[str], *, what: str) -> Ints:
        """The position in `known` of each cell, for a column that refers to another table."""
        position = {name: place for place, name in enumerate(known)}
        texts = self.texts(key)
        for row, text in enumerate(texts):
            if text not in position:
                raise self.error(row, key, f"there is no {what} {text!r}.{nearest(text, known)}")
        return np.array([position[text] for text in texts], dtype=np.int64)

    def choices(self, key: Key, known: Collection[str], *, default: str | None = None) -> list[str]:
        """A column of keywords, in any case and spacing."""
        by_folded = {fold(name): name for name in known}
        texts = self.texts(key, default=default)
        for row, text in enumerate(texts):
            if fold(text) not in by_folded:
                raise self.error(row, key, f"{text!r} is none of {', '.join(known)}.")
        return [by_folded[fold(text)] for text in texts]

    def flags(self, key: Key) -> Flags:
        """A yes-or-no column. An empty cell or an absent column means no."""
        texts = self.texts(key, default="")
        for row, text in enumerate(texts):
            if text.casefold() not in _YES_NO:
                raise self.error(row, key, f"{text!r} is neither yes (1) nor no (0).")
        return np.array([_YES_NO[text.casefold()] for text in texts], dtype=bool)

    def numbers(
        self,
        key: Key,
        *,
        default: float | None = None,
        low: float = 0,
        high: float = math.inf,
        whole: bool = False,
        percent: bool = False,
        cells: list[Any] | None = None,
    ) -> Floats:
        """A column of finite numbers in [low, high]. Without a `default`, empty is an error.

        `percent` admits "20%" for 0.2. `cells` stands in for the column's own, for a caller that
        has already converted some.
        """
        if default is not None and isinstance(key, str) and not self.has(key):
            return np.full(len(self), float(default))
        cells = self.cells(key) if cells is None else cells
        values = np.empty(len(self))
        given = np.ones(len(self), dtype=bool)
        doubtful = {}
        for row, cell in enumerate(cells):
            if (isinstance(cell, str) and cell.isdecimal()) or (
                isinstance(cell, Real) and not isinstance(cell, bool)
            ):
                values[row] = float(cell)
            elif (text := cell_text(cell)).casefold() in NOTHING:
                if default is None:
                    raise self.error(row, key, "the number is missing. Fill it in.")
                values[row], given[row] = default, False
            else:
                doubtful[row] = text
        self._parse_into(values, doubtful, key, percent)

        for wrong, problem in (
            (~np.isfinite(values), "is not a finite number"),
            (values < low, "is negative" if low == 0 else f"is below {low:g}"),
            (values > high, f"is above {high:g}"),
            (whole & (values != np.round(values)), "is not a whole number"),
        ):
            for row in np.flatnonzero(wrong & given)[:1].tolist():
                raise self.error(row, key, f"{cell_text(self.cells(key)[row])} {problem}.")
        return values

    def _parse_into(
        self, values: Floats, texts: Mapping[int, str], key: Key, percent: bool
    ) -> None:
        mark = self._decimal
        for row, text in texts.items():
            share = percent and text.endswith("%")
            digits = bare(text[:-1] if share else text)
            if is_ambiguous(digits):
                mark = mark or self._decimal_mark(key)
                if mark is None:
                    raise self.error(row, key, f"{text!r} {AMBIGUOUS}")
            value = parse_either(
                digits, mark if mark and is_ambiguous(digits) else self._decimal or ".,"
            )
            if value is None:
                raise self.error(
                    row, key, f"{text[:60]!r} is not a finite number. Write one in digits."
                )
            values[row] = value / 100 if share else value

    def _decimal_mark(self, key: Key) -> str | None:
        """Take the column's evidence, then the table's, then the convention of its format."""
        own = self._bare_numbers(key)
        if mark := evident_mark(own) or self._table_mark or mark_from_layout(own):
            return mark
        if self._grid.delimiter == "," or self._grid.is_frame:
            commas = [text for text in own if is_ambiguous(text) and "," in text]
            money = any("$" in cell_text(cell) for cell in self.cells(key))
            if not commas or money or any(text.endswith("0") for text in commas):
                return "."
        return None

    @cached_property
    def _table_mark(self) -> str | None:
        numeric = [name for name in self.schema if self.has(name) and self.schema[name].numeric]
        return evident_mark(text for name in numeric for text in self._bare_numbers(name))

    def _bare_numbers(self, key: Key) -> list[str]:
        place = self.place(key)
        return [bare(row[place]) for row in self._rows if isinstance(row[place], str)]

    def _fitted(self, row: list[Any], number: int, named: int, width: int) -> list[Any]:
        """Pad a short row, and refuse one whose cells have slipped under the wrong headers."""
        delimiter = self._grid.delimiter
        if len(row) == len(self.headers) <= width:
            return row
        if delimiter == "\t" and isinstance(row[0], str) and len(row) < named:
            row = _respaced(row[0].strip()) + row[1:]
        if delimiter and len(row) > width and not all(map(is_empty, row[named:])):
            raise InputError(
                f"{self.origin}, row {number} has more cells than the header's {named}. Put "
                f"quotes around a cell that contains {delimiter!r}, or give the column a header."
            )
        return row + [None] * (len(self.headers) - len(row))


def _respaced(cell: str) -> list[str]:
    """The first cell of a short row, as two if spaces were typed in place of a tab."""
    numbers = re.fullmatch(r"\d+ \d+(?:[,;] ?\d+)*", cell)
    return re.split(" " if numbers else " {2,}", cell, maxsplit=1)


def _says_nothing(row: list[Any], header: list[Any]) -> str:
    """Why a row is skipped, if it is empty or repeats the header or several cells of it."""
    repeated = 0
    for place, cell in enumerate(row):
        if not is_empty(cell):
            if place >= len(header) or cell != header[place]:
                ruled = (
                    isinstance(cell, str)
                    and cell[0] in "-=:` "
                    and _RULE.fullmatch("".join(map(cell_text, row)))
                )
                return "a ruled line" if ruled else ""
            repeated += 1
    return "repeats the header" if repeated > 1 else "" if repeated else "empty"
