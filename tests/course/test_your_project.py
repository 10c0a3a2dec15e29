import pytest

from pmcourse.your_project import checks


@pytest.mark.parametrize(
    ("check", "answer", "hint"),
    [
        (checks.one_more, "Architect", "another does better"),
        (checks.one_more, "Plumber", "The trades are"),
        (checks.finish_day, "2027-05-24", "holidays"),
        (checks.finish_day, "2027-05-27", "itself a working day"),
        (checks.finish_day, "2027-04-30", "weekends"),
        (checks.overlap, lambda s, d: [s["plaster"] >= s["wire"] + 2], "cannot finish"),
        (checks.overlap, lambda s, d: [s["plaster"] >= 2], "count from the start"),
        (checks.overlap, lambda s, d: [s["plaster"] >= s["wire"] + d["wire"] + 2], "2 days after"),
    ],
)
def test_a_likely_mistake_gets_its_own_hint(check, answer, hint):
    feedback = check(answer)
    assert not feedback
    assert hint in feedback.message
