"""Project networks and four project-management papers, as a thin package under notebooks.

The papers live in `pmlib.crashing`, `pmlib.regulation`, `pmlib.tradeoff` and
`pmlib.multiproject`. They load on first use, so `import pmlib` stays quick.
"""

import importlib
from types import ModuleType

from pmlib.bundled import example
from pmlib.errors import InfeasibleError, InputError, PmlibError, PmlibWarning, SolverError
from pmlib.formats.calendars import Calendar
from pmlib.io import read_project
from pmlib.network import (
    Link,
    Project,
    critical_path,
    on_arcs,
    paths,
    pert,
    random_network,
    schedule_dates,
    simulate,
    simulate_dates,
)

__version__ = "0.1.0"

__all__ = [
    "Calendar",
    "InfeasibleError",
    "InputError",
    "Link",
    "PmlibError",
    "PmlibWarning",
    "Project",
    "SolverError",
    "critical_path",
    "example",
    "on_arcs",
    "paths",
    "pert",
    "random_network",
    "read_project",
    "schedule_dates",
    "simulate",
    "simulate_dates",
]

_PAPERS = ("crashing", "multiproject", "regulation", "tradeoff")
_ON_FIRST_USE = {*_PAPERS, "assess", "genetic", "levelling", "reproduce", "robust", "viz"}


def __getattr__(name: str) -> ModuleType:
    if name in _ON_FIRST_USE:
        return importlib.import_module(f"pmlib.{name}")
    raise AttributeError(f"module 'pmlib' has no attribute {name!r}")
