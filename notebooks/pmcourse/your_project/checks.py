"""Checks for the exercises of "Your project", which are about the library refit."""

from collections.abc import Callable
from itertools import product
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
def planner_rules(constraints: Callable[..., Any]) -> str:
    """Try a grid of schedules, each of which must be allowed just if it keeps all three rules."""
    import cvxpy as cp

    start = {"wire": cp.Variable(), "plaster": cp.Variable()}
    for wire, plaster in ((9, 6), (4, 3)):
        rules = answered(constraints(start, {"wire": wire, "plaster": plaster}))
        if not isinstance(rules, list) or not all(isinstance(r, cp.Constraint) for r in rules):
            raise Wrong("Return a list of comparisons that involve `start`.")
        for first, second in product(range(3, 9), range(5, 22)):
            start["wire"].value, start["plaster"].value = first, second
            faults = {
                "the wiring starts before the data date": first < 5,
                "the plastering starts sooner than the lead permits": second < first + wire - 2,
                "the plastering finishes too late": second + plaster > 20,
            }
            fault = next((why for why, found in faults.items() if found), None)
            allowed = all(rule.value() for rule in rules)
            case = (
                f"wiring from day {first} to {first + wire} and "
                f"plastering from day {second} to {second + plaster}"
            )
            if allowed and fault:
                raise Wrong(f"You allow {case}, where {fault}.")
            if not allowed and not fault:
                raise Wrong(f"You forbid {case}, which keeps all three rules.")
    return "Your constraints allow just the schedules that keep all three rules."
