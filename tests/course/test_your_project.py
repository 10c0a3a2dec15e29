"""What `basics_2_your_project` says in prose, and what its checks say to wrong answers."""

import pytest

import pmlib
from pmcourse.your_project import checks
from pmlib.assess import Assessment


def test_the_clinic_behaves_as_the_lesson_says():
    review = Assessment.read(pmlib.example("clinic.xer"), risks=pmlib.example("clinic_risks.csv"))
    drivers = review.risk.drivers.head(2)
    unit = drivers.index[drivers["name"] == "Make and deliver X-ray unit"].item()
    assert review.schedule.table.at[unit, "total_float"] > 0

    budget, lenient = review.budget, review.replace(penalty=500).budget
    assert budget.finish_date(budget.curve.table.index.max()) > review.schedule.finish
    assert budget.policy.success < 0.5
    assert budget.curve.best.makespan == pytest.approx(budget.problem.deadline)
    assert lenient.curve.best.makespan > lenient.problem.deadline + 1


def planner_rules(data_date=5, lag=-2, limited="finish"):
    def rules(start, duration):
        last = start["plaster"] + duration["plaster"] * (limited == "finish")
        link = start["plaster"] >= start["wire"] + duration["wire"] + lag
        return [start["wire"] >= data_date, link, last <= 20]

    return rules


@pytest.mark.parametrize(
    ("check", "answer", "hint"),
    [
        (checks.one_more, "Architect", "another does better"),
        (checks.one_more, "Plumber", "The trades are"),
        (checks.finish_day, "2027-05-24", "holidays"),
        (checks.finish_day, "2027-05-27", "itself a working day"),
        (checks.finish_day, "2027-04-30", "weekends"),
        (checks.planner_rules, planner_rules(data_date=0), "before the data date"),
        (checks.planner_rules, planner_rules(lag=2), "You forbid"),
        (checks.planner_rules, planner_rules(lag=-3), "sooner than the lead"),
        (checks.planner_rules, planner_rules(limited="start"), "finishes too late"),
        (checks.planner_rules, lambda s, d: s["wire"] >= 5, "a list"),
    ],
)
def test_a_likely_mistake_gets_its_own_hint(check, answer, hint):
    feedback = check(answer)
    assert not feedback
    assert hint in feedback.message
