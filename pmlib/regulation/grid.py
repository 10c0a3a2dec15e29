"""Welfare on a grid of targets, and the policies of Section 7.1 that search one."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pmlib.arrays import Floats
from pmlib.errors import InputError, check_number
from pmlib.regulation.path import Path
from pmlib.regulation.problem import Problem

MAX_POINTS = 5_000_000
MAX_SECONDS = 900  # by the rough estimate of `Path.expected_seconds`
MIN_STEP = 1e-6


class Choice(NamedTuple):
    """Targets that a method chose, and the welfare that it expects of them."""

    targets: Floats
    welfare: float
    fallbacks: int = 0


class Surface(NamedTuple):
    """The three parts of welfare, with an array axis for each pollutant."""

    axes: Sequence[Floats]
    company_value: Floats
    environmental_gain: Floats
    consumer_benefit: Floats
    fallbacks: int

    @property
    def welfare(self) -> Floats:
        return self.company_value + self.environmental_gain + self.consumer_benefit

    def best(self) -> Choice:
        """The highest welfare, at the lowest targets that reach it up to rounding."""
        welfare = self.welfare
        top = welfare >= welfare.max() - 1e-11 * (welfare.max() + self.environmental_gain.max())
        place = np.unravel_index(top.argmax(), welfare.shape)
        targets = np.array([axis[i] for axis, i in zip(self.axes, place, strict=True)])
        return Choice(targets, float(welfare[place]), self.fallbacks)


def sweep(problem: Problem, *, step: float = 0.01) -> pd.DataFrame:
    """Welfare (8) and its parts when companies reply as they please, at every multiple of `step`.

    The index has a level for each pollutant.
    """
    surface = survey(problem, grid_axes(problem, step))
    index = pd.MultiIndex.from_product(surface.axes, names=problem.pollutants)
    parts = ("company_value", "environmental_gain", "consumer_benefit", "welfare")
    return pd.DataFrame(
        {name: getattr(surface, name).ravel() for name in parts},
        index if index.nlevels > 1 else index.get_level_values(0),
    )


def stepwise(problem: Problem, step: float) -> Choice:
    """Policy SP: fix one target at a time, while those still to come are 0."""
    choice = Choice(np.zeros(len(problem.pollutants)), 0.0)
    for pollutant, levels in enumerate(grid_axes(problem, step)):
        axes = [levels if i == pollutant else np.array([b]) for i, b in enumerate(choice.targets)]
        best = survey(problem, axes).best()
        choice = best._replace(fallbacks=best.fallbacks + choice.fallbacks)
    return choice


def survey(problem: Problem, axes: Sequence[Floats], seconds: float = MAX_SECONDS) -> Surface:
    """Follow each company's replies along every line of the grid's longest axis.

    A grid that would take more than about `seconds` is refused.
    """
    shape, top = tuple(map(len, axes)), np.array([axis[-1] for axis in axes])
    paths, points = [Path(company, top) for company in problem.companies], math.prod(shape)
    a_line = sum(path.expected_seconds(max(shape)) for path in paths)
    if points > MAX_POINTS or a_line * points / max(shape) > seconds:
        other = "" if points == max(shape) else ", or method='stepwise'"
        raise InputError(
            f"The grid has {points:,} combinations of targets, too many to finish for this "
            f"problem. Use a larger step{other}."
        )
    along = len(shape) - 1 - int(np.argmax(shape[::-1]))
    levels = axes[along]
    stops = levels / (levels[-1] or 1.0)
    feet = [axis[:1] * 0 if i == along else axis for i, axis in enumerate(axes)]
    starts = np.array(list(itertools.product(*feet)))
    ends = starts.copy()
    ends[:, along] = levels[-1]

    value, benefit = np.zeros((2, len(starts), len(levels)))
    fallbacks = 0
    for company in problem.companies:
        path = paths.pop(0)  # a tableau is filled on first use, and must go before the next is
        lines = np.array([path.line(a, b, stops) for a, b in zip(starts, ends, strict=True)])
        added = lines[:, 0]
        value -= (1 - company.cost_share) * added
        benefit += lines[:, 1] - company.cost_share * added
        fallbacks += path.fallbacks

    def on_grid(lines: Floats) -> Floats:
        return np.moveaxis(lines.reshape(*np.delete(shape, along), -1), -1, along)

    totals = sum(company.totals for company in problem.companies)
    targets = np.meshgrid(*axes, indexing="ij", sparse=True)

    def worth(rates: Floats) -> Floats:
        return np.asarray(sum(rate * b for rate, b in zip(rates * totals, targets, strict=True)))

    consumers = on_grid(benefit) + worth(problem.consumer_benefit)
    return Surface(axes, on_grid(value), worth(problem.environmental_benefit), consumers, fallbacks)


def grid_axes(problem: Problem, step: float) -> list[Floats]:
    """The levels of each target."""
    step = check_number("step", step, low=MIN_STEP, high=1)
    return [
        np.minimum((step * np.arange(math.floor(top / step + 1e-9) + 1)).round(12), top)
        for top in problem.highest_targets
    ]
