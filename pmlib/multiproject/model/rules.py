"""What the tables must satisfy together. Each complaint points at a cell."""

from collections.abc import Iterator, Mapping

import networkx as nx
import pandas as pd

from pmlib.multiproject.model.data import rows
from pmlib.network.project import find_cycle
from pmlib.tabular.table import Table

Frames = Mapping[str, pd.DataFrame]
Complaint = tuple[str, int, str, str]  # table, row, column, what is wrong


def check_rules(frames: Frames, tables: Mapping[str, Table]) -> None:
    """Raise an InputError for the first rule that is broken."""
    for rules in (_activities, _unused, _network, _sites, _bill_of_materials, _lanes, _lines):
        for table, row, column, problem in rules(frames):
            raise tables[table].error(row, column, problem)


def _activities(frames: Frames) -> Iterator[Complaint]:
    listed = rows(frames["activities"], "earliest_start", "latest_start", "due", "penalty")
    for row, (earliest, latest, due, penalty) in enumerate(listed):
        if latest < earliest:
            name = frames["activities"].index[row]
            problem = f"the window of {name!r} is empty: {latest:g} is before {earliest}. Widen it."
            yield "activities", row, "latest_start", problem
        if penalty and pd.isna(due):
            yield "activities", row, "penalty", "a penalty needs a due date. Fill in 'due'."


def _unused(frames: Frames) -> Iterator[Complaint]:
    """A forgotten table would otherwise pass for projects that need nothing."""
    for table, column, needs in (
        ("resources", "resource", "resource_use"),
        ("lanes", "item", "materials"),
    ):
        if len(frames[table]) and frames[needs].empty:
            problem = f"there are no rows in {needs!r}. Add them, or remove the {table} too."
            yield table, 0, column, problem


def _network(frames: Frames) -> Iterator[Complaint]:
    arcs = list(rows(frames["precedences"], "predecessor", "successor"))
    graph = nx.DiGraph(arcs)
    graph.add_nodes_from(frames["activities"].index)
    if cycle := find_cycle(arcs):
        problem = f"the precedences form a cycle: {' → '.join(cycle)}. Remove one of them."
        yield "precedences", arcs.index((cycle[-2], cycle[-1])), "successor", problem
    owner = frames["activities"]["project"].to_dict()
    for row, (project, *ends) in enumerate(
        rows(frames["projects"], "project", "first_activity", "last_activity")
    ):
        for column, activity in zip(("first_activity", "last_activity"), ends, strict=True):
            if owner[activity] != project:
                problem = f"{activity!r} belongs to {owner[activity]!r}. Name one of {project!r}."
                yield "projects", row, column, problem
    # A span that could run backwards would earn money.
    for table, begin, end in (
        ("projects", "first_activity", "last_activity"),
        ("rentals", "install", "remove"),
    ):
        for row, (first, last) in enumerate(rows(frames[table], begin, end)):
            if not nx.has_path(graph, first, last):
                problem = f"nothing makes {last!r} follow {first!r}. Link them in 'precedences'."
                yield table, row, end, problem


def _sites(frames: Frames) -> Iterator[Complaint]:
    owner, kind = frames["activities"]["project"].to_dict(), frames["units"]["kind"].to_dict()
    for row, (activity,) in enumerate(rows(frames["materials"], "activity")):
        if kind.get(owner[activity]) != "site":
            problem = f"its project has no site. Add {owner[activity]!r} to 'units' as a site."
            yield "materials", row, "activity", problem


def _bill_of_materials(frames: Frames) -> Iterator[Complaint]:
    kind = frames["items"]["kind"].to_dict()
    pairs = list(rows(frames["bom"], "item", "component"))
    for row, pair in enumerate(pairs):
        for column, item in zip(("item", "component"), pair, strict=True):
            if kind[item] == "waste":
                yield "bom", row, column, f"{item!r} is a waste, which is only recycled. Remove it."
    if cycle := find_cycle(pairs):
        problem = f"an item is made of itself: {' → '.join(cycle)}. Remove one of these rows."
        yield "bom", pairs.index((cycle[-2], cycle[-1])), "component", problem


def _lanes(frames: Frames) -> Iterator[Complaint]:
    item_kind, unit_kind = frames["items"]["kind"].to_dict(), frames["units"]["kind"].to_dict()
    for row, (*ends, item) in enumerate(rows(frames["lanes"], "origin", "destination", "item")):
        if item_kind[item] == "waste":
            allowed = ["site"], ["recycler", "plant"]
        else:
            allowed = ["supplier", "plant"], ["plant", "site"]
        for column, unit, kinds in zip(("origin", "destination"), ends, allowed, strict=True):
            if unit_kind[unit] not in kinds:
                problem = (
                    f"{unit!r} is a {unit_kind[unit]}, but the {column} of {item!r} "
                    f"({item_kind[item]}) must be a {' or a '.join(kinds)}."
                )
                yield "lanes", row, column, problem


def _lines(frames: Frames) -> Iterator[Complaint]:
    item_kind, unit_kind = frames["items"]["kind"].to_dict(), frames["units"]["kind"].to_dict()
    home = frames["lines"]["unit"].to_dict()
    for row, unit in enumerate(home.values()):
        if unit_kind[unit] not in ("plant", "recycler"):
            problem = f"{unit!r} is a {unit_kind[unit]}. Only plants and recyclers have lines."
            yield "lines", row, "unit", problem
    for row, (line, item, lead) in enumerate(
        rows(frames["operations"], "line", "item", "lead_time")
    ):
        if item_kind[item] == "waste" and lead:
            yield "operations", row, "lead_time", "recycling has no lead time. Set it to 0."
        if item_kind[item] != "waste" and unit_kind[home[line]] == "recycler":
            problem = f"{home[line]!r} is a recycler and cannot make {item!r}. Make it a plant."
            yield "operations", row, "item", problem
