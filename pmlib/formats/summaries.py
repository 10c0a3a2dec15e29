"""Which rows of a table sum up which, by the best evidence that it has."""

import re

from pmlib.formats.activities import has_coded_ids
from pmlib.formats.notes import Notes, some
from pmlib.formats.outline import Parents, parents_by_code, parents_by_level
from pmlib.formats.rows import Rows
from pmlib.formats.times import has_units


def find_parents(rows: Rows, notes: Notes, *, saved: bool) -> Parents:
    """The summary row that each row belongs to. A table that pmlib `saved` needs no advice."""
    table, ids = rows.table, rows.ids
    if table.has("outline_level"):
        return parents_by_level(table.numbers("outline_level", whole=True).tolist())
    flat: Parents = [None] * len(ids)
    if table.waives("outline"):
        return flat
    if table.has("outline") or has_coded_ids(table):
        parents = parents_by_code(
            table.texts("outline", default="") if table.has("outline") else ids
        )
    else:
        parents = _by_heading(rows)
    for find in (_by_parent_column, _by_indentation):
        if parents.count(None) == len(ids):
            parents = find(rows) or flat
    if heads := [ids[row] for row in sorted({row for row in parents if row is not None})]:
        if heads != ["0"]:  # by custom the project itself
            notes.remark(
                f"The rows {some(heads)} were read as summaries of the rows under them. "
                f"If they are activities, pass {table.choice(outline=None)}."
            )
    elif has_units(table) and table.find("start") is not None:
        notes.remark("There is no Outline Level column, so any summary rows count as activities.")
    elif not saved and table.has("id") and any("." in id_ for id_ in ids):
        numbered = sorted({row for row in parents_by_code(ids) if row is not None})
        if numbered:
            notes.remark(
                f"The rows {some([ids[row] for row in numbered])} were read as activities. If "
                "they sum up the rows numbered under them, pass "
                f"{table.choice(id=table.place('id'), outline=table.place('id'))}."
            )
    return parents


def _by_heading(rows: Rows) -> Parents:
    """A row B without any time heads the rows B1, B2, … or B.1, B.2, … that follow it."""
    ids = rows.ids
    parents: list[int | None] = [None] * len(ids)
    for head in sorted(rows.untimed):
        number = re.compile(r"[.-]?\d[\d.]*" if ids[head][-1].isalpha() else r"\.\d[\d.]*")
        row, length = head + 1, len(ids[head])
        while row < len(ids) and ids[row][:length] == ids[head]:
            if not number.fullmatch(ids[row], length):
                break
            parents[row], row = head, row + 1
    return parents


def _by_parent_column(rows: Rows) -> Parents | None:
    """A column that names, by id or by name, a row further up."""
    if not rows.table.has("parent"):
        return None
    above: dict[str, int] = {}
    parents = []
    for row, text in enumerate(rows.table.shown("parent")):
        if text not in above and text not in ("", "-", "0"):
            return None
        parents.append(above.get(text) if text else None)
        above |= {rows.names[row]: row, rows.ids[row]: row}
    rows.table.use("parent")
    return parents


def _by_indentation(rows: Rows) -> Parents | None:
    """Indented names. One space may be a slip, unless its head has no time."""
    key = next(filter(rows.table.has, ("name", "id")), None)
    indents = rows.table.indents(key) if key else []
    wide = max(indents, default=0) > 1
    indents = [indent // 2 for indent in indents] if wide else indents
    if len(set(indents)) < 2 or indents[0] > min(indents):
        return None
    parents = parents_by_level(indents)
    heads = {parent for parent in parents if parent is not None}
    return parents if wide or rows.untimed.issuperset(heads) else None
