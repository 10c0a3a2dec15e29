"""Pick the assumptions and the methods for a user's schedule."""

import datetime
import os
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from pmlib import crashing
from pmlib.assess.budget import Budget
from pmlib.assess.reading import noting, read_all
from pmlib.errors import InfeasibleError, InputError, check_number, check_type
from pmlib.formats.calendars import Calendar
from pmlib.formats.register import read_register
from pmlib.levelling import ResourceSchedule, minimize_makespan
from pmlib.network import (
    DatedSchedule,
    DatedSimulation,
    Project,
    critical_path,
    schedule_dates,
    simulate_dates,
)
from pmlib.tabular.records import InputRecord
from pmlib.tabular.sources import Source

_READ_OPTIONS = ("sheet", "columns", "decimal", "encoding", "hours_per_day")


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(InputRecord):
    """A schedule with the assumptions that stand in for what it does not state.

    Without a range, work can end `early` or `late` by so many percent. Without `stated` crash
    costs, `crashable` percent of its shortest time can be bought off at `crash_cost` a unit. Each
    unit of time past the deadline costs `penalty`. The deadline is the date `finish_by`, or else
    `deadline` percent of the planned time left. The budget is `reserve` percent above the cheapest
    plan at mean durations. A table without dates begins on `start`, or else today.

    Each answer is computed on first use, and `notes` gathers the warnings on the way.
    """

    project: Project
    _: KW_ONLY
    stated: crashing.Problem | None = None
    title: str = "Your project"
    start: Any = None
    calendar: Calendar | None = None
    risks: Source | None = None
    early: float = 15
    late: float = 60
    correlation: float = 0
    crashable: float = 30
    crash_cost: float = 500
    penalty: float = 2000
    deadline: float = 95
    finish_by: Any = None
    reserve: float = 30
    seed: int = 1
    remarks: tuple[str, ...] = ()  # the reader's

    def __post_init__(self) -> None:
        check_type(self.project, Project, "Assessment.read for a file")
        for name in ("early", "crashable"):
            check_number(name, getattr(self, name), high=100)
        for name in ("late", "crash_cost", "penalty", "deadline", "reserve"):
            check_number(name, getattr(self, name))
        check_number("correlation", self.correlation, high=1)

    @classmethod
    def read(cls, path: Source, **options: Any) -> "Assessment":
        """Open any file that `read_project` does. `options` are its own, or assumptions."""
        chosen = {name: options.pop(name) for name in _READ_OPTIONS if name in options}
        project, stated, notes, reading = read_all(path, chosen)
        title = Path(path).name if isinstance(path, str | os.PathLike) else cls.title
        review = cls(project, stated=stated, title=title, remarks=tuple(notes))
        review._set(reading=reading)
        return review.replace(**options)

    def with_risk(self, event: str, probability: float, delay: float, activities: Any) -> Self:
        """The what-if of one more risk event, on one activity or a list of them."""
        project, rows = self.project, []
        if self.risks is not None:
            terms = project.ids, project.names, project.time_unit, project.hours_per_day
            for known in read_register(self.risks, *terms):
                rows.append((*known[:3], [project.ids[row] for row in known.rows]))
        rows = [*(row for row in rows if row[0] != event), (event, probability, delay, activities)]
        register = pd.DataFrame(rows, columns=["event", "probability", "delay", "activities"])
        return self.replace(risks=register)

    @cached_property
    def notes(self) -> list[str]:
        return list(self.remarks)

    @cached_property
    def schedule(self) -> DatedSchedule:
        with noting(self.notes):
            return schedule_dates(self.project, **self._dating)

    @cached_property
    def risk(self) -> DatedSimulation:
        runs = int(np.clip(2_000_000 // len(self.project), 1000, 10_000))
        spread = 1 - self.early / 100, 1 + self.late / 100
        drawing: Any = {"spread": spread, "correlation": self.correlation, "seed": self.seed}
        with noting(self.notes):
            return simulate_dates(
                self.project, runs=runs, risks=self.risks, **drawing, **self._dating
            )

    @cached_property
    def budget(self) -> Budget | None:
        """The price of time and the watch list, or None if all the work is done."""
        if (work := self._work) is None:
            return None
        certain = np.outer(work.durations, np.ones(3))
        ranges = certain if work.estimates is None else work.estimates
        assumed = ranges * [1 - self.early / 100, 1, 1 + self.late / 100]
        ranges = np.where(ranges[:, :1] == ranges[:, 2:], assumed, ranges)
        plan = critical_path(work).makespan
        date = self.deadline / 100 * plan
        if self.finish_by:
            date = max(plan + self.schedule.days_until(self.finish_by) - self.schedule.objective, 0)
        problem = crashing.Problem(
            work.replace(estimates=ranges),
            **self._prices(work, ranges[:, 0]),
            deadline=date,
            penalty=self.penalty,
        )
        if self.correlation:
            low, high = problem.mean - problem.low, problem.high - problem.mean
            std = np.sqrt(low * high / 7)  # that of PERT's beta distribution
            share = np.where(np.eye(len(work)), 1, self.correlation)
            problem = problem.replace(covariance=share * np.outer(std, std))
        return Budget(problem, work, self.schedule, self.reserve, self.seed)

    @cached_property
    def levelled(self) -> ResourceSchedule | None:
        """The shortest schedule found for the work left within its resources, if it has any."""
        if (work := self._work) is None or not work.resources:
            return None
        effort = int(np.clip(100_000 // len(work), 50, 3000))
        try:
            return minimize_makespan(work, schedules=effort, seed=self.seed)
        except (InputError, InfeasibleError) as error:
            self.notes.append(f"The resources cannot be levelled. {error}")
            return None

    def findings(self, about: str) -> list[str]:
        """Sentences `about` the "dates", the "costs", the "resources" or the "assumptions"."""
        if about == "dates":
            risk, finish = self.risk, self.schedule.finish
            p50, p80 = risk.quantile(0.5), risk.quantile(0.8)
            chance = risk.probability(finish.normalize())
            return [
                f"The schedule of {len(self.project):,} activities finishes on {finish:%d %b %Y}, "
                f"which {chance:.1%} of runs meet.",
                f"P50 is {p50:%d %b %Y} and P80 is {p80:%d %b %Y}.",
                *filter(None, [self.schedule.difference]),
            ]
        if about == "costs":
            return self.budget.findings() if self.budget else ["All the work is done."]
        if about == "resources":
            if not (self.levelled and self.budget):
                return ["No resources were levelled."]
            best, bound = map(
                self.budget.finish_date, (self.levelled.makespan, self.levelled.bound)
            )
            return [
                f"Within its resources, at planned durations, the project finishes on "
                f"{best:%d %b %Y}. No order of the work finishes before {bound:%d %b %Y}."
            ]
        if about != "assumptions":
            raise InputError(f"There are no findings about {about!r}.")
        unit = self.project.time_unit.removesuffix("s")
        prices = (
            f"Up to {self.crashable:g}% of an activity's shortest time is assumed to be for sale, "
            f"at {self.crash_cost:,g} a {unit}."
        )
        dating = []
        if self.project.timing is None and self.calendar is None:
            dating = [f"Work runs Monday to Friday from {self.schedule.start:%d %b %Y}."]
        elif self.start:
            dating = [f"The work left begins on {pd.Timestamp(self.start):%d %b %Y}, as you chose."]
        return [
            *dating,
            self.risk.assumption,
            f"Durations have a correlation of {self.correlation:g}.",
            "Crash limits and costs are the file's." if self.stated else prices,
            f"A {unit} late costs {self.penalty:,g}. The costs leave out risk events.",
        ]

    def summary(self) -> dict[str, Any]:
        return {"project": self.title, **self.risk.summary(), "notes": " ".join(self.notes)}

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"drivers": self.risk.drivers, **self.schedule.tables()}
        if self.budget:
            tables["watch_list"] = self.budget.watch_list
            tables["comparison"] = self.budget.policy.comparison
        return tables | ({"levelled": self.levelled.table} if self.levelled else {})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one ``.html`` file, or the tables as any result does."""
        if Path(path).suffix.lower() not in (".html", ".htm"):
            return super().save(path)
        from pmlib.assess.report import write_report  # matplotlib is slow to load

        return write_report(self, Path(path).expanduser())

    @cached_property
    def _dating(self) -> dict[str, Any]:
        today = None if self.project.timing else datetime.date.today()
        return {"start": self.start or today, "calendar": self.calendar}

    @cached_property
    def _work(self) -> Project | None:
        left = self.schedule.table["total_float"].notna().any()
        return self.project.remaining() if left else None

    def _prices(self, work: Project, shortest: Any) -> dict[str, Any]:
        if (stated := self.stated) is None:
            limit = self.crashable / 100 * shortest
            return {"crash_limit": limit, "crash_unit_cost": self.crash_cost}
        rows = [stated.project.position[id_] for id_ in work.ids]
        whole = self.project.durations[[self.project.position[id_] for id_ in work.ids]]
        left = np.divide(work.durations, whole, out=np.ones(len(work)), where=whole > 0)
        share = dict(zip(work.ids, left.clip(max=1), strict=True))
        steps = [
            (id_, at * share[id_], rate) for id_, at, rate in stated.crash_steps if share.get(id_)
        ]
        return {
            "crash_limit": stated.crash_limit[rows] * left.clip(max=1),
            "crash_unit_cost": stated.crash_unit_cost[rows],
            "crash_steps": steps,
            "overhead": stated.overhead,
        }
