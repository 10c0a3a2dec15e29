"""CrashPlan: by hand, batched against one report at a time, and on bad reports."""

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import crashing


def test_a_run_by_hand():
    """PERT buys 1 unit of A. A takes 9, so at time 4 half of it is left, and expected to take 2."""
    project = pmlib.Project("AB", [4, 4], [("A", "B")])
    known = {"low": 1, "high": 9, "deadline": 7, "penalty": 5, "budget": 20}
    policy = crashing.solve(crashing.Problem(project, [1, 3], [1, 2], **known), method="pert")
    steps = crashing.trace(policy, [9, 4], period=4)
    assert steps.loc[1, "done"].tolist() == pytest.approx([0.5, 0])
    assert steps.loc[2, "crash"].tolist() == pytest.approx([0.5, 2.5])
    result = crashing.evaluate(policy, [9, 4], period=4)  # at time 8, B gets its last 0.5 too
    assert result.makespans == pytest.approx([9])
    assert result.costs == pytest.approx([1 + 2 * 3 + 5 * 2])


@pytest.mark.parametrize("method", crashing.METHODS)
def test_a_long_period_is_the_static_policy(figure1, method):
    policy, draws = crashing.solve(figure1, method=method), crashing.sample(figure1, 20)
    static = crashing.evaluate(policy, draws).costs
    assert crashing.evaluate(policy, draws, period=100).costs == pytest.approx(static)


STEPPED = {"crash_steps": [("2", 0.5, 2), ("6", 1, 3)], "penalty_steps": [(1, 12)], "overhead": 0.2}
SKEWED = {"low": 0.1, "covariance": None}


@pytest.mark.parametrize("method", crashing.METHODS)
@pytest.mark.parametrize("changes", [{}, STEPPED, SKEWED], ids=["linear", "stepped", "skewed"])
def test_each_period_is_what_replan_gives_for_the_report(tight, method, changes):
    problem = tight(7, 2, share=0.5, **changes)
    policy, period = crashing.solve(problem, method=method), 0.45 * problem.deadline
    for durations in (problem.high, crashing.sample(problem, 1, seed=3)[0]):
        steps = crashing.trace(policy, durations, period=period)
        for number in steps.index.unique("period")[:-1]:
            report = steps.loc[:number].groupby("id")[["done", "crashed"]].last().reset_index()
            rest = crashing.replan(policy, report, clock=number * period)
            left = (1 - report.set_index("id")["done"]) * pd.Series(durations, problem.project.ids)
            planned = steps.loc[number + 1, "crash"].to_numpy()
            assert rest.crash(left) == pytest.approx(planned, abs=0.02)


@pytest.mark.parametrize("method", ["pwldr", "mcsim-cv"])
def test_a_period_does_not_depend_on_work_that_has_not_begun(tight, method):
    problem = tight(8, 0, share=0.6)
    policy, durations = crashing.solve(problem, method=method), crashing.sample(problem, 1)[0]
    steps = crashing.trace(policy, durations, period=6)
    later = steps.loc[2].query("done == 0").index
    assert len(later)
    other = np.where(np.isin(problem.project.ids, later), problem.high, durations)
    changed = crashing.trace(policy, other, period=6)
    pd.testing.assert_frame_equal(*(run.loc[:2, ["done", "crashed"]] for run in (steps, changed)))


def test_a_safe_policy_stays_safe(tight):
    problem = tight(8, 1, share=1.0)
    draws = np.vstack([problem.high, crashing.sample(problem, 100, concentration=0)])
    assert crashing.evaluate(crashing.solve(problem), draws, period=4).success == 1


@pytest.mark.parametrize(
    "text", ["id,done\n1,1\n3,0.4", "id,done\n1,100%\n3,40%", "Task ID;% Complete\n1;100\n3;40"]
)
def test_replan_reads_reports(figure1, tmp_path, text):
    (file := tmp_path / "report.csv").write_text(text)
    rest = crashing.replan(crashing.solve(figure1), file, clock=3, spent=2).problem
    assert rest.project.ids == ("2", "3", "4")
    assert rest.mean == pytest.approx([3, 3.6, 2])
    assert (rest.deadline, rest.budget) == (6, 12)


def test_a_spent_budget_promises_nothing(figure1):
    report = pd.DataFrame({"id": [1, 2, 3], "done": 1})
    cheap = figure1.replace(deadline=30)
    rest = crashing.replan(crashing.solve(cheap), report, clock=5, spent=15)
    assert (rest.level, rest.status) == (0, "fallback")


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"id": [9], "done": [1]}, "no activity '9'"),
        ({"id": [1], "done": [40]}, "above 1"),
        ({"id": [2], "done": [0.5]}, "predecessor '1' is not finished"),
        ({"id": [1], "done": [1], "crashed": [5]}, "crash limit"),
        ({"id": [1, 1], "done": [1, 1]}, "duplicate"),
        ({"id": [1, 2, 3, 4], "done": 1}, "nothing is left"),
    ],
)
def test_bad_reports_are_refused(figure1, report, message):
    with pytest.raises(pmlib.InputError, match=message):
        crashing.replan(crashing.solve(figure1), pd.DataFrame(report), clock=3)
