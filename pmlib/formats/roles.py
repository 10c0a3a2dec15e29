"""What headers alone cannot settle: roles that follow from the cells or from the other columns."""

import re
from collections.abc import Sequence

from pmlib.errors import InputError
from pmlib.formats.links import LinkReader
from pmlib.formats.notes import Notes, some
from pmlib.formats.predecessors import ARROW, typed_lag
from pmlib.formats.time_roles import has_times, settle_times
from pmlib.tabular.headers import is_prose
from pmlib.tabular.table import NOTHING, Table
from pmlib.tabular.words import IDEAS, fold, meaning

_SAMPLE = 40  # cells that are enough to tell what a column holds
_NOT_LINKS = IDEAS - {
    *("predecessor", "successor", "link", "parent", "start"),
    *("activity", "id", "code", "number", "nth"),
}
# People head both directions with these: "Must precede", "Dependent tasks", "Prior to".
_EITHER_WAY = re.compile(
    r"\b(?:precede|depend[ae]nts?|dependientes?)\b(?! (?:on|upon|de))"
    r"|^following$|\b(?:prior|pre\w+|succ\w+) (?:to|for|of)$",
    re.I,
)


def settle_roles(table: Table, notes: Notes, *, timed: bool, linked: bool) -> None:
    """Complete the roles of an activities table, or refuse it with the argument that would.

    `timed` and `linked` say that the durations or the links are to be had elsewhere.
    """
    settle_times(table, notes, timed=timed)
    _settle_arrows(table)
    _settle_link_columns(table)
    _settle_lags(table, notes)
    missing: dict[str, int | None] = {}
    if not (linked or table.waives("predecessors") or _has_links(table)):
        missing |= _guess_links(table, notes)
    if "predecessors" not in missing:
        _settle_ids(table, notes)
        _settle_direction(table, notes)
    if not (table.has("id") or table.has("name") or table.has("from") or "id" in missing):
        missing = {
            "id": next((p for p in table.spare() if _could_be_ids(table, p)), None),
            **missing,
        }
    if not timed and not has_times(table):
        missing["duration"] = None
    if missing:
        raise _refusal(table, missing)


def _refusal(table: Table, missing: dict[str, int | None]) -> InputError:
    if missing != {"predecessors": None}:
        # Where no column can hold the links, none is proposed.
        return table.refusal({k: v for k, v in missing.items() if (k, v) != ("predecessors", None)})
    return InputError(
        table.lacking(["predecessors"], "nor 'successors', nor 'from' and 'to'")
        + f" Add one. If no activity waits for another, pass {table.choice(predecessors=None)}."
    )


def _settle_arrows(table: Table) -> None:
    named = table.has("id") or table.has("name") or table.spare()
    if table.has("predecessors", "successors") and not named and not table.chosen:
        table.assign("from", table.place("predecessors"))  # they are events, not activities
        table.assign("to", table.place("successors"))
    if not table.has("from", "to"):  # one end of an arrow is something else
        table.assign("from")
        table.assign("to")
    elif table.has("id") and "id" not in table.chosen and not table.has("predecessors"):
        ids = table.shown("id")
        if sum(id_.casefold().startswith("dummy") or id_ in NOTHING for id_ in ids) > 1:
            _make_id(table, None)  # dummies have no ids of their own
            table.numbered = "arrows"


def _settle_lags(table: Table, notes: Notes) -> None:
    """Only "Lag" is beyond doubt: "Lead" may name a person, and "Delay" a slip."""
    for role in ("lag", "lead"):
        if role not in table.chosen:
            table.assign(role, *(p for p in table.places(role) if not is_prose(_sample(table, p))))
            for header in map(table.header, table.places(role)):
                if not re.search("lag|desfase|d.calage", header, re.IGNORECASE):
                    notes.remark(
                        f"{header!r} was read as the {role} on each row's links. If it is not, "
                        f"pass {table.choice(**{role: None})}."
                    )


