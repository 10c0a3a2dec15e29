import pickle
import re

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import crashing
from pmlib.assess import Assessment, plots

MONDAY = "2027-03-01"
CERTAIN = {"early": 0, "late": 0}


@pytest.fixture(scope="module")
def clinic():
    return Assessment.read(pmlib.example("clinic.xer"))


def chain(**columns):
    table = {"id": ["a", "b"], "duration (days)": [4, 6], "predecessors": ["", "a"]}
    return pd.DataFrame(table | columns)


def test_assumed_prices_give_the_curve_that_we_work_out_by_hand():
    review = Assessment.read(chain(), start=MONDAY, crashable=50, deadline=80, **CERTAIN)
    assert review.schedule.finish == pd.Timestamp("2027-03-12 17:00")
    assert review.budget.curve.objective == pytest.approx(2 * 500)
    first = review.findings("costs")[0]
    assert re.findall(r"\d+ Mar", first) == ["10 Mar", "10 Mar", "05 Mar"]
    assert review.replace(finish_by="2027-03-09").budget.curve.objective == pytest.approx(3 * 500)


def test_a_files_crash_costs_outrank_the_assumed_ones_even_with_units_in_its_cells():
    table = pd.DataFrame(
        {
            "Activity": ["a", "b"],
            "Duration": ["4 days", "6 days"],
            "Predecessors": ["", "a"],
            "Crash time": ["3 days", "4 days"],
            "Normal cost": [100, 100],
            "Crash cost": [170, 160],
        }
    )
    review = Assessment.read(table, start=MONDAY, deadline=70, **CERTAIN)
    assert review.budget.curve.objective == pytest.approx(70 + 60)
    assert review.notes == []
    assert "" not in review.reading.columns["role"].tolist()


def test_a_wrong_crash_column_is_named_and_the_dates_still_come():
    review = Assessment.read(chain(crash_limit=[1, "soon"], crash_unit_cost=1), start=MONDAY)
    assert review.stated is None
    assert "'soon'" in " ".join(review.notes)
    assert review.schedule.finish.day == 12


def test_a_crashing_table_keeps_its_ranges_and_means():
    stated = crashing.Problem.read(pmlib.example("crashing.csv"))
    problem = Assessment.read(pmlib.example("crashing.csv"), start=MONDAY).budget.problem
    for name in ("low", "mean", "high", "crash_limit", "crash_unit_cost"):
        assert getattr(problem, name) == pytest.approx(getattr(stated, name))


def test_an_added_risk_joins_the_register_and_moves_the_date_by_its_delay():
    review = Assessment.read(chain(), start=MONDAY, **CERTAIN).with_risk("rain", 1, 2, "a")
    review = review.with_risk("strike", 0.5, 5, ["b"])
    assert review.risk.quantile(0.4).day == 16
    assert review.risk.quantile(0.6).day == 23


def test_only_the_work_left_is_crashed_and_its_plan_ends_on_the_scheduled_day(clinic):
    done = clinic.schedule.table.query("progress == 1").index
    assert len(done) and set(done).isdisjoint(clinic.budget.problem.project.ids)
    plan = pmlib.critical_path(clinic.project.remaining()).makespan
    assert clinic.budget.finish_date(plan) == clinic.schedule.finish
    assert clinic.notes == []


def test_the_watch_list_is_the_policy_in_dates_with_the_most_valuable_rule_first():
    review = Assessment.read(pmlib.example("house.csv"), start=MONDAY, deadline=100)
    rules, listed = review.budget.policy.watch_list, review.budget.watch_list
    assert listed["worth"].is_monotonic_decreasing
    adapting = rules.query("slope > 0 and threshold > 0")
    assert len(adapting)
    for id_, threshold in adapting["threshold"].items():
        day = pd.Timestamp(np.busday_offset(MONDAY, int(np.ceil(threshold - 1e-9)) - 1))
        assert f"after {day:%d %b %Y}," in listed.at[id_, "rule"]


def test_the_charts_draw_the_costs_that_the_findings_quote(clinic):
    table = clinic.budget.curve.table
    total = plots.time_cost(clinic.budget).axes[0].lines[0]
    assert total.get_xydata() == pytest.approx(np.c_[table.index, table["total"]])
    lines = plots.costs(clinic.budget).axes[0].lines[:3]
    means = clinic.budget.policy.comparison["mean_cost"].tolist()
    assert [line.get_xdata().mean() for line in lines] == pytest.approx(means, rel=0.02)


def test_the_report_is_one_file_in_which_names_stay_text(tmp_path):
    table = chain(name=["<script>x</script>", "$a$ & b"], predecessors=["", "aFS-1"])
    review = Assessment.read(table, start=MONDAY, title="<b>mine</b>")
    review.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"P80 is {review.risk.quantile(0.8):%d %b %Y}" in page
    assert "$a$ &amp; b" in page
    assert "<script>" not in page and "<b>" not in page
    assert set(re.findall(r"(?:src|href)='(data:|.)", page)) == {"data:", "#"}

    review.save(tmp_path / "tables.xlsx")
    assert "watch_list" in pd.ExcelFile(tmp_path / "tables.xlsx").sheet_names
    assert pickle.loads(pickle.dumps(review)) == review


@pytest.mark.parametrize("wrong", [{"early": 120}, {"late": -1}, {"penalti": 1}])
def test_a_wrong_assumption_is_refused_by_name(wrong):
    with pytest.raises(pmlib.InputError, match=next(iter(wrong))):
        Assessment.read(chain(), **wrong)


def test_percentiles_hold_where_other_activities_get_the_assumed_range():
    table = chain(P10=[None, 5], P50=[None, 6], P90=[None, 30]).assign(predecessors="")
    risk = Assessment.read(table, start=MONDAY).risk
    assert risk.probability("2027-03-08") == pytest.approx(0.5, abs=0.02)  # the sixth working day


def test_stepped_prices_shrink_with_the_work_that_is_left(clinic):
    t = clinic.project.durations
    steps = [("A160", 0.1 * t[clinic.project.position["A160"]], 900), ("A110", 0.1, 900)]
    stated = crashing.Problem(clinic.project, 0.2 * t, 500, crash_steps=steps)
    problem = clinic.replace(stated=stated).budget.problem
    left = clinic.project.remaining()
    ((id_, beyond, _),) = problem.crash_steps
    assert (id_, beyond) == ("A160", pytest.approx(0.1 * left.durations[left.position["A160"]]))


def test_a_lone_1_under_a_percent_header_is_not_taken_for_certain_in_silence():
    register = pd.DataFrame({"probability (%)": [1], "delay": 5, "activities": "a"})
    review = Assessment.read(chain(), start=MONDAY, risks=register, **CERTAIN)
    assert review.risk.quantile(0.01).day == 19
    assert "read as fractions" in review.notes[0]
