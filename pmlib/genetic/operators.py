"""Selection, crossover, mutation and replacement. Lower fitness is better throughout.

Crossovers and mutations return a new array. Each works on two positions, which it draws from
`rng` unless they are given as `at`.
"""

import numpy as np
from numpy.typing import ArrayLike

from pmlib.arrays import Floats, Ints
from pmlib.errors import InputError, check_number
from pmlib.genetic import kernels

Rng = np.random.Generator
Positions = tuple[int, int]


def roulette(fitness: ArrayLike, count: int, rng: Rng) -> Ints:
    """Draw `count` rows with chances in proportion to 1 / fitness.

    The textbook's chance f / Σf is meant for maximising: it would favour the costliest.
    """
    values = _fitness(fitness)
    best = values.min()
    if best < 0:
        raise InputError(f"Roulette needs fitness of at least 0; got {best:g}. Use tournament.")
    weights = best / values if 0 < best < np.inf else 1.0 * (values == best)
    return rng.choice(len(values), _count(count), p=weights / weights.sum())


def tournament(fitness: ArrayLike, count: int, rng: Rng, *, size: int = 2) -> Ints:
    """Draw `count` rows, each the best of `size` picked at random."""
    values = _fitness(fitness)
    shape = _count(count), int(check_number("size", size, low=1, whole=True))
    rivals = rng.integers(len(values), size=shape)
    return rivals[np.arange(len(rivals)), values[rivals].argmin(axis=1)]


def elitist(fitness: ArrayLike, count: int) -> Ints:
    """The rows of the `count` fittest, best first. Of equals, the earlier row wins."""
    return np.argsort(_fitness(fitness), kind="stable")[: _count(count)]


def ox1(
    first: ArrayLike, second: ArrayLike, rng: Rng | None = None, *, at: Positions | None = None
) -> Ints:
    """Order crossover: keep `first` from one position to the other, both included.

    The other genes follow in the order of `second`. Reading and filling both begin after the
    kept part and wrap around.
    """
    one, other, child = _parents(first, second)
    kernels.ox1(one, other, *sorted(_positions(len(child), rng, at)), child, np.empty_like(child))
    return child


def two_point(
    first: ArrayLike, second: ArrayLike, rng: Rng | None = None, *, at: Positions | None = None
) -> Ints:
    """Fill the child from left to right with genes that it lacks, in the order of one parent.

    That parent is `second` from one position to the other, and `first` elsewhere. A gene that
    precedes another in both parents also does so in the child, which OX1 does not promise.
    """
    one, other, child = _parents(first, second)
    kernels.two_point(
        one, other, *sorted(_positions(len(child), rng, at)), child, np.empty_like(child)
    )
    return child


def swap(genes: ArrayLike, rng: Rng | None = None, *, at: Positions | None = None) -> Ints:
    """Exchange two genes."""
    child = _genes(genes)
    i, j = _positions(len(child), rng, at)
    child[i], child[j] = child[j], child[i]
    return child


def inversion(genes: ArrayLike, rng: Rng | None = None, *, at: Positions | None = None) -> Ints:
    """Reverse the genes from one position to the other, both included."""
    child = _genes(genes)
    low, high = sorted(_positions(len(child), rng, at))
    child[low : high + 1] = child[low : high + 1][::-1]
    return child


def insertion(genes: ArrayLike, rng: Rng | None = None, *, at: Positions | None = None) -> Ints:
    """Move the gene at the first position to the second. All others keep their order."""
    child = _genes(genes)
    kernels.move(child, *_positions(len(child), rng, at))
    return child


def hybrid_mutation(genes: ArrayLike, rng: Rng) -> Ints:
    """A swap, an inversion or an insertion, with equal chances."""
    return (swap, inversion, insertion)[int(3 * rng.random())](genes, rng)


def as_permutation(genes: ArrayLike) -> Ints:
    """A copy of `genes`, which must hold each of 0, 1, ..., n - 1 once."""
    array = _genes(genes)
    if not kernels.is_permutation(array, np.zeros(len(array), np.int64)):
        raise InputError(
            f"Expected each of the numbers 0 to {len(array) - 1} once; "
            f"got {np.array2string(array, threshold=20)}."
        )
    return array


def _genes(genes: ArrayLike) -> Ints:
    array = np.asarray(genes)
    if array.ndim != 1 or not len(array) or array.dtype.kind not in "iub":
        raise InputError(
            f"Genes must be one row of whole numbers; got shape {array.shape} of {array.dtype}."
        )
    return array.astype(np.int64)


def _parents(first: ArrayLike, second: ArrayLike) -> tuple[Ints, Ints, Ints]:
    one, other = as_permutation(first), as_permutation(second)
    if len(one) != len(other):
        raise InputError(f"Parents must be equally long; got {len(one)} and {len(other)} genes.")
    return one, other, np.empty_like(one)


def _positions(count: int, rng: Rng | None, at: Positions | None) -> Positions:
    if at is not None:
        if np.shape(at) != (2,):
            raise InputError(f"at must be two positions; got {at!r}.")
        i, j = (int(check_number("A position", k, high=count - 1, whole=True)) for k in at)
        return i, j
    if not isinstance(rng, Rng):
        raise InputError("Give rng=np.random.default_rng(seed), or two positions as at=(i, j).")
    i = int(count * rng.random())
    return i, (i + 1 + int((count - 1) * rng.random())) % count


def _fitness(fitness: ArrayLike) -> Floats:
    values = np.asarray(fitness, dtype=float)
    if values.ndim != 1 or not len(values) or np.isnan(values).any():
        raise InputError("Fitness must be one row of numbers, none of them NaN.")
    return values


def _count(count: int) -> int:
    return int(check_number("count", count, whole=True))
