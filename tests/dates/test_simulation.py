"""Dated simulation, against probabilities that can be written down."""

import numpy as np
import pandas as pd
import pytest

import pmlib
from pmlib import InputError, PmlibWarning

PAIR = pmlib.Project("AB", [10, 7], names=["Dig, by hand", "Order"])


def register(*rows, delay="delay", probability="probability"):
    return pd.DataFrame(rows, columns=["event", probability, delay, "activities"])


def test_without_uncertainty_every_run_gives_the_scheduled_date(clinic, plans):
    late = plans.task(1, 2, ConstraintType=1)
    backwards = plans.msproject(late, ScheduleFromStart=0, FinishDate=plans.when("12 17"))
    for project, day in ((clinic, "2027-09-22"), (backwards, "2027-03-12")):
        with pytest.warns(PmlibWarning, match="spread="):
            risk = pmlib.simulate_dates(project, runs=5)
        assert set(risk.finishes) == {pd.Timestamp(f"{day} 17:00")}
        assert (risk.probability(day), risk.probability(f"{day} 16:00")) == (1, 0)


def test_each_run_is_the_schedule_of_its_durations(clinic):
    rng = np.random.default_rng(0)
    for _ in range(5):
        factors = rng.uniform(0, 2, len(clinic))
        risk = pmlib.simulate_dates(
            clinic.replace(estimates=np.outer(clinic.durations * factors, [1, 1, 1])),
            risks=register(("never", 0, 1, "A300")),
            runs=3,
        )
        rest = clinic.remaining()
        stretched = rest.durations * factors[[clinic.position[id_] for id_ in rest.ids]]
        expected = pmlib.schedule_dates(rest.replace(durations=stretched)).finish
        assert abs(risk.quantile(0.5) - expected) <= pd.Timedelta(seconds=1)


def test_a_uniform_duration_on_the_calendar():
    project = pmlib.Project("A", [10], estimates=[[5, 10, 15]])
    risk = pmlib.simulate_dates(project, start="2027-03-01", distribution="uniform")
    for day, chance in (("05", 0), ("07", 0), ("10", 0.3), ("14", 0.5), ("19", 1)):
        assert risk.probability(f"2027-03-{day}") == pytest.approx(chance, abs=0.015)
    assert risk.quantile(0.75).day == 17
    assert risk.probability(risk.quantile(0.8)) == pytest.approx(0.8, abs=1e-3)
    assert [risk.objective, risk.drivers["effect"]["A"]] == pytest.approx([10, 5], abs=0.1)


def test_risk_events_and_their_effects():
    risks = register(("rock", 0.25, 4, "A"), ("late", 0.5, 5, "B"), ("idle", 0.9, 0, "A B"))
    risk = pmlib.simulate_dates(PAIR, start="2027-03-01", risks=risks)
    chances = [risk.probability(f"2027-03-{day}") for day in (12, 16, 18)]
    assert chances == pytest.approx([0.375, 0.75, 1], abs=0.015)
    effects = {"rock": 0.25 * (4 + 2) / 2, "late": 0.5 * 0.75 * 2, "idle": 0}
    assert risk.drivers["effect"].to_dict() == pytest.approx(effects, abs=0.05)
    assert risk.criticality["B"] == pytest.approx(0.375, abs=0.015)


@pytest.mark.parametrize(
    "risks",
    [
        register(("rock", "100%", "1 wk", "Dig, by hand")),
        register(("rock", 100, 1, ["A", "Order"]), delay="Delay (weeks)", probability="Chance (%)"),
        [{"risk": "rock", "probability": 1, "delay": 5, "activity": "A; B"}],
    ],
)
def test_ways_to_write_a_register(risks):
    risk = pmlib.simulate_dates(PAIR, start="2027-03-01", risks=risks, runs=2)
    assert str(risk.quantile(0)) == "2027-03-19 17:00:00"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risks": register(("rock", 30, 1, "A"))}, "'probability': 30 is above 1"),
        ({"risks": register(("rock", 0.3, -1, "A"))}, "'delay': -1 is negative"),
        (
            {"risks": register(("rock", 0.3, 1, "Ordre"))},
            "no activity 'Ordre'. Did you mean 'Order'",
        ),
        ({"spread": (10, 30)}, r"spread=\(0.9, 1.3\)"),
        ({"runs": 0, "spread": (1, 2)}, "runs"),
        ({"spread": (1, 2), "distribution": "normal"}, "distribution"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        pmlib.simulate_dates(PAIR, start="2027-03-01", **options)


def test_a_range_of_delays_is_not_dropped_in_silence():
    risks = register(("rock", 0.5, 2, "A")).assign(**{"Worst case": 9, "Owner": "site"})
    with pytest.warns(PmlibWarning, match=r"other delays than 'delay' \('Worst case'\)"):
        pmlib.simulate_dates(PAIR, start="2027-03-01", risks=risks, runs=2)


def test_a_spread_applies_to_the_remaining_work(plans):
    begun = {"act_start_date": plans.when("1 8"), "remain_drtn_hr_cnt": 16}
    project = plans.primavera({"A": (100, begun)}, now="8 8")
    risk = pmlib.simulate_dates(project, spread=(0.5, 2), distribution="uniform", runs=500)
    assert (risk.quantile(0).day, risk.quantile(1).day) == (9, 11)
    assert "50% to 200%" in risk.assumption


def test_seeds_correlation_and_a_risk_that_has_passed(clinic):
    def run(**options):
        return pmlib.simulate_dates(clinic, spread=(0.9, 1.3), runs=500, **options).finishes

    with pytest.warns(PmlibWarning, match="'rock' hit only finished"):
        assert run(risks=register(("rock", 1, 9, "A120"))).equals(run())
    assert not run(seed=1).equals(run())
    assert run(correlation=0.9).std() > 2 * run().std()
    assert (run(risks=pmlib.example("clinic_risks.csv")) >= run()).all()


@pytest.mark.parametrize(("day", "scheduled", "delayed"), [(4, 11, 15), (5, 12, 16), (8, 15, 16)])
def test_a_mandatory_date_hides_no_delay(plans, day, scheduled, delayed):
    end = {
        "task_type": "TT_FinMile",
        "cstr_type": "CS_MANDFIN",
        "cstr_date": plans.when(f"{day} 17"),
    }
    project = plans.primavera({"A": (5, {}), "B": (0, end), "C": (5, {})}, ["A FS B 0", "B FS C 0"])
    risk = pmlib.simulate_dates(project, risks=register(("rock", 0.5, 2, "A")), runs=40)
    assert (risk.schedule.finish.day, set(risk.finishes.day)) == (scheduled, {scheduled, delayed})
    assert "push mandatory" in risk.assumption
