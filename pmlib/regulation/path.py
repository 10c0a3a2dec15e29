"""A company's replies along a line of targets, by following the path of its optimum.

The targets enter only the right-hand side of (5), so the optimum is piecewise affine in them.
Where the path cannot be certified, or the project is too large for a dense tableau, `direct`
answers point by point. Both are tested against the readable `model`.
"""

from typing import NamedTuple

import numpy as np

from pmlib.arrays import Floats
from pmlib.regulation import direct, pivoting
from pmlib.regulation.conditions import TIE_BREAK, Condensed
from pmlib.regulation.matrices import matrices
from pmlib.regulation.plan import Plan, price
from pmlib.regulation.problem import Company

MAX_TABLEAU = 6000  # rows; a tableau then takes 288 MB
_MAX_FOR_ONE_POINT = 600  # rows; beyond this, one solve is quicker than the walk to its point


class Pieces(NamedTuple):
    """The affine pieces of one line. `knots` are fractions of the way along it."""

    knots: Floats  # pieces × 2
    solutions: Floats  # pieces × 2 × the condensed ζ
    prices: Floats

    def at(self, stops: Floats) -> Floats:
        """The added cost and reduction benefit, as two rows, at rising fractions of the way."""
        out = np.empty((2, len(stops)))
        pivoting.sample(self.knots, self.solutions, self.prices, stops, out)
        return out


class Path:
    """Follows one company's optimum, at targets up to `top`.

    `fallbacks` counts the lines that were solved point by point.
    """

    def __init__(self, company: Company, top: Floats) -> None:
        self.company = company
        self.fallbacks = 0
        self.form = matrices(company, top)
        self.system = Condensed(self.form)
        self.fits = self.system.size <= MAX_TABLEAU
        self._point: Floats | None = None

    def expected_seconds(self, stops: int) -> float:
        """The order of magnitude of the time that a line takes, from the sizes alone."""
        size = self.system.size
        return 1e-4 + 7e-11 * size**3 if self.fits else 3e-5 * size * stops

    def pieces(self, start: Floats, end: Floats) -> Pieces | None:
        """The certified path between two vectors of targets, or None if there is none."""
        if not self.fits:
            return None
        origin, goal = np.concatenate([(1, 1), start]), np.concatenate([(1, 1), end])
        if self._point is not None and (origin >= self._point).all():
            found = self._follow(origin, goal)
            if found is not None:
                return found
        return self._follow(origin, goal) if self._restart() else None

    def line(self, start: Floats, end: Floats, stops: Floats) -> Floats:
        """Added cost and reduction benefit, as two rows, at the fractions `stops` of a line."""
        pieces = self.pieces(start, end)
        if pieces is not None:
            return pieces.at(stops)
        self.fallbacks += 1
        bills = [price(self.company, self.reply(start + at * (end - start))) for at in stops]
        return np.array([(bill.added_cost, bill.reduction_benefit) for bill in bills]).T

    def plan(self, targets: Floats) -> Plan:
        """The company's cheapest plan that meets `targets` exactly."""
        if self.system.size > _MAX_FOR_ONE_POINT:
            return self.reply(targets)
        pieces = self.pieces(targets, targets)
        if pieces is None:
            self.fallbacks += 1
            return self.reply(targets)
        return self.plan_in(pieces.solutions[0, 0], targets)

    def plan_in(self, solution: Floats, targets: Floats) -> Plan:
        """The plan in one of the path's solutions."""
        plan = self.form.plan(self.system.expand(solution))
        # The path treats (5) as ≥, and may overshoot where treatment costs nothing.
        required, diverted = targets * self.company.totals, plan.diverted
        keep = np.divide(required, diverted, out=np.ones(len(targets)), where=diverted > required)
        x, z, delayed = plan
        return Plan(x * keep[:, None], z * keep[:, None], delayed * keep)

    def reply(self, targets: Floats) -> Plan:
        """The cheapest plan, by a solver."""
        reward = TIE_BREAK * self.form.ties
        return direct.best_plans([self.company], targets, targets, 0 * targets, reward)[1][0]

    def _restart(self) -> bool:
        """With no durations and no targets, doing nothing is optimal. Grow the durations."""
        rows, columns, entries = self.system.matrix
        parameters, size = self.system.offsets.shape
        # One tableau stays at the start of the line, so that the next line need not begin anew.
        self._anchor = np.zeros((size + parameters, size))
        np.add.at(self._anchor, (columns, rows), entries)
        self._anchor[size:] = self.system.offsets
        self._basic = np.zeros(size, dtype=bool)
        self._knots = np.empty((100 + 2 * size, 2))
        self._solutions = np.empty((*self._knots.shape, size))
        self._point = np.zeros(len(self.system.offsets))
        self._point[0] = 1
        unregulated = self._point.copy()
        unregulated[1] = 1
        return self._move_anchor(unregulated)

    def _move_anchor(self, goal: Floats) -> bool:
        moved = self._walk(self._anchor, self._basic, self._point, goal) != pivoting.FAILED
        self._point = goal if moved else None
        return moved

    def _follow(self, origin: Floats, goal: Floats) -> Pieces | None:
        if not self._move_anchor(origin):
            return None
        count = self._walk(self._anchor.copy(), self._basic.copy(), origin, goal)
        if count == pivoting.FAILED:
            return None
        sides = np.array([origin, goal - origin]) @ self.system.offsets
        prices = self.form.money * np.concatenate([self.system.prices, sides])
        return Pieces(self._knots[:count].copy(), self._solutions[:count].copy(), prices)

    def _walk(self, *state: np.ndarray | None) -> int:
        return pivoting.walk(
            *state, self.system.matrix, self.system.offsets, self._knots, self._solutions
        )
