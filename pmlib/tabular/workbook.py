"""Turn the sheets of a workbook into rows of cells."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pmlib.errors import InputError
from pmlib.tabular.grid import Grid, Grouped, Padded, Uncalculated
from pmlib.tabular.limits import check_limit
from pmlib.tabular.text import read_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
# What zipfile, the XML parser and openpyxl raise between them on a broken file.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, LookupError, ValueError, TypeError, AttributeError, OverflowError),
)
_FIXED_DECIMALS = re.compile(r"(0+)\.?(0*)")


def sheet_grids(path: Path) -> dict[str, Grid]:
    """Every sheet of a workbook that holds something, by name."""
    raw = read_bytes(path)
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(raw)) as archive:
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            unpacked = sum(part.file_size for part in archive.infolist())
            check_limit(path.name, "bytes when unpacked", unpacked)
            sheets = _values(raw, path.name)
            if _mentions(archive, "worksheets/", rb"<(\w+:)?f[ >]"):
                # Programs that cannot calculate store no value, or a zero and this request.
                zeros = _mentions(archive, "workbook.xml", rb'fullCalcOnLoad="(1|true)"')
                _mark_uncalculated(sheets, raw, (None, 0) if zeros else (None,))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} is damaged, password-protected or not a workbook ({error}). "
            "Save it again as .xlsx."
        ) from None
    return {
        title: Grid(f"{path.name}, sheet {title!r}", rows)
        for title, rows in sheets.items()
        if any(cell is not None for row in rows for cell in row)
    }


def _sheets(raw: bytes, *, formulas: bool) -> Iterator[Any]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(raw), read_only=True, data_only=not formulas, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # many programs write a wrong size
        yield sheet


def _values(raw: bytes, origin: str) -> dict[str, list[list[Any]]]:
    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    for sheet in _sheets(raw, formulas=False):
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows():
            cells += len(row) or 1
            check_limit(origin, "cells", cells)
            check_limit(origin, "rows", len(rows) + 1)
            rows.append([_cell_value(cell) for cell in row])
    return sheets


def _cell_value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None  # a formula may have given empty text
    if isinstance(value, str) and cell.has_style and cell.alignment.indent:
        return "  " * int(cell.alignment.indent) + value  # an outline may show in nothing else
    if type(value) not in (int, float):
        return value
    shown = cell.number_format
    if shown == "#,##0" and isinstance(value, int):
        return Grouped(value)
    if (digits := _FIXED_DECIMALS.fullmatch(shown)) and round(value, len(digits[2])) == value:
        value = Padded(value)
        value.text = f"{value:0{len(digits[0])}.{len(digits[2])}f}"
    return value


def _mentions(archive: zipfile.ZipFile, part: str, pattern: bytes) -> bool:
    names = (name for name in archive.namelist() if part in name)
    return any(re.search(pattern, archive.read(name)) for name in names)


def _mark_uncalculated(
    sheets: dict[str, list[list[Any]]], raw: bytes, placeholders: tuple[Any, ...]
) -> None:
    for sheet in _sheets(raw, formulas=True):
        for values, row in zip(sheets[sheet.title], sheet.iter_rows(), strict=True):
            for place, cell in enumerate(row):
                if cell.data_type == "f" and values[place] in placeholders:
                    values[place] = Uncalculated(getattr(cell.value, "text", cell.value))
