"""Robust optimisation in cvxpy: uncertainty sets, affine decision rules and a bound on E(·)⁺."""

from pmlib.robust.affine import Affine, decision_rule, uncertain
from pmlib.robust.moments import covariance_factor, positive_part_bound
from pmlib.robust.sets import Box, Budgeted, Counterpart, Ellipsoid, Polyhedron, UncertaintySet

__all__ = [
    "Affine",
    "Box",
    "Budgeted",
    "Counterpart",
    "Ellipsoid",
    "Polyhedron",
    "UncertaintySet",
    "covariance_factor",
    "decision_rule",
    "positive_part_bound",
    "uncertain",
]
