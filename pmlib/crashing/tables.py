"""The tables of a crashing problem, to and from files."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.formats.activities import (
    ESTIMATES,
    NETWORK_COLUMNS,
    SETTING_COLUMNS,
    TIME_COLUMNS,
    network_frame,
    project_from_tables,
    read_network,
    read_settings,
)
from pmlib.network import Project
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.sources import ReadOptions, Source, read_tables
from pmlib.tabular.table import Table

if TYPE_CHECKING:
    from pmlib.crashing.problem import Problem


_SETTINGS = ("deadline", "penalty", "budget", "overhead", "deviation_budget", "radius")
_ID = Column("activity, activity id, task")
TABLES: Mapping[str, Schema] = {
    "activities": {
        **NETWORK_COLUMNS,
        "low": optional_number("lower, lowest, low duration, shortest"),
        "mean": optional_number(
            "average, mean duration, expected, expected duration, expected time"
        ),
        "high": optional_number("upper, highest, high duration, longest"),
        "std": optional_number("sd, stdev, std dev, standard deviation, sigma"),
        "mean_low": optional_number(),
        "mean_high": optional_number(),
        "crash_limit": optional_number(
            "max crash, maximum crash, max reduction, maximum reduction"
        ),
        "crash_unit_cost": optional_number(
            "unit crash cost, cost slope, crash cost per unit, crash cost per day, "
            "crash cost per week, crash cost/day, crash cost/week",
            "slope, unit cost",
        ),
        "crash_duration": optional_number("crash time, crashed duration, crashed time, crash days"),
        "normal_cost": optional_number("", "cost"),
        "crash_cost": optional_number("crashed cost, total crash cost"),
        **TIME_COLUMNS,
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


def read_fields(source: Source, options: ReadOptions) -> tuple[str, dict[str, Any]]:
    """What to call the source, and the arguments of `Problem` that it holds."""
    tables = read_tables(source, TABLES, optional=list(TABLES)[1:], **options)
    table, settings = tables["activities"], tables.get("settings")
    fields = _read_targets(settings)
    if any(table.has(name) for name in ("low", "mean", "high")):
        if not table.has("duration"):
            table.require("mean")
        table.require("low", "high")
        mean = table.numbers("mean" if table.has("mean") else "duration")
        least = -np.inf if fields.get("allow_negative") else 0
        fields |= {"low": table.numbers("low", low=least), "high": table.numbers("high")}
        project = read_network(table, mean, **read_settings(settings))
    else:
        if not any(table.has(name) for name in ("duration", *ESTIMATES)):
            table.require("mean", alternative="nor a duration or three-point estimates")
        project = project_from_tables(tables)

    fields |= _read_crashing(table, project)
    fields |= {name: table.numbers(name) for name in ("mean_low", "mean_high") if table.has(name)}
    fields["covariance"] = _read_covariance(table, tables.get("covariance"), project)
    if steps := tables.get("crash_steps"):
        ids = [project.ids[row] for row in steps.lookup("id", project.ids, what="activity")]
        columns = ids, steps.numbers("beyond"), steps.numbers("unit_cost")
        fields["crash_steps"] = list(zip(*columns, strict=True))
    if steps := tables.get("penalty_steps"):
        rates = steps.numbers("rate")
        fields["penalty_steps"] = list(zip(steps.numbers("beyond"), rates, strict=True))
    return table.origin, {"project": project, **fields}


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
    return {
        "activities": network_frame(project).assign(**{n: getattr(problem, n) for n in names}),
        "covariance": pd.DataFrame(pairs, columns=["id", "other", "covariance"]),
        "crash_steps": pd.DataFrame(problem.crash_steps, columns=list(TABLES["crash_steps"])),
        "penalty_steps": pd.DataFrame(problem.penalty_steps, columns=list(TABLES["penalty_steps"])),
        "settings": pd.DataFrame([settings]),
    }


def _read_targets(settings: Table | None) -> dict[str, Any]:
    if settings is None:
        return {}
    if len(settings) > 1:
        raise InputError(f"{settings.origin} needs one row, with a column for each setting.")
    values = {name: float(settings.numbers(name, default=np.nan)[0]) for name in _SETTINGS}
    given = {name: value for name, value in values.items() if not np.isnan(value)}
    return {**given, "allow_negative": bool(settings.flags("allow_negative")[0])}


def _read_crashing(table: Table, project: Project) -> dict[str, Floats]:
    """Limits and unit costs, as given or from the textbook's normal and crash columns."""
    if table.has("crash_limit") or not table.has("crash_duration"):
        table.require("crash_limit", alternative="nor 'crash_duration'")
        limit = table.numbers("crash_limit", default=0)
    else:
        normal = table.numbers("duration") if table.has("duration") else project.durations
        limit = np.nan_to_num(normal - table.numbers("crash_duration", default=np.nan))
        for row in np.flatnonzero(limit < 0)[:1].tolist():
            raise table.error(row, "crash_duration", f"it exceeds the normal {normal[row]:g}.")

    if table.has("crash_unit_cost") or not table.has("normal_cost", "crash_cost"):
        table.require("crash_unit_cost", alternative="nor both 'normal_cost' and 'crash_cost'")
        key, normal_cost = "crash_unit_cost", table.numbers("normal_cost", default=0)
        rate = table.numbers(key, default=np.nan)
    else:
        key, normal_cost = "crash_cost", table.numbers("normal_cost")
        extra = table.numbers(key, default=np.nan) - normal_cost
        rate = np.divide(extra, limit, out=np.zeros(len(table)), where=limit > 0)
    for row in np.flatnonzero(np.isnan(rate) & (limit > 0))[:1].tolist():
        raise table.error(row, key, "the activity can be crashed, so it needs a cost.")
    for row in np.flatnonzero(rate < 0)[:1].tolist():
        raise table.error(row, key, f"it is below the normal cost {normal_cost[row]:g}.")
    rate = np.nan_to_num(rate)
    return {"crash_limit": limit, "crash_unit_cost": rate, "normal_cost": normal_cost}


def _read_covariance(activities: Table, pairs: Table | None, project: Project) -> Floats | None:
    """Variances from the `std` column, then a row for each pair. Other pairs are uncorrelated."""
    std = activities.numbers("std") if activities.has("std") else None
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
