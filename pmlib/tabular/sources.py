"""Where tables come from: a CSV file, a workbook, a folder or DataFrames."""

import difflib
import glob
import os
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypedDict, Unpack

import pandas as pd

from pmlib.errors import InputError, PmlibWarning, check_number, nearest
from pmlib.tabular.grid import HEADER_SEARCH_ROWS, Grid, frame_grid, text_grid
from pmlib.tabular.headers import Choice, ColumnChoices, HeaderMatcher, Schema
from pmlib.tabular.table import Table
from pmlib.tabular.words import fold
from pmlib.tabular.workbook import WORKBOOK_SUFFIXES, sheet_grids

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, pd.DataFrame]
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


class ReadOptions(TypedDict, total=False):
    """What settles an ambiguous file. Every reader takes these as keywords."""

    sheet: str | None  # the sheet that holds the main table
    columns: ColumnChoices | None  # {our name: the file's header, or its number from 1}
    decimal: str | None  # "." or ","
    encoding: str | None
    hours_per_day: float | None


class Offer(NamedTuple):
    """What to call a source, and the tables that it offers."""

    origin: str
    available: dict[str, Grid | Path]


def check_options(options: Mapping[str, object]) -> None:
    known = ReadOptions.__annotations__
    for name in options.keys() - known.keys():
        raise InputError(f"There is no option {name!r}.{nearest(name, known)}")
    if options.get("hours_per_day") is not None:
        check_number("hours_per_day", options["hours_per_day"], low=0.01, high=24)


def read_tables(
    source: Source | Offer,
    schemas: Mapping[str, Schema],
    *,
    optional: Collection[str] = (),
    **options: Unpack[ReadOptions],
) -> dict[str, Table]:
    """Read a model's tables. The first schema is the main table, which a lone file stands for.

    Tables are found by name: as sheets, as files in a folder, as keys of a dict of DataFrames,
    or beside ``plan.csv`` as ``plan.NAME.csv``. An `optional` one that is absent or has no rows
    is left out. In `columns`, a key such as ``"lanes.cost"`` applies to one table only.
    """
    check_options(options)
    origin, available = source if isinstance(source, Offer) else open_source(source, schemas)
    main = next(iter(schemas))
    by_name = {fold(name): entry for name, entry in available.items()}
    by_table = _choices_by_table(schemas, options.get("columns"))
    matcher = HeaderMatcher(schemas[main], by_table[main])
    by_name[fold(main)] = _main_entry(origin, available, schemas, options.get("sheet"), matcher)

    tables = {}
    for name, choices in by_table.items():
        entry = by_name.get(fold(name))
        if entry is None:
            if name in optional:
                spare = [key for key, one in available.items() if one is not by_name[fold(main)]]
                _warn_of_near_miss(origin, name, spare, schemas)
                continue
            raise InputError(
                f"{origin} has no table {name!r}; it has {', '.join(map(repr, available))}. "
                f"Give a workbook with a sheet of that name, or a folder with {name}.csv."
            )
        matcher = HeaderMatcher(schemas[name], choices)
        if isinstance(entry, Path):
            entry = text_grid(entry, options.get("encoding"), matcher.score)
        table = Table(entry, matcher, options.get("decimal"))
        if name == "settings" and len(table) > 1:
            raise InputError(f"{table.origin} has {len(table)} rows. Keep one, a column a setting.")
        if len(table):
            tables[name] = table
        elif name not in optional:
            raise InputError(f"{table.origin} has a header but no rows.")
    return tables


def open_source(source: Source, names: Collection[str]) -> Offer:
    main = next(iter(names))
    if isinstance(source, pd.DataFrame):
        return Offer("The DataFrame", {main: frame_grid(source)})
    if isinstance(source, Mapping):
        grids = {k: frame_grid(pd.DataFrame(v), f"the table {k!r}") for k, v in source.items()}
        return Offer("The dict", {**grids})
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a path or a DataFrame; got {type(source).__name__}.")
    path = Path(source).expanduser()
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in _TEXT_SUFFIXES)
        return Offer(f"The folder {path.name}", {file.stem: file for file in files})
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return Offer(path.name, {**sheet_grids(path)})
    beside = path.parent.glob(f"{glob.escape(path.stem)}.*{glob.escape(path.suffix)}")
    labels = {file.stem[len(path.stem) + 1 :]: file for file in sorted(beside)}
    known = {fold(name) for name in names}
    close = {
        k: file for k, file in labels.items() if difflib.get_close_matches(fold(k), known, 1, 0.8)
    }
    return Offer(path.name, {**close, main: path})


def _warn_of_near_miss(origin: str, name: str, spare: list[str], names: Collection[str]) -> None:
    """A misspelt optional table would otherwise change the answer unnoticed."""
    claimed = set(map(fold, names))
    unclaimed = {fold(key): key for key in spare if fold(key) not in claimed}
    for close in difflib.get_close_matches(fold(name), unclaimed, n=1, cutoff=0.8):
        warnings.warn(
            f"{origin} has no table {name!r}, and its {unclaimed[close]!r} is not read. "
            "Rename it if they are the same.",
            PmlibWarning,
            stacklevel=2,
        )


def _main_entry(
    origin: str,
    available: Mapping[str, Grid | Path],
    names: Collection[str],
    sheet: str | None,
    matcher: HeaderMatcher,
) -> Grid | Path:
    main, *others = map(fold, names)
    if sheet is not None:
        hits = [name for name in available if name == sheet]
        hits = hits or [name for name in available if fold(name) == fold(str(sheet))]
    else:
        hits = [name for name in available if fold(name) == main]
        hits = hits or [name for name in available if fold(name) not in others]
        hits = [name for name in hits if _may_be_table(available[name], matcher)] or hits
    if len(hits) == 1:
        return available[hits[0]]
    listed = ", ".join(map(repr, available)) or "nothing"
    if hits:
        raise InputError(f"{origin} holds {listed}. Choose one, as in sheet={hits[0]!r}.")
    raise InputError(f"{origin} has no table {sheet or next(iter(names))!r}; it holds {listed}.")


def _may_be_table(entry: Grid | Path, matcher: HeaderMatcher) -> bool:
    """False for a sheet of notes: one without a known header and without three columns."""
    return isinstance(entry, Path) or any(
        matcher.score(row) > 1 or sum(cell is not None for cell in row) > 2
        for row in entry.rows[:HEADER_SEARCH_ROWS]
    )


def _choices_by_table(
    schemas: Mapping[str, Schema], columns: ColumnChoices | None
) -> dict[str, ColumnChoices]:
    """Give each entry of `columns` to the table that it names, or to the first that has it."""
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError("columns must be a dict, as in columns={'duration': 'Days'}.")
    choices: dict[str, dict[str, Choice]] = {name: {} for name in schemas}
    for key, value in (columns or {}).items():
        table, _, column = str(key).partition(".")
        if column in schemas.get(table, ()):
            choices[table][column] = value
        else:
            owners = [name for name, schema in schemas.items() if key in schema]
            owners += [name for name, schema in schemas.items() if str(value) in schema]
            choices[(owners or list(schemas))[0]][key] = value
    return {**choices}
