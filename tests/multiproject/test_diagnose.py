import re

import pytest

from pmlib import InfeasibleError
from pmlib.multiproject import evaluate, plan_apart, solve

WAYS = [{"method": "milp"}, {"children": 20}]


def changed(problem, table, row, column, value):
    frame = getattr(problem, table)
    frame.loc[row, column] = value
    return problem.replace(**{table: frame})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("activities", "site1_setup", "duration", 9), "window of 'site1_setup' is empty"),
        (("lanes", 2, "lead_time", 12), "'product1' cannot reach 'site1_.*' before period 16"),
        (("lanes", 3, "lead_time", 12), "'waste1' of .* must reach recycling"),
        (("resource_use", 0, "quantity", 10), "'site1_setup' needs 10 of 'crane'"),
    ],
)
def test_plain_obstacles_are_named(change, words, tiny):
    with pytest.raises(InfeasibleError, match=words):
        solve(changed(tiny, *change))


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        ("lanes", 0, "no lane brings 'raw1' to 'workshop1'"),
        ("lanes", 3, "No lane takes 'waste1' from 'site1'"),
        ("operations", 1, "'factory1' has no operation that makes 'product1'"),
    ],
)
def test_a_broken_chain_names_its_missing_link(table, row, words, tiny):
    with pytest.raises(InfeasibleError, match=words):
        solve(tiny.replace(**{table: getattr(tiny, table).drop(row)}))


def test_a_no_wait_link_across_other_work_is_named(tiny):
    arcs = tiny.precedences
    arcs.loc[len(arcs)] = ["site1_setup", "site1_brackets1", 0, 1]
    with pytest.raises(InfeasibleError, match="no-wait links around"):
        solve(tiny.replace(precedences=arcs))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("table", "row", "column", "value"),
    [
        ("resources", "crane", "max_extra", 0),
        ("units", "supplier1", "transport_capacity", 1),
        ("units", "site1", "transport_capacity", 0.1),
    ],
)
def test_the_remedy_names_the_limit_and_works(table, row, column, value, way, tiny):
    rushed = changed(tiny, "activities", "site1_handover", "latest_start", 17)
    problem = changed(rushed, table, row, column, value)
    with pytest.raises(InfeasibleError) as caught:
        solve(problem, **way)
    remedy = re.search(rf"{column} of '{row}' from {value} to ([\d.]*\d)", str(caught.value))
    assert solve(changed(problem, table, row, column, float(remedy[1])), **way).cost > 0


def test_a_given_schedule_is_told_what_blocks_it(tiny, tiny_plan):
    for change, words in [
        (("resources", "crane", "max_extra", 0), "extra 'crane' in period"),
        (("units", "factory1", "transport_capacity", 1), "bring enough 'product1' to 'site1'"),
        (("units", "site1", "transport_capacity", 0.1), "clear the 'waste1' from 'site1'"),
    ]:
        with pytest.raises(InfeasibleError, match=words):
            evaluate(changed(tiny, *change), tiny_plan.starts)


def test_the_chain_may_be_unable_to_follow_the_sites(tiny):
    with pytest.raises(InfeasibleError, match="own schedule cannot be supplied"):
        plan_apart(changed(tiny, "units", "factory1", "transport_capacity", 1), children=10)
