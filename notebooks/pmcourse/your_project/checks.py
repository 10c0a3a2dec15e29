"""Checks for the exercises of "Your project", which are about the library refit."""

from typing import Any

import numpy as np
import pandas as pd

import pmlib
from pmcourse.feedback import Wrong, answered, check
from pmlib.levelling import minimize_makespan


def _library() -> pmlib.Project:
    return pmlib.read_project(pmlib.example("library.csv"))


@check
def one_more(trade: str) -> str:
    library = _library()
    if trade not in library.resources:
        raise Wrong(f"The trades are {', '.join(library.resources)}.")
    days = {
        name: minimize_makespan(library.replace(capacities=more), schedules=2000).makespan
        for name, more in zip(
            library.resources, library.capacities + np.eye(len(library.resources)), strict=True
        )
    }
    if days[trade] > min(days.values()):
        raise Wrong(
            f"With that hire the refit takes {days[trade]:g} days, and another does better. "
            "Look for the trade for which critical activities queue."
        )
    return f"With that hire the refit takes {days[trade]:g} days, and no other does better."


@check
def finish_day(day: str) -> str:
    try:
        given = pd.Timestamp(day).normalize()
    except ValueError:
        raise Wrong('Write the day as in "2027-03-31".') from None
    # Counted with numpy's business days, apart from pmlib's calendars.
    days = int(np.ceil(pmlib.critical_path(_library()).makespan))
    first, holidays = np.datetime64("2027-03-01"), ["2027-03-26", "2027-03-29"]
    right = pd.Timestamp(np.busday_offset(first, days - 1, holidays=holidays))
    mistakes = {
        np.busday_offset(first, days - 1): "That leaves out the two holidays.",
        np.busday_offset(first, days, holidays=holidays): "1 March is itself a working day.",
        first + days - 1: "Nobody works at weekends.",
    }
    if given != right:
        hint = "Count the working days of the critical path from 1 March."
        raise Wrong(next((why for at, why in mistakes.items() if pd.Timestamp(at) == given), hint))
    return f"The last of its {days} working days is {right:%A %d %B}."


@check
def overlap(constraints: Any) -> str:
    """`constraints(start, duration)` gives those of the two links, for `wire` and `plaster`."""
    import cvxpy as cp

    # Each case makes another of the conditions bind: (start of wiring, its length, plastering's).
    cases = {
        (0, 6, 10): "plastering may start 2 days after wiring starts",
        (3, 6, 10): "the 2 days count from the start of wiring, whenever that is",
        (0, 9, 3): "plastering cannot finish until 1 day after wiring has finished",
    }
    for (begin, wire, plaster), rule in cases.items():
        start = {"wire": cp.Variable(), "plaster": cp.Variable(nonneg=True)}
        rows = answered(constraints(start, {"wire": wire, "plaster": plaster}))
        if not isinstance(rows, list) or not all(isinstance(r, cp.Constraint) for r in rows):
            raise Wrong("Return a list of comparisons that involve `start`.")
        ours = cp.Problem(cp.Minimize(start["plaster"]), [start["wire"] == begin, *rows]).solve()
        links = [("wire", "plaster", "SS", 2), ("wire", "plaster", "FF", 1)]
        pair = pmlib.Project(["wire", "plaster"], [wire, plaster], links, releases=[begin, 0])
        if abs(ours - pmlib.critical_path(pair).table.at["plaster", "early_start"]) > 1e-5:
            raise Wrong(
                f"If wiring starts on day {begin} and takes {wire} days, and plastering takes "
                f"{plaster}, you let plastering start on day {ours:.3g}. Remember that {rule}."
            )
    return "Both links hold, whichever of them binds."
