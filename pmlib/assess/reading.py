"""Open a user's file for all that it states: the schedule, and any crash costs."""

import dataclasses
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pmlib import crashing
from pmlib.errors import InputError, PmlibWarning
from pmlib.formats.activities import NETWORK_COLUMNS, TIME_COLUMNS
from pmlib.formats.crash import NO_CRASH_DATA
from pmlib.formats.planners.files import PLANNER_SUFFIXES
from pmlib.io import read_project
from pmlib.network import Project
from pmlib.tabular.reading import Reading
from pmlib.tabular.sources import Source

_ON_CRITICAL_PATH = re.compile(
    r" critical_path ignores, .*?\)\.(?= |$)| The file's own duration is .*? alone give [\d.e+]+"
)


@contextmanager
def noting(notes: list[str]) -> Iterator[None]:
    """Keep pmlib's warnings as `notes`, so that they reach the report."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PmlibWarning)
        yield
    for warning in caught:
        if not issubclass(warning.category, PmlibWarning):
            warnings.warn(warning.message, stacklevel=3)
        elif str(warning.message) not in notes:
            notes.append(str(warning.message))


class Opened(NamedTuple):
    project: Project
    stated: crashing.Problem | None  # None if the file states no crash costs
    notes: list[str]
    reading: Reading | None


def read_all(path: Source, options: dict[str, Any]) -> Opened:
    """Read the file as a project, and as a crashing problem for the columns that only that has."""
    notes: list[str] = []
    # A planner's file holds no crash costs, and is slow to read twice.
    if isinstance(path, str | Path) and Path(path).suffix.lower() in PLANNER_SUFFIXES:
        with noting(notes):
            project = read_project(path, **options)
        return Opened(project, None, _about_dates(notes), None)

    priced: list[str] = []
    stated, refusal = None, None
    try:
        with noting(priced):
            known = {name: value for name, value in options.items() if name != "hours_per_day"}
            stated = crashing.Problem.read(path, **known)
    except InputError as error:
        refusal = error
    wider = getattr(stated or refusal, "reading", None)
    if any(NO_CRASH_DATA in note for note in priced):
        stated = None
    if wider and isinstance(chosen := options.get("columns"), dict):
        theirs = set(wider.roles) - {*NETWORK_COLUMNS, *TIME_COLUMNS}
        options = options | {"columns": {k: v for k, v in chosen.items() if k not in theirs}}
    try:
        with noting(notes):
            project = read_project(path, **options)
    except InputError as error:
        if stated is None:
            raise refusal or error from None
        project = stated.project  # its times are in crashing's own columns
    if refusal:
        notes.append(f"Any crash costs in the file are left out. {refusal}")
    if stated and project.estimates is None and (stated.high > stated.low).any():
        # The most likely time that gives the stated mean by PERT's formula.
        likely = ((6 * stated.mean - stated.low - stated.high) / 4).clip(stated.low, stated.high)
        project = project.replace(estimates=np.column_stack([stated.low, likely, stated.high]))
    return Opened(
        project, stated, _about_dates(priced if stated else notes), _joined(project.reading, wider)
    )


def _about_dates(notes: list[str]) -> list[str]:
    """The notes without those on `critical_path`, which an assessment does not use."""
    kept = (_ON_CRITICAL_PATH.sub("", note).strip() for note in notes)
    return [note for note in kept if not note.endswith(":")]


def _joined(own: Reading | None, wider: Reading | None) -> Reading | None:
    """One reading with the columns that either reader used."""
    if own is None or wider is None:
        return own or wider
    columns = own.columns.mask(own.columns["role"] == "", wider.columns)
    return dataclasses.replace(own, columns=columns, roles=wider.roles)
