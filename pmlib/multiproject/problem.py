"""Several projects and the supply chain that serves them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from pmlib.errors import InputError, PmlibWarning, check_choice, check_number
from pmlib.formats.notes import Notes
from pmlib.multiproject.model.chain import Chain
from pmlib.multiproject.model.data import Data, rows
from pmlib.multiproject.model.rules import check_rules
from pmlib.multiproject.model.sites import Sites
from pmlib.multiproject.tables import (
    LAST_PERIOD,
    LAYOUTS,
    OPTIONAL,
    SCHEMAS,
    SETTINGS,
    TRANSPORT_LIMITS,
    clean_frames,
    in_periods,
    read_settings,
)
from pmlib.network import Project
from pmlib.tabular.records import InputRecord
from pmlib.tabular.sources import ReadOptions, Source, read_tables
from pmlib.tabular.table import Table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem(Data, InputRecord):
    """The data of Gholizadeh-Tayyar, Okongwu and Lamothe's Table 1, as DataFrames.

    Periods run from 1 to `horizon`. A unit's transport capacity holds for each "lane" that
    leaves it, as (23) has it, or for the whole "unit". `carbon_price` is charged on each unit of
    emission. For a what-if, take a table, change it and pass it to `replace`.
    """

    def __post_init__(self) -> None:
        check_choice("transport_limit", self.transport_limit, TRANSPORT_LIMITS)
        horizon = check_number("horizon", self.horizon, low=1, high=LAST_PERIOD, whole=True)
        given = {}
        for name in LAYOUTS:
            frame = getattr(self, name)
            if not isinstance(frame, pd.DataFrame):
                raise InputError(f"{name} must be a DataFrame; got {type(frame).__name__}.")
            if len(frame) or name not in OPTIONAL:
                given[name] = frame
        self._set(
            horizon=int(horizon),
            carbon_price=check_number("carbon_price", self.carbon_price),
            **_checked(read_tables(given, SCHEMAS, optional=OPTIONAL)),
        )
        ignored = self.precedences.loc[lambda arcs: arcs["lag"] * arcs["no_wait"] > 0]
        for first, second in rows(ignored[:1], "predecessor", "successor"):
            message = f"The link {first!r} → {second!r} is no-wait, so its lag is ignored."
            warnings.warn(message, PmlibWarning, stacklevel=3)

    @classmethod
    def read(
        cls,
        path: Source,
        *,
        horizon: int | None = None,
        transport_limit: str | None = None,
        carbon_price: float | None = None,
        **options: Unpack[ReadOptions],
    ) -> "Problem":
        """Read a workbook, a folder of CSV files or a dict of DataFrames.

        Arguments override the one-row table ``settings``.
        """
        schemas = {**SCHEMAS, "settings": SETTINGS}
        tables = read_tables(path, schemas, optional=(*OPTIONAL, "settings"), **options)
        settings = read_settings(tables.get("settings"))
        given = {
            "horizon": horizon,
            "transport_limit": transport_limit,
            "carbon_price": carbon_price,
        }
        settings |= {name: value for name, value in given.items() if value is not None}
        if "horizon" not in settings:
            raise InputError("The horizon is missing. Pass horizon= or add a table 'settings'.")
        with Notes(tables["activities"].origin) as notes:
            notes.tables = tables
            tables = in_periods(tables, notes, options.get("hours_per_day"))
            return notes.signed(cls(**_checked(tables), **settings))

    def windows(self) -> pd.DataFrame:
        """Each activity's starts that survive the precedences, lead times and the horizon."""
        sites = self._sites
        columns = {"earliest_start": sites.earliest, "latest_start": sites.latest}
        return pd.DataFrame(columns, self.activities.index)

    def network(self, project: str) -> Project:
        """One project's own activities and links, for `critical_path` or `viz.draw_network`."""
        check_choice("project", project, self.projects.index.tolist())
        own = self.activities.loc[lambda table: table["project"] == project]
        links = [
            (first, second, "FS", 0 if no_wait else lag)
            for first, second, lag, no_wait in rows(self.precedences, *SCHEMAS["precedences"])
            if first in own.index and second in own.index
        ]
        return Project(own.index, own["duration"].to_numpy(), links)

    def summary(self) -> dict[str, Any]:
        counted = ("projects", "activities", "resources", "units", "items", "lanes")
        return {**{name: len(getattr(self, name)) for name in counted}, "horizon": self.horizon}

    def tables(self) -> dict[str, pd.DataFrame]:
        settings = pd.DataFrame([{name: getattr(self, name) for name in SETTINGS}])
        return {**{name: getattr(self, name) for name in LAYOUTS}, "settings": settings}

    @cached_property
    def _sites(self) -> Sites:
        return Sites(self)

    @cached_property
    def _chain(self) -> Chain:
        return Chain(self, self._sites)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


def _checked(tables: Mapping[str, Table]) -> dict[str, pd.DataFrame]:
    frames = clean_frames(tables)
    check_rules(frames, tables)
    return frames
