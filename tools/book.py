"""Build the committed notebooks, docs and scorecard into a site that reads offline."""

import argparse
import os
import re
import shutil
import sys
import tempfile
from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_markdown_cell
from sphinx.cmd.build import build_main

from pmlib.bundled import NOTEBOOKS, ROOT

THEME = Path(__file__).parent / "book_theme"
PARTS = {
    "Basics": "basics",
    "Crashing under uncertainty": "crashing",
    "Environmental regulation": "regulation",
    "Time, cost and environment": "tradeoff",
    "Projects and their supply chain": "multiproject",
}
_PANEL = "*This is a picture of the panel. Its controls work when you run the notebook.*"


def lessons(paper: str) -> list[Path]:
    """A paper's notebooks in the order of the course, which ends with the study."""
    return sorted(NOTEBOOKS.glob(f"{paper}_*.ipynb"), key=lambda path: ("study" in path.stem, path))


def contents() -> dict[str, list[Path]]:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    # The manual takes its order from the README's table of it.
    table = readme.partition("## Documentation")[2]
    listed = [ROOT / name for name in re.findall(r"\]\((docs/\w+\.md)\)", table)]
    manual = dict.fromkeys([*listed, *sorted(ROOT.glob("docs/*.md"))])
    return {
        **{title: lessons(paper) for title, paper in PARTS.items()},
        "Which results hold?": [ROOT / "figures/README.md", ROOT / "figures/gallery.md"],
        "Manual": [*manual, ROOT / "data/README.md", NOTEBOOKS / "benchmarks.ipynb"],
    }


def place(file: Path) -> Path:
    """Where a file of the repository stands in the book."""
    relative = file.relative_to(ROOT)
    if file.suffix == ".ipynb":
        return Path(file.name)
    return relative.with_name("index.md") if file.name == "README.md" else relative


def relinked(text: str, page: Path, source: Path) -> str:
    """Point a page's links at the book's places, and bring along the files that they name."""

    def relink(match: re.Match[str]) -> str:
        target = (page.parent / match[1]).resolve()
        if not target.is_file():
            return match[0]  # Sphinx will name it
        if target.suffix not in (".md", ".ipynb"):
            (source / place(target)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(target, source / place(target))
        return f"]({Path(os.path.relpath(place(target), place(page).parent)).as_posix()}"

    return re.sub(r"\]\((?!\w+:|#)([^)#\s]+)", relink, text)


def as_page(path: Path, source: Path) -> str:
    """A notebook with each solution in one fold, and each panel's caption under its picture."""
    notebook = nbformat.read(path, as_version=4)
    cells: list[Any] = []
    for solved, group in groupby(
        notebook.cells, lambda c: "solution" in c.metadata.get("tags", ())
    ):
        run = []
        for cell in group:
            run.append(cell)
            if cell.cell_type == "markdown":
                cell.source = relinked(cell.source, path, source)
            elif "Panel(" in cell.source and cell.outputs:
                caption = cell.outputs[-1].data["text/plain"]
                shown = "" if caption == "Panel" else re.sub(r"([^\w\s])", r"\\\1", caption)
                run.append(new_markdown_cell(f"{shown}\n\n{_PANEL}"))
        if solved:
            opening = new_markdown_cell("<details class='solution'><summary>Solution</summary>")
            run = [opening, *run, new_markdown_cell("</details>")]
        cells += run
    notebook.cells, notebook.nbformat_minor = cells, 5
    notebook.metadata.language_info["pygments_lexer"] = "python"
    return str(nbformat.writes(notebook))


def stage(source: Path) -> None:
    parts = contents()
    for page in [ROOT / "README.md", *(page for pages in parts.values() for page in pages)]:
        if page.suffix == ".ipynb":
            text = as_page(page, source)
        else:
            text = relinked(page.read_text(encoding="utf-8"), page, source)
        (source / place(page)).parent.mkdir(parents=True, exist_ok=True)
        (source / place(page)).write_text(text, encoding="utf-8")
    with (source / "index.md").open("a", encoding="utf-8") as index:
        for title, pages in parts.items():
            names = "\n".join(place(page).with_suffix("").as_posix() for page in pages)
            index.write(f"\n```{{toctree}}\n:caption: {title}\n:hidden:\n\n{names}\n```\n")


def build(site: Path) -> int:
    """Returns Sphinx's exit status. A warning, such as a broken link, is a failure."""
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "site")
        stage(source)
        options = ["-q", "-W", "--keep-going", "-c", str(THEME), "-d", f"{scratch}/trees"]
        status = build_main([*options, str(source), str(built)])
        if (site / ".buildinfo").exists():  # an earlier book, whose pages may be gone
            shutil.rmtree(site)
        shutil.copytree(built, site, dirs_exist_ok=True)
    return int(status)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "output" / "book", metavar="DIR")
    site = parser.parse_args().out
    if status := build(site):
        sys.exit(status)
    print(f"Open {site / 'index.html'}")


if __name__ == "__main__":
    main()
