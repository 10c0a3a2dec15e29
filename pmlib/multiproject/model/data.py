"""A problem's tables and settings, which everything in this folder is built from."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd


class HandsOutCopies:
    """Keeps a frozen record frozen: a table that is read from it is the reader's own copy."""

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> Any:
            value = super().__getattribute__(name)
            return value.copy() if isinstance(value, pd.DataFrame | pd.Series) else value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Data(HandsOutCopies):
    """The fields of a `Problem`."""

    activities: pd.DataFrame
    projects: pd.DataFrame
    precedences: pd.DataFrame = field(default_factory=pd.DataFrame)
    resources: pd.DataFrame = field(default_factory=pd.DataFrame)
    resource_use: pd.DataFrame = field(default_factory=pd.DataFrame)
    rentals: pd.DataFrame = field(default_factory=pd.DataFrame)
    items: pd.DataFrame = field(default_factory=pd.DataFrame)
    materials: pd.DataFrame = field(default_factory=pd.DataFrame)
    bom: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: pd.DataFrame = field(default_factory=pd.DataFrame)
    lanes: pd.DataFrame = field(default_factory=pd.DataFrame)
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    line_calendar: pd.DataFrame = field(default_factory=pd.DataFrame)
    operations: pd.DataFrame = field(default_factory=pd.DataFrame)
    horizon: int
    transport_limit: str = "lane"
    carbon_price: float = 0.0


def rows(frame: pd.DataFrame, *columns: str) -> Iterator[tuple]:
    """Some columns of a table as plain tuples. The index counts as a column."""
    series = (frame.index if name == frame.index.name else frame[name] for name in columns)
    return zip(*(values.tolist() for values in series), strict=True)


def recipes(problem: Data) -> dict[str, list[tuple[str, float]]]:
    """The components of each item, with their quantities. An item without any has none."""
    parts = defaultdict(list)
    for item, component, quantity in rows(problem.bom, "item", "component", "quantity"):
        parts[item].append((component, quantity))
    return parts
