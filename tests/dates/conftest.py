"""Small planners' files, written from a few words. Each starts on Monday 1 March 2027."""

import warnings
from types import SimpleNamespace

import pytest

import pmlib


def when(text):
    """``3 17`` is 17:00 on 3 March 2027."""
    day, hour = map(int, text.split())
    return f"2027-03-{day:02} {hour:02}:00"


def element(tag, *children, **fields):
    inner = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<{tag}>{inner}{''.join(children)}</{tag}>"


def quietly(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pmlib.PmlibWarning)
        return pmlib.read_project(path, **options)


@pytest.fixture
def clinic():
    return quietly(pmlib.example("clinic.xer"))


@pytest.fixture
def plans(tmp_path):
    def task(number, days, *links, **fields):
        usual = {"UID": number, "ID": number, "Duration": f"PT{8 * days}H0M0S"}
        return element("Task", *links, **usual | fields)

    def after(number, **fields):
        return element("PredecessorLink", PredecessorUID=number, **fields)

    def msproject(*tasks, more="", **fields):
        fields = {"StartDate": when("1 8"), "CalendarUID": 1} | fields
        path = tmp_path / "plan.xml"
        path.write_text(element("Project", element("Tasks", *tasks), more, **fields))
        return quietly(path)

    def primavera(tasks, links=(), *, now="1 8", project=None, options=None, **more):
        """`tasks` maps each id to its days and further fields. A link is ``A FS B 2``."""
        header = {"proj_id": 1, "plan_start_date": when("1 8"), "last_recalc_date": when(now)}
        tables = {
            "PROJECT": [header | (project or {})],
            "SCHEDOPTIONS": [{"proj_id": 1} | (options or {})],
            "TASK": [
                {"proj_id": 1, "task_id": id_, "task_code": id_, "target_drtn_hr_cnt": 8 * days}
                | fields
                for id_, (days, fields) in tasks.items()
            ],
            "TASKPRED": [
                {"pred_task_id": a, "pred_type": f"PR_{k}", "task_id": b, "lag_hr_cnt": 8 * int(n)}
                for a, k, b, n in map(str.split, links)
            ],
        }
        lines = ["ERMHDR"]
        for name, rows in (tables | more).items():
            fields = list({field: None for row in rows for field in row})
            lines += [f"%T\t{name}", "\t".join(["%F", *fields])]
            lines += ["\t".join(["%R", *(str(row.get(f, "")) for f in fields)]) for row in rows]
        path = tmp_path / "plan.xer"
        path.write_text("\n".join([*lines, "%E"]))
        return quietly(path)

    def spans(project, **options):
        """Each activity's early start and finish, in the notation of `when`."""
        table = pmlib.schedule_dates(project, **options).table
        ends = zip(table.index, table["early_start"], table["early_finish"], strict=True)
        return {id_: f"{a.day} {a.hour} - {b.day} {b.hour}" for id_, a, b in ends}

    return SimpleNamespace(
        when=when,
        element=element,
        read=quietly,
        task=task,
        after=after,
        msproject=msproject,
        primavera=primavera,
        spans=spans,
    )
