"""The set-up files agree with one another, and imports stay light and public."""

import ast
import importlib
import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import pmlib
from pmlib.bundled import NOTEBOOKS, PACKAGE, ROOT

PAPERS = {"crashing", "multiproject", "regulation", "tradeoff"}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
LOCKED = EXTRAS.keys() - {"benchmark"}


def test_the_conda_environment_lists_what_pyproject_does():
    *conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    everywhere = {line for line in PROJECT["dependencies"] if ";" not in line}
    tools = {"pip", "--editable .", f"python{PROJECT['requires-python']}"}
    assert {*conda, *from_pip["pip"]} == everywhere | set(EXTRAS["lab"]) | tools
    assert PROJECT["version"] == pmlib.__version__


def test_the_lock_satisfies_pyproject_and_holds_no_address():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [re.fullmatch(r"([\w.-]+)==([\w.]+)( ; [^/]+)?", line) for line in lines]
    assert all(pins)
    for line in [*PROJECT["dependencies"], *(line for extra in LOCKED for line in EXTRAS[extra])]:
        wanted = Requirement(line)
        versions = [pin[2] for pin in pins if pin[1] == canonicalize_name(wanted.name)]
        assert versions, line
        assert all(version in wanted.specifier for version in versions), line


def test_the_course_imports_only_public_names():
    """Students keep their copy of it while pmlib moves on."""
    private = []
    for file in NOTEBOOKS.glob("pmcourse/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "pmlib":
                offered = getattr(importlib.import_module(node.module), "__all__", ())
                for name in {alias.name for alias in node.names} - {*offered}:
                    try:
                        assert importlib.import_module(f"{node.module}.{name}").__all__
                    except (ImportError, AttributeError):
                        private.append(f"{file.name}: {node.module}.{name}")
    assert private == []


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import pmlib", {"cvxpy", "matplotlib", "numba", "scipy", "networkx"}),
        (f"from pmlib import {', '.join(sorted(PAPERS))}", {"matplotlib", "ipywidgets"}),
    ],
)
def test_imports_stay_light(statement, unwanted):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not unwanted & set(loaded)


@pytest.mark.parametrize(
    "name", ["pmlib", *(f"pmlib.{p.parent.name}" for p in sorted(PACKAGE.glob("*/__init__.py")))]
)
def test_every_promised_name_exists(name):
    module = importlib.import_module(name)
    assert [name for name in getattr(module, "__all__", ()) if not hasattr(module, name)] == []
