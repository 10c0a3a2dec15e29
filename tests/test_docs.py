"""The snippets in the docs run, and their links lead somewhere."""

import re

import matplotlib
import pandas as pd
import pytest

from pmlib.bundled import DATA, ROOT

PAGES = [ROOT / "README.md", DATA / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def snippets(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def named(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@named([page for page in PAGES if page.exists() and snippets(page)])
def test_snippets_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PMLIB_JOBS", "1")
    names = {"__name__": "__main__"}
    with matplotlib.rc_context():
        for number, snippet in enumerate(snippets(page), 1):
            exec(compile(snippet, f"{page.name}, snippet {number}", "exec"), names)


@named([*PAGES, *sorted(ROOT.glob("figures/*.md"))])
def test_relative_links_exist(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_published_scorecard_has_every_table_and_figure():
    scores = pd.read_csv(ROOT / "figures" / "scorecard.csv")
    for file in DATA.glob("published/*/items.csv"):
        scored = scores.loc[scores["paper"] == file.parent.name, "item"]
        assert set(pd.read_csv(file)["item"]) <= set(scored)


def test_the_readme_repeats_the_scorecards_totals():
    page = (ROOT / "figures" / "README.md").read_text(encoding="utf-8")
    totals = page.split("## Totals")[1].split("##")[0].strip()
    assert totals.count("\n") > 2
    assert totals in (ROOT / "README.md").read_text(encoding="utf-8")