def _settle_link_columns(table: Table) -> None:
    """Kinds of link show in the cells. Further predecessors may spill into unnamed columns."""
    lists = table.places("predecessors")
    kinds = []
    for place in [*lists, *table.places("link_type"), *table.spare()]:
        pieces = [p.strip() for text in _sample(table, place) for p in re.split("[,;/]", text)]
        evident = any(piece[:2].upper() in ("FS", "SS", "FF") or len(piece) > 8 for piece in pieces)
        named = place in table.places("link_type")
        if pieces and (named or (evident and lists != [place])) and all(map(typed_lag, pieces)):
            kinds.append(place)
        elif named and (not pieces or any(map(typed_lag, pieces))):
            kinds.append(place)  # its wrong cell is refused when it is read
        elif named and table.lacks("predecessors") and "link_type" not in table.chosen:
            table.assign("predecessors", place)
    if "link_type" not in table.chosen and (table.has("predecessors") or table.has("successors")):
        table.assign("link_type", *sorted(kinds))
    if table.has("predecessors") and "predecessors" not in table.chosen:
        if (details := table.find("pred(ecessor)?details")) is not None:  # P6 puts kinds there
            table.assign("predecessors", details)
        lists = list(table.places("predecessors"))
        key = next(filter(table.has, ("id", "name")), None)
        while key and lists[-1] + 1 in table.spare() and not table.headers[lists[-1] + 1]:
            if _share_known(_sample(table, lists[-1] + 1), table.shown(key)) < 1:
                break
            table.assign("predecessors", *(lists := [*lists, lists[-1] + 1]))


def _has_links(table: Table) -> bool:
    if table.has("predecessors") or table.has("successors") or table.has("from"):
        return True
    for place in [*table.places("id"), *table.places("name"), *table.spare()[:1]]:
        ids = _sample(table, place)
        if len(ids) > 1 and sum(not ARROW.fullmatch(id_) for id_ in ids) <= len(ids) // 5:
            if place not in table.places("id"):
                _make_id(table, place)
            return True
    return False


def _guess_links(table: Table, notes: Notes) -> dict[str, int | None]:
    """Look for a column that lists another's cells. Return the roles that the user must confirm."""
    known = [*table.places("id"), *table.places("name")]
    keys = known + [
        p for p in table.spare() if "id" not in table.chosen and _could_be_ids(table, p)
    ]
    options = [*table.places("parent"), *table.spare()][:30]
    found = [
        (_share_known(_sample(table, place), table.shown(key)), -place, -rank, key)
        for place in options
        if not meaning(table.headers[place]) & _NOT_LINKS and _opens_a_network(table, place)
        for rank, key in enumerate(keys[:5])
        if key != place
    ]
    share, place, _, key = max(found, default=(0, 0, 0, 0))
    if not share:
        headed = (p for p in options if "predecessor" in meaning(table.headers[p]))
        return {"predecessors": next((p for p in headed if _sample(table, p)), None)}
    place, ids = -place, table.shown(key)
    # A column of plain numbers can match numbered activities by chance.
    proven = share == 1 and not all(text.isdecimal() for text in _sample(table, place))
    said = meaning(table.headers[place]) & {"predecessor", "successor"}
    forwards = said == {"successor"} or (not said and _points_forwards(table.shown(place), ids))
    role = "successors" if forwards else "predecessors"
    if (
        not (proven or (said and share > 0.5))
        or table.header_row is None
        or place in table.places("parent")
    ):
        return {role: place} if key in known else {"id": key, role: place}
    stems = {p: re.sub(r"\d+", "#", table.headers[p]) for p in table.spare()}  # as in P1, P2
    places = [p for p in stems if p == place or ("#" in stems[p] and stems[p] == stems[place])]
    table.assign(role, *places)
    headers = some([table.header(p) for p in places])
    if not _EITHER_WAY.search(table.header(place)):  # or else `_settle_direction` has the last word
        notes.remark(f"{headers} was read as the {role}, going by its cells.")
    return {}


