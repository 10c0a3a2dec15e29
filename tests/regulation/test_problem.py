"""Reading, saving, checking and generating problems."""

import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import regulation
from pmlib.regulation import Problem


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "folder"])
def test_a_saved_problem_reads_back_equal(varied, tmp_path, name):
    problem = varied("absent", 0, projects=2).replace(max_target=[0.5, 1], consumer_benefit=0.1)
    project = problem.companies[1].project.replace(names=[f"=task {i}" for i in range(8)])
    problem = problem.replace_company("2", cost_share=0.2, project=project, name="007")
    problem.save(tmp_path / name)
    assert Problem.read(tmp_path / name) == problem
    assert Problem.read(problem.tables()) == problem
    assert Problem.read(tmp_path / name, max_target=0.3) == problem.replace(max_target=0.3)
    assert problem != problem.replace_company("1", time_cost=2)


def test_records_pickle_show_and_save(two_wastes, tmp_path):
    outcome = regulation.solve(two_wastes, method="coordinated")
    copy = pickle.loads(pickle.dumps(outcome))
    assert copy.problem == two_wastes
    assert copy.companies.equals(outcome.companies)
    assert "subsidy" in outcome._repr_html_()
    assert "quantity" in two_wastes.company("P0")._repr_html_()
    outcome.save(tmp_path / "out.xlsx")
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None)
    assert sheets["summary"]["welfare"].item() == pytest.approx(outcome.welfare)
    assert sheets["activities"]["reduced"].sum() == pytest.approx(sheets["diversion"].reduced.sum())
    with pytest.raises(ValueError, match="read-only"):
        copy.problem.companies[0].quantity[0, 0] = 1


@pytest.fixture
def edited(tmp_path):
    def read(table, old, new):
        folder = shutil.copytree(pmlib.example("regulation"), tmp_path / "case")
        file = folder / f"{table}.csv"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new, 1))
        return Problem.read(folder)

    return read


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("waste", "P0,T1,wood", "P0,T9,wood", "row 3.*no activity 'T9'"),
        ("waste", "P0,T1,wood", "P0,T0,wood", "row 3.*row 2 has the same"),
        ("waste", "P0,T1,wood", "P0,T1,wod", "Did you mean 'wood'"),
        ("waste", "2.275", "-2.275", "row 3.*negative"),
        ("waste", "2.275", "", "row 3.*missing"),
        ("waste", "reduction_cost", "tau", "no 'reduction_cost' column"),
        ("waste", "reduction_benefit", "reduction_benfit", "no 'reduction_benefit' column"),
        ("delayed", "P1,wood,0.348,0.184\n", "", "no row for project 'P1' and 'wood'"),
        ("delayed", "P1,wood", "P0,wood", "row 4.*row 2 has the same"),
        ("delayed", "P1,wood,0.348", "P1,wood,", "row 4.*'time'.*missing"),
        ("pollutants", "rubble,0.3,0.0", "rubble,0.3,0\nTotal,0.45,0", "row 4.*no 'Total'"),
        ("projects", "P1,1,0", "P1,1,30", "row 3.*above 1"),
        ("projects", "P1,1,0", "P1,1,0\nP2,1,0", "'P2' has no activities"),
        ("activities", "P1,T0,9.0,", "P1,T0,9.0,T4", "cycle.*project 'P1'"),
        ("activities", "P1,T1,1.0,T0", "P1,T1,1.0,T0SS", "'P1'.*finish-start"),
        ("activities", "P1,T0", "P3,T0", "no project 'P3'"),
    ],
)
def test_a_faulty_table_is_refused_by_place(edited, table, old, new, message):
    with pytest.raises(pmlib.InputError, match=message):
        edited(table, old, new)


def test_an_empty_cost_removes_the_option(edited):
    problem = edited("waste", "2.275,0.755,0.601,0.126,0.207", "2.275,,,,")
    plan = regulation.respond(problem, 1).plans[0]
    assert plan.simultaneous[0, 1] == plan.reduced[0, 1] == 0
    assert plan.delayed[0] >= 2.275


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"quantity": [[1, 2]]}, "quantity must have shape"),
        ({"quantity": np.nan}, "quantity is nan"),
        ({"reduction_cost": [1, 1, -1, 1, 1, 1]}, "reduction_cost is -1 .* activity '3'"),
        ({"delayed_cost": "dear"}, "delayed_cost must hold numbers"),
        ({"cost_share": 2}, "cost_share"),
        ({"project": None}, "pmlib.Project"),
        ({"project": pmlib.Project("abcdef", 1, resources="R", capacities=[1])}, "resource 'R'"),
        ({"name": "2"}, "'2' appears twice"),
        ({"time_costs": 2}, "Did you mean 'time_cost'"),
    ],
)
def test_a_bad_company_is_refused(example1, changes, message):
    with pytest.raises(pmlib.InputError, match=message):
        example1.replace_company("1", **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"companies": []}, "at least one project"),
        ({"pollutants": ["a", "b"]}, "but 2 are named"),
        ({"max_target": 80}, "max_target for 'waste'"),
        ({"environmental_benefit": None}, "environmental_benefit"),
    ],
)
def test_a_bad_problem_is_refused(example1, changes, message):
    with pytest.raises(pmlib.InputError, match=message):
        example1.replace(**changes)


def test_random_problems_follow_section_7():
    options = {"order_strength": 0.5, "environmental_benefit": (0.1, 0.3)}
    problem = regulation.random_problem(60, 20, **options, seed=1)
    assert problem == regulation.random_problem(60, 20, **options, seed=1)
    assert {company.project.order_strength for company in problem.companies} == {0.5}
    tops = {"reduction_cost": 1, "simultaneous_time": 1, "simultaneous_cost": 1}
    tops |= {"delayed_time": 0.4, "delayed_cost": 0.4, "reduction_benefit": 0.4}
    draws = [[getattr(c, name) / top for c in problem.companies] for name, top in tops.items()]
    draws.append([c.quantity / c.project.durations for c in problem.companies])
    for values in map(np.ravel, draws):
        assert 0 <= values.min() < values.max() <= 1
        assert values.mean() == pytest.approx(0.5, abs=4 / np.sqrt(12 * len(values)))


def test_random_waste_on_given_networks():
    networks = [pmlib.random_network(size) for size in (4, 7)]
    problem = regulation.random_problem(networks, reduction_benefit=(0.2, 0.3))
    assert [company.project for company in problem.companies] == networks
    assert problem.companies[1].reduction_benefit.min() >= 0.2
    with pytest.raises(pmlib.InputError, match="high end"):
        regulation.random_problem(reduction_benefit=(0.3, 0.2))
