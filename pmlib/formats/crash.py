"""How far each activity can be shortened and at what cost, as crashing and trade-off read it."""

import re

import numpy as np

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.formats.activities import time_column
from pmlib.formats.notes import Notes
from pmlib.formats.times import TimeReader
from pmlib.tabular.headers import Schema, is_prose, optional_number
from pmlib.tabular.table import Table
from pmlib.tabular.words import meaning, unit_of, without_unit

CRASH_COLUMNS: Schema = {
    "crash_limit": time_column(
        "max crash, max crash time, crash time limit, max reduction, reduction limit, "
        "max crash limit, max reduction limit",
        "reduction, crash reduction",
    ),
    "crash_unit_cost": optional_number(
        "unit crash cost, cost slope, crash cost slope, cost slope per day, crash slope, "
        "extra cost per day, extra crash cost per day, cost per day saved, crash rate",
        "slope, slope per day, cost per day, crash per day",
        worded=True,
    ),
    "crash_duration": time_column(
        "crash time, crash days",
        "min crash time, duración límite, tiempo límite, crash, ct, tc, cd, dc",
    ),
    "crash_cost": optional_number("total crash cost", "costo límite, cc", worded=True),
    "extra_cost": optional_number("extra crash cost", worded=True),
    "normal_cost": optional_number(
        "direct cost, total normal cost", "cost, price, costs, nc, cn, c", worded=True
    ),
}
_PER = re.compile(r"(.*\d\W{0,2}?)\s*(?:/|(?:per|an?|each)\b)\s*(\w+)")  # a cell such as $100/day
_CANNOT = re.compile(r"x|no|impossible|(?:cannot|can't|not|no) \D+", re.IGNORECASE)
_SCALES = {
    1_000_000: re.compile(r"million|[(\[]\W*[Mm]\W*[)\]]"),
    1_000: re.compile(r"(?i:thousand)|(?<![1-9])000|\b1,?000|[(\[]\W*[Kk]\W*[)\]]"),
}
NO_CRASH_DATA = (
    "There are no crash times or costs, so nothing can be shortened. To supply them, add the "
    "columns crash_duration, normal_cost and crash_cost to the table, or to the one that "
    "pmlib.read_project(file).save('plan.xlsx') writes."
)


def has_crash_data(table: Table) -> bool:
    """Whether a column is plainly about crashing. A lone "Cost per day" may be a wage."""
    return any(
        name in table.chosen
        or name == "crash_duration"
        or meaning(table.header(name)) & {"crash", "slope"}
        for name in filter(table.has, CRASH_COLUMNS)
    ) or (table.has("crash_limit") and any(map(table.has, ("crash_unit_cost", "extra_cost"))))


def note_no_crash_data(notes: Notes) -> None:
    notes.remark(NO_CRASH_DATA)
    notes.wants_numbers = True


def read_crash(
    table: Table, times: TimeReader, normal: Floats, cost: str = "normal_cost"
) -> tuple[Floats, Floats, Floats]:
    """Each row's crash limit, cost for a unit of time saved, and normal cost from column `cost`."""
    for key in filter(table.has, CRASH_COLUMNS):
        cells = enumerate(table.shown(key))
        table = table.filled(key, {row: "" for row, cell in cells if _CANNOT.fullmatch(cell)})
    _settle_amounts(table, times.notes)
    limit = _limits(table, times, normal)
    scales = _scales(table, cost, times.notes)
    normal_cost, totals = (
        table.numbers(cost, default=np.nan) * scales[cost],
        table.has(cost, "crash_cost"),
    )
    if table.has("crash_unit_cost") and not (totals and _is_vague(table)):
        key, rate = "crash_unit_cost", _rates(table, times) * scales["crash_unit_cost"]
    else:
        key = "crash_cost" if totals or not table.has("extra_cost") else "extra_cost"
        if key == "crash_cost" and not totals:
            raise _no_costs(table, cost)
        extra = table.numbers(key, default=np.nan) * scales[key]
        if totals:
            table.refuse(
                np.isnan(normal_cost) & (limit > 0), cost, "the number is missing. Fill it in."
            )
            extra -= normal_cost
        rate = np.divide(extra, limit, out=np.zeros(len(table)), where=limit > 0)
        table.refuse(rate < 0, key, f"it is below the normal cost. {_other_meanings(table, key)}")
    table.refuse(
        np.isnan(rate) & (limit > 0), key, "the activity can be crashed, so it needs a cost."
    )
    return limit, np.nan_to_num(rate), np.nan_to_num(normal_cost)