def _settle_direction(table: Table, notes: Notes) -> None:
    """Where the header could mean either, the links are taken to run down the table."""
    roles = [role for role in ("predecessors", "successors") if table.has(role)]
    key = next(filter(table.has, ("id", "name")), None)
    if len(roles) != 1 or not key or roles[0] in table.chosen:
        return
    if _EITHER_WAY.search(header := table.header(roles[0])):
        places, lists, ids = table.places(roles[0]), table.shown(roles[0]), table.shown(key)
        backwards = roles == ["predecessors"] or _points_forwards(lists[::-1], ids[::-1])
        roles = ["predecessors", "successors"]
        if _points_forwards(lists, ids) or not backwards:
            roles.reverse()
        table.assign(roles[0], *places)
        advice = table.choice(**{roles[1]: table.place(roles[0])})
        notes.remark(f"{header!r} was read as the {roles[0]}. If it is not, pass {advice}.")


def _opens_a_network(table: Table, place: int) -> bool:
    """In any network, some activity has no predecessor and some has no successor."""
    cells = table.shown(place)
    return any(cell.casefold() in NOTHING or cell in ("0", "[]") for cell in cells)


def _points_forwards(lists: list[str], ids: list[str]) -> bool:
    rows = {id_: row for row, id_ in enumerate(ids)}
    steps = [
        rows[piece] > row
        for row, text in enumerate(lists)
        for piece in re.split(r"\s*[,;]\s*", text)
        if piece in rows
    ]
    return bool(steps) and all(steps)


def _settle_ids(table: Table, notes: Notes) -> None:
    """The ids are whatever the links refer to: another column, or else the rows' numbers."""
    role = next(filter(table.has, ("predecessors", "successors")), None)
    if not role or "id" in table.chosen or (table.has("id") and fold(table.header("id")) == "id"):
        return
    lists = _sample(table, table.place(role))
    labels = [text for key in filter(table.has, ("id", "name")) for text in table.shown(key)]
    best = _share_known(lists, labels) if labels else 0
    if best >= 0.5 or (labels and not lists):
        return
    for place in [*table.spare(), *table.places("outline")][:30]:
        if _could_be_ids(table, place) and (
            not lists or _share_known(lists, table.shown(place)) > 0.6
        ):
            return _make_id(table, place)
    way = max(("rows", "filled rows"), key=lambda way: _share_known(lists, row_numbers(table, way)))
    if _share_known(lists, row_numbers(table, way)) > 0.6:
        _make_id(table, None)
        table.numbered = way
        notes.remark(f"The links were read as numbers of {way}, from 1 under the header.")


def row_numbers(table: Table, way: str) -> list[str]:
    if way == "rows":
        return [str(number - table.last_header_row) for number in table.row_numbers]
    return [str(row + 1) for row in range(len(table))]


def _make_id(table: Table, place: int | None) -> None:
    if table.has("id") and table.lacks("name"):
        table.assign("name", table.place("id"))
    table.assign("id", *([] if place is None else [place]))


def _could_be_ids(table: Table, place: int) -> bool:
    """Cells that differ from one another, and rise if they are numbers."""
    cells = [cell for cell in table.shown(place, 200) if cell.casefold() not in NOTHING]
    if all(re.fullmatch(r"[\d,.]+", cell) for cell in cells):
        numbers = [[int(part) for part in re.findall(r"\d{1,18}", cell)] for cell in cells]
        if numbers != sorted(numbers):
            return False
    return len(set(cells)) > 0.7 * min(len(table), 200)


def _sample(table: Table, place: int) -> list[str]:
    cells = table.shown(place, 500)
    return [cell for cell in cells if cell.casefold() not in NOTHING][:_SAMPLE]


def _share_known(lists: Sequence[str], labels: Sequence[str]) -> float:
    """The share of these lists of links that name only `labels`."""
    if lists and set(labels).issuperset(re.split(" *[,;] *", ",".join(lists))):
        return 1
    labels = [label for label in dict.fromkeys(labels) if label]
    reader = LinkReader(labels, labels, lambda text: 0 if re.match(r"P?-?[\d.]", text) else None)
    hits = []
    for text in lists:
        try:
            hits += [True] if reader.read(text, suggest=False) else []
        except InputError:
            hits.append(False)
    return sum(hits) / max(len(hits), 1)
