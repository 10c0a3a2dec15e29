"""The columns of the activities table, which every model's input extends."""

from functools import partial
from typing import Any

from pmlib.tabular.headers import Schema, optional_number, optional_text
from pmlib.tabular.table import Table
from pmlib.tabular.words import fold

ESTIMATES = ("optimistic", "most_likely", "pessimistic")
PERCENTILES = ("p10", "p50", "p90")
# These lists need only English: `pmlib.tabular.words` has the other languages and abbreviations.
_text = partial(optional_text, worded=True)
time_column = partial(optional_number, time=True, worded=True)

# Who precedes whom. Models add their own columns to this.
NETWORK_COLUMNS: Schema = {
    "id": _text(
        "activity id, task id, activity code, task code, activity no, task no, task number, "
        "activity number, job id",
        "code, wbs id, activity, task, job, label, wbs, no, number, nr, actividad, kode, node",
    ),
    "name": _text(
        "activity name, task name",
        "description, desc, title, activity description, task, activity, kegiatan",
    ),
    "predecessors": _text(
        "predecessor, pred, preds, predec, immediate predecessor, immediate predecessors, "
        "predecessor ids, preceding activity, preceding activities, preceded by, depends on, "
        "dependency, dependencies, prerequisites, pred list",
        "predecessor 1, predecessor code, predecessor number, predecessor name, after, "
        "start after, must follow, follows, blocked by, waits for, requires, deps, ip, ipa, p",
        many=True,
    ),
    "successors": _text("successor ids, followed by", "successor 1, precedes, blocks", many=True),
    "link_type": _text(
        "dependency type, relationship, relationship type, pred type",
        "link type 1, link 1",
        many=True,
    ),
    "lag": _text("predecessor lag, link lag, lag lead", "lag 1", many=True),
    "lead": optional_text("", "lead time, overlap"),
    "unit": optional_text("", "time unit, duration unit, duration units, units"),
    "from": optional_text(
        "from node, from event, start node, start event, tail event, tail node, i node, node i, "
        "initial node, starting node, preceding event, predecessor event",
        "tail, i",
    ),
    "to": optional_text(
        "to node, to event, end node, end event, head event, head node, j node, node j, "
        "final node, finish node, ending node, succeeding event, successor event",
        "head, j",
    ),
    "release": optional_number("release date, release time"),
    "outline_level": optional_text(
        "indent level, wbs level, hierarchy level, gliederungsebene, nivel de esquema, "
        "niveau hiérarchique, livello struttura, nível da estrutura de tópicos, уровень структуры"
    ),
    "outline": optional_text("", "outline number, wbs, wbs id, wbs code, edt, psp code"),
    "parent": _text("parent id, parent task"),
}
TIME_COLUMNS: Schema = {
    "duration": time_column(
        "dur, durations, activity duration, task duration, activity time",
        "normal duration, normal time, original duration, planned duration, scheduled duration, "
        "duration days, time, days, weeks, hours, months, dias, semanas, tage, wochen, jours, "
        "semaines, giorni, hari, normal, nt, tn, nd, dn, estimate, estimates, length, periods, "
        "completion time, processing time, target drtn hr cnt, amb, omp, t, d",
    ),
    "optimistic": time_column(
        "optimistic time, opt time, best case", "t0, ta, min, min time, o, a"
    ),
    "most_likely": time_column(
        "most likely time, likely, best estimate, best guess", "tm, ml, mode, mode time, m"
    ),
    "pessimistic": time_column(
        "pessimistic time, pes time, worst case", "tp, tb, max, max time, p, b"
    ),
    "low": time_column("low duration"),
    "mean": time_column("expected time", "te"),
    "high": time_column("high duration"),
    "p10": optional_number(time=True),
    "p50": optional_number("median", time=True),
    "p90": optional_number(time=True),
}
LINK_COLUMNS: Schema = {
    "predecessors": _text("predecessor id, pred task id, from, source", "before"),
    "successors": _text("successor id, to, target", "task id, activity, id, after"),
    "link_type": _text("type, dependency type, relationship, pred type"),
    "lag": _text("lag hr cnt"),
}
SETTING_COLUMNS: Schema = {
    "hours_per_day": optional_number(),
    "time_unit": optional_text(),
    "format": optional_text(),
}


def read_settings(table: Table | None) -> dict[str, Any]:
    """The fields of `Project` that a one-row settings table holds."""
    fields: dict[str, Any] = {}
    if table is not None and table.has("hours_per_day"):
        fields["hours_per_day"] = table.numbers("hours_per_day", default=8, low=0.01, high=24)[0]
    if table is not None and table.has("time_unit"):
        fields["time_unit"] = table.texts("time_unit", default="periods")[0]
    return fields


def has_coded_ids(table: Table) -> bool:
    """Whether the header says that the ids are codes of a work breakdown structure."""
    return table.has("id") and fold(table.header("id")).startswith("wbs")
