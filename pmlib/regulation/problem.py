"""The input: companies with one project each, and the pollutants that a regulator cares about."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pmlib.arrays import Flags, Floats, frozen
from pmlib.errors import InfeasibleError, InputError, check_array, check_number, check_type, nearest
from pmlib.formats.notes import Notes
from pmlib.network import Project, earliest_starts
from pmlib.regulation.tables import (
    OPTION_COSTS,
    WASTE_FIELDS,
    company_tables,
    problem_tables,
    read_fields,
)
from pmlib.tabular.records import InputRecord
from pmlib.tabular.sources import ReadOptions, Source


@dataclass(frozen=True, eq=False, repr=False)
class Company(InputRecord):
    """One project, its waste, and three ways to keep that waste out of landfill (Section 3).

    `quantity` and the simultaneous and reduction fields are pollutants × activities; the delayed
    fields have an entry a pollutant. One number serves for all. Times and costs are per unit,
    but `reduction_cost` is per squared unit. A cost of NaN means that the option does not exist.
    """

    name: str
    project: Project
    quantity: Any  # q
    _: KW_ONLY
    simultaneous_time: Any = 0.0  # u
    simultaneous_cost: Any = np.nan  # κ
    reduction_time: Any = 0.0  # u''
    reduction_cost: Any = np.nan  # τ
    reduction_benefit: Any = 0.0  # λ'
    delayed_time: Any = 0.0  # u'
    delayed_cost: Any = np.nan  # κ'
    time_cost: float = 1.0  # δ
    cost_share: float = 0.0  # k, the share of the cost that the project's owner pays

    def __post_init__(self) -> None:
        self._set(name=str(self.name))
        try:
            self._check()
        except InputError as error:
            raise InputError(f"Project {self.name!r}: {error}") from None

    def _check(self) -> None:
        project = self.project
        check_type(project, Project, "pmlib.read_project")
        project.require_plain_links("The regulation model")
        if project.resources:
            raise InputError(
                f"The regulation model cannot honour the resource {project.resources[0]!r}. "
                "Leave the resources out."
            )
        if project.estimates is not None or project.hours_per_day != 8:
            # Neither plays a part here, and neither is saved.
            self._set(project=project.replace(estimates=None, hours_per_day=8))
        shape = (len(np.atleast_2d(check_array("quantity", self.quantity))), len(project))
        self._set(
            **{name: self._checked(name, shape) for name in WASTE_FIELDS},
            delayed_time=self._checked("delayed_time", shape[:1]),
            delayed_cost=self._checked("delayed_cost", shape[:1]),
            time_cost=check_number("time_cost", self.time_cost),
            cost_share=check_number("cost_share", self.cost_share, high=1),
        )

    def _checked(self, name: str, shape: tuple[int, ...]) -> Floats:
        given, values = check_array(name, getattr(self, name)), np.empty(shape)
        try:
            values[...] = given
        except ValueError:
            layout = " × ".join(("pollutants", "activities")[: len(shape)])
            raise InputError(
                f"{name} must have shape {shape}, that is {layout}; got {given.shape}."
            ) from None
        values.flags.writeable = False
        if values.size and values.min() >= 0 and values.max() < np.inf:
            return values
        bad = (values < 0) | (np.isinf(values) if name in OPTION_COSTS else ~np.isfinite(values))
        if bad.any():
            pollutant, *activity = np.argwhere(bad)[0]
            place = "".join(f" at activity {self.project.ids[row]!r}" for row in activity)
            raise InputError(
                f"{name} is {values[bad][0]:g} for pollutant number {pollutant + 1}{place}. "
                "It must be finite and not negative."
            )
        return values

    @cached_property
    def totals(self) -> Floats:
        """Q: how much of each pollutant the project generates."""
        return frozen(self.quantity.sum(axis=1))

    @cached_property
    def base_makespan(self) -> float:
        """The length of the critical path without regulation."""
        durations = self.project.durations
        return float((earliest_starts(self.project, durations) + durations).max())

    @property
    def base_cost(self) -> float:
        """f⁰: the cost without regulation."""
        return self.time_cost * self.base_makespan

    @cached_property
    def _options(self) -> tuple[Flags, Flags, Flags]:
        """Where there is waste that can be treated at once, reduced, or treated at the end."""
        some = self.quantity > 0
        return (
            some & ~np.isnan(self.simultaneous_cost),
            some & ~np.isnan(self.reduction_cost),
            some.any(axis=1) & ~np.isnan(self.delayed_cost),
        )

    @cached_property
    def _reach(self) -> Floats:
        """The largest share of each pollutant that the options can divert."""
        at_once, reducible, at_end = self._options
        stranded = (self.quantity * ~(at_once | reducible | at_end[:, None])).sum(axis=1)
        return 1 - stranded / np.where(self.totals > 0, self.totals, 1)

    @cached_property
    def _dearest_unit(self) -> Floats:
        """The most that one more unit of each waste can cost, if it goes the cheapest way."""
        at_once = self.simultaneous_cost + self.time_cost * self.simultaneous_time
        reduced = 2 * self.reduction_cost * self.quantity + self.time_cost * self.reduction_time
        at_end = self.delayed_cost + self.time_cost * self.delayed_time
        unless_none = np.where(self.quantity > 0, np.inf, 0)
        return frozen(np.fmin(np.fmin(at_once, reduced), np.fmin(at_end[:, None], unless_none)))

    @cached_property
    def _stake(self) -> float:
        """The money in play apart from the fees: f⁰, and all that reduction could bring."""
        return self.base_cost + float(np.vdot(self.reduction_benefit, self.quantity))

    def __getstate__(self) -> dict[str, Any]:
        """A saved company must not depend on what the solvers have cached."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def summary(self) -> dict[str, Any]:
        return {"project": self.name, "activities": len(self.project), "base cost": self.base_cost}

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = company_tables(self, [str(i + 1) for i in range(len(self.totals))])
        return {"waste": tables.pop("waste"), **tables}


