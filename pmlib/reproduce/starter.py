"""``pmlib init``: a folder to teach or study from."""

import json
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from pmlib import crashing, multiproject, regulation, tradeoff
from pmlib.bundled import DATA, NOTEBOOKS, ROOT, example
from pmlib.io import read_project
from pmlib.tabular.export import atomic
from pmlib.tabular.records import InputRecord

# Saved from the examples on demand, so that they always have the layout that the readers take.
WORKBOOKS: dict[str, Callable[[], InputRecord]] = {
    "project": lambda: read_project(example("library.csv")),
    "crashing": lambda: crashing.Problem.read(
        example("crashing.csv"), deadline=9, penalty=8, budget=14
    ),
    "regulation": lambda: regulation.Problem.read(example("regulation")),
    "tradeoff": lambda: tradeoff.Problem.read(example("seawall.csv")),
    "multiproject": lambda: multiproject.Problem.read(example("multiproject/tiny")),
}


def fill(folder: Path, *, student: bool = False) -> tuple[int, int]:
    """Write what `folder` lacks. Returns how many files were written and how many left alone."""
    written = kept = 0
    for relative, write in _contents(student):
        target = folder / relative
        if target.exists() or target.is_symlink():
            kept += 1
        else:
            write(target)
            written += 1
    return written, kept


def _contents(student: bool) -> Iterator[tuple[Path, Callable[[Path], None]]]:
    for source in (NOTEBOOKS, DATA, ROOT / "docs"):
        for file in sorted(source.rglob("*")):
            relative = file.relative_to(ROOT)
            hidden = any(part.startswith((".", "__")) for part in relative.parent.parts)
            if file.is_file() and not hidden:
                copy = _copy_unsolved if student and file.suffix == ".ipynb" else _copy
                yield relative, partial(copy, file)
    for name in WORKBOOKS:
        yield Path("workbooks", f"{name}.xlsx"), partial(_save, name)


def _copy(file: Path, target: Path) -> None:
    with atomic(target) as scratch:
        shutil.copyfile(file, scratch)


def _copy_unsolved(file: Path, target: Path) -> None:
    notebook = json.loads(file.read_bytes())
    cells = notebook["cells"]
    cells[:] = [cell for cell in cells if "solution" not in cell["metadata"].get("tags", ())]
    with atomic(target) as scratch:
        scratch.write_text(json.dumps(notebook, indent=1) + "\n")


def _save(name: str, target: Path) -> None:
    WORKBOOKS[name]().save(target)
