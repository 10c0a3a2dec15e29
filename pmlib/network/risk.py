"""When will the project finish? Classical PERT, and Monte Carlo simulation to check it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Floats, frozen
from pmlib.errors import InputError, Seed, check_choice, check_number, seeded
from pmlib.formats.estimates import LEVELS, beta_quantiles, pert_mean
from pmlib.network.project import Project
from pmlib.network.schedule import (
    critical_path,
    earliest_starts,
    is_critical,
    latest_starts,
    link_slack,
    with_names,
)
from pmlib.tabular.records import Result

DISTRIBUTIONS = ("beta", "triangular", "uniform")
CELLS_AT_ONCE = 4_000_000  # bounds memory on large projects
_End = tuple[int, bool]  # an activity, and whether its finish is meant


@dataclass(frozen=True, eq=False, repr=False)
class PertEstimate(Result):
    """A normal finish date with the mean and variance of one critical `path`."""

    project: Project
    mean: float
    std: float
    path: tuple[str, ...]
    table: pd.DataFrame
    seconds: float = 0.0

    status, bound = "estimated", np.nan
    objective = property(lambda self: self.mean)

    def probability(self, deadline: float) -> float:
        """The chance of finishing by `deadline`."""
        if not self.std:
            return float(deadline >= self.mean)
        return NormalDist(self.mean, self.std).cdf(deadline)

    def quantile(self, level: float) -> float:
        """The date that is met with probability `level`."""
        check_number("level", level, low=1e-12, high=1 - 1e-12)
        return self.mean + self.std * NormalDist().inv_cdf(level)

    def summary(self) -> dict[str, Any]:
        return {"mean": self.mean, "standard deviation": self.std, "path": " → ".join(self.path)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"activities": with_names(self.project, self.table)}


def pert(project: Project) -> PertEstimate:
    """Classical PERT. Of several critical paths it takes the one with the largest variance."""
    began, estimates = time.perf_counter(), _estimates(project)
    mean = pert_mean(estimates)
    variance = ((estimates[:, 2] - estimates[:, 0]) / 6) ** 2
    schedule = critical_path(project, durations=mean)
    starts = schedule.table["early_start"].to_numpy()
    tolerance = 1e-10 * schedule.makespan

    # A path meets an activity at one end and leaves it at one end. The duration counts only
    # when the two ends differ, so keep the riskiest binding path to each end of each activity.
    # It is kept as its variance, its count of activities and the end that it came from.
    riskiest: dict[_End, tuple[float, int, _End | None]] = {}

    def reach(row: int, at_finish: bool, source: _End | None) -> None:
        risk, count, _ = riskiest[source] if source else (0.0, 0, None)
        for end in (False, True):
            total = risk + variance[row] * (end != at_finish)
            if total > riskiest.get((row, end), (-1.0,))[0]:
                riskiest[row, end] = (total, count + 1, source)

    critical = schedule.table["critical"].to_numpy()
    for row in np.flatnonzero(critical & (starts <= project.releases + tolerance)).tolist():
        reach(row, False, None)
    arcs = project.arcs
    binding = (link_slack(project, mean, starts) <= tolerance) & critical[arcs.head]
    for arc in np.flatnonzero(binding):
        if (source := (arcs.tail[arc], arcs.from_finish[arc])) in riskiest:
            reach(arcs.head[arc], arcs.to_finish[arc], source)
    last = np.flatnonzero(starts + mean >= schedule.makespan - tolerance).tolist()
    finish = max(((row, True) for row in last), key=lambda end: riskiest[end][:2])
    risk, path, step = riskiest[finish][0], [finish[0]], riskiest[finish][2]
    while step:
        path.append(step[0])
        step = riskiest[step][2]

    table = pd.DataFrame(
        {"mean": mean, "variance": variance, "on_path": np.isin(range(len(project)), path)},
        index=schedule.table.index,
    )
    names = tuple(project.ids[row] for row in reversed(path))
    seconds = time.perf_counter() - began
    return PertEstimate(project, schedule.makespan, float(np.sqrt(risk)), names, table, seconds)


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The makespan of every run, and the share of runs in which each activity was critical."""

    project: Project
    makespans: Floats
    criticality: pd.Series
    seconds: float

    status, bound = "simulated", np.nan
    objective = property(lambda self: self.mean)
    table = property(lambda self: self.criticality.to_frame())

    @property
    def mean(self) -> float:
        return float(self.makespans.mean())

    @property
    def p50(self) -> float:
        return self.quantile(0.5)

    @property
    def p80(self) -> float:
        return self.quantile(0.8)

    @property
    def p95(self) -> float:
        return self.quantile(0.95)

    def probability(self, deadline: float) -> float:
        """The share of runs that finish by `deadline`."""
        return float((self.makespans <= deadline + 1e-10 * abs(deadline)).mean())

    def quantile(self, level: float) -> float:
        """The date that a share `level` of the runs meet."""
        return float(np.quantile(self.makespans, check_number("level", level, high=1)))

    def summary(self) -> dict[str, Any]:
        dates = {"mean": self.mean, "P50": self.p50, "P80": self.p80, "P95": self.p95}
        return {**dates, "runs": len(self.makespans), "seconds": round(self.seconds, 3)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "criticality": with_names(self.project, self.table),
            "runs": pd.DataFrame({"makespan": self.makespans}),
        }


