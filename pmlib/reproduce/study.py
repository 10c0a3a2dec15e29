"""Run a study's independent tasks in parallel, keeping each result as it arrives."""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import joblib
import pandas as pd

from pmlib.errors import InfeasibleError, InputError, SolverError, check_choice
from pmlib.reproduce.fingerprint import fingerprint, installation
from pmlib.reproduce.settings import Settings
from pmlib.tabular.export import atomic
from pmlib.tabular.records import Record

SCALES = ("quick", "paper")
Row = Mapping[str, Any]
Task = Callable[..., Row | Iterable[Row] | pd.DataFrame]
T = TypeVar("T")


def pick_scale(scale: str, *, quick: T, paper: T) -> T:
    """The setting for a notebook's `scale` parameter."""
    check_choice("scale", scale, SCALES)
    return quick if scale == "quick" else paper


@dataclass(frozen=True, eq=False, repr=False)
class Study(Record):
    """`table` has the tasks' rows, each led by its task's inputs; `failures` has the rest."""

    name: str
    tasks: int
    table: pd.DataFrame
    failures: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        return {"study": self.name, "tasks": self.tasks, "failed": len(self.failures)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"results": self.table, "failures": self.failures}


class _Done(NamedTuple):
    rows: list[dict[str, Any]]
    error: str = ""


def run_study(function: Task, tasks: Iterable[Mapping[str, Any]], *, name: str) -> Study:
    """Call ``function(**task)`` for every task. It returns a row (a dict), rows or a DataFrame.

    A task must take its randomness from its own inputs; the table then does not depend on who
    ran what. A task that raises SolverError or InfeasibleError is counted, shown and listed in
    `failures`. Under ``pmlib reproduce``, results are kept and reused until an input or the code
    changes.
    """
    settings = Settings.current()
    inputs = [dict(task) for task in tasks]
    files: list[Path | None] = [None] * len(inputs)
    if settings.output:
        folder = settings.output / "cache" / fingerprint([installation(), function])
        files = [folder / f"{fingerprint(task)}.pickle" for task in inputs]
    done = {number: kept for number, file in enumerate(files) if (kept := _load(file))}

    calls = [
        joblib.delayed(_attempt)(number, function, task)
        for number, task in enumerate(inputs)
        if number not in done
    ]
    with _progress(settings, name, len(inputs)) as show, _workers(settings, len(calls)) as run:
        show(len(done))
        for number, outcome in run(calls):
            done[number] = outcome
            if file := files[number]:
                with atomic(file) as scratch:
                    scratch.write_bytes(pickle.dumps(outcome))
            show(len(done))

    rows, failures = [], []
    for number, task in enumerate(inputs):
        labels = {key: value for key, value in task.items() if pd.api.types.is_scalar(value)}
        rows += [labels | row for row in done[number].rows]
        if done[number].error:
            failures.append(labels | {"error": done[number].error})
    if failures:
        first = failures[0]["error"]
        if len(failures) == len(inputs):
            raise SolverError(f"Every task of {name!r} failed. The first: {first}")
        print(f"{name}: {len(failures)} of {len(inputs)} tasks failed. The first: {first}")
    failed = pd.DataFrame(failures) if failures else pd.DataFrame(columns=["error"])
    return Study(name, len(inputs), pd.DataFrame(rows), failed)


def _attempt(number: int, function: Task, task: Mapping[str, Any]) -> tuple[int, _Done]:
    try:
        result = function(**task)
        if isinstance(result, pd.DataFrame):
            result = result.to_dict("records")
        rows = [result] if isinstance(result, Mapping) else result
        return number, _Done([dict(row) for row in rows])
    except (SolverError, InfeasibleError) as error:
        return number, _Done([], f"{type(error).__name__}: {error}")


def _load(file: Path | None) -> _Done | None:
    try:
        return pickle.loads(file.read_bytes()) if file else None
    except (OSError, EOFError, pickle.UnpicklingError):
        return None


@contextmanager
def _workers(settings: Settings, calls: int) -> Iterator[Callable[[list[Any]], Iterable[Any]]]:
    """Something that runs delayed calls and yields their results as they finish."""
    if not settings.scheduler or not calls:
        jobs = settings.jobs if calls > 1 else 1
        yield joblib.Parallel(jobs, return_as="generator_unordered")
        return
    with _connect(settings.scheduler), joblib.parallel_config(backend="dask"):
        # One task a batch, so that a lost worker costs as little as it can.
        yield joblib.Parallel(-1, return_as="generator_unordered", batch_size=1)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install pmlib's `cluster` extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    # Results are stored under this installation's key, so the workers must run the same one.
    others = [name for name, key in client.run(installation).items() if key != installation()]
    if others:
        client.close()
        raise InputError(
            f"The worker {others[0]} has another version of pmlib, Python or a solver. "
            "Install the same versions everywhere and restart it."
        )
    return client


@contextmanager
def _progress(settings: Settings, name: str, total: int) -> Iterator[Callable[[int], None]]:
    """Tell the runner how far the study is, or without a runner show a bar."""
    if file := settings.scratch("progress"):
        try:
            yield lambda finished: settings.keep("progress", [name, finished, total])
        finally:
            file.unlink(missing_ok=True)
        return
    from tqdm.auto import tqdm

    with tqdm(desc=name, total=total, leave=False, file=sys.stdout) as bar:
        yield lambda finished: bar.update(finished - bar.n)
