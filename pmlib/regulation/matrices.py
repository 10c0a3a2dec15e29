"""A company's problem (1)–(6) as scaled sparse matrices, for the methods that bypass cvxpy.

    minimise  linear·v + ½ Σ curvature v²   subject to   A v + room − delay − targets ≥ 0,  v ≥ 0

v holds x, z, the delayed amounts, the start times, the last finish, and the time that delayed
remediation takes after it. The first rows are (5), one a pollutant.
"""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Flags, Floats, Ints
from pmlib.regulation.plan import Plan
from pmlib.regulation.problem import Company


class Matrices(NamedTuple):
    """Weight, time and money are in units that make typical entries about 1."""

    options: tuple[Flags, Flags, Flags]  # where x, z and y have a variable
    amounts: int  # how many of the variables are amounts of waste
    rows: Ints  # A, as triplets
    columns: Ints
    entries: Floats
    room: Floats  # by row: the waste that an activity generates
    delay: Floats  # by row: an activity's duration
    totals: Floats  # by pollutant: what its row needs at a target of 1
    linear: Floats
    curvature: Floats
    benefit: Floats  # λ' by variable
    weight: Floats  # the unit of each pollutant
    money: float  # the unit of cost

    @property
    def size(self) -> int:
        """The number of optimality conditions: one for each variable and each row."""
        return len(self.linear) + len(self.room)

    def plan(self, values: Floats) -> Plan:
        """The plan in a solution vector, in the user's units."""
        amounts, used = [], 0
        for exists in self.options:
            where = exists.nonzero()
            amount = np.zeros(exists.shape)
            amount[where] = values[used : used + len(where[0])] * self.weight[where[0]]
            amounts.append(np.maximum(amount, 0))
            used += len(where[0])
        return Plan(*amounts)


def _presolve(company: Company) -> tuple[Flags, Flags]:
    """Where x can be of use, and where (4) can bind.

    Any unit can wait for the end, at a cost of κ' + δu' at most. So a dearer x is never used, and
    z stops where 2τz − λ' reaches that price. Without the delayed option the price is NaN, both
    comparisons fail, and nothing is dropped.
    """
    at_once, reducible, _ = company._options
    ceiling = (company.delayed_cost + company.time_cost * company.delayed_time)[:, None]
    useful = at_once & ~(company.simultaneous_cost > ceiling)
    stops = 2 * company.reduction_cost * company.quantity > ceiling + company.reduction_benefit
    return useful, useful | (reducible & ~stops)


def matrices(company: Company) -> Matrices:
    project, q = company.project, company.quantity
    _, reducible, at_end = company._options
    at_once, capped = _presolve(company)
    m, n = q.shape
    weight = np.where(company.totals > 0, q.max(axis=1) / 2, 1.0)
    time = project.durations.max() / 2 or 1.0

    # Columns. x and z differ only in their prices, so they form one block of on-site amounts.
    (xi, xj), (zi, zj), (yi,) = at_once.nonzero(), reducible.nonzero(), at_end.nonzero()
    pollutant, activity = np.concatenate([xi, zi]), np.concatenate([xj, zj])
    on_site = np.arange(len(pollutant))
    z, y = on_site[len(xi) :], len(on_site) + np.arange(len(yi))
    waits = np.zeros(n + 1, dtype=bool)  # activity n is the end of the project
    waits[project.arcs.head] = waits[n] = True
    start = len(on_site) + len(yi) + waits.cumsum() - 1
    clearing = start[n] + 1

    # Rows: (5), then (4), then (2) with an arc from each last activity to the end, then (3).
    cap_row = m + capped.cumsum().reshape(m, n) - 1
    last = np.flatnonzero(np.bincount(project.arcs.tail, minlength=n) == 0)
    tail = np.concatenate([project.arcs.tail, last])
    head = np.concatenate([project.arcs.head, np.full(len(last), n)])
    arc_row = cap_row[-1, -1] + 1 + np.arange(len(tail))
    clearing_row = arc_row[-1] + 1 + np.arange(len(yi))

    stretch = np.concatenate(
        [company.simultaneous_time[at_once], company.reduction_time[reducible]]
    ) * (weight[pollutant] / time)
    arc, stretching = ((tail[:, None] == activity) & (stretch > 0)).nonzero()
    # A very quick delayed treatment would make for tiny pivots, so its row is scaled up.
    pace = (company.delayed_time * weight)[yi] / time
    boost = np.where(pace > 0, pace.clip(1e-5, 1) ** -0.5, 1.0)
    limited = capped[pollutant, activity]
    blocks: list[tuple[Ints, Ints, Floats | float]] = [
        (pollutant, on_site, 1.0),
        (yi, y, 1.0),
        (cap_row[pollutant, activity][limited], on_site[limited], -1.0),
        (arc_row, start[head], 1.0),
        (arc_row[waits[tail]], start[tail[waits[tail]]], -1.0),
        (arc_row[arc], stretching, -stretch[stretching]),
        (clearing_row, np.full(len(yi), clearing), boost),
        (clearing_row, y, -pace * boost),
    ]
    rows, columns = (np.concatenate([block[part] for block in blocks]) for part in (0, 1))
    entries = np.concatenate([np.full(len(row), entry) for row, _, entry in blocks])

    room, delay = np.zeros((2, arc_row[-1] + 1 + len(yi)))
    room[m : arc_row[0]] = (q / weight[:, None])[capped]
    delay[arc_row] = project.durations[tail] / time

    prices = np.zeros((3, clearing + 1))
    linear, curvature, benefit = prices
    linear[: len(xi)] = company.simultaneous_cost[at_once] * weight[xi]
    linear[y] = company.delayed_cost[yi] * weight[yi]
    linear[-2:] = company.time_cost * time
    curvature[z] = 2 * company.reduction_cost[reducible] * weight[zi] ** 2
    benefit[z] = company.reduction_benefit[reducible] * weight[zi]
    costs = np.sort(prices[:2][prices[:2] > 0])
    money = float(costs[len(costs) // 2]) if len(costs) else 1.0
    prices /= money
    totals = company.totals / weight
    return Matrices(
        (at_once, reducible, at_end),
        len(on_site) + len(yi),
        rows,
        columns,
        entries,
        room,
        delay,
        totals,
        linear,
        curvature,
        benefit,
        weight,
        money,
    )
