"""The weights of the impact indicators, in whichever way they are written."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pmlib.errors import InputError, check_number, nearest
from pmlib.tabular.words import without_unit

Impacts: TypeAlias = Mapping[str, float] | Sequence[str] | Sequence[float] | str | None


def named_impacts(impacts: Impacts, indicators: Sequence[str]) -> dict[str, Any]:
    """Every way to write `impacts`, as weights by name."""
    if isinstance(impacts, Mapping | pd.Series):
        return {str(name): weight for name, weight in impacts.items()}
    listed: Any = indicators if impacts is None else impacts
    listed = [listed] if np.ndim(listed) == 0 else list(listed)
    if all(isinstance(name, str) for name in listed):
        return {name: 1 / len(listed) for name in listed}
    if len(listed) != len(indicators):
        raise InputError(
            f"impacts has {len(listed)} weights for the indicators {list(indicators)}. "
            "Give one each, or a dict by name."
        )
    return dict(zip(indicators, listed, strict=True))


def indicator_key(name: str) -> str:
    """``Impact_Air (kg)`` and ``air`` are the same indicator."""
    return without_unit(name).casefold().removeprefix("impact").strip(" _:-")


def indicator_weights(impacts: Impacts, indicators: Sequence[str]) -> dict[str, float]:
    """A weight for every indicator. Those that `impacts` leaves out get 0."""
    by_key = {indicator_key(name): name for name in indicators}
    weights = dict.fromkeys(indicators, 0.0)
    for name, weight in named_impacts(impacts, indicators).items():
        known = name if name in weights else by_key.get(indicator_key(name))
        if known is None:
            raise InputError(
                f"impacts names {name!r}, but the indicators are {list(indicators)}."
                + nearest(name, indicators)
            )
        weights[known] = check_number(f"The weight of the indicator {name!r}", weight)
    return weights
