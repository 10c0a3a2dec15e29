"""Find the header among a grid's rows: it may take one row, several or none."""

from itertools import zip_longest
from statistics import median
from typing import Any, NamedTuple

from pmlib.errors import InputError
from pmlib.tabular.grid import HEADER_SEARCH_ROWS, Grid, cell_text, is_empty
from pmlib.tabular.headers import HeaderMatcher, is_wordy
from pmlib.tabular.words import IDEAS, TIME_UNITS, fold, meaning, unit_of, without_unit


class Header(NamedTuple):
    """The `texts` that ``grid.rows[first:end]`` give the columns."""

    texts: list[str]
    first: int
    end: int


def upright(grid: Grid, matcher: HeaderMatcher) -> Grid:
    """The grid, turned if its headers run down the first column and an activity is a column."""
    rows = [row for row in grid.rows[:30] if _filled(row)]
    if len(grid.rows) > 30 or grid.is_frame or not rows:
        return grid

    def words(row: list[Any]) -> int:
        return matcher.score(
            [cell for cell in row if not isinstance(cell, str) or len(cell.strip()) > 2]
        )

    side = [row[min(_filled(row)[0] for row in rows)] for row in rows]
    if not is_wordy(side) or words(side) < 2 or max(map(words, rows)) > 1:
        return grid
    turned = [
        list(column) for column in zip_longest(*(row for row in rows if len(_filled(row)) > 1))
    ]
    return Grid(f"{grid.origin} (turned, so that its columns are rows)", turned, grid.delimiter)


def find_header(grid: Grid, matcher: HeaderMatcher) -> Header:
    """The first row with the most known headers; failing that, the first wide one of words."""
    labelled = grid.is_frame and matcher.score(grid.rows[0]) > 1
    rows = grid.rows[: 2 if labelled else HEADER_SEARCH_ROWS]
    filled = [sum(not is_empty(cell) for cell in row) for row in rows]
    if not any(filled):
        raise InputError(f"{grid.origin} is empty.")
    scores = [matcher.score(row) for row in rows]
    top = scores.index(max(scores)) if max(scores) > 1 + grid.is_frame and not labelled else 0
    if max(scores) < 2 and not grid.is_frame:
        widths = [count * is_wordy(row) for count, row in zip(filled, rows, strict=True)]
        top = widths.index(max(widths))
        above, below = (sum(count > 1 for count in part) for part in (filled[:top], filled[top:]))
        if widths[top] < min(median(filter(None, filled)), 3) or above > below:
            width = max(place for row in rows for place, c in enumerate(row, 1) if not is_empty(c))
            start = next((row for row, count in enumerate(filled) if count > 1), 0)  # after a title
            return Header([f"column {place + 1}" for place in range(width)], start, start)
    header = Header([*map(cell_text, rows[top])], top, top + 1)
    if header.first and _heads(rows[top - 1], header.texts):
        header = _better(header, rows[top - 1], header.texts, (top - 1, top + 1), matcher)
    for row in rows[top + 1 : top + 3]:
        if not _continues(row, header.texts) or rows[header.end] is not row:
            break
        header = _better(header, header.texts, row, (header.first, header.end + 1), matcher)
    return header


def _filled(row: list[Any]) -> list[int]:
    return [place for place, cell in enumerate(row) if not is_empty(cell)]


def _heads(row: list[Any], headers: list[str]) -> bool:
    """False for a title, which is one cell over the first column."""
    return is_wordy(row) and bool(set(_filled(row)) - set(_filled(headers)[:1]))


def _continues(row: list[Any], headers: list[str]) -> bool:
    """False for a row of data, which has numbers or something new in the first column."""
    first = _filled(headers)[0] if any(headers) else 0
    lead = "".join(map(cell_text, row[first : first + 1]))
    fits = lead in ("", headers[first]) or (len(lead) > 1 and meaning(lead) <= {"id", "number"})
    return fits and is_wordy(row) and bool(_filled(row))


def _better(
    header: Header, upper: list[Any], lower: list[Any], span: tuple[int, int], match: HeaderMatcher
) -> Header:
    """Two rows as one header, if that makes more of it intelligible."""
    width = max(len(upper), len(lower))
    upper, lower = ([*map(cell_text, row), *[""] * (width - len(row))] for row in (upper, lower))

    def clear(text: str) -> bool:
        return match.knows(text) or set() < meaning(text) <= IDEAS

    def merit(texts: list[str]) -> int:
        return len({text for text in texts if clear(text)}) + sum(map(bool, map(unit_of, texts)))

    texts, group = [], ""
    for over, under in zip(upper, lower, strict=True):
        group = over or (group if under else "")  # a merged cell has its text in its first column
        both = f"{group} {under}".strip()
        if not under or under == over:
            texts.append(over)
        elif not without_unit(under) or (
            clear(over) and fold(under) in TIME_UNITS and len(under) > 1
        ):
            texts.append(f"{group} ({under.strip('()[]')})")
        elif match.knows(both) or (
            clear(both) and (lower.count(under) > 1 or not match.knows(under))
        ):
            texts.append(both)
        elif match.knows(under):
            inherits = len(under) < 3 and unit_of(group)
            texts.append(f"{under} ({inherits})" if inherits else under)
        else:
            texts.append(over if match.knows(over) else under)
    return Header(texts, *span) if merit(texts) > merit(header.texts) else header
