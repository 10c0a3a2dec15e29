"""A risk register: events that may happen, and the delay that each would bring."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from pmlib.errors import nearest
from pmlib.formats.notes import Notes
from pmlib.formats.times import TimeReader, header_unit
from pmlib.tabular.headers import Column, Schema
from pmlib.tabular.numbers import TIME_UNITS
from pmlib.tabular.sources import Source, read_tables

_COLUMNS: Schema = {
    "event": Column("risk, risk event, risk name", "name, description, id", required=False),
    "probability": Column("chance, likelihood, prob", "p", numeric=True),
    "delay": Column("delay days, days of delay", "impact, days, duration", numeric=True),
    "activities": Column("activity, activity id, activity ids, activities hit, tasks, task"),
}


class Event(NamedTuple):
    name: str
    probability: float
    delay: float  # in the project's unit
    rows: list[int]


def read_register(
    source: Source, ids: Sequence[str], names: Sequence[str], unit: str, hours_per_day: float
) -> list[Event]:
    """The events of a register. `activities` lists ids or names, with commas or semicolons."""
    if isinstance(source, pd.DataFrame | list):
        listed = list | tuple | set
        frame = pd.DataFrame(source).astype(object)
        source = frame.map(lambda c: "; ".join(map(str, c)) if isinstance(c, listed) else c)
    table = read_tables(source, {"risks": _COLUMNS})["risks"]
    percent = "%" in table.header("probability")
    chances = table.numbers("probability", high=100 if percent else 1, percent=True)
    bare = ["%" not in cell for cell in table.shown("probability")]
    with Notes(table.origin) as notes:
        if chances.max() > 1:
            chances[bare] /= 100
        elif percent and chances[bare].any():  # a sheet stores what it shows as 30% as 0.3
            notes.remark("The probabilities are read as fractions of 1. For 1%, write 1% or 0.01.")
        ranges = table.others(r".*(?:delay|imistic|\b(?:min|max|best|worst)).*")
        notes.leave_out("other delays than " + repr(table.header("delay")), list(ranges))
        unit, stated = unit if unit in TIME_UNITS else "days", header_unit(table, ["delay"])
        own = stated if stated in TIME_UNITS else unit
        delays = TimeReader(table, own, hours_per_day, notes).column(table, "delay")
        delays *= TimeReader(table, unit, hours_per_day, notes).convert(f"1 {own}") or 1
    counts = Counter(names)
    known = {name: row for row, name in enumerate(names) if counts[name] == 1}
    known |= {id_: row for row, id_ in enumerate(ids)}
    events = []
    labels = table.texts("event", unique=True) if table.has("event") else None
    for row, text in enumerate(table.texts("activities")):
        pieces = [text] if text in known else [p.strip() for p in re.split("[,;]", text)]
        hit = [word for p in pieces for word in ([p] if p in known else p.split())]
        for piece in pieces:
            if piece not in known and not set(piece.split()) <= known.keys():
                problem = f"the project has no activity {piece!r}.{nearest(piece, known)}"
                raise table.error(row, "activities", problem)
        label = labels[row] if labels else f"risk {row + 1}"
        events.append(Event(label, chances[row], delays[row], sorted({known[one] for one in hit})))
    return events
