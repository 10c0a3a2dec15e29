"""Names for the kinds of array that the package passes around, and two ways to make one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike = float) -> NDArray[Any]:
    """A read-only copy, so that a record cannot change behind its owner's back."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def ranges(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every pair (k, t) with first[k] ≤ t ≤ last[k], as two arrays."""
    counts = np.maximum(last - first + 1, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
