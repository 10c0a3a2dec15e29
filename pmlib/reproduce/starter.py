"""``pmlib init``: a folder to teach or study from. It stands above the papers and uses them all."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pmlib
from pmlib.bundled import DATA, NOTEBOOKS, example
from pmlib.tabular.export import atomic
from pmlib.tabular.records import InputRecord

# Saved from the examples on demand, so that they always have the layout that the readers take.
WORKBOOKS: dict[str, Callable[[], InputRecord]] = {
    "project": lambda: pmlib.read_project(example("library.csv")),
    "crashing": lambda: pmlib.crashing.Problem.read(
        example("crashing.csv"), deadline=9, penalty=8, budget=14
    ),
    "regulation": lambda: pmlib.regulation.Problem.read(example("regulation")),
    "tradeoff": lambda: pmlib.tradeoff.Problem.read(example("seawall.csv")),
    "multiproject": lambda: pmlib.multiproject.Problem.read(example("multiproject/tiny")),
}


def fill(folder: Path) -> tuple[int, int]:
    """Write what `folder` lacks. Returns how many files were written and how many left alone."""
    written = kept = 0
    for relative, write in _contents():
        target = folder / relative
        if target.exists() or target.is_symlink():
            kept += 1
        else:
            write(target)
            written += 1
    return written, kept


def _contents() -> Iterator[tuple[Path, Callable[[Path], None]]]:
    for source in (NOTEBOOKS, DATA):
        for file in sorted(source.rglob("*")):
            relative = file.relative_to(source.parent)
            hidden = any(part.startswith((".", "__")) for part in relative.parent.parts)
            if file.is_file() and not hidden:
                yield relative, partial(_copy, file)
    for name in WORKBOOKS:
        yield Path("workbooks", f"{name}.xlsx"), partial(_save, name)


def _copy(file: Path, target: Path) -> None:
    with atomic(target) as scratch:
        shutil.copyfile(file, scratch)


def _save(name: str, target: Path) -> None:
    WORKBOOKS[name]().save(target)
