"""A project to and from files."""

from collections import defaultdict
from contextlib import suppress
from typing import Unpack

import pandas as pd

from pmlib.errors import InputError
from pmlib.formats.activities import ESTIMATES, PERCENTILES
from pmlib.formats.links import LinkReader, plain_lag, write_links
from pmlib.formats.notes import Notes
from pmlib.formats.reader import read_draft
from pmlib.formats.saved_timing import with_timing
from pmlib.network.build import build_project
from pmlib.network.project import Link, Project
from pmlib.tabular.sources import ReadOptions, Source


def load_project(source: Source, **options: Unpack[ReadOptions]) -> Project:
    """What `read_project` and `Project.from_frame` do."""
    with Notes() as notes:
        return notes.signed(build_project(read_draft(source, notes, options)))


def network_frame(project: Project) -> pd.DataFrame:
    """The columns of ids, names, links and release dates."""
    incoming = defaultdict(list)
    for link in project.links:
        incoming[link.successor].append(link)
    frame = pd.DataFrame({"id": project.ids})
    if project.names != project.ids:
        frame["name"] = project.names
    reader = LinkReader(project.ids, project.names, plain_lag)
    lists = [_unmistakable(incoming[id_], reader) for id_ in project.ids]
    frame["predecessors"] = lists
    if project.releases.any():
        frame["release"] = project.releases
    return frame


def project_tables(project: Project) -> dict[str, pd.DataFrame]:
    """The tables that `read_project` reads back."""
    activities = network_frame(project).assign(duration=project.durations)
    if project.estimates is not None:
        activities[list(ESTIMATES)] = project.estimates
    if project.percentiles is not None:
        activities[list(PERCENTILES)] = project.percentiles
    uses = pd.DataFrame(project.demands, columns=[f"uses {name}" for name in project.resources])
    settings = {"hours_per_day": project.hours_per_day, "time_unit": project.time_unit}
    tables = {
        "activities": pd.concat([activities, uses], axis=1),
        "resources": pd.DataFrame({"resource": project.resources, "capacity": project.capacities}),
        "settings": pd.DataFrame([settings]),
    }
    return with_timing(tables, project.timing)


def _unmistakable(links: list[Link], reader: LinkReader) -> str:
    """The plain list, unless it happens to spell another activity's id or name."""
    text = write_links(links)
    with suppress(InputError):
        if reader.read(text) == [(link.predecessor, link.kind, link.lag) for link in links]:
            return text
    return write_links(links, quote=True)
