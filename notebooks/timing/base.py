"""Reading, scheduling, simulating and importing."""

import subprocess
import sys
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import pmlib
from timing import seconds


def write_schedule(path, count):
    """A CSV file in which each activity follows up to three of the hundred before it."""
    rng = np.random.default_rng(count)
    before = np.arange(count)[:, None] - rng.integers(1, 100, (count, 3))
    pd.DataFrame(
        {
            "id": [f"A{row}" for row in range(count)],
            "duration": rng.integers(1, 20, count),
            "predecessors": [", ".join(f"A{i}" for i in set(row) if i >= 0) for row in before],
        }
    ).to_csv(path, index=False)


def with_pmlib(path):
    return pmlib.critical_path(pmlib.read_project(path)).makespan


def with_networkx(path):
    """The makespan alone, with no checks and no floats."""
    graph = nx.DiGraph()
    for id_, duration, before in pd.read_csv(path, keep_default_na=False).itertuples(index=False):
        for predecessor in before.split(", "):
            graph.add_edge(predecessor, id_, weight=duration)
    return nx.dag_longest_path_length(graph)


def run(*, quick=False):
    reading = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (1000,) if quick else (10_000, 100_000):
            path = Path(folder, "schedule.csv")
            write_schedule(path, count)
            ours, makespan = seconds(lambda path=path: with_pmlib(path))
            theirs, expected = seconds(lambda path=path: with_networkx(path))
            assert makespan == expected
            reading.append((count, ours, theirs))

    others = []
    for count, correlation in ((30, 0),) if quick else ((300, 0), (300, 0.5), (3000, 0)):
        with tempfile.TemporaryDirectory() as folder:
            write_schedule(Path(folder, "schedule.csv"), count)
            project = pmlib.read_project(Path(folder, "schedule.csv"))
        project = project.replace(estimates=np.outer(project.durations, [0.7, 1, 1.8]))
        took, _ = seconds(lambda p=project, c=correlation: pmlib.simulate(p, correlation=c))
        task = f"10,000 runs of {count:,} activities" + ", correlated" * bool(correlation)
        others.append((task, took))
    took, _ = seconds(lambda: subprocess.run([sys.executable, "-c", "import pmlib"], check=True))
    others.append(("Start Python and import pmlib", took))

    columns = ["activities", "pmlib (s)", "pandas + networkx (s)"]
    return {
        "Reading and scheduling a CSV file": pd.DataFrame(reading, columns=columns),
        "Simulation and start-up": pd.DataFrame(others, columns=["task", "seconds"]),
    }
