"""What all problems and results share: they are frozen, show themselves and save as tables."""

import dataclasses
import html
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from pmlib.errors import InputError, nearest
from pmlib.tabular.export import save_tables

if TYPE_CHECKING:
    from pmlib.tabular.reading import Reading

_ROWS_SHOWN = 12


class Record(ABC):
    """Base of frozen dataclasses. Declare them with ``frozen=True, eq=False, repr=False``."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The few figures that a reader wants first."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The full contents by table name, the main table first."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a workbook (``.xlsx``), CSV files (``.csv``) or a folder of them (no suffix)."""
        save_tables(self._saved_tables(), path)

    def _saved_tables(self) -> dict[str, pd.DataFrame]:
        return {**self.tables(), "summary": pd.DataFrame([self.summary()])}

    def _set(self, **fields: Any) -> None:
        """Store checked values from ``__post_init__``."""
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling drops numpy's read-only flag.
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(state)

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}: {_shown(value)}" for name, value in self.summary().items())
        return f"{type(self).__name__}({figures})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th>"
            f"<td style='text-align:left'>{html.escape(_shown(value))}</td></tr>"
            for name, value in self.summary().items()
        )
        main = next(iter(self.tables().values()))
        body = main.to_html(max_rows=_ROWS_SHOWN, float_format=_shown, na_rep="", border=0)
        # The classes keep Jupyter from typesetting a name with dollar signs as mathematics.
        return (
            "<div class='tex2jax_ignore mathjax_ignore'>"
            f"<table><tbody>{rows}</tbody></table>{body}</div>"
        )


class Result(Record):
    """An answer. Each has these names, as fields or as properties.

    `status` says how the computation ended, and `objective` is its main figure. No answer is
    better than `bound`, which is NaN where nothing is proven. `seconds` is the run time, and
    `table` is the main table.
    """

    if TYPE_CHECKING:  # at run time, dataclasses would take these for the defaults of fields

        @property
        def objective(self) -> float: ...
        @property
        def bound(self) -> float: ...

    @property
    def gap(self) -> float:
        """The distance from the objective to the bound, as a share of the objective."""
        share = abs(self.objective - self.bound) / max(abs(self.objective), 1e-9)
        return 0.0 if share <= 1e-10 else share  # what is left is rounding

    def _ending(self: Any) -> dict[str, Any]:
        """The last lines of a summary: how the computation ended."""
        proof = {} if np.isnan(self.bound) else {"bound": self.bound, "gap": self.gap}
        return {"status": self.status, **proof, "seconds": round(self.seconds, 3)}


class InputRecord(Record):
    """A record that users supply. It saves to the tables that it reads, and compares by value."""

    reading: "Reading | None" = None  # how its table was read, if it came from one

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed and everything checked again: the what-if."""
        record: Any = self
        known = [field.name for field in dataclasses.fields(record) if field.init]
        for name in changes:
            if name not in known:
                raise InputError(
                    f"{type(self).__name__} has no field {name!r}.{nearest(name, known)} "
                    f"Its fields are {', '.join(known)}."
                )
        changed = dataclasses.replace(record, **changes)
        changed._set(reading=self.reading)
        return changed

    def _saved_tables(self) -> dict[str, pd.DataFrame]:
        return self.tables()

    def __eq__(self, other: object) -> bool:
        record: Any = self
        return type(other) is type(self) and all(
            _same(getattr(self, field.name), getattr(other, field.name))
            for field in dataclasses.fields(record)
            if field.compare
        )


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, pd.DataFrame | pd.Series):
        return bool(first.equals(second))
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        both_float = all(np.asarray(side).dtype.kind == "f" for side in (first, second))
        return np.array_equal(first, second, equal_nan=both_float)
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    return bool(first == second)


def _shown(value: Any) -> str:
    if not isinstance(value, float | np.floating):
        return str(value)
    number = float(value) + 0.0  # adding zero drops the sign of -0
    return f"{number:,.2f}".removesuffix(".00") if abs(number) >= 1000 else f"{number:.5g}"
