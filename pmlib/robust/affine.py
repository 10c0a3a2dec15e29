"""Affine functions of an uncertain vector z, whose coefficients are cvxpy expressions."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pmlib.arrays import Flags, Floats, Ints
from pmlib.errors import InputError, SolverError, check_number


@dataclass(frozen=True, eq=False)
class Affine:
    """The vector f(z) = constant + A z. Only the entries of A that `pattern` marks exist.

    `slopes` lists those entries row by row. Add, subtract, index and scale it, or multiply it by
    a numpy matrix on the left. In a sum or product with a cvxpy expression, put the Affine first.
    """

    constant: cp.Expression
    slopes: cp.Expression
    pattern: Flags

    __array_ufunc__ = None  # numpy then leaves `array @ f` and `array * f` to us

    def __len__(self) -> int:
        return len(self.pattern)

    @property
    def matrix(self) -> cp.Expression:
        """A, with its zeros."""
        full = self._slopes_on(np.ones_like(self.pattern))
        return cp.reshape(full, self.pattern.shape, order="C")

    def coefficients(self) -> tuple[Floats, Floats]:
        """The constant and A as numbers, once the model has been solved."""
        if self.constant.value is None or self.slopes.value is None:
            raise SolverError("The coefficients have no values yet. Solve the model first.")
        matrix = np.zeros(self.pattern.shape)
        matrix[self.pattern] = self.slopes.value
        return np.array(self.constant.value, dtype=float), matrix

    def __call__(self, z: ArrayLike) -> Floats:
        """The solved function at one z, or at each row of a matrix of them."""
        constant, matrix = self.coefficients()
        return constant + np.asarray(z, dtype=float) @ matrix.T

    def __add__(self, other: Any) -> "Affine":
        if not isinstance(other, Affine):
            return Affine(self.constant + other, self.slopes, self.pattern)
        if len(self) == 1 < len(other):
            return other + self
        if len(other) == 1 < len(self):
            other = other[np.zeros(len(self), dtype=int)]
        if other.pattern.shape != self.pattern.shape:
            raise InputError(
                f"Cannot add functions of shapes {self.pattern.shape} and {other.pattern.shape} "
                "(outputs, uncertain inputs)."
            )
        pattern = self.pattern | other.pattern
        slopes = self._slopes_on(pattern) + other._slopes_on(pattern)
        return Affine(self.constant + other.constant, slopes, pattern)

    __radd__ = __add__

    def __neg__(self) -> "Affine":
        return self * -1.0

    def __sub__(self, other: Any) -> "Affine":
        return self + (-other)

    def __rsub__(self, other: Any) -> "Affine":
        return -self + other

    def __mul__(self, factor: Any) -> "Affine":
        """Scale by a number, by a number for each row, or by a cvxpy scalar."""
        if not isinstance(factor, cp.Expression) and np.ndim(factor):
            return np.diag(factor) @ self
        slopes = self.slopes * factor if self.pattern.any() else self.slopes
        return Affine(self.constant * factor, slopes, self.pattern)

    __rmul__ = __mul__

    def __rmatmul__(self, matrix: ArrayLike) -> "Affine":
        weights = np.atleast_2d(np.asarray(matrix, dtype=float))
        if weights.shape[1] != len(self):
            raise InputError(f"A matrix of shape {weights.shape} cannot weigh {len(self)} rows.")
        pattern = (weights != 0) @ self.pattern
        rows, terms = np.nonzero(weights)
        term, column = np.nonzero(self.pattern[terms])
        targets = positions(pattern)[rows[term], column]
        sources = positions(self.pattern)[terms[term], column]
        combine = sparse.csr_array(
            (weights[rows, terms][term], (targets, sources)), (pattern.sum(), self.pattern.sum())
        )
        constant = sparse.csr_array(weights) @ self.constant
        return Affine(constant, _apply(combine, self.slopes), pattern)

    def __getitem__(self, rows: Any) -> "Affine":
        return np.eye(len(self))[rows] @ self

    @staticmethod
    def stack(*parts: "Affine") -> "Affine":
        """The rows of all the parts, in order."""
        slopes = [part.slopes for part in parts if part.pattern.any()]
        return Affine(
            cp.hstack([part.constant for part in parts]),
            cp.hstack(slopes) if slopes else _no_slopes(),
            np.vstack([part.pattern for part in parts]),
        )

    def _slopes_on(self, wider: Flags) -> cp.Expression:
        if np.array_equal(wider, self.pattern):
            return self.slopes
        places = positions(wider)[self.pattern]
        return _apply(summing(places, int(wider.sum())), self.slopes)


def uncertain(dimension: int) -> Affine:
    """The uncertain vector itself, f(z) = z."""
    size = int(check_number("dimension", dimension, low=1, whole=True))
    return Affine(cp.Constant(np.zeros(size)), cp.Constant(np.ones(size)), np.eye(size, dtype=bool))


def decision_rule(information: ArrayLike) -> Affine:
    """Decisions that adapt linearly: decision i may use z_k only where ``information[i, k]``."""
    pattern = np.atleast_2d(np.asarray(information, dtype=bool))
    if pattern.ndim != 2 or not pattern.size:
        raise InputError("information needs a row a decision and a column an uncertain number.")
    slopes = cp.Variable(int(pattern.sum())) if pattern.any() else _no_slopes()
    return Affine(cp.Variable(len(pattern)), slopes, pattern)


def positions(pattern: Flags) -> Ints:
    """Where each marked entry lies in the list of slopes."""
    return np.cumsum(pattern).reshape(pattern.shape) - 1


def summing(groups: Ints, count: int, weights: Ints | int = 1) -> sparse.csr_array:
    """The matrix that adds entry i of a vector, weighted, to entry ``groups[i]`` of the result."""
    size = len(groups)
    return sparse.csr_array((np.ones(size) * weights, (groups, np.arange(size))), (count, size))


def _apply(matrix: sparse.csr_array, slopes: cp.Expression) -> cp.Expression:
    # cvxpy cannot multiply by a matrix without rows or columns.
    return matrix @ slopes if all(matrix.shape) else cp.Constant(np.zeros(matrix.shape[0]))


def _no_slopes() -> cp.Expression:
    return cp.Constant(np.zeros(0))
