"""Exact marginal abatement curves, read off each company's path."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats
from pmlib.errors import InputError, SolverError
from pmlib.regulation.path import Path
from pmlib.regulation.plan import Plan, price
from pmlib.regulation.problem import Company, Problem, check_targets, position

STRATEGIES = ("simultaneous", "reduction", "delayed")  # in the order of Plan's fields
_SHORTEST = 1e-9
_RANGE = ["start", "end", "marginal_start", "marginal_end", "added_cost"]
_COLUMNS = ["project", "pollutant", *_RANGE, *Plan._fields, "strategy", "switch"]


def abatement(problem: Problem, *, pollutant: str | None = None, others: Any = 0) -> pd.DataFrame:
    """What one more unit costs each company as one target rises, with `others` for the rest.

    A row is a range of targets, `start` to `end`, over which the marginal cost is linear.
    `added_cost` is the total at its end. `simultaneous`, `reduced` and `delayed` say where each
    further unit goes, and add up to 1. `strategy` names those that grow, and `switch` marks a
    change of strategy.
    """
    if pollutant is None and len(problem.pollutants) > 1:
        raise InputError(f"Choose a pollutant, as in pollutant={problem.pollutants[0]!r}.")
    varied = 0 if pollutant is None else position("pollutant", pollutant, problem.pollutants)
    start = check_targets(problem, others)
    end = start.copy()
    start[varied], end[varied] = 0, problem.highest_targets[varied]
    rows: list[dict[str, Any]] = []
    for company in problem.companies:
        if not company.totals[varied] * end[varied]:
            continue
        last = None
        for row in _pieces(company, start, end, varied):
            if last is not None and _continues(last, row):
                last.update({key: row[key] for key in ("end", "marginal_end", "added_cost")})
                continue
            switch = last is not None and last["strategy"] != row["strategy"]
            last = row | {"pollutant": problem.pollutants[varied], "switch": switch}
            rows.append(last)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _pieces(company: Company, start: Floats, end: Floats, varied: int) -> Iterator[dict[str, Any]]:
    path = Path(company)
    pieces = path.pieces(start, end)
    if pieces is None:
        cause = "has coefficients too far apart in size" if path.fits else "is too large"
        raise SolverError(
            f"Project {company.name!r} {cause} for an exact curve. Use sweep, which samples it."
        )
    form = path.form
    for knots, solutions in zip(pieces.knots, pieces.solutions, strict=True):
        if knots[1] - knots[0] < _SHORTEST:
            continue
        targets = start + knots[:, None] * (end - start)
        first, second = map(path.plan_in, solutions, targets)
        growth = np.array([(b - a)[varied].sum() for a, b in zip(first, second, strict=True)])
        shares = (growth / growth.sum()).round(7) + 0.0
        # The multiplier of (5) is the cost of one more unit.
        marginal = solutions[:, len(form.linear) + varied] * form.money / form.weight[varied]
        yield {
            "project": company.name,
            "start": targets[0, varied],
            "end": targets[1, varied],
            "marginal_start": max(marginal[0], 0.0),
            "marginal_end": max(marginal[1], 0.0),
            "added_cost": price(company, second).cost - company.base_cost,
            **dict(zip(Plan._fields, shares, strict=True)),
            "strategy": " + ".join(np.array(STRATEGIES)[shares > 0]),
        }


def _continues(last: dict[str, Any], row: dict[str, Any]) -> bool:
    """Many pivots only rearrange start times, and leave the curve as straight as it was."""
    slope = (last["marginal_end"] - last["marginal_start"]) / (last["end"] - last["start"])
    expected = [last["marginal_end"], last["marginal_end"] + slope * (row["end"] - row["start"])]
    return np.allclose(expected, [row["marginal_start"], row["marginal_end"]], 1e-9, 0) and all(
        abs(last[way] - row[way]) < 1e-6 for way in Plan._fields
    )
