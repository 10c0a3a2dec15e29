"""How sure is the finish date? Simulation on the project's own calendars."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Floats
from pmlib.errors import InputError, PmlibWarning, Seed, check_array, check_number, seeded
from pmlib.formats.calendars import Calendar
from pmlib.formats.notes import some
from pmlib.formats.register import Event, read_register
from pmlib.network.dates.clock import TICK, to_dates
from pmlib.network.dates.passes import Early, backward, forward, longest_path, origin, postponed
from pmlib.network.dates.schedule import DatedSchedule, end_of, schedule_dates
from pmlib.network.dates.work import Work
from pmlib.network.project import Project
from pmlib.network.risk import CELLS_AT_ONCE, draw_batches
from pmlib.tabular.records import Result
from pmlib.tabular.sources import Source

_ACTIVITIES_RANKED = 20
_Savings = dict[int, Floats]  # the hours by which some steps would be shorter in each run


@dataclass(frozen=True, eq=False, repr=False)
class DatedSimulation(Result):
    """The finish of every run, beside the `schedule` without uncertainty.

    `drivers` has the risk events and the leading activities. Its `effect` is the working days
    that the mean finish gains if the event never happens, or the activity takes its optimistic
    time. `criticality` is the share of runs in which an activity drove the finish. `objective`
    is the mean working time that remains.
    """

    schedule: DatedSchedule
    finishes: pd.DatetimeIndex
    drivers: pd.DataFrame
    criticality: pd.Series
    assumption: str
    objective: float
    seconds: float

    status, bound = "simulated", np.nan
    table = property(lambda self: self.drivers)

    def quantile(self, level: float) -> pd.Timestamp:
        """The first date that a share `level` of the runs meet."""
        place = np.ceil(check_number("level", level, high=1) * len(self.finishes) - 1e-9)
        return self.finishes.sort_values()[max(int(place) - 1, 0)]

    def probability(self, date: Any) -> float:
        """The share of runs that finish by `date`. A day without a time counts whole."""
        return float((self.finishes <= to_dates(end_of(date))[0]).mean())

    def summary(self) -> dict[str, Any]:
        dates = {f"P{level}": self.quantile(level / 100) for level in (50, 80, 95)}
        return {
            **{k: f"{v:%Y-%m-%d}" for k, v in {"scheduled": self.schedule.finish, **dates}.items()},
            "chance of the scheduled day": self.probability(self.schedule.finish.normalize()),
            "assumption": self.assumption,
            "runs": len(self.finishes),
            "seconds": round(self.seconds, 3),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "drivers": self.drivers,
            "criticality": self.criticality.to_frame(),
            "runs": pd.DataFrame({"finish": self.finishes}),
        }


def simulate_dates(
    project: Project,
    *,
    runs: int = 10_000,
    seed: Seed = 0,
    risks: Source | None = None,
    spread: tuple[float, float] | None = None,
    distribution: str = "beta",
    correlation: ArrayLike = 0.0,
    start: Any = None,
    calendar: Calendar | None = None,
    hard_constraints: bool = True,
) -> DatedSimulation:
    """Draw the remaining work and the `risks`, and schedule each draw as `schedule_dates` does.

    Activities without a range of their own get `spread`: with ``(0.9, 1.3)`` they take from 90%
    to 130% of what remains. `risks` is a table or file with the columns event, probability,
    delay and activities. `distribution` and `correlation` are those of `simulate`.
    """
    began = time.perf_counter()
    options: dict[str, Any] = {
        "start": start,
        "calendar": calendar,
        "hard_constraints": hard_constraints,
    }
    schedule, work = schedule_dates(project, **options), Work(project, **options, many=True)
    events = _events(work, risks)
    ranged, assumption = _ranged(project, spread, events)
    # Durations have a stream of their own, so that adding a risk leaves their draws as they were.
    rng, *streams = seeded(seed).spawn(1 + len(events))
    early = forward(work)
    if to_dates(early.finish)[0] < schedule.finish:  # it is scheduled back from its finish
        postponed(work, early, backward(work, early))
    # A fixed date makes no work go faster. It keeps the overlap that it has, and gives way to more.
    for row, overlap in early.overridden.items():
        work.steps[row].overlap = overlap
    assumption += " Delays push mandatory and manual dates." * bool(early.overridden)

    finishes, (critical, excess) = [], np.zeros((2, len(project)))
    for draws in draw_batches(ranged, runs, distribution, correlation, rng):
        hours, above = _hours(work, ranged, draws)
        delays = [_strike(work, *pair, hours) for pair in zip(events, streams, strict=True)]
        early = _run(work, hours)
        finishes.append(early.finish)
        for row, on_path in longest_path(work, early).items():
            critical[row] += on_path.sum()
            excess[row] += above[row] @ on_path

    # An activity gains no more than its excess on the longest path, so that picks the candidates.
    ranked = np.argsort(-excess, kind="stable")[:_ACTIVITIES_RANKED]
    leading = ranked[excess[ranked] > TICK].tolist()
    labels = [(event.name, event.name, "risk") for event in events]
    labels += [(project.ids[row], project.names[row], "activity") for row in leading]
    drivers = pd.DataFrame(labels, columns=["driver", "name", "kind"]).set_index("driver")
    savings = [*delays, *({row: above[row]} for row in leading)]
    drivers["effect"] = _effects(work, hours, early.finish, savings)
    moments = np.concatenate(finishes)
    return DatedSimulation(
        schedule,
        to_dates(moments),
        drivers.sort_values("effect", ascending=False, kind="stable"),
        pd.Series(critical / runs, pd.Index(project.ids, name="id"), name="criticality"),
        assumption,
        float(work.length(moments, origin(work, forward(work))).mean()),
        time.perf_counter() - began,
    )


def _hours(work: Work, project: Project, draws: Floats) -> tuple[Floats, Floats]:
    """The hours left of each activity in each run, and how many of them exceed its optimistic time.

    A draw is of the whole duration, and stretches the work that is left in proportion.
    """
    rate, fixed = np.zeros((2, len(project), 1))
    for row, step in work.steps.items():
        if whole := project.durations[row]:
            rate[row] = step.hours / whole
        else:
            rate[row], fixed[row] = step.unit, step.hours
    hours = np.ascontiguousarray(draws.T) * rate
    return hours + fixed, (hours - np.asarray(project.estimates)[:, :1] * rate).clip(0)


def _strike(work: Work, event: Event, rng: np.random.Generator, hours: Floats) -> _Savings:
    """Add an event's delay to `hours` in the runs where it happens."""
    delay = np.where(rng.random(hours.shape[1]) < event.probability, event.delay, 0.0)
    rows = [row for row in event.rows if row in work.steps]
    added = {row: delay * work.steps[row].unit for row in rows}
    for row in rows:
        hours[row] += added[row]
    return added


