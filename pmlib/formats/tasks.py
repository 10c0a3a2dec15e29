"""The one reader of a table of activities: a plain one, or an export with summaries and units."""

import datetime
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.tseries.api import guess_datetime_format

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.formats.activities import has_coded_ids, read_durations, read_ids, read_settings
from pmlib.formats.draft import Draft
from pmlib.formats.dslib import read_risks
from pmlib.formats.notes import Notes, some
from pmlib.formats.outline import Outline, Parents, parents_by_code, parents_by_level
from pmlib.formats.predecessors import read_links
from pmlib.formats.times import TimeReader, has_units, header_unit
from pmlib.tabular.table import NOTHING, Key, Table, cell_text

_YES = ("yes", "y", "true", "1", "ja", "sí", "si", "oui")
_NO = ("no", "n", "false", "0", "nein", "non")
# Headers of what is not modelled, and the cells that say there is none of it.
_UNMODELLED = {
    "date constraints": ("constrainttype|primaryconstraint|deadline", "as soon as possible"),
    "progress": ("(percent)?complete|progress|actualstart|actualfinish", r"0*[.,]?0* ?%?"),
    "manually set dates": ("taskmode", "auto.*"),
    "task calendars": ("(task)?calendar", "standard"),
}


class Tasks:
    """The first of `tables`, read as far as its outline.

    A model reads its own columns from `work`, the rows of the activities, and any times among
    them through `times`. Then it asks for the `draft`. With `modes`, an activity may have several
    rows; `activity` says whose each row of `work` is. `timed` adds columns that hold durations.
    """

    def __init__(
        self,
        tables: Mapping[str, Table],
        notes: Notes,
        hours_per_day: float | None = None,
        *,
        modes: bool = False,
        timed: Sequence[Key] = (),
    ) -> None:
        table = next(iter(tables.values()))
        self._tables, self._timed = tables, [*table.time_columns(), *timed]
        table = _without_blank_rows(table, self._timed)
        settings = read_settings(tables.get("settings"))
        unit = settings.get("time_unit") or header_unit(table, self._timed)
        self.times = TimeReader(table, unit, hours_per_day or settings.get("hours_per_day"), notes)

        ids = read_ids(table, unique=not modes)
        first_rows: dict[str, int] = {}
        for row, id_ in enumerate(ids):
            first_rows.setdefault(id_, row)
        self._rows = rows = table.only(list(first_rows.values()))
        parents = _parents(rows, list(first_rows), self._timed, notes, saved="settings" in tables)
        self.outline = Outline(list(first_rows), parents, notes, _rows_saying(rows, "active", _NO))
        position = {id_: place for place, id_ in enumerate(self.outline.activities)}
        self.work = table.only([row for row, id_ in enumerate(ids) if id_ in position])
        self.activity = np.array([position[id_] for id_ in ids if id_ in position])

    def durations(self) -> tuple[Floats, Floats | None]:
        """The duration of each row of `work`, and any three-point estimates."""
        durations, estimates = read_durations(self.work, self.times)
        if risks := self._tables.get("risks"):
            ids = self.outline.activities
            estimates = read_risks(risks, ids, durations, self.times.hours_per_day)
        return durations, estimates

    def draft(self, durations: ArrayLike, **fields: Any) -> Draft:
        """The project with these durations. Call it last, as any time may set the unit."""
        table, outline, times, notes = self._rows, self.outline, self.times, self.outline.notes
        ids, work = list(outline.ids), table.only(outline.rows)
        names = [name or i for name, i in zip(table.texts("name", default=""), ids, strict=True)]
        links = read_links(table, ids, names, times)
        times.check_bare_numbers()
        fields["names"] = [names[row] for row in outline.rows]
        fields["releases"] = times.column(work, "release", default=0)
        fields |= {"hours_per_day": times.hours_per_day, "time_unit": times.unit}
        _note_unmodelled(work, outline.activities, notes)
        if outline.under and outline.parents.count(None) == 1 and table.has("duration"):
            whole = table.shown("duration")[outline.parents.index(None)]
            notes.own_duration = times.convert(whole)
        if notes.own_duration is None:
            notes.own_dates = _span_of_dates(work)
        return Draft(outline, durations, links, fields)


def _untimed_rows(table: Table, timed: Sequence[Key]) -> set[int]:
    rows = set(range(len(table)))
    for cells in map(table.cells, timed):
        rows = {row for row in rows if cell_text(cells[row]).casefold() in NOTHING}
    return rows


def _without_blank_rows(table: Table, timed: Sequence[Key]) -> Table:
    """MS Project numbers its blank rows, and exports them."""
    if not table.has("name") or not (table.has("outline_level") or has_units(table)):
        return table
    names, lists = table.texts("name", default=""), table.texts("predecessors", default="")
    blank = {row for row in _untimed_rows(table, timed) if not names[row] and not lists[row]}
    if len(blank) == len(table):
        raise InputError(f"{table.origin} has only blank rows.")
    return table.only([row for row in range(len(table)) if row not in blank])


