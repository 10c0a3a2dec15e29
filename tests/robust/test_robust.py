"""Counterparts against enumeration, closed forms and the moment problem on a grid."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

from pmlib import InputError, SolverError, robust
from pmlib.solvers.calls import solve_convex


def least(counterpart):
    value, constraints = counterpart
    solve_convex(cp.Problem(cp.Minimize(cp.sum(value)), constraints))
    return value.value


ROWS = np.random.default_rng(0).normal(size=(5, 3))
CENTER, UP, DOWN = np.array([1.0, -2, 3]), np.array([1.0, 2, 0.5]), np.array([0.5, 0, 2])


def test_box_takes_the_worst_corner():
    corners = np.array(list(itertools.product(*zip(CENTER - DOWN, CENTER + UP, strict=True))))
    box, worst = robust.Box(CENTER - DOWN, CENTER + UP), (ROWS @ corners.T).max(axis=1)
    assert least(box.worst_case(ROWS)) == pytest.approx(worst)
    assert least(box.worst_case(ROWS @ robust.uncertain(3) + 1)) == pytest.approx(worst + 1)


@pytest.mark.parametrize("budget", [0, 0.5, 1, 1.5, 3, 7])
@pytest.mark.parametrize("below", [0, DOWN, None])
def test_budgeted_matches_enumeration(budget, below):
    shares = np.array(list(itertools.product([-1, -0.5, 0, 0.5, 1], repeat=3)))
    shares = shares[np.abs(shares).sum(axis=1) <= budget]
    points = CENTER + shares * np.where(shares > 0, UP, UP if below is None else below)
    budgeted = robust.Budgeted(CENTER, UP, budget, below=below)
    worst = (ROWS @ points.T).max(axis=1)
    assert least(budgeted.worst_case(ROWS)) == pytest.approx(worst, abs=1e-6)
    assert least(budgeted.worst_case(ROWS[0])) == pytest.approx(worst[0], abs=1e-6)
    assert budgeted.contains(points).all()
    assert budgeted.contains(CENTER + UP) == (budget >= 3)


def test_ellipsoid_polyhedron_and_intersections_match_a_fine_grid():
    grid = np.array(list(itertools.product(np.linspace(-3, 3, 301), repeat=2)))
    ellipse = robust.Ellipsoid([0.2, 0], [[1, 0.5], [0, 1]], 2)
    triangle = robust.Polyhedron([[-1, 0], [0, -1], [1, 2]], [1, 1, 0.5])
    for shape in (ellipse, triangle, ellipse & triangle, ellipse & robust.Box(-1, [2, 1])):
        worst = (ROWS[:, :2] @ grid[shape.contains(grid)].T).max(axis=1)
        assert least(shape.worst_case(ROWS[:, :2])) == pytest.approx(worst, abs=0.04)


def test_a_rule_adapts_only_to_what_it_sees():
    """Order twice to meet two demands in [0, 1]; the second order may know the first demand."""
    demand, box = robust.uncertain(2), robust.Box([0, 0], [1, 1])
    for sees, leftover in ((False, 2), (True, 1)):
        order = robust.decision_rule([[False, False], [sees, False]])
        with pytest.raises(SolverError, match="Solve the model"):
            order([0, 0])
        stock = np.tril(np.ones((2, 2))) @ (order - demand)
        worst, _ = box.worst_case(stock[1])
        cost = solve_convex(cp.Problem(cp.Minimize(worst[0]), box.nonpositive(-stock)))
        assert cost == pytest.approx(leftover, abs=1e-6)
        assert order([0.3, 0]) == pytest.approx(order([0.3, 1]))


@pytest.mark.parametrize("shift", [-2, -0.6, 0, 0.4, 3])
def test_bound_is_exact_with_one_kind_of_knowledge(shift):
    f = robust.uncertain(1) + shift
    scarf = robust.positive_part_bound(f, mean=[0], covariance=[[0.5]])
    assert least(scarf) == pytest.approx((shift + np.sqrt(shift**2 + 0.5)) / 2, abs=1e-6)
    ends = robust.positive_part_bound(f, support=robust.Box(-1, 3), mean=[0])
    assert least(ends) == pytest.approx(0.75 * max(shift - 1, 0) + max(shift + 3, 0) / 4, abs=1e-6)


def test_bound_lies_between_the_worst_distribution_and_its_two_parts():
    grid = np.array(list(itertools.product(np.linspace(-1, 2, 31), repeat=2)))
    covariance, box = np.array([[0.9, 0.4], [0.4, 0.6]]), robust.Box([-1, -1], 2)
    f = ROWS[:, :2] @ robust.uncertain(2) + ROWS[:, 2]
    known = {"support": box, "covariance": covariance}
    both = least(robust.positive_part_bound(f, mean=[0, 0], **known))
    moments = [np.ones(len(grid)), *grid.T, *(grid**2).T, grid.prod(axis=1)]
    for bound, values in zip(both, f(grid).T, strict=True):
        worst = linprog(-values.clip(0), A_eq=moments, b_eq=[1, 0, 0, 0.9, 0.6, 0.4])
        assert -worst.fun <= bound + 1e-6
    for name, value in known.items():
        assert (
            both <= least(robust.positive_part_bound(f, mean=[0, 0], **{name: value})) + 1e-6
        ).all()
    vague = least(robust.positive_part_bound(f, mean=robust.Box([-0.2, -0.2], 0.2), **known))
    assert (vague >= both - 1e-6).all() and vague.sum() > both.sum() + 0.1


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: robust.Box([0, 2], [1, 1]), "Entry 1"),
        (lambda: robust.Box([0, 0], [1, 1, 1]), "one length"),
        (lambda: robust.Box([0, np.nan]), "finite"),
        (lambda: robust.Budgeted([0], [1], -1), "budget"),
        (lambda: robust.Budgeted([0], [-1], 1), "negative"),
        (lambda: robust.Polyhedron([[1], [-1]], [0, -1]), "empty"),
        (lambda: robust.Box([0, 0]).worst_case([1, 2, 3]), "dimension 2"),
        (lambda: robust.covariance_factor([[1, 2], [2, 1]]), "indefinite"),
        (lambda: robust.covariance_factor([[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: robust.positive_part_bound(robust.uncertain(1), mean=[0]), "needs a support"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
