import pytest

from pmlib import InputError
from pmlib.multiproject import random_problem, solve


@pytest.mark.parametrize(
    ("size", "shape", "demand"),
    [("small", (1, 16, 3), 2), ("medium", (2, 32, 4), 5), ("large", (3, 64, 4), 10)],
)
def test_classes_have_the_papers_dimensions(size, shape, demand):
    problem = random_problem(size, seed=4)
    assert (len(problem.projects), len(problem.activities), len(problem.resources)) == shape
    assert problem.horizon == 35 and (problem.items["kind"] == "product").sum() == 3
    assert problem.resource_use["quantity"].max() == demand
    assert problem.windows().stack().between(7, 31).all()
    assert problem == random_problem(size, seed=4) != random_problem(size, seed=5)


@pytest.mark.parametrize("seed", range(2))
def test_problems_are_feasible_under_the_stricter_transport_limit(seed):
    problem = random_problem("large", seed=seed, transport_limit="unit")
    assert solve(problem, children=12).status == "feasible"


def test_huge_is_ten_waves():
    problem = random_problem("huge", projects=1)
    assert (len(problem.projects), len(problem.activities), problem.horizon) == (10, 220, 251)


@pytest.mark.parametrize("options", [{"size": "big"}, {"seed": -1}, {"projects": 0}])
def test_bad_arguments_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        random_problem(**options)


def test_the_second_block_changes_only_prices():
    first, second = (random_problem(seed=1, costs=block) for block in ("first", "second"))
    assert second.windows().equals(first.windows()) and second.materials.equals(first.materials)
    assert second.projects["running_cost"].between(2500, 2700).all()
    assert second.resources["cost"].drop("crane").between(100, 300).all()
    assert first.lanes["cost"].max() <= 20 < second.lanes["cost"].max() <= 150


@pytest.mark.parametrize("slack", [0, 3])
def test_slack_is_the_width_of_the_last_window(slack):
    problem = random_problem("medium", seed=1, slack=slack)
    windows = problem.windows().loc[problem.projects["last_activity"]]
    assert (windows["latest_start"] - windows["earliest_start"] == slack).all()
    assert solve(problem, children=4).status == "feasible"
