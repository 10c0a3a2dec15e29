import pandas as pd
import pytest

from pmlib.multiproject import evaluate
from pmlib.multiproject.model.check import Audit

FLOWS = ["extra_resources", "shipments", "production", "recycling", "stocks", "overtime"]


@pytest.fixture(scope="module")
def busy(tiny, tiny_plan):
    """A plan whose lines are so small that it needs overtime and both kinds of stock."""
    return evaluate(tiny.replace(lines=tiny.lines.assign(capacity=2)), tiny_plan.starts)


def faults(plan, problem=None, **changed):
    tables = {name: getattr(plan, name) for name in FLOWS} | changed
    return " | ".join(Audit(problem or plan.problem, plan.starts.to_dict(), tables).faults)


def test_a_true_plan_passes(busy):
    assert faults(busy) == ""


@pytest.mark.parametrize("name", FLOWS)
def test_every_row_of_a_plan_is_needed(name, busy):
    table = getattr(busy, name)
    assert len(table)
    for row in table.index[:6]:
        assert faults(busy, **{name: table.drop(row)})


@pytest.mark.parametrize(
    ("table", "column", "value", "words"),
    [
        ("resources", "max_extra", 0, "extra 'cr"),
        ("units", "transport_capacity", 1, "the load of"),
        ("units", "in_capacity", 0, "inbound stock"),
        ("units", "out_capacity", 0, "outbound stock"),
        ("lines", "capacity", 0, "the work of"),
        ("lanes", "lead_time", 0, "is off by"),
        ("activities", "duration", 9, "too soon"),
        ("activities", "duration", 20, "past the horizon"),
    ],
)
def test_each_limit_is_checked(table, column, value, words, busy):
    harder = busy.problem.replace(**{table: getattr(busy.problem, table).assign(**{column: value})})
    assert words in faults(busy, harder)


def test_nothing_stays_on_site_or_beyond_the_horizon(tiny_plan):
    def with_stock(*row):
        added = pd.DataFrame([row], columns=tiny_plan.stocks.columns)
        return faults(tiny_plan, stocks=pd.concat([tiny_plan.stocks, added]))

    assert "stores 'product1'" in with_stock("site1", "product1", "in", 5, 1.0)
    assert "period 25" in with_stock("site1", "waste1", "out", 24, 1.0)


def test_the_terms_that_no_schedule_changes_follow_by_hand(tiny_plan):
    products, waste = 13, 13.79
    assert tiny_plan.costs["production"] == pytest.approx(products * (184.54 + 2.81 * 187.4))
    assert tiny_plan.costs["recycling"] == pytest.approx(waste * 15.86)
    per_product = 10.4 + 2.81 * (16.13 + 1.54 * 17.77)
    assert tiny_plan.costs["transport"] == pytest.approx(products * per_product + waste * 15.29)
