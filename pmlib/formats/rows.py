"""Which rows of a table are activities, and which are totals, notes, headings or repeats."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

from pmlib.errors import InputError
from pmlib.formats.links import plain_lag
from pmlib.formats.notes import Notes
from pmlib.formats.roles import row_numbers
from pmlib.formats.times import has_units
from pmlib.tabular.headers import is_prose
from pmlib.tabular.limits import check_limit
from pmlib.tabular.table import NOTHING, Key, Table
from pmlib.tabular.words import TIME_UNITS, fold, meaning

YES = ("yes", "y", "true", "1", "x", "ja", "sí", "si", "sì", "sim", "oui", "да")
_TOTAL = re.compile(
    r"\b(?:sub-? ?)?(?:totals?|totale|totaal|overall|sum|summe|suma|somme|soma|jumlah|razem|toplam|"
    r"итого|всего)\b|\b(?:ins)?gesamt|合计|合計|总|^\W*[σ∑]",
    re.IGNORECASE,
)
_TOTALLED = {"grand", "project", "proyecto", "projet", "projekt", "all", "activity", "effort"} | {
    *("normal", "crash", "mean", "cost", "duration", "time"),
    *(word for word in TIME_UNITS if len(word) > 2),
}
_FINDING = re.compile(
    r"(?:critical path|(?:total )?project (?:duration|length|variance|completion time)|deadline|"
    r"indirect costs?|overheads?|penalty|variance|standard deviation|source|notes?)"
    r"(?:\W*$| *[:=(]| per )|[*†]",
    re.IGNORECASE,
)
_CODE = re.compile(r"[^\W\d]{1,2}|\S*\d\S*")
_PIECES = re.compile(" *[,;] *| *[FS]{2}")
_EVENT = re.compile(
    r"(?:project )?(?:start|begin|end|finish|stop|inicio|fin|ende|dummy.*)", re.IGNORECASE
)
_LINK_ROLES = ("predecessors", "successors", "link_type", "lag", "lead")


class Rows:
    """The texts by which the rows of a table are told apart. `timed` are its columns of times."""

    def __init__(self, table: Table, timed: Sequence[Key], ids: list[str] | None = None) -> None:
        self.table, self.timed = table, timed
        self.names = table.shown("name") if table.has("name") else [""] * len(table)
        if ids is not None:
            self.ids = ids
        elif table.numbered.endswith("rows"):
            self.ids = row_numbers(table, table.numbered)
        elif not table.numbered and (table.has("id") or table.has("name")):
            self.ids = table.shown("id") if table.has("id") else self.names
        else:
            ends = zip(table.shown("from"), table.shown("to"), strict=True)
            self.ids = [f"{tail}-{head}" if tail or head else "" for tail, head in ends]

    def without(self, rows: Collection[int], reasons: Mapping[int, str] | None = None) -> "Rows":
        """The other rows. The reading lists those with `reasons` as skipped."""
        if not rows:
            return self
        self.table.skip(reasons or {})
        kept = [row for row in range(len(self.ids)) if row not in rows]
        return Rows(self.table.only(kept), self.timed, [self.ids[row] for row in kept])

    @cached_property
    def untimed(self) -> set[int]:
        rows: Iterable[int] = range(len(self.table))
        for key in self.timed:
            cells = self.table.shown(key) if rows else []
            rows = [row for row in rows if cells[row].casefold() in NOTHING]
        return set(rows)

    @cached_property
    def lists(self) -> list[str]:
        """What each row says of its links."""
        places = [p for role in (*_LINK_ROLES[:2], "to") for p in self.table.places(role)]
        columns = [self.table.shown(place) for place in places] or [[""] * len(self.table)]
        return [
            ",".join(c for c in cells if c.casefold() not in NOTHING)
            for cells in zip(*columns, strict=True)
        ]

    @cached_property
    def _mentioned(self) -> set[str]:
        text = ",".join(self.lists).casefold()
        pieces = {piece.strip(' "') for piece in re.split("[,;\n]", text)}
        words = re.findall(r"(?<![+\w.])\w+(?:\.\w+)*", text)
        return {
            *pieces,
            *words,
            *(re.sub(r"(?<=.)(?:fs|ss|ff|sf)$", "", w) for w in [*words, *pieces]),
        }

    def is_named(self, row: int) -> bool:
        """Whether a link seems to refer to the row."""
        return any(
            text and text.casefold() in self._mentioned for text in (self.ids[row], self.names[row])
        )

    def is_linked(self, row: int) -> bool:
        return bool(self.lists[row]) or self.is_named(row)

    def label(self, row: int) -> str:
        return self.names[row] or self.ids[row] or self.table.row_name(row)

    def saying(self, header: str, words: str) -> set[int]:
        """The rows whose cell matches `words`, in the column whose header matches `header`."""
        if (place := self.table.find(header)) is None:
            return set()
        cells = enumerate(self.table.shown(place))
        if rows := {row for row, cell in cells if re.fullmatch(words, cell, re.IGNORECASE)}:
            self.table.use(place)
        return rows

    def checked_ids(self) -> list[str]:
        """The ids, unless one is empty or is not text."""
        table = self.table
        keys = [key for key in ("id", "name") if table.has(key) and not table.numbered][:1]
        for key in keys or filter(table.has, ("from", "to")):
            table.texts(key)
        return self.ids


def _is_total(label: str) -> bool:
    """True of "Total (days)" and "Duración total", but not of "Total station survey"."""
    return bool(_TOTAL.search(label)) and meaning(_TOTAL.sub(" ", label[:200])) <= _TOTALLED


def activity_rows(
    table: Table, timed: Sequence[Key], notes: Notes, *, modes: bool, saved: bool
) -> Rows:
    """The table without what is no part of the project, and with merged cells filled in."""
    rows = Rows(_with_units(table, timed), timed)
    for find in (_below_the_table, _stray_rows):
        # In a table that pmlib saved, "Total" is an activity like any other.
        reasons = {r: why for r, why in find(rows).items() if not saved or r in rows.untimed}
        for reason in dict.fromkeys(reasons.values()):
            if reason != "blank":
                notes.leave_out(
                    reason, [rows.label(r) for r, why in reasons.items() if why == reason]
                )
        rows = rows.without(reasons, reasons)
    table = rows.table
    if not len(table):
        raise InputError(f"{table.origin} has no row that is an activity.")
    last = len(table) - 1
    alone = not saved and any(rows.lists) and not rows.lists[last]
    worded = alone and not _CODE.fullmatch(label := rows.label(last))
    if worded and _sums_up(rows, last) and not rows.is_named(last):
        notes.remark(f"{label!r} counts as an activity. If it is a total, delete it.")
    if "" in rows.ids and (key := next(filter(table.has, ("id", "name")), None)):
        # Merged cells leave the id of an activity's further modes or links empty.
        above: dict[int, str] = {}
        for row in range(1, len(table)):
            further = modes if row not in rows.untimed else not rows.names[row]
            if not rows.ids[row] and further:
                above[row] = above.get(row - 1, rows.ids[row - 1])
        rows = Rows(table.filled(key, above), timed)
    return rows


def _with_units(table: Table, timed: Sequence[Key]) -> Table:
    """Move units from a column of their own into the cells of the times, or lags, before it."""
    for place in [*table.places("unit"), *table.spare()]:
        sample = [cell for cell in table.shown(place, 200) if cell]
        named = place in table.places("unit") or re.search(
            "unit|unidad|einheit", table.headers[place], re.I
        )
        if sample and named and all(fold(cell) in TIME_UNITS for cell in sample):
            lags = [other for other in table.places("lag") if other == place - 1]
            units = table.texts(place, default="")
            for key in lags or timed:
                cells = enumerate(zip(table.shown(key), units, strict=True))
                joined = {
                    row: f"{cell} {unit}" for row, (cell, unit) in cells if cell[-1:].isdigit()
                }
                table = table.filled(key, joined)
    return table


def _below_the_table(rows: Rows) -> dict[int, str]:
    """Findings under the last activity, and another table or working after an empty row."""
    table, ids, end = rows.table, rows.ids, len(rows.ids)
    starts = [row for row in range(1, end) if table.after_gap(row)]
    times = [table.shown(key) for key in rows.timed] if starts else []
    known = set(ids[: min(starts, default=end)])
    coded = bool(starts) and all(_CODE.fullmatch(id_) for id_ in known if id_)

    def is_header(row: int) -> bool:
        heads = ids[row] in table.headers or meaning(ids[row][:200]) in ({"id"}, {"activity"})
        numbers = any(re.search(r"\d", cells[row]) for cells in times)
        return heads and len(ids[row]) > 1 and not numbers and not rows.is_named(row)

    def is_finding(row: int) -> bool:
        if not (_FINDING.match(ids[row]) or _is_total(ids[row])) or rows.is_named(row):
            return False
        return not _waits(rows, row) or "path" in ids[row].casefold() or _is_total(ids[row])

    def is_activity(row: int) -> bool:
        if is_finding(row):
            return False
        linked = rows.is_named(row) or not known.isdisjoint(
            re.split("[,; ]|[FS]{2}", rows.lists[row])
        )
        if row in rows.untimed or is_prose([cells[row] for cells in times]):
            return linked and bool(ids[row]) and ids[row] not in known
        alike = not coded or bool(_CODE.fullmatch(ids[row]) or rows.names[row])
        return linked or (alike and bool(ids[row] or rows.names[row]))

    for start in reversed(starts):
        if any(map(is_header, range(start, min(start + 2, end)))):  # a title may come first
            end = start
    for start in reversed([start for start in starts if start < end]):
        if any(map(is_activity, range(start, end))):
            break
        end = start
    while end > 1 and _FINDING.match(ids[end - 1]) and is_finding(end - 1):
        end -= 1
    return dict.fromkeys(range(end, len(table)), "rows below the table")


def _stray_rows(rows: Rows) -> dict[int, str]:
    """Totals, blank rows that a planner numbers, and headings or notes without an id."""
    table, ids, names, last = rows.table, rows.ids, rows.names, len(rows.ids) - 1
    reasons = {}
    exported = table.has("name") and (table.has("outline_level") or has_units(table))
    for row in rows.untimed:
        if not rows.lists[row] and not names[row] and (exported or table.numbered.endswith("rows")):
            reasons[row] = "blank"
        elif not rows.lists[row] and not ids[row]:
            reasons[row] = "headings and notes"
    for row in {last, *(row for row, id_ in enumerate(ids) if not id_[-1:].isdigit())}:
        labels = (ids[row], names[row] if row == last or not ids[row] else "")
        if any(map(_is_total, labels)):
            # A sum dragged across the sheet also adds up the predecessors.
            dragged = not any(map(str.isalpha, rows.lists[row])) and _sums_up(rows, row)
            total = not rows.is_named(row) and (not rows.lists[row] or dragged)
        else:
            total = not ids[row] and (_is_total(rows.lists[row]) or _sums_up(rows, row))
        if total:
            reasons[row] = "totals"
    return dict(sorted(reasons.items()))


def _waits(rows: Rows, row: int) -> bool:
    """Whether a row has a time and a link to an activity, as no note has."""
    linked = any(piece and piece in rows.ids for piece in _PIECES.split(rows.lists[row]))
    timed = (re.search(r"\d", rows.table.shown(key)[row]) for key in rows.timed)
    return linked and any(timed)


def _sums_up(rows: Rows, row: int) -> bool:
    """Whether the last row's time is the sum of two or more above it."""
    if row < 2 or row < len(rows.ids) - 1 or not rows.timed:
        return False
    *above, own = (plain_lag(text) or 0 for text in rows.table.shown(rows.timed[0]))
    return own > 0 and math.isclose(sum(above), own, rel_tol=1e-3)


