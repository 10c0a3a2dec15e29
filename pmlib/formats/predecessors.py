"""A table's links: from columns of predecessors or successors, or from the ends of arrows."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from pmlib.errors import InputError
from pmlib.formats.draft import Link
from pmlib.formats.links import LinkReader, link_kind, plain_lag, write_links
from pmlib.formats.times import TimeReader
from pmlib.tabular.grid import Grouped
from pmlib.tabular.limits import check_limit
from pmlib.tabular.table import NOTHING, Table, cell_text
from pmlib.tabular.words import unit_of

ARROW = re.compile(
    r"\(?(\d+) *(?:[-–,]|->|→|to) *(\d+)\)?"
)  # the id 1-2 of an activity on an arrow


class TableLinks:
    """Reads links between the activities `ids`, which are also known by their `names`."""

    def __init__(self, ids: list[str], names: list[str], times: TimeReader) -> None:
        self._ids, self._names, self._times = ids, names, times

    def of_rows(self, table: Table, owners: list[str]) -> list[Link]:
        """The links in a table whose rows belong to the activities `owners`."""
        if table.has("predecessors"):
            links = self._listed(table, "predecessors", owners)
            self._confirm(table, owners, links)
            return links
        if table.has("from", "to"):
            return _arrow_links(table, owners, table.texts("from"), table.texts("to"))
        if table.has("successors"):
            return [_reversed(link) for link in self._listed(table, "successors", owners)]
        ends = [match.groups() for match in map(ARROW.fullmatch, owners) if match]
        if len(ends) < len(owners) or table.waives("predecessors"):
            return []
        return _arrow_links(table, owners, [end[0] for end in ends], [end[1] for end in ends])

    def of_pairs(self, table: Table) -> list[Link]:
        """The links in a table of their own, which has a row for each."""
        reader, owners = LinkReader(self._ids, self._names, plain_lag), []
        for row, text in enumerate(table.texts("successors")):
            if (found := reader.find(text)) is None:
                raise table.error(row, "successors", f"there is no activity {text!r}.")
            owners.append(found)
        return self._listed(table, "predecessors", owners)

    def _confirm(self, table: Table, owners: list[str], links: list[Link]) -> None:
        """Successors count as used if they repeat the predecessors; otherwise a warning follows."""
        for place in table.places("successors"):
            reader, pairs = (
                LinkReader(self._ids, self._names, lambda text: 0),
                {k[:2] for k in links},
            )
            try:
                cells = zip(owners, table.shown(place), strict=True)
                if all((id_, to[0]) in pairs for id_, text in cells for to in reader.read(text)):
                    table.use(place)
            except InputError:
                continue

    def _listed(self, table: Table, role: str, owners: list[str]) -> list[Link]:
        links: list[Link] = []
        lists = table.places(role)
        for place in lists:
            details = {
                name: (column, table.texts(column, default=""))
                for name in ("link_type", "lag", "lead")
                if (column := _beside(place, lists, table.places(name))) is not None
            }
            for row, found in enumerate(self._column(table, place, owners)):
                for name, (column, texts) in details.items():
                    try:
                        found = self._detailed(found, name, texts[row], table.header(column))
                    except InputError as error:
                        raise table.error(row, column, str(error)) from None
                links += found
                check_limit(table.origin, "links", len(links))
        return links

    def _column(self, table: Table, place: int, owners: list[str]) -> Iterator[list[Link]]:
        texts, cells = table.texts(place, default=""), table.cells(place)
        mark = cache(lambda: table.decimal or _mark_from_lists(texts))

        def is_decimal_comma(text: str, could_be_id: bool) -> bool:
            if mark() or not could_be_id:
                return mark() != "."
            if table.delimiter != ",":
                raise InputError(
                    f"{text!r} could be two links or one lag with a decimal comma. "
                    "Pass decimal='.' for two links, or decimal=',' for one."
                )
            self._times.notes.remark(
                "A list such as '3FS+1,5' was read as two links. If its comma is a decimal mark, "
                "pass decimal=','; decimal='.' confirms the reading."
            )
            return False

        reader = LinkReader(self._ids, self._names, self._times.lag, is_decimal_comma)
        known, stated = set(self._ids), re.findall(r"\b(?:SS|FF|SF)\b", table.header(place).upper())
        usual = stated[0] if len(stated) == 1 and "FS" not in table.header(place) else "FS"
        for row, (owner, text, cell) in enumerate(zip(owners, texts, cells, strict=True)):
            try:
                if isinstance(cell, (list, tuple, set)):  # from a DataFrame
                    text = write_links([Link(cell_text(name), owner) for name in cell])
                elif not isinstance(cell, str):
                    _check_number_cell(cell, text, known)
                references = reader.read(text)
            except InputError as error:
                raise table.error(row, place, str(error)) from None
            if "-" in text and len(references) == 2 and _may_be_range(text, known):
                self._times.notes.remark("A list such as '2-5' names two activities, not a range.")
            yield [
                Link(id_, owner, usual if kind == "FS" else kind, lag)
                for id_, kind, lag in references
            ]

    def _detailed(self, links: list[Link], role: str, text: str, header: str) -> list[Link]:
        """One row's links with what its cell of kinds, lags or leads says of them."""
        if text.casefold() in NOTHING or text == "0":
            return links
        if not links:
            if role != "link_type":
                self._times.notes.remark(f"{header!r} is not used in a row without a link.")
            return links
        pieces = re.split(r" *[;/\n] *" if ";" in text else r" *[,/\n] *", text)
        if len(links) == 1 and role != "link_type":
            pieces = [text]  # a comma can only be a decimal mark
        elif len(pieces) == 1 and len(links) > 1:
            self._times.notes.remark(
                f"One entry in {header!r} counts for all the links of its row."
            )
            pieces *= len(links)
        if len(pieces) != len(links):
            raise InputError(f"give one entry for each of the row's {len(links)} links.")
        return [
            self._changed(link, role, one, header) for link, one in zip(links, pieces, strict=True)
        ]

    def _changed(self, link: Link, role: str, text: str, header: str) -> Link:
        if text.casefold() in NOTHING:
            return link
        if role == "link_type":
            if (typed := typed_lag(text)) is None:
                raise InputError(f"{text[:40]!r} is none of FS, SS, FF and SF.")
            if link.kind not in ("FS", typed[0]):
                raise InputError(
                    f"the link from {link.predecessor!r} is {link.kind}. Keep one kind."
                )
            link, text = link._replace(kind=typed[0]), typed[1] or "0"
        text = re.sub(r"^\+ *|(?<=^-) +", "", text.replace("−", "-"))
        if (lag := plain_lag(text)) is not None:
            lag *= self._times.length_of(unit) if (unit := unit_of(header)) else 1
        elif (lag := self._times.lag(text)) is None:
            raise InputError(
                f"cannot read the lag {text[:40]!r}. Give a number, as in -2 or 3 days."
            )
        if role == "lead" and lag > 0:
            lag = -lag
        if lag and link.lag not in (0, lag):
            raise InputError(f"the link from {link.predecessor!r} has another lag. Keep one.")
        return link._replace(lag=lag) if lag else link


