"""The five input tables, to and from a Problem."""

import difflib
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, Ints
from pmlib.errors import InputError, nearest
from pmlib.formats.activities import NETWORK_COLUMNS, TIME_COLUMNS
from pmlib.formats.notes import Notes
from pmlib.formats.tasks import Tasks
from pmlib.network import Project
from pmlib.network.build import build_project
from pmlib.network.tables import network_frame
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.sources import ReadOptions, Source, read_tables
from pmlib.tabular.table import Table
from pmlib.tabular.words import fold

if TYPE_CHECKING:
    from pmlib.regulation.problem import Company, Problem

WASTE_FIELDS = (
    "quantity",
    "simultaneous_time",
    "simultaneous_cost",
    "reduction_time",
    "reduction_cost",
    "reduction_benefit",
)
OPTION_COSTS = ("simultaneous_cost", "reduction_cost", "delayed_cost")
_PROJECT = Column("project id, project name, company")
_POLLUTANT = Column("pollutant name, waste type", "waste, material")
_REPEATED = "{{earlier}} has the same {}. Merge the rows."


SCHEMAS: Mapping[str, Schema] = {
    "activities": {"project": _PROJECT, **NETWORK_COLUMNS, **TIME_COLUMNS},
    "projects": {
        "project": _PROJECT,
        "time_cost": Column("cost per day, day cost, delta", numeric=True),
        "cost_share": optional_number("owner share"),
    },
    "pollutants": {
        "pollutant": _POLLUTANT,
        "environmental_benefit": Column("epsilon", numeric=True),
        "consumer_benefit": optional_number("lambda"),
        "max_target": optional_number("b_max, maximum target"),
    },
    "waste": {
        "project": _PROJECT,
        "id": NETWORK_COLUMNS["id"]._replace(required=True),
        "pollutant": _POLLUTANT,
        "quantity": Column("amount, qty", numeric=True),
        **{name: optional_number() for name in WASTE_FIELDS[1:]},
    },
    "delayed": {
        "project": _PROJECT,
        "pollutant": _POLLUTANT,
        "time": Column("delayed time", numeric=True),
        "cost": Column("delayed cost", numeric=True),
    },
}


