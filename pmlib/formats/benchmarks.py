"""The scheduling benchmarks' formats: PSPLIB, Patterson and multi-project files."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from pmlib.errors import InputError
from pmlib.formats.draft import Draft, Link
from pmlib.formats.notes import Notes
from pmlib.formats.outline import Outline
from pmlib.tabular.limits import check_limit
from pmlib.tabular.text import read_text

BENCHMARK_FORMATS = {".sm": "psplib", ".mm": "psplib", ".rcp": "patterson", ".rcmp": "mplib"}


def read_benchmark(path: Path, notes: Notes) -> Draft:
    """Ids are the file's job numbers, as ``project:job`` where there are several projects.

    The dummy first and last jobs are left out, so that they do not count in the order strength.
    """
    instance = _parse(path)
    try:
        return _draft(instance, path, notes)
    except OverflowError:
        raise InputError(f"{path.name} holds a number that is too large to use.") from None


def _draft(instance: Any, path: Path, notes: Notes) -> Draft:
    jobs = instance.activities
    check_limit(path.name, "activities", len(jobs))
    ids = [job.name or str(number) for number, job in enumerate(jobs, 1)]
    if any(len(job.modes) > 1 for job in jobs) or not all(r.renewable for r in instance.resources):
        raise InputError(
            f"{path.name} has several modes a job or non-renewable resources, which a Project "
            "cannot hold. Use a single-mode file."
        )
    heads = {head for job in jobs for head in job.successors}
    if not heads <= set(range(len(jobs))):
        raise InputError(f"{path.name} names a successor outside its {len(jobs)} jobs.")
    releases = np.zeros(len(jobs))
    dummies = set()
    for project in instance.projects:
        releases[project.activities] = project.release_date
        first, last = project.activities[0], project.activities[-1]
        ends = [first] * (first not in heads) + [last] * (not jobs[last].successors)
        dummies |= {row for row in ends if not jobs[row].modes[0].duration}
    kept = [row for row in range(len(jobs)) if row not in dummies]
    links = [
        Link(ids[row], ids[head])
        for row in kept
        for head in jobs[row].successors
        if head not in dummies
    ]
    fields = {
        "releases": releases[kept],
        "resources": [f"R{number}" for number in range(1, len(instance.resources) + 1)],
        "capacities": [float(resource.capacity) for resource in instance.resources],
        "demands": np.array([jobs[row].modes[0].demands for row in kept], dtype=float),
    }
    outline = Outline([ids[row] for row in kept], [None] * len(kept), notes)
    return Draft(outline, [float(jobs[row].modes[0].duration) for row in kept], links, fields)


def _parse(path: Path) -> Any:
    import psplib

    kind = BENCHMARK_FORMATS[path.suffix.lower()]
    text = read_text(path)
    # psplib opens files itself, in the platform's encoding, so it gets a plain copy.
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "instance")
        plain.write_bytes(text.encode("ascii", "replace"))
        try:
            return psplib.parse(plain, instance_format=kind)
        except (ValueError, LookupError, StopIteration, AssertionError) as error:
            cause = str(error) or "it ends early or a count is wrong"
            raise InputError(f"{path.name} is not a valid {kind} file: {cause}") from None
