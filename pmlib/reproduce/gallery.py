"""The page that shows what a run produced."""

from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import quote

from pmlib.reproduce.scorecard import collect_scores, totals
from pmlib.reproduce.settings import kept
from pmlib.tabular.export import atomic, save_tables

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 1200px; margin: 2em auto;
       padding: 0 1em }
h2 { margin-top: 2em; border-bottom: 1px solid #ddd }
a { color: #0072B2 }
nav { columns: 2 24em }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(360px, 100%), 1fr));
           gap: 1em }
figure { margin: 0; padding: .6em; border: 1px solid #e4e4e4; border-radius: 6px }
img { width: 100%; height: 230px; object-fit: contain }
figcaption, table { font-size: 13px }
table { border-collapse: collapse; margin: 1em 0; display: block; overflow-x: auto }
th, td { text-align: left; vertical-align: top; padding: .3em .7em; border-bottom: 1px solid #eee }
.failure { color: #D55E00; font-weight: bold }
"""


def read_runs(output: Path) -> dict[str, dict[str, Any]]:
    """By notebook: its title, parameters, failure, and exports with their captions."""
    runs, exports = kept(output, "run"), kept(output, "exports")
    return {name: {**run, "exports": exports.get(name, {})} for name, run in runs.items()}


def write_gallery(output: Path) -> None:
    """Write scorecard.csv and index.html for all the notebooks that have run into `output`."""
    scores, runs = collect_scores(output), read_runs(output)
    save_tables({"scorecard": scores}, output / "scorecard.csv")
    contents = "".join(
        f"<div><a href='#{quote(name)}'>{escape(run['title'])}</a></div>"
        for name, run in runs.items()
    )
    parts = [f"<h1>pmlib: figures, tables and scorecard</h1><nav>{contents}</nav>"]
    if len(scores):
        parts += [
            "<h2>Scorecard</h2>",
            totals(scores).reset_index().to_html(index=False, border=0),
            "<details><summary>Every row (also as <a href='scorecard.csv'>CSV</a>)</summary>",
            scores.to_html(index=False, border=0),
            "</details>",
        ]
    parts += [_section(name, run) for name, run in runs.items()]
    with atomic(output / "index.html") as scratch:
        scratch.write_text(
            "<!doctype html><html lang='en'><meta charset='utf-8'>"
            "<meta name='viewport' content='width=device-width'><title>pmlib</title>"
            f"<style>{_STYLE}</style>\n" + "\n".join(parts) + "</html>\n",
            encoding="utf-8",
        )


def _section(name: str, run: dict[str, Any]) -> str:
    figures, tables = "", ""
    for file, caption in run["exports"].items():
        link, text = quote(file), escape(caption)
        if file.endswith(".png"):
            figures += (
                f"<figure><a href='{link}'><img src='{link}' alt='{text}' loading='lazy'></a>"
                f"<figcaption>{text} <a href='{link[:-3]}pdf'>PDF</a></figcaption></figure>"
            )
        elif file.endswith((".csv", ".html")):
            tables += f"<li><a href='{link}'>{text}</a></li>"
    settings = "".join(f", {key} = {value!r}" for key, value in run["parameters"].items())
    failure = run["failure"] and f"<p class='failure'>Failed: {escape(run['failure'])}</p>"
    return (
        f"<h2 id='{quote(name)}'>{escape(run['title'])}</h2>"
        f"<p><a href='notebooks/{quote(name)}.ipynb'>{escape(name)}.ipynb</a>{escape(settings)}</p>"
        f"{failure}<div class='figures'>{figures}</div><ul>{tables}</ul>"
    )
