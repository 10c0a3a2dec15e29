"""What the workbooks of Ghent University's project database DSLIB add to a table of tasks."""

import re
from collections.abc import Sequence

import numpy as np

from pmlib.arrays import Floats
from pmlib.formats.activities import ESTIMATES
from pmlib.formats.notes import Notes
from pmlib.tabular.grid import Grid
from pmlib.tabular.headers import Column, Schema
from pmlib.tabular.table import Table, cell_text

RISK_COLUMNS: Schema = {
    "id": Column(),
    "description": Column(),
    "optimistic": Column(numeric=True),
    "most_likely": Column("most probable", numeric=True),
    "pessimistic": Column(numeric=True),
}


def read_risks(table: Table, ids: Sequence[str], durations: Floats, hours_per_day: float) -> Floats:
    """Three-point estimates in days. A standard profile is in percent, an absolute one in hours."""
    position = {id_: row for row, id_ in enumerate(ids)}
    listed = zip(
        table.texts("id", unique=True), table.texts("description", default=""), strict=True
    )
    table = table.only([row for row, (id_, kind) in enumerate(listed) if id_ in position and kind])
    points = np.column_stack([table.numbers(name) for name in ESTIMATES])
    estimates = np.repeat(durations[:, None], 3, axis=1)
    for row, (id_, kind) in enumerate(
        zip(table.texts("id"), table.texts("description"), strict=True)
    ):
        if re.search("standard|relative", kind, re.IGNORECASE):
            estimates[position[id_]] *= points[row] / 100
        elif "absolute" in kind.casefold():
            estimates[position[id_]] = points[row] / hours_per_day
        else:
            raise table.error(
                row,
                "description",
                f"{kind!r} does not say what the estimates are. Write 'manual - absolute' for "
                "hours, or 'manual - relative' for percentages.",
            )
    return estimates


def read_agenda(agenda: Grid, notes: Notes) -> Grid:
    """A table of settings with the hours of a day, which the sheet ticks beside its holidays."""
    rows = [[*map(cell_text, row), *[""] * 7] for row in agenda.rows[1:]]
    notes.leave_out("holidays", [row[6][:10] for row in rows if row[6]])
    hours = sum(":" in row[0] and row[1].casefold() == "yes" for row in rows)
    return Grid(agenda.origin, [["hours_per_day"], [hours or None]])
