import math

import pytest

from pmlib import InputError
from pmlib.reproduce import Report


@pytest.mark.parametrize(
    ("ours", "options", "verdict"),
    [
        ([1.05, 2], {}, "reproduced"),
        ([1.05, 2], {"basis": "sample"}, "within sampling error"),
        ([1.05, 2], {"basis": "stand-in"}, "on stand-in data"),
        ([1.2, 2], {"basis": "stand-in"}, "not reproduced"),
        ([1.2, 2], {"pattern": True}, "pattern only"),
        ([1, math.nan], {}, "not reproduced"),
    ],
)
def test_the_verdict_follows_from_the_numbers(ours, options, verdict):
    report = Report("demo")
    report.compare("Table 1", "cost", printed=[1, 2], ours=ours, tolerance=0.1, **options)
    assert list(report.scorecard()["verdict"]) == [verdict]


def test_the_row_shows_the_cell_furthest_out_in_tolerances():
    report = Report("demo")
    printed, ours = [100, 1, math.nan], [105, 1.3, 7]
    report.compare("Table 1", "cost", printed=printed, ours=ours, tolerance=[10, 0.1, 0.1])
    row = report.scorecard().iloc[0]
    assert list(row[["printed", "ours", "tolerance"]]) == ["1", "1.3", "0.1"]
    assert row["note"] == "1 of 2 cells agree."


def test_a_claim_that_fails_is_not_reproduced():
    report = Report("demo")
    for holds in (True, False):
        report.claim("Figure 1", str(holds), printed="rises", ours="?", holds=holds)
    assert list(report.scorecard()["verdict"]) == ["pattern only", "not reproduced"]


@pytest.mark.parametrize(("printed", "ours"), [([1, 2], [1]), ([math.nan], [1])])
def test_a_comparison_that_could_not_fail_is_refused(printed, ours):
    with pytest.raises(InputError, match="Table 1"):
        Report("demo").compare("Table 1", "cost", printed=printed, ours=ours, tolerance=1)
