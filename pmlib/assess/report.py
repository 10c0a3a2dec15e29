"""An assessment as one HTML file that needs nothing else, to send to a manager."""

import base64
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from pmlib import viz
from pmlib.assess import plots
from pmlib.tabular.export import atomic
from pmlib.viz.style import STYLE, to_png

if TYPE_CHECKING:
    from pmlib.assess.assessment import Assessment

_MOST_ROWS = 15
_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 58em; margin: 2em auto;
       padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd; break-after: avoid }
h1 + p { font-size: 1.2em }
img { display: block; max-width: 100%; margin: 1em 0 }
table { border-collapse: collapse; font-size: 13px }
th, td { text-align: left; vertical-align: top; padding: .3em .7em; border-bottom: 1px solid #eee }
"""


def write_report(review: "Assessment", path: Path) -> None:
    with matplotlib.rc_context(STYLE):
        body = "\n".join(_parts(review))
    with atomic(path) as scratch:
        scratch.write_text(
            "<!doctype html><html lang='en'><meta charset='utf-8'>"
            f"<meta name='viewport' content='width=device-width'><title>{escape(review.title)}"
            f"</title><style>{_CSS}</style>\n{body}</html>\n",
            encoding="utf-8",
        )


def _parts(review: "Assessment") -> Iterator[str]:
    schedule, budget = review.schedule, review.budget
    as_of = f", as of {schedule.data_date:%d %b %Y}" if schedule.data_date else ""
    yield f"<h1>{escape(review.title)}{as_of}</h1>"
    yield _paragraphs(review.findings("dates"))
    yield "<p>P80 is the date that four simulated runs in five meet. All figures rest on the "
    yield "<a href='#assumptions'>assumptions</a> at the end.</p>"
    yield _picture(viz.s_curve(review.risk), "The chance of finishing by each date")
    yield "<h2>What drives the date</h2><p>A bar is what the mean finish would gain if the event "
    yield "never happened, or if the activity took its optimistic time.</p>"
    yield _picture(viz.tornado(review.risk), "The largest drivers of the finish date")
    if budget:
        yield "<h2>What hurrying costs</h2>" + _paragraphs(review.findings("costs"))
        yield _picture(plots.time_cost(budget), "The least cost of each finish date")
        yield _picture(plots.costs(budget), "The chance of each cost")
        yield "<h2>Watch list</h2>"
        shown = budget.watch_list.reset_index()
        shown["fires"] = shown["fires"].map("{:.0%} of runs".format)
        shown["worth"] = shown["worth"].map("{:z,.0f}".format)
        headers = {"fires": "needed in", "worth": "saves on average"}
        yield _table(shown.rename(columns=headers), "Nothing is worth shortening.")
    yield "<h2>The schedule</h2>" + _picture(viz.calendar_gantt(schedule, most=60), "Gantt chart")
    yield "<h2>The schedule's logic</h2>"
    if len(checks := schedule.checks):
        counts = checks["check"].value_counts(sort=False)
        yield _paragraphs([", ".join(f"{check}: {count}" for check, count in counts.items())])
        checks = checks.iloc[checks.groupby("check").cumcount().argsort(kind="stable")]
    yield _table(checks, "There are no open ends, leads, hard constraints or negative float.")
    if budget and review.levelled:
        yield "<h2>Resources</h2>" + _paragraphs(review.findings("resources"))
        yield _picture(plots.resources(review.levelled, budget), "The use of the resources")
    yield "<h2 id='assumptions'>Assumptions</h2>"
    yield _paragraphs([*review.findings("assumptions"), *review.notes])


def _paragraphs(sentences: Iterable[str]) -> str:
    return "".join(f"<p>{escape(sentence)}</p>" for sentence in sentences)


def _picture(figure: Figure, description: str) -> str:
    data, width = base64.b64encode(to_png(figure, 150)).decode(), 100 * figure.get_figwidth()
    return f"<img src='data:image/png;base64,{data}' alt='{description}' width='{width:.0f}'>"


def _table(table: pd.DataFrame, if_empty: str) -> str:
    """The first rows, and the others in a fold."""
    if table.empty:
        return _paragraphs([if_empty])
    with pd.option_context("display.max_colwidth", None):
        first, rest = (
            rows.to_html(index=False, border=0) for rows in (table[:_MOST_ROWS], table[_MOST_ROWS:])
        )
    more = len(table) - _MOST_ROWS
    return str(first) + f"<details><summary>{more:,} more</summary>{rest}</details>" * (more > 0)
