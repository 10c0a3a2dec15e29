"""The step form of the schedule, whose binaries S_it say "i has started by t", as matrices."""

import numpy as np
from scipy.sparse import csr_array

from pmlib.arrays import Ints, ranges
from pmlib.multiproject.model.sites import Sites


class Steps:
    """`X`, `Y` and `links` have a column for the S of each slot.

    Y has a row for each activity's periods from ET to LT + D - 1; `worker` says whose. `demand`
    takes it to the use of each resource in each period. Each arc has a row in `links` for each
    period, which is at most 0, or exactly 0 if it is `no_wait`.
    """

    def __init__(self, sites: Sites) -> None:
        def S(activity: Ints, period: Ints) -> csr_array:
            rows = np.flatnonzero(period >= sites.earliest[activity])
            slots = (sites.offset[activity] + np.minimum(period, sites.latest[activity]))[rows]
            shape = len(period), len(sites.slot_period)
            return csr_array((np.ones(len(rows)), (rows, slots)), shape)

        i, t = sites.slot_activity, sites.slot_period
        self.X = S(i, t) - S(i, t - 1)

        arc, t = ranges(sites.earliest[sites.head], sites.latest[sites.tail] + sites.gap - 1)
        self.links = S(sites.head[arc], t) - S(sites.tail[arc], t - sites.gap[arc])  # (4), (5)
        self.no_wait = sites.no_wait[arc]

        last = np.where(sites.duration > 0, sites.latest + sites.duration - 1, 0)
        i, t = ranges(sites.earliest, last)
        self.worker, self.Y = i, S(i, t) - S(i, t - sites.duration[i])  # (3), (6)
        cell, resource = np.nonzero(sites.demand[i])
        entries = sites.demand[i[cell], resource], (resource * sites.horizon + t[cell] - 1, cell)
        self.demand = csr_array(entries, (len(sites.capacity) * sites.horizon, len(i)))
