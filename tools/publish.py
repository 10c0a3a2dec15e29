"""For maintainers: refresh figures/ at paper scale and the notebooks' outputs at default scale."""

import argparse
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from pmlib.bundled import ROOT
from pmlib.errors import InputError
from pmlib.reproduce.catalog import ON_REQUEST_ONLY, Notebook, find_notebooks, parameters_for
from pmlib.reproduce.gallery import read_runs
from pmlib.reproduce.runner import reproduce
from pmlib.reproduce.scorecard import collect_scores, totals
from pmlib.tabular.escape import unescape
from pmlib.tabular.export import atomic, save_tables

MAX_NOTEBOOK_BYTES = 1_500_000
_WIDGET = "application/vnd.jupyter.widget-view+json"
_INTRODUCTION = """# Scorecard

Which of the papers' tables and figures hold? `make publish` computes every row from a run at the
papers' own sample sizes. A row that covers many cells shows the one furthest from print, measured
in tolerances. The rows are also in [scorecard.csv](scorecard.csv), and the figures and full
tables are in the [gallery](gallery.md).

| Verdict | Meaning |
|---|---|
| reproduced | Every number is within the tolerance of print |
| within sampling error | Print and ours are both samples, and they agree as well as samples can |
| on stand-in data | It agrees, but on data that we invented or calibrated, which is no evidence |
| pattern only | The qualitative claim passes its test; the numbers differ or are not printed |
| not reproduced | It does not agree. The note gives the likely cause |
| paper inconsistent | The paper's own numbers or formulas contradict each other |
| redrawn | A schematic, or a table of inputs or notation |
"""


def keep_outputs(executed: Path, target: Path) -> None:
    """Store a run as the committed notebook, without what belongs to that run alone."""
    notebook = nbformat.read(executed, as_version=4)
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for number, cell in enumerate(notebook.cells, 1):
        cell.metadata = {
            key: cell.metadata[key] for key in ("jupyter", "tags") if cell.metadata.get(key)
        }
        if cell.cell_type == "code":
            cell.outputs = _joined(cell.outputs)
        for output in cell.get("outputs", ()):
            if output.output_type == "error" or output.get("name") == "stderr":
                raise InputError(f"{target.name}, cell {number} warns: {output.get('text')}")
            # Without its kernel a widget shows an error instead of the picture beside it.
            output.get("data", {}).pop(_WIDGET, None)
    text = nbformat.writes(notebook) + "\n"
    if len(text) > MAX_NOTEBOOK_BYTES:
        raise InputError(f"{target.name} would take {len(text):,} bytes. Show fewer figures.")
    with atomic(target) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _joined(outputs: list[Any]) -> list[Any]:
    """Printed text arrives in pieces that depend on timing."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def write_figures(output: Path, folder: Path) -> None:
    """Fill `folder` with a run's pictures, tables, gallery and scorecard, to be read on GitHub."""
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for stale in [*folder.glob("*.png"), *folder.glob("tables/*.csv")]:
        stale.unlink()
    gallery = ["# Gallery\n\nEvery figure and table at the papers' full size, from `make publish`."]
    for name, run in read_runs(output).items():
        gallery.append(f"## [{_text(run['title'])}](../notebooks/{name}.ipynb)")
        for file, caption in run["exports"].items():
            if file.endswith(".png"):
                shutil.copy(output / file, folder)
                gallery.append(f"{_text(caption)}\n\n![{Path(file).stem}]({Path(file).name})")
            elif file.endswith(".csv"):
                shutil.copy(output / file, folder / file)
                gallery.append(f"[{_text(caption)}]({file}) (CSV)")
    (folder / "gallery.md").write_text("\n\n".join(gallery) + "\n", encoding="utf-8")

    scores = collect_scores(output)
    save_tables({"scorecard": scores}, folder / "scorecard.csv")
    page = [_INTRODUCTION, "## Totals", _markdown(totals(scores).reset_index().map(_text))]
    for paper, rows in scores.groupby("paper"):
        shown = rows.drop(columns=["paper", "notebook"]).map(_text)
        shown["item"] = "[" + shown["item"] + "](../notebooks/" + rows["notebook"] + ".ipynb)"
        shown["verdict"] = shown["verdict"].replace("not reproduced", "**not reproduced**")
        page += [f"## {str(paper).capitalize()}", _markdown(shown)]
    (folder / "README.md").write_text("\n\n".join(map(str.strip, page)) + "\n", encoding="utf-8")


def write_timings(output: Path, page: Path) -> None:
    """Put the benchmarks' tables into `page`, each area's between its pair of marks."""
    tables: dict[str, list[str]] = {}
    for file, title in read_runs(output)["benchmarks"]["exports"].items():
        if file.endswith(".csv"):
            table = pd.read_csv(output / file, dtype=str, keep_default_na=False).map(unescape)
            area = Path(file).stem.split("_")[1]
            tables.setdefault(area, []).extend([f"**{_text(title)}**", _markdown(table.map(_text))])
    text = page.read_text(encoding="utf-8")
    for area, parts in tables.items():
        before, start, rest = text.partition(f"<!-- {area} -->")
        _, end, after = rest.partition("<!-- end -->")
        if not end:
            raise InputError(f"{page.name} lacks the marks <!-- {area} --> and <!-- end -->.")
        text = "\n\n".join([before + start, *parts, end + after])
    page.write_text(text, encoding="utf-8")


def _text(value: object) -> str:
    return re.sub(r"([\\|*_$<\[\]])", r"\\\1", " ".join(str(value).split()))


def _markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _run(notebooks: list[Notebook], scale: str | None, output: Path) -> None:
    runs = reproduce(notebooks, parameters_for(notebooks, {}, scale), output)
    if failures := [f"{run.notebook.name}, {run.failure}" for run in runs if run.failure]:
        sys.exit("\n".join(failures))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="notebooks to run again (default: all)")
    parser.add_argument("--only", choices=["notebooks", "figures"])
    parser.add_argument("--out", type=Path, default=ROOT / "output" / "publish")
    options = parser.parse_args()
    notebooks = find_notebooks(options.names)
    if options.only != "figures":
        _run(notebooks, None, options.out / "quick")
        for notebook in notebooks:
            keep_outputs(options.out / "quick" / "notebooks" / notebook.path.name, notebook.path)
            if notebook.name == "benchmarks":
                write_timings(options.out / "quick", ROOT / "docs" / "performance.md")
    lessons = [notebook for notebook in notebooks if notebook.name not in ON_REQUEST_ONLY]
    if options.only != "notebooks" and lessons:
        _run(lessons, "paper", options.out / "paper")
        runs = read_runs(options.out / "paper")
        ran = {name for name, run in runs.items() if not run["failure"]}
        if missing := sorted({notebook.name for notebook in find_notebooks()} - ran):
            sys.exit(f"figures/ needs a paper-scale run of {', '.join(missing)} too.")
        write_figures(options.out / "paper", ROOT / "figures")


if __name__ == "__main__":
    main()
