"""Open a user's file for all that it states: the schedule, and any crash costs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pmlib import crashing
from pmlib.errors import InputError, PmlibWarning
from pmlib.formats.crash import NO_CRASH_DATA
from pmlib.io import read_project
from pmlib.network import Project
from pmlib.tabular.sources import Source

_PLANNERS = (".xml", ".xer", ".mpp")  # they hold no crash costs, and are slow to read twice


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


def read_all(
    path: Source, options: dict[str, Any]
) -> tuple[Project, crashing.Problem | None, list[str]]:
    """The project, the crashing problem if the file states one, and what the reader noted."""
    notes: list[str] = []
    if isinstance(path, str | Path) and Path(path).suffix.lower() in _PLANNERS:
        with noting(notes):
            return read_project(path, **options), None, notes
    hours = {"hours_per_day": options.get("hours_per_day")}
    options = {name: value for name, value in options.items() if name not in hours}
    with noting(notes):
        stated = crashing.Problem.read(path, **options)
    if any(NO_CRASH_DATA in note for note in notes):
        notes.clear()
        with noting(notes):
            return read_project(path, **options, **hours), None, notes
    try:
        with noting([]):  # it would name the crash columns as unused
            project = read_project(path, **options, **hours)
    except InputError:  # the times or the roles are crashing's own
        project = stated.project
    if project.estimates is None and (stated.high > stated.low).any():
        # The most likely time that gives the stated mean by PERT's formula.
        likely = ((6 * stated.mean - stated.low - stated.high) / 4).clip(stated.low, stated.high)
        project = project.replace(estimates=np.column_stack([stated.low, likely, stated.high]))
    return project, stated, notes
