"""Which column of times is which: each means what the others beside it leave for it to mean."""

import re

from pmlib.formats.activities import ESTIMATES
from pmlib.formats.notes import Notes
from pmlib.tabular.headers import is_prose
from pmlib.tabular.numbers import time_parts
from pmlib.tabular.table import NOTHING, Table
from pmlib.tabular.words import IDEAS, meaning, unit_of

_LENGTHS = {"duration", "time"}
_PERCENTILE = re.compile(
    r"(?<![a-z])p[ _-]?(10|50|90)(?!\d)|(?<![\d.,])(10|50|90) ?(?:%|th\b)", re.I
)


def settle_times(table: Table, notes: Notes, *, timed: bool) -> None:
    """`timed` says that the durations are in columns outside the schema."""
    has = table.has
    _find_percentiles(table)
    for name in filter(has, ("low", "high", "mean")):
        if is_prose(table.shown(name, 200)):
            table.assign(name)
    if has("most_likely") and "most_likely" not in table.chosen:
        alone = not any(map(has, ("pessimistic", "high", "p90")))
        if alone and "mode" in meaning(table.header("most_likely")):
            table.assign("most_likely")  # a way to do the work
    if has("most_likely"):
        _move(table, "low", "optimistic")
        _move(table, "high", "pessimistic")
        if not has("from"):
            _move(table, "to", "optimistic")

    if has("optimistic", "pessimistic") or has("p10", "p90"):
        for name in filter(has, () if has("p50") else ("mode", "mean", "duration")):
            header = table.header(name)
            if (
                meaning(header) != {"duration"}
                and _move(table, name, "most_likely")
                and name != "mode"
            ):
                notes.remark(f"{header!r} was read as the most likely time.")
    elif sum(map(has, (*ESTIMATES, "p10", "p90"))) < 2:
        for name in ("mean", "most_likely", "p50"):
            if _move(table, name, "duration") and name != "mean":
                notes.wants_numbers = True  # the other two estimates may have unknown headers
        if has("duration") and not has("high") and not has("crash_limit"):
            for name in filter(has, ("optimistic", "low")):
                if meaning(table.header(name)) & {"min", "low"}:
                    _move(table, name, "crash_duration")
    if not timed and table.lacks("duration") and not has_times(table):
        _guess_duration(table, notes)


def has_times(table: Table) -> bool:
    return any(map(table.has, ("duration", "p10", "p90", *ESTIMATES)))


def _move(table: Table, source: str, target: str) -> bool:
    """Give a column another role, if that is open and the user did not choose the old one."""
    if moved := table.has(source) and source not in table.chosen and table.lacks(target):
        table.assign(target, table.place(source))
    return moved


def _find_percentiles(table: Table) -> None:
    """A column "Optimistic (P10)" holds a percentile, not the least time that is possible."""
    chosen = {place for name in table.chosen for place in table.places(name)}
    found = {
        f"p{match[1] or match[2]}": place
        for place, header in reversed(list(enumerate(table.headers)))
        if (match := _PERCENTILE.search(header)) and place not in chosen
        if "cost" not in meaning(header) and not is_prose(table.shown(place, 200))
    }
    if all(name in found or table.has(name) for name in ("p10", "p90")):
        for name in filter(table.lacks, found):
            table.assign(name, found[name])


def _guess_duration(table: Table, notes: Notes) -> None:
    """Take the only column that is evidently a length of time, such as "Time to build"."""
    found = []
    for place in table.spare():
        header, cells = (
            table.headers[place],
            [c for c in table.shown(place, 200) if c.casefold() not in NOTHING],
        )
        ideas = meaning(header) & IDEAS
        evident = ideas & _LENGTHS or unit_of(header) or all(map(time_parts, cells))
        if cells and evident and ideas <= _LENGTHS | {"normal", "planned"} and not is_prose(cells):
            found.append(place)
    if len(found) == 1 and table.header_row is not None:
        table.assign("duration", *found)
        notes.remark(f"{table.header('duration')!r} was read as the duration.")
