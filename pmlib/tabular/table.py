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

from pmlib.arrays import Flags, Floats, Ints
from pmlib.errors import InputError, check_choice, nearest
from pmlib.tabular.escape import unescape
from pmlib.tabular.grid import HEADER_SEARCH_ROWS, Grid, Padded, Uncalculated
from pmlib.tabular.headers import Column, HeaderMatcher, closest_header, fold, without_unit
from pmlib.tabular.limits import check_limit
from pmlib.tabular.numbers import (
    AMBIGUOUS,
    bare,
    evident_mark,
    is_ambiguous,
    mark_from_layout,
    parse_either,
)

NOTHING = frozenset({"", "-", "--", "---", "–", "—", "none", "n/a", "na", "nil", "null"})
_YES_NO = {
    **dict.fromkeys(["1", "1.0", "1,0", "yes", "y", "true", "x"], True),
    **dict.fromkeys(["0", "0.0", "0,0", "no", "n", "false", *NOTHING], False),
}
_DATES = (datetime.date, datetime.time)

Key = str | int  # a name from the schema, or a position from `Table.others`


class Table:
    """The rows under a header. `row` arguments count those rows from 0."""

    def __init__(self, grid: Grid, matcher: HeaderMatcher, decimal: str | None = None) -> None:
        if decimal is not None:
            check_choice("decimal", decimal, (".", ","))
        self.origin, self._grid, self._decimal = grid.origin, grid, decimal
        self._schema, self._chosen = matcher.schema, matcher.chosen
        top = _header_row(grid, matcher)
        self.headers = [cell_text(cell) for cell in grid.rows[top]]
        width = max((place for place, header in enumerate(self.headers, 1) if header), default=0)
        del self.headers[width:]
        body = {
            number: row
            for number, row in enumerate(grid.rows[top + 1 :], top + 2)
            if not _says_nothing(row, grid.rows[top])
        }
        check_limit(self.origin, "cells", len(body) * width)

        def cells(place: int) -> list[str]:
            return [cell_text(row[place]) if place < len(row) else "" for row in body.values()]

        self._places = matcher.match(self.headers, self.origin, cells)
        self.require(*(name for name, column in self._schema.items() if column.required))
        self._rows = [self._fitted(row, number, width) for number, row in body.items()]
        self._row_numbers = list(body)

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, *names: str) -> bool:
        return all(name in self._places for name in names)

    def time_columns(self) -> list[Key]:
        return [name for name, column in self._schema.items() if column.time and self.has(name)]

    def waives(self, name: str) -> bool:
        """Whether the user said, with ``columns={name: None}``, that there is no such column."""
        return self._chosen.get(name, "") is None

    def only(self, rows: Sequence[int]) -> "Table":
        """Some of the rows, which keep their numbers in messages."""
        part = copy.copy(self)
        part._rows = [self._rows[row] for row in rows]
        part._row_numbers = [self._row_numbers[row] for row in rows]
        return part

    @property
    def delimiter(self) -> str | None:
        return self._grid.delimiter

    @property
    def decimal(self) -> str | None:
        """The decimal mark that the user gave or that the table's numbers prove, if any."""
        return self._decimal or self._table_mark

    def require(self, *names: str, alternative: str = "", advice: str = "") -> None:
        """Refuse the table unless it has these columns. `alternative` says what else would do."""
        for name in names:
            if name not in self._places:
                spare = [self.headers[place] for place in self.others(".+").values()]
                column = self._schema.get(name, Column())
                likely = closest_header(name, column, spare) or "its header"
                raise InputError(
                    f"{self.origin} has no {name!r} column{alternative and f' ({alternative})'}. "
                    f"Its headers are {', '.join(repr(h[:40]) for h in self.headers[:30] if h)}. "
                    f"Add the column, or name it with columns={{{name!r}: {likely!r}}}.{advice}"
                )

    def others(self, pattern: str) -> dict[str, int]:
        """Columns outside the schema whose header matches `pattern`, by its last group."""
        found: dict[str, int] = {}
        for place, header in enumerate(self.headers):
            match = re.fullmatch(pattern, header, re.IGNORECASE | re.DOTALL)
            if match and place not in self._places.values():
                label = match[match.re.groups]
                if match.re.groups and label in found:
                    raise InputError(f"{self.origin} has two columns {header!r}. Remove one.")
                found[label] = place
        return found

    def find(self, pattern: str) -> int | None:
        """The first column whose header, without case, spacing and unit, matches `pattern`."""
        folded = (fold(without_unit(header)) for header in self.headers)
        return next((i for i, header in enumerate(folded) if re.fullmatch(pattern, header)), None)

    def header(self, key: Key) -> str:
        return self.headers[self._place(key)]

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
        return f"row {self._row_numbers[row] - 2 * self._grid.is_frame}"

    def cells(self, key: Key) -> list[Any]:
        place = self._place(key)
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

    def shown(self, key: Key) -> list[str]:
        """A column as text whatever it holds, for one that is only reported on."""
        place = self._place(key)
        return [cell_text(row[place]) for row in self._rows]

    def texts(self, key: Key, *, default: str | None = None, unique: bool = False) -> list[str]:
        """A column as text. Without a `default`, an empty cell is an error."""
        if default is not None and isinstance(key, str) and not self.has(key):
            return [default] * len(self)
        texts = []
        for row, cell in enumerate(self.cells(key)):
            if isinstance(cell, _DATES):
                raise self.error(
                    row, key, f"this is the date {cell}. Format the column as text and retype it."
                )
            text = cell_text(cell) or default
            if text is None:
                raise self.error(row, key, "the cell is empty. Fill it in or delete the row.")
            texts.append(text)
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
                raise self.error(row, key, f"{text[:60]!r} is not a finite number.")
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
        numeric = [name for name in self._places if self._schema[name].numeric]
        return evident_mark(text for name in numeric for text in self._bare_numbers(name))

    def _bare_numbers(self, key: Key) -> list[str]:
        place = self._place(key)
        return [bare(row[place]) for row in self._rows if isinstance(row[place], str)]

    def _place(self, key: Key) -> int:
        if isinstance(key, int):
            return key
        self.require(key)
        return self._places[key]

    def _fitted(self, row: list[Any], number: int, width: int) -> list[Any]:
        """Pad a short row, and refuse one whose cells have slipped under the wrong headers."""
        delimiter = self._grid.delimiter
        if delimiter == "\t" and isinstance(row[0], str) and len(row) < width:
            row = _respaced(row[0].strip()) + row[1:]
        if delimiter and not all(map(_is_empty, row[width:])):
            raise InputError(
                f"{self.origin}, row {number} has more cells than the header's {width}. Put "
                f"quotes around a cell that contains {delimiter!r}, or give the column a header."
            )
        return row + [None] * (len(self.headers) - len(row))


