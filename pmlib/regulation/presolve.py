"""What no good plan uses: options that are too dear, limits that cannot bind, links with float.

Leaving these out makes a large project small. It also keeps a price of 1e12, which people write
for "never", away from the solvers, where it would drown the other prices in rounding.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pmlib.arrays import Flags, Floats, Ints
from pmlib.regulation.problem import Company, Problem

_NEGLIGIBLE = 1e-8  # as a share of a pollutant's total


class Needed(NamedTuple):
    """The part of a company's model that can matter."""

    at_once: Flags  # where x has a variable
    reducible: Flags  # z
    at_end: Flags  # y
    capped: Flags  # where (4) can bind
    tail: Ints  # the links that can be critical; the head len(project) is the project's end
    head: Ints


def affordable(problem: Problem) -> Problem:
    """The problem without the targets that need an option a million times dearer than any gain."""
    stake = problem._target_benefit.sum() + sum(company._stake for company in problem.companies)
    top = problem.highest_targets
    for company in problem.companies:
        totals = np.maximum(company.totals, 1e-300)
        if (dear := company._dearest_unit * totals[:, None] > 1e6 * stake).any():
            top = np.minimum(top, 1 - (company.quantity * dear).sum(axis=1) / totals)
    return problem if (top == problem.highest_targets).all() else problem.replace(max_target=top)


def needed(company: Company, ceiling: Floats) -> Needed:
    """What the best plans can use, with or without the subsidy.

    There is always room to divert a unit at the `ceiling` price. So a dearer fee is never paid,
    and z stops where 2τz − λ' reaches that price.
    """
    q, (at_once, reducible, at_end) = company.quantity, company._options
    # No good plan costs more than this, which limits how much of a very slow option it can use.
    budget = company._stake + ceiling @ company.totals
    least = _NEGLIGIBLE * company.totals
    at_end = at_end & (company.delayed_cost <= ceiling)
    at_end &= company.time_cost * company.delayed_time * least <= budget
    ceiling, least = ceiling[:, None], least[:, None]
    at_once = at_once & (company.simultaneous_cost <= ceiling)
    at_once &= company.time_cost * company.simultaneous_time * least <= budget
    slope, worth = 2 * company.reduction_cost, ceiling + company.reduction_benefit
    reducible = reducible & (slope * np.minimum(least, q) <= worth)
    reducible &= company.time_cost * company.reduction_time * least <= budget

    stops = reducible & (slope * q > worth)
    most_reduced = np.divide(worth, slope, out=q * reducible, where=stops)
    stretch = company.simultaneous_time * q * at_once + company.reduction_time * most_reduced
    project = company.project
    lengths = np.array([project.durations, project.durations + stretch.sum(axis=0)])
    links = _links(project.arcs.tail, project.arcs.head, lengths)
    return Needed(at_once, reducible, at_end, at_once | (reducible & ~stops), *links)


def ceiling_price(company: Company, top: Floats) -> Floats:
    """By pollutant, a price at or below which the share `top` of it can be diverted."""
    prices, rows = company._dearest_unit, np.arange(len(top))
    order = prices.argsort(axis=1)
    supply = company.quantity[rows[:, None], order].cumsum(axis=1)
    enough = supply >= (top[:, None] - 1e-12) * supply[:, -1:]
    return prices[rows, order[rows, enough.argmax(axis=1)]]


@njit(cache=True)
def _links(tail: Ints, head: Ints, lengths: Floats) -> tuple[Ints, Ints]:
    """The links that can lie on a longest path, for durations between the two rows of `lengths`.

    These are the four passes of the critical path method, compiled because every solve needs them.
    """
    count, n = len(tail), lengths.shape[1]
    before, after = np.zeros((2, n + 1)), np.zeros((2, n + 1))  # an activity's own time left out
    is_last = np.ones(n, dtype=np.bool_)
    for row in range(2):
        for arc in range(count):
            i, j = tail[arc], head[arc]
            before[row, j] = max(before[row, j], before[row, i] + lengths[row, i])
            is_last[i] = False
            i, j = tail[count - 1 - arc], head[count - 1 - arc]
            after[row, i] = max(after[row, i], after[row, j] + lengths[row, j])
        for i in range(n):
            before[row, n] = max(before[row, n], before[row, i] + lengths[row, i])

    tails, heads, kept = np.empty(count + n, np.int64), np.empty(count + n, np.int64), 0
    rounding = 1e-9 * before[1, n]
    for arc in range(count + n):
        i, j = (tail[arc], head[arc]) if arc < count else (arc - count, n)
        # The most time that can come before the link, and after it.
        first = before[1, i] + lengths[1, i] + rounding
        rest = (after[1, j] + lengths[1, j] if j < n else 0.0) + rounding
        can_bind = first >= before[0, j] and rest >= after[0, i] and first + rest >= before[0, n]
        if can_bind and (j < n or is_last[i]):
            tails[kept], heads[kept] = i, j
            kept += 1
    return tails[:kept], heads[:kept]
