"""Execute notebooks with papermill, several at a time."""

import logging
import os
import re
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import joblib
from tqdm import tqdm

from pmlib.errors import InputError, check_number
from pmlib.reproduce.catalog import Notebook
from pmlib.reproduce.gallery import write_gallery
from pmlib.reproduce.processes import tidy_pool
from pmlib.reproduce.settings import Settings, kept

CELL_TIMEOUT = {"quick": 900, "paper": 4 * 3600}  # seconds
_KERNEL_FLAGS = (
    "--IPKernelApp.log_level=CRITICAL",
    "--HistoryManager.enabled=False",
    # Collecting garbage seldom, and not at all on the way out, saves a sixth of a lesson's time.
    "--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000)",
    "--IPKernelApp.exec_lines=__import__('atexit').register(__import__('gc').freeze)",
)


class Run(NamedTuple):
    notebook: Notebook
    seconds: float
    failure: str  # empty if the notebook ran to its end


def reproduce(
    notebooks: Sequence[Notebook],
    parameters: Sequence[Mapping[str, Any]],
    output: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout: int | None = None,
) -> list[Run]:
    """Run every notebook, whatever becomes of the others, then write scorecard and gallery."""
    jobs = int(check_number("jobs", joblib.cpu_count() if jobs is None else jobs, low=1))
    if timeout is not None:
        check_number("timeout", timeout, low=1)
    output = output.resolve()
    if any(notebook.path.parent == output / "notebooks" for notebook in notebooks):
        raise InputError(f"Writing to {output} would overwrite the notebooks. Use another --out.")
    work = list(zip(notebooks, parameters, strict=True))
    with _claimed(output):
        runs = _run_in_rounds(work, Settings(output, jobs=jobs, scheduler=scheduler), timeout)
        write_gallery(output)
    return runs


def _claimed(output: Path) -> AbstractContextManager[Any]:
    """Two runs into one folder would take each other's results for their own."""
    try:
        for folder in ("notebooks", ".state"):
            (output / folder).mkdir(parents=True, exist_ok=True)
        return filelock.FileLock(output / ".state" / "lock").acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(
            f"Another run is writing to {output}. Wait for it, or use another --out."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write to {output}: {error.strerror}.") from None


def _run_in_rounds(
    work: list[tuple[Notebook, Mapping[str, Any]]], settings: Settings, timeout: int | None
) -> list[Run]:
    output, jobs = settings.output, settings.jobs
    assert output is not None
    # A full-size study keeps every core busy by itself, so those take turns.
    heavy = [item for item in work if (item[0].defaults | dict(item[1])).get("scale") == "paper"]
    # Studies are the longest of the rest, so they start first.
    light = sorted((i for i in work if i not in heavy), key=lambda i: "scale" not in i[0].defaults)
    rounds = [(light, max(jobs // max(len(light), 1), 1), "quick")] if light else []
    rounds += [([item], jobs, "paper") for item in heavy]

    runs: list[Run] = []
    with tqdm(total=len(work), desc="notebooks", disable=None) as bar:
        for items, workers, scale in rounds:
            options = settings._replace(jobs=workers), timeout or CELL_TIMEOUT[scale]
            with tidy_pool(min(jobs, len(items))) as pool:
                futures = {pool.submit(_execute, *item, *options) for item in items}
                runs += _follow(futures, output, bar)
    return runs


def _follow(pending: set[Future[Run]], output: Path, bar: tqdm) -> list[Run]:
    """Wait for the runs, with a bar for each study under way."""
    runs = []
    studies: dict[str, tqdm] = {}
    while pending:
        finished, pending = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
        for run in (future.result() for future in finished):
            runs.append(run)
            bar.update()
            ending = "FAILED" if run.failure else "done"
            bar.write(f"{run.notebook.name}: {ending} in {run.seconds:.0f} s")
        active = {name: (done, total) for name, done, total in kept(output, "progress").values()}
        for name in studies.keys() - active.keys():
            studies.pop(name).close()
        for name, (done, total) in active.items():
            if name not in studies:
                studies[name] = tqdm(
                    desc=name, total=total, initial=done, leave=False, disable=None
                )
            studies[name].update(done - studies[name].n)
    for study in studies.values():
        study.close()
    return runs


def _execute(
    notebook: Notebook, parameters: Mapping[str, Any], settings: Settings, timeout: int
) -> Run:
    """Runs in a process of its own, whose environment the kernel inherits."""
    import papermill

    settings = settings._replace(notebook=notebook.name)
    assert settings.output is not None
    _forget_earlier_run(settings.output, notebook.name)
    os.environ.update(settings.as_environment(), JUPYTER_PREFER_ENV_PATH="1")
    # The kernel keeps the caller's folder, for relative paths, yet imports as Jupyter would.
    os.environ["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(notebook.path.parent), os.environ.get("PYTHONPATH")])
    )
    for library in ("OMP", "OPENBLAS", "MKL"):  # notebooks and tasks already fill the cores
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    logging.disable(logging.ERROR)

    target = settings.output / "notebooks" / notebook.path.name
    began, failure = time.perf_counter(), ""
    started: list[str] = []
    try:
        papermill.execute_notebook(
            notebook.path,
            target,
            dict(parameters),
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=timeout,
            start_timeout=180,
            on_cell_execute=lambda cell, cell_index: started.append(cell.source),
            extra_arguments=list(_KERNEL_FLAGS),
        )
    except Exception as error:
        failure = _explain(error, started, timeout)
    record = {"title": notebook.title, "parameters": dict(parameters), "failure": failure}
    settings.keep("run", record)
    return Run(notebook, time.perf_counter() - began, failure)


def _forget_earlier_run(output: Path, name: str) -> None:
    """An earlier run's figures and verdicts must not pass for this one's."""
    for file in kept(output, "exports").get(name, ()):
        (output / file).unlink(missing_ok=True)
    for kind in ("exports", "scores", "progress", "run"):
        (output / ".state" / f"{name}.{kind}.json").unlink(missing_ok=True)
    (output / "notebooks" / f"{name}.ipynb").unlink(missing_ok=True)


def _explain(error: Exception, started: list[str], timeout: int) -> str:
    """Name the cell, counted as Jupyter numbers code cells, and say what went wrong in it."""
    cause = f"{getattr(error, 'ename', type(error).__name__)}: {getattr(error, 'evalue', error)}"
    if isinstance(error, TimeoutError):
        cause = f"it ran for over {timeout} s. Raise --timeout."
    first_line = started[-1].strip().partition("\n")[0] if started else ""
    place = f"cell {len(started)} ({first_line[:60]})" if started else "starting its kernel"
    return re.sub(r"\x1b\[[\d;]*m", "", f"{place}: {cause}")
