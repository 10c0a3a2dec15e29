"""Every notebook runs, and keeps the form that readers are promised."""

import re
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

from pmlib.bundled import DATA, NOTEBOOKS
from pmlib.reproduce.catalog import find_notebooks
from tools.publish import MAX_NOTEBOOK_BYTES

LESSONS = [notebook.name for notebook in find_notebooks()]


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


@pytest.mark.slow
@pytest.mark.parametrize("name", LESSONS)
def test_runs_cleanly_and_scores_its_items(name, tmp_path, monkeypatch):
    monkeypatch.delenv("PMLIB_PUBLIC_DATA", raising=False)
    command = [sys.executable, "-m", "pmlib", "reproduce", name, "--jobs", "1"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

    output = tmp_path / "output"
    cells = cells_of(output / "notebooks" / f"{name}.ipynb")
    shown = [shown for cell in cells for shown in cell.get("outputs", ())]
    assert [entry.text for entry in shown if entry.get("name") == "stderr"] == []
    assert list(output.glob("figures/*.png"))
    items = pd.concat(pd.read_csv(file) for file in DATA.glob("published/*/items.csv"))
    expected = set(items.loc[items["notebook"] == name, "item"])
    assert expected <= set(pd.read_csv(output / "scorecard.csv")["item"])


@pytest.mark.parametrize("name", LESSONS)
def test_has_parameters_a_panel_and_folded_solutions(name):
    cells = cells_of(NOTEBOOKS / f"{name}.ipynb")
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", ())]
    solutions = [cell for cell in cells if "solution" in cell.metadata.get("tags", ())]
    assert tags.count("parameters") == 1
    assert any("Panel(" in cell.source for cell in cells)
    assert len(solutions) >= 2
    assert all(cell.metadata.jupyter.source_hidden and cell.outputs for cell in solutions)


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_committed_outputs_come_from_one_clean_run(path):
    code = [cell for cell in cells_of(path) if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    assert path.stat().st_size < MAX_NOTEBOOK_BYTES
    text = " ".join(o.get("text") or o.data.get("text/plain", "") for o in outputs)
    assert not re.search(r"(?<![\w.])/(home|Users|root|work|tmp)/|[A-Z]:\\", text)
