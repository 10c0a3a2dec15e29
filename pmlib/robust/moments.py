"""An upper bound on E f(z)⁺ for every distribution with a given support, mean and covariance."""

from contextlib import suppress

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from pmlib.arrays import Floats
from pmlib.errors import InputError
from pmlib.robust.affine import Affine, decision_rule
from pmlib.robust.sets import Box, Counterpart, UncertaintySet, finite


def covariance_factor(covariance: ArrayLike) -> Floats:
    """A square matrix F with F F' = `covariance`, which may be singular but not indefinite."""
    matrix = np.atleast_2d(finite("covariance", covariance))
    if len(matrix) != matrix.shape[1] or np.abs(matrix - matrix.T).max() > 1e-9 * abs(matrix).max():
        raise InputError("The covariance must be a symmetric square matrix.")
    # Judged as correlations, so that a large variance cannot hide a fault among small ones.
    std = np.sqrt(np.abs(matrix.diagonal()))
    unit = np.where(std > 0, std, std.max() or 1.0)
    if _is_diagonal(matrix) and matrix.min() >= 0:
        return np.diag(std)
    correlation = matrix / np.outer(unit, unit)
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(correlation - 1e-7 * np.eye(len(matrix)))  # fails if nearly singular
        return np.linalg.cholesky(matrix).astype(float)  # half of it is zero, which solvers like
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -1e-7:
        raise InputError(
            f"The covariance is indefinite (as correlations it has the eigenvalue {values[0]:.3g}),"
            " so no distribution has it. Weaken the strongest correlations."
        )
    return std[:, None] * vectors * np.sqrt(np.where(values > 1e-12, values, 0))


def positive_part_bound(
    function: Affine,
    *,
    support: UncertaintySet | None = None,
    mean: UncertaintySet | ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    full_split: bool = True,
) -> Counterpart:
    """The bound π of Goh and Sim (2010) on the expected positive part of each row of `function`.

    It splits f into f₁ + f₂, bounds f₁ from the support and f₂ from the covariance, and adds the
    two (Goh and Hall 2013, Proposition 2). `mean` is a point or a set; by default it is anywhere
    in the support. Without `full_split`, the parts of a row use only the entries of z that the
    row itself uses: the model is smaller and the bound still valid, but it may be weaker.
    """
    means = support if mean is None else mean if isinstance(mean, UncertaintySet) else Box(mean)
    if means is None or (support is None and covariance is None):
        raise InputError("The bound needs a support, or else a mean and a covariance.")
    factor = None if covariance is None else covariance_factor(covariance)
    if factor is not None and len(factor) != means.dimension:
        raise InputError(f"The covariance has {len(factor)} rows; z has {means.dimension}.")
    # Where nothing ties the entries of z together, those outside a row cannot help it.
    separable = isinstance(means, Box) and isinstance(support, Box | None)
    separable = separable and (factor is None or _is_diagonal(factor))
    pattern = function.pattern | (full_split and not separable)

    value = cp.Constant(np.zeros(len(function)))
    constraints: list[cp.Constraint] = []
    if factor is not None:
        second = function if support is None else decision_rule(pattern)
        function = function - second
        worst_mean, constraints = means.worst_case(second)
        m = cp.Variable((len(function), 1))
        spread = cp.norm(cp.hstack([m, second.matrix @ sparse.csr_array(factor)]), 2, axis=1)
        value = (m[:, 0] + spread) / 2
        constraints = [*constraints, worst_mean <= m[:, 0]]
    if support is not None:
        cover = decision_rule(pattern)  # an affine function above both 0 and f₁
        worst_mean, needed = means.worst_case(cover)
        value = value + worst_mean
        constraints += needed + support.nonpositive(Affine.stack(-cover, function - cover))
    return Counterpart(value, constraints)


def _is_diagonal(matrix: Floats) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
