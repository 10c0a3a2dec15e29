import dataclasses
import pickle
from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import InfeasibleError, InputError, Project
from pmlib.levelling.grid import make_grid
from pmlib.levelling.schedule import find_fault
from pmlib.levelling.search import search
from pmlib.multiproject import ga_plots, minimize_makespan
from pmlib.viz.style import to_png


def draw(seed, count=6, *, plain=False):
    rng = np.random.default_rng(seed)
    links = [
        (i, j)
        if plain
        else (i, j, str(rng.choice(["FS", "SS", "FF", "SF"])), int(rng.integers(-3, 3)))
        for i, j in combinations(range(count), 2)
        if rng.random() < 2 / count
    ]
    return Project(
        range(count),
        rng.integers(0, 5, count),
        links,
        releases=rng.integers(0, 5, count) * (rng.random(count) < 0.3),
        resources=["crew", "crane"],
        capacities=[4, 3],
        demands=rng.integers(0, 4, (count, 2)),
    )


def scaled(project, time, amount=1):
    return project.replace(
        durations=project.durations * time,
        releases=project.releases * time,
        links=[link._replace(lag=link.lag * time) for link in project.links],
        capacities=project.capacities * amount,
        demands=project.demands * amount,
    )


def link_rules(project, start):
    for first, second, kind, lag in project.links:
        i, j = project.position[first], project.position[second]
        leaves = start[i] + project.durations[i] * (kind[0] == "F")
        yield start[j] + project.durations[j] * (kind[1] == "F") - leaves - lag


def assert_feasible(project, result):
    start, noise = result.starts.to_numpy(), 1e-11 * result.makespan
    assert (start >= project.releases - noise).all()
    assert min(link_rules(project, start), default=0) >= -noise
    for moment in start + noise:
        at_work = (start <= moment) & (moment < start + project.durations)
        assert (project.demands[at_work].sum(axis=0) <= project.capacities * (1 + 1e-11)).all()
    assert result.makespan == max(start + project.durations)
    assert result.makespan == pytest.approx(result.history["makespan"].iloc[-1])


def optimum(project, horizon):
    """By the time-indexed MILP."""
    dates = np.arange(horizon + 1)
    x = cp.Variable((len(project), len(dates)), boolean=True)
    start, age = x @ dates, dates[:, None] - dates
    at_work = cp.vstack([((age >= 0) & (age < d)) @ x[i] for i, d in enumerate(project.durations)])
    rules = [x.sum(axis=1) == 1, start >= project.releases]
    rules += [project.demands.T @ at_work <= project.capacities[:, None]]
    rules += [slack >= 0 for slack in link_rules(project, start)]
    end = cp.Variable()
    rules += [end >= start + project.durations]
    return round(cp.Problem(cp.Minimize(end), rules).solve(solver=cp.HIGHS))


@pytest.mark.parametrize("seed", range(30))
def test_it_matches_a_milp_with_every_kind_of_link(seed):
    project = draw(seed, plain=seed < 6)
    result = minimize_makespan(project, schedules=3000)
    assert_feasible(project, result)
    assert result.bound <= optimum(project, int(result.makespan)) == result.makespan


def test_a_successor_may_have_to_go_first():
    links = [("a", "b", "SS", -3), ("b", "c")]
    project = Project(
        "abc", [2, 2, 9], links, resources=["r"], capacities=[1], demands=[[1], [1], [0]]
    )
    assert minimize_makespan(project).starts.to_dict() == {"a": 2, "b": 0, "c": 2}


@pytest.mark.parametrize(
    ("time", "amount"), [(0.1, 0.1), (1 / 3, 1 / 7), (1e9, 1e15), (np.pi, np.e), (1e-9, 1e-9)]
)
def test_units_do_not_matter(time, amount):
    for seed in range(6):
        whole = draw(seed)
        project = scaled(whole, time, amount)
        result = minimize_makespan(project, schedules=3000)
        assert_feasible(project, result)
        assert result.makespan == pytest.approx(
            time * minimize_makespan(whole, schedules=3000).makespan
        )


@pytest.mark.parametrize("seed", range(6))
def test_a_slack_capacity_and_the_order_of_rows_do_not_matter(seed):
    project, rng = draw(seed, 8), np.random.default_rng(seed)
    best, order = minimize_makespan(project, schedules=3000), rng.permutation(8)
    ample = project.replace(
        resources=[*project.resources, "water"],
        capacities=[*project.capacities, 1e12],
        demands=np.column_stack([project.demands, rng.random(8)]),
    )
    assert minimize_makespan(ample, schedules=3000).starts.equals(best.starts)
    shuffled = Project(
        order,
        project.durations[order],
        project.links[::-1],
        releases=project.releases[order],
        resources=project.resources[::-1],
        capacities=project.capacities[::-1],
        demands=project.demands[order, ::-1],
    )
    again = minimize_makespan(shuffled, schedules=3000)
    assert (again.objective, again.bound) == (best.makespan, best.bound)


