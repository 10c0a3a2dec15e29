"""The four papers' packages behave alike."""

import pickle

import pytest

import pmlib
from pmlib import crashing, multiproject, regulation, tradeoff

SIZES = {crashing: 5, regulation: 2, tradeoff: 5, multiproject: "small"}
every_paper = pytest.mark.parametrize("paper", SIZES, ids=lambda paper: paper.__name__)


@every_paper
def test_a_path_in_place_of_a_problem_points_to_read(paper):
    with pytest.raises(pmlib.InputError, match=r"Problem; got str\. Use Problem\.read"):
        paper.solve("plan.csv")


@every_paper
def test_an_unknown_method_lists_the_methods(paper):
    with pytest.raises(pmlib.InputError, match=", ".join(paper.METHODS)):
        paper.solve(paper.random_problem(SIZES[paper]), method="best")


@every_paper
def test_a_seed_fixes_the_problem(paper):
    first, again, other = (paper.random_problem(SIZES[paper], seed=seed) for seed in (1, 1, 2))
    assert first == again == pickle.loads(pickle.dumps(first))
    assert first != other


@pytest.mark.parametrize("seed", [-1, 0.5, "1", None])
def test_a_bad_seed_is_refused_by_name(seed):
    makers = [(paper.random_problem, size) for paper, size in SIZES.items()]
    for make, size in [*makers, (pmlib.random_network, 5)]:
        with pytest.raises(pmlib.InputError, match="seed must be a whole number"):
            make(size, seed=seed)
