from pathlib import Path

import nbformat
import pytest

import pmlib
from pmlib.bundled import NOTEBOOKS
from pmlib.cli import main
from pmlib.reproduce.starter import WORKBOOKS

STORED = Path(__file__).parents[1] / "stored"


def read(model, path):
    return (pmlib.read_project if model == "project" else getattr(pmlib, model).Problem.read)(path)


def test_init_writes_a_workbook_for_each_model_and_never_overwrites(tmp_path):
    mine = tmp_path / "notebooks" / "basics_1_networks.ipynb"
    mine.parent.mkdir()
    mine.write_text("my own")
    assert main(["init", str(tmp_path)]) == 0
    assert mine.read_text() == "my own"
    assert (tmp_path / "data" / "seawall.csv").exists()
    assert (tmp_path / "notebooks" / "timing" / "__init__.py").exists()
    for model, problem in WORKBOOKS.items():
        assert read(model, tmp_path / "workbooks" / f"{model}.xlsx") == problem()


def test_a_students_copy_lacks_the_solutions_and_nothing_else(tmp_path):
    assert main(["init", str(tmp_path), "--student"]) == 0
    removed = 0
    for path in NOTEBOOKS.glob("*.ipynb"):
        whole = nbformat.read(path, 4).cells
        copy = nbformat.read(tmp_path / "notebooks" / path.name, 4)
        nbformat.validate(copy)
        assert copy.cells == [c for c in whole if "solution" not in c.metadata.get("tags", ())]
        removed += len(whole) - len(copy.cells)
    assert removed
    assert (tmp_path / "notebooks" / "pmcourse" / "feedback.py").exists()


def test_init_into_a_file_is_a_clear_error(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["init", str(tmp_path / "taken")]) == 2
    assert "Cannot write" in capsys.readouterr().err


@pytest.mark.parametrize("model", WORKBOOKS)
def test_what_format_1_saved_still_opens(model):
    assert read(model, STORED / "format1" / model) == WORKBOOKS[model]()