def simulate(
    project: Project,
    *,
    runs: int = 10_000,
    distribution: str = "beta",
    correlation: ArrayLike = 0.0,
    seed: Seed = 0,
) -> Simulation:
    """Draw durations from the three-point estimates and schedule each draw.

    `distribution` is "beta" (which has PERT's mean), "triangular" or "uniform". `correlation`
    is that of a Gaussian copula: one number for all pairs of activities, or a matrix.
    """
    began = time.perf_counter()
    makespans, times_critical = [], np.zeros(len(project))
    for durations in draw_batches(project, runs, distribution, correlation, seeded(seed)):
        early = earliest_starts(project, durations)
        makespan = (early + durations).max(axis=1)
        late = latest_starts(project, durations, early)
        times_critical += is_critical(early, late, makespan[:, None]).sum(axis=0)
        makespans.append(makespan)
    criticality = pd.Series(
        times_critical / runs, index=pd.Index(project.ids, name="id"), name="criticality"
    )
    seconds = time.perf_counter() - began
    return Simulation(project, frozen(np.concatenate(makespans)), criticality, seconds)


def draw_batches(
    project: Project, runs: int, distribution: str, correlation: ArrayLike, rng: np.random.Generator
) -> Iterator[Floats]:
    """Random durations, runs × activities, in as many parts as memory asks for."""
    estimates = _estimates(project)
    runs = int(check_number("runs", runs, low=1, whole=True))
    check_choice("distribution", distribution, DISTRIBUTIONS)
    factor = _correlation_factor(correlation, len(project))
    batches = -(-runs // max(CELLS_AT_ONCE // len(project), 500))
    for batch in np.array_split(np.arange(runs), batches):
        draws = _draw(estimates, distribution, len(batch), rng, project.percentiles)
        yield (draws if factor is None else _correlate(draws, factor, rng)).T


def _estimates(project: Project) -> Floats:
    if project.estimates is None:
        raise InputError(
            "The project has no three-point estimates. Add the columns optimistic, most_likely "
            "and pessimistic, or call project.replace(estimates=...)."
        )
    return project.estimates


def _draw(
    estimates: Floats,
    distribution: str,
    runs: int,
    rng: np.random.Generator,
    percentiles: Floats | None = None,
) -> Floats:
    """Independent durations, activities × runs, stretched piece by piece to meet `percentiles`."""
    low, mode, high = estimates.T[:, :, None]
    width = high - low
    peak = np.divide(mode - low, width, out=np.zeros_like(width), where=width > 0)
    size = (len(estimates), runs)
    if distribution == "beta":
        unit = rng.beta(1 + 4 * peak, 5 - 4 * peak, size)
    elif distribution == "triangular":
        unit = rng.triangular(0, peak, 1, size)
    else:
        unit = rng.random(size)
    draws = low + width * unit
    if percentiles is not None:
        knots = _unit_quantiles(peak, distribution)
        for row in np.flatnonzero(~np.isnan(percentiles[:, 0])):
            ends = [*low[row], *percentiles[row], *high[row]]
            draws[row] = np.interp(unit[row], [0, *knots[row], 1], ends)
    return draws


def _unit_quantiles(peak: Floats, distribution: str) -> Floats:
    """P10, P50 and P90 on [0, 1], for a column of modes."""
    if distribution == "beta":
        return beta_quantiles(peak[:, 0])
    if distribution == "triangular":
        return np.where(
            peak > LEVELS, np.sqrt(LEVELS * peak), 1 - np.sqrt((1 - LEVELS) * (1 - peak))
        )
    return np.tile(LEVELS, (len(peak), 1))


def _correlation_factor(correlation: ArrayLike, count: int) -> Floats | None:
    """The common correlation itself, a square root of the matrix, or None for independence."""
    matrix = np.asarray(correlation, dtype=float)
    if matrix.ndim == 0:
        return matrix if check_number("correlation", float(matrix), high=1) else None
    square = matrix.shape == (count, count)
    if not (square and np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        raise InputError(
            f"correlation must be a number or a symmetric {count} × {count} matrix with ones "
            "on its diagonal."
        )
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-8:
        raise InputError(
            f"The correlation matrix has the negative eigenvalue {values[0]:.3g}, so no "
            "distribution has it. Weaken the strongest correlations."
        )
    return vectors * np.sqrt(values.clip(0))


def _correlate(draws: Floats, factor: Floats, rng: np.random.Generator) -> Floats:
    """Reorder each activity's draws by the ranks of correlated normals, keeping the marginals."""
    normals = rng.standard_normal(draws.shape)
    if factor.ndim:
        normals = factor @ normals
    else:
        shared = rng.standard_normal(draws.shape[1])
        normals = np.sqrt(factor) * shared + np.sqrt(1 - factor) * normals
    reordered = np.empty_like(draws)
    np.put_along_axis(reordered, normals.argsort(axis=1), np.sort(draws, axis=1), axis=1)
    return reordered
