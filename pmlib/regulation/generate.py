"""Random problems as in Section 7."""

from collections.abc import Sequence

import numpy as np

from pmlib.errors import InputError, Seed, check_number, seeded
from pmlib.network import Project, random_network
from pmlib.regulation.problem import Company, Problem


def random_problem(
    projects: int | Sequence[Project] = 5,
    activities: int = 10,
    *,
    order_strength: float = 0.2,
    environmental_benefit: float | Sequence[float] = 0.2,
    consumer_benefit: float | Sequence[float] = 0.0,
    reduction_benefit: tuple[float, float] = (0.0, 0.4),
    seed: Seed = 0,
) -> Problem:
    """A problem with a pollutant for each value of `environmental_benefit`.

    `order_strength` is the paper's density d, and λ' is uniform on the range `reduction_benefit`.
    `pmlib.random_network` stands in for the paper's RanGen. To use other networks, give a list of
    them as `projects`.
    """
    if np.shape(reduction_benefit) != (2,):
        raise InputError(f"reduction_benefit must be (low, high); got {reduction_benefit!r}.")
    low = check_number("The low end of reduction_benefit", reduction_benefit[0])
    high = check_number("The high end of reduction_benefit", reduction_benefit[1], low=low)
    rng = seeded(seed)
    if not isinstance(projects, list | tuple):
        count = int(check_number("projects", projects, low=1, high=100_000, whole=True))
        projects = [
            random_network(activities, order_strength=order_strength, seed=rng)
            for _ in range(count)
        ]
    kinds = np.size(environmental_benefit)
    companies = []
    for number, project in enumerate(projects, 1):
        if not isinstance(project, Project):
            raise InputError(f"projects must be a number or a list of Projects; got {project!r}.")
        share, tau, u, kappa, gain = rng.random((5, kinds, len(project)))
        delayed_time, delayed_cost = 0.4 * rng.random((2, kinds))
        companies.append(
            Company(
                str(number),
                project,
                share * project.durations,
                simultaneous_time=u,
                simultaneous_cost=kappa,
                reduction_cost=tau,
                reduction_benefit=low + (high - low) * gain,
                delayed_time=delayed_time,
                delayed_cost=delayed_cost,
            )
        )
    return Problem(
        companies,
        [f"pollutant {number}" for number in range(1, kinds + 1)],
        environmental_benefit=environmental_benefit,
        consumer_benefit=consumer_benefit,
    )
