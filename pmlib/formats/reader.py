"""The one way in: a file of any kind becomes a draft, or tables that `Tasks` makes one of."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from pmlib.errors import InputError
from pmlib.formats.activities import LINK_COLUMNS, NETWORK_COLUMNS, SETTING_COLUMNS, TIME_COLUMNS
from pmlib.formats.benchmarks import BENCHMARK_FORMATS, read_benchmark
from pmlib.formats.draft import Draft
from pmlib.formats.dslib import RISK_COLUMNS, read_agenda
from pmlib.formats.notes import Notes
from pmlib.formats.planners.files import PLANNER_SUFFIXES, read_plan
from pmlib.formats.resources import ASSIGNMENT_COLUMNS, POOL_COLUMNS, table_resources
from pmlib.formats.saved_timing import open_timing
from pmlib.formats.tasks import Tasks
from pmlib.tabular.grid import Grid
from pmlib.tabular.headers import Schema
from pmlib.tabular.sources import (
    Offer,
    ReadOptions,
    Source,
    check_options,
    open_source,
    read_tables,
)
from pmlib.tabular.table import Table
from pmlib.tabular.words import fold

_TABLES: Mapping[str, Schema] = {
    "activities": {**NETWORK_COLUMNS, **TIME_COLUMNS},
    "resources": POOL_COLUMNS,
    "settings": SETTING_COLUMNS,
}
_LINKS = re.compile("links|dependencies|relationships|precedences?|taskpred")
# What MS Project and DSLIB call the sheets of their workbooks, the main one first.
_WORKBOOK_LAYOUTS = (
    {"tasktable": "activities", "resourcetable": "resources", "assignmenttable": "assignments"},
    {
        "baselineschedule": "activities",
        "resources": "resources",
        "riskanalysis": "risks",
        "agenda": "agenda",
    },
)


def read_draft(source: Source, notes: Notes, options: ReadOptions) -> Draft:
    """The project in any source, with its estimates and resources."""
    if draft := read_planner(source, notes, options):
        return draft
    tables = open_tables(source, _TABLES, notes, options)
    tasks = Tasks(tables, notes, options.get("hours_per_day"))
    durations, fields = tasks.durations()
    draft = tasks.draft(durations, **fields)
    draft.fields.update(table_resources(tasks.work, tasks.outline.activities, tables, notes))
    return draft


def read_planner(source: Source, notes: Notes, options: ReadOptions) -> Draft | None:
    """The draft in a planner's or a benchmark's own format, or None if the source is a table."""
    check_options(options)
    file = Path(source).expanduser() if isinstance(source, str | os.PathLike) else Path()
    suffix, notes.origin = file.suffix.lower(), file.name

    def refuse(*names: str) -> None:
        for name, value in options.items():
            if name in names and value is not None:
                raise InputError(f"{name}= does not apply to {file.name}. Leave it out.")

    if suffix in BENCHMARK_FORMATS:
        refuse("sheet", "columns", "decimal", "hours_per_day")
        return read_benchmark(file, notes)
    if suffix in PLANNER_SUFFIXES:
        refuse("columns", "decimal")
        sheet, encoding = options.get("sheet"), options.get("encoding")
        return read_plan(file, notes, sheet, encoding, options.get("hours_per_day"))
    return None


def open_tables(
    source: Source, schemas: Mapping[str, Schema], notes: Notes, options: ReadOptions
) -> dict[str, Table]:
    """The table of activities, which is the first of `schemas`, and the others that are there."""
    main, sheet = next(iter(schemas)), options.get("sheet")
    schemas = {**schemas, "resources": schemas.get("resources", {})}  # never the main table
    origin, available = open_source(source, [*schemas, "links"])
    if main not in map(fold, available):  # a saved project, read by a model
        available = {main if fold(k) == "activities" else k: v for k, v in available.items()}
    links = [name for name in available if _LINKS.fullmatch(fold(name)) and name != sheet]
    if links and len(available) > 1:
        available["links"], schemas["links"] = available.pop(links[0]), LINK_COLUMNS
    for layout in _WORKBOOK_LAYOUTS:
        roles = {name: layout.get(fold(name).removesuffix("1")) for name in available}
        first = [name for name, role in roles.items() if role == "activities"]
        if len(first) == 1 and (sheet is None or fold(str(sheet)) == fold(first[0])):
            available = {role: available[name] for name, role in roles.items() if role}
            schemas |= {"risks": RISK_COLUMNS, "assignments": ASSIGNMENT_COLUMNS}
            options = {**options, "sheet": "activities"}
            if isinstance(agenda := available.pop("agenda", None), Grid):
                available["settings"] = read_agenda(agenda, notes)
            if isinstance(risks := available.get("risks"), Grid):
                # Columns far to the right repeat the estimates for the sheet's charts.
                available["risks"] = risks._replace(rows=[row[:7] for row in risks.rows])
            break
    tables = read_tables(Offer(origin, available), schemas, optional=list(schemas)[1:], **options)
    if "links" in tables and not tables["links"].has("predecessors", "successors"):
        notes.remark(
            f"{tables.pop('links').origin} has no predecessor and successor, and is not used."
        )
    notes.origin, notes.tables = tables[main].origin, tables
    return tables | open_timing(source, tables.get("settings"), options)
