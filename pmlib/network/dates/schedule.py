"""The dates that MS Project or Primavera would give a project."""

import time
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pmlib.errors import InputError, PmlibWarning, check_number
from pmlib.formats.calendars import Calendar, check_date
from pmlib.formats.notes import some
from pmlib.network.dates.clock import TICK, Clock, to_dates, to_time
from pmlib.network.dates.passes import (
    Dates,
    Early,
    backward,
    forward,
    longest_path,
    origin,
    postponed,
)
from pmlib.network.dates.review import check_logic, first_difference
from pmlib.network.dates.work import NEVER, Work
from pmlib.network.project import Project
from pmlib.tabular.records import Result


@dataclass(frozen=True, eq=False, repr=False)
class DatedSchedule(Result):
    """The dates of every activity in `table`, and the weaknesses of the logic in `checks`.

    `difference` names the first activity whose dates are not those stored in the file, with the
    likely reason, and is empty if there is none. `objective` is the working time that remains.
    """

    project: Project
    start: pd.Timestamp
    finish: pd.Timestamp
    data_date: pd.Timestamp | None
    stored_finish: pd.Timestamp | None
    table: pd.DataFrame
    checks: pd.DataFrame
    difference: str
    seconds: float
    _scale: tuple[Clock, float, float] = field(kw_only=True)  # the origin, and the hours in a unit

    status, bound = "scheduled", np.nan
    objective = property(lambda self: self._length(to_time(self.finish.to_pydatetime())))

    def date_after(self, length: float) -> pd.Timestamp:
        """The date when `length` has been worked from the data date, or else from the start.

        `length` is in the project's unit, as a makespan of ``project.remaining()`` is.
        """
        clock, begin, unit = self._scale
        hours = unit * check_number("length", length)
        return to_dates(max(clock.add(begin, hours), begin))[0]

    def days_until(self, date: Any) -> float:
        """The inverse of `date_after`, to set a deadline. A day without a time counts whole."""
        return self._length(end_of(date))

    def _length(self, moment: float) -> float:
        clock, begin, unit = self._scale
        return round((clock.worked(moment) - clock.worked(begin)) / unit, 9)

    def summary(self) -> dict[str, Any]:
        dates = {"start": self.start, "data date": self.data_date, "finish": self.finish}
        figures = {name: f"{date:%Y-%m-%d %H:%M}" for name, date in dates.items() if date}
        figures["critical activities"] = f"{self.table['critical'].sum()} of {len(self.table)}"
        if len(self.checks):
            counts = self.checks["check"].value_counts(sort=False)
            figures["checks"] = ", ".join(f"{check}: {n}" for check, n in counts.items())
        return figures | ({"difference": self.difference} if self.difference else {})

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"schedule": self.table, "checks": self.checks}


def schedule_dates(
    project: Project,
    *,
    start: Any = None,
    calendar: Calendar | None = None,
    hard_constraints: bool = True,
) -> DatedSchedule:
    """Schedule on calendars, with the date constraints and progress of a planner's file.

    `start` and `calendar` replace the file's. A plain table needs `start`, and works from Monday
    to Friday by default. For a project under way, `start` is when the remaining work begins.
    With ``hard_constraints=False``, links may push mandatory and manually set dates.
    """
    if not isinstance(project, Project):
        raise InputError(f"Expected a Project; got {type(project).__name__}. Use read_project.")
    began = time.perf_counter()
    work = Work(project, start, calendar, hard_constraints)
    early = forward(work)
    late = backward(work, early)
    dates = postponed(work, early, late)
    table = _table(work, early, dates, late)
    held = [project.ids[row] for row, hours in early.overridden.items() if hours > TICK]
    if held and [task.planned for task in work.tasks] != project.durations.tolist():
        warnings.warn(
            f"Fixed dates keep {some(held)} earlier than their links allow, so the changed "
            "durations may not reach the finish. Pass hard_constraints=False to let them move.",
            PmlibWarning,
            stacklevel=2,
        )
    replaced = start is not None or calendar is not None or not hard_constraints
    stored = [task.stored_finish for task in work.tasks if task.stored_finish]
    return DatedSchedule(
        project,
        table["early_start"].min(),
        table["early_finish"].max(),
        work.data_date and pd.Timestamp(work.data_date),
        pd.Timestamp(max(stored)) if stored else None,
        table,
        check_logic(work, early, table),
        first_difference(work, dates, table, replaced),
        time.perf_counter() - began,
        _scale=(work.clock, origin(work, early), work.unit),
    )


def end_of(date: Any) -> float:
    """The moment by which a deadline is met: the end of its day, unless it has a time."""
    moment = check_date("The date", date)
    return to_time(moment) + (24 if moment.time() == moment.min.time() else 0)


def _table(work: Work, early: Early, dates: Dates, late: Dates) -> pd.DataFrame:
    project, on_path = work.project, longest_path(work, early)
    rows = []
    for row, task in enumerate(work.tasks):
        actual = [to_time(date) for date in (task.actual_start, task.actual_finish) if date]
        step = work.steps.get(row)
        if step is None:
            rows.append((*actual, *actual, np.nan, False, 1.0))
            continue
        (start, finish), (late_start, late_finish) = dates[row], late[row]
        slack = step.clock.worked(late_finish) - step.clock.worked(finish)
        if not work.is_p6 and step.due != NEVER:  # MS Project shows the conflict as float
            slack -= early.overridden.get(row, 0)
        slack, progress = round(slack / work.timing.days[task.calendar], 6) + 0.0, 0.0
        if actual:
            start = late_start = actual[0]
            whole = project.durations[row] * work.unit_of(task.calendar)
            if task.kind == "elapsed":
                whole = finish - start
            progress = max(1 - early.hours[row] / whole, 0) if whole > TICK else 0.0
        critical = slack <= 0 or bool(on_path[row])
        rows.append((start, finish, late_start, late_finish, slack, critical, progress))
    moments = ["early_start", "early_finish", "late_start", "late_finish"]
    table = pd.DataFrame(rows, columns=[*moments, "total_float", "critical", "progress"])
    table = table.assign(**{name: to_dates(table[name].to_numpy()) for name in moments})
    table.insert(0, "name", project.names)
    return table.set_axis(pd.Index(project.ids, name="id"))
