"""A project of Primavera P6, whose times are in hours."""

from collections import Counter, defaultdict
from datetime import datetime

from pmlib.errors import InputError
from pmlib.formats.draft import LINK_KINDS, Draft, Link
from pmlib.formats.notes import Notes
from pmlib.formats.outline import Outline
from pmlib.formats.planners.xer import Row, chosen_project, read_calendar, read_tables
from pmlib.formats.resources import Assignment, Resource, assigned_resources
from pmlib.formats.timing import ALL_HOURS, Calendars, Task, Timing, note_timing, outside_link
from pmlib.tabular.limits import check_limit

_SPANNING = ("TT_LOE", "TT_WBS")  # they take their length from other activities
_MILESTONES = {"TT_Mile": "start milestone", "TT_FinMile": "finish milestone"}
_CONSTRAINTS = {
    "CS_MSO": "start on",
    "CS_MSOA": "start no earlier than",
    "CS_MSOB": "start no later than",
    "CS_MEO": "finish on",
    "CS_MEOA": "finish no earlier than",
    "CS_MEOB": "finish no later than",
    "CS_MANDSTART": "must start on",
    "CS_MANDFIN": "must finish on",
}
_LAG_CALENDARS = {"rcal_Successor": "successor", "rcal_24Hour": ALL_HOURS}


def read_primavera(
    text: str, notes: Notes, sheet: str | None, hours_per_day: float | None
) -> Draft:
    """Ids are the activity IDs. Times are in days of each activity's calendar."""
    tables = read_tables(text, notes.origin)
    header, own = chosen_project(tables, notes.origin, sheet)
    check_limit(notes.origin, "activities", len(own))
    spanning = [row.text("task_code") for row in own if row["task_type"] in _SPANNING]
    notes.leave_out("level-of-effort and WBS summary activities", spanning)
    rows = {row["task_id"]: row for row in own if row["task_type"] not in _SPANNING}
    if len(rows) + len(spanning) < len(own):
        raise InputError(f"{notes.origin}: two activities have the same task_id. Export it again.")
    id_of = {key: row.text("task_code") or key for key, row in rows.items()}
    ids = list(id_of.values())
    outline = Outline(ids, [None] * len(ids), notes)
    options = next((o for o in tables["SCHEDOPTIONS"] if o["proj_id"] == header["proj_id"]), Row())

    calendars = _Calendars(tables["CALENDAR"], header["clndr_id"], hours_per_day, notes)
    tasks = {key: _task(row, calendars, options) for key, row in rows.items()}
    _add_crews(tasks, rows, tables, calendars)
    main = Counter(task.calendar for task in tasks.values()).most_common(1)[0][0]
    choice = options["sched_calendar_on_relationship_lag"]
    lag_calendar = _LAG_CALENDARS.get(choice, "predecessor")
    if choice.startswith("rcal_Proj"):
        lag_calendar = calendars.name("")

    links, external = [], []
    everywhere, ours = {row["task_id"]: row for row in tables["TASK"]}, {r["task_id"] for r in own}
    for link in tables["TASKPRED"]:
        before, after = link["pred_task_id"], link["task_id"]
        kind = link["pred_type"].removeprefix("PR_")[:2]
        if (before in ours or after in ours) and kind not in LINK_KINDS:
            raise InputError(f"{link.place}: {link['pred_type'][:40]!r} is no kind of link.")
        if before in tasks and after in tasks:
            ends = {"predecessor": tasks[before].calendar, "successor": tasks[after].calendar}
            day = calendars.days[ends.get(lag_calendar, lag_calendar)]
            lag = link.hours("lag_hr_cnt", 0, low=-1e300) / day
            links.append(Link(id_of[before], id_of[after], kind, lag))
        elif (before in ours) != (after in ours):
            if link["pred_proj_id"] == link["proj_id"] != "":
                missing = after if before in ours else before
                raise InputError(f"{link.place}: no activity has the task_id {missing!r}.")
            external.append(id_of.get(before) or id_of.get(after) or before)
            binds = options["sched_outer_depend_type"] != "SD_None"
            if binds and after in tasks and link.hours("lag_hr_cnt", 0, low=-1e300) >= 0:
                held = outside_link(kind, *_stored(everywhere.get(before, Row())))
                tasks[after] = tasks[after]._replace(constraints=(*tasks[after].constraints, *held))
    notes.leave_out("links with other projects", external)

    logic = "actual dates" if options["sched_retained_logic"] == "N" else "retained logic"
    starts = (task.stored_start for task in tasks.values() if task.stored_start)
    timing = Timing(
        "Primavera",
        main,
        calendars.by_name,
        calendars.days,
        {id_of[key]: task for key, task in tasks.items()},
        start=header.date("plan_start_date", "last_recalc_date") or min(starts, default=None),
        data_date=header.date("last_recalc_date"),
        required_finish=header.date("plan_end_date"),
        lag_calendar=lag_calendar,
        logic="progress override" if options["sched_progress_override"] == "Y" else logic,
        lags_from_actual_start=options["sched_lag_early_start_flag"] == "N",
    )
    note_timing(timing, notes)
    fields = {
        "names": [row.text("task_name") or id_of[key] for key, row in rows.items()],
        "hours_per_day": calendars.days[main],
        "time_unit": "days",
        "timing": timing,
        **assigned_resources(ids, *_resources(tables, id_of), notes),
    }
    return Draft(outline, [task.planned for task in tasks.values()], links, fields)