@pytest.mark.parametrize("factor", [1 / 7, 1 / 24, 8, 480, 86_400])
def test_a_unit_of_time_leaves_the_course_of_a_short_search(factor):
    project = draw(1, 40)
    starts = minimize_makespan(scaled(project, factor), schedules=200).starts / factor
    assert list(starts) == pytest.approx(list(minimize_makespan(project, schedules=200).starts))


@pytest.mark.parametrize("schedules", [1, 2, 7, 400])
def test_any_budget_gives_a_feasible_schedule_of_awkward_numbers(schedules):
    for seed in range(5):
        rng, project = np.random.default_rng(seed), draw(seed, 60)
        project = project.replace(
            durations=project.durations * rng.lognormal(0, 2, 60),
            demands=project.demands * rng.random((60, 2)),
        )
        result = minimize_makespan(project, schedules=schedules)
        assert_feasible(project, result)
        assert result.schedules == schedules or (
            result.status == "optimal" and result.schedules < schedules
        )


def test_packed_and_general_passes_agree():
    for seed in range(5):
        grid, _ = make_grid(draw(seed, 40, plain=True))
        assert grid.guards
        packed, general = (search(g, 0, 500, seed, np.inf) for g in (grid, grid._replace(guards=0)))
        assert list(packed[0]) == list(general[0])
        assert packed[1] == general[1]


def test_without_resources_it_is_the_critical_path():
    for seed in range(10):
        project = draw(seed, 20).replace(resources=(), capacities=(), demands=None)
        result = minimize_makespan(project)
        assert list(result.starts) == list(pmlib.critical_path(project).table["early_start"])
        assert (result.status, result.schedules) == ("optimal", 1)


def test_milestones_use_nothing():
    project = Project(
        "ab", [0, 0], [("a", "b")], resources=["r"], capacities=[0], demands=[[5], [5]]
    )
    result = minimize_makespan(project)
    assert (result.makespan, result.status) == (0, "optimal")
    assert to_png(ga_plots.schedule(result))


def test_too_great_a_demand_is_named():
    project = Project(
        "ab",
        [1, 1],
        names=["Dig", "Lift"],
        resources=["crane"],
        capacities=[1],
        demands=[[1], [1.5]],
    )
    with pytest.raises(
        InfeasibleError, match=r"'b' \(Lift\) needs 1.5 of 'crane', whose capacity is 1\."
    ):
        minimize_makespan(project)


@pytest.mark.parametrize("options", [{"schedules": 0}, {"seed": -1}, {"time_limit": "1"}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        minimize_makespan(draw(0), **options)


@pytest.mark.parametrize(
    ("starts", "fault"),
    [([0, 3, 5], "release"), ([1, 2, 5], "link 'a' → 'b'"), ([1, 3, 4.5], "'r' at time 4.5")],
)
def test_the_check_finds_each_fault(starts, fault):
    project = Project(
        "abc", 2, [("a", "b")], releases=[1, 0, 0], resources=["r"], capacities=[1], demands=1
    )
    result = minimize_makespan(project)
    assert fault in find_fault(dataclasses.replace(result, _starts=np.array(starts, float)))


def test_the_result_repeats_pickles_saves_and_plots(tmp_path):
    project = draw(3, 25).replace(names=[f"${k}^$" for k in range(25)], resources=["time", "$_$"])
    result = minimize_makespan(project, schedules=300, seed=4)
    again = minimize_makespan(project, schedules=300, seed=4)
    assert pickle.loads(pickle.dumps(result)).table.equals(again.table)
    work = np.diff(result.usage.index) @ result.usage.to_numpy()[:-1]
    assert work == pytest.approx(project.durations @ project.demands)
    result.save(tmp_path / "levelled.xlsx")
    assert list(pd.read_excel(tmp_path / "levelled.xlsx")["start"]) == list(result.starts)
    figure = ga_plots.schedule(result)
    assert len(figure.axes) == 3 and to_png(figure)
    assert_feasible(project, minimize_makespan(project, time_limit=0))


def test_j30_is_within_its_target(public):
    known = pd.read_csv(public / "psplib/best_known.csv", index_col="instance")["upper"]
    excess = []
    for file in sorted((public / "psplib/j30").glob("*.sm")):
        result = minimize_makespan(pmlib.read_project(file))
        assert result.bound <= known[file.stem] <= result.makespan
        excess.append(100 * (result.makespan / known[file.stem] - 1))
    assert len(excess) == 48 and np.mean(excess) <= 0.05


def test_several_projects_beat_the_published_priority_rule(public):
    for row in pd.read_csv(public / "psplib/multi/reference.csv").itertuples():
        project = pmlib.read_project(public / f"psplib/multi/{row.instance}.rcmp")
        result = minimize_makespan(project, schedules=3000)
        assert_feasible(project, result)
        assert row.critical_path_bound <= result.makespan <= row.priority_rule_makespan
