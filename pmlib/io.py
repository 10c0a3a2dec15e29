"""Read a project from whatever holds it."""

import os
from pathlib import Path
from typing import Any

from pmlib.errors import InputError, check_number
from pmlib.formats.benchmarks import BENCHMARK_FORMATS, read_benchmark
from pmlib.formats.dslib import RISK_COLUMNS, read_agenda
from pmlib.formats.msproject import read_msproject
from pmlib.formats.notes import Notes
from pmlib.formats.primavera import read_primavera
from pmlib.formats.resources import ASSIGNMENT_COLUMNS
from pmlib.formats.tasks import PROJECT_TABLES, read_tasks
from pmlib.network.project import Project
from pmlib.tabular.export import save_tables
from pmlib.tabular.grid import Grid
from pmlib.tabular.headers import ColumnChoices, fold
from pmlib.tabular.sources import Source, open_source, pick_tables

__all__ = ["read_project", "save_tables"]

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


def read_project(
    path: Source,
    *,
    sheet: str | None = None,
    columns: ColumnChoices | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    hours_per_day: float | None = None,
) -> Project:
    """Read a table (CSV, TSV, xlsx, DataFrame), MS Project XML, Primavera XER or a benchmark file.

    The options settle what a file leaves open, and an error names the one that is needed:
    `sheet` (or the project in an XER file), `columns` (as in ``{"duration": "Days"}``), the
    `decimal` mark, the `encoding` and the `hours_per_day`. One `PmlibWarning` lists what the file
    has and a Project cannot hold, such as calendars, date constraints and progress.
    """
    if hours_per_day is not None:
        hours_per_day = check_number("hours_per_day", hours_per_day, low=0.01, high=24)
    file = Path(path).expanduser() if isinstance(path, str | os.PathLike) else Path()
    suffix, notes = file.suffix.lower(), Notes(file.name)
    if suffix in BENCHMARK_FORMATS:
        _refuse(file, sheet=sheet, columns=columns, decimal=decimal, hours_per_day=hours_per_day)
        return read_benchmark(file)
    if suffix == ".xml":
        _refuse(file, sheet=sheet, columns=columns, decimal=decimal)
        project = read_msproject(file, notes, encoding, hours_per_day)
    elif suffix == ".xer":
        _refuse(file, columns=columns, decimal=decimal)
        project = read_primavera(file, notes, sheet, encoding, hours_per_day)
    else:
        options = {"columns": columns, "decimal": decimal, "encoding": encoding}
        project = _read_table(path, notes, sheet, hours_per_day, options)
    notes.warn(project)
    return project


def _read_table(
    source: Source,
    notes: Notes,
    sheet: str | None,
    hours_per_day: float | None,
    options: dict[str, Any],
) -> Project:
    origin, available = open_source(source, PROJECT_TABLES)
    schemas = dict(PROJECT_TABLES)
    for layout in _WORKBOOK_LAYOUTS:
        roles = {name: layout.get(fold(name).removesuffix("1")) for name in available}
        main = [name for name, role in roles.items() if role == "activities"]
        if len(main) == 1 and (sheet is None or fold(str(sheet)) == fold(main[0])):
            available = {role: available[name] for name, role in roles.items() if role}
            schemas |= {"risks": RISK_COLUMNS, "assignments": ASSIGNMENT_COLUMNS}
            sheet = None
            if isinstance(agenda := available.pop("agenda", None), Grid):
                stated = read_agenda(agenda, notes)
                hours_per_day = hours_per_day or stated
            if isinstance(risks := available.get("risks"), Grid):
                # Columns far to the right repeat the estimates for the sheet's charts.
                available["risks"] = risks._replace(rows=[row[:7] for row in risks.rows])
            break
    optional = list(schemas)[1:]
    tables = pick_tables(origin, available, schemas, optional=optional, sheet=sheet, **options)
    notes.origin = tables["activities"].origin
    return read_tasks(tables, notes, hours_per_day)


def _refuse(file: Path, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}= does not apply to {file.name}. Leave it out.")
