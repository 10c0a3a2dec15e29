"""Dense layered networks, the hard family of the time-cost trade-off, and a plain CP-SAT model."""

import numpy as np

from pmlib import Link, Project, tradeoff

# The cost a day of each step to a shorter mode, from the rates in the order drawn.
CURVES = {"random": np.asarray, "convex": np.sort, "concave": lambda rates: np.sort(rates)[::-1]}


def scattered(rng, count):
    """Distinct durations anywhere from 3 to 120, longest first."""
    return np.sort(rng.choice(np.arange(3, 121), count, replace=False))[::-1]


def banded(rng, count):
    """One duration from each of `count` equal bands of 3 to 123, longest first."""
    edges = np.linspace(3, 124, count + 1).astype(int)
    return rng.integers(edges[:-1], edges[1:])[::-1]


SPREADS = {"scattered": scattered, "banded": banded}


def instance(layers, width, spread, curve, seed):
    """A problem, and a deadline 30% of the way from its shortest makespan to its longest."""
    rng = np.random.default_rng([layers, width, seed])
    ids = np.arange(layers * width).astype(str).reshape(layers, width)
    links = [
        Link(before, after)
        for layer in range(1, layers)
        for after in ids[layer]
        for before in rng.choice(ids[layer - 1], rng.integers(2, 4), replace=False)
    ]
    counts = rng.integers(2, 11, ids.size)
    durations = [SPREADS[spread](rng, count) for count in counts]
    costs = [
        rng.integers(5, 16)
        + np.cumsum([0, *(-np.diff(days) * CURVES[curve](rng.integers(1, 9, len(days) - 1)))])
        for days in durations
    ]
    problem = tradeoff.Problem(
        Project(ids.ravel().tolist(), 0, links),
        np.repeat(np.arange(ids.size), counts),
        np.concatenate(durations),
        np.concatenate(costs),
    )
    shortest, longest = (tradeoff.evaluate(problem, modes).makespan for modes in (counts, 1))
    return problem, int(shortest + 0.3 * (longest - shortest))


def with_cp_sat(problem, deadline, gamma_cost, time_limit):
    """The cost and the bound that two workers reach, with a Boolean a mode and a start an activity.

    Costs count in fifths, so that overruns of 20% are whole numbers.
    """
    from ortools.sat.python import cp_model

    model, weighted = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    starts, ends, costs = [], [], []
    for rows in np.split(np.arange(len(problem.modes)), problem.first_modes[1:]):
        chosen = [model.new_bool_var("") for _ in rows]
        model.add_exactly_one(chosen)
        starts.append(model.new_int_var(0, deadline, ""))
        ends.append(starts[-1] + weighted(chosen, problem.durations[rows].astype(int).tolist()))
        costs.append(weighted(chosen, problem.costs[rows].astype(int).tolist()))
        model.add(ends[-1] <= deadline)
    for before, after in zip(*problem.arcs[:2], strict=True):
        model.add(starts[after] >= ends[before])
    fifths = 5 * sum(costs)
    if gamma_cost:
        threshold, *excesses = (
            model.new_int_var(0, int(problem.costs.max()), "") for _ in range(len(costs) + 1)
        )
        for excess, cost in zip(excesses, costs, strict=True):
            model.add(threshold + excess >= cost)
        fifths += gamma_cost * threshold + sum(excesses)
    model.minimize(fifths)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 2, time_limit
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value / 5 if found else np.inf, solver.best_objective_bound / 5
