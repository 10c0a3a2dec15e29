"""Exact marginal abatement curves, read off each company's path."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pmlib.arrays import Floats
from pmlib.errors import InputError, PmlibWarning
from pmlib.regulation.path import Path
from pmlib.regulation.plan import Plan, price
from pmlib.regulation.problem import Company, Problem, check_targets, position

STRATEGIES = ("simultaneous", "reduction", "delayed")  # in the order of Plan's fields
_SHORTEST = 1e-9
_NOISE = 1e-5  # a smaller share of a unit is a solver's rounding
_RANGE = ["start", "end", "marginal_start", "marginal_end", "added_cost"]
_COLUMNS = ["project", "pollutant", *_RANGE, *Plan._fields, "strategy", "switch"]


def abatement(problem: Problem, *, pollutant: str | None = None, others: Any = 0) -> pd.DataFrame:
    """What one more unit costs each company as one target rises, with `others` for the rest.

    A row is a range of targets, `start` to `end`, over which the marginal cost is linear.
    `added_cost` is the total at its end. `simultaneous`, `reduced` and `delayed` say where each
    further unit goes, and add up to 1. `strategy` names those that grow, and `switch` marks a
    change of strategy. Where no exact curve can be had, a warning says so, and the rows hold the
    average cost over steps of 2% of the range.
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
    for levels, plans, marginal, cost in _spans(Path(company, end), start, end, varied):
        growth = np.array([(b - a)[varied].sum() for a, b in zip(*plans, strict=True)])
        shares = (growth / growth.sum()).round(7) + 0.0
        yield {
            "project": company.name,
            "start": levels[0],
            "end": levels[1],
            "marginal_start": max(marginal[0], 0.0),
            "marginal_end": max(marginal[1], 0.0),
            "added_cost": cost,
            **dict(zip(Plan._fields, shares, strict=True)),
            "strategy": " + ".join(np.array(STRATEGIES)[shares > _NOISE]),
        }


def _spans(
    path: Path, start: Floats, end: Floats, varied: int
) -> Iterator[tuple[Floats, list[Plan], Floats, float]]:
    """The target, the plan and the marginal cost at both ends of a piece, and its last cost."""
    company, form = path.company, path.form
    if (pieces := path.pieces(start, end)) is not None:
        costs, _ = pieces.at(pieces.knots[:, 1].copy())
        row = len(form.linear) + varied  # the multiplier of (5) is the cost of one more unit
        for knots, solutions, cost in zip(pieces.knots, pieces.solutions, costs, strict=True):
            if knots[1] - knots[0] >= _SHORTEST:
                targets = start + knots[:, None] * (end - start)
                eta = np.array([path.system.expand(solution)[row] for solution in solutions])
                plans = list(map(path.plan_in, solutions, targets))
                yield targets[:, varied], plans, eta * form.money / form.weight[varied], cost
        return
    cause = "gathers too much rounding error" if path.fits else "is too large"
    message = f"Project {company.name!r} {cause} for an exact curve, so it is sampled."
    warnings.warn(message, PmlibWarning, stacklevel=4)
    targets = np.linspace(start, end, 51)
    levels, plans = targets[:, varied], list(map(path.reply, targets))
    costs = [price(company, plan).added_cost for plan in plans]
    for row, slope in enumerate(np.diff(costs) / np.diff(levels) / company.totals[varied]):
        yield levels[row : row + 2], plans[row : row + 2], np.full(2, slope), costs[row + 1]


def _continues(last: dict[str, Any], row: dict[str, Any]) -> bool:
    """Many pivots only rearrange start times, and leave the curve as straight as it was."""
    slope = (last["marginal_end"] - last["marginal_start"]) / (last["end"] - last["start"])
    expected = [last["marginal_end"], last["marginal_end"] + slope * (row["end"] - row["start"])]
    return np.allclose(expected, [row["marginal_start"], row["marginal_end"]], 1e-9, 0) and all(
        abs(last[way] - row[way]) < 1e-6 for way in Plan._fields
    )
