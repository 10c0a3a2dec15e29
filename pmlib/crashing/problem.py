"""A project to crash: what is known of its durations, what speed costs, and the targets."""

import copy
import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd

from pmlib import robust
from pmlib.arrays import Floats, frozen
from pmlib.crashing import checks
from pmlib.crashing.costs import Costs, horizon
from pmlib.crashing.tables import problem_tables, read_fields
from pmlib.errors import InputError, check_number, check_type
from pmlib.formats.estimates import pert_mean
from pmlib.formats.notes import Notes
from pmlib.network import Project
from pmlib.tabular.records import InputRecord
from pmlib.tabular.sources import ReadOptions, Source


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Problem(InputRecord):
    """Arrays have a row an activity, in the project's order; one number serves for all.

    Durations lie in [`low`, `high`] and average `mean`; by default these come from the project's
    three-point estimates, or else its durations. The mean may instead be known only to lie in
    [`mean_low`, `mean_high`]. `covariance` is a matrix, a vector of variances, or None if unknown.
    `deviation_budget` bounds the sum, over activities, of the share of the way from the mean to
    `low` or `high`; `radius` bounds the length of the deviations measured in half-ranges.

    An activity can be shortened by up to `crash_limit` at `crash_unit_cost` a unit. Each unit of
    time costs `overhead`, and each past the `deadline` also `penalty`. Rates may rise in steps:
    `crash_steps` lists (id, beyond, unit cost) and `penalty_steps` (late by more than, rate).
    The `budget` covers these three costs. `normal_cost` only shifts the time-cost curve.

    `allow_negative` admits a negative `low`, as a factor model can give; such a duration counts
    as zero.
    """

    project: Project
    crash_limit: Floats
    crash_unit_cost: Floats
    _: KW_ONLY
    low: Floats
    mean: Floats
    high: Floats
    covariance: Floats | None
    deadline: float | None
    penalty: float
    budget: float | None
    overhead: float
    normal_cost: Floats
    crash_steps: tuple[tuple[str, float, float], ...]
    penalty_steps: tuple[tuple[float, float], ...]
    mean_low: Floats | None
    mean_high: Floats | None
    deviation_budget: float | None
    radius: float | None
    allow_negative: bool

    def __init__(
        self,
        project: Project,
        crash_limit: Any,
        crash_unit_cost: Any,
        *,
        low: Any = None,
        mean: Any = None,
        high: Any = None,
        covariance: Any = None,
        deadline: float | None = None,
        penalty: float = 0.0,
        budget: float | None = None,
        overhead: float = 0.0,
        normal_cost: Any = 0.0,
        crash_steps: Iterable[tuple[Any, float, float]] = (),
        penalty_steps: Iterable[tuple[float, float]] = (),
        mean_low: Any = None,
        mean_high: Any = None,
        deviation_budget: float | None = None,
        radius: float | None = None,
        allow_negative: bool = False,
    ) -> None:
        check_type(project, Project, "Problem.read for a file")
        estimates, each = project.estimates, project.per_activity
        if mean is None:
            mean = project.durations if estimates is None else pert_mean(estimates)
        mean = each("mean", mean)
        shortest, longest = (mean, mean) if estimates is None else estimates.T[::2]
        if mean_low is not None or mean_high is not None:
            mean_low = each("mean_low", mean if mean_low is None else mean_low)
            mean_high = each("mean_high", mean if mean_high is None else mean_high)
        self._set(
            project=_network_only(project, mean),
            crash_limit=each("crash_limit", crash_limit),
            crash_unit_cost=each("crash_unit_cost", crash_unit_cost),
            low=checks.low_ends(project, shortest if low is None else low, allow_negative),
            mean=mean,
            high=each("high", longest if high is None else high),
            deadline=_optional("deadline", deadline),
            penalty=check_number("penalty", penalty),
            budget=_optional("budget", budget),
            overhead=check_number("overhead", overhead),
            normal_cost=each("normal_cost", normal_cost),
            mean_low=mean_low,
            mean_high=mean_high,
            deviation_budget=_optional("deviation_budget", deviation_budget),
            radius=_optional("radius", radius),
            allow_negative=bool(allow_negative),
        )
        low, high = self.low, self.high
        checks.ranges(
            project, low=low, mean_low=mean_low, mean=mean, mean_high=mean_high, high=high
        )
        self._set(
            covariance=None if covariance is None else self._checked_covariance(covariance),
            crash_steps=checks.crash_steps(project, self.crash_unit_cost, crash_steps),
            penalty_steps=checks.penalty_steps(self.penalty, penalty_steps),
        )

    @classmethod
    def read(
        cls,
        path: Source,
        *,
        deadline: float | None = None,
        penalty: float | None = None,
        budget: float | None = None,
        overhead: float | None = None,
        covariance: Any = None,
        **options: Unpack[ReadOptions],
    ) -> "Problem":
        """Read anything that `read_project` does. Arguments override what it holds."""
        given = {"deadline": deadline, "penalty": penalty, "budget": budget, "overhead": overhead}
        overrides: dict[str, Any] = {
            k: check_number(k, value) for k, value in given.items() if value is not None
        }
        if covariance is not None:
            overrides["covariance"] = covariance
        with Notes() as notes:
            fields = read_fields(path, notes, options) | overrides
            try:
                return notes.signed(cls(**fields))
            except InputError as error:
                raise InputError(f"{notes.origin}: {error}") from None

    def replace(self, **changes: Any) -> Self:
        project = changes.get("project")
        if isinstance(project, Project) and "mean" not in changes:
            same = project.estimates is None and np.array_equal(project.durations, self.mean)
            if not same:
                raise InputError(
                    "The new project has other durations, which low, mean and high would "
                    "override. Replace those too, or build a new Problem."
                )
        return super().replace(**changes)

    def __len__(self) -> int:
        return len(self.project)

    @cached_property
    def costs(self) -> Costs:
        """Crash costs, overhead and penalty as arrays."""
        position = self.project.position
        tranches = [(row, 0.0, rate) for row, rate in enumerate(self.crash_unit_cost.tolist())]
        tranches += [(position[id_], beyond, rate) for id_, beyond, rate in self.crash_steps]
        owner, begin, rate = map(np.array, zip(*sorted(tranches), strict=True))
        last = np.append(owner[1:] != owner[:-1], True)
        limit = self.crash_limit[owner]
        end = np.minimum(np.where(last, math.inf, np.roll(begin, -1)), limit)

        slopes, intercepts = [self.overhead], [0.0]
        if self.deadline is not None:
            for late, penalty in ((0.0, self.penalty), *self.penalty_steps):
                rise = self.overhead + penalty - slopes[-1]
                slopes.append(self.overhead + penalty)
                intercepts.append(intercepts[-1] - rise * (self.deadline + late))
        return Costs(owner, np.minimum(begin, limit), end, rate, frozen(slopes), frozen(intercepts))

    @cached_property
    def trimmed(self) -> "Problem":
        """The same choices for a rule, less the limits and rates that can never matter.

        People write 1e12 for "no limit" or "never", which a solver cannot weigh against the rest.
        """
        latest = horizon(self.project, self.high)
        late = latest - (math.inf if self.deadline is None else self.deadline)
        limit = np.minimum(self.costs.until(latest).useful_limits(self.high), self.crash_limit)
        limit = np.where(limit < self.crash_limit * (1 - 1e-12), limit, self.crash_limit)
        position = self.project.position
        changes = {
            "crash_limit": limit,
            "crash_unit_cost": self.crash_unit_cost * (limit > 0),
            "crash_steps": tuple(s for s in self.crash_steps if s[1] < limit[position[s[0]]]),
            "penalty_steps": tuple(step for step in self.penalty_steps if step[0] < late),
        }
        if late <= 0:
            changes |= {"deadline": None, "penalty": 0.0}
        trimmed = copy.copy(self)  # what was valid stays valid, and the checks are slow
        trimmed._set(**changes)
        del trimmed.__dict__["costs"]
        return trimmed

    @property
    def is_box(self) -> bool:
        """Whether every activity can be at either end of its range at once."""
        return self.deviation_budget is None and self.radius is None

    @cached_property
    def longest(self) -> Floats:
        """The longest that each activity can take, after any cut of the support."""
        room = self.high - self.mean
        if self.deviation_budget is not None:
            room = room * min(self.deviation_budget, 1)
        if self.radius is not None:
            room = np.minimum(room, self.radius * (self.high - self.low) / 2)
        return self.high if self.is_box else frozen(self.mean + room)

    @property
    def support(self) -> robust.UncertaintySet:
        """The set W of possible durations."""
        return self.support_in(0.0, 1.0)

    def support_in(self, origin: Floats | float, unit: Floats | float) -> robust.UncertaintySet:
        """The same set, for (z − `origin`) / `unit`."""
        low, mean, high = (np.array([self.low, self.mean, self.high]) - origin) / unit
        support: robust.UncertaintySet = robust.Box(low, high)
        if self.deviation_budget is not None:
            support = robust.Budgeted(mean, high - mean, self.deviation_budget, below=mean - low)
        if self.radius is not None:
            support &= robust.Ellipsoid(mean, (high - low) / 2, self.radius)
        return support

    def require_time_cost(self) -> None:
        """Refuse a problem in which finishing sooner saves nothing."""
        if self.deadline is None and (self.penalty or not self.overhead):
            raise InputError("The problem has no deadline. Give one, as in replace(deadline=40).")
        if not self.costs.slopes[-1]:
            raise InputError("Time costs nothing here. Give a penalty, as in replace(penalty=10).")

    def required_budget(self) -> float:
        """The budget, once it is clear that the problem has what the paper's methods need."""
        self.require_time_cost()
        if not self.budget:
            raise InputError("The problem needs a positive budget, as in replace(budget=100).")
        return self.budget

    def summary(self) -> dict[str, Any]:
        targets = {"deadline": self.deadline, "penalty": self.penalty, "budget": self.budget}
        return {
            "activities": len(self),
            **{name: "not set" if value is None else value for name, value in targets.items()},
            **({"overhead": self.overhead} if self.overhead else {}),
            "covariance": "unknown" if self.covariance is None else "known",
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return problem_tables(self)

    def _checked_covariance(self, given: Any) -> Floats:
        low, mean, high = self.low, self.mean, self.high
        loosest = (
            mean
            if self.mean_low is None
            else ((low + high) / 2).clip(self.mean_low, self.mean_high)
        )
        matrix = checks.covariance(self.project, given, low, loosest, high)
        if (budget := self.deviation_budget) is not None:
            reach = np.maximum(high - mean, mean - low)
            checks.cut_allows("deviation_budget", matrix.diagonal(), reach, min(budget, budget**2))
        if self.radius is not None:
            checks.cut_allows("radius", matrix.diagonal(), (high - low) / 2, self.radius**2)
        return matrix


def _optional(name: str, value: float | None) -> float | None:
    return None if value is None else check_number(name, value)


def _network_only(project: Project, mean: Floats) -> Project:
    """The project with mean durations, and without what crashing neither uses nor saves."""
    if project.estimates is None and not project.resources and (project.durations == mean).all():
        return project
    return project.replace(
        durations=mean, estimates=None, resources=(), capacities=(), demands=None
    )