def cell_text(cell: Any) -> str:
    """What a cell shows, trimmed. The whole number 3.0 shows as 3."""
    if isinstance(cell, str):
        return unescape(cell)
    if cell is None:
        return ""
    if isinstance(cell, Padded):
        return cell.text
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def _is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _respaced(cell: str) -> list[str]:
    """The first cell of a short row, as two if spaces were typed in place of a tab."""
    numbers = re.fullmatch(r"\d+ \d+(?:[,;] ?\d+)*", cell)
    return re.split(" " if numbers else " {2,}", cell, maxsplit=1)


def _says_nothing(row: list[Any], header: list[Any]) -> bool:
    """True for an empty row, and for one that repeats the header or several cells of it."""
    repeated = 0
    for place, cell in enumerate(row):
        if not _is_empty(cell):
            if place >= len(header) or cell != header[place]:
                return False
            repeated += 1
    return repeated != 1


def _header_row(grid: Grid, matcher: HeaderMatcher) -> int:
    """The first row with the most known headers; failing that, the first of the widest."""
    rows = grid.rows[: 1 if grid.is_frame else HEADER_SEARCH_ROWS]
    filled = [sum(not _is_empty(cell) for cell in row) for row in rows]
    if not any(filled):
        raise InputError(f"{grid.origin} is empty.")
    scores = [matcher.score(row) for row in rows]
    if max(scores) > 1:
        return scores.index(max(scores))
    return filled.index(max(filled))
