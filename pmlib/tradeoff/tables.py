"""The trade-off tables: three layouts in, a row a mode out."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from pmlib.arrays import Floats, Ints
from pmlib.errors import InputError
from pmlib.formats.activities import (
    NETWORK_COLUMNS,
    SETTING_COLUMNS,
    network_frame,
    read_ids,
    read_network,
    read_settings,
)
from pmlib.network.project import LINK_KINDS, Link, Project
from pmlib.tabular.headers import Column, Schema, fold, optional_number, without_unit
from pmlib.tabular.numbers import TIME_UNITS
from pmlib.tabular.sources import ReadOptions, Source, read_tables
from pmlib.tabular.table import NOTHING, Key, Table, unit_in
from pmlib.tradeoff.problem import DEFAULT_DEVIATION, Impacts, Problem, indicator_key, named_impacts

_MOST_CRASH_STEPS = 1000
_UNIT = r"\s*(?:[(\[].*[)\]])?"


TABLES: Mapping[str, Schema] = {
    "modes": {
        **NETWORK_COLUMNS,
        "mode": Column(
            "option, mode id, mode no, option no, execution mode",
            "method, alternative, variant",
            required=False,
        ),
        "duration": optional_number(
            "dur, activity duration, normal duration, normal time",
            "duration days, time, days, weeks, hours, d, t",
        ),
        "cost": optional_number("direct cost, normal cost", "price, costs, c"),
        "crash_duration": optional_number("crash time"),
        "crash_cost": optional_number(),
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


def read_problem(source: Source, impacts: Impacts, **options: Unpack[ReadOptions]) -> Problem:
    tables = read_tables(source, TABLES, optional=list(TABLES)[1:], **options)
    table = tables["modes"]
    if impacts is None and (weights := tables.get("impacts")):
        names = weights.texts("indicator", unique=True)
        impacts = dict(zip(names, weights.numbers("weight"), strict=True))
    numbered = table.others(rf"(?:d|dur|duration|t|time)[ _]*(\d+){_UNIT}")
    wide = bool(numbered) and not table.has("duration")
    crashing = table.has("crash_duration") or table.has("crash_cost")

    ids = read_ids(table, unique=wide or crashing)
    first_rows: dict[str, int] = {}
    first = np.array([first_rows.setdefault(id_, row) for row, id_ in enumerate(ids)])
    rows = list(first_rows.values())
    _check_agreement(table, ids, first)
    if wide:
        modes = _wide_modes(table, numbered)
    elif crashing:
        modes = _crash_modes(table)
    else:
        modes = _listed_modes(table, ids)
    scores = {
        name: table.numbers(key)[modes.rows] for name, key in _indicators(table, impacts).items()
    }

    order = np.argsort(first[modes.rows], kind="stable")
    timed: list[Key] = [*numbered.values()] if wide else ["duration"]
    fields = {"time_unit": _time_unit(table, timed), **read_settings(tables.get("settings"))}
    project = read_network(table, np.zeros(len(rows)), rows=rows, **fields)
    return Problem(
        project,
        np.searchsorted(rows, first[modes.rows][order]),
        modes.durations[order],
        modes.costs[order],
        modes=tuple(modes.labels[row] for row in order) if modes.labels else (),
        scores={name: score[order] for name, score in (scores | modes.scores).items()},
        impacts=impacts,
        activity_weights=_activity_weights(table, ids, first)[rows],
        cost_deviation=_rates(table, "cost_deviation")[modes.rows][order],
        time_deviation=_rates(table, "time_deviation")[modes.rows][order],
        max_lags=_max_lags(tables.get("max_lags"), project),
    )


def problem_tables(problem: Problem) -> dict[str, pd.DataFrame]:
    """The tables that `read_problem` reads back."""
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
    return {
        "modes": network.assign(**columns),
        "impacts": pd.DataFrame(list(problem.impacts.items()), columns=["indicator", "weight"]),
        "max_lags": pd.DataFrame(list(problem.max_lags), columns=list(Link._fields)),
        "settings": pd.DataFrame([settings]),
    }


def _listed_modes(table: Table, ids: list[str]) -> _Modes:
    """A row a mode."""
    table.require("duration", "cost", alternative="nor pairs such as 'D1' and 'C1'")
    labels = table.texts("mode") if table.has("mode") else []
    seen: dict[tuple[str, str], int] = {}
    for row, pair in enumerate(zip(ids, labels, strict=False)):
        if seen.setdefault(pair, row) != row:
            raise table.error(
                row,
                "mode",
                f"activity {pair[0]!r} already has the mode {pair[1]!r} in "
                f"{table.row_name(seen[pair])}. Rename one, or delete the duplicate.",
            )
    rows = np.arange(len(table))
    return _Modes(rows, labels, table.numbers("duration"), table.numbers("cost"), {})


def _wide_modes(table: Table, durations: dict[str, int]) -> _Modes:
    """A row an activity, with D1, C1 and perhaps E1 for its first mode. Empty groups are unused."""
    groups = {"D": durations, "C": table.others(rf"(?:c|cost)[ _]*(\d+){_UNIT}")}
    if scores := table.others(rf"(?:e|impact|co2[ _])[ _]*(\d+){_UNIT}"):
        groups["E"] = scores
    labels = sorted({label for group in groups.values() for label in group}, key=int)
    for letter, group in groups.items():
        for label in labels:
            if label not in group:
                raise InputError(f"{table.origin} lacks the column '{letter}{label}'. Add it.")
    places = [[group[label] for group in groups.values()] for label in labels]
    values = np.array([[table.numbers(key, default=np.nan) for key in keys] for keys in places])
    values = values.transpose(2, 0, 1)  # activity × mode × letter
    used = ~np.isnan(values).all(axis=2)
    used[~used.any(axis=1), 0] = True
    for row, mode, letter in np.argwhere(np.isnan(values) & used[..., None])[:1].tolist():
        raise table.error(row, places[mode][letter], "the number is missing. Fill it in.")
    rows, modes = np.nonzero(used)
    duration, cost, *impact = values[used].T
    named = {"impact": impact[0]} if impact else {}
    return _Modes(rows, [labels[mode] for mode in modes], duration, cost, named)


def _crash_modes(table: Table) -> _Modes:
    """The textbook's normal and crash points: a mode for each whole period saved on their line."""
    table.require("duration", "cost", "crash_duration", "crash_cost")
    normal, normal_cost = table.numbers("duration"), table.numbers("cost")
    crash, crash_cost = (table.numbers(k, default=np.nan) for k in ("crash_duration", "crash_cost"))
    most = np.nan_to_num(normal - crash)
    for wrong, key, problem in (
        (most < 0, "crash_duration", "it is longer than the normal duration."),
        (most > _MOST_CRASH_STEPS, "crash_duration", "too many steps. Use a longer unit of time."),
        ((most > 0) & np.isnan(crash_cost), "crash_cost", "the number is missing. Fill it in."),
    ):
        for row in np.flatnonzero(wrong)[:1].tolist():
            raise table.error(row, key, problem)
    steps = [np.append(np.arange(limit - 1e-9), limit) for limit in most]
    rows = np.repeat(np.arange(len(table)), [len(step) for step in steps])
    saved = np.concatenate(steps)
    slope = np.divide(crash_cost - normal_cost, most, out=np.zeros(len(most)), where=most > 0)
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
    for key in ("predecessors", "from", "to", "release", *(() if table.has("mode") else ("name",))):
        texts = table.texts(key, default="")
        meanings = [
            set(re.split("[,;\n]", text.casefold().replace(" ", ""))) - NOTHING for text in texts
        ]
        for row, origin in enumerate(first.tolist()):
            if texts[row] and meanings[row] != meanings[origin]:
                raise _contradiction(table, key, ids[row], row, origin)


