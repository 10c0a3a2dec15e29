"""What a reader left out or assumed, gathered into one warning."""

import dataclasses
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Self, TypeVar

from pmlib.errors import InputError, PmlibWarning
from pmlib.formats.unused import unused_columns
from pmlib.tabular.reading import Reading
from pmlib.tabular.records import InputRecord
from pmlib.tabular.table import Table

_Read = TypeVar("_Read", bound=InputRecord)
_PLANNERS_OWN = ("resources", "assignments", "risks", "links")  # full of columns for other ends


class Notes:
    """As a context, it warns when a file has been read, and tells an error how it was."""

    def __init__(self, origin: str = "") -> None:
        self.origin = origin
        self.own_duration: float | None = None  # by the file, in the project's unit
        self.own_dates = ""  # what the file's dates span, where it states no duration
        self.our_duration = math.nan, ""  # by its durations and links, with the unit
        self.tables: Mapping[str, Table] = {}  # the main one first
        self.wants_numbers = False  # whether any unused column of numbers may be what is missing
        self._left_out: list[str] = []
        self._remarks: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self._name_unused()
            self._warn()
        elif isinstance(error, InputError) and error.reading is None:
            error.reading = self._reading(refused=True)

    def signed(self, record: _Read) -> _Read:
        """The record, with its `reading`."""
        record._set(reading=self._reading(refused=False))
        return record

    def _reading(self, *, refused: bool) -> Reading | None:
        readings = {name: table.reading(refused=refused) for name, table in self.tables.items()}
        if not readings:
            return None
        return dataclasses.replace(readings.pop(next(iter(readings))), others=readings)

    def _name_unused(self) -> None:
        for name, table in self.tables.items():
            if name not in _PLANNERS_OWN and (headers := unused_columns(table, self.wants_numbers)):
                where = "" if table.origin == self.origin else f" in {table.origin}"
                self.remark(
                    f"Columns not used{where}: {some(headers, 30)}. If one has a role among "
                    "reading.roles, name it with columns=."
                )

    def leave_out(self, what: str, labels: Sequence[str] | None = None) -> None:
        """Note something that is not modelled. With `labels`, only if there are any."""
        if labels is None:
            self._left_out.append(what)
        elif labels:
            self._left_out.append(f"{what} ({some(labels)})")

    def remark(self, sentence: str) -> None:
        if sentence and sentence not in self._remarks:
            self._remarks.append(sentence)

    def _warn(self) -> None:
        """Warn once, unless there is nothing to tell and the file's duration is ours."""
        sentences = list(self._remarks)
        if self._left_out:
            sentences.insert(0, f"Left out: {'; '.join(self._left_out)}.")
        own, (ours, unit) = self.own_duration, self.our_duration
        unit = unit.replace("days", "working days")
        if own is None and self.own_dates:
            sentences.append(
                f"The file's own dates, which are not used, span {self.own_dates}; "
                f"its durations and links give {ours:g} {unit}."
            )
        elif own is not None and (sentences or not math.isclose(own, ours, abs_tol=0.01)):
            sentences.append(
                f"The file's own duration is {own:g} {unit}; "
                f"its durations and links alone give {ours:g}."
            )
        if sentences:
            warnings.warn(f"{self.origin}: {' '.join(sentences)}", PmlibWarning, stacklevel=4)


def some(labels: Sequence[str], most: int = 4) -> str:
    """The first few labels, and how many more there are."""
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(repr(label[:40]) for label in labels[:most]) + more
