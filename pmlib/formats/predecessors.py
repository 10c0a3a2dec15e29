"""A table's links: from its column of predecessors, or from the ends of its arrows."""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Any

from pmlib.errors import InputError
from pmlib.formats.draft import Link
from pmlib.formats.links import LinkReader, write_links
from pmlib.formats.times import TimeReader
from pmlib.tabular.grid import Grouped
from pmlib.tabular.limits import check_limit
from pmlib.tabular.table import Table, cell_text


def read_links(table: Table, ids: list[str], names: list[str], times: TimeReader) -> list[Link]:
    """The links of each row, from its predecessors or from the ends of its arrow."""
    if table.has("predecessors"):
        return _listed_links(table, ids, names, times)
    if table.has("from", "to"):
        return _arrow_links(table, ids)
    if not table.waives("predecessors"):
        advice = " If no activity waits for another, pass columns={'predecessors': None}."
        table.require("predecessors", alternative="nor 'from' and 'to'", advice=advice)
    return []


def _listed_links(table: Table, ids: list[str], names: list[str], times: TimeReader) -> list[Link]:
    texts, cells = table.texts("predecessors", default=""), table.cells("predecessors")
    mark = cache(lambda: table.decimal or _mark_from_lists(texts))

    def is_decimal_comma(text: str, could_be_id: bool) -> bool:
        if mark() or not could_be_id:
            return mark() != "."
        if table.delimiter != ",":
            raise InputError(
                f"{text!r} could be two links or one lag with a decimal comma. "
                "Pass decimal='.' for two links, or decimal=',' for one."
            )
        times.notes.remark(
            "A list such as '3FS+1,5' was read as two links. If its comma is a decimal mark, "
            "pass decimal=','; decimal='.' confirms the reading."
        )
        return False

    reader, known = LinkReader(ids, names, times.lag, is_decimal_comma), set(ids)
    links = []
    for row, (successor, text, cell) in enumerate(zip(ids, texts, cells, strict=True)):
        try:
            if isinstance(cell, (list, tuple, set)):  # from a DataFrame
                text = write_links([Link(cell_text(name), successor) for name in cell])
            elif not isinstance(cell, str):
                _check_number_cell(cell, text, known)
            links += [Link(id_, successor, kind, lag) for id_, kind, lag in reader.read(text)]
        except InputError as error:
            raise table.error(row, "predecessors", str(error)) from None
        check_limit(table.origin, "links", len(links))
    return links


def _arrow_links(table: Table, ids: list[str]) -> list[Link]:
    tails, heads = table.texts("from"), table.texts("to")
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
