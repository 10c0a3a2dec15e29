"""Uncertainty sets, and the worst case of a linear function over each as a conic program."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from pmlib.arrays import Flags, Floats, frozen
from pmlib.errors import InputError, check_array, check_number
from pmlib.robust.affine import Affine, summing

_TOLERANCE = 1e-9


class Counterpart(NamedTuple):
    """A convex expression that equals a worst case once it is minimised under `constraints`."""

    value: cp.Expression
    constraints: list[cp.Constraint]


class UncertaintySet(ABC):
    """A convex set of vectors z. ``first & second`` is the intersection."""

    dimension: int

    def worst_case(self, function: Any) -> Counterpart:
        """The largest value of a'z over the set.

        `function` is the vector a, a matrix with one a in each row, or an `Affine`. Its entries
        are numbers or affine cvxpy expressions. Minimise the value or bound it from above.
        """
        if isinstance(function, Affine):
            self._check_width(function.pattern.shape)
            if not function.pattern.any():
                return Counterpart(function.constant, [])
            value, constraints = self._sparse_support(function)
            return Counterpart(function.constant + value, constraints)
        if not isinstance(function, cp.Expression):
            function = cp.Constant(finite("The coefficients", function))
        self._check_width(function.shape)
        if function.ndim == 2:
            return self._support(function)
        value, constraints = self._support(cp.reshape(function, (1, self.dimension), order="C"))
        return Counterpart(value[0], constraints)

    def nonpositive(self, function: Any) -> list[cp.Constraint]:
        """Constraints that keep `function` at or below zero for every z in the set."""
        value, constraints = self.worst_case(function)
        return [value <= 0, *constraints]

    def contains(self, z: ArrayLike) -> Flags:
        """Whether a point, or each row of a matrix of points, lies in the set."""
        points = finite("z", z)
        self._check_width(points.shape)
        return self._contains(points)

    def __and__(self, other: "UncertaintySet") -> "UncertaintySet":
        return _Intersection(self, other)

    @abstractmethod
    def _support(self, rows: cp.Expression) -> Counterpart:
        """The support function of the set at each row of a matrix."""

    @abstractmethod
    def _contains(self, z: Floats) -> Flags: ...

    def _sparse_support(self, function: Affine) -> Counterpart:
        return self._support(function.matrix)

    def _check_width(self, shape: tuple[int, ...]) -> None:
        if len(shape) not in (1, 2) or shape[-1] != self.dimension:
            raise InputError(f"The set has dimension {self.dimension}; got shape {shape}.")


class Box(UncertaintySet):
    """low ≤ z ≤ high. With `high` left out it is the single point `low`."""

    def __init__(self, low: ArrayLike, high: ArrayLike | None = None) -> None:
        self.low, self.high = _vectors(low=low, high=low if high is None else high)
        self.dimension = len(self.low)
        for k in np.flatnonzero(self.low > self.high)[:1]:
            raise InputError(f"Entry {k} has low {self.low[k]:g} above high {self.high[k]:g}.")

    def _support(self, rows: cp.Expression) -> Counterpart:
        value = rows @ self.low
        if (self.high > self.low).any():
            value = value + cp.pos(rows) @ (self.high - self.low)
        return Counterpart(value, [])

    def _sparse_support(self, function: Affine) -> Counterpart:
        row, column = np.nonzero(function.pattern)
        terms = cp.multiply(self.low[column], function.slopes)
        if (self.high > self.low).any():
            terms = terms + cp.multiply((self.high - self.low)[column], cp.pos(function.slopes))
        return Counterpart(summing(row, len(function)) @ terms, [])

    def _contains(self, z: Floats) -> Flags:
        return np.asarray((_at_most(self.low, z) & _at_most(z, self.high)).all(axis=-1))


class Budgeted(UncertaintySet):
    """Bertsimas and Sim's set: the shares of their deviations that entries use sum to ≤ `budget`.

    Entry k lies between ``nominal[k] - below[k]`` and ``nominal[k] + deviation[k]``. `below` is
    `deviation` unless given; ``below=0`` is the one-sided set. The budget may be fractional.
    """

    def __init__(
        self,
        nominal: ArrayLike,
        deviation: ArrayLike,
        budget: float,
        *,
        below: ArrayLike | None = None,
    ) -> None:
        below = deviation if below is None else below
        self.nominal, self.deviation, self.below = _vectors(
            nominal=nominal, deviation=deviation, below=below
        )
        self.budget, self.dimension = check_number("budget", budget), len(self.nominal)
        if min(self.deviation.min(), self.below.min()) < 0:
            raise InputError("deviation and below are distances, so they cannot be negative.")

    def _support(self, rows: cp.Expression) -> Counterpart:
        if not self.budget:
            return Counterpart(rows @ self.nominal, [])
        # By LP duality: a price for each unit of budget, and a surplus for entries that beat it.
        price = cp.Variable((rows.shape[0], 1), nonneg=True)
        surplus = cp.Variable(rows.shape, nonneg=True)
        constraints = [price + surplus >= cp.multiply(rows, self.deviation[None])]
        if self.below.any():
            constraints.append(price + surplus >= cp.multiply(rows, -self.below[None]))
        protection = min(self.budget, self.dimension) * price[:, 0] + cp.sum(surplus, axis=1)
        return Counterpart(rows @ self.nominal + protection, constraints)

    def _contains(self, z: Floats) -> Flags:
        offset = z - self.nominal
        room = np.where(offset > 0, self.deviation, self.below)
        used = np.divide(np.abs(offset), room, out=np.zeros_like(offset), where=room > 0)
        in_box = Box(self.nominal - self.below, self.nominal + self.deviation).contains(z)
        return in_box & _at_most(used.sum(axis=-1), self.budget)


class Ellipsoid(UncertaintySet):
    """z = center + scale u with ‖u‖₂ ≤ `radius`. A vector `scale` is a diagonal matrix."""

    def __init__(self, center: ArrayLike, scale: ArrayLike, radius: float = 1.0) -> None:
        matrix = finite("scale", scale)
        if matrix.ndim < 2:
            center, diagonal = _vectors(center=center, scale=scale)
            matrix = np.diag(diagonal)
        self.center = _vectors(center=center, **{"the rows of scale": matrix[:, 0]})[0]
        self.scale, self.radius = frozen(matrix), check_number("radius", radius)
        self.dimension = len(self.center)

    def _support(self, rows: cp.Expression) -> Counterpart:
        value = rows @ self.center
        if self.radius:
            value = value + self.radius * cp.norm(rows @ self.scale, 2, axis=1)
        return Counterpart(value, [])

    def _contains(self, z: Floats) -> Flags:
        u = (z - self.center) @ np.linalg.pinv(self.scale).T
        in_span = np.isclose(self.center + u @ self.scale.T, z).all(axis=-1)
        return in_span & _at_most(np.linalg.norm(u, axis=-1), self.radius)


class Polyhedron(UncertaintySet):
    """matrix z ≤ limits. A model has no solution if its worst case over the set is infinite."""

    def __init__(self, matrix: ArrayLike, limits: ArrayLike) -> None:
        self.matrix = frozen(np.atleast_2d(finite("matrix", matrix)))
        self.limits = _vectors(limits=limits, **{"the rows of matrix": self.matrix[:, 0]})[0]
        self.dimension = self.matrix.shape[1]
        anywhere = linprog(np.zeros(self.dimension), self.matrix, self.limits, bounds=(None, None))
        if not anywhere.success:
            raise InputError("The polyhedron is empty: no z satisfies matrix z ≤ limits.")

    def _support(self, rows: cp.Expression) -> Counterpart:
        prices = cp.Variable((rows.shape[0], len(self.limits)), nonneg=True)
        return Counterpart(prices @ self.limits, [prices @ self.matrix == rows])

    def _contains(self, z: Floats) -> Flags:
        return np.asarray(_at_most(z @ self.matrix.T, self.limits).all(axis=-1))


class _Intersection(UncertaintySet):
    def __init__(self, first: UncertaintySet, second: UncertaintySet) -> None:
        first._check_width((second.dimension,))
        self.first, self.second, self.dimension = first, second, first.dimension

    def _support(self, rows: cp.Expression) -> Counterpart:
        # Each set answers for one part of the coefficients, and the model finds the best split.
        part = cp.Variable(rows.shape)
        one, other = self.first._support(part), self.second._support(rows - part)
        return Counterpart(one.value + other.value, one.constraints + other.constraints)

    def _contains(self, z: Floats) -> Flags:
        return self.first._contains(z) & self.second._contains(z)


def finite(name: str, values: Any) -> Floats:
    """`values` as an array, unless it holds anything but finite numbers."""
    array = check_array(name, values)
    if not array.size or array.ndim > 2 or not np.isfinite(array).all():
        raise InputError(f"{name} must be a vector or matrix of finite numbers.")
    return array


def _vectors(**named: Any) -> list[Floats]:
    """Vectors of one length. A single number serves for every entry."""
    arrays = {name: finite(name, values) for name, values in named.items()}
    shapes = {array.shape for array in arrays.values() if array.ndim} or {(1,)}
    shape = shapes.pop()
    if shapes or len(shape) > 1:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"Expected vectors of one length; got {listed}.")
    return [frozen(np.broadcast_to(array, shape)) for array in arrays.values()]


def _at_most(left: Any, right: Any) -> Flags:
    return left <= right + _TOLERANCE * (1 + np.abs(right))
