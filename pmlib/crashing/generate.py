"""Draws of durations, and the random problems of the paper's computational study."""

from statistics import NormalDist

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.problem import Problem
from pmlib.errors import Seed, check_number, seeded
from pmlib.network import Project, random_network
from pmlib.robust import covariance_factor

_FACTORS = 5  # N_d in Section 7.4


def sample(
    problem: Problem, runs: int, *, concentration: float | None = None, seed: Seed = 0
) -> Floats:
    """Draws × activities from beta distributions with the problem's ranges and means.

    `concentration` is the sum of the beta's two shapes. With the mean at the centre, 8 gives the
    β(4, 4) of PERT, 2 the uniform, and 0 only the two ends. By default it follows from each
    variance, or is 6 (as in `pmlib.simulate`) where the covariance is unknown.

    Correlation enters through a Gaussian copula, so it is matched only roughly. A draw outside a
    cut support is pulled towards the mean until it fits.
    """
    runs = int(check_number("runs", runs, low=1, whole=True))
    rng, shape = seeded(seed), (runs, len(problem))
    low, mean, high, covariance = problem.low, problem.mean, problem.high, problem.covariance
    most = (high - mean) * (mean - low)
    variance = most / 7 if covariance is None else covariance.diagonal()
    if concentration is not None:
        variance = most / (1 + check_number("concentration", concentration))
    varies = (variance > 0) & (most > 0)
    centre = np.divide(mean - low, high - low, out=np.full(len(mean), 0.5), where=varies)
    total = np.divide(most, variance, out=np.ones(len(mean)), where=varies) - 1
    ends_only, total = total < 1e-3, np.maximum(total, 1e-3)
    unit = rng.beta(total * centre, total * (1 - centre), shape)
    unit = np.where(ends_only, unit > 0.5, unit)
    if covariance is not None and np.triu(covariance, 1).any():
        normals = rng.standard_normal(shape) @ covariance_factor(covariance).T
        np.put_along_axis(unit, normals.argsort(axis=0), np.sort(unit, axis=0), axis=0)
    draws = np.where(varies, low + (high - low) * unit, mean).clip(low, high)
    return draws if problem.is_box else _pulled_inside(problem, draws)


def random_problem(
    activities: int, *, crash_share: float = 1.2, penalty: float = 8.0, seed: Seed = 0
) -> Problem:
    """A problem of Section 7.3: durations on [0.2t, 1.8t], with the variances of the uniform.

    The paper gives no crash limits. They are `crash_share` × t, and the default is fitted.
    """
    rng = seeded(seed)
    project = random_network(activities, seed=rng)
    spread = 0.8 * project.durations
    return _study_problem(project, spread, spread**2 / 3, crash_share, penalty, rng)


def factor_problem(
    activities: int,
    *,
    density: float,
    loading: float = 0.3,
    crash_share: float = 1.0,
    penalty: float = 10.0,
    runs: int = 200,
    seed: Seed = 0,
) -> tuple[Problem, Floats]:
    """A problem with correlated durations, and `runs` draws of them: a stand-in for (18).

    A duration is uniform on [0.7t, 1.3t], and each of five shared shocks adds ± `loading` × t to
    it if it is exposed, which has the chance `density`. These numbers are fitted, because (18) as
    printed makes many durations negative. Some still are, and count as zero. One seed gives one
    network at every density.
    """
    rng = seeded(seed)
    project = random_network(activities, seed=rng)
    t, shape = project.durations, (len(project), _FACTORS)
    exposed = rng.random(shape) < check_number("density", density, high=1)
    loads = check_number("loading", loading) * t[:, None] * exposed * rng.choice([-1, 1], shape)
    spread, covariance = 0.3 * t + np.abs(loads).sum(axis=1), np.diag(0.03 * t**2) + loads @ loads.T
    problem = _study_problem(project, spread, covariance, crash_share, penalty, rng)
    runs = int(check_number("runs", runs, low=1, whole=True))
    shocks = rng.choice([-1, 1], (runs, _FACTORS))
    return problem, t * rng.uniform(0.7, 1.3, (runs, len(t))) + shocks @ loads.T


def _study_problem(
    project: Project,
    spread: Floats,
    covariance: Floats,
    crash_share: float,
    penalty: float,
    rng: np.random.Generator,
) -> Problem:
    """Section 7.1: by PERT, the uncrashed project is late 90% and over budget 70% of the time."""
    t = project.durations
    std, length = _pert_path(project, spread / 3)
    quantile = NormalDist().inv_cdf
    return Problem(
        project,
        crash_limit=check_number("crash_share", crash_share) * t,
        crash_unit_cost=rng.random(len(t)),
        low=t - spread,
        high=t + spread,
        covariance=covariance,
        deadline=max(length + quantile(0.1) * std, 0),
        penalty=penalty,
        budget=check_number("penalty", penalty) * (quantile(0.3) - quantile(0.1)) * std,
        allow_negative=bool((spread > t).any()),
    )


def _pert_path(project: Project, std: Floats) -> tuple[float, float]:
    """The standard deviation and length of the longest mean path; of several, the riskiest."""
    reach = [(0.0, 0.0)] * len(project)
    for row in project.order.tolist():
        length, variance = max((reach[k] for k in project.predecessors[row]), default=(0, 0))
        reach[row] = length + project.durations[row], variance + std[row] ** 2
    length, variance = max(reach)
    return variance**0.5, length


def _pulled_inside(problem: Problem, draws: Floats) -> Floats:
    offset, shrink = draws - problem.mean, np.ones(len(draws))

    def shares(room: Floats) -> Floats:
        return np.divide(np.abs(offset), room, out=np.zeros_like(offset), where=room > 0)

    room = np.where(offset > 0, problem.high - problem.mean, problem.mean - problem.low)
    lengths = np.linalg.norm(shares((problem.high - problem.low) / 2), axis=1)
    for most, used in ((problem.deviation_budget, shares(room).sum(1)), (problem.radius, lengths)):
        if most is not None:
            shrink = np.minimum(shrink, most / np.maximum(used, 1e-12))
    return problem.mean + shrink[:, None] * offset
