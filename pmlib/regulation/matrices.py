"""A company's problem (1)–(6) as scaled sparse matrices, for the methods that bypass cvxpy.

    minimise  linear·v + ½ Σ curvature v²   subject to   A v + room − delay − targets ≥ 0,  v ≥ 0

v holds x, z, the delayed amounts, the start times, how late the last activity is, and the time that
delayed remediation takes after it. The objective is thus the added cost, f − f⁰. The first rows
are (5), one a pollutant.
"""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Flags, Floats, Ints
from pmlib.regulation.plan import Plan
from pmlib.regulation.presolve import ceiling_price, needed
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
    def ties(self) -> bool:
        """With τ = 0, equally cheap plans may differ in welfare. Section 4.2 takes the best."""
        return bool(self.benefit[self.curvature == 0].any())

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


def matrices(company: Company, top: Floats) -> Matrices:
    """The matrices for targets up to `top`. The company keeps the last, since solves repeat."""
    ceiling = ceiling_price(company, top)
    key, form = vars(company).get("_matrices", (None, None))
    if key != ceiling.tobytes():
        form = _build(company, ceiling)
        company._set(_matrices=(ceiling.tobytes(), form))
    return form


def _build(company: Company, ceiling: Floats) -> Matrices:
    project, q = company.project, company.quantity
    at_once, reducible, at_end, capped, tail, head = needed(company, ceiling)
    m, n = q.shape
    weight = np.where(company.totals > 0, q.max(axis=1) / 2, 1.0)
    time = project.durations.max() / 2 or 1.0
    per_time = (company.time_cost > 0) / time  # where time is free, it makes no difference

    # Columns. x and z differ only in their prices, so they form one block of on-site amounts.
    (xi, xj), (zi, zj), (yi,) = at_once.nonzero(), reducible.nonzero(), at_end.nonzero()
    pollutant, activity = np.concatenate([xi, zi]), np.concatenate([xj, zj])
    on_site = np.arange(len(pollutant))
    z, y = on_site[len(xi) :], len(on_site) + np.arange(len(yi))
    waits = np.zeros(n + 1, dtype=bool)  # activity n is the end of the project
    waits[head] = True
    start = len(on_site) + len(yi) + waits.cumsum() - 1
    clearing = start[n] + 1

    # Rows: (5), then (4), then (2) with an arc from each last activity to the end, then (3).
    cap_row = m + capped.cumsum().reshape(m, n) - 1
    arc_row = cap_row[-1, -1] + 1 + np.arange(len(tail))
    clearing_row = arc_row[-1] + 1 + np.arange(len(yi))

    stretch = np.concatenate(
        [company.simultaneous_time[at_once], company.reduction_time[reducible]]
    ) * (weight[pollutant] * per_time)
    arc, stretching = ((tail[:, None] == activity) & (stretch > 0)).nonzero()
    # A very quick delayed treatment would make for tiny pivots, so its row is scaled up.
    pace = (company.delayed_time * weight)[yi] * per_time
    boost = np.where(pace > 0, pace.clip(1e-5, 1) ** -0.5, 1.0)
    limited = capped[pollutant, activity]
    blocks = [
        (pollutant, on_site, 1.0),
        (yi, y, 1.0),
        (cap_row[pollutant, activity][limited], on_site[limited], -1.0),
        (arc_row, start[head], 1.0),
        (arc_row[waits[tail]], start[tail[waits[tail]]], -1.0),
        (arc_row[arc], stretching, -stretch[stretching]),
        (clearing_row, clearing, boost),
        (clearing_row, y, -pace * boost),
    ]
    count = sum(len(block[0]) for block in blocks)
    rows, columns, entries = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)
    used = 0
    for block in blocks:
        span = slice(used, used := used + len(block[0]))
        rows[span], columns[span], entries[span] = block

    room, delay = np.zeros((2, arc_row[-1] + 1 + len(yi)))
    room[m : arc_row[0]] = (q / weight[:, None])[capped]
    delay[arc_row] = (project.durations[tail] - company.base_makespan * (head == n)) / time

    prices = np.zeros((3, clearing + 1))
    linear, curvature, benefit = prices
    linear[: len(xi)] = company.simultaneous_cost[at_once] * weight[xi]
    linear[y] = company.delayed_cost[yi] * weight[yi]
    linear[-2:] = company.time_cost * time
    curvature[z] = 2 * company.reduction_cost[reducible] * weight[zi] ** 2
    benefit[z] = company.reduction_benefit[reducible] * weight[zi]
    # The middle price, unless that is so high that the tolerances would swallow the lowest.
    costs = np.sort(prices[:2][prices[:2] > 0])
    money = float(min(costs[len(costs) // 2], 1e5 * costs[0])) if len(costs) else 1.0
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
