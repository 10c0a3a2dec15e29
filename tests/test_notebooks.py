"""Every notebook runs, and keeps the form that readers are promised."""

import re
import subprocess
import sys
from itertools import pairwise

import nbformat
import pandas as pd
import pytest

from pmlib.bundled import DATA, NOTEBOOKS
from pmlib.reproduce.catalog import find_notebooks
from tools.publish import MAX_NOTEBOOK_BYTES

ALL = [notebook.name for notebook in find_notebooks()]
LESSONS = [name for name in ALL if not name.endswith("_study")]
PARTS = ("Notation", "When it does not help", "What if?", "Exercises", "Summary", "Further reading")


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", ())]


def text_of(cells):
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    return " ".join(o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_runs_cleanly_and_scores_its_items(name, tmp_path, monkeypatch):
    monkeypatch.delenv("PMLIB_PUBLIC_DATA", raising=False)
    command = [sys.executable, "-m", "pmlib", "reproduce", name, "--jobs", "1"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

    output = tmp_path / "output"
    cells = cells_of(output / "notebooks" / f"{name}.ipynb")
    shown = [shown for cell in cells for shown in cell.get("outputs", ())]
    assert [entry.text for entry in shown if entry.get("name") == "stderr"] == []
    assert "✗" not in text_of(tagged(cells, "solution"))
    assert list(output.glob("figures/*.png"))
    items = pd.concat(pd.read_csv(file) for file in DATA.glob("published/*/items.csv"))
    expected = set(items.loc[items["notebook"] == name, "item"])
    assert expected <= set(pd.read_csv(output / "scorecard.csv")["item"])


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_every_part_and_judges_nothing(name):
    cells = cells_of(NOTEBOOKS / f"{name}.ipynb")
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert [part for part in PARTS if f"\n## {part}" not in prose] == []
    assert "Panel(" in code
    assert not re.search(r"report\.(compare|claim|redrawn|scorecard)\(", code)


@pytest.mark.parametrize("name", LESSONS)
def test_exercises_wait_for_an_answer_and_folded_solutions_pass_their_checks(name):
    cells = cells_of(NOTEBOOKS / f"{name}.ipynb")
    blanks, solutions = tagged(cells, "exercise"), tagged(cells, "solution")
    code = [cell for cell in solutions if cell.cell_type == "code"]
    assert len(blanks) >= 2
    assert all("Not answered yet" in text_of([cell]) for cell in blanks)
    assert text_of(code).count("✓") >= len(blanks)
    assert "✗" not in text_of(code)
    assert len(solutions) - len(code) >= len(blanks)  # the explanations
    assert all(cell.metadata.jupyter.source_hidden for cell in solutions)


@pytest.mark.parametrize("name", LESSONS)
def test_a_students_copy_needs_no_name_from_a_solution(name, tmp_path):
    cells = cells_of(NOTEBOOKS / f"{name}.ipynb")
    kept = [c for c in cells if c.cell_type == "code" and c not in tagged(cells, "solution")]
    script = tmp_path / "student.py"
    script.write_text("\n".join(cell.source for cell in kept), encoding="utf-8")
    undefined = ["check", "--isolated", "--no-cache", "--select", "F821", script]
    run = subprocess.run([sys.executable, "-m", "ruff", *undefined], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout


def test_each_notebook_has_parameters_and_leads_to_the_next():
    book = pytest.importorskip("tools.book")
    course = [path for paper in book.PARTS.values() for path in book.lessons(paper)]
    assert sorted(path.stem for path in course) == ALL
    assert all(len(tagged(cells_of(path), "parameters")) == 1 for path in course)
    for path, following in pairwise(course):
        assert f"]({following.name})" in cells_of(path)[-1].source.partition("**Next:**")[2]


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_committed_outputs_come_from_one_clean_run(path):
    code = [cell for cell in cells_of(path) if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert path.stat().st_size < MAX_NOTEBOOK_BYTES
    assert not re.search(r"(?<![\w.])/(home|Users|root|work|tmp)/|[A-Z]:\\", text_of(code))
