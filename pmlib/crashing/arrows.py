"""The events and arcs on which the decision rules are stated, and what each may know."""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Flags, Floats, Ints
from pmlib.network import Project, on_arcs


class Arrows(NamedTuple):
    """Arcs run from `tail` to `head`: the activities in order, then the dummies.

    ``upstream[m, k]`` says that arc k lies before event m. For an activity's arc this is the
    information set of Section 4.1.
    """

    tail: Ints
    head: Ints
    upstream: Flags

    @classmethod
    def of(cls, project: Project) -> "Arrows":
        network = on_arcs(project)
        tail, head = np.array([*network.activities, *network.dummies]).T
        upstream = np.zeros((network.events, len(tail)), dtype=bool)
        for arc in np.argsort(head, kind="stable").tolist():
            upstream[head[arc]] |= upstream[tail[arc]]
            upstream[head[arc], arc] = True
        return cls(tail, head, upstream)


class Rules(NamedTuple):
    """A solution of (8) or (10), divided by α.

    A row of `crash` or `events` holds the value at mean durations, then a slope for the overrun
    of each activity. `level` may be negative, which means level 0.
    """

    level: float
    alpha: float
    crash: Floats
    events: Floats
    arrows: Arrows

    def event_times(self, mean: Floats, limit: Floats, draws: Floats) -> Floats:
        """Theorem 2: delay each event by every shortfall of the linear rules upstream of it."""
        tail, head, upstream = self.arrows
        count = len(mean)
        x, y = (apply(rule, draws - mean) for rule in (self.events, self.crash))
        gap = x[..., head] - x[..., tail]
        shortfall = np.maximum(-gap, 0)
        shortfall[..., :count] += np.maximum(draws - y - gap[..., :count], 0)
        shortfall[..., :count] += np.maximum(y - limit, 0)
        return x + shortfall @ upstream.T


def apply(rule: Floats, overruns: Floats) -> Floats:
    return rule[:, 0] + overruns @ rule[:, 1:].T


def unfinished(project: Project, keep: Flags) -> Project:
    rows = np.flatnonzero(keep).tolist()
    ids = dict.fromkeys(project.ids[row] for row in rows)
    return Project(
        ids,
        project.durations[keep],
        [link for link in project.links if link.predecessor in ids and link.successor in ids],
        names=[project.names[row] for row in rows],
        hours_per_day=project.hours_per_day,
        time_unit=project.time_unit,
    )
