"""A lower bound: the step form of the sites, with cuts in place of the supply chain.

The chain has five in six of the MILP's variables, but its cost is nearly linear in the starts.
A few cuts say as much about it, and HiGHS branches several times faster without it.
"""

import math
import time

import highspy
import numpy as np
from scipy import sparse

from pmlib.arrays import Floats, Ints
from pmlib.multiproject.model.chain import Chain
from pmlib.multiproject.model.steps import Steps
from pmlib.multiproject.model.supply import SupplyLP
from pmlib.solvers.highs import LinearProgram

_STATUS = highspy.HighsModelStatus
_ROUNDS = 12
_CLOSE = 2e-4  # a cut must gain this share of the cost
# The search has a plan, so HiGHS need only prove. These settings were tried on seeds 100 to 105.
_PROVING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
    "mip_improving_solution_save": True,
}


class Relaxation:
    """Costs no schedule more than its plan would. `starts` is a known plan with this `cost`.

    The variables are S by slot, AR by resource and period, and what the supply costs beyond the
    cut at `starts`. That cut goes into the objective, which leaves the others sparse.
    """

    def __init__(self, chain: Chain, starts: Ints, cost: float) -> None:
        self._sites = sites = chain.sites
        steps, slots, periods = Steps(sites), len(sites.slot_cost), sites.horizon
        self._X, self._money, self._lp = steps.X, cost / 100, SupplyLP(chain, cost)
        supply = self._lp.probe(starts)
        assert supply is not None  # shortage has a price
        self._slopes = supply.slopes
        self._intercept = supply.penalised - supply.slopes[sites.offset + starts].sum()

        # A price that no good plan pays may be lowered, and would drown the others in rounding.
        dearest = cost * periods
        least = np.minimum.reduceat(sites.slot_cost, sites.offset + sites.earliest)
        by_slot = np.minimum(sites.slot_cost, least[sites.slot_activity] + dearest) + self._slopes
        prices = np.r_[steps.X.T @ by_slot, sites.price.clip(max=dearest).repeat(periods)]
        low, high = (
            np.zeros(len(prices) + 1),
            np.r_[np.ones(slots), sites.max_extra.repeat(periods), np.inf],
        )
        low[sites.offset + sites.latest] = 1  # (2)
        self._program = program = LinearProgram(low, high, **_PROVING)
        program.highs.changeColsCost(len(low), np.arange(len(low)), np.r_[prices / self._money, 1])
        program.highs.changeObjectiveOffset(self._intercept / self._money)

        program.add_rows(steps.X, np.zeros(slots))
        program.add_rows(
            steps.links, np.where(steps.no_wait, 0, -np.inf), np.zeros(len(steps.no_wait))
        )
        use = steps.demand @ steps.Y
        spare = sparse.hstack([-use, sparse.eye_array(use.shape[0])])
        program.add_rows(spare, -sites.capacity.repeat(periods))  # (9), (10)

    def add_cut(self, slopes: Floats, intercept: float) -> None:
        """Say that the supply costs at least `intercept` plus `slopes` times X."""
        row = np.zeros((1, self._program.highs.getNumCol()))
        row[0, : len(slopes)], row[0, -1] = self._X.T @ (self._slopes - slopes) / self._money, 1
        self._program.add_rows(row, np.array([intercept - self._intercept]) / self._money)

    def cut_at(self, starts: Ints) -> None:
        """Add the cut that is exact for this schedule."""
        if supply := self._lp.probe(starts):
            self.add_cut(
                supply.slopes, supply.penalised - supply.slopes[self._sites.offset + starts].sum()
            )

    def exclude(self, starts: Ints) -> None:
        """Shut out a schedule that is known to be no better than the best."""
        chosen = self._X[self._sites.offset + starts].sum(axis=0)
        self._program.add_rows(-chosen[None], np.array([1.0 - len(starts)]))

    def linear_bound(self, deadline: float = math.inf) -> float:
        """The bound if starts may be fractional. Each round adds the cut at the last solution."""
        highs, bound = self._program.highs, 0.0
        for _ in range(_ROUNDS):
            if self._run(highs.getRunTime(), deadline) != _STATUS.kOptimal:
                break
            bound, values = highs.getObjectiveValue() * self._money, highs.getSolution().col_value
            shares = self._X @ values[: self._X.shape[1]]
            supply = self._lp.blend(shares.clip(min=0))
            assumed = self._intercept + self._slopes @ shares + values[-1] * self._money
            if supply is None or supply.penalised < assumed + _CLOSE * bound:
                break
            self.add_cut(supply.slopes, supply.penalised - supply.slopes @ shares)
        return bound

    def branch(self, starts: Ints, gap: float, deadline: float) -> tuple[float, list[Ints]]:
        """A bound for whole starts, and the schedules met that seem to beat the best, `starts`."""
        highs, sites, slots = self._program.highs, self._sites, self._X.shape[1]
        highs.changeColsIntegrality(slots, np.arange(slots), np.ones(slots, np.uint8))
        highs.setOptionValue("mip_rel_gap", gap)
        highs.clearSolver()
        highs.setSolution(
            slots, np.arange(slots), 1.0 * (sites.slot_period >= starts[sites.slot_activity])
        )
        if self._run(0.0, deadline) == _STATUS.kInfeasible:
            return 0.0, []  # only rounding can shut out `starts`, so nothing is proven
        found = [
            sites.slot_period[self._X @ solution.col_value[:slots] > 0.5]
            for solution in highs.getSavedMipSolutions()
        ]
        return highs.getInfo().mip_dual_bound * self._money, [
            new for new in found if (new != starts).any()
        ]

    def _run(self, spent: float, deadline: float) -> highspy.HighsModelStatus:
        """HiGHS counts the time `spent` on earlier runs against an LP's limit, but not a MILP's."""
        highs = self._program.highs
        highs.setOptionValue("time_limit", spent + max(deadline - time.perf_counter(), 0))
        self._program.run("The bound", _STATUS.kInfeasible, _STATUS.kTimeLimit)
        return highs.getModelStatus()
