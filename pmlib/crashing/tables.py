"""The tables of a crashing problem, to and from files."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.formats.activities import NETWORK_COLUMNS, SETTING_COLUMNS, TIME_COLUMNS
from pmlib.formats.crash import CRASH_COLUMNS, has_crash_data, note_no_crash_data, read_crash
from pmlib.formats.notes import Notes
from pmlib.formats.reader import open_tables, read_planner
from pmlib.formats.saved_timing import with_timing
from pmlib.formats.tasks import Tasks
from pmlib.network import Project
from pmlib.network.build import build_project
from pmlib.network.tables import network_frame
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.sources import ReadOptions, Source
from pmlib.tabular.table import Table

if TYPE_CHECKING:
    from pmlib.crashing.problem import Problem


_SETTINGS = ("deadline", "penalty", "budget", "overhead", "deviation_budget", "radius")
_ID = Column("activity, activity id, task")
TABLES: Mapping[str, Schema] = {
    "activities": {
        **NETWORK_COLUMNS,
        **TIME_COLUMNS,
        "std": optional_number("sd, stdev, std dev, standard deviation, sigma", time=True),
        "mean_low": optional_number(time=True),
        "mean_high": optional_number(time=True),
        **CRASH_COLUMNS,
    },
    "covariance": {
        "id": _ID,
        "other": Column("other id, with"),
        "covariance": optional_number("cov"),
        "correlation": optional_number("corr, rho"),
    },
    "crash_steps": {
        "id": _ID,
        "beyond": Column(numeric=True),
        "unit_cost": Column("crash unit cost, rate", numeric=True),
    },
    "penalty_steps": {"beyond": Column(numeric=True), "rate": Column("penalty", numeric=True)},
    "settings": {
        **{name: optional_number() for name in _SETTINGS},
        "allow_negative": Column(required=False),
        **SETTING_COLUMNS,
    },
}


def read_fields(source: Source, notes: Notes, options: ReadOptions) -> dict[str, Any]:
    """The arguments of `Problem` that a source holds."""
    fields: dict[str, Any] = {"crash_limit": 0, "crash_unit_cost": 0}
    if draft := read_planner(source, notes, options):
        note_no_crash_data(notes)
        return {"project": build_project(draft), **fields}
    tables = open_tables(source, TABLES, notes, options)
    tasks = Tasks(tables, notes, options.get("hours_per_day"))
    table, times = tasks.work, tasks.times
    fields |= _read_targets(tables.get("settings"))
    normal, spread = tasks.durations()
    if table.has("low") or table.has("high"):
        table.require("low", "high")
        fields["low"] = times.column(
            table, "low", low=-np.inf if fields.get("allow_negative") else 0
        )
    for name in filter(table.has, ("high", "mean_low", "mean_high", *["mean"] * ("low" in fields))):
        fields[name] = times.column(table, name)

    if has_crash_data(table):
        limit, rate, normal_cost = read_crash(table, times, normal)
        fields |= {"crash_limit": limit, "crash_unit_cost": rate, "normal_cost": normal_cost}
    else:
        note_no_crash_data(notes)
        fields["normal_cost"] = table.numbers("normal_cost", default=0)
    ranged = "low" in fields or spread  # a certain duration has no use for a deviation
    std = times.column(table, "std") if table.has("std") and ranged else None
    project = build_project(tasks.draft(normal, **spread))
    fields["covariance"] = _read_covariance(std, tables.get("covariance"), project)
    if steps := tables.get("crash_steps"):
        ids = [project.ids[row] for row in steps.lookup("id", project.ids, what="activity")]
        columns = ids, steps.numbers("beyond"), steps.numbers("unit_cost")
        fields["crash_steps"] = list(zip(*columns, strict=True))
    if steps := tables.get("penalty_steps"):
        rates = steps.numbers("rate")
        fields["penalty_steps"] = list(zip(steps.numbers("beyond"), rates, strict=True))
    return {"project": project, **fields}


def problem_tables(problem: "Problem") -> dict[str, pd.DataFrame]:
    """The tables that `read_fields` reads back."""
    project = problem.project
    names = ["low", "mean", "high", "crash_limit", "crash_unit_cost"]
    names += ["normal_cost"] * bool(problem.normal_cost.any())
    names += ["mean_low", "mean_high"] * (problem.mean_low is not None)
    pairs = []
    if (matrix := problem.covariance) is not None:
        listed = np.argwhere(np.triu(matrix != 0) | np.eye(len(matrix), dtype=bool))
        pairs = [(project.ids[i], project.ids[j], matrix[i, j]) for i, j in listed]
    settings = {name: getattr(problem, name) for name in _SETTINGS}
    settings["allow_negative"] = int(problem.allow_negative)
    settings |= {"hours_per_day": project.hours_per_day, "time_unit": project.time_unit}
    tables = {
        "activities": network_frame(project).assign(**{n: getattr(problem, n) for n in names}),
        "covariance": pd.DataFrame(pairs, columns=["id", "other", "covariance"]),
        "crash_steps": pd.DataFrame(problem.crash_steps, columns=list(TABLES["crash_steps"])),
        "penalty_steps": pd.DataFrame(problem.penalty_steps, columns=list(TABLES["penalty_steps"])),
        "settings": pd.DataFrame([settings]),
    }
    return with_timing(tables, project.timing)


def _read_targets(settings: Table | None) -> dict[str, Any]:
    if settings is None:
        return {}
    values = {name: float(settings.numbers(name, default=np.nan)[0]) for name in _SETTINGS}
    given = {name: value for name, value in values.items() if not np.isnan(value)}
    return {**given, "allow_negative": bool(settings.flags("allow_negative")[0])}


def _read_covariance(std: Floats | None, pairs: Table | None, project: Project) -> Floats | None:
    """Variances from the `std` column, then a row for each pair. Other pairs are uncorrelated."""
    if pairs is None:
        return None if std is None else std**2
    first, second = (pairs.lookup(key, project.ids, what="activity") for key in ("id", "other"))
    if pairs.has("correlation") and not pairs.has("covariance"):
        if std is None:
            raise InputError(f"{pairs.origin} has correlations, so the activities need 'std'.")
        values = pairs.numbers("correlation", low=-1, high=1) * std[first] * std[second]
    else:
        pairs.require("covariance", alternative="nor 'correlation'")
        values = pairs.numbers("covariance", low=-np.inf)
    matrix = np.diag(np.full(len(project), np.nan) if std is None else std**2)
    seen: dict[frozenset[int], float] = {}
    for row, (i, j, value) in enumerate(zip(first, second, values, strict=True)):
        if not np.isclose(seen.setdefault(frozenset((i, j)), value), value, rtol=1e-9, atol=0):
            raise pairs.error(row, "other", "an earlier row gives this pair another value.")
        matrix[i, j] = matrix[j, i] = value
    for row in np.flatnonzero(np.isnan(matrix.diagonal()))[:1]:
        raise InputError(
            f"{pairs.origin} has no variance for {project.ids[row]!r}. Pair the activity with "
            "itself, or give the activities a 'std' column."
        )
    return matrix
