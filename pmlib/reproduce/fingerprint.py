"""Keys for stored results, which change whenever the inputs or the code do."""

import dis
import functools
import glob
import hashlib
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import joblib

from pmlib.bundled import DATA, NOTEBOOKS, PACKAGE
from pmlib.reproduce.settings import Settings

_NUMERICAL = "clarabel cvxpy ecos highspy numba numpy pandas pyscipopt scipy".split()  # noqa: SIM905


def fingerprint(value: Any) -> str:
    """A hash of data or of a function, with everything that the function refers to."""
    return str(joblib.hash(_describe(value, set())))


@functools.cache
def installation() -> str:
    """A hash of pmlib's code and data and of the versions of its solvers.

    Drawing code is left out: restyling a figure should not cost a rerun of its study.
    """
    digest = hashlib.sha256(repr(sys.version_info[:2]).encode())
    code = {*PACKAGE.rglob("*.py"), *NOTEBOOKS.glob("pmcourse/**/*.py")}
    sources = [file for file in code if not _draws(file)]
    for file in sorted([*sources, *DATA.rglob("*.csv")]):
        digest.update(file.name.encode() + file.read_bytes())
    for library in _NUMERICAL:
        try:
            digest.update(version(library).encode())
        except PackageNotFoundError:
            digest.update(b"absent")
    return digest.hexdigest()


def _draws(file: Path) -> bool:
    return file.parent.name == "viz" or file.stem.endswith(("plots", "figures"))


def _describe(value: Any, seen: set[int]) -> Any:
    if isinstance(value, Mapping):
        return [(repr(key), _describe(entry, seen)) for key, entry in value.items()]
    if isinstance(value, list | tuple):
        return [_describe(entry, seen) for entry in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, str | Path):
        return [repr(value), *_contents(value)]
    if isinstance(value, functools.partial):
        return _describe([value.func, value.args, value.keywords], seen)
    if isinstance(value, CodeType):
        return [value.co_code, repr(value.co_names), _describe(value.co_consts, seen)]
    if isinstance(value, ModuleType):
        file = getattr(value, "__file__", None)
        return [value.__name__, *_contents(file)] if file and _is_users(value) else value.__name__
    if callable(value) and isinstance(inspect.unwrap(value), FunctionType | type):
        return _describe_definition(inspect.unwrap(value), seen)
    if callable(value) and inspect.isbuiltin(inspect.unwrap(value)):
        owner = getattr(inspect.unwrap(value), "__self__", None)
        return [value.__qualname__, _describe(owner, seen)]
    if _is_users(type(value)) and hasattr(value, "__dict__"):
        return _describe([type(value), vars(value)], seen)
    if hasattr(value, "__dataclass_fields__"):  # leaves out what a record has merely cached
        return _describe({name: getattr(value, name) for name in value.__dataclass_fields__}, seen)
    return joblib.hash(value)


def _describe_definition(value: Any, seen: set[int]) -> Any:
    """A library's function by name; a notebook's by its code and all that the code uses."""
    if not _is_users(value) or id(value) in seen:
        return f"{value.__module__}.{value.__qualname__}"
    seen.add(id(value))
    if isinstance(value, type):
        members = {
            name: getattr(member, "fget", None) or getattr(member, "__func__", member)
            for name, member in vars(value).items()
            if not name.startswith("_") or isinstance(member, FunctionType)
        }
        plain = {n: m for n, m in members.items() if not inspect.isdatadescriptor(m)}
        return _describe([value.__bases__, plain], seen)
    names = sorted(set(_names(value.__code__)) & value.__globals__.keys())
    return _describe(
        [
            value.__code__,
            value.__defaults__,
            value.__kwdefaults__,
            [cell.cell_contents for cell in value.__closure__ or ()],
            {name: value.__globals__[name] for name in names},
        ],
        seen,
    )


def _names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_users(value: Any) -> bool:
    """True for what a notebook or a script beside it defines."""
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__ or "__main__"
    if name.partition(".")[0] in {"pmlib", *sys.stdlib_module_names} - {"__main__"}:
        return False
    file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
    return name == "__main__" or not {"site-packages", "dist-packages"} & set(file.parts)


def _contents(name: str | Path) -> list[tuple[str, str]]:
    """Where text names a file or a folder, what it holds is the real input."""
    try:
        path = Path(name).expanduser()
        return [
            (os.path.relpath(file, path), hashlib.sha256(file.read_bytes()).hexdigest())
            for file in sorted(_files_of(path) if name else ())
            if file.is_file() and os.access(file, os.R_OK)
        ]
    except (OSError, ValueError, RuntimeError):
        return []


def _files_of(path: Path) -> Iterator[Path]:
    if path.is_file():
        yield path
        yield from path.parent.glob(f"{glob.escape(path.stem)}.*{glob.escape(path.suffix)}")
    elif path.name in ("", ".."):  # "." and "/" are more often punctuation than inputs
        yield from path.glob("*.[cCtT][sSxX][vVtT]")
    else:
        output = Settings.current().output  # it changes with every task
        for folder, inner, files in os.walk(path):
            if Path(folder).resolve() == output:
                inner.clear()
                continue
            inner[:] = [name for name in inner if not name.startswith((".", "__"))]
            yield from (Path(folder, file) for file in files)