@dataclass(frozen=True, eq=False, repr=False)
class Problem(InputRecord):
    """Companies under one regulator, who sets a diversion target for each of `pollutants`.

    The other fields have an entry a pollutant: give one number, a list, or a dict by name.
    """

    companies: Sequence[Company]
    pollutants: Sequence[str]
    _: KW_ONLY
    environmental_benefit: Any  # ε, per unit diverted
    consumer_benefit: Any = 0.0  # λ, per unit diverted
    max_target: Any = 1.0  # b_max

    def __post_init__(self) -> None:
        if not np.iterable(self.companies) or not np.iterable(self.pollutants):
            raise InputError("companies and pollutants must be lists.")
        pollutants = [self.pollutants] if isinstance(self.pollutants, str) else self.pollutants
        self._set(companies=tuple(self.companies), pollutants=tuple(map(str, pollutants)))
        for company in self.companies:
            if not isinstance(company, Company):
                raise InputError(f"companies must hold Company records; got {company!r}.")
            if len(company.totals) != len(self.pollutants):
                raise InputError(
                    f"Project {company.name!r} has quantities of {len(company.totals)} "
                    f"pollutants, but {len(self.pollutants)} are named. Give a row for each."
                )
        for what, names in (("project", self.names), ("pollutant", self.pollutants)):
            if not names:
                raise InputError(f"A problem needs at least one {what}.")
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise InputError(f"The {what} {name!r} appears twice. Rename one.")
        for field in ("environmental_benefit", "consumer_benefit", "max_target"):
            high = 1 if field == "max_target" else np.inf
            self._set(**{field: self._per_pollutant(field, getattr(self, field), high)})

    @classmethod
    def read(
        cls, path: Source, *, max_target: Any = None, **options: Unpack[ReadOptions]
    ) -> "Problem":
        """Read the five tables from a folder, a workbook or a dict of DataFrames."""
        with Notes() as notes:
            companies, fields = read_fields(path, notes, options)
            problem = notes.signed(cls([Company(**company) for company in companies], **fields))
        return problem if max_target is None else problem.replace(max_target=max_target)

    @property
    def names(self) -> tuple[str, ...]:
        """The projects' names, in the order of `companies`."""
        return tuple(company.name for company in self.companies)

    @cached_property
    def highest_targets(self) -> Floats:
        """`max_target`, lowered where some company has no way to divert that much."""
        reach = np.min([company._reach for company in self.companies], axis=0)
        return frozen(np.minimum(self.max_target, reach))

    @property
    def _target_benefit(self) -> Floats:
        """The slope of the middle term of (8) in each target: ε + λ for each unit diverted."""
        unit_benefit = self.environmental_benefit + self.consumer_benefit
        return unit_benefit * sum(company.totals for company in self.companies)

    def company(self, name: str) -> Company:
        """The company whose project has this name."""
        return self.companies[position("project", name, self.names)]

    def replace_company(self, name: str, /, **changes: Any) -> "Problem":
        """A copy in which some fields of one company are changed."""
        old = self.company(name)
        new = old.replace(**changes)
        return self.replace(companies=[new if one is old else one for one in self.companies])

    def only(self, *names: str) -> "Problem":
        """A copy with just these projects."""
        return self.replace(companies=[self.company(name) for name in names])

    def summary(self) -> dict[str, Any]:
        return {
            "projects": len(self.companies),
            "activities": sum(len(company.project) for company in self.companies),
            "pollutants": ", ".join(self.pollutants),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return problem_tables(self)

    def _per_pollutant(self, what: str, values: Any, high: float) -> Floats:
        names = self.pollutants
        if isinstance(values, pd.Series) and not pd.api.types.is_integer_dtype(values.index):
            values = values.to_dict()
        if isinstance(values, Mapping):
            by_row = {position("pollutant", key, names): value for key, value in values.items()}
            for row, name in enumerate(names):
                if row not in by_row:
                    raise InputError(f"{what} has no value for {name!r}. Give one, if only 0.")
            values = [by_row[row] for row in range(len(names))]
        elif isinstance(values, str) or not np.iterable(values):
            values = [values] * len(names)
        values = list(values)
        if len(values) != len(names):
            raise InputError(
                f"{what} needs one value for each of {', '.join(names)}; got {len(values)}."
            )
        pairs = zip(names, values, strict=True)
        return frozen([check_number(f"{what} for {n!r}", value, high=high) for n, value in pairs])


def check_targets(problem: Problem, targets: Any) -> Floats:
    """Targets as an array, unless they break (9) or some company cannot meet them."""
    shares = problem._per_pollutant("The target", targets, 1)
    for row in np.flatnonzero(shares > problem.highest_targets + 1e-9).tolist():
        target = f"The target {shares[row]:g} for {problem.pollutants[row]!r}"
        if shares[row] > problem.max_target[row] + 1e-9:
            raise InputError(f"{target} is above its max_target of {problem.max_target[row]:g}.")
        company = min(problem.companies, key=lambda company: company._reach[row])
        raise InfeasibleError(
            f"{target} is out of reach: project {company.name!r} can divert a share of "
            f"{company._reach[row]:.6g} at most. Lower the target, or give it a delayed cost."
        )
    return np.minimum(shares, problem.highest_targets)


def position(what: str, name: object, known: Sequence[str]) -> int:
    """Where `name` stands among the `known` projects or pollutants."""
    if str(name) not in known:
        hint = nearest(str(name), known) or f" Choose from {', '.join(known[:20])}."
        raise InputError(f"There is no {what} {name!r}.{hint}")
    return known.index(str(name))
