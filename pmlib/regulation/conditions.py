"""A company's optimality conditions (10)–(13):  w = M ζ + G p ≥ 0,  ζ ≥ 0,  w·ζ = 0.

ζ holds the variables and then the multipliers. The parameters are p = (1, θ, targets), where θ
scales every duration.
"""

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.regulation.matrices import Matrices

Triplets = tuple[Ints, Ints, Floats]
TIE_BREAK = 1e-6
_FLATTEST = 1e-4  # dividing by a smaller curvature would cost too many digits


def optimality_system(form: Matrices) -> tuple[Triplets, Floats]:
    """M = [[H, −A'], [A, 0]], and G by column."""
    count, m = len(form.linear), len(form.totals)
    curved, rows = np.flatnonzero(form.curvature), count + form.rows
    matrix = (
        np.concatenate([curved, form.columns, rows]),
        np.concatenate([curved, rows, form.columns]),
        np.concatenate([form.curvature[curved], -form.entries, form.entries]),
    )
    offsets = np.zeros((2 + m, count + len(form.room)))
    offsets[0] = np.concatenate([form.linear, form.room])
    offsets[1, count:] = -form.delay
    offsets[2:, count : count + m] = -np.diag(form.totals)
    return matrix, offsets


class Condensed:
    """The same conditions without the reductions that delay nothing, which are most of them.

    Such a z is never held at 0, so it always equals (η − γ) / 2τ, where η is the multiplier of
    its target (5) and γ that of its limit (4). `prices` has the linear cost and the reduction
    benefit of each entry of the shorter ζ.
    """

    def __init__(self, form: Matrices) -> None:
        (rows, columns, entries), offsets = optimality_system(form)
        count, m = len(form.linear), len(form.totals)
        prices = np.zeros((2, offsets.shape[1]))
        prices[:, :count] = form.linear, form.benefit
        free = np.zeros(offsets.shape[1], dtype=bool)
        if form.ties:
            # A small charge on every unit diverted, lower where consumers gain more.
            rebate = form.benefit[: form.amounts] / form.benefit.max()
            offsets[0, : form.amounts] += TIE_BREAK * (2 - rebate)
        else:
            free[:count] = form.curvature > _FLATTEST
            free[form.columns[(form.rows >= m) & (form.room[form.rows] == 0)]] = False  # on a link

        # z is the sum of `gain` times ζ[row] over its one or two entries in A.
        theirs = free[form.columns]
        z, row = form.columns[theirs], count + form.rows[theirs]
        gain = form.entries[theirs] / form.curvature[z]
        self._recipe = z, row, gain
        prices[1] += np.bincount(row, gain * form.benefit[z], len(free))
        limit, target = row >= count + m, np.zeros(count, dtype=np.int64)
        target[z[~limit]] = row[~limit]
        eta, gamma, slope = target[z[limit]], row[limit], gain[limit]

        others = ~(free[rows] | free[columns])
        self._kept, place = ~free, np.cumsum(~free) - 1
        self.matrix = (
            place[np.concatenate([rows[others], row, eta, gamma])],
            place[np.concatenate([columns[others], target[z], gamma, gamma])],
            np.concatenate([entries[others], gain, slope, -slope]),
        )
        self.offsets = offsets.compress(self._kept, axis=1)
        self.prices = prices.compress(self._kept, axis=1)
        self.size = self.offsets.shape[1]

    def expand(self, solution: Floats) -> Floats:
        """The whole of ζ."""
        z, row, gain = self._recipe
        whole = np.zeros(len(self._kept))
        whole[self._kept] = solution
        return whole + np.bincount(z, gain * whole[row], len(whole))
