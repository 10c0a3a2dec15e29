"""The project: activities, the links between them and optional renewable resources."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pmlib.arrays import Flags, Floats, Ints, frozen
from pmlib.errors import InputError, check_array, check_number, nearest
from pmlib.formats.draft import LINK_KINDS, Link
from pmlib.formats.timing import Timing
from pmlib.network.dates.remaining import remaining_work
from pmlib.tabular.headers import ColumnChoices
from pmlib.tabular.records import InputRecord


class Arcs(NamedTuple):
    """The links as arrays of activity positions. Arcs into an activity precede arcs out of it."""

    tail: Ints
    head: Ints
    from_finish: Flags
    to_finish: Flags
    lag: Floats


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Project(InputRecord):
    """An acyclic network of activities. An activity of duration 0 is a milestone.

    Arrays have a row an activity, in the order of `ids`. `estimates` holds optimistic, most
    likely and pessimistic durations; `releases` the earliest allowed starts; `demands` a column
    for each of `resources`, which offer `capacities`. `time_unit` only labels tables and axes.
    `percentiles` holds the P10, P50 and P90 that a simulation honours, or a row of NaN.
    `timing` holds the calendars, constraints and progress of a planner's file.
    """

    ids: tuple[str, ...]
    durations: Floats
    links: tuple[Link, ...]
    _: KW_ONLY
    names: tuple[str, ...]
    estimates: Floats | None
    releases: Floats
    resources: tuple[str, ...]
    capacities: Floats
    demands: Floats
    hours_per_day: float
    time_unit: str = field(compare=False)
    percentiles: Floats | None = None
    timing: Timing | None = None

    def __init__(
        self,
        ids: Iterable[Any],
        durations: Any,
        links: Iterable[tuple[Any, ...]] = (),
        *,
        names: Iterable[str] | None = None,
        estimates: Any = None,
        releases: Any = None,
        resources: Iterable[str] = (),
        capacities: Any = (),
        demands: Any = None,
        hours_per_day: float = 8.0,
        time_unit: str = "periods",
        percentiles: Any = None,
        timing: Timing | None = None,
    ) -> None:
        self._set(ids=tuple(map(str, ids)), resources=tuple(map(str, resources)))
        count, kinds = len(self.ids), len(self.resources)
        if not count:
            raise InputError("A project needs at least one activity.")
        for label, values in (("id", self.ids), ("resource", self.resources)):
            if len(set(values)) < len(values):
                repeated = Counter(values).most_common(1)[0][0]
                raise InputError(f"The {label} {repeated!r} appears twice. Rename one.")
        demands = np.zeros((count, kinds)) if demands is None else demands
        self._set(
            names=self.ids if names is None else tuple(map(str, names)),
            durations=self.per_activity("duration", durations),
            releases=self.per_activity("release", 0 if releases is None else releases),
            estimates=None if estimates is None else self._checked_estimates(estimates),
            capacities=frozen([check_number("A capacity", value) for value in capacities]),
            demands=self.per_activity("demand", demands, columns=kinds),
            hours_per_day=check_number("hours_per_day", hours_per_day, low=0.01, high=24),
            time_unit=time_unit,
            timing=timing and timing.only(self.position),
            links=self._checked_links(links),
        )
        if percentiles is not None:
            self._set(percentiles=self._checked_percentiles(percentiles))
        if len(self.names) != count or len(self.capacities) != kinds:
            raise InputError("Give one name for each id and one capacity for each resource.")
        self.order  # noqa: B018 (sorting is what finds a cycle)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, *, columns: ColumnChoices | None = None) -> "Project":
        """Build a project from a DataFrame with the columns that `read_project` accepts."""
        from pmlib.network.tables import load_project

        return load_project(frame, columns=columns)

    def replace(self, **changes: Any) -> Self:
        if self.percentiles is not None and "estimates" in changes:
            # Percentiles describe the old estimates, so they stay only where those do.
            new, kept = check_array("estimates", changes["estimates"]), None
            if new.shape == self.percentiles.shape:
                same = (new == self.estimates).all(axis=1, keepdims=True)
                kept = np.where(same, self.percentiles, np.nan) if same.any() else None
            changes.setdefault("percentiles", kept)
        return super().replace(**changes)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def position(self) -> dict[str, int]:
        """The row of each id."""
        return {activity: row for row, activity in enumerate(self.ids)}

    @cached_property
    def predecessors(self) -> tuple[tuple[int, ...], ...]:
        """The positions of each activity's direct predecessors."""
        before: list[list[int]] = [[] for _ in self.ids]
        position = self.position
        for link in self.links:
            before[position[link.successor]].append(position[link.predecessor])
        return tuple(tuple(dict.fromkeys(group)) for group in before)

    @cached_property
    def successors(self) -> tuple[tuple[int, ...], ...]:
        """The positions of each activity's direct successors."""
        after: list[list[int]] = [[] for _ in self.ids]
        for head, tails in enumerate(self.predecessors):
            for tail in tails:
                after[tail].append(head)
        return tuple(map(tuple, after))

    @cached_property
    def order(self) -> Ints:
        """Positions in an order that puts every activity after its predecessors."""
        waiting = [len(before) for before in self.predecessors]
        order = [row for row, count in enumerate(waiting) if not count]
        successors = self.successors
        for row in order:
            for successor in successors[row]:
                waiting[successor] -= 1
                if not waiting[successor]:
                    order.append(successor)
        if len(order) < len(self):
            back = [(j, i) for j, rows in enumerate(self.predecessors) for i in rows if waiting[i]]
            cycle = " → ".join(self.ids[row] for row in reversed(find_cycle(back)))
            raise InputError(f"The links form a cycle: {cycle}. Remove one of these links.")
        return frozen(order, np.int64)

    @cached_property
    def arcs(self) -> Arcs:
        """The links as arrays, for vectorised models."""
        position, links = self.position, self.links
        head = np.array([position[link.successor] for link in links], dtype=np.int64)
        by_head = np.argsort(np.argsort(self.order)[head], kind="stable")
        columns = (
            np.array([position[link.predecessor] for link in links], dtype=np.int64),
            head,
            np.array([link.kind[0] == "F" for link in links], dtype=bool),
            np.array([link.kind[1] == "F" for link in links], dtype=bool),
            np.array([link.lag for link in links], dtype=float),
        )
        return Arcs(*(frozen(column[by_head], column.dtype) for column in columns))

    @cached_property
    def ancestors(self) -> Flags:
        """``ancestors[j, i]`` is true where i precedes j, directly or not."""
        reach = np.zeros((len(self), len(self)), dtype=bool)
        for row in self.order:
            before = list(self.predecessors[row])
            reach[row] = reach[before].any(axis=0)
            reach[row, before] = True
        reach.flags.writeable = False
        return reach

    @cached_property
    def order_strength(self) -> float:
        """The share of all pairs of activities that the links put in order."""
        # Integers as bit sets need an eighth of the memory of `ancestors`.
        reach = [0] * len(self)
        for row in self.order.tolist():
            for before in self.predecessors[row]:
                reach[row] |= reach[before] | 1 << before
        return sum(bits.bit_count() for bits in reach) / max(math.comb(len(self), 2), 1)

    def remaining(self) -> "Project":
        """The work left at the data date. Without progress, that is the project itself."""
        return remaining_work(self)

    def per_activity(self, what: str, values: Any, *, columns: int | None = None) -> Floats:
        """Check finite, non-negative numbers, a row an activity. One number serves for all."""
        shape = (len(self),) if columns is None else (len(self), columns)
        array = check_array(f"The {what}", values)
        if array.ndim and array.shape != shape:
            raise InputError(f"Expected {what} values of shape {shape}; got {array.shape}.")
        array = frozen(np.broadcast_to(array, shape))
        bad = np.argwhere(~np.isfinite(array) | (array < 0))
        if len(bad):
            raise InputError(
                f"Activity {self.ids[bad[0, 0]]!r} has {what} {array[tuple(bad[0])]:g}. "
                "It must be finite and not negative."
            )
        return array

    def require_plain_links(self, model: str, *, remedy: str = "") -> None:
        """Refuse what `model` cannot honour: all but finish-start links without lag or release."""
        for link in self.links:
            if link.kind != "FS" or link.lag:
                raise InputError(
                    f"{model} needs finish-start links without lag, but {link.predecessor!r} → "
                    f"{link.successor!r} is {link.kind} with lag {link.lag:g}. "
                    + (remedy or "Change the link, or make the lag an activity.")
                )
        if self.releases.any():
            raise InputError(
                f"{model} cannot honour the release date of {self.ids[self.releases.argmax()]!r}. "
                + (remedy or "Make the wait an activity.")
            )

    def summary(self) -> dict[str, Any]:
        return {"activities": len(self), "links": len(self.links), "resources": len(self.resources)}

    def tables(self) -> dict[str, pd.DataFrame]:
        from pmlib.network.tables import project_tables

        return project_tables(self)

    def _checked_estimates(self, estimates: Any) -> Floats:
        checked = self.per_activity("estimate", estimates, columns=3)
        disordered = np.flatnonzero((np.diff(checked) < 0).any(axis=1))
        if len(disordered):
            row = disordered[0]
            raise InputError(
                f"Activity {self.ids[row]!r} has estimates {checked[row].tolist()}. They must "
                "run optimistic ≤ most likely ≤ pessimistic."
            )
        return checked

    def _checked_percentiles(self, percentiles: Any) -> Floats:
        values, bounds = check_array("percentiles", percentiles), self.estimates
        if bounds is None or values.shape != bounds.shape:
            raise InputError("percentiles needs estimates, and a row of three for each activity.")
        steps = np.diff(np.column_stack([bounds[:, 0], values, bounds[:, 2]]))
        for row in np.flatnonzero(~(steps >= 0).all(axis=1) & ~np.isnan(values).all(axis=1))[:1]:
            raise InputError(
                f"Activity {self.ids[row]!r} has percentiles {values[row].tolist()}. They must "
                "run optimistic ≤ P10 ≤ P50 ≤ P90 ≤ pessimistic."
            )
        return frozen(values)

    def _checked_links(self, links: Iterable[tuple[Any, ...]]) -> tuple[Link, ...]:
        position = self.position
        checked = [
            link if type(link) is Link else Link(str(link[0]), str(link[1]), *link[2:])
            for link in links
        ]
        for predecessor, successor, kind, lag in checked:
            if predecessor not in position or successor not in position:
                unknown = successor if predecessor in position else predecessor
                raise InputError(
                    f"The link {predecessor!r} → {successor!r} names the unknown activity "
                    f"{unknown!r}.{nearest(unknown, self.ids)}"
                )
            if kind not in LINK_KINDS or not math.isfinite(lag):
                raise InputError(
                    f"The link {predecessor!r} → {successor!r} has kind {kind!r} and lag {lag}. "
                    f"It needs one of {', '.join(LINK_KINDS)} and a finite lag."
                )
        # One fixed order, so that equal networks compare equal.
        count = len(position)
        by_pair = {position[k[1]] * count + position[k[0]]: k for k in checked}
        if len(by_pair) == len(checked):
            return tuple(by_pair[pair] for pair in sorted(by_pair))
        return tuple(sorted(set(checked), key=lambda k: (position[k[1]], position[k[0]], k)))


def find_cycle(arcs: list[tuple[Any, ...]]) -> list[Any]:
    """The nodes of one cycle, with the first again at the end, or nothing."""
    import networkx as nx  # slow to load

    graph = nx.DiGraph(arcs)
    if nx.is_directed_acyclic_graph(graph):
        return []
    loop = nx.find_cycle(graph)
    return [loop[0][0], *(head for _, head in loop)]
