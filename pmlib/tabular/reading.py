"""How a table was read, for its user to check."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pmlib.tabular.records import Record


@dataclass(frozen=True, eq=False, repr=False)
class Reading(Record):
    """Rows and columns are counted as in the file. `header_row` is None if there is no header.

    `columns` has each column's header, role and unit by its number; the role is empty if the
    column is not used. `skipped` has a row and a reason for each row that is left out. `roles`
    are the keys that ``columns=`` accepts, and `others` the readings of any further tables.
    """

    origin: str
    header_row: int | None
    columns: pd.DataFrame
    skipped: pd.DataFrame
    roles: tuple[str, ...]
    others: Mapping[str, "Reading"] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        return {
            "table": self.origin,
            "header row": self.header_row or "none",
            "columns used": f"{(self.columns['role'] != '').sum()} of {len(self.columns)}",
            "rows skipped": len(self.skipped),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"columns": self.columns, "skipped": self.skipped}

    def _repr_html_(self) -> str:
        caption = "; ".join(f"{name}: {value}" for name, value in self.summary().items())
        body = self.columns.to_html(border=0, max_rows=60)
        if len(self.skipped):
            body += self.skipped.to_html(border=0, max_rows=12, index=False)
        return f"<div class='tex2jax_ignore mathjax_ignore'>{html.escape(caption)}{body}</div>"
