import numpy as np
import pandas as pd
import pytest

from pmlib import InputError
from pmlib.multiproject import Problem, ga
from pmlib.multiproject.model.check import schedule_faults
from pmlib.multiproject.search.decoder import Decoder


def plain_decoder(sites, order, rho):
    """(29) spelt out: try every start that the activities placed so far leave open."""
    starts, used = {}, np.zeros((sites.horizon + 1, len(sites.capacity)))

    def resource_bill(used):
        extra = np.maximum(used - sites.capacity, 0)
        return (extra * sites.price + rho * np.maximum(extra / sites.max_extra - 1, 0)).sum()

    while len(starts) < sites.count:
        i = next(
            i for i in order if i not in starts and set(sites.tail[sites.head == i]) <= set(starts)
        )
        options = []
        for t in range(sites.earliest[i], sites.latest[i] + 1):
            if all(
                s + sites.distance[j, i] <= t <= s - sites.distance[i, j] for j, s in starts.items()
            ):
                after = used.copy()
                after[t : t + sites.duration[i]] += sites.demand[i]
                late = sites.penalty[i] * max(t + sites.duration[i] - sites.due[i], 0)
                options.append(
                    (round(resource_bill(after) - resource_bill(used) + late, 6), t, after)
                )
        _, starts[i], used = min(options)
    return starts


def test_the_kernel_follows_the_cost_indicator(tiny):
    resources = tiny.resources.assign(capacity=1, max_extra=1)
    sites, rng = tiny.replace(resources=resources)._sites, np.random.default_rng(0)
    lists = np.array([rng.permutation(sites.count) for _ in range(20)])
    decoded = Decoder(sites, 900.0).decode(lists)
    assert len(np.unique(decoded.starts, axis=0)) > 1 and decoded.violation.any()
    for order, placed, starts, cost, violation in zip(lists, *decoded, strict=True):
        assert list(plain_decoder(sites, order, 900.0).items()) == [(i, starts[i]) for i in placed]
        assert cost == pytest.approx(sites.cost(starts))
        assert violation == pytest.approx(sites.overload(starts).sum())


def test_any_genes_keep_windows_and_links(tiny):
    sites, rng = tiny._sites, np.random.default_rng(1)
    assert sites.no_wait.any()
    lists = np.array([rng.permutation(sites.count) for _ in range(30)])
    for starts in Decoder(sites, 1.0).decode(lists, rng.integers(-9, 9, lists.shape)).starts:
        assert not list(
            schedule_faults(tiny, dict(zip(tiny.activities.index, starts.tolist(), strict=True)))
        )


def test_decode_names_what_is_wrong_with_a_list(tiny):
    names = list(tiny.activities.index)
    assert sorted(ga.decode(tiny, names[::-1]).index) == sorted(names)
    for listed, message in (
        (names[1:], "lacks"),
        (names * 2, "twice"),
        ([*names, "x"], "no activity"),
    ):
        with pytest.raises(InputError, match=message):
            ga.decode(tiny, listed)


def test_random_ties_give_each_equally_good_start_the_same_chance():
    problem = Problem(
        activities=pd.DataFrame(
            {"activity": ["a"], "project": "p", "duration": 1, "due": 5, "penalty": 1}
        ),
        projects=pd.DataFrame(
            {"project": ["p"], "running_cost": 1, "first_activity": "a", "last_activity": "a"}
        ),
        horizon=9,
    )
    decoder = Decoder(problem._sites, 1.0, np.random.default_rng(0))
    starts = decoder.decode(np.zeros((8000, 1), int)).starts[:, 0]
    assert np.bincount(starts) / 8000 == pytest.approx([0, 0.25, 0.25, 0.25, 0.25], abs=0.02)
    assert ga.decode(problem, "a")["a"] == 1
    assert {ga.decode(problem, "a", ties="random", seed=k)["a"] for k in range(20)} == {1, 2, 3, 4}
