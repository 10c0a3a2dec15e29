"""How far each activity can be shortened and at what cost, as crashing and trade-off read it."""

import numpy as np

from pmlib.arrays import Floats
from pmlib.formats.times import TimeReader
from pmlib.tabular.headers import Schema, optional_number
from pmlib.tabular.table import Table

CRASH_COLUMNS: Schema = {
    "crash_limit": optional_number(
        "max crash, maximum crash, max reduction, maximum reduction", time=True
    ),
    "crash_unit_cost": optional_number(
        "unit crash cost, cost slope, crash cost per unit, crash cost per day, "
        "crash cost per week, crash cost/day, crash cost/week",
        "slope, unit cost",
    ),
    "crash_duration": optional_number(
        "crash time, crashed duration, crashed time, crash days", time=True
    ),
    "crash_cost": optional_number("crashed cost, total crash cost"),
    "normal_cost": optional_number("direct cost", "cost, price, costs, c"),
}
NO_CRASH_DATA = (
    "There are no crash times or costs, so nothing can be shortened. To supply them, add the "
    "columns crash_duration, normal_cost and crash_cost to the table, or to the one that "
    "pmlib.read_project(file).save('plan.xlsx') writes."
)


def has_crash_data(table: Table) -> bool:
    return any(table.has(name) for name in CRASH_COLUMNS if name != "normal_cost")


def read_crash(
    table: Table, times: TimeReader, normal: Floats, cost: str = "normal_cost"
) -> tuple[Floats, Floats, Floats]:
    """Each row's crash limit, cost for a unit of time saved, and normal cost from column `cost`."""
    if table.has("crash_limit") or not table.has("crash_duration"):
        table.require("crash_limit", alternative="nor 'crash_duration'")
        limit = times.column(table, "crash_limit", default=0)
    else:
        limit = np.nan_to_num(normal - times.column(table, "crash_duration", default=np.nan))
        for row in np.flatnonzero(limit < 0)[:1].tolist():
            raise table.error(row, "crash_duration", f"it exceeds the normal {normal[row]:g}.")

    if table.has("crash_unit_cost") or not table.has(cost, "crash_cost"):
        table.require("crash_unit_cost", alternative="nor both 'normal_cost' and 'crash_cost'")
        key, normal_cost = "crash_unit_cost", table.numbers(cost, default=0)
        rate = table.numbers(key, default=np.nan)
    else:
        key, normal_cost = "crash_cost", table.numbers(cost)
        extra = table.numbers(key, default=np.nan) - normal_cost
        rate = np.divide(extra, limit, out=np.zeros(len(table)), where=limit > 0)
    table.refuse(
        np.isnan(rate) & (limit > 0), key, "the activity can be crashed, so it needs a cost."
    )
    return limit, np.nan_to_num(rate), normal_cost
