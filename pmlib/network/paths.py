"""Every path through a project, longest first."""

import heapq
import warnings
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import pandas as pd

from pmlib.errors import PmlibWarning, check_number, check_type
from pmlib.network.project import Project


def paths(project: Project, *, limit: int | None = 100) -> pd.DataFrame:
    """The `limit` longest paths, each with its ids, its length and its slack to the longest.

    A path's length is when its last activity would finish if the project had no other links, so
    it counts lags, overlaps and a release date. The work grows with `limit`, not with the number
    of paths that there are. A warning says if there are more.
    """
    check_type(project, Project, "pmlib.read_project")
    most = None if limit is None else int(check_number("limit", limit, low=1, whole=True))
    found = _longest_first(project)
    table = pd.DataFrame(islice(found, most), columns=["path", "length", "slack"])
    if next(found, None):
        message = f"These are the {most:,} longest paths. Raise limit= to see the others."
        warnings.warn(message, PmlibWarning, stacklevel=2)
    return table


def _longest_first(project: Project) -> Iterator[tuple[tuple[str, ...], float, float]]:
    """Best-first search, guided by the exact length of the longest way on from each activity."""
    durations, releases = project.durations.tolist(), project.releases.tolist()
    # How long after an activity's start each of its successors can start.
    gaps: list[dict[int, float]] = [{} for _ in durations]
    for i, j, add, subtract, lag in zip(*(c.tolist() for c in project.arcs), strict=True):
        gap = lag + add * durations[i] - subtract * durations[j]
        gaps[i][j] = max(gap, gaps[i].get(j, gap))

    # A path begins or ends wherever no link is sure to lengthen it. With plain links, that is at
    # the activities without predecessors or successors; with overlaps there may be others.
    held = {
        j
        for i, row in enumerate(gaps)
        for j, gap in row.items()
        if releases[i] + gap >= releases[j]
    }
    end = -1
    onward = [0.0] * (len(durations) + 1)
    for i in project.order.tolist()[::-1]:
        if all(gap + durations[j] < durations[i] for j, gap in gaps[i].items()):
            gaps[i][end] = durations[i]
        onward[i] = max(gap + onward[j] for j, gap in gaps[i].items())
    starts = {j: release for j, release in enumerate(releases) if j not in held}
    longest = max(release + onward[j] for j, release in starts.items())

    heap: list[tuple[float, int, int, float, Any]] = []
    newest_first = count(0, -1)  # among equals, finish one path before beginning another

    def branch(steps: dict[int, float], best: float, slack: float, time: float, trail: Any) -> None:
        for j, gap in reversed(steps.items()):
            lost = best - (gap + onward[j])
            heapq.heappush(heap, (slack + lost, next(newest_first), j, time + gap, trail))

    branch(starts, longest, 0.0, 0.0, None)
    while heap:
        slack, _, i, time, trail = heapq.heappop(heap)
        if i != end:
            branch(gaps[i], onward[i], slack, time, (i, trail))
            continue
        ids = []
        while trail:
            ids.append(project.ids[trail[0]])
            trail = trail[1]
        yield tuple(reversed(ids)), time, slack if slack > 1e-10 * longest else 0.0
