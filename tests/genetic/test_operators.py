from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pmlib import InputError, genetic


@st.composite
def parents_and_cuts(draw):
    count = draw(st.integers(1, 9))
    genes, place = st.permutations(range(count)), st.integers(0, count - 1)
    return draw(genes), draw(genes), *sorted((draw(place), draw(place)))


def test_ox1_on_the_textbook_example():
    second = np.array([9, 3, 7, 8, 2, 6, 5, 1, 4]) - 1
    assert list(genetic.ox1(range(9), second, at=(3, 6)) + 1) == [3, 8, 2, 4, 5, 6, 7, 1, 9]


@given(parents_and_cuts())
def test_ox1_keeps_the_slice_and_wraps_the_rest(case):
    first, second, low, high = case
    child = list(genetic.ox1(first, second, at=(high, low)))
    kept = first[low : high + 1]
    assert child[low : high + 1] == kept
    rotated = second[high + 1 :] + second[: high + 1]
    assert child[high + 1 :] + child[:low] == [gene for gene in rotated if gene not in kept]


@given(parents_and_cuts())
def test_two_point_keeps_what_both_parents_agree_on(case):
    first, second, low, high = case
    expected = first[:low]
    expected += [gene for gene in second if gene not in expected][: high + 1 - low]
    expected += [gene for gene in first if gene not in expected]
    child = list(genetic.two_point(first, second, at=(low, high)))
    assert child == expected
    assert set(combinations(first, 2)) & set(combinations(second, 2)) <= set(combinations(child, 2))


def test_mutations_by_hand_leave_the_parent_alone():
    genes = np.arange(6)
    assert list(genetic.swap(genes, at=(1, 4))) == [0, 4, 2, 3, 1, 5]
    assert list(genetic.inversion(genes, at=(4, 1))) == [0, 4, 3, 2, 1, 5]
    assert list(genetic.insertion(genes, at=(1, 4))) == [0, 2, 3, 4, 1, 5]
    assert list(genetic.insertion(genes, at=(4, 1))) == [0, 4, 1, 2, 3, 5]
    assert list(genes) == list(range(6))


def test_hybrid_mutation_reaches_every_neighbour_and_never_stands_still():
    rng = np.random.default_rng(0)
    seen = {tuple(genetic.hybrid_mutation(range(5), rng)) for _ in range(1500)}
    operators = genetic.swap, genetic.inversion, genetic.insertion
    pairs = [(i, j) for i in range(5) for j in range(5) if i != j]
    assert seen == {tuple(mutate(range(5), at=at)) for mutate in operators for at in pairs}


@pytest.mark.parametrize(
    ("select", "fitness", "chances"),
    [
        (genetic.roulette, [1, 2, 4, np.inf], [4 / 7, 2 / 7, 1 / 7, 0]),
        (genetic.roulette, [0, 3, 0], [0.5, 0, 0.5]),
        (genetic.roulette, [np.inf, np.inf], [0.5, 0.5]),
        (genetic.tournament, [5, -1, 9], [3 / 9, 5 / 9, 1 / 9]),
    ],
)
def test_selection_favours_the_cheap(select, fitness, chances):
    rows = select(fitness, 40_000, np.random.default_rng(0))
    assert np.bincount(rows, minlength=len(fitness)) / 40_000 == pytest.approx(chances, abs=0.01)


def test_elitist_prefers_the_older_of_equals():
    assert list(genetic.elitist([3, 1, 2, 1], 3)) == [1, 3, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: genetic.ox1([1, 2, 3], [3, 2, 1], at=(0, 1)), "0 to 2 once"),
        (lambda: genetic.two_point([0, 0], [0, 1], at=(0, 1)), "0 to 1 once"),
        (lambda: genetic.ox1([0, 1], [0], at=(0, 0)), "equally long"),
        (lambda: genetic.insertion([0, 1], at=(0, 2)), "from 0 to 1"),
        (lambda: genetic.swap([0.5, 1], at=(0, 1)), "whole numbers"),
        (lambda: genetic.swap([0, 1]), "Give rng"),
        (lambda: genetic.roulette([-1, 2], 1, np.random.default_rng(0)), "Use tournament"),
        (lambda: genetic.elitist([np.nan], 1), "NaN"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
