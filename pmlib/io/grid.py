"""Turn a text file, a sheet or a DataFrame into rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pmlib.errors import InputError, PmlibWarning

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
HEADER_SEARCH_ROWS = 200

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook with the wrong ending",
    b"\xd0\xcf\x11\xe0": "an .xls, .mpp or password-protected Office file",
    b"%PDF": "a PDF file",
}


class Grid(NamedTuple):
    """Cells with the name that messages use for them. Row i of a file is ``rows[i - 1]``."""

    origin: str
    rows: list[list[Any]]
    delimiter: str | None = None  # None where cells are kept apart by other means
    is_frame: bool = False


class Padded(float):
    """A number that a sheet shows with fixed decimals. As an id it is the text shown."""

    text: str


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """Decode a file by its byte-order mark, as UTF-8, or with a warning by a Windows code page."""
    raw = read_bytes(path)
    for signature, kind in _NOT_TEXT.items():
        if raw.startswith(signature):
            raise InputError(f"{path.name} is {kind}. Save it as .xlsx or CSV.")
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding named {encoding!r}.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path.name} is not {encoding}. Pass another encoding=.") from None
        text = _decode_code_page(raw, path.name)
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path.name} is not a text file. Save it as .xlsx or CSV.")
    return text


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of every ASCII character.
    even, odd = raw[:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > min(len(raw), 2000) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_code_page(raw: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    # Detection is unreliable on a few accents, and Western European is by far the commonest.
    # Other scripts show as runs of high bytes, which Western text almost never has.
    candidates = [] if re.search(rb"[\xc0-\xff]{3}", raw) else ["cp1252"]
    sample = b"\n".join(islice((line for line in raw.splitlines() if not line.isascii()), 500))
    candidates += [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    for encoding in [*candidates, "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeError:
            continue
        if word := re.search(r"\w{0,20}[^\W\x00-\x7f]\w{0,20}", text):
            warnings.warn(
                f"{name} does not state its encoding and was read as {encoding}. "
                f"If {word[0]!r} looks wrong, pass encoding=.",
                PmlibWarning,
                stacklevel=2,
            )
        return text
    raise InputError(f"{name} is in no encoding that we know. Pass encoding=, or save it as UTF-8.")


def text_grid(path: Path, encoding: str | None, score: Callable[[list[Any]], int]) -> Grid:
    """Split a text file by the delimiter under which `score` finds the best header row."""
    text = read_text(path, encoding)

    def split(delimiter: str, source: str) -> Any:
        stream = io.StringIO(source, newline=None)
        return csv.reader(stream, delimiter=delimiter, skipinitialspace=True)

    def merit(delimiter: str) -> tuple[int, int]:
        rows = list(islice(split(delimiter, text[:100_000]), HEADER_SEARCH_ROWS))
        widths = sorted(len(row) for row in rows if row) or [0]
        return max(map(score, rows), default=0), widths[len(widths) // 2]

    delimiter = max(",;\t|", key=merit)
    # The csv module lets an unclosed quote swallow the rest of the file; a sentinel shows it.
    try:
        rows = list(split(delimiter, text + "\n\x1a"))
    except csv.Error as error:
        raise InputError(f"{path.name}: {error}. Look for a quote that never closes.") from None
    if rows.pop() != ["\x1a"]:
        raise InputError(f"{path.name}, row {len(rows) + 1}: a quote opens and never closes.")
    return Grid(path.name, rows, delimiter)


def sheet_grids(path: Path) -> dict[str, Grid]:
    """Every sheet of a workbook that holds something, by name."""
    grids = {}
    with _workbook(path) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # many programs write a wrong size
            rows = [[_cell_value(cell) for cell in row] for row in sheet.iter_rows()]
            if any(cell is not None for row in rows for cell in row):
                grids[sheet.title] = Grid(f"{path.name}, sheet {sheet.title!r}", rows)
    return grids


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    import openpyxl

    stream = io.BytesIO(read_bytes(path))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            yield openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError) as error:
        raise InputError(
            f"{path.name} is damaged, password-protected or not a workbook ({error}). "
            "Save it again as .xlsx."
        ) from None


def _cell_value(cell: Any) -> Any:
    value = cell.value
    if type(value) in (int, float) and (shown := re.fullmatch(r"(0+)\.?(0*)", cell.number_format)):
        decimals = len(shown[2])
        if round(value, decimals) == value:
            value = Padded(value)
            value.text = f"{value:0{len(shown[0])}.{decimals}f}"
    return value


def frame_grid(frame: pd.DataFrame, origin: str = "the DataFrame") -> Grid:
    """The rows of a DataFrame. A named index counts as a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), None)
    return Grid(origin, [list(map(str, frame.columns)), *cells.to_numpy().tolist()], is_frame=True)
