"""The cheapest supply for given starts: one LP, kept in HiGHS and re-solved from its last basis.

It is the fast form of the supply equations in milp.py, and both are tested against enumeration.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pmlib.arrays import Floats, Ints
from pmlib.multiproject.model.chain import Chain
from pmlib.multiproject.model.sites import Sites, typical
from pmlib.solvers.highs import LinearProgram

_NEGLIGIBLE = 1e-7
NOISE = 1e-10
_TRACE = 1e-4
_STATUS = highspy.HighsModelStatus
_NO_SUPPLY = _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible, _STATUS.kTimeLimit


class Supply(NamedTuple):
    """The LP's answer. It describes a real plan only if `shortage` is 0."""

    cost: float  # the seven supply terms of (1), without any penalty
    shortage: float  # material not delivered and waste not removed, in typical activities' worth
    penalised: float  # the cost, plus the penalty on that shortage
    values: Floats  # of all variables
    slopes: Floats  # by slot: the derivative of the penalised cost in X_it


class SupplyLP:
    """Equations (13)-(25) with the starts fixed, so that only right-hand sides change.

    With a finite `penalty` on shortage, every schedule has an answer. The penalised cost is
    convex in X, so `slopes` give a lower bound on it for every other schedule.
    """

    def __init__(self, chain: Chain, penalty: float = math.inf) -> None:
        self._chain = chain
        self._site_rows = np.flatnonzero(np.diff(chain.site_flow.indptr)).astype(np.int32)
        self._by_slot = chain.site_flow[self._site_rows].T.tocsr()
        self._by_row = self._by_slot.T
        self._sides = np.zeros(len(self._site_rows))
        # The mean quantity that one start brings to each balance is its unit of shortage.
        self._usual = self._by_slot.sum(axis=0) / np.diff(chain.site_flow.indptr)[self._site_rows]
        self._prices = np.concatenate(chain.prices)
        self._ends = np.cumsum([len(part) for part in chain.prices])
        # HiGHS's tolerances are absolute, so it sees money in units of a typical price.
        self._money = typical(chain.ordinary(self._prices))
        self._shortages = (len(self._prices) + np.arange(len(self._sides))).astype(np.int32)
        self._program = self._build(chain)
        self._highs = self._program.highs
        self.set_penalty(penalty)

    def set_penalty(self, penalty: float) -> None:
        """The price of one activity's worth of shortage. Infinity forbids it."""
        self.penalty, count = penalty, len(self._shortages)
        strict = math.isinf(penalty)
        cost, upper = (0.0, 0.0) if strict else (penalty / self._money, math.inf)
        self._highs.changeColsCost(count, self._shortages, np.full(count, cost))
        self._highs.changeColsBounds(count, self._shortages, np.zeros(count), np.full(count, upper))

    def cap_emissions(self, cap: float) -> None:
        """Limit what lanes and operations emit together."""
        rates = np.r_[self._chain.shipping_emission, self._chain.processing_emission]
        columns = np.flatnonzero(rates).astype(np.int32)
        self._highs.addRow(-math.inf, cap, len(columns), columns, rates[columns])

    def solve(self, starts: Ints, *, seconds: float = math.inf) -> Supply | None:
        """The cheapest supply, or None if there is none or `seconds` did not suffice."""
        return self._solve(self._sides_at(starts), seconds)

    def probe(self, starts: Ints, *, seconds: float = math.inf) -> Supply | None:
        """The cost and shortage of `solve`, with sharper `slopes` but only approximate `values`.

        Where a site needs nothing, the dual is not unique, and may promise free material to
        whatever moves there. A trace of demand makes it the true price of a first unit.
        """
        sides = self._sides_at(starts)
        traces = np.where(sides == 0, -_TRACE * self._usual, 0)
        supply = self._solve(sides + traces, seconds, traces)
        return self._solve(sides, seconds) if supply and supply.shortage else supply

    def blend(self, shares: Floats) -> Supply | None:
        """The supply of a mixture of schedules, in which each slot has its share of X."""
        return self._solve(-(self._by_row @ shares), math.inf)

    def _sides_at(self, starts: Ints) -> Floats:
        chosen = np.zeros(self._by_slot.shape[0])
        chosen[self._chain.sites.offset + starts] = 1
        return -(self._by_row @ chosen)

    def _solve(self, sides: Floats, seconds: float, unpaid: Floats | float = 0.0) -> Supply | None:
        if not self._highs.getNumCol():
            return Supply(0.0, 0.0, 0.0, np.empty(0), np.zeros(self._by_slot.shape[0]))
        for k in np.flatnonzero(sides != self._sides).tolist():
            self._highs.changeRowBounds(self._site_rows[k], sides[k], sides[k])
        self._sides = sides
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds, 0))
        if not self._program.run("The supply LP", *_NO_SUPPLY):
            return None
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        values[values <= NOISE] = 0  # or a prohibitive price would make money of it
        missing = values[self._shortages]
        duals = self._money * np.array(solution.row_dual)[self._site_rows]
        cost = float(self._prices @ values[: len(self._prices)] - (duals * unpaid).sum())
        shortage = float(missing[missing > _NEGLIGIBLE].sum())
        penalised = cost + self.penalty * shortage if shortage else cost
        return Supply(cost, shortage, penalised, values, -(self._by_slot @ duals))

    def split(self, supply: Supply) -> list[Floats]:
        """The values of what is shipped, processed, stocked, worked in overtime and short."""
        return np.split(supply.values, self._ends)

    def shortage_rows(self, supply: Supply) -> Ints:
        """The balance rows that are short."""
        return self._site_rows[supply.values[self._shortages] > _NEGLIGIBLE].astype(np.int64)

    def _build(self, chain: Chain) -> LinearProgram:
        balances, count = chain.site_flow.shape[0], len(self._site_rows)
        relief = sparse.csr_array(
            (-self._usual, (self._site_rows, np.arange(count))), (balances, count)
        )
        overtime = -sparse.diags_array(np.ones(chain.overtime.size))
        matrix = sparse.block_array(
            [
                [chain.transport, chain.conversion, chain.carry_over, None, relief],
                [None, chain.workload, None, overtime, None],
                [None, None, chain.space, None, None],
                [chain.loading, None, None, None, None],
            ],
            format="csr",
        )
        upper = np.r_[
            np.zeros(balances), chain.line_capacity, chain.store_capacity, chain.carrier_capacity
        ]
        lower = np.where(np.arange(len(upper)) < balances, 0, -math.inf)

        # A limit on a single variable is a bound. Warm solves skip the presolve that would see it.
        lengths = np.diff(matrix.indptr)
        single = (lengths == 1) & (np.arange(len(upper)) >= balances + chain.overtime.size)
        entry = matrix.indptr[:-1][single]
        most = np.full(matrix.shape[1], math.inf)
        np.minimum.at(most, matrix.indices[entry], upper[single] / matrix.data[entry])

        program = LinearProgram(np.zeros(len(most)), most)
        costs = np.r_[self._prices / self._money, np.zeros(count)]
        program.highs.changeColsCost(len(most), np.arange(len(most)), costs)
        program.add_rows(matrix[~single], lower[~single], upper[~single])
        return program


class Cuts:
    """Lower bounds on the penalised supply cost that are linear in X, a column each."""

    def __init__(self, sites: Sites, count: int) -> None:
        self._offset = sites.offset
        self.slopes, self.intercepts = np.zeros((len(sites.slot_cost), count)), np.zeros(count)

    def put(self, column: int, starts: Ints, supply: Supply) -> None:
        """Keep the cut that is exact at `starts`."""
        self.slopes[:, column] = supply.slopes
        self.intercepts[column] = supply.penalised - supply.slopes[self._offset + starts].sum()

    def heights(self, starts: Ints, columns: int | slice = slice(None)) -> Floats:
        """The value of each cut, for one schedule or for a row a schedule."""
        terms = self.slopes[self._offset + starts, columns]
        return self.intercepts[columns] + terms.sum(axis=starts.ndim - 1)
