"""The trade-off tables: three layouts in, a row a mode out."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, Ints
from pmlib.errors import InputError
from pmlib.formats.activities import NETWORK_COLUMNS, SETTING_COLUMNS, TIME_COLUMNS
from pmlib.formats.crash import CRASH_COLUMNS, has_crash_data, note_no_crash_data, read_crash
from pmlib.formats.draft import LINK_KINDS, Link
from pmlib.formats.notes import Notes
from pmlib.formats.reader import open_tables, read_planner
from pmlib.formats.saved_timing import with_timing
from pmlib.formats.tasks import Tasks
from pmlib.network import Project
from pmlib.network.build import build_project
from pmlib.network.tables import network_frame
from pmlib.tabular.headers import Column, Schema, optional_number
from pmlib.tabular.sources import ReadOptions, Source
from pmlib.tabular.table import NOTHING, Key, Table
from pmlib.tabular.words import fold, meaning, without_unit
from pmlib.tradeoff.impacts import Impacts, indicator_key, named_impacts

if TYPE_CHECKING:
    from pmlib.tradeoff.problem import Problem

DEFAULT_DEVIATION = 0.2  # the paper's α
_MOST_CRASH_STEPS = 1000
_MODE_LABEL = re.compile(
    r"(?:\b[Mm]|\bOpt\.? ?|\bAlt\.? ?)?(\d+)(?![^(]*\))"
    r"|(?i:mode|option|alternative|method)[ _]([A-Z])\b"
)


TABLES: Mapping[str, Schema] = {
    "modes": {
        **NETWORK_COLUMNS,
        "mode": Column(
            "option, mode id, mode no, option no, execution mode",
            "method, alternative, variant",
            required=False,
            worded=True,
        ),
        **TIME_COLUMNS,
        "cost": optional_number("direct cost", "price, costs, c", worded=True),
        **CRASH_COLUMNS,
        "impact": optional_number("environmental impact"),
        "co2": optional_number("co2e, co2 emissions", "carbon, emissions"),
        "weight": optional_number("activity weight"),
        "deviation": optional_number("deviation rate"),
        "cost_deviation": optional_number(),
        "time_deviation": optional_number("duration deviation"),
    },
    "impacts": {"indicator": Column(), "weight": Column(numeric=True)},
    "max_lags": {
        "predecessor": Column("from"),
        "successor": Column("to"),
        "kind": Column("type", required=False),
        "lag": Column("max lag", numeric=True),
    },
    "settings": SETTING_COLUMNS,
}


class _Modes(NamedTuple):
    """What a layout yields: an entry a mode."""

    rows: Ints  # of the table
    labels: list[str]  # empty to have them numbered
    durations: Floats
    costs: Floats
    scores: dict[str, Floats]


def read_fields(
    source: Source, impacts: Impacts, notes: Notes, options: ReadOptions
) -> dict[str, Any]:
    """The arguments of `Problem` that a source holds."""
    if draft := read_planner(source, notes, options):
        note_no_crash_data(notes)
        project = build_project(draft).replace(resources=(), capacities=(), demands=None)
        fields = {"activity": np.arange(len(project)), "durations": project.durations, "costs": 0}
        return {"project": project, "impacts": impacts, **fields}
    tables = open_tables(source, TABLES, notes, options)
    table = tables["modes"]
    if weights := tables.get("impacts"):
        stated = dict(
            zip(weights.texts("indicator", unique=True), weights.numbers("weight"), strict=True)
        )
        impacts = stated if impacts is None else impacts
    numbered = {} if table.has("duration") else _numbered(table, "duration", "d|t|time")
    wide = bool(numbered)
    tasks = Tasks(
        tables,
        notes,
        options.get("hours_per_day"),
        modes=lambda: not wide and not has_crash_data(table),
        timed=[*numbered.values()],
    )
    table, ids = tasks.work, [tasks.outline.activities[place] for place in tasks.activity]
    rows = np.unique(tasks.activity, return_index=True)[1]
    _check_agreement(table, ids, rows[tasks.activity])
    if wide:
        modes = _wide_modes(tasks, numbered)
    else:
        cost = "cost" if table.has("cost") else "normal_cost"
        modes = (
            _crash_modes(tasks, cost) if has_crash_data(table) else _listed_modes(tasks, ids, cost)
        )
    scores = {
        name: table.numbers(key)[modes.rows] for name, key in _indicators(table, impacts).items()
    }

    order = np.argsort(tasks.activity[modes.rows], kind="stable")
    project = build_project(tasks.draft(modes.durations[np.searchsorted(modes.rows, rows)]))
    return {
        "project": project,
        "activity": tasks.activity[modes.rows][order],
        "durations": modes.durations[order],
        "costs": modes.costs[order],
        "modes": tuple(modes.labels[row] for row in order) if modes.labels else (),
        "scores": {name: score[order] for name, score in (scores | modes.scores).items()},
        "impacts": impacts,
        "activity_weights": table.only(rows.tolist()).numbers("weight", percent=True)
        if table.has("weight")
        else 1,
        "cost_deviation": _rates(table, "cost_deviation")[modes.rows][order],
        "time_deviation": _rates(table, "time_deviation")[modes.rows][order],
        "max_lags": _max_lags(tables.get("max_lags"), project),
    }


def problem_tables(problem: "Problem") -> dict[str, pd.DataFrame]:
    """The tables that `read_fields` reads back."""
    project = problem.project
    columns: dict[str, Any] = {
        "mode": problem.modes,
        "duration": problem.durations,
        "cost": problem.costs,
    }
    for name, score in problem.scores.items():
        columns[name if list(problem.scores) in (["impact"], ["co2"]) else f"impact_{name}"] = score
    if (problem.activity_weights != 1).any():
        columns["weight"] = problem.activity_weights[problem.activity]
    for name in ("cost_deviation", "time_deviation"):
        if (getattr(problem, name) != DEFAULT_DEVIATION).any():
            columns[name] = getattr(problem, name)
    network = network_frame(project).iloc[problem.activity].reset_index(drop=True)
    settings = {"hours_per_day": project.hours_per_day, "time_unit": project.time_unit}
    tables = {
        "modes": network.assign(**columns),
        "impacts": pd.DataFrame(list(problem.impacts.items()), columns=["indicator", "weight"]),
        "max_lags": pd.DataFrame(list(problem.max_lags), columns=list(Link._fields)),
        "settings": pd.DataFrame([settings]),
    }
    return with_timing(tables, project.timing)


def _listed_modes(tasks: Tasks, ids: list[str], cost: str) -> _Modes:
    """A row a mode."""
    table, single = tasks.work, len(ids) == len(tasks.outline.rows)
    if not single:
        table.require("duration", alternative="nor pairs such as 'D1' and 'C1'")
        table.require(cost if table.has(cost) else "cost")
    elif not table.has("mode"):
        note_no_crash_data(tasks.outline.notes)
    labels = table.texts("mode") if table.has("mode") else []
    table.refuse_repeats(
        "mode",
        zip(ids, labels, strict=False),
        "activity {value[0]!r} already has the mode {value[1]!r} in {earlier}. Rename one, or "
        "delete the duplicate.",
    )
    durations, costs = tasks.durations()[0], table.numbers(cost, default=np.nan)
    if table.has(cost):  # a milestone needs none
        table.refuse(np.isnan(costs) & (durations > 0), cost, "the number is missing. Fill it in.")
    return _Modes(np.arange(len(table)), labels, durations, np.nan_to_num(costs), {})


def _numbered(table: Table, role: str, symbols: str) -> dict[str, int]:
    """By their modes' labels, the columns such as ``D1``, ``Cost 2`` or ``Option B duration``."""
    found: dict[str, int] = {}
    for place in table.spare():
        header = re.sub(
            r"\((?=(?:mode|option)\b)(.*?)\)", r"\1", table.headers[place], flags=re.IGNORECASE
        )
        header = re.sub("co2e?(?=[ _]|$)", "co", header, flags=re.IGNORECASE)
        match = _MODE_LABEL.search(header)
        if match and (label := match[1] or match[2]):
            ideas = meaning(f"{header[: match.start()]} {header[match.end() :]}") - {"mode"}
            if len(ideas) == 1 and re.fullmatch(f"{role}|{symbols}", min(ideas)):
                if found.setdefault(label, place) != place:
                    raise InputError(
                        f"{table.origin} has two columns of {role} {label}. Remove one."
                    )
                table.assign(f"{role} {label}", place)
    return found