class _Calendars(Calendars):
    """Reads each calendar when it is first used."""

    def __init__(self, rows: list[Row], default: str, day: float | None, notes: Notes) -> None:
        super().__init__()
        self._rows = {row["clndr_id"]: row for row in rows}
        self._default, self._day, self._notes = default, day, notes
        self._names: dict[str, str] = {}

    def name(self, key: str) -> str:
        key = key or self._default
        if key not in self._names:
            row, calendar = self._rows.get(key, Row()), read_calendar(key, self._rows)
            name, shifts = row.text("clndr_name") or f"calendar {key}", calendar.daily_hours
            day = self._day or row.number("day_hr_cnt", 0)
            if not day and not row["clndr_data"]:
                self._notes.remark("A day is taken as 8 hours; hours_per_day= changes that.")
            elif day and not self._day and row["clndr_data"] and day != shifts:
                self._notes.remark(
                    f"The calendar {name!r} counts a day as {day:g} hours (day_hr_cnt), but its "
                    f"shifts last {shifts:g} hours; hours_per_day={shifts:g} counts those."
                )
            self._names[key] = self.add(name, calendar, day or shifts)
        return self._names[key]


def _stored(row: Row) -> tuple[datetime | None, datetime | None]:
    start, finish = (
        row.date(f"act_{end}_date", f"early_{end}_date", f"target_{end}_date")
        for end in ("start", "end")
    )
    return start, finish


def _task(row: Row, calendars: _Calendars, options: Row) -> Task:
    kind = _MILESTONES.get(row["task_type"], "task")
    started, finished = row.date("act_start_date", "act_end_date"), row.date("act_end_date")
    stored = _stored(row)
    if row["status_code"] in ("TK_Active", "TK_Complete"):
        started = started or stored[0]
    if started and (kind != "task" or row["status_code"] == "TK_Complete"):
        finished = finished or (stored[1] if kind == "task" else None) or started
    original = left = 0.0
    if kind == "task":
        original = row.hours("target_drtn_hr_cnt")
        left = 0.0 if finished else row.hours("remain_drtn_hr_cnt", original)
    dates = [(_CONSTRAINTS.get(row[f"cstr_type{n}"]), f"cstr_date{n}") for n in ("", "2")]
    if options["sched_use_expect_end_flag"] != "N" and kind == "task":
        dates.append(("expected finish", "expect_end_date"))
    if options["sched_outer_depend_type"] != "SD_None":
        dates.append(("start no earlier than", "external_early_start_date"))
    calendar = calendars.name(row["clndr_id"])
    return Task(
        calendar,
        # Until an activity starts, P6 schedules its remaining duration and not the original one.
        (original if started else left) / calendars.days[calendar],
        left,
        kind,
        as_late_as_possible="CS_ALAP" in (row["cstr_type"], row["cstr_type2"]),
        actual_start=started,
        actual_finish=finished,
        resume=row.date("resume_date") if started else None,
        stored_start=stored[0],
        stored_finish=finished or stored[1],
        constraints=tuple((k, date) for k, field in dates if k and (date := row.date(field))),
    )


def _add_crews(
    tasks: dict[str, Task],
    rows: dict[str, Row],
    tables: dict[str, list[Row]],
    calendars: _Calendars,
) -> None:
    """A resource-dependent activity lasts until each resource has worked its hours."""
    resources = {row["rsrc_id"]: row for row in tables["RSRC"] if row["rsrc_type"] != "RT_Mat"}
    crews: dict[str, dict[str, float]] = defaultdict(dict)
    for row in tables["TASKRSRC"]:
        key, resource = row["task_id"], resources.get(row["rsrc_id"])
        if key in tasks and resource and rows[key]["task_type"] == "TT_Rsrc" and tasks[key].hours:
            name = calendars.name(resource["clndr_id"] or rows[key]["clndr_id"])
            rate = row.number("remain_qty_per_hr", 0, low=-1e300)
            hours = row.number("remain_qty", 0, low=-1e300) / rate if rate else tasks[key].hours
            if hours > 0:
                hours = round(60 * (hours + row.hours("relag_drtn_hr_cnt", 0))) / 60
                crews[key][name] = max(crews[key].get(name, 0), hours / tasks[key].hours)
    for key, shares in crews.items():
        if shares.keys() != {tasks[key].calendar}:
            tasks[key] = tasks[key]._replace(crews=tuple(shares.items()))


def _resources(
    tables: dict[str, list[Row]], id_of: dict[str, str]
) -> tuple[dict[str, Resource], list[Assignment]]:
    """Units an hour are the number of people or machines. The latest limit is the capacity.

    A role that nobody fills yet counts as a resource.
    """
    rates = sorted(tables["RSRCRATE"], key=lambda rate: rate["start_date"])
    limits = {rate["rsrc_id"]: rate.number("max_qty_per_hr", 0) for rate in rates}
    pool = {
        row["rsrc_id"]: Resource(
            row.text("rsrc_name") or row.text("rsrc_short_name") or row["rsrc_id"],
            limits.get(row["rsrc_id"]),
            row["rsrc_type"] != "RT_Mat",
        )
        for row in tables["RSRC"]
    }
    for row in tables["ROLES"]:
        pool[f"role {row['role_id']}"] = Resource(row.text("role_name") or row["role_id"])
    assignments = [
        (id_of[row["task_id"]], key, row.number("target_qty_per_hr", 0, low=-1e300))
        for row in tables["TASKRSRC"]
        if row["task_id"] in id_of and (key := row["rsrc_id"] or f"role {row['role_id']}") in pool
    ]
    return pool, assignments
