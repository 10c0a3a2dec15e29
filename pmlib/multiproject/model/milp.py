"""The whole model (1)-(28) in cvxpy, in the paper's literal form and in a tighter step form."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from pmlib.arrays import Floats, Ints, ranges
from pmlib.multiproject.model.chain import Chain
from pmlib.multiproject.model.sites import Sites, typical
from pmlib.multiproject.model.steps import Steps
from pmlib.robust.affine import summing

FORMS = ("step", "literal")


class Timing(NamedTuple):
    """One form's account of when the activities run."""

    X: cp.Expression  # by slot
    Y: cp.Expression  # by each activity's periods from ET to LT + D - 1
    lateness: cp.Expression  # Z, by activity
    constraints: list[cp.Constraint]


class Model:
    """The expressions `cost` and `emissions`, under `constraints`.

    An `elastic` model may raise each resource's `max_extra` by `more_extra`, and each unit's
    transport capacity by `more_transport`. No price counts for more than `ceiling`.
    """

    def __init__(
        self, chain: Chain, form: str = "step", *, elastic: bool = False, ceiling: float = np.inf
    ) -> None:
        sites, self._ceiling = chain.sites, ceiling
        self.more_extra = _quantities(len(sites.capacity), fixed=not elastic)
        self.more_transport = _quantities(chain.unit_count, fixed=not elastic)
        steps = Steps(sites)
        timing = (_step_form if form == "step" else _literal_form)(sites, steps)
        self._V = _start_times(sites, timing.X)
        self.constraints = timing.constraints
        site_cost, site_emissions = self._add_sites(sites, steps.demand, timing)
        chain_cost, chain_emissions = self._add_chain(chain, timing.X)
        self.cost, self.emissions = site_cost + chain_cost, site_emissions + chain_emissions
        prices = np.r_[sites.span_price, sites.price, chain.shipping_price]
        # HiGHS's tolerances are absolute, so it should see money in units of a typical price.
        self.money = typical(prices[prices <= ceiling])

    def starts(self) -> Ints:
        """The schedule of the last solution."""
        return np.rint(self._V.value).astype(np.int64)

    def _paid(self, prices: Floats, quantities: cp.Expression) -> cp.Expression:
        return _times(prices.clip(max=self._ceiling), quantities)

    def _add_sites(
        self, sites: Sites, demand: csr_array, timing: Timing
    ) -> tuple[cp.Expression, cp.Expression]:
        periods, kinds = sites.horizon, len(sites.capacity)
        resource = np.repeat(np.arange(kinds), periods)
        AR = _quantities(kinds * periods)
        if kinds:
            self.constraints += [
                _times(demand, timing.Y) <= sites.capacity[resource] + AR,  # (9), (10)
                AR <= sites.max_extra[resource] + self.more_extra[resource],  # noqa: SIM300 (11), (12)
            ]
        spans = (self._V + sites.duration)[sites.span_last] - self._V[sites.span_first]
        cost = sites.span_price @ spans + self._paid(sites.penalty, timing.lateness)
        return (
            cost + self._paid(sites.price[resource], AR),
            sites.span_emission @ spans + _times(sites.emission[resource], AR),
        )

    def _add_chain(self, chain: Chain, X: cp.Expression) -> tuple[cp.Expression, cp.Expression]:
        self.TQ = TQ = _quantities(chain.shipped.size)
        PQ = _quantities(chain.processed.size)  # holds RQ too
        stock, overtime = _quantities(chain.stocked.size), _quantities(chain.overtime.size)
        balance = (
            _times(chain.carry_over, stock)  # last period's stock less this one's, with (24), (25)
            + _times(chain.transport, TQ)  # arrivals less departures
            + _times(chain.conversion, PQ)  # output less what is consumed or recycled
            + _times(chain.site_flow, X)  # waste less material, at each start
        )
        if chain.points:
            self.constraints.append(balance == 0)  # (13)-(18)
        if chain.overtime.size:
            work = _times(chain.workload, PQ)
            self.constraints.append(work <= chain.line_capacity + overtime)  # (19), (20)
        if len(chain.store_capacity):
            self.constraints.append(chain.space @ stock <= chain.store_capacity)  # (21), (22)
        if len(chain.carrier_capacity):
            limit = chain.carrier_capacity + self.more_transport[chain.carrier_unit]
            self.constraints.append(chain.loading @ TQ <= limit)  # (23)
        return (
            self._paid(chain.shipping_price, TQ)
            + self._paid(chain.stock_price, stock)
            + self._paid(chain.processing_price, PQ)
            + self._paid(chain.overtime_price, overtime),
            _times(chain.shipping_emission, TQ) + _times(chain.processing_emission, PQ),
        )


def _step_form(sites: Sites, steps: Steps) -> Timing:
    """The binaries are S_it, "i has started by t". Each arc has a row for each period."""
    i, t = sites.slot_activity, sites.slot_period
    S = cp.Variable(len(i), boolean=True)
    X = steps.X @ S
    constraints = [X >= 0, S[sites.offset + sites.latest] == 1]  # (2)
    overdue = np.maximum(t + sites.duration[i] - sites.due[i], 0)
    lateness = summing(i, sites.count, overdue) @ X  # (8)
    for no_wait in np.unique(steps.no_wait):
        ahead = steps.links[steps.no_wait == no_wait] @ S
        constraints.append(ahead == 0 if no_wait else ahead <= 0)  # (5), (4)
    return Timing(X, _times(steps.Y, S), lateness, constraints)


def _literal_form(sites: Sites, steps: Steps) -> Timing:
    """Table 2 as printed, but for (6), which must sum Y_ik and not Y_it."""
    worker, i, D = steps.worker, sites.slot_activity, sites.duration
    X = cp.Variable(len(i), boolean=True)  # (28)
    Y, Z = _quantities(len(worker)), _quantities(sites.count)  # (27)
    V = _start_times(sites, X)
    constraints = [summing(i, sites.count) @ X == 1, V + D - sites.due <= Z]  # (2), (8)
    if len(worker):
        first = np.searchsorted(worker, i) + sites.slot_period - sites.earliest[i]
        slot, cell = ranges(first, first + D[i] - 1)
        covered = csr_array((np.ones(len(slot)), (slot, cell)), (len(i), len(worker)))
        constraints += [
            summing(worker, sites.count) @ Y == D,  # (3)
            covered @ Y >= cp.multiply(D[i], X),  # (6)
            Y <= 1,  # (26)
        ]
    for no_wait in np.unique(sites.no_wait):
        k = sites.no_wait == no_wait
        after, before = V[sites.head[k]], V[sites.tail[k]] + sites.gap[k]
        constraints.append(after == before if no_wait else after >= before)  # (5), (4)
    return Timing(X, Y, Z, constraints)


def _start_times(sites: Sites, X: cp.Expression) -> cp.Expression:
    """V of (7)."""
    return summing(sites.slot_activity, sites.count, sites.slot_period) @ X


def _quantities(size: int, *, fixed: bool = False) -> cp.Expression:
    """Non-negative variables. cvxpy has none of size 0, which a problem without supply needs."""
    return cp.Variable(size, nonneg=True) if size and not fixed else np.zeros(size)


def _times(coefficients: csr_array | np.ndarray, variables: cp.Expression) -> cp.Expression:
    """A product that is zero if either side is empty."""
    if 0 in coefficients.shape:
        return (
            cp.Constant(np.zeros(coefficients.shape[:-1])) if coefficients.shape[:-1] != (0,) else 0
        )
    return coefficients @ variables
