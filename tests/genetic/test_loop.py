import pickle
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from pmlib import InputError, genetic

RNG = np.random.default_rng(0)
COSTS = RNG.uniform(1, 9, (7, 7))
FOUNDERS = [RNG.permutation(7) for _ in range(20)]


def assignment(rows):
    return COSTS[np.arange(7), rows].sum(axis=1)


@pytest.mark.parametrize("selection", [genetic.roulette, genetic.tournament])
def test_it_finds_the_optimum_of_enumeration(selection):
    result = genetic.evolve(
        FOUNDERS, assignment, selection=selection, mutation_rate=1, distinct=True
    )
    assert result.fitness[0] == assignment(np.array(list(permutations(range(7))))).min()
    assert result.fitness == pytest.approx(assignment(result.population))
    assert result.history["best"].is_monotonic_decreasing
    assert result.history["distinct"].iloc[-1] == 20


def test_the_history_counts_every_evaluation():
    sizes = []
    result = genetic.evolve(
        FOUNDERS, lambda rows: sizes.append(len(rows)) or assignment(rows), generations=3
    )
    assert sizes == [20, 16 + 4, 16 + 4, 16 + 4]
    assert list(result.history["evaluations"]) == [20, 40, 60, 80]
    assert len(genetic.evolve(FOUNDERS, assignment, time_limit=0).history) == 1


def test_plain_python_operators_may_work_in_place_on_any_genes():
    def flip(genes, rng):
        genes[rng.integers(len(genes))] ^= 1
        return genes

    def uniform(first, second, rng):
        return [rng.choice(pair) for pair in zip(first, second, strict=True)]

    result = genetic.evolve(
        np.ones((10, 8), int),
        lambda rows: rows.sum(axis=1),
        crossover=uniform,
        mutation=flip,
        generations=40,
    )
    assert not result.best.any()
    assert list(result.fitness) == list(result.population.sum(axis=1))


def test_a_seed_fixes_a_result_that_pickles_and_saves(tmp_path):
    first, again, other = (
        genetic.evolve(FOUNDERS, assignment, generations=5, seed=s) for s in (1, 1, 2)
    )
    assert pickle.loads(pickle.dumps(first)).history.equals(again.history)
    assert not first.history.equals(other.history)
    first.save(tmp_path / "run.csv")
    assert list(pd.read_csv(tmp_path / "run.csv")["best"]) == pytest.approx(first.history["best"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fitness": lambda rows: 1.0}, "for each of its 20 rows"),
        ({"mutation": lambda genes, rng: None}, "one row of 7 genes; got None"),
        ({"selection": lambda fitness, count, rng: [20] * count}, "from 0 to 19"),
        ({"crossover_rate": 80}, "crossover_rate"),
        ({"population": [1, 2]}, "a row an individual"),
    ],
)
def test_a_faulty_part_is_named(options, message):
    with pytest.raises(InputError, match=message):
        genetic.evolve(**{"population": FOUNDERS, "fitness": assignment} | options)
