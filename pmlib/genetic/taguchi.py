"""Choose settings from nine runs instead of 81: the L9 array and signal-to-noise ratios."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pmlib.arrays import Floats
from pmlib.errors import InputError, check_number


def l9(levels: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """Nine runs of up to four factors, in which any two meet once at each pair of levels."""
    if not 1 <= len(levels) <= 4:
        raise InputError(f"An L9 holds one to four factors; got {len(levels)}.")
    for name, values in levels.items():
        if len(values) != 3 or len(set(values)) != 3:
            raise InputError(f"The factor {name!r} needs three different levels; got {values!r}.")
    a, b = np.divmod(np.arange(9), 3)
    columns = zip(levels, (a, b, (a + b) % 3, (2 * a + b) % 3), strict=False)
    runs = {name: [list(levels[name])[k] for k in column] for name, column in columns}
    return pd.DataFrame(runs, pd.RangeIndex(1, 10, name="run"))


def missing_pairs(design: pd.DataFrame) -> pd.Series:
    """For each two factors, how many pairs of their levels never meet. A true L9 misses none."""
    missing = {
        f"{a} × {b}": design[a].nunique() * design[b].nunique() - design.groupby([a, b]).ngroups
        for a, b in combinations(design.columns, 2)
    }
    return pd.Series(missing, name="missing pairs", dtype=int)


def rpd(responses: ArrayLike, *, best: float | None = None) -> Floats:
    """Relative percentage deviation from `best`, by default the least response."""
    values = _responses(responses)
    reference = check_number("The best response", values.min() if best is None else best)
    if not reference:
        raise InputError("The best response is 0, so deviations from it have no percentage.")
    return 100 * np.abs(values - reference) / reference


def signal_to_noise(responses: ArrayLike) -> float:
    """Smaller is better: -10 log10 of the mean square, in decibels. All zeros give infinity."""
    square = np.mean(_responses(responses) ** 2)
    return float(-10 * np.log10(square)) if square else np.inf


def main_effects(design: pd.DataFrame, responses: ArrayLike) -> pd.Series:
    """The signal-to-noise ratio of all responses at each level of each factor.

    `responses` has a row a run, and may have a column a repeat. Pooling a level's runs keeps a
    perfect run from having an infinite ratio of its own.
    """
    values = _responses(responses)
    if not values.ndim or len(values) != len(design):
        raise InputError(f"Expected responses for {len(design)} runs; got shape {values.shape}.")
    ratios = {
        (factor, level): signal_to_noise(values[(design[factor] == level).to_numpy()])
        for factor in design
        for level in sorted(design[factor].unique().tolist())
    }
    return pd.Series(ratios, name="S/N").rename_axis(["factor", "level"])


def best_levels(effects: pd.Series) -> dict[str, list[Any]]:
    """For each factor, the level with the highest ratio, or all that tie for it."""
    return {
        str(factor): [level for _, level in group.index[np.isclose(group, group.max())]]
        for factor, group in effects.groupby(level=0, sort=False)
    }


def _responses(responses: ArrayLike) -> Floats:
    values = np.asarray(responses, dtype=float)
    if not values.size or not np.isfinite(values).all():
        raise InputError("Responses must be finite numbers. Repeat or leave out a failed run.")
    return values