def _run(work: Work, hours: Floats) -> Early:
    """Schedule `hours`, which has a row for each activity and a column for each run."""
    early = forward(work, {row: hours[row] for row in work.steps})
    return early._replace(finish=np.broadcast_to(early.finish, hours.shape[1]))


def _effects(work: Work, hours: Floats, finishes: Floats, savings: list[_Savings]) -> list[float]:
    """Schedule some of the runs again with each saving. Paired runs leave little noise."""
    effects: list[float] = []
    runs = min(len(finishes), max(CELLS_AT_ONCE // (len(hours) * max(len(savings), 1)), 100))
    together = max(CELLS_AT_ONCE // (len(hours) * runs), 1)
    before = work.clock.worked(finishes[:runs])
    for first in range(0, len(savings), together):
        group = savings[first : first + together]
        shorter = np.tile(hours[:, :runs], len(group))
        for place, saving in enumerate(group):
            for row, saved in saving.items():
                shorter[row, place * runs : (place + 1) * runs] -= saved[:runs]
        after = work.clock.worked(_run(work, shorter.clip(0, out=shorter)).finish)
        gains = (before - after.reshape(-1, runs)).mean(axis=1) / work.day
        effects += (gains.round(6) + 0.0).tolist()
    return effects


def _events(work: Work, risks: Source | None) -> list[Event]:
    if risks is None or (isinstance(risks, pd.DataFrame | list) and not len(risks)):
        return []
    project = work.project
    events = read_register(risks, project.ids, project.names, project.time_unit, work.day)
    if past := [event.name for event in events if work.steps.keys().isdisjoint(event.rows)]:
        message = f"The risks {some(past)} hit only finished activities, and so change nothing."
        warnings.warn(message, PmlibWarning, stacklevel=3)
    return events


def _ranged(project: Project, spread: Any, events: list[Event]) -> tuple[Project, str]:
    """The project with a range for every activity, and a sentence on where the ranges came from."""
    certain = np.outer(project.durations, np.ones(3))
    estimates = certain if project.estimates is None else project.estimates
    unranged = estimates[:, 0] == estimates[:, 2]
    assumption = "Durations are certain" if unranged.all() else "Durations have their own ranges"
    if spread is not None:
        factors = check_array("spread", spread)
        if factors.shape != (2,) or not 0 <= factors[0] <= 1 <= factors[1] < np.inf:
            raise InputError(
                "spread must be a factor up to 1 and one from 1, as in spread=(0.9, 1.3); "
                f"got {spread!r}."
            )
        estimates = np.where(unranged[:, None], estimates * np.insert(factors, 1, 1), estimates)
        whose = "Remaining work" if unranged.all() else "Remaining work without a range of its own"
        assumption = f"{whose} is assumed to take {factors[0]:.0%} to {factors[1]:.0%} of its time"
    elif unranged.all() and not events:
        warnings.warn(
            "The project has no ranges and no risks, so every run gives the scheduled date. "
            "State an assumption, as in spread=(0.9, 1.3), or pass risks=.",
            PmlibWarning,
            stacklevel=3,
        )
    register = f", and {len(events)} risk event{'s' * (len(events) > 1)} may happen" * bool(events)
    return project.replace(estimates=estimates), f"{assumption}{register}."
