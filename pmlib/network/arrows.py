"""The activity-on-arc form of a project: events joined by activities and dummies."""

from collections import Counter
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import pandas as pd

from pmlib.network.project import Project
from pmlib.tabular.records import Record

Arc = tuple[int, int]


@dataclass(frozen=True, eq=False, repr=False)
class ArrowNetwork(Record):
    """Events are numbered from 0 (the start) to ``events - 1`` (the end) along every arc.

    `activities` has the (start, finish) events of each activity, in the project's order.
    """

    project: Project
    events: int
    activities: tuple[Arc, ...]
    dummies: tuple[Arc, ...]

    def summary(self) -> dict[str, Any]:
        return {"events": self.events, "dummies": len(self.dummies)}

    def tables(self) -> dict[str, pd.DataFrame]:
        arcs = pd.DataFrame([*self.activities, *self.dummies], columns=["from", "to"])
        padding = len(self.dummies)
        arcs["id"] = [*self.project.ids, *[""] * padding]
        arcs["duration"] = [*self.project.durations, *[0.0] * padding]
        return {"arcs": arcs}


def on_arcs(project: Project, *, merge: bool = True) -> ArrowNetwork:
    """Convert to activity-on-arc form, ordering exactly the same pairs of activities.

    Activities with the same predecessors share a start event, those with the same successors a
    finish event, and a dummy stands for each link. With `merge`, a dummy that is the only arc out
    of its tail, or into its head, is contracted. Activities may run in parallel between two events.
    """
    project.require_plain_links("The activity-on-arc form")
    numbers: dict[tuple[str, tuple[int, ...]], int] = {}
    activities = [
        (
            numbers.setdefault(("start", before), len(numbers)),
            numbers.setdefault(("finish", after), len(numbers)),
        )
        for before, after in zip(project.predecessors, project.successors, strict=True)
    ]
    pairs = zip(project.arcs.tail.tolist(), project.arcs.head.tolist(), strict=True)
    dummies = {(activities[tail][1], activities[head][0]) for tail, head in pairs}
    if merge:
        activities, dummies = _contract(activities, dummies)

    sorter: TopologicalSorter[int] = TopologicalSorter()
    for tail, head in [*activities, *sorted(dummies)]:
        sorter.add(head, tail)
    rank = {event: place for place, event in enumerate(sorter.static_order())}
    return ArrowNetwork(
        project,
        len(rank),
        tuple((rank[tail], rank[head]) for tail, head in activities),
        tuple(sorted((rank[tail], rank[head]) for tail, head in dummies)),
    )


def _contract(activities: list[Arc], dummies: set[Arc]) -> tuple[list[Arc], set[Arc]]:
    while True:
        leaving = Counter(tail for tail, _ in [*activities, *dummies])
        entering = Counter(head for _, head in [*activities, *dummies])
        # Dummies that share no event do not affect one another, so a round takes many.
        merged: dict[int, int] = {}
        for tail, head in sorted(dummies):
            untouched = tail not in merged and head not in merged
            if untouched and 1 in (leaving[tail], entering[head]):
                merged[tail] = merged[head] = head
        if not merged:
            return activities, dummies
        activities = [(merged.get(i, i), merged.get(j, j)) for i, j in activities]
        dummies = {(merged.get(i, i), merged.get(j, j)) for i, j in dummies}
        dummies = {(i, j) for i, j in dummies if i != j}
