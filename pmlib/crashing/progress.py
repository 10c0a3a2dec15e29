"""One step of CrashPlan on a real progress report."""

import dataclasses
import warnings
from typing import Unpack

import numpy as np

from pmlib.arrays import Flags, Floats
from pmlib.crashing.policy import Policy
from pmlib.crashing.problem import Problem
from pmlib.crashing.rest import BUDGET_FLOOR, Progress
from pmlib.crashing.rolling import solve_rest
from pmlib.errors import InputError, PmlibWarning, check_number
from pmlib.formats.activities import NETWORK_COLUMNS
from pmlib.network import Project
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.sources import ReadOptions, Source, read_tables
from pmlib.tabular.table import Table, cell_text

REPORT: Schema = {
    "id": NETWORK_COLUMNS["id"]._replace(required=True),
    "done": Column("complete, percent complete, fraction done, progress, completed", numeric=True),
    "crashed": optional_number("crashed so far, time saved", "crash"),
    "started": optional_number("started at, began"),
    "finished": optional_number("finished at, ended"),
}


def replan(
    policy: Policy,
    report: Source,
    *,
    clock: float,
    spent: float | None = None,
    **options: Unpack[ReadOptions],
) -> Policy:
    """The policy for the work that is left at time `clock`, by the same method.

    `report` has a row for each activity that has begun: its `id`, the share `done` (0.4 or 40%)
    and optionally the time `crashed` so far. `spent` is all that has been charged to the budget;
    by default it is the price of that crashing plus overhead and penalty up to `clock`. Where a
    lag may still be running, the report should also say when its activity `started` or `finished`.

    The new policy's problem counts time from `clock`, and its durations are those of the work left.
    """
    problem, project = policy.problem, policy.problem.project
    clock, budget = check_number("clock", clock), problem.budget
    table = read_tables(report, {"progress": REPORT}, **options)["progress"]
    table.texts("id", unique=True)
    rows = table.lookup("id", project.ids, what="activity")
    done, crashed = np.zeros((2, len(problem)))
    done[rows], crashed[rows] = _shares_done(table), table.numbers("crashed", default=0)
    for line, row in enumerate(rows.tolist()):
        if crashed[row] > (limit := problem.crash_limit[row]) * (1 + 1e-9):
            raise table.error(line, "crashed", f"this exceeds the crash limit of {limit:g}.")
    happened, lines = (
        np.array([done > 0, done == 1]),
        dict(zip(rows.tolist(), range(len(rows)), strict=True)),
    )
    _check_order(project, table, lines, happened)
    if (done == 1).all():
        raise InputError(f"{table.origin} says that every activity is finished: nothing is left.")
    if spent is None:
        spent = float(problem.costs.of_crashing(crashed) + problem.costs.of_time(clock))
    times = _times(problem, table, lines, clock, done * problem.mean - crashed, happened)
    rest = solve_rest(
        policy, Progress(clock, 1 - done, crashed, times), check_number("spent", spent)
    )
    if not budget or budget - spent >= BUDGET_FLOOR * budget:
        return rest
    # The level was found for a token budget, so it must not pass for a promise.
    message = (
        f"{spent:,.6g} of the budget of {budget:,.6g} is spent, so nothing is guaranteed. "
        f"This policy treats {BUDGET_FLOOR:.0%} of the budget as left, to keep further cost low."
    )
    return dataclasses.replace(rest, level=0.0, status="fallback", message=message)


def _check_order(project: Project, table: Table, lines: dict[int, int], happened: Flags) -> None:
    """Refuse a report in which an event has come before one that it must follow."""
    for before, after, from_finish, to_finish, lag in zip(
        *(a.tolist() for a in project.arcs), strict=True
    ):
        if lag >= 0 and happened[int(to_finish), after] and not happened[int(from_finish), before]:
            state = "is finished" if to_finish else "has begun"
            wanting = "is not finished" if from_finish else "has not begun"
            raise table.error(
                lines[after],
                "done",
                f"{project.ids[after]!r} {state}, but its predecessor {project.ids[before]!r} "
                f"{wanting}. Correct the report or remove the link.",
            )


def _times(
    problem: Problem,
    table: Table,
    lines: dict[int, int],
    clock: float,
    worked: Floats,
    happened: Flags,
) -> Floats:
    """When each start and finish happened. Only those that a lag counts from need to be exact."""
    times = np.where(happened, [(clock - worked).clip(0, clock), 0 * worked + clock], np.nan)
    tail, head, from_finish, to_finish, lag = problem.project.arcs
    pending = (lag > 0) & happened[1 * from_finish, tail] & ~happened[1 * to_finish, head]
    for end, column in enumerate(("started", "finished")):
        if not len(rows := np.unique(tail[pending & (from_finish == end)])):
            continue
        given = table.numbers(column, default=np.nan, high=clock)[[lines[row] for row in rows]]
        times[end, rows] = np.where(np.isnan(given), times[end, rows], given)
        if unknown := [problem.project.ids[row] for row in rows[np.isnan(given)]]:
            warnings.warn(
                f"A lag counts from when {', '.join(map(repr, unknown))} {column}. The report does "
                f"not say, so that is taken to be as late as its progress allows. "
                f"Add a {column!r} column.",
                PmlibWarning,
                stacklevel=3,
            )
    return times


def _shares_done(table: Table) -> Floats:
    """Fractions, or percentages where the cell or the header says so."""
    header = table.header("done").casefold()
    if "%" not in header and "percent" not in header:
        return table.numbers("done", default=0, high=1, percent=True)
    values = table.numbers("done", default=0, high=100, percent=True)
    bare = np.array([not cell_text(cell).endswith("%") for cell in table.cells("done")])
    if (values[bare] > 1).any():
        values = np.where(bare, values / 100, values)
    for row in np.flatnonzero(values > 1)[:1].tolist():
        raise table.error(row, "done", "this is above 100%.")
    return values  # a spreadsheet stores a cell that shows 40% as 0.4
