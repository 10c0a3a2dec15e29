"""A notebook's exports and its rows of the scorecard."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.bundled import example
from pmlib.errors import InputError, check_choice
from pmlib.reproduce.settings import Settings
from pmlib.tabular.export import atomic, save_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AGREES = {
    "exact": "reproduced",
    "sample": "within sampling error",
    "stand-in": "on stand-in data",
    "print": "reproduced",
}
VERDICTS = (
    *dict.fromkeys(_AGREES.values()),
    "pattern only",
    "not reproduced",
    "paper inconsistent",
    "redrawn",
)
SCORE_COLUMNS = ["item", "what", "printed", "ours", "tolerance", "verdict", "note"]


def printed(paper: str, table: str, **options: Any) -> pd.DataFrame:
    """A paper's printed numbers, from ``data/published``. `options` go to `pandas.read_csv`."""
    return pd.read_csv(example(f"published/{paper}/{table}.csv"), **options)


class Report:
    """Collects one notebook's figures, tables and verdicts.

    Under ``pmlib reproduce`` they are written to the output folder; elsewhere only shown.
    """

    def __init__(self, paper: str) -> None:
        self.paper = paper
        self._settings = Settings.current()
        self._scores: dict[tuple[str, str], dict[str, str]] = {}
        self._exports: dict[str, str] = {}

    def figure(self, figure: "Figure", name: str, caption: str) -> "Figure":
        """Export a figure as PNG and PDF, and return it to be shown."""
        if output := self._settings.output:
            stem = f"figures/{self._file_name(name)}"
            undated = {"png": {"Software": None}, "pdf": {"CreationDate": None}}
            for kind, metadata in undated.items():
                with atomic(output / f"{stem}.{kind}") as scratch:
                    figure.savefig(scratch, format=kind, dpi=150, metadata=metadata)
                figure.set_layout_engine(None)  # laid out once is enough
                self._exports[f"{stem}.{kind}"] = caption
            self._settings.keep("exports", self._exports)
        return figure

    def table(self, table: pd.DataFrame, name: str, caption: str) -> pd.DataFrame:
        """Export a table as CSV, and return it to be shown."""
        if output := self._settings.output:
            file = f"tables/{self._file_name(name)}.csv"
            save_tables({name: table}, output / file)
            self._exports[file] = caption
            self._settings.keep("exports", self._exports)
        return table

    def page(self, source: Any, name: str, caption: str) -> None:
        """Export something that saves itself as HTML, such as an assessment."""
        if output := self._settings.output:
            file = f"reports/{self._file_name(name)}.html"
            source.save(output / file)
            self._exports[file] = caption
            self._settings.keep("exports", self._exports)

    def compare(
        self,
        item: str,
        what: str,
        *,
        printed: ArrayLike,
        ours: ArrayLike,
        tolerance: ArrayLike,
        basis: str = "exact",
        pattern: bool = False,
        note: str = "",
    ) -> None:
        """Score numbers against print, cell by cell and in order. The row shows the worst cell.

        `basis` says what agreement would mean: "exact", "sample" or "stand-in". If some cell
        misses, `pattern` is the outcome of a test that the paper's qualitative claim still holds.
        With the basis "print", `ours` follows from the paper's other numbers or formulas alone,
        so a miss is the paper's contradiction of itself.
        Cells that are not printed (NaN) are left out; a NaN of ours is a miss.
        """
        check_choice("basis", basis, _AGREES)
        theirs, mine = np.asarray(printed, dtype=float), np.asarray(ours, dtype=float)
        known = ~np.isnan(theirs)
        if theirs.shape != mine.shape or not known.any():
            raise InputError(f"{item}: printed has shape {theirs.shape} and ours {mine.shape}.")
        allowed = np.broadcast_to(np.asarray(tolerance, dtype=float), theirs.shape)[known]
        theirs, mine = theirs[known], mine[known]
        distance = np.abs(mine - theirs)
        within = distance <= allowed
        worst = int(np.nan_to_num(distance / np.maximum(allowed, 1e-12), nan=np.inf).argmax())
        verdict = "pattern only" if pattern else _miss(basis == "print")
        if within.size > 1:
            note = f"{within.sum()} of {within.size} cells agree. {note}"
        shown = (f"{theirs[worst]:.10g}", _rounded(mine[worst], allowed[worst]))
        limit = f"{float(f'{allowed[worst]:.2g}'):g}"
        self._score(item, what, *shown, limit, _AGREES[basis] if within.all() else verdict, note)

    def claim(
        self,
        item: str,
        what: str,
        *,
        printed: str,
        ours: str,
        holds: bool,
        stand_in: bool = False,
        against_print: bool = False,
        note: str = "",
    ) -> None:
        """Score a statement without numbers to match. `holds` is the outcome of its test.

        `against_print` says that the test uses nothing but the paper's own numbers or formulas.
        """
        verdict = _AGREES["stand-in"] if stand_in else "pattern only"
        self._score(item, what, printed, ours, "", verdict if holds else _miss(against_print), note)

    def redrawn(self, item: str, what: str, *, note: str = "") -> None:
        """Record a schematic, or a table of inputs or notation: there is nothing to compute."""
        self._score(item, what, "", "", "", "redrawn", note)

    def scorecard(self) -> pd.DataFrame:
        """This notebook's verdicts, as a table that shows its text in full."""
        table = pd.DataFrame(self._scores.values(), columns=SCORE_COLUMNS)
        return _WholeTable(table)

    def _score(self, item: str, what: str, *values: str) -> None:
        row = (item, what, *(value.strip() for value in values))
        self._scores[item, what] = dict(zip(SCORE_COLUMNS, row, strict=True))
        scores = [{"paper": self.paper, **row} for row in self._scores.values()]
        self._settings.keep("scores", scores)

    def _file_name(self, name: str) -> str:
        if not re.fullmatch(r"[\w-]+", name):
            raise InputError(f"An export's name has only letters, digits, - and _; got {name!r}.")
        return f"{self.paper}_{name}"


class _WholeTable(pd.DataFrame):
    """pandas cuts long cells short, which would hide the notes."""

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_colwidth", None):
            return str(self.to_html(index=False, border=0, classes="tex2jax_ignore mathjax_ignore"))


def _miss(against_print: bool) -> str:
    return "paper inconsistent" if against_print else "not reproduced"


def _rounded(value: float, tolerance: float) -> str:
    """One digit more than the tolerance can tell apart, and at least two decimals."""
    if 0 < tolerance < np.inf:
        value = round(value, max(1 - int(np.floor(np.log10(tolerance))), 2))
    return f"{value:z.10g}"
