"""Programs written against a release keep working.

`stored/release-*.json` lists what each release offered: the arguments of its functions (a star
marks a keyword), the members of its classes, its notebooks' parameters, the files that a run wrote,
and how many scorecard rows each item had. A later file holds only what was new or had grown.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pandas as pd
import pytest

from pmlib.bundled import NOTEBOOKS, ROOT
from pmlib.reproduce.catalog import Notebook

RELEASES = [
    json.loads(file.read_text(encoding="utf-8"))
    for file in sorted(Path(__file__).parent.glob("stored/release-*.json"))
]


def promised(part):
    return [item for release in RELEASES for item in release[part].items()]


@pytest.mark.parametrize(("name", "parts"), promised("names"))
def test_a_released_name_keeps_its_place_and_its_parts(name, parts):
    module, attribute = name.split(":")
    thing = getattr(importlib.import_module(module), attribute)
    if inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        assert set(parts.split()) <= {*dir(thing), *(field.name for field in fields)}
    elif parts:
        arguments = list(inspect.signature(thing).parameters)
        in_order = [part for part in parts.split() if not part.startswith("*")]
        assert arguments[: len(in_order)] == in_order
        assert set(parts.replace("*", "").split()) <= set(arguments)


@pytest.mark.parametrize(("name", "parameters"), promised("notebooks"))
def test_a_released_notebook_keeps_its_parameters(name, parameters):
    assert set(parameters.split()) <= set(Notebook.open(NOTEBOOKS / f"{name}.ipynb").defaults)


def test_every_released_figure_and_table_is_still_published():
    published = {file.name for file in (ROOT / "figures").rglob("*")}
    assert {name for release in RELEASES for name in release["exports"]} <= published


def test_every_released_scorecard_item_keeps_its_rows():
    scores = pd.read_csv(ROOT / "figures" / "scorecard.csv")
    rows = (scores["paper"] + ": " + scores["item"]).value_counts()
    assert [item for item, count in promised("scorecard") if rows.get(item, 0) < count] == []


def test_the_regulators_policies_keep_their_released_columns():
    table = pd.read_csv(ROOT / "figures" / "tables" / "regulation_policies.csv")
    assert {"index", "status", "welfare", "gap"} <= set(table)