def _wide_modes(tasks: Tasks, durations: dict[str, int]) -> _Modes:
    """A row an activity, with D1, C1 and perhaps E1 for its first mode. Empty groups are unused."""
    table = tasks.work
    groups = {"D": durations, "C": _numbered(table, "cost", "c")}
    if scores := _numbered(table, "impact", "e|co"):
        groups["E"] = scores
    labels = sorted(
        {label for group in groups.values() for label in group}, key=lambda k: (len(k), k)
    )
    for letter, group in groups.items():
        for label in labels:
            if label not in group:
                raise InputError(f"{table.origin} lacks the column '{letter}{label}'. Add it.")
    places = [[group[label] for group in groups.values()] for label in labels]
    values = np.array(
        [
            [
                tasks.times.column(table, time, np.nan),
                *(table.numbers(k, default=np.nan) for k in rest),
            ]
            for time, *rest in places
        ]
    )
    values = values.transpose(2, 0, 1)  # activity × mode × letter
    used = ~np.isnan(values).all(axis=2)
    used[~used.any(axis=1), 0] = True
    for row, mode, letter in np.argwhere(np.isnan(values) & used[..., None])[:1].tolist():
        raise table.error(row, places[mode][letter], "the number is missing. Fill it in.")
    rows, modes = np.nonzero(used)
    duration, cost, *impact = values[used].T
    named = {"impact": impact[0]} if impact else {}
    return _Modes(rows, [labels[mode] for mode in modes], duration, cost, named)


