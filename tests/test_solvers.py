import cvxpy as cp
import numpy as np
import pytest

from pmlib import InfeasibleError, SolverError
from pmlib.solvers import calls as solvers


def test_the_bound_includes_the_objectives_constant():
    x = cp.Variable(2, integer=True)
    model = cp.Problem(cp.Minimize(100 + 3 * x[0] + 2 * x[1]), [x >= 0, cp.sum(x) >= 2.5])
    assert solvers.solve_linear(model) == ("optimal", pytest.approx(106), pytest.approx(106))


@pytest.mark.parametrize("solve", [solvers.solve_linear, solvers.solve_convex])
def test_an_infeasible_model_raises_the_callers_message(solve):
    x = cp.Variable()
    with pytest.raises(InfeasibleError, match="too tight"):
        solve(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]), infeasible="too tight")


def test_a_limit_before_any_solution_is_no_answer():
    weights = np.random.default_rng(0).integers(1, 100, (5, 40))
    x = cp.Variable(40, boolean=True)
    split = cp.Problem(cp.Minimize(cp.sum(x)), [weights @ x == weights.sum(axis=1) // 2])
    with pytest.raises(SolverError, match="no solution"):
        solvers.solve_linear(split, time_limit=0)


def test_clarabel_stands_in_for_a_missing_ecos(monkeypatch):
    monkeypatch.setattr(solvers, "has_ecos", lambda: False)
    x = cp.Variable()
    model = cp.Problem(cp.Minimize(cp.square(x - 2) + 1))
    assert solvers.solve_convex(model, solvers=("ECOS", "CLARABEL")) == pytest.approx(1)
    assert model.solver_stats.solver_name == "CLARABEL"
