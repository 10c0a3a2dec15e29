"""The one reader of a table of activities: a plain one, or an export with summaries and units."""

import datetime
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.tseries.api import guess_datetime_format

from pmlib.arrays import Floats
from pmlib.formats.activities import read_settings
from pmlib.formats.draft import Draft
from pmlib.formats.dslib import read_risks
from pmlib.formats.estimates import read_durations
from pmlib.formats.notes import Notes
from pmlib.formats.outline import Outline
from pmlib.formats.predecessors import TableLinks
from pmlib.formats.roles import settle_roles
from pmlib.formats.rows import activity_rows, further_links, headings, milestones, refuse_duplicates
from pmlib.formats.saved_timing import read_timing
from pmlib.formats.summaries import find_parents
from pmlib.formats.times import TimeReader, header_unit
from pmlib.tabular.table import NOTHING, Key, Table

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
    them through `times`. Then it asks for the `draft`. `modes` tells, once the roles are settled,
    whether an activity may have several rows; `activity` says whose each row of `work` is. `timed`
    adds columns that hold durations.
    """

    def __init__(
        self,
        tables: Mapping[str, Table],
        notes: Notes,
        hours_per_day: float | None = None,
        *,
        modes: Callable[[], bool] | None = None,
        timed: Sequence[Key] = (),
    ) -> None:
        table, saved = next(iter(tables.values())), "settings" in tables
        self._tables = tables
        settle_roles(table, notes, timed=bool(timed), linked="links" in tables)
        timed = [*table.time_columns(), *timed]
        settings = read_settings(tables.get("settings"))
        unit = settings.get("time_unit") or header_unit(table, timed)
        several = modes is not None and modes()
        rows = activity_rows(table, timed, notes, modes=several, saved=saved)
        hours = hours_per_day or settings.get("hours_per_day")
        self.times = TimeReader(rows.table, unit, hours, notes)

        further = further_links(rows, notes)
        self._further = rows.table.only(sorted(further)), [rows.ids[row] for row in sorted(further)]
        rows = rows.without(further)
        ids = rows.checked_ids()
        if not several:
            refuse_duplicates(rows)
        firsts = rows.without(_repeats(ids) if several else ())
        parents = find_parents(firsts, notes, saved=saved)
        if skipped := headings(firsts, set(parents)):
            notes.leave_out("headings and notes", [firsts.label(row) for row in sorted(skipped)])
            firsts = firsts.without(skipped, dict.fromkeys(skipped, "headings and notes"))
            parents = find_parents(firsts, notes, saved=saved)
        inactive = firsts.saying("active", "no?|false|0|nein|non")
        self._firsts, self.outline = firsts, Outline(firsts.ids, parents, notes, inactive)
        summaries = {row: "summary" for row in parents if row is not None}
        firsts.table.skip(dict.fromkeys(inactive, "inactive") | summaries)

        position = {id_: place for place, id_ in enumerate(self.outline.activities)}
        work, events = rows.table, dict.fromkeys(milestones(rows), 0)
        for key in timed * bool(events):
            work = work.filled(key, events)
        self.work = work.only(row for row, id_ in enumerate(ids) if id_ in position)
        notes.tables = {k: self.work if one is table else one for k, one in notes.tables.items()}
        self.activity = np.array([position[id_] for id_ in ids if id_ in position])

    def durations(self) -> tuple[Floats, dict[str, Any]]:
        """The duration of each row of `work`, and the fields of `Project` for any estimates."""
        durations, fields = read_durations(self.work, self.times)
        if risks := self._tables.get("risks"):
            ids = self.outline.activities
            fields = {"estimates": read_risks(risks, ids, durations, self.times.hours_per_day)}
        return durations, fields

    def draft(self, durations: ArrayLike, **fields: Any) -> Draft:
        """The project with these durations. Call it last, as any time may set the unit."""
        table, outline, times = self._firsts.table, self.outline, self.times
        notes = outline.notes
        ids, work = list(outline.ids), table.only(outline.rows)
        names = [name or i for name, i in zip(table.texts("name", default=""), ids, strict=True)]
        reader = TableLinks(ids, names, times)
        links = reader.of_rows(table, ids)
        if self._further[1]:
            links += reader.of_rows(*self._further)
        if pairs := self._tables.get("links"):
            links += reader.of_pairs(pairs)
        times.check_bare_numbers()
        fields["names"] = [names[row] for row in outline.rows]
        fields["releases"] = times.column(work, "release", default=0)
        fields |= {"hours_per_day": times.hours_per_day, "time_unit": times.unit}
        fields["timing"] = read_timing(self._tables)
        _note_unmodelled(work, outline.activities, notes)
        if outline.under and outline.parents.count(None) == 1 and table.has("duration"):
            whole = table.shown("duration")[outline.parents.index(None)]
            notes.own_duration = times.convert(whole)
        if notes.own_duration is None:
            notes.own_dates = _span_of_dates(work)
        return Draft(outline, durations, links, fields)


def _repeats(ids: list[str]) -> set[int]:
    first: dict[str, int] = {}
    return {row for row, id_ in enumerate(ids) if first.setdefault(id_, row) != row}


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
