"""Gather the notebooks' verdicts into one scorecard."""

import re
from pathlib import Path

import pandas as pd

from pmlib.reproduce.report import SCORE_COLUMNS, VERDICTS
from pmlib.reproduce.settings import kept


def collect_scores(output: Path) -> pd.DataFrame:
    """Every row under `output`: by paper, then tables, figures and other claims by number."""
    rows = [
        {**row, "notebook": name}
        for name, scores in kept(output, "scores").items()
        for row in scores
    ]
    rows.sort(key=lambda row: (row["paper"], *_rank(row["item"])))
    return pd.DataFrame(rows, columns=["paper", *SCORE_COLUMNS, "notebook"])


def totals(scores: pd.DataFrame) -> pd.DataFrame:
    """How many rows of each paper have each verdict."""
    counts = pd.crosstab(scores["paper"], scores["verdict"])
    return counts.reindex(columns=list(VERDICTS), fill_value=0).rename_axis(columns=None)


def _rank(item: str) -> tuple[int, int, str]:
    numbered = re.match(r"(Table|Figure) (\d+)", item)
    return (numbered[1] == "Figure", int(numbered[2]), item) if numbered else (2, 0, item)
