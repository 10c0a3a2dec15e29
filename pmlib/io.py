"""Read a project from whatever holds it."""

from pmlib.network import Project
from pmlib.network.tables import load_project
from pmlib.tabular.export import save_tables
from pmlib.tabular.headers import ColumnChoices
from pmlib.tabular.sources import Source

__all__ = ["read_project", "save_tables"]


def read_project(
    path: Source,
    *,
    sheet: str | None = None,
    columns: ColumnChoices | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    hours_per_day: float | None = None,
) -> Project:
    """Read a table (CSV, TSV, xlsx, DataFrame), an MS Project or Primavera file, or a benchmark.

    The options settle what a file leaves open, and an error names the one that is needed:
    `sheet` (or the project in a P6 file), `columns` (as in ``{"duration": "Days"}``), the
    `decimal` mark, the `encoding` and the `hours_per_day`. One `PmlibWarning` lists what was
    assumed or left out, and the project's `reading` shows how a table was understood.
    """
    return load_project(
        path,
        sheet=sheet,
        columns=columns,
        decimal=decimal,
        encoding=encoding,
        hours_per_day=hours_per_day,
    )
