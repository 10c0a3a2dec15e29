"""Flatten a planner's outline: summary rows go, and their links pass to the work under them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from pmlib.errors import InputError
from pmlib.formats.notes import Notes, some
from pmlib.network import Link, Project, critical_path
from pmlib.tabular.limits import LIMITS, check_limit

Parents = Sequence[int | None]


class Share(float):
    """A lag that is this fraction of the predecessor's duration."""

    def __neg__(self) -> "Share":
        return Share(-float(self))


def parents_by_level(levels: Iterable[float]) -> Parents:
    """Each row belongs to the nearest row above it that has a lower level."""
    parents: list[int | None] = []
    above: list[tuple[float, int]] = []
    for row, level in enumerate(levels):
        while above and above[-1][0] >= level:
            above.pop()
        parents.append(above[-1][1] if above else None)
        above.append((level, row))
    return parents


def parents_by_code(codes: Sequence[str]) -> Parents:
    """2.5.1 belongs to 2.5, or failing that to 2. A code that rows share heads nothing."""
    rows: dict[str, int | None] = {}
    for row, code in enumerate(codes):
        key = _without_zeros(code)
        rows[key] = None if key in rows else row

    def parent(code: str) -> int | None:
        pieces = _without_zeros(code).split(".", LIMITS["levels of nesting"] + 1)
        heads = (rows.get(".".join(pieces[:end])) for end in range(len(pieces) - 1, 0, -1))
        return next((head for head in heads if head is not None), None)

    return [parent(code) for code in codes]


def _without_zeros(code: str) -> str:
    """Some write the head of 2.1 as 2.0, or as "2."."""
    return code.rstrip(".").removesuffix(".0")


class Outline:
    """`rows` are the activities: those that head no other row and are not `inactive`."""

    def __init__(
        self, ids: Sequence[str], parents: Parents, notes: Notes, inactive: Collection[int] = ()
    ) -> None:
        self._notes = notes
        heads = {parent for parent in parents if parent is not None}
        skipped = heads.union(inactive)
        self.rows = [row for row in range(len(ids)) if row not in skipped]
        self.summaries = [ids[row] for row in sorted(heads)]
        if not self.rows:
            raise InputError(f"{notes.origin} has no active task.")
        self._ids = [ids[row] for row in self.rows]
        self._under: dict[str, list[str]] = {}
        for row in self.rows:
            parent, depth = parents[row], 0
            while parent is not None:
                self._under.setdefault(ids[parent], []).append(ids[row])
                parent, depth = parents[parent], depth + 1
                check_limit(notes.origin, "levels of nesting", depth)
        self._dropped = [ids[row] for row in sorted(skipped) if ids[row] not in self._under]
        notes.leave_out("inactive tasks, whose finish-start links pass through", self._dropped)

    def project(self, durations: Any, links: list[Link], **fields: Any) -> Project:
        """The project of `rows`. `links` may name any row, and have a `Share` as their lag."""

        def build(flat: list[Link]) -> Project:
            try:
                return Project(self._ids, durations, flat, **fields)
            except InputError as error:
                raise InputError(f"{self._notes.origin}: {error}") from None

        lengths = dict(zip(self._ids, np.asarray(durations).tolist(), strict=True))
        direct, indirect = [], []
        for link in self._bridged(links) if self._dropped else links:
            if type(link.lag) is Share and link.predecessor in lengths:
                link = link._replace(lag=link.lag * lengths[link.predecessor])
            if link.predecessor in lengths and link.successor in lengths:
                direct.append(link)
            else:
                indirect.append(link)
        if not indirect:
            return build(direct)

        first, last = self._ends(direct, indirect)
        timed = [
            link.predecessor
            for link in indirect
            if type(link.lag) is Share or (link.kind[0] == "S" and first[link.predecessor][1:])
        ]
        # A summary starts with whichever of its activities starts first, and a percentage needs
        # its length. Both come from the schedule, so repeat until the links stop changing.
        starts, flat = dict.fromkeys(self._ids, 0.0), None
        for _ in range(len(timed) + 1):
            before, flat = flat, self._passed_down(indirect, first, last, starts, lengths)
            project = build(direct + flat)
            if not timed or flat == before:
                break
            starts = critical_path(project).table["early_start"].to_dict()
        if timed:
            self._notes.remark(
                "Links from the start, or a percentage, of the summaries "
                f"{some(sorted(set(timed)))} are fixed at the planned durations."
            )
        return project

    def _bridged(self, links: list[Link]) -> list[Link]:
        """As in MS Project since 2013, what followed an inactive task follows its predecessors."""
        dropped = set(self._dropped)
        before = defaultdict(list)
        for link in links:
            if link.kind == "FS" and link.successor in dropped:
                before[link.successor].append(link.predecessor)
        kept = [link for link in links if dropped.isdisjoint(link[:2])]
        for predecessor, successor, kind, _ in links:
            if kind == "FS" and predecessor in dropped and successor not in dropped:
                reached, waiting = {predecessor}, [predecessor]
                while waiting:
                    fresh = set(before[waiting.pop()]) - reached
                    reached |= fresh
                    waiting += fresh
                kept += [Link(id_, successor) for id_ in sorted(reached - dropped)]
                check_limit(self._notes.origin, "links", len(kept))
        return kept

    def _ends(
        self, direct: list[Link], indirect: list[Link]
    ) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        """For each row that `indirect` names, the activities that can start it and end it."""
        starts_after, ends_before = defaultdict(list), defaultdict(list)
        for predecessor, successor, kind, lag in direct:
            if lag >= 0 and kind[1] == "S":
                starts_after[successor].append(predecessor)
            if lag >= 0 and kind[0] == "F":
                ends_before[predecessor].append(successor)
        first, last, members = {}, {}, {}
        for id_ in {end for link in indirect for end in link[:2]}:
            under = self._under.get(id_, [id_])
            inside = members[id_] = set(under)
            first[id_] = [one for one in under if inside.isdisjoint(starts_after[one])] or under
            last[id_] = [one for one in under if inside.isdisjoint(ends_before[one])] or under
        for predecessor, successor, kind, _ in indirect:
            named = f"{self._notes.origin}: the link {predecessor!r} → {successor!r}"
            if not members[predecessor].isdisjoint(members[successor]):
                raise InputError(f"{named} joins a summary to its own work. Remove the link.")
            if kind[1] == "F" and len(last[successor]) > 1:
                raise InputError(
                    f"{named} is {kind}, and does not say which activity of the summary must "
                    f"wait. Link one of {some(last[successor])} instead."
                )
        return first, last

    def _passed_down(
        self,
        links: list[Link],
        first: dict[str, list[str]],
        last: dict[str, list[str]],
        starts: dict[str, float],
        lengths: dict[str, float],
    ) -> list[Link]:
        flat: list[Link] = []
        for predecessor, successor, kind, lag in links:
            opener = min(first[predecessor], key=starts.__getitem__)
            if type(lag) is Share:
                finish = max(starts[id_] + lengths[id_] for id_ in last[predecessor])
                lag *= finish - starts[opener]
            tails = last[predecessor] if kind[0] == "F" else [opener]
            heads = first[successor] if kind[1] == "S" else last[successor]
            check_limit(self._notes.origin, "links", len(flat) + len(tails) * len(heads))
            flat += [Link(tail, head, kind, lag) for tail in tails for head in heads]
        return flat
