"""One step of CrashPlan on a real progress report."""

import dataclasses
from typing import Unpack

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.policy import Policy
from pmlib.crashing.rolling import BUDGET_FLOOR, remaining, require_plain_links, solve_rest
from pmlib.errors import InputError, check_number
from pmlib.formats.activities import NETWORK_COLUMNS
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.sources import ReadOptions, Source, read_tables
from pmlib.tabular.table import Table, cell_text

REPORT: Schema = {
    "id": NETWORK_COLUMNS["id"]._replace(required=True),
    "done": Column("complete, percent complete, fraction done, progress, completed", numeric=True),
    "crashed": optional_number("crashed so far, time saved", "crash"),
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
    by default it is the price of that crashing plus overhead and penalty up to `clock`.

    The new policy's problem counts time from `clock`, and its durations are those of the work left.
    """
    problem, project = policy.problem, policy.problem.project
    require_plain_links(project)
    clock, budget = check_number("clock", clock), problem.required_budget()
    table = read_tables(report, {"progress": REPORT}, **options)["progress"]
    table.texts("id", unique=True)
    rows = table.lookup("id", project.ids, what="activity")
    done, crashed = np.zeros((2, len(problem)))
    done[rows], crashed[rows] = _shares_done(table), table.numbers("crashed", default=0)
    for line, row in enumerate(rows.tolist()):
        if crashed[row] > (limit := problem.crash_limit[row]) * (1 + 1e-9):
            raise table.error(line, "crashed", f"this exceeds the crash limit of {limit:g}.")
        waiting = [project.ids[k] for k in project.predecessors[row] if done[k] < 1]
        if done[row] and waiting:
            raise table.error(
                line,
                "done",
                f"{project.ids[row]!r} has begun, but its predecessor {waiting[0]!r} is not "
                "finished. Correct the report or remove the link.",
            )
    if (done == 1).all():
        raise InputError(f"{table.origin} says that every activity is finished: nothing is left.")
    if spent is None:
        spent = float(problem.costs.of_crashing(crashed) + problem.costs.of_time(clock))
    work = remaining(problem, clock, 1 - done, crashed, check_number("spent", spent))
    rest = solve_rest(policy, work, 1 - done)
    if budget - spent >= BUDGET_FLOOR * budget:
        return rest
    # The level was found for a token budget, so it must not pass for a promise.
    message = (
        f"{spent:,.6g} of the budget of {budget:,.6g} is spent, so nothing is guaranteed. "
        f"This policy treats {BUDGET_FLOOR:.0%} of the budget as left, to keep further cost low."
    )
    return dataclasses.replace(rest, level=0.0, status="fallback", message=message)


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