def typed_lag(text: str) -> tuple[str, str] | None:
    """The kind and the lag's text in a cell such as ``SS`` or ``SS+2``."""
    match = re.fullmatch(r"(\D+?) *([-+−]? *\d.*)?", text)
    return (kind, match[2] or "") if match and (kind := link_kind(match[1])) else None


def _beside(place: int, lists: list[int], details: list[int]) -> int | None:
    """Which column of `details` describes the links in the one of `lists` at `place`."""
    if len(details) in (1, len(lists)) and (
        len(details) > 1 or not lists[0] < details[0] < lists[-1]
    ):
        return details[lists.index(place) % len(details)]
    following = min((other for other in lists if other > place), default=float("inf"))
    return next((column for column in details if place < column < following), None)


def _may_be_range(text: str, ids: Collection[str]) -> bool:
    ends = re.fullmatch(r"(\d{1,9}) *- *(\d{1,9})", text)
    return bool(ends and int(ends[2]) > int(ends[1]) + 1 and str(int(ends[1]) + 1) in ids)


def _reversed(link: Link) -> Link:
    return link._replace(predecessor=link.successor, successor=link.predecessor)


def _arrow_links(table: Table, ids: list[str], tails: list[str], heads: list[str]) -> list[Link]:
    arriving = defaultdict(list)
    for head, id_ in zip(heads, ids, strict=True):
        arriving[head].append(id_)
    check_limit(table.origin, "links", sum(len(arriving[tail]) for tail in tails))
    return [
        Link(before, id_) for tail, id_ in zip(tails, ids, strict=True) for before in arriving[tail]
    ]


def _mark_from_lists(texts: list[str]) -> str | None:
    """Who separates links with commas writes decimal points, and with semicolons commas."""
    without_lags = [re.sub(r"[+-]\s*\d+,\d+", "", text) for text in texts]
    commas, semicolons = (any(mark in text for text in without_lags) for mark in ",;")
    return None if commas == semicolons else "." if commas else ","


def _check_number_cell(cell: Any, text: str, ids: Collection[str]) -> None:
    """Refuse a number that a spreadsheet may have made of a typed list or id."""
    typed = None
    if isinstance(cell, Grouped):
        if cell >= 1000 and all(piece in ids for piece in f"{cell:,}".split(",")):
            typed = f"{cell:,}"
    elif type(cell) is float and "." in text:
        whole, decimals = text.split(".")
        if f"{text}0" in ids:
            typed = f"{text}0"
        elif text not in ids and whole in ids:
            typed = f"{whole},{decimals}"
    if typed:
        raise InputError(
            f"this is the number {text}, which a spreadsheet also makes of {typed!r}. "
            "Format the column as text and retype the cell."
        )
