import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook


@pytest.fixture
def write_notebook(tmp_path):
    def write(name, parameters, *sources):
        cells = [
            new_markdown_cell(f"# <i>{name}</i>"),
            new_code_cell(parameters, metadata={"tags": ["parameters"]}),
            *map(new_code_cell, sources),
        ]
        path = tmp_path / f"{name}.ipynb"
        nbformat.write(new_notebook(cells=cells), path)
        return str(path)

    return write


@pytest.fixture
def command(tmp_path):
    def run(*arguments):
        words = [sys.executable, "-m", "pmlib", *arguments]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)

    return run
