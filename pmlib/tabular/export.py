"""Write tables as a workbook or as CSV files, atomically, with text kept as text."""

import math
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from pmlib.errors import InputError
from pmlib.tabular.escape import escape

_LONGEST_CELL = 32_767  # in a workbook


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it has been written whole."""
    scratch = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if path.is_file():
            shutil.copymode(path, scratch)
        os.replace(scratch, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if scratch.exists():
            scratch.unlink()


def save_tables(tables: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Save named tables. The ending of `path` decides how.

    ``.xlsx`` gives a sheet each. ``.csv`` gives the first table that file and puts the others
    beside it as ``NAME.TABLE.csv``. No ending gives a folder of CSV files.
    """
    target = Path(path).expanduser()
    frames = {name: _flat(frame) for name, frame in tables.items()}
    suffix = "" if target.is_dir() else target.suffix.lower()
    if suffix == ".xlsx":
        with atomic(target) as scratch:
            _write_workbook(frames, scratch)
        return
    if suffix == ".csv":
        files = [target, *(target.with_stem(f"{target.stem}.{name}") for name in list(frames)[1:])]
    elif not suffix:
        files = [target / f"{name}.csv" for name in frames]
    else:
        raise InputError(f"Cannot save as {target.name}. Use .xlsx, .csv or a folder's name.")
    # No file is replaced until all have been written.
    with ExitStack() as stack:
        for file, frame in zip(files, frames.values(), strict=True):
            guarded = frame.astype(object).map(_for_csv).rename(columns=_for_csv)
            # Excel needs the byte-order mark to see UTF-8, and only where ASCII is not enough.
            text = guarded.to_csv(index=False, lineterminator="\n")
            encoding = "ascii" if text.isascii() else "utf-8-sig"
            stack.enter_context(atomic(file)).write_bytes(text.encode(encoding))


def _for_csv(cell: Any) -> Any:
    return escape(cell, formulas=True) if isinstance(cell, str) else cell


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """One header row, and the index as a column unless it merely counts the rows."""
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, key)).strip() for key in frame.columns], axis=1)
    counts_rows = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    return frame.reset_index(drop=counts_rows or (frame.empty and frame.index.names == [None]))


def _write_workbook(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for name, frame in frames.items():
        sheet = book.create_sheet(name)
        rows = [list(map(str, frame.columns)), *frame.astype(object).to_numpy().tolist()]
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                _fill(sheet.cell(row, column), value)
        for column, values in enumerate(zip(*rows[:200], strict=True), 1):
            sheet.cell(1, column).font = Font(bold=True)
            width = max(len(value) if isinstance(value, str) else 9 for value in values)
            sheet.column_dimensions[get_column_letter(column)].width = min(width + 3, 50)
        sheet.freeze_panes = "A2"
    book.save(path)


def _fill(cell: Any, value: Any) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, float) and math.isfinite(value):
        # openpyxl would keep 16 digits, and a float needs 17 to come back equal.
        cell.value, cell.data_type = repr(float(value)), "n"
    elif pd.api.types.is_integer(value) or pd.api.types.is_bool(value):
        cell.value = value
    elif pd.isna(value) is not True:
        text = escape(str(value), formulas=False)
        if len(text) > _LONGEST_CELL:
            raise InputError(f"{text[:30]!r}… is too long for a workbook's cell. Use CSV.")
        if ILLEGAL_CHARACTERS_RE.search(text):
            raise InputError(f"A workbook cannot hold the control character in {text!r}. Use CSV.")
        # The text format also keeps a retyped id such as 3.10 from becoming a number.
        cell.value = text
        cell.data_type, cell.number_format = "s", "@"
