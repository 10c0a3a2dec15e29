"""The events and arcs on which the decision rules are stated, and what each may know."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmlib.arrays import Flags, Floats, Ints
from pmlib.crashing.costs import has_plain_links, reversible
from pmlib.network import Project, on_arcs


class Arrows(NamedTuple):
    """Arcs run from `tail` to `head`: the activities in order, then the dummies.

    ``upstream[m, k]`` says that arc k lies before event m. For an activity's arc this is the
    information set of Section 4.1. `links` is None where all are finish-start without lag.
    """

    tail: Ints
    head: Ints
    upstream: Flags
    links: "Links | None" = None

    @classmethod
    def of(cls, project: Project) -> "Arrows":
        if has_plain_links(project):
            network, links = on_arcs(project), None
            tail, head = np.array([*network.activities, *network.dummies]).T
        else:
            tail, head, links = _any_links(project)
        return cls(tail, head, _upstream(tail, head, np.ones(len(tail), dtype=bool)), links)

    def seen(self, count: int) -> Flags:
        """Which activities are sure to be finished when each one starts."""
        upstream = self.upstream
        if self.links is not None:  # a lead or a backward arc can run back in time
            forward = self.links.lag >= 0
            forward[len(forward) - len(self.links.backward) :] = False
            upstream = _upstream(self.tail, self.head, forward)
        return upstream[self.tail[:count], :count]


class Links(NamedTuple):
    """Each arc's `lag`, and the event at which the links into each activity's finish are `due`.

    The last arcs run back by the durations of the activities in `backward`.
    """

    lag: Floats
    due: Ints
    backward: Ints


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

    def starts(self, mean: Floats, limit: Floats, draws: Floats) -> Floats:
        """Theorem 2: delay each event by every shortfall of the linear rules upstream of it."""
        tail, head, upstream, links = self.arrows
        count = len(mean)
        x, y = (apply(rule, draws - mean) for rule in (self.events, self.crash))
        gap = x[..., head] - x[..., tail]
        length = np.maximum(draws - y.clip(0, limit), 0)
        if links is not None:
            gap -= links.lag
            gap[..., len(tail) - len(links.backward) :] += length[..., links.backward]
        shortfall = np.maximum(-gap, 0)
        shortfall[..., :count] += np.maximum(draws - y - gap[..., :count], 0)
        shortfall[..., :count] += np.maximum(y - limit, 0)
        times = x + shortfall @ upstream.T
        ready = times[..., tail[:count]]
        return ready if links is None else np.maximum(ready, times[..., links.due] - length)


def apply(rule: Floats, overruns: Floats) -> Floats:
    return rule[:, 0] + overruns @ rule[:, 1:].T


def _any_links(project: Project) -> tuple[Ints, Ints, Links]:
    """Events for links of every kind, numbered along the arcs, and a dummy for each link.

    An activity's arc runs from the time when it is ready to its finish, which links may delay.
    That delays its start too, so a reversible activity has two more events: the time when its
    finish is due, and its start, which is at least that time less its duration.
    """
    count, turns = len(project), reversible(project)
    events = (2 + 2 * turns)[project.order]
    ready = np.empty(count, dtype=np.int64)
    ready[project.order] = 1 + np.cumsum(events) - events
    finish, start, end = ready + 1 + 2 * turns, ready + 2 * turns, 1 + events.sum()
    due = np.where(turns, ready + 1, finish)
    before, after, from_finish, to_finish, lag = project.arcs
    # An activity needs no arc from the start or to the end if a link does the same.
    opens = ~np.isin(range(count), after[~to_finish & (lag >= 0)]) | (project.releases > 0)
    closes = ~np.isin(range(count), before[from_finish & (lag >= 0)])
    leaves, arrives = (
        np.where(from_finish, finish[before], start[before]),
        np.where(to_finish, due[after], ready[after]),
    )
    groups: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
        (ready, finish, 0),
        (leaves, arrives, lag),
        (0, ready[opens], project.releases[opens]),
        (finish[closes], end, 0),
        (ready[turns], start[turns], 0),
        (due[turns], finish[turns], 0),
        (due[turns], start[turns], 0),
    ]
    tail, head, lags = np.hstack([np.broadcast_arrays(*group) for group in groups])
    due = due * np.isin(range(count), after[to_finish])
    return tail.astype(np.int64), head.astype(np.int64), Links(lags, due, np.flatnonzero(turns))


def _upstream(tail: Ints, head: Ints, used: Flags) -> Flags:
    upstream = np.zeros((head.max() + 1, len(tail)), dtype=bool)
    for arc in np.argsort(head, kind="stable").tolist():
        if used[arc]:
            upstream[head[arc]] |= upstream[tail[arc]]
            upstream[head[arc], arc] = True
    return upstream