def _parents(
    table: Table, ids: list[str], timed: Sequence[Key], notes: Notes, *, saved: bool
) -> Parents:
    """The summary row that each row belongs to, by the best evidence that the table has."""
    if table.has("outline_level"):
        return parents_by_level(table.numbers("outline_level", whole=True).tolist())
    flat: Parents = [None] * len(ids)
    if table.waives("outline"):
        return flat
    if table.has("outline") or has_coded_ids(table):
        codes = table.texts("outline", default="") if table.has("outline") else ids
        parents = parents_by_code(codes)
    else:
        parents = _parents_by_heading(ids, _untimed_rows(table, timed))
    heads = {parent for parent in parents if parent is not None}
    for row in sorted(set(_rows_saying(table, "summary", _YES)) - heads)[:1]:
        raise InputError(
            f"{table.origin}, {table.row_name(row)} is a summary, but nothing says which rows "
            "it covers. Export the Outline Level column too."
        )
    if heads:
        _note_summaries([ids[row] for row in sorted(heads)], notes)
    elif has_units(table) and table.find("start") is not None:
        notes.remark("There is no Outline Level column, so any summary rows count as activities.")
    elif not saved and table.has("id") and any("." in id_ for id_ in ids):
        rows = sorted({row for row in parents_by_code(ids) if row is not None})
        choice = dict.fromkeys(("id", "outline"), table.header("id"))
        if rows:
            notes.remark(
                f"The rows {some([ids[row] for row in rows])} were read as activities. If they "
                f"sum up the rows numbered under them, pass columns={choice}."
            )
    return parents


def _note_summaries(ids: list[str], notes: Notes) -> None:
    if ids != ["0"]:  # by custom the project itself
        notes.remark(
            f"The rows {some(ids)} were read as summaries of the rows numbered under them. "
            "If they are activities, pass columns={'outline': None}."
        )


def _parents_by_heading(ids: list[str], untimed: set[int]) -> Parents:
    """A row B without any time heads the rows B1, B2, … or B.1, B.2, … that follow it."""
    parents: list[int | None] = [None] * len(ids)
    for head in sorted(untimed):
        number = re.compile(r"[.-]?\d[\d.]*" if ids[head][-1].isalpha() else r"\.\d[\d.]*")
        row, length = head + 1, len(ids[head])
        while row < len(ids) and ids[row][:length] == ids[head]:
            if not number.fullmatch(ids[row], length):
                break
            parents[row], row = head, row + 1
    return parents


def _rows_saying(table: Table, header: str, words: tuple[str, ...]) -> list[int]:
    column = table.find(header)
    cells = [] if column is None else table.shown(column)
    return [row for row, cell in enumerate(cells) if cell.casefold() in words]


def _note_unmodelled(table: Table, ids: list[str], notes: Notes) -> None:
    for what, (header, harmless) in _UNMODELLED.items():
        columns = [column for one in header.split("|") if (column := table.find(one)) is not None]
        rows = {
            row
            for column in columns
            for row, cell in enumerate(map(str.casefold, table.shown(column)))
            if cell not in NOTHING and not re.fullmatch(harmless, cell)
        }
        notes.leave_out(what, [ids[row] for row in sorted(rows)])


def _span_of_dates(table: Table) -> str:
    """How long the Start and Finish columns say the work takes, or nothing if they are unclear."""
    start = table.find("(baseline|planned|scheduled)?start(date)?")
    finish = table.find("(baseline|planned|scheduled)?(finish|end)(date)?")
    if start is None or finish is None:
        return ""
    texts = sorted({*table.shown(start), *table.shown(finish)} - {"", "NA"})
    texts = [re.sub(r"^[A-Z][a-z]{2} (?=\d+[/.-])", "", text) for text in texts]  # Mon 1/5/23
    spans = set()
    for layout in _date_layouts(texts[0]) if texts else ():
        dates: Any = pd.to_datetime(texts, format=layout, errors="coerce", utc=True)
        if not dates.hasnans:
            spans.add((dates.min().date(), dates.max().date() + datetime.timedelta(days=1)))
    if len(spans) != 1:
        return ""
    first, end = spans.pop()
    return f"{(end - first).days:,} calendar days ({np.busday_count(first, end):,} weekdays)"


def _date_layouts(sample: str) -> list[str]:
    if numeric := re.fullmatch(r"\d\d?([/.-])\d\d?\1(\d\d|\d{4})", sample):
        year = "%y" if len(numeric[2]) == 2 else "%Y"
        return [numeric[1].join((*order, year)) for order in (("%d", "%m"), ("%m", "%d"))]
    if re.match(r"\d{4}-\d\d-\d\d", sample):
        return ["ISO8601"]
    if len(sample) > 40 or not re.search(r"\D", sample):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about the order that does not fit
        guesses = [guess_datetime_format(sample, dayfirst=first) for first in (False, True)]
    return [guess for guess in guesses if guess]
