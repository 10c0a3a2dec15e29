"""Scheduling on calendars, beside MPXJ's schedulers."""

import multiprocessing
import os
import shutil
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pmlib
from timing import peak_megabytes, seconds

Plan = tuple[Path, str | None]  # a file, and the project to choose in it


def read(plan: Plan) -> pmlib.Project:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pmlib.PmlibWarning)
        return pmlib.read_project(plan[0], sheet=plan[1])


def with_pmlib(plan: Plan, runs: int) -> dict[str, Any]:
    reading, project = seconds(lambda: read(plan), repeats=1)
    scheduling, dates = seconds(lambda: pmlib.schedule_dates(project), repeats=5)
    simulating, _ = seconds(
        lambda: pmlib.simulate_dates(project, runs=runs, spread=(0.9, 1.3)), repeats=1
    )
    certain = pmlib.simulate_dates(project, runs=2, spread=(1, 1))
    return {
        "activities": len(project),
        "reading (s)": reading,
        "pmlib (s)": scheduling,
        "runs": runs,
        "simulation (s)": simulating,
        "peak memory (MB)": peak_megabytes(),
        "certain runs give the scheduled date": set(certain.finishes) == {dates.finish},
    }


def with_mpxj(plans: list[Plan], repeats: int) -> tuple[float, list[pd.Timestamp | None]]:
    """The time to schedule the first plan, and the finish of each, or None where MPXJ fails."""
    import jpype
    import mpxj  # noqa: F401 (puts its libraries on Java's class path)

    jpype.startJVM("-Dlog4j2.statusLoggerLevel=OFF")
    java = jpype.JPackage("org").mpxj

    def schedule(path: Path, sheet: str | None) -> tuple[float, pd.Timestamp | None]:
        # It changes what it schedules, so each timing needs a fresh copy.
        files = java.reader.UniversalProjectReader().readAll(str(path))
        file = next(f for f in files if sheet in (None, f.getProjectProperties().getProjectID()))
        facts = file.getProjectProperties()
        is_p6 = facts.getFileApplication() == "Primavera"
        scheduler = java.cpm.PrimaveraScheduler() if is_p6 else java.cpm.MicrosoftScheduler()
        start = (is_p6 and facts.getPlannedStart()) or facts.getStartDate()
        try:
            took, _ = seconds(lambda: scheduler.schedule(file, start), repeats=1)
        except jpype.JException:
            return np.nan, None
        ends = [task.getFinish() for task in file.getTasks() if not task.getSummary()]
        return took, max(pd.Timestamp(str(end)) for end in ends if end)

    times = [schedule(*plans[0])[0] for _ in range(repeats)]
    return float(np.median(times)), [schedule(*plan)[1] for plan in plans]


def apart(function: Any, *arguments: Any) -> Any:
    """Call a function in a fresh process, which has its own memory and its own Java."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def run(quick: bool = False) -> dict[str, pd.DataFrame]:
    """The first public file is the largest. Without those files, the invented clinic is timed."""
    folder = Path(os.environ.get("PMLIB_PUBLIC_DATA", ""), "dated")
    has_java = bool(find_spec("mpxj") and shutil.which("java")) and not quick
    plans: list[Plan] = [(pmlib.example("clinic.xer"), None)]
    stored = []
    if (folder / "answers.csv").is_file() and not quick:
        answers = pd.read_csv(folder / "answers.csv", parse_dates=["stored_finish"])
        answers = answers.sort_values("activities", ascending=False, kind="stable")
        if not has_java:
            answers = answers[~answers["file"].str.contains(r"\.mpp|_p6\.xml")]
        sheets = [sheet or None for sheet in answers["project"].fillna("")]
        plans = list(zip([folder / file for file in answers["file"]], sheets, strict=True))
        stored = answers["stored_finish"].tolist()

    ours = apart(with_pmlib, plans[0], 100 if quick else 10_000)
    peer, peer_finishes = apart(with_mpxj, plans, 5) if has_java else (np.nan, [])
    speed = {key: ours.pop(key) for key in ("activities", "reading (s)", "pmlib (s)")}
    speed |= {"MPXJ (s)": peer, "times faster": peer / speed["pmlib (s)"]}
    tables = {
        f"Scheduling {plans[0][0].name} on its calendars, once read": pd.DataFrame([speed]),
        "Simulating its finish date": pd.DataFrame([{"activities": speed["activities"], **ours}]),
    }
    if stored:
        finishes = {"pmlib": [pmlib.schedule_dates(read(plan)).finish for plan in plans]}
        finishes |= {"MPXJ": peer_finishes} if has_java else {}
        rows = []
        for name, found in finishes.items():
            missed = [p[0].name for p, a, b in zip(plans, found, stored, strict=True) if a != b]
            rows.append((name, len(plans), len(plans) - len(missed), ", ".join(missed)))
        columns = ["scheduler", "files", "stored finishes reached", "missed"]
        tables["Finishes that planners' files store"] = pd.DataFrame(rows, columns=columns)
    return tables