def further_links(rows: Rows, notes: Notes) -> set[int]:
    """The rows that repeat an activity only to give it another link."""
    table, ids = rows.table, rows.ids
    if len(set(ids)) == len(ids):
        return set()
    others = set(range(len(table.headers))).difference(*map(table.places, _LINK_ROLES))
    places = {*map(table.place, rows.timed), *others.difference(table.spare())}
    columns = [table.shown(place) for place in places]
    links = [table.shown(place) for role in _LINK_ROLES for place in table.places(role)]
    first: dict[str, int] = {}
    further = set()
    for row, id_ in enumerate(ids):
        origin = first.setdefault(id_, row)
        same = all(cells[row] in ("", cells[origin]) for cells in columns)
        if same and rows.lists[row] and any(cells[row] != cells[origin] for cells in links):
            further.add(row)
    if further:
        notes.remark("Rows that repeat an activity with another link were read as one activity.")
    return further


def headings(rows: Rows, summaries: set[int | None]) -> set[int]:
    """Rows that head or annotate others, where no outline says which: they have no time or link."""
    table, found = rows.table, set()
    flagged = rows.saying("summary", "|".join(YES))
    flagged |= rows.saying("(task|activity|row)?type", "summary|phase|group|heading|wbs summary")
    for row in sorted(flagged - summaries):
        if rows.is_linked(row):
            raise table.error(
                row,
                0,
                "this is a summary with links, but nothing says which rows it covers. Add the "
                "column Outline Level.",
            )
        found.add(row)
    if untimed := rows.untimed - summaries - milestones(rows):
        dashes = table.shown(rows.timed[0])
        longest = max((len(i) for row, i in enumerate(rows.ids) if row not in untimed), default=99)
        for row in untimed:
            worded = rows.names[row] or len(rows.ids[row]) > longest + 2 or " " in rows.ids[row]
            if (worded or dashes[row]) and not rows.is_linked(row):
                found.add(row)
    return found


