"""The measurements behind benchmarks.ipynb, one module an area."""

import math
import os
import platform
import re
import statistics
import sys
import time
from importlib.metadata import distributions
from pathlib import Path

import pandas as pd

SEED = 9000  # no instance from this seed up has played a part in tuning
LIBRARIES = (
    *("numpy", "numba", "cvxpy", "highspy", "clarabel", "ecos"),
    *("rsome", "ortools", "mpxj"),
)


def seconds(function, *, repeats=3):
    """The median wall-clock time of `function()`, and its last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def peak_megabytes():
    """The most memory that this process has held."""
    if sys.platform == "linux":  # there getrusage would count the parent's peak too
        return int(_system_entry("self/status", "VmHWM").split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        return math.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def machine():
    """What the figures were measured on."""
    installed = {package.name.lower(): package.version for package in distributions()}
    facts = {
        "processor": _system_entry("cpuinfo", "model name") or platform.processor(),
        "logical cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "libraries": ", ".join(f"{n} {installed[n]}" for n in LIBRARIES if n in installed),
    }
    return pd.DataFrame([facts])


def readable(table):
    """A table as text: three digits, or the whole number where that is longer."""

    def shown(value):
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        if not pd.api.types.is_float(value):
            return str(value)
        if math.isnan(value):
            return "–"
        return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 10) + 0.0:.3g}"

    return table.map(shown)


def _system_entry(file, key):
    path = Path("/proc", file)
    found = path.exists() and re.search(rf"^{key}\s*:\s*(.*)", path.read_text(), re.MULTILINE)
    return found[1] if found else ""
