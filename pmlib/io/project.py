"""Read a project from whatever holds it."""

import os
from pathlib import Path

from pmlib.io.activities import PROJECT_TABLES, project_from_tables
from pmlib.io.benchmarks import BENCHMARK_FORMATS, read_benchmark
from pmlib.io.headers import ColumnChoices
from pmlib.io.sources import Source, read_tables
from pmlib.network.project import Project


def read_project(
    path: Source,
    *,
    sheet: str | None = None,
    columns: ColumnChoices | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Project:
    """Read a CSV, TSV or xlsx table, a DataFrame, or a PSPLIB, Patterson or MPLIB file.

    The options settle what a file leaves open, and an error names the one that is needed:
    `sheet`, `columns` (as in ``{"duration": "Days"}``), the `decimal` mark and the `encoding`.
    """
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() in BENCHMARK_FORMATS:
        return read_benchmark(Path(path).expanduser())
    tables = read_tables(
        path,
        PROJECT_TABLES,
        optional=("resources", "settings"),
        sheet=sheet,
        columns=columns,
        decimal=decimal,
        encoding=encoding,
    )
    return project_from_tables(tables)
