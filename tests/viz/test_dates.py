import pandas as pd
import pytest
from matplotlib.dates import date2num

import pmlib
from pmlib import viz

CHAIN = pmlib.Project("AB", [4, 6], ["AB"], time_unit="days")
RAIN = pd.DataFrame({"event": ["rain"], "probability": 0.25, "delay": 4, "activities": "A"})


@pytest.mark.filterwarnings("ignore::pmlib.PmlibWarning")
def test_bars_stand_at_their_dates_and_progress_reaches_the_data_date():
    schedule = pmlib.schedule_dates(pmlib.read_project(pmlib.example("clinic.xer")))
    ax = viz.calendar_gantt(schedule).axes[0]
    names = [label.get_text() for label in ax.get_yticklabels()]
    bars = {}
    for bar in ax.patches:
        bars.setdefault(names[round(bar.get_center()[1])], []).append(bar.get_bbox().intervalx)
    for row in schedule.table.query("early_finish > early_start").itertuples():
        start, finish = date2num([row.early_start, row.early_finish])
        expected = [start, finish]
        if 0 < row.progress < 1:
            expected += [start, date2num(schedule.data_date)]
        assert [end for bar in bars[row.name] for end in bar] == pytest.approx(expected, abs=1e-6)
    assert ax.lines[0].get_xdata()[0] == date2num(schedule.data_date)


def test_the_s_curve_and_the_tornado_show_a_lone_risk():
    risk = pmlib.simulate_dates(CHAIN, start="2027-03-01", risks=RAIN)
    curve = viz.s_curve(risk).axes[0].lines[0]
    assert list(curve.get_xdata()[1:]) == list(
        date2num(pd.to_datetime(["2027-03-12 17:00", "2027-03-18 17:00"]))
    )
    assert curve.get_ydata() == pytest.approx([0, 75, 100], abs=2)
    (bar,) = viz.tornado(risk).axes[0].patches
    assert bar.get_width() == pytest.approx(0.25 * 4, abs=0.08)
