"""Random trade-off problems."""

import math

import numpy as np

from pmlib.errors import Seed, check_number, seeded
from pmlib.network import Link, Project
from pmlib.tradeoff.problem import Problem


def random_problem(activities: int, *, modes: tuple[int, int] = (3, 6), seed: Seed = 0) -> Problem:
    """A problem in which speed costs money, with between `modes[0]` and `modes[1]` modes each.

    An activity follows one to three of the 2√n before it, so there are many paths of about the
    same length. Its first mode is the slowest and cheapest; each further one is quicker and
    dearer. Impacts vary at random about a level for the activity. As on a building site, a few
    activities carry much of the cost.
    """
    count = int(check_number("activities", activities, low=1, whole=True))
    fewest, most = modes if np.shape(modes) == (2,) else (modes, modes)
    low = int(check_number("modes[0]", fewest, low=1, high=20, whole=True))
    high = int(check_number("modes[1]", most, low=low, high=20, whole=True))
    rng = seeded(seed)

    ids = [str(row + 1) for row in range(count)]
    window = math.ceil(2 * math.sqrt(count))
    links = [
        Link(ids[before], ids[row])
        for row in range(1, count)
        for before in rng.permutation(range(max(row - window, 0), row))[: rng.integers(1, 4)]
    ]
    sizes = rng.integers(low, high + 1, count)
    durations, costs, impacts = [], [], []
    for size in sizes:
        saved = np.append(0, np.sort(rng.uniform(0, 0.5, size - 1)))  # as a share of the time
        added = np.cumsum(np.diff(saved, prepend=0) * rng.uniform(0.3, 1.5, size))
        durations += [*np.round(rng.integers(10, 121) * (1 - saved))]
        costs += [*np.round(rng.lognormal(7, 1) * (1 + added))]
        impacts += [*np.round(rng.uniform(10, 70) * rng.uniform(0.6, 1.4, size))]
    return Problem(
        Project(ids, 0, links),
        np.repeat(np.arange(count), sizes),
        np.array(durations),
        np.array(costs),
        scores={"impact": np.array(impacts)},
    )
