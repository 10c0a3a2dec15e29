"""A second look at a schedule: is its logic sound, and does it agree with the file's dates?"""

from collections.abc import Iterator
from datetime import datetime

import pandas as pd

from pmlib.formats.calendars import Calendar
from pmlib.formats.timing import CONSTRAINTS
from pmlib.network.dates.clock import TICK, to_time
from pmlib.network.dates.passes import Dates, Early
from pmlib.network.dates.work import Step, Work

_CLOSE = 0.02  # hours. Files round their dates to the minute


def check_logic(work: Work, early: Early, table: pd.DataFrame) -> pd.DataFrame:
    """A row for each weakness in the work that is left."""
    project = work.project
    found = [
        (check, project.ids[row], project.names[row], detail)
        for check, row, detail in _findings(work, early, table)
    ]
    checks = pd.DataFrame(found, columns=["check", "id", "name", "detail"])
    return checks.sort_values("check", kind="stable", ignore_index=True)


def _findings(work: Work, early: Early, table: pd.DataFrame) -> Iterator[tuple[str, int, str]]:
    project, status = work.project, work.data_date
    # One activity may open the project, and one may close it.
    starts, finishes = table["early_start"].to_numpy(), table["early_finish"].to_numpy()
    rows = range(len(project))
    first = min((row for row in rows if not project.predecessors[row]), key=starts.__getitem__)
    last = max((row for row in rows if not project.successors[row]), key=finishes.__getitem__)
    followed = set(project.arcs.tail[project.arcs.from_finish].tolist())
    floats = table["total_float"].tolist()
    for row, step in sorted(work.steps.items()):
        if not project.predecessors[row] and row != first and not step.task.actual_start:
            yield "open start", row, "it has no predecessor"
        if not project.successors[row] and row != last:
            yield "open end", row, "it has no successor"
        elif row not in followed and row != last and step.hours:
            yield "open end", row, "only its start has a successor"
        for kind, date in step.task.constraints:
            effect = CONSTRAINTS[kind]
            applies = effect.end or not step.task.actual_start
            if applies and (effect.is_due or effect.overrides) and kind != "deadline":
                yield "hard constraint", row, f"{kind} {date:%Y-%m-%d}"
        if floats[row] < 0:
            yield "negative float", row, f"{floats[row]:.4g} working days"
        if early.overridden.get(row, 0) > TICK:
            yield "overridden link", row, "its fixed date is earlier than its links allow"
        if status and step.hours and early.dates[row][0] < to_time(status):
            late = step.clock.worked(to_time(status)) - step.clock.worked(early.dates[row][0])
            if late > _CLOSE:
                yield "behind the data date", row, "work that is not done lies in the past"
    for predecessor, successor, kind, lag in project.links:
        if lag < 0 and (row := project.position[successor]) in work.steps:
            yield "lead", row, f"{kind} {lag:.4g} {project.time_unit} from {predecessor}"


def first_difference(work: Work, dates: Dates, table: pd.DataFrame, overridden: bool) -> str:
    """A sentence on the first activity whose dates are not the stored ones, or nothing."""
    differing = []
    for row, step in work.steps.items():
        stored = (
            None if step.task.actual_start else step.task.stored_start,
            step.task.stored_finish,
        )
        for end, (ours, theirs) in enumerate(zip(dates[row], stored, strict=True)):
            if theirs and abs(to_time(theirs) - ours) > _CLOSE and _gap(step, ours, theirs):
                differing.append((row, end, theirs))
                break
    if not differing:
        return ""
    # An activity that only follows a differing predecessor is not where the difference begins.
    rows = {row for row, _, _ in differing}
    roots = [d for d in differing if rows.isdisjoint(a.tail for a in work.steps[d[0]].before)]
    row, end, theirs = min(roots, key=lambda found: dates[found[0]][0])
    ours = table.iloc[row][("early_start", "early_finish")[end]].to_pydatetime()
    reason = "start=, calendar= or hard_constraints= replaces what the file says"
    if not overridden:
        reason = _reason(work, row, end, ours, theirs)
    return (
        f"{len(differing):,} of {len(work.steps):,} unfinished activities differ from the file's "
        f"dates. The first is {work.project.ids[row]!r} ({work.project.names[row]}), which "
        f"{('starts', 'finishes')[end]} on {ours:%Y-%m-%d %H:%M} here and on "
        f"{theirs:%Y-%m-%d %H:%M} in the file. The likely reason is that {reason}."
    )


def _gap(step: Step, ours: float, theirs: datetime) -> bool:
    """Whether working time lies between two moments. Friday evening is Monday morning."""
    if abs(to_time(theirs) - ours) > 24 * 366:
        return True
    return any(abs(c.worked(to_time(theirs)) - c.worked(ours)) > _CLOSE for c, _ in step.crews)


def _reason(work: Work, row: int, end: int, ours: datetime, theirs: datetime) -> str:
    step, stale = work.steps[row], "the file was saved without being rescheduled"
    task, calendar = step.task, step.crews[0][0].calendar
    if abs(work.project.durations[row] - task.planned) > TICK:
        return "its duration was changed after the file was read"
    limits = {date for kind, date in task.constraints if kind.endswith("no later than")}
    if not work.is_p6 and theirs < ours and limits & {task.stored_start, task.stored_finish}:
        return "MS Project held it at its constraint's date, against its links"
    begun = task.resume or task.stored_start
    if end and begun and theirs < ours:
        holidays = calendar.special_days(begun, ours)
        plain = Calendar.of(calendar.week, {}).hours_between(begun, theirs)
        if holidays and abs(plain - step.hours) < _CLOSE:
            return f"the stored dates ignore the calendar's holiday on {holidays[0]}"
    if theirs < ours and (holidays := calendar.special_days(theirs, ours)):
        return f"the stored dates ignore the calendar's holiday on {holidays[0]}"
    if end and theirs > ours:
        return f"it is split or waits for a resource in the file, or {stale}"
    if end:
        return f"its stored dates are too close for its duration: {stale}"
    if theirs > ours:
        return f"levelling, another project or a link since removed holds it back, or {stale}"
    return f"a link or constraint that holds it back is newer than the stored dates, or {stale}"
