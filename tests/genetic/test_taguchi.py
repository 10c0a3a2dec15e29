from itertools import combinations

import numpy as np
import pytest

from pmlib import InputError, genetic

LEVELS = {"a": (1, 2, 3), "b": (0.3, 0.1, 0.2), "c": (10, 20, 30), "d": ("x", "y", "z")}


def test_any_two_factors_meet_once_at_each_pair_of_levels():
    design = genetic.l9(LEVELS)
    for a, b in combinations(LEVELS, 2):
        assert len(set(zip(design[a], design[b], strict=True))) == 9
    assert not genetic.missing_pairs(design).any()
    assert genetic.missing_pairs(design.assign(c=design["a"]))["a × c"] == 6


def test_ratios_by_hand():
    assert genetic.rpd([200, 210, 250]) == pytest.approx([0, 5, 25])
    assert genetic.rpd([90], best=100) == pytest.approx([10])
    assert genetic.signal_to_noise([2, 14]) == pytest.approx(-20)
    assert genetic.signal_to_noise([0, 0]) == np.inf


def test_nine_runs_find_the_best_levels_of_additive_effects():
    design = genetic.l9(LEVELS)
    squares = (design["a"] - 2) ** 2 + 10 * (design["b"] - 0.1) + (design["d"] != "z")
    effects = genetic.main_effects(design, np.sqrt(np.column_stack([squares, squares])))
    assert genetic.best_levels(effects) == {"a": [2], "b": [0.1], "c": [10, 20, 30], "d": ["z"]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: genetic.l9({"a": (1, 1, 2)}), "'a' needs three different"),
        (lambda: genetic.l9(LEVELS | {"e": (1, 2, 3)}), "one to four"),
        (lambda: genetic.rpd([0, 1]), "is 0"),
        (lambda: genetic.rpd([1, np.nan]), "finite"),
        (lambda: genetic.main_effects(genetic.l9(LEVELS), [1, 2]), "9 runs"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