def _activity_weights(table: Table, ids: list[str], first: Ints) -> Floats:
    if not table.has("weight"):
        return np.ones(len(table))
    weights = table.numbers("weight", default=np.nan, percent=True)
    for row in first[np.isnan(weights[first])][:1].tolist():
        raise table.error(row, "weight", "the number is missing. Fill it in.")
    for row in np.flatnonzero(np.abs(weights - weights[first]) > 0)[:1].tolist():
        raise _contradiction(table, "weight", ids[row], row, int(first[row]))
    return weights


def _contradiction(table: Table, key: str, id_: str, row: int, origin: int) -> InputError:
    texts = table.texts(key, default="")
    return table.error(
        row,
        key,
        f"activity {id_!r} has {texts[row]!r} here but {texts[origin]!r} in "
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


def _time_unit(table: Table, keys: list[Key]) -> str:
    headers = [table.header(key) for key in keys]
    if table.has("crash_duration"):
        headers.append(table.header("crash_duration"))
    words = {unit_in(header) or re.split(r"[\s_]", header.casefold())[-1] for header in headers}
    units = sorted({TIME_UNITS[word] for word in words - {"d"} if word in TIME_UNITS})
    if len(units) > 1:
        raise InputError(f"{table.origin} gives times in {' and '.join(units)}. Use one unit.")
    return units[0] if units else "periods"
