"""The generation loop."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from pmlib.arrays import Floats, frozen
from pmlib.errors import InputError, check_number, seeded
from pmlib.genetic.operators import Rng, elitist, hybrid_mutation, ox1, roulette
from pmlib.tabular.records import Result

Genes = NDArray[Any]
Selection = Callable[[Floats, int, Rng], ArrayLike]
Crossover = Callable[[Genes, Genes, Rng], ArrayLike]
Mutation = Callable[[Genes, Rng], ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(Result):
    """The last `population` with its `fitness`, best first, and the `history` by generation.

    The `objective` is the best fitness. A search proves nothing, so there is no `bound`.
    """

    population: Genes
    fitness: Floats
    history: pd.DataFrame
    seconds: float
    status = "best found"
    bound = math.nan

    @property
    def objective(self) -> float:
        return float(self.fitness[0])

    @property
    def table(self) -> pd.DataFrame:
        return self.history

    @property
    def best(self) -> Genes:
        """The fittest individual."""
        return self.population[0]

    def summary(self) -> dict[str, Any]:
        return {
            "best fitness": self.fitness[0],
            "generations": len(self.history) - 1,
            "evaluations": self.history["evaluations"].iloc[-1],
            "seconds": round(self.seconds, 2),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        genes = pd.DataFrame(self.population).add_prefix("gene ")
        return {"history": self.history, "population": genes.assign(fitness=self.fitness)}


def evolve(
    population: ArrayLike,
    fitness: Callable[[Genes], ArrayLike],
    *,
    generations: int = 100,
    crossover_rate: float = 0.8,
    mutation_rate: float = 0.2,
    selection: Selection = roulette,
    crossover: Crossover = ox1,
    mutation: Mutation = hybrid_mutation,
    distinct: bool = False,
    seed: int | Rng = 0,
    time_limit: float | None = None,
) -> Evolution:
    """Minimise `fitness`, which takes an array with a row an individual and gives a number each.

    Each generation adds children of selected pairs, and mutants of random members. The rates are
    their numbers as shares of the population. Then the fittest of old and new survive. With
    `distinct`, one whose fitness repeats another's survives only if there is room to spare.
    """
    began = time.perf_counter()
    members = np.array(population)
    if members.ndim != 2 or not members.size:
        raise InputError(f"population needs a row an individual; got shape {members.shape}.")
    size = len(members)
    generations = int(check_number("generations", generations, whole=True))
    pairs = math.floor(size * check_number("crossover_rate", crossover_rate, high=1) / 2 + 0.5)
    mutants = math.floor(size * check_number("mutation_rate", mutation_rate, high=1) + 0.5)
    limit = math.inf if time_limit is None else check_number("time_limit", time_limit)
    rng = seeded(seed)
    check_operators(selection=selection, crossover=crossover, mutation=mutation)

    values = _evaluated(fitness, members)
    history = []
    for generation in range(generations + 1):
        survivors = _survivors(values, size, distinct)
        members, values = members[survivors], values[survivors]
        evaluations = size + generation * (2 * pairs + mutants)
        history.append((values[0], values.mean(), len(np.unique(values)), evaluations))
        if generation == generations or time.perf_counter() - began >= limit:
            break
        # Operators get copies, so one that works in place cannot harm a parent.
        parents = _selected(selection(values.copy(), 2 * pairs, rng), size, 2 * pairs)
        mates = members[parents.reshape(-1, 2)[:, ::-1].ravel()]
        born = [crossover(*pair, rng) for pair in zip(members[parents], mates, strict=True)]
        born += [mutation(genes, rng) for genes in members[rng.integers(size, size=mutants)]]
        if born:
            children = np.array([one_row(child, members.shape[1]) for child in born])
            members = np.concatenate([members, children])
            values = np.concatenate([values, _evaluated(fitness, children)])
    table = pd.DataFrame(history, columns=["best", "mean", "distinct", "evaluations"])
    return Evolution(
        frozen(members, members.dtype),
        frozen(values),
        table.rename_axis("generation"),
        time.perf_counter() - began,
    )


def check_operators(**operators: object) -> None:
    for name, operator in operators.items():
        if not callable(operator):
            raise InputError(
                f"{name} must be a function from pmlib.genetic or your own; got {operator!r}."
            )


def _survivors(values: Floats, size: int, distinct: bool) -> NDArray[np.int64]:
    if not distinct:
        return elitist(values, size)
    repeats = np.ones(len(values), dtype=bool)
    repeats[np.unique(values, return_index=True)[1]] = False
    kept = np.lexsort((values, repeats))[:size]
    return kept[elitist(values[kept], size)]


def _evaluated(fitness: Callable[[Genes], ArrayLike], rows: Genes) -> Floats:
    values = np.array(fitness(rows.copy()), dtype=float)
    if values.shape != (len(rows),) or np.isnan(values).any():
        raise InputError(
            f"fitness must return a number, not NaN, for each of its {len(rows)} rows; "
            f"got {np.array2string(values, threshold=6)}."
        )
    return values


def _selected(chosen: ArrayLike, size: int, count: int) -> NDArray[np.int64]:
    rows = np.asarray(chosen)
    if rows.shape != (count,) or not np.isin(rows, np.arange(size)).all():
        raise InputError(f"selection must return {count} row numbers from 0 to {size - 1}.")
    return rows.astype(np.int64)


def one_row(child: ArrayLike, length: int) -> ArrayLike:
    """What an operator returned, if it has the shape of an individual."""
    if np.asarray(child).shape != (length,):
        raise InputError(
            f"crossover and mutation must each return one row of {length} genes; got {child!r}."
        )
    return child
