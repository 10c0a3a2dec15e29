import itertools
import tracemalloc

import numpy as np
import pytest

import pmlib
from pmlib import InputError, PmlibWarning, Project, critical_path


def chains(project):
    """Every sequence of activities that follows links."""
    found = [(row,) for row in range(len(project))]
    for chain in found:
        found += [(*chain, after) for after in project.successors[chain[-1]]]
    return found


@pytest.mark.parametrize("seed", range(10))
def test_plain_paths_are_those_found_by_enumeration(seed):
    project = pmlib.random_network(9, order_strength=0.4, seed=seed)
    expected = {
        tuple(project.ids[row] for row in chain): project.durations[list(chain)].sum()
        for chain in chains(project)
        if not project.predecessors[chain[0]] and not project.successors[chain[-1]]
    }
    table = pmlib.paths(project, limit=None)
    assert dict(zip(table["path"], table["length"], strict=True)) == expected
    assert table["length"].tolist() == sorted(expected.values(), reverse=True)
    assert (table["length"] + table["slack"] == critical_path(project).makespan).all()


@pytest.mark.parametrize("seed", range(60))
def test_with_any_links_the_paths_explain_the_schedule(seed):
    rng = np.random.default_rng(seed)
    links = [
        (i, j, str(rng.choice(["FS", "SS", "FF", "SF"])), int(rng.integers(-3, 4)))
        for i, j in [*itertools.combinations("ABCDEF", 2)] * 2
        if rng.random() < 0.25
    ]
    project = Project("ABCDEF", rng.integers(0, 9, 6), links, releases=rng.choice([0, 0, 0, 5], 6))
    table, schedule = pmlib.paths(project, limit=None), critical_path(project)
    assert table["length"].is_monotonic_decreasing and table["path"].is_unique
    assert table["length"][0] == schedule.makespan
    assert set().union(*table["path"][table["slack"] == 0]) == set(schedule.critical)
    assert set().union(*table["path"]) == set(project.ids)
    for path, length in zip(table["path"], table["length"], strict=True):
        rows = [project.position[id_] for id_ in path]
        start = project.releases[rows[0]]
        for first, second in itertools.pairwise(rows):
            before, after = project.durations[[first, second]]
            start += max(
                lag + before * (kind[0] == "F") - after * (kind[1] == "F")
                for i, j, kind, lag in links
                if (i, j) == (project.ids[first], project.ids[second])
            )
        assert length == start + project.durations[rows[-1]]


@pytest.mark.parametrize("step", [0, 0.1])
def test_the_cap_holds_among_astronomically_many_paths(step):
    layers = [(f"a{n}", f"b{n}") for n in range(300)]
    links = [pair for both in itertools.pairwise(layers) for pair in itertools.product(*both)]
    project = Project(itertools.chain(*layers), [1, 1 - step] * 300, links)
    with pytest.warns(PmlibWarning, match="50 longest"):
        table = pmlib.paths(project, limit=50)
    assert table["path"].is_unique
    assert table["length"].tolist() == pytest.approx([300] + [300 - step] * 49)


def test_a_bad_limit_is_refused():
    with pytest.raises(InputError, match="limit must be a whole number"):
        pmlib.paths(Project("A", 1), limit=0)


def test_pert_needs_memory_in_proportion_to_a_chain():
    def peak(count):
        links = itertools.pairwise(range(count))
        project = Project(range(count), 2, links, estimates=[[1, 2, 3]] * count)
        tracemalloc.start()
        estimate = pmlib.pert(project)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert estimate.path == project.ids
        return used

    assert peak(2000) < 8 * peak(500)  # between the 4 of a line and the 16 of a square
