"""Reading, saving and refusing."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import crashing
from pmlib.crashing import plots
from pmlib.reproduce import printed
from pmlib.viz.style import to_png


@pytest.mark.parametrize("name", ["problem.xlsx", "problem.csv", "folder"])
def test_save_then_read_is_equal(figure1, any_links, tmp_path, name):
    general = figure1.replace(
        overhead=0.5,
        normal_cost=100,
        crash_steps=[("3", 1, 2), ("1", 0.5, 0.7)],
        penalty_steps=[(2, 20)],
        mean_high=figure1.mean + 0.1,
        deviation_budget=3,
        radius=1.9,
    )
    signed = crashing.factor_problem(5, density=1)[0]
    bare = crashing.Problem(pmlib.read_project(pmlib.example("house.csv")), 1, 1)
    for problem in (general, signed, any_links(6, 0), bare):  # each overwrites the last
        problem.save(tmp_path / name)
        assert crashing.Problem.read(tmp_path / name) == problem
        assert pickle.loads(pickle.dumps(problem)) == problem
    assert crashing.Problem.read(tmp_path / name, budget=3).budget == 3


def test_results_save_pickle_show_and_draw(figure1, tmp_path):
    policy, curve = crashing.solve(figure1, method="pwldr"), crashing.time_cost_curve(figure1)
    draws = crashing.sample(figure1, 10)
    outcome = crashing.evaluate(policy, draws)
    for result in (policy, curve, curve.best, outcome):
        result.save(tmp_path / "result.xlsx")
        assert list(pd.read_excel(tmp_path / "result.xlsx", None)) == [*result.tables(), "summary"]
        assert pickle.loads(pickle.dumps(result))._repr_html_() == result._repr_html_()
    figures = [plots.curve(curve), plots.policy(policy), plots.costs({"$a$": outcome})]
    figures.append(plots.trace(crashing.trace(policy, draws[0], period=3)))
    for figure in figures:
        assert figure.axes[0].get_xlabel() and to_png(figure)


NETWORK = {"id": ["A", "B"], "predecessors": ["", "A"]}
RANGES = NETWORK | {"low": 1, "mean": 4, "high": 7, "crash_limit": 2, "crash_unit_cost": 3}
TEXTBOOK = NETWORK | {
    "Normal time": 5,
    "Crash time": [3, 5],
    "Normal cost": 10,
    "Crash cost": [16, 10],
}


def test_other_layouts():
    estimates = {"optimistic": 2, "most_likely": 5, "pessimistic": 14}
    problem = crashing.Problem.read(pd.DataFrame(TEXTBOOK | estimates))
    first = [problem.low, problem.mean, problem.high, problem.crash_limit, problem.crash_unit_cost]
    assert np.array(first).T.tolist() == [[2, 6, 14, 2, 3], [2, 6, 14, 0, 0]]
    pairs = pd.DataFrame({"id": ["B"], "other": "A", "correlation": 0.5})
    tables = {"activities": pd.DataFrame(RANGES | {"std": [1, 2]}), "covariance": pairs}
    assert crashing.Problem.read(tables).covariance.tolist() == [[1, 1], [1, 4]]
    labelled = pd.DataFrame([[4, 1], [1, 1]], ["B", "A"], ["B", "A"])
    read = crashing.Problem.read(pd.DataFrame(RANGES), covariance=labelled)
    assert read == crashing.Problem.read(tables)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (RANGES | {"mean": [4, 8]}, "'B' has mean 8 above high 7"),
        (RANGES | {"std": [1, 3.5]}, "'B' has standard deviation 3.5"),
        (RANGES | {"low": [-1, 1]}, "row 0, column 'low'"),
        (RANGES | {"crash_unit_cost": [1, None]}, "row 1.*needs a cost"),
        (NETWORK | {"duration": 3, "crash_unit_cost": 1}, "no 'crash_limit' column"),
        (TEXTBOOK | {"Crash time": [6, 5]}, "exceeds the normal 5"),
        (TEXTBOOK | {"Crash cost": [6, 10]}, "below the normal cost"),
    ],
)
def test_bad_tables_are_refused(columns, message):
    with pytest.raises(pmlib.InputError, match=message):
        crashing.Problem.read(pd.DataFrame(columns))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariance": 0.5 * np.eye(4) - 0.3 * (1 - np.eye(4))}, "indefinite"),
        ({"covariance": np.eye(3)}, "4 × 4"),
        ({"covariance": [1, 1, -1, 1]}, "'3' has variance -1"),
        ({"deviation_budget": 0.5}, "deviation_budget"),
        ({"radius": 0.5}, "radius"),
        ({"mean_high": 20}, "mean_high 20 above high"),
        ({"crash_steps": [("2", 1, 0.1)]}, "crash cost of '2' falls"),
        ({"crash_steps": [("9", 1, 1)]}, "unknown activity '9'"),
        ({"penalty_steps": [3]}, "list of"),
        ({"penalty_steps": [(1, 2)]}, "penalty falls"),
        ({"deadline": -1}, "deadline"),
        ({"deadline": None}, "no deadline"),
        ({"penalty": 0}, "penalty"),
        ({"budget": None}, "budget"),
        ({"budget": np.nan}, "budget"),
        ({"buget": 1}, "Did you mean 'budget'"),
    ],
)
def test_bad_changes_are_refused(figure1, changes, message):
    with pytest.raises(pmlib.InputError, match=message):
        crashing.solve(figure1.replace(**changes))


def test_models_refuse_what_they_cannot_honour(figure1):
    for method, most in crashing.MAX_ACTIVITIES.items():
        with pytest.raises(pmlib.InputError, match=f"at most {most} activities.*threshold"):
            crashing.solve(crashing.random_problem(most + 1), method=method)
    policy = crashing.solve(figure1)
    with pytest.raises(pmlib.InputError, match="Lengthen"):
        crashing.evaluate(policy, figure1.mean, period=1e-4)
    for draws in ([1, 2, 3], [1, 2, np.nan, 4], pd.DataFrame({"1": [1.0]})):
        with pytest.raises(pmlib.InputError, match="draw"):
            crashing.evaluate(policy, draws)


def test_every_numbered_item_of_the_paper_is_listed():
    expected = {"Figure 1", *(f"Table {number}" for number in range(1, 7))}
    assert set(printed("crashing", "items")["item"]) == expected


def test_a_new_projects_durations_are_never_ignored(figure1):
    relinked = figure1.replace(project=figure1.project.replace(links=()))
    assert not relinked.project.links
    with pytest.raises(pmlib.InputError, match="other durations"):
        figure1.replace(project=figure1.project.replace(durations=1))
