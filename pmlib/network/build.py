"""A draft becomes a Project: summary rows go, and their links pass to the work under them."""

from collections import defaultdict

import numpy as np

from pmlib.errors import InputError
from pmlib.formats.draft import Draft, Link, Share
from pmlib.formats.notes import some
from pmlib.formats.outline import Outline
from pmlib.network.dates.clock import to_time
from pmlib.network.dates.passes import forward
from pmlib.network.dates.work import Work
from pmlib.network.project import Project
from pmlib.network.schedule import critical_path
from pmlib.tabular.limits import check_limit


def build_project(draft: Draft) -> Project:
    """The project of a draft's activities. Its notes learn the duration, to check the file's."""
    notes = draft.outline.notes
    try:
        project = _flattened(draft)
    except InputError as error:
        raise InputError(f"{notes.origin}: {error}") from None
    if notes.own_duration is not None or notes.own_dates:
        notes.our_duration = critical_path(project).makespan, project.time_unit
    return project


def _flattened(draft: Draft) -> Project:
    outline, durations, links, fields = draft
    if len(outline.rows) == len(outline.ids) and not any(type(k.lag) is Share for k in links):
        return Project(outline.activities, durations, links, **fields)
    lengths = dict(zip(outline.activities, np.asarray(durations).tolist(), strict=True))
    direct, indirect = [], []
    for link in _bridged(links, set(outline.dropped)) if outline.dropped else links:
        if type(link.lag) is Share and link.predecessor in lengths:
            link = link._replace(lag=link.lag * lengths[link.predecessor])
        if link.predecessor in lengths and link.successor in lengths:
            direct.append(link)
        else:
            indirect.append(link)
    # Work that has started, or has a fixed date, need not keep the order of its links.
    timing = fields.get("timing")
    fixed = {id_ for id_, task in timing.tasks.items() if task.is_fixed} if timing else set()
    first, last = _ends(outline, [link for link in direct if fixed.isdisjoint(link[:2])], indirect)
    timed = [
        link.predecessor
        for link in indirect
        if type(link.lag) is Share or (link.kind[0] == "S" and first[link.predecessor][1:])
    ]
    # A summary starts with whichever of its activities starts first, and a percentage needs
    # its length. Both come from the schedule, so repeat until the links stop changing.
    starts, flat = dict.fromkeys(lengths, 0.0), None
    for _ in range(len(timed) + 1):
        before, flat = flat, _passed_down(indirect, first, last, starts, lengths)
        project = Project(outline.activities, durations, direct + flat, **fields)
        if not timed or flat == before:
            break
        starts = _starts(project)
    if timed:
        outline.notes.remark(
            "Links from the start, or a percentage, of the summaries "
            f"{some(sorted(set(timed)))} are fixed at the planned durations."
        )
    return project


def _starts(project: Project) -> dict[str, float]:
    if project.timing is None or project.timing.start is None:
        return critical_path(project).table["early_start"].to_dict()
    work = Work(project)
    dates = forward(work).dates
    return {
        id_: work.length(to_time(began) if began else dates[row][0], work.begin)
        for row, id_ in enumerate(project.ids)
        for began in [work.tasks[row].actual_start]
    }


def _bridged(links: list[Link], dropped: set[str]) -> list[Link]:
    """As in MS Project since 2013, what followed an inactive task follows its predecessors."""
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
            check_limit("The outline", "links", len(kept))
    return kept


def _ends(
    outline: Outline, direct: list[Link], indirect: list[Link]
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
        under = outline.under.get(id_, [id_])
        inside = members[id_] = set(under)
        first[id_] = [one for one in under if inside.isdisjoint(starts_after[one])] or under
        last[id_] = [one for one in under if inside.isdisjoint(ends_before[one])] or under
    for predecessor, successor, kind, _ in indirect:
        named = f"The link {predecessor!r} → {successor!r}"
        if not members[predecessor].isdisjoint(members[successor]):
            raise InputError(
                f"{named} joins a summary to its own work. Remove the link, or if a table's "
                "rows are all activities, pass columns={'outline': None}."
            )
        if kind[1] == "F" and len(last[successor]) > 1:
            raise InputError(
                f"{named} is {kind}, and does not say which activity of the summary must "
                f"wait. Link one of {some(last[successor])} instead."
            )
    return first, last


def _passed_down(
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
        check_limit("The outline", "links", len(flat) + len(tails) * len(heads))
        flat += [Link(tail, head, kind, lag) for tail in tails for head in heads]
    return flat