def _crash_modes(tasks: Tasks, cost: str) -> _Modes:
    """The textbook's normal and crash points: a mode for each whole period saved on their line."""
    table, normal = tasks.work, tasks.durations()[0]
    most, slope, normal_cost = read_crash(table, tasks.times, normal, cost)
    key = "crash_limit" if table.has("crash_limit") else "crash_duration"
    table.refuse(most > normal, key, "it exceeds the normal duration.")
    table.refuse(most > _MOST_CRASH_STEPS, key, "too many steps. Use a longer unit of time.")
    steps = [np.append(np.arange(limit - 1e-9), limit) for limit in most]
    rows = np.repeat(np.arange(len(table)), [len(step) for step in steps])
    saved = np.concatenate(steps)
    return _Modes(rows, [], normal[rows] - saved, normal_cost[rows] + slope[rows] * saved, {})


def _indicators(table: Table, impacts: Impacts) -> dict[str, Key]:
    """The impact columns by name, with any other column that `impacts` asks for."""
    found: dict[str, Key] = {name: name for name in ("impact", "co2") if table.has(name)}
    kinds = len(found)
    # In wide rows, impact_2 is the impact of mode 2.
    not_a_mode = "" if table.has("duration") else r"(?![ _]*\d)"
    if several := table.others(rf"impact{not_a_mode}[ _:-]+(.+)"):
        found, kinds = {**found, **several}, kinds + 1
    if impacts is None and kinds > 1:
        raise InputError(
            f"{table.origin} has the impact columns {[table.header(k) for k in found.values()]}, "
            "and one may be a total of the others. Say which count, as in "
            f"impacts={{{next(iter(found))!r}: 1}}."
        )
    known = {indicator_key(name) for name in found}
    if isinstance(impacts, str | Mapping) or all(isinstance(n, str) for n in np.ravel([impacts])):
        for name in named_impacts(impacts, list(found)):
            for header, place in table.others(".+").items():
                spellings = fold(header), fold(without_unit(header))
                if indicator_key(name) not in known and fold(name) in spellings:
                    found[name] = place
    return found


def _check_agreement(table: Table, ids: list[str], first: Ints) -> None:
    """An activity's first row describes it. Its other rows repeat that or stay empty."""
    # Where modes have labels, an id used twice shows there, and a name may describe the mode.
    for key in (
        "predecessors",
        "from",
        "to",
        "release",
        "weight",
        *["name"] * (not table.has("mode")),
    ):
        texts = table.texts(key, default="")
        meanings: list[Any] = [
            set(re.split("[,;\n]", text.casefold().replace(" ", ""))) - NOTHING for text in texts
        ]
        if key == "weight":
            meanings = table.numbers(key, default=-1, percent=True).tolist()
        for row, origin in enumerate(first.tolist()):
            if texts[row] and meanings[row] != meanings[origin]:
                raise table.error(
                    row,
                    key,
                    f"activity {ids[row]!r} has {texts[row]!r} here but {texts[origin]!r} in "
                    f"{table.row_name(origin)}. Make them agree, or fill in only its first row.",
                )


def _rates(table: Table, name: str) -> Floats:
    for key in (name, "deviation"):
        if table.has(key):
            # Under a header such as "deviation (%)", a bare 20 is 20%.
            rates = table.numbers(key, percent=True)
            bare = np.array([not text.endswith("%") for text in table.texts(key)])
            return np.where(bare & ("%" in table.header(key)), rates / 100, rates)
    return np.full(len(table), DEFAULT_DEVIATION)


def _max_lags(table: Table | None, project: Project) -> tuple[Link, ...]:
    if table is None:
        return ()
    earlier, later = (
        [project.ids[row] for row in table.lookup(key, project.ids, what="activity")]
        for key in ("predecessor", "successor")
    )
    kinds = table.choices("kind", LINK_KINDS, default="FS")
    return tuple(map(Link, earlier, later, kinds, table.numbers("lag", low=-np.inf).tolist()))
