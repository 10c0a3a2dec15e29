"""The rows of the linear (8) and the piecewise-linear (10) decision-rule model."""

import numpy as np

from pmlib.arrays import Floats
from pmlib.crashing.arrows import Arrows, Rules
from pmlib.crashing.problem import Problem
from pmlib.crashing.rest import Progress, unfinished


class Statement:
    """Rows that should be at most zero: (8) insists on it, and (10) charges `prices` if not.

    The unknowns are rules, affine in ξ = (z − μ) / half-range and multiplied by α, which makes the
    models convex: x for event times, y for crashing, s above what a stepped crash cost adds to its
    first rate, and a last one. In (8) that is r, above the excess of the cost over an allowance; in
    (10) it is t, above the time cost. `mask` marks each rule's constant and its allowed slopes.

    A row is `weights` @ rules + α (`durations` @ z + `constants`) − `allowed` × the allowance.
    Money is counted as the time that costs as much at the steepest rate, `steepest`.
    """

    def __init__(self, problem: Problem, method: str, progress: Progress | None = None) -> None:
        """With `progress`, only the work left is stated. That needs linear costs."""
        project, costs, rows_kept = problem.project, problem.costs, np.arange(len(problem))
        if progress is not None:
            project, rows_kept = unfinished(project, progress), np.flatnonzero(progress.left)
            costs = costs._replace(owner=np.arange(len(project)), rate=costs.rate[rows_kept])
        self.method, count = method, len(project)
        self.deviation_budget, self.radius = problem.deviation_budget, problem.radius
        self.arrows, self.steepest = Arrows.of(project), costs.slopes[-1]
        means = (
            [problem.mean] * 2
            if problem.mean_low is None
            else [problem.mean_low, problem.mean_high]
        )
        ends = (np.array([problem.low, problem.high, *means]) - problem.mean)[:, rows_kept]
        self.varies = ends[1] > ends[0]
        self.spread = np.where(self.varies, (ends[1] - ends[0]) / 2, 1)
        (self.low, self.high), self.means = np.split(ends / self.spread, 2)
        self.covariance = None
        if problem.covariance is not None:
            self.covariance = problem.covariance[np.ix_(rows_kept, rows_kept)] / np.outer(
                *[self.spread] * 2
            )

        tail, head, upstream, links = self.arrows
        backward = np.arange(0) if links is None else links.backward
        known, rate = upstream[:, :count].copy(), costs.rate / self.steepest
        known[:, backward] |= upstream[:, len(tail) - len(backward) :]
        known &= self.varies
        seen = self.arrows.seen(count) & self.varies
        first, last = (np.searchsorted(costs.owner, range(count), s) for s in ("left", "right"))
        stepped = last - first > 1
        # On a box, s in (8) gains nothing from a duration that its y does not see.
        covers = (seen | (self.varies & (method != "ldr" or not problem.is_box)))[stepped]
        slopes = np.vstack([known[1:], seen, covers, self.varies])
        self.mask = np.column_stack([np.ones(len(slopes), dtype=bool), slopes])

        # Each symbol is a block of unit vectors, so an expression in them gives its row's weights.
        sizes = [len(known) - 1, count, len(covers), 1, 1, count, 1, count, len(costs.slopes)]
        symbols = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
        x, y, s, r, allowance, z, one, limit, intercepts = symbols
        x = np.vstack([0 * one, x])  # the start is time 0
        gap, of_time = x[head] - x[tail], np.outer(costs.slopes / self.steepest, x[-1]) + intercepts
        # Nothing depends on the price of what cannot be crashed.
        self.crashable = problem.crash_limit[rows_kept, None] > 0
        y = y * self.crashable
        if links is not None:
            gap -= links.lag[:, None] * one
            gap[len(gap) - len(backward) :] += (z - y)[backward]
        # With s in units of the rise in rate, the entries are near 1 and the simplex is quicker.
        rise = np.where(rate[last - 1] > rate[first], rate[last - 1] - rate[first], 1)
        spent = rate[first] @ y + rise[stepped] @ s - allowance
        tranche = np.flatnonzero(stepped[costs.owner])
        owner, begin = costs.owner[tranche], costs.begin[tranche, None]
        before = (
            problem.costs.of_crashing(np.eye(len(problem))[owner] * begin)[:, None] / self.steepest
        )
        steps = before * one + rate[tranche, None] * (y[owner] - begin * one)
        steps = (steps - rate[first][owner, None] * y[owner]) / rise[owner, None]
        steps -= s[np.cumsum(stepped)[owner] - 1]
        totals = [-r, spent + of_time - r] if method == "ldr" else [spent + r, of_time - r]
        rows = np.vstack([-y, y - limit, z - y - gap[:count], -gap, *totals, steps])
        self.prices = np.ones(len(rows))
        self.prices[: 2 * count] = *rate[last - 1], *np.maximum(1 - rate[first], 0)
        self.prices[len(rows) - len(steps) :] = rise[owner]
        self.prices[backward] += 1  # there the crashing that is clipped away would have gained time
        self.weights, self.allowed = rows[:, : len(slopes)], -rows[:, len(slopes)]
        self.durations, self._fixed = np.hsplit(rows[:, len(slopes) + 1 :], [count])

        # Slopes with one label are one expression: y − u mirrors −y, and an arc has the slope of
        # its events alone unless its activity adds one. The start knows nothing, like event 0.
        events = -1 - head[:, None] * len(known) - np.where(known[tail], tail[:, None], 0)
        self.labels = np.repeat(np.arange(len(rows))[:, None], count, axis=1)
        self.labels[count : 2 * count] -= count
        arcs = self.labels[2 * count : 3 * count + len(tail)]
        arcs[:count] = np.where(seen | np.eye(count, dtype=bool), arcs[:count], events[:count])
        arcs[count : len(arcs) - len(backward)] = events[: len(tail) - len(backward)]
        self.mirrored, self.total_row = np.arange(len(rows)) // count == 1, 3 * count + len(tail)

    def constants(self, limit: Floats, intercepts: Floats) -> Floats:
        return self._fixed @ np.concatenate([[1], limit, intercepts / self.steepest])

    def rules(self, level: float, alpha: float, values: Floats, spread: Floats) -> Rules:
        """The solution in the problem's units, from the rules' constants and slopes on ξ."""
        values[:, 1:] /= np.where(spread > 0, spread, 1)
        x, y, _ = np.split(values, np.cumsum([len(self.arrows.upstream) - 1, len(spread)]))
        return Rules(level, alpha, y * self.crashable, np.vstack([0 * x[0], x]), self.arrows)
