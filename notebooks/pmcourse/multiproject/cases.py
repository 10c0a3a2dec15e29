"""The invented cases of the multi-project lessons, as `pmlib` takes them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pmlib
from pmlib import multiproject
from pmlib.multiproject import Plan, Problem

Jobs = dict[str, tuple[int, int, int]]  # by name: the duration, the due date and the penalty


def two_jobs() -> Problem:
    """North and South share a crew and a factory."""
    jobs = ["north", "south"]
    timing = {"duration": 2, "earliest_start": 2, "latest_start": 5, "due": 4, "penalty": [100, 60]}
    lanes = {"origin": "factory", "destination": jobs, "item": "panel", "cost": 0, "lead_time": 1}
    tables = {
        **_separate_sites(jobs, timing),
        **_one_crew(jobs, max_extra=1, cost=20),
        "items": {"item": ["panel"], "kind": "product", "storage_cost": 5},
        "materials": {"activity": jobs, "item": "panel", "quantity": 6},
        "units": {"unit": ["factory", *jobs], "kind": ["plant", "site", "site"]},
        "lanes": lanes,
        "lines": {"line": ["press"], "unit": "factory", "capacity": 4, "extra_cost": 50},
        "operations": {"line": ["press"], "item": "panel", "workload": 1},
    }
    return Problem.read(tables, horizon=6)


def random_jobs(count: int) -> Jobs:
    """Jobs whose due dates are spread over the time that one crew needs for them all."""
    rng = np.random.default_rng(0)
    durations = rng.integers(1, 4, count)
    dues, penalties = rng.integers(4, durations.sum(), count), 5 * rng.integers(1, 9, count)
    rows = zip(durations.tolist(), dues.tolist(), penalties.tolist(), strict=True)
    return {f"job {k}": row for k, row in enumerate(rows, start=1)}


def crew_problem(jobs: Jobs) -> Problem:
    """Independent jobs for one crew. Each further crew costs 30 a period."""
    durations, dues, penalties = (list(column) for column in zip(*jobs.values(), strict=True))
    last = sum(durations)
    timing = {"duration": durations, "due": dues, "penalty": penalties}
    window = {"earliest_start": 1, "latest_start": last}
    tables = _separate_sites(list(jobs), timing | window)
    tables |= _one_crew(list(jobs), max_extra=len(jobs), cost=30)
    return Problem.read(tables, horizon=last + max(durations))


def late_roof() -> Problem:
    """A site that pays for every period that it is open, and whose roof must wait."""
    jobs = ["dig", "wall", "pipe", "roof"]
    timing = {"duration": [1, 2, 1, 1], "earliest_start": [1, 1, 1, 6], "latest_start": 7}
    ends = {"first_activity": "dig", "last_activity": "roof"}
    tables = {
        "activities": {"activity": jobs, "project": "site", "due": [9, 9, 3, 9], "penalty": 20}
        | timing,
        "projects": {"project": ["site"], "running_cost": 50, **ends},
        "precedences": {
            "predecessor": ["dig", "dig", "wall", "pipe"],
            "successor": ["wall", "pipe", "roof", "roof"],
        },
        **_one_crew(jobs, max_extra=1, cost=30),
    }
    return Problem.read(tables, horizon=8)


def fixed_resources(count: int, *, seed: int) -> pmlib.Project:
    """A random project with four resources, each well short of the earliest schedule's peak."""
    rng = np.random.default_rng(seed)
    network = pmlib.random_network(count, order_strength=0.25, seed=rng)
    demands = rng.integers(1, 11, (count, 4)) * (rng.random((count, 4)) < 0.75)
    start, finish = pmlib.critical_path(network).table[["early_start", "early_finish"]].to_numpy().T
    at_work = (start <= start[:, None]) & (start[:, None] < finish)
    least, peak = demands.max(axis=0), (at_work @ demands).max(axis=0)
    capacities = np.round(least + 0.25 * (peak - least))
    names = ["R1", "R2", "R3", "R4"]
    return network.replace(resources=names, capacities=capacities, demands=demands)


def changed_chain(
    problem: Problem,
    *,
    overtime: float = 1,
    storage: float = 1,
    lines: float = 1,
    transport: float = 1,
) -> Problem:
    """Multiply the prices of overtime and storage, and the capacities of lines and transport."""
    tables: dict[str, pd.DataFrame] = {}
    for name, column, factor in (
        ("lines", "extra_cost", overtime),
        ("items", "storage_cost", storage),
        ("lines", "capacity", lines),
        ("line_calendar", "capacity", lines),
        ("units", "transport_capacity", transport),
    ):
        if factor != 1:
            tables.setdefault(name, getattr(problem, name))[column] *= factor
    return problem.replace(**tables) if tables else problem


class BothWays(NamedTuple):
    """`apart` is None where the chain cannot supply the dates that the sites choose alone."""

    together: Plan
    apart: Plan | None

    def __repr__(self) -> str:
        together, apart, more = self.costs()
        if self.apart is None:
            return f"Together: {together:,.0f}. The chain cannot supply the sites' own dates."
        return f"Together: {together:,.0f}. Apart: {apart:,.0f}, which is {more:z.1f}% more."

    def costs(self) -> tuple[float, float, float]:
        """Together, apart, and by how many percent apart is dearer."""
        together, apart = self.together.cost, self.apart.cost if self.apart else np.nan
        return together, apart, 100 * (apart / (together or np.nan) - 1)


def both_ways(problem: Problem, together: Plan | None = None, **options: Any) -> BothWays:
    """Plan apart and, unless that plan is given, together. `options` go to both searches."""
    together = together or multiproject.solve(problem, **options)
    try:
        return BothWays(together, multiproject.plan_apart(problem, **options))
    except pmlib.InfeasibleError:
        return BothWays(together, None)


def cost_table(first: BothWays, variants: dict[str, Problem], **options: Any) -> pd.DataFrame:
    """A row for `first`, and one for each variant, which is empty if even a joint plan fails."""
    rows = {"as above": first.costs()}
    for name, problem in variants.items():
        try:
            rows[name] = both_ways(problem, **options).costs()
        except (pmlib.InfeasibleError, pmlib.SolverError):
            rows[name] = np.nan, np.nan, np.nan
    columns = ["together", "apart", "apart costs more (%)"]
    return pd.DataFrame(rows.values(), pd.Index(rows, name="case"), columns).round(2) + 0.0


def _separate_sites(jobs: list[str], columns: dict[str, Any]) -> dict[str, Any]:
    ends = {"first_activity": jobs, "last_activity": jobs}
    return {
        "activities": {"activity": jobs, "project": jobs, **columns},
        "projects": {"project": jobs, "running_cost": 0, **ends},
    }


def _one_crew(jobs: list[str], *, max_extra: int, cost: float) -> dict[str, Any]:
    return {
        "resources": {"resource": ["crew"], "capacity": 1, "max_extra": max_extra, "cost": cost},
        "resource_use": {"activity": jobs, "resource": "crew", "quantity": 1},
    }
