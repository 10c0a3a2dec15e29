import numpy as np
import pytest
from scipy.optimize import linprog

import pmlib
from pmlib import Link, Project
from pmlib.network import earliest_starts


def mixed_project(seed):
    """Every link type, with leads, lags, milestones and releases, in shuffled order."""
    rng = np.random.default_rng(seed)
    plain = pmlib.random_network(8, order_strength=rng.random(), seed=rng)
    links = [
        Link(*link[:2], str(rng.choice(["FS", "SS", "FF", "SF"])), float(rng.integers(-3, 4)))
        for link in plain.links
    ]
    releases = rng.integers(0, 6, 8) * (rng.random(8) < 0.2)
    return Project(rng.permutation(plain.ids), rng.integers(0, 7, 8), links, releases=releases)


def link_rows(project):
    """The links as rows of A·starts ≤ b."""
    rows, limits = np.zeros((len(project.links) + 1, len(project))), [0.0]
    for row, link in zip(rows[1:], project.links, strict=True):
        i, j = project.ids.index(link.predecessor), project.ids.index(link.successor)
        row[i], row[j] = 1, -1
        after, before = (link.kind[end] == "F" for end in (0, 1))
        limits.append(before * project.durations[j] - after * project.durations[i] - link.lag)
    return rows, np.array(limits)


@pytest.mark.parametrize("seed", range(25))
def test_dates_and_floats_equal_linear_programs(seed):
    project = mixed_project(seed)
    schedule = pmlib.critical_path(project)
    rows, limits = link_rows(project)
    ones = np.ones(len(project))

    early = linprog(ones, rows, limits, bounds=[(r, None) for r in project.releases]).x
    last = (early + project.durations).max() - project.durations
    late = linprog(-ones, rows, limits, bounds=[(None, start) for start in last]).x
    assert schedule.makespan == pytest.approx((early + project.durations).max())
    assert schedule.table["early_start"].to_numpy() == pytest.approx(early)
    assert schedule.table["late_start"].to_numpy() == pytest.approx(late)
    assert list(schedule.table["critical"]) == list(np.isclose(early, late))

    for row, free in enumerate(schedule.table["free_float"]):
        for delay, fits in ((free, True), (free + 0.5, False)):
            moved = early + delay * np.eye(len(project))[row]
            assert fits == ((rows @ moved <= limits + 1e-9).all() and (moved <= last + 1e-9).all())


def test_many_draws_equal_one_at_a_time():
    project = mixed_project(3)
    draws = np.random.default_rng(0).uniform(0, 9, (20, len(project)))
    singly = [earliest_starts(project, draw) for draw in draws]
    assert earliest_starts(project, draws) == pytest.approx(np.array(singly))


def test_rounding_does_not_hide_a_critical_path():
    project = Project("ABC", [0.1, 0.2, 0.3], ["AB"])
    assert set(pmlib.critical_path(project).critical) == {"A", "B", "C"}


def test_a_long_chain_needs_no_recursion():
    ids = range(20_000)
    chain = Project(ids, 1, [(row, row + 1) for row in ids[:-1]])
    assert pmlib.critical_path(chain).makespan == 20_000