def read_fields(
    source: Source, notes: Notes, options: ReadOptions
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The arguments of each `Company`, and the other arguments of `Problem`."""
    tables = read_tables(source, SCHEMAS, **options)
    for name in ("projects", "pollutants", "waste"):
        _refuse_misspelt_headers(tables[name], SCHEMAS[name])
    projects, kinds = tables["projects"], tables["pollutants"]
    names = projects.texts("project", unique=True)
    pollutants = kinds.texts("pollutant", unique=True)
    notes.origin, notes.tables = tables["activities"].origin, tables
    networks = _read_networks(
        tables["activities"], projects, names, notes, options.get("hours_per_day")
    )
    waste = _read_waste(tables["waste"], names, networks, pollutants)
    for row in sorted(set(range(len(kinds))) - set(_kinds(tables["waste"], pollutants)))[:1]:
        raise kinds.error(
            row, "pollutant", f"the waste table has no {pollutants[row]!r}. Delete the row."
        )
    generated = np.array([fields["quantity"].any(axis=1) for fields in waste])
    delayed_time, delayed_cost = _read_delayed(tables["delayed"], names, pollutants, generated)
    time_cost = projects.numbers("time_cost")
    cost_share = projects.numbers("cost_share", default=0, high=1, percent=True)
    companies = [
        {"name": name, "project": networks[row], **waste[row]}
        | {"delayed_time": delayed_time[row], "delayed_cost": delayed_cost[row]}
        | {"time_cost": time_cost[row], "cost_share": cost_share[row]}
        for row, name in enumerate(names)
    ]
    return companies, {
        "pollutants": pollutants,
        "environmental_benefit": kinds.numbers("environmental_benefit"),
        "consumer_benefit": kinds.numbers("consumer_benefit", default=0),
        "max_target": kinds.numbers("max_target", default=1, high=1, percent=True),
    }


def _refuse_misspelt_headers(table: Table, schema: Schema) -> None:
    """An optional column with a slip in its header must not pass for an absent one."""
    spare = [fold(header) for header in table.others(".+")]
    for name in schema:
        if not table.has(name) and difflib.get_close_matches(fold(name), spare, cutoff=0.85):
            table.require(name)


def _read_networks(
    activities: Table, projects: Table, names: list[str], notes: Notes, hours_per_day: float | None
) -> list[Project]:
    owners = activities.lookup("project", names, what="project")
    networks = []
    for owner, name in enumerate(names):
        rows = np.flatnonzero(owners == owner).tolist()
        if not rows:
            raise projects.error(
                owner, "project", f"{name!r} has no activities. Add some, or delete the row."
            )
        try:
            tasks = Tasks({"activities": activities.only(rows)}, notes, hours_per_day)
            networks.append(build_project(tasks.draft(tasks.durations()[0])))
        except InputError as error:
            raise InputError(f"{error} (In project {name!r}.)") from None
    return networks


def _read_waste(
    table: Table, names: list[str], networks: list[Project], pollutants: list[str]
) -> list[dict[str, Floats]]:
    """Each company's pollutants × activities arrays. A missing row means no waste."""
    owners = table.lookup("project", names, what="project")
    kinds = _kinds(table, pollutants)
    places = np.empty(len(table), dtype=np.int64)
    for row, (owner, activity) in enumerate(zip(owners, table.texts("id"), strict=True)):
        if activity not in networks[owner].position:
            problem = f"There is no activity {activity!r}.{nearest(activity, networks[owner].ids)}"
            raise table.error(row, "id", f"{problem} (In project {names[owner]!r}.)")
        places[row] = networks[owner].position[activity]
    keys = zip(owners, places, kinds, strict=True)
    table.refuse_repeats("pollutant", keys, _REPEATED.format("project, activity and pollutant"))
    for option in ("simultaneous", "reduction"):
        if table.has(f"{option}_time"):
            table.require(f"{option}_cost")

    waste: list[dict[str, Floats]] = [{} for _ in names]
    for field in WASTE_FIELDS:
        absent = np.nan if field in OPTION_COSTS else 0.0
        values = table.numbers(field, default=None if field == "quantity" else absent)
        for owner, network in enumerate(networks):
            own = owners == owner
            waste[owner][field] = np.full((len(pollutants), len(network)), absent)
            waste[owner][field][kinds[own], places[own]] = values[own]
    return waste


def _read_delayed(
    table: Table, names: list[str], pollutants: list[str], generated: np.ndarray
) -> tuple[Floats, Floats]:
    owners = table.lookup("project", names, what="project")
    kinds = _kinds(table, pollutants)
    keys = zip(owners, kinds, strict=True)
    table.refuse_repeats("pollutant", keys, _REPEATED.format("project and pollutant"))
    missing = generated.copy()
    missing[owners, kinds] = False
    for owner, kind in np.argwhere(missing)[:1]:
        raise InputError(
            f"{table.origin} has no row for project {names[owner]!r} and {pollutants[kind]!r}. "
            "Add one, with an empty cost if that waste cannot be treated at the end."
        )
    time, cost = np.zeros(generated.shape), np.full(generated.shape, np.nan)
    times, costs = table.numbers("time", default=np.nan), table.numbers("cost", default=np.nan)
    untimed = np.isnan(times) & ~np.isnan(costs)
    table.refuse(untimed, "time", "the number is missing. Fill it in, if only with 0.")
    time[owners, kinds], cost[owners, kinds] = np.nan_to_num(times), costs
    return time, cost


def _kinds(table: Table, pollutants: list[str]) -> Ints:
    return table.lookup("pollutant", pollutants, what="pollutant")


def by_activity(company: "Company", pollutants: Sequence[str], **columns: Floats) -> pd.DataFrame:
    """Pollutants × activities arrays as a table with a row for each pair."""
    ids = company.project.ids
    keys = {
        "project": company.name,
        "id": ids * len(pollutants),
        "pollutant": [pollutant for pollutant in pollutants for _ in ids],
    }
    return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def company_tables(company: "Company", pollutants: Sequence[str]) -> dict[str, pd.DataFrame]:
    """One company's rows of every table but the pollutants'."""
    activities = network_frame(company.project).assign(duration=company.project.durations)
    activities.insert(0, "project", company.name)
    terms = {"time_cost": company.time_cost, "cost_share": company.cost_share}
    delayed = {"time": company.delayed_time, "cost": company.delayed_cost}
    waste = {field: getattr(company, field) for field in WASTE_FIELDS}
    return {
        "activities": activities,
        "projects": pd.DataFrame([{"project": company.name, **terms}]),
        "waste": by_activity(company, pollutants, **waste),
        "delayed": pd.DataFrame({"project": company.name, "pollutant": pollutants, **delayed}),
    }


def problem_tables(problem: "Problem") -> dict[str, pd.DataFrame]:
    """The tables that `read_fields` reads back."""
    parts = [company_tables(company, problem.pollutants) for company in problem.companies]
    tables = {name: pd.concat([p[name] for p in parts], ignore_index=True) for name in parts[0]}
    fields = {name: getattr(problem, name) for name in list(SCHEMAS["pollutants"])[1:]}
    tables["pollutants"] = pd.DataFrame({"pollutant": problem.pollutants, **fields})
    return {name: tables[name] for name in SCHEMAS}
