"""The sites as the compiled kernels take them."""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.multiproject.model.sites import Sites


class SiteArrays(NamedTuple):
    """The attributes of `Sites` that have these names."""

    project: Ints
    duration: Ints
    due: Ints
    penalty: Floats
    earliest: Ints
    latest: Ints
    offset: Ints
    slot_cost: Floats
    demand: Floats
    capacity: Floats
    max_extra: Floats
    price: Floats


def site_arrays(sites: Sites) -> SiteArrays:
    """Fresh copies have one memory layout, so a kernel is compiled only once."""
    return SiteArrays._make(
        np.array(getattr(sites, name), order="C") for name in SiteArrays._fields
    )
