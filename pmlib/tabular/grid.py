"""Turn a text file or a DataFrame into rows of cells."""

import csv
import io
import re
from collections.abc import Callable
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pmlib.errors import InputError
from pmlib.tabular.escape import unescape
from pmlib.tabular.limits import check_limit
from pmlib.tabular.text import read_text

HEADER_SEARCH_ROWS = 200


class Grid(NamedTuple):
    """Cells with the name that messages use for them. Row i of a file is ``rows[i - 1]``."""

    origin: str
    rows: list[list[Any]]
    delimiter: str | None = None  # None where cells are kept apart by other means
    is_frame: bool = False


class Padded(float):
    """A number that a sheet shows with fixed decimals. As an id it is the text shown."""

    text: str


class Grouped(int):
    """A number that a sheet shows with thousands separators, as it does a typed ``101,102``."""


class Uncalculated(str):
    """A formula whose value the workbook does not hold."""


def cell_text(cell: Any) -> str:
    """What a cell shows, trimmed. The whole number 3.0 shows as 3."""
    if isinstance(cell, str):
        return cell if cell.isascii() and cell.isalnum() else unescape(cell)
    if cell is None:
        return ""
    if isinstance(cell, Padded):
        return cell.text
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def text_grid(path: Path, encoding: str | None, score: Callable[[list[Any]], int]) -> Grid:
    """Split a text file by the delimiter under which `score` finds the best header row."""
    text = read_text(path, encoding)
    check_limit(path.name, "rows", max(text.count("\n"), text.count("\r")))

    def split(delimiter: str, source: str) -> Any:
        stream = io.StringIO(source, newline=None)
        # Spaces that lead a cell may show an outline, so they go only if some hide a quote.
        hidden = ' "' in source and re.search(rf'(?:^|[{delimiter}]) +"', source, re.MULTILINE)
        return csv.reader(stream, delimiter=delimiter, skipinitialspace=bool(hidden))

    @cache
    def merit(delimiter: str) -> tuple[int, int]:
        rows = list(islice(split(delimiter, text[:100_000]), HEADER_SEARCH_ROWS))
        widths = sorted(len(row) for row in rows if row) or [0]
        return max(map(score, rows), default=0), widths[len(widths) // 2]

    stated = re.match(r"sep=([,;\t|])\s", text)  # Excel's own hint
    delimiter = stated[1] if stated else max(",;\t|", key=merit)
    check_limit(path.name, "cells", text.count(delimiter))
    if merit(delimiter)[0] < 2 and (aligned := _aligned(text, score)):
        return Grid(path.name, aligned)
    # The last activity of a large project can list more predecessors than csv allows by default.
    usual = csv.field_size_limit(max(len(text) + 2, csv.field_size_limit()))
    try:
        # The csv module lets an unclosed quote swallow the rest of the file; a sentinel shows it.
        rows = list(split(delimiter, text + "\n\x1a"))
    finally:
        csv.field_size_limit(usual)
    if rows.pop() != ["\x1a"]:
        raise InputError(f"{path.name}, row {len(rows) + 1}: a quote opens and never closes.")
    return Grid(path.name, rows, delimiter)


def _aligned(text: str, score: Callable[[list[Any]], int]) -> list[list[Any]] | None:
    """Cells kept apart by spaces. An empty one would not show, so every row must have them all."""
    for gap in (r"\s{2,}", r"(?<![,;])\s+") if len(text) < 1_000_000 else ():
        rows = [re.split(gap, line.strip()) if line.strip() else [] for line in text.splitlines()]
        full = [row for row in rows if row]
        if full and score(full[0]) > 1 and len(set(map(len, full))) == 1:
            return rows
    return None


def frame_grid(frame: pd.DataFrame, origin: str = "the DataFrame") -> Grid:
    """The rows of a DataFrame. A named index counts as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None)
    headers = [" ".join(map(str, h)) if isinstance(h, tuple) else str(h) for h in frame.columns]
    headers = [re.sub(r"Unnamed: \d\w*", "", header).strip() for header in headers]  # pandas's own
    return Grid(origin, [headers, *cells.to_numpy().tolist()], is_frame=True)
