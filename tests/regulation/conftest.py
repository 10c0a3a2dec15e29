import numpy as np
import pytest

import pmlib
from pmlib import regulation
from pmlib.regulation import model


@pytest.fixture(scope="session")
def example1():
    return regulation.Problem.read(pmlib.example("regulation_example1"))


@pytest.fixture(scope="session")
def two_wastes():
    return regulation.Problem.read(pmlib.example("regulation"))


def _varied(kind, seed, *, projects=1, activities=8, pollutants=2):
    """A random problem, bent into one of the shapes that trouble a pivoting method."""
    rng = np.random.default_rng([seed, 1])
    problem = regulation.random_problem(
        projects,
        activities,
        order_strength={"chain": 1, "parallel": 0}.get(kind, 0.3),
        environmental_benefit=[0.2, 0.3, 0.25][:pollutants],
        seed=seed,
    )

    def changes(company):
        def holes(values, filler):
            return np.where(rng.random(np.shape(values)) < 0.4, filler, values)

        rates = ("simultaneous_time", "simultaneous_cost", "delayed_time", "delayed_cost")
        equal = dict.fromkeys([*rates, "reduction_time", "reduction_cost"], 0.5)
        return {
            "timed": {"reduction_time": rng.random(company.quantity.shape), "cost_share": 0.3},
            "rounded": {name: getattr(company, name).round(1) for name in (*rates, "quantity")},
            "equal": {**equal, "quantity": np.ones_like(company.quantity)}
            | {"project": company.project.replace(durations=2)},
            "zeros": {name: holes(getattr(company, name), 0) for name in (*rates, "quantity")}
            | {"project": company.project.replace(durations=holes(company.project.durations, 0))},
            "absent": {
                name: holes(getattr(company, name), np.nan)
                for name in ("simultaneous_cost", "reduction_cost", "delayed_cost")
            },
            "linear": {"reduction_cost": np.nan},
            "free time": {"time_cost": 0},
            "tiny": {"delayed_time": [1e-6, 0.3][:pollutants]},
        }.get(kind, {})

    return problem.replace(companies=[c.replace(**changes(c)) for c in problem.companies])


@pytest.fixture(scope="session")
def varied():
    return _varied


@pytest.fixture
def readable(monkeypatch):
    """`model.best_plans`, solved to more digits than by default so that it can judge the others."""
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-10)
    monkeypatch.setattr(model, "solve_convex", lambda qp: qp.solve(solver="CLARABEL", **tight))
    return model.best_plans


@pytest.fixture(
    params=[
        *("random", "chain", "parallel", "timed", "rounded"),
        *("equal", "zeros", "absent", "linear", "free time"),
    ]
)
def kind(request):
    return request.param