def _settle_amounts(table: Table, notes: Notes) -> None:
    """The header "Days to crash" names a difference, and the cell "$100/day" a rate."""
    if table.has("crash_cost") and table.lacks("crash_unit_cost"):
        per_cell = any(_PER.fullmatch(text) for text in table.shown("crash_cost", 50))
        if per_cell or "per" in meaning(table.header("crash_cost")):
            table.assign("crash_unit_cost", table.place("crash_cost"))
    for total, part in (("crash_duration", "crash_limit"), ("crash_cost", "extra_cost")):
        header = table.header(total) if table.has(total) and total not in table.chosen else ""
        if table.lacks(part) and re.search(r"\b(?:to|be) (?:crash|expedit)", header, re.IGNORECASE):
            advice = table.choice(**{total: table.place(total)})
            table.assign(part, table.place(total))
            notes.remark(f"{header!r} was read as a difference from normal. If not, pass {advice}.")


def _scales(table: Table, cost: str, notes: Notes) -> dict[str, float]:
    """A factor for each column of money, where only some are in thousands or millions."""
    keys = (cost, "crash_cost", "extra_cost", "crash_unit_cost")
    headers = {key: table.header(key) for key in filter(table.has, keys)}
    scales = {
        key: next((size for size, sign in _SCALES.items() if sign.search(header)), 1)
        for key, header in headers.items()
    }
    bare = any(
        header == without_unit(header) for key, header in headers.items() if scales[key] == 1
    )
    if bare or len(set(scales.values())) < 2:  # a header without brackets follows the others
        scales = {}
    for key in (key for key, scale in scales.items() if scale > 1):
        notes.remark(
            f"{table.header(key)!r} was multiplied by {scales[key]:,} to match the other costs."
        )
    return {key: scales.get(key, 1) for key in keys}


def _limits(table: Table, times: TimeReader, normal: Floats) -> Floats:
    if not table.has("crash_limit"):
        table.require("crash_duration", alternative="and no 'crash_limit' column")
    elif not table.has("crash_duration") or meaning(table.header("crash_limit")) & {"max", "limit"}:
        return times.column(table, "crash_limit", default=0)
    limit = np.nan_to_num(normal - times.column(table, "crash_duration", default=np.nan))
    limit[np.abs(limit) < 1e-12 * normal] = 0  # PERT's mean and changes of unit are rounded
    for row in np.flatnonzero(limit < 0)[:1].tolist():
        raise table.error(row, "crash_duration", f"it exceeds the normal {normal[row]:g}.")
    return limit


def _is_vague(table: Table) -> bool:
    vague = meaning(table.header("crash_unit_cost")) == {"cost", "per"}
    return vague and "crash_unit_cost" not in table.chosen


def _rates(table: Table, times: TimeReader) -> Floats:
    """Costs for one of the project's units of time, whichever unit they are given for."""
    header, cells = table.header("crash_unit_cost"), table.cells("crash_unit_cost")
    if _is_vague(table):
        times.notes.remark(f"{header!r} was read as the cost of each unit of time saved.")
    units = [""] * len(cells)
    for row, cell in enumerate(cells):
        if (
            isinstance(cell, str)
            and (match := _PER.fullmatch(cell.strip()))
            and unit_of(f"({match[2]})")
        ):
            cells[row], units[row] = match[1], unit_of(f"({match[2]})")
    usual = next(filter(None, units), "") or times.rate_unit(header)
    if usual:
        table.units[table.place("crash_unit_cost")] = f"per {usual[:-1]}"
    lengths = {unit: times.length_of(unit or usual) if usual else 1 for unit in set(units)}
    return table.numbers("crash_unit_cost", default=np.nan, cells=cells) / [
        lengths[u] for u in units
    ]


def _other_meanings(table: Table, key: str) -> str:
    place = table.place(key)
    return (
        f"If {table.header(key)!r} is the cost of each unit of time saved, pass "
        f"{table.choice(crash_unit_cost=place)}; if it is what crashing in full adds, pass "
        f"{table.choice(extra_cost=place)}."
    )


def _no_costs(table: Table, cost: str) -> InputError:
    if not table.has("crash_cost"):
        names = ["crash_cost"] if table.has(cost) else ["normal_cost", "crash_cost"]
        few = sum(not is_prose(table.shown(place, 50)) for place in table.spare()) < len(names)
        if few and not table.has(cost):
            return table.refusal({"crash_unit_cost": None}, "nor 'normal_cost' and 'crash_cost'")
        return table.refusal(dict.fromkeys(names), "nor 'crash_unit_cost'")
    return InputError(
        f"{table.refusal({'normal_cost': None})} {_other_meanings(table, 'crash_cost')}"
    )