def milestones(rows: Rows) -> set[int]:
    """The rows without a time that are marked or named as an event."""
    if not rows.untimed:
        return set()
    marked = set()
    for place, header in enumerate(rows.table.headers):
        ideas = meaning(header[:200])
        if "milestone" in ideas or place in rows.table.spare():
            cells = rows.table.shown(place)
            says = {r for r in rows.untimed if "milestone" in ideas and cells[r].casefold() in YES}
            if says := says | {r for r in rows.untimed if _is_event(cells[r], named=False)}:
                rows.table.use(place)
                marked |= says
    return marked | {r for r in rows.untimed if _is_event(rows.ids[r]) or _is_event(rows.names[r])}


def _is_event(text: str, *, named: bool = True) -> bool:
    ideas = meaning(text[:200])
    return ("milestone" in ideas and (named or len(ideas) < 3)) or (
        named and bool(_EVENT.fullmatch(text))
    )


def refuse_duplicates(rows: Rows) -> None:
    table = rows.table
    check_limit(table.origin, "activities", len(table))
    problem = "{value!r} is a duplicate of {earlier}. Rename one."
    if table.find("mode|option|(direct)?cost") is not None:
        problem += " If they are one activity's modes, use tradeoff.Problem.read."
    table.refuse_repeats(next(filter(table.has, ("id", "name", "from")), 0), rows.ids, problem)
