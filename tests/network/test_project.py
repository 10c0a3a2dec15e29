import math
import pickle
from dataclasses import FrozenInstanceError

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmlib
from pmlib import InputError, Project

networks = st.builds(
    pmlib.random_network,
    st.integers(1, 14),
    order_strength=st.floats(0, 1),
    seed=st.integers(0, 10**6),
)


def graph_of(project):
    graph = nx.DiGraph([link[:2] for link in project.links])
    graph.add_nodes_from(project.ids)
    return graph


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([], []), {}, "at least one activity"),
        (("AA", [1, 2]), {}, "id 'A' appears twice"),
        (("AB", [1, -2]), {}, "'B' has duration -2"),
        (("AB", [math.nan, 2]), {}, "'A' has duration nan"),
        (("AB", [1, "x"]), {}, "duration must hold numbers"),
        (("AB", [1, 2, 3]), {}, r"shape \(2,\)"),
        ((["roof", "wall"], [1, 2], [("wal", "roof")]), {}, "Did you mean 'wall'"),
        (("AB", [1, 2], [("A", "B", "XX")]), {}, "kind 'XX'"),
        (("AB", [1, 2], [("A", "A")]), {}, "cycle: A → A"),
        (("ABCD", 1, ["AB", "BC", "CB", "CD"]), {}, "cycle: B → C → B"),
        (("A", [1]), {"estimates": [[3, 2, 4]]}, "optimistic ≤ most likely"),
        (("A", [1]), {"resources": ["crane"]}, "one capacity for each resource"),
    ],
)
def test_bad_projects_name_the_culprit(arguments, options, message):
    with pytest.raises(InputError, match=message):
        Project(*arguments, **options)


def test_a_project_is_frozen_and_survives_pickling():
    project = pmlib.random_network(8, seed=1)
    copy = pickle.loads(pickle.dumps(project))
    assert copy == project
    with pytest.raises(FrozenInstanceError):
        copy.ids = ()
    with pytest.raises(ValueError, match="read-only"):
        copy.durations[0] = 1


def test_replace_checks_again_and_leaves_the_original():
    project = Project("AB", [1, 2], ["AB"])
    assert pmlib.critical_path(project.replace(durations=[5, 2])).makespan == 7
    assert pmlib.critical_path(project).makespan == 3
    with pytest.raises(InputError, match="Did you mean 'durations'"):
        project.replace(duration=[1, 1])
    with pytest.raises(InputError, match="cycle"):
        project.replace(links=["AB", "BA"])


def test_names_are_escaped_in_html():
    shown = pmlib.critical_path(Project(["<b>x</b>"], [1]))._repr_html_()
    assert "&lt;b&gt;x" in shown
    assert "<b>" not in shown


@given(st.integers(2, 25), st.floats(0, 1), st.integers(0, 1000))
def test_random_networks_have_the_order_strength_and_no_redundant_link(count, strength, seed):
    project = pmlib.random_network(count, order_strength=strength, seed=seed)
    graph, pairs = graph_of(project), math.comb(count, 2)
    ordered = nx.transitive_closure_dag(graph).number_of_edges()
    assert strength * pairs - 1 < ordered <= strength * pairs + 1e-9
    assert project.order_strength == ordered / pairs
    assert project.ancestors.sum() == ordered
    assert nx.transitive_reduction(graph).number_of_edges() == len(project.links)


def test_a_seed_fixes_the_network():
    assert pmlib.random_network(20, seed=3) == pmlib.random_network(20, seed=3)
    assert pmlib.random_network(20, seed=3) != pmlib.random_network(20, seed=4)


@given(networks, st.booleans())
def test_the_arc_form_orders_the_same_pairs(project, merge):
    arrows = pmlib.on_arcs(project, merge=merge)
    arcs = [*arrows.activities, *arrows.dummies]
    events = nx.DiGraph(arcs)
    ordered = [
        [nx.has_path(events, finish, start) for _, finish in arrows.activities]
        for start, _ in arrows.activities
    ]
    assert np.array_equal(ordered, project.ancestors)
    assert all(tail < head for tail, head in arcs)
    assert [event for event in events if not events.in_degree(event)] == [0]
    assert [event for event in events if not events.out_degree(event)] == [arrows.events - 1]


def test_merging_keeps_only_the_dummy_that_is_needed():
    assert len(pmlib.on_arcs(Project("ABCD", 1, ["AC", "AD", "BD"])).dummies) == 1
    assert pmlib.on_arcs(Project("ABC", 1, ["AB", "BC"])).dummies == ()


def test_the_arc_form_refuses_a_lag_by_name():
    with pytest.raises(InputError, match="'A' → 'B' is SS with lag 2"):
        pmlib.on_arcs(Project("AB", 1, [("A", "B", "SS", 2)]))
