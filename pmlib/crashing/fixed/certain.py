"""Model (16), for known durations, kept in HiGHS between solves. Tested against `model`."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pmlib.arrays import Floats, Ints
from pmlib.network import Project
from pmlib.robust.affine import summing
from pmlib.solvers.highs import LinearProgram


class CertainModel:
    """Buy tranches, which shorten their `owners`, and the makespan in `stretches` at rising prices.

    The columns are the tranches, the stretches, the durations, the starts and the finishes, all in
    multiples of `unit`. Few links of a dense network ever bind, so each is added once it is broken.
    """

    def __init__(
        self, project: Project, owners: sparse.csr_array, unit: float, stretches: int = 1
    ) -> None:
        count, self.unit, self.tranches = len(project), unit or 1.0, owners.shape[1]
        self.priced = owners.shape[1] + stretches
        low = np.r_[np.zeros(self.priced + count), np.tile(project.releases / self.unit, 2)]
        devex = {"simplex_dual_edge_weight_strategy": 1}  # several times quicker on a warm start
        self.program, self.width = LinearProgram(low, low + np.inf, **devex), len(low)
        each = sparse.eye_array(count)
        rows = [
            [owners, None, -each, -each, each],  # finish = start + duration − crash
            [None, sparse.csr_array(np.ones((count, stretches))), None, None, -each],
        ]
        ceiling = np.repeat([0, np.inf], count)
        self.program.add_rows(sparse.block_array(rows), np.zeros(2 * count), ceiling)
        tail, head, from_finish, to_finish, lag = project.arcs
        self.leaves = self.priced + count * (1 + from_finish) + tail
        self.arrives = self.priced + count * (1 + to_finish) + head
        self.lag = lag / self.unit
        if 0 < len(lag) <= max(4 * count, 1000):
            self._add_links(np.arange(len(lag)))

    def solve(
        self, durations: Floats, room: Floats, rate: Floats, widths: ArrayLike, prices: ArrayLike
    ) -> Floats:
        """How much to buy of each tranche. `room` must leave no duration below zero."""
        high = np.r_[room, widths, durations] / self.unit
        low = np.r_[np.zeros(self.priced), high[self.priced :]]
        self.program.highs.changeColsBounds(len(low), np.arange(len(low)), low, high)
        weights = np.r_[rate, prices, np.zeros(self.width - self.priced)]
        while True:
            solution = self.program.minimize(weights)
            slack = solution[self.arrives] - solution[self.leaves] - self.lag
            broken = np.flatnonzero(slack < -1e-9)
            if not len(broken):
                bought = solution[: self.tranches]
                # Rounding must not buy a trace of a tranche whose price is prohibitive.
                return np.where(bought > 1e-11, np.minimum(bought * self.unit, room), 0)
            broken = broken[np.argsort(slack[broken])]
            self._add_links(broken[np.unique(self.arrives[broken], return_index=True)[1]])

    def _add_links(self, links: Ints) -> None:
        rows = summing(self.arrives[links], self.width) - summing(self.leaves[links], self.width)
        self.program.add_rows(rows.T, self.lag[links])
        self.lag[links] = -np.inf  # so that it never counts as broken again


def solver_prices(rate: Floats) -> Floats:
    """Prices in a range that HiGHS can compare, whatever the currency, with the same best plans.

    A price over a million times the sum of all lower ones is paid only when there is no other way,
    so a wider gap changes nothing.
    """
    prices, place, counts = np.unique(rate[rate > 0], return_inverse=True, return_counts=True)
    if not len(prices):
        return rate
    excess = np.maximum(prices[1:] / (1e6 * np.cumsum(prices * counts)[:-1]), 1)
    prices = prices / np.cumprod(np.r_[1, excess])
    scaled = np.zeros(len(rate))
    scaled[rate > 0] = prices[place] / np.sqrt(prices[0] * prices[-1])
    return scaled
