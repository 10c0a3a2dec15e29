"""Variations on a problem, and the small experiments that the lessons draw."""

import itertools
import os
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import linprog

import pmlib
from pmlib import crashing, robust
from pmlib.network import ArrowNetwork, earliest_starts
from pmlib.reproduce import printed

Floats = NDArray[np.float64]

# The paper's five distributions of Section 7.3, as `crashing.sample` takes them.
CONCENTRATIONS = {"R0": 8, "R1": 4, "R2": 2, "R3": 1, "R4": 0}
LAW_NAMES = {"R0": "β(4, 4)", "R1": "β(2, 2)", "R2": "uniform", "R3": "β(½, ½)", "R4": "two ends"}
RULES = ("ldr", "pwldr")
MOST_UNCERTAIN = 8  # activities, in a model that lists every corner


def read_own(source: str | os.PathLike[str], **targets: Any) -> crashing.Problem:
    """Read a lesson's `file`. A target of -1, which a command line can pass, is left to it."""
    given = {name: value for name, value in targets.items() if value != -1}
    return crashing.Problem.read(source, **given)


def check_adaptable(problem: crashing.Problem) -> str:
    """A sentence on the problem's size and deadline. It is refused if no policy could matter."""
    needs = {
        "crash limits and costs": problem.crash_limit.any(),
        "low and high durations": (problem.high > problem.low).any(),
    }
    if lacking := [name for name, present in needs.items() if not present]:
        raise pmlib.InputError(
            f"This schedule has no {' and no '.join(lacking)}, so there is no policy to fit. Add "
            "those columns, or give the file to basics_2_your_project, which lets you assume them."
        )
    late = problem.deadline is not None and (problem.penalty or problem.penalty_steps)
    if not (late or problem.overhead):
        raise pmlib.InputError(
            "Time costs nothing here, so crashing never pays. Set a deadline and a penalty."
        )
    project = problem.project
    length = (earliest_starts(project, problem.mean) + problem.mean).max()
    due = "no deadline" if problem.deadline is None else f"a deadline of {problem.deadline:g}"
    return (
        f"{len(project)} activities and {len(project.links)} links. At mean durations the work "
        f"takes {length:.1f} {project.time_unit}, with {due}."
    )


def corners(problem: crashing.Problem) -> Floats:
    """Every corner of the box of durations, as the first lesson lists them."""
    ends = [sorted({low, high}) for low, high in zip(problem.low, problem.high, strict=True)]
    return np.array(list(itertools.product(*ends)))


def known_at_events(network: ArrowNetwork) -> list[list[int]]:
    """The activities before each event of a network without dummies, as in the first lesson."""
    known: list[set[int]] = [set() for _ in range(network.events)]
    for n, (tail, head) in sorted(enumerate(network.activities), key=lambda arrow: arrow[1]):
        known[head] |= known[tail] | {n}
    return [sorted(activities) for activities in known]


def with_spread(problem: crashing.Problem, spread: float) -> crashing.Problem:
    """The problem with every range and standard deviation multiplied around its mean."""
    ends = {
        name: problem.mean + spread * (end - problem.mean)
        for name in ("low", "high", "mean_low", "mean_high")
        if (end := getattr(problem, name)) is not None
    }
    covariance = None if problem.covariance is None else spread**2 * problem.covariance
    return problem.replace(**ends, covariance=covariance, allow_negative=True)


def correlated(problem: crashing.Problem, rho: float) -> crashing.Problem:
    """The problem with its own variances and one correlation, as in the second lesson."""
    assert problem.covariance is not None
    std = np.sqrt(problem.covariance.diagonal())
    return problem.replace(covariance=(1 - rho) * np.diag(std**2) + rho * np.outer(std, std))


def tests_last(deliveries: crashing.Problem) -> crashing.Problem:
    """The deliveries' mirror image: install first, and then a test that may overrun."""
    ids = ["T1", "T2", "T3", "I1", "I2", "I3", "C"]
    links = [(f"I{n}", f"T{n}") for n in "123"] + [(f"T{n}", "C") for n in "123"]
    names = [name.replace("Deliver", "Test") for name in deliveries.project.names]
    unit = deliveries.project.time_unit
    project = pmlib.Project(ids, deliveries.mean, links, names=names, time_unit=unit)
    return deliveries.replace(project=project)


def fixed_costs(problem: crashing.Problem, crash: Floats, draws: Floats) -> Floats:
    """The total cost of one fixed plan in each of the draws."""
    lengths = (draws - crash).clip(0)
    finish = (earliest_starts(problem.project, lengths) + lengths).max(axis=1)
    return problem.costs.of_crashing(crash) + problem.costs.of_time(finish)


def fixed_levels(problem: crashing.Problem, budgets: Floats) -> Floats:
    """The exact level of the best fixed amounts at each budget, from ranges and means alone.

    With fixed amounts the cost is convex in the durations, so the worst distribution sits on the
    corners of the box, and each corner may have its own schedule. The result is NaN for a
    problem that has too many corners, or anything but plain links and straight costs.
    """
    links, varies = problem.project.links, problem.high > problem.low
    extras = problem.crash_steps or problem.penalty_steps or problem.project.releases.any()
    plain = all(link.kind == "FS" and not link.lag for link in links) and not extras
    known = problem.is_box and problem.mean_low is None and problem.deadline is not None
    if varies.sum() > MOST_UNCERTAIN or len(problem) > 30 or not (plain and known):
        return np.full(len(budgets), np.nan)
    z = corners(problem)
    alpha, y = cp.Variable(nonneg=True), cp.Variable(len(problem), nonneg=True)
    start, length = cp.Variable(z.shape, nonneg=True), cp.Variable(z.shape, nonneg=True)
    end, r_at_mean, budget = cp.Variable(len(z)), cp.Variable(), cp.Parameter()
    r = r_at_mean + (z - problem.mean) @ cp.Variable(len(problem))
    cost = problem.crash_unit_cost @ y + problem.overhead * end
    cost += problem.penalty * cp.pos(end - alpha * problem.deadline)
    rows = [length >= alpha * z - y[None, :], end[:, None] >= start + length]
    rows += [y <= alpha * problem.crash_limit, r >= 0, r >= 1 - alpha * budget + cost]
    if links:
        before, after = problem.project.arcs.tail, problem.project.arcs.head
        rows.append(start[:, after] >= (start + length)[:, before])
    model, levels = cp.Problem(cp.Minimize(r_at_mean), rows), []
    for budget.value in budgets:
        levels.append(1 - model.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND))
    return np.clip(levels, 0, 1)


def budget_sweep(problem: crashing.Problem, *, runs: int = 2000) -> pd.DataFrame:
    """The level and simulated success of the linear rule and of fixed amounts, by budget.

    The fixed plan is the best at each budget of some eighty: the plans that simulation fits, and
    multiples of them. It is chosen on the very draws that score it, which flatters it. A rule at
    level 0 is not simulated, since it promises nothing.
    """
    draws = crashing.sample(problem, runs, seed=1)
    fitted = [crashing.solve(problem, method=method) for method in ("pert", "mcsim", "mcsim-cv")]
    plans = [policy.crash(problem.mean) for policy in fitted]
    scaled = [
        np.minimum(k * y, problem.crash_limit) for y in plans for k in np.arange(0, 3.3, 0.125)
    ]
    costs = np.array([fixed_costs(problem, crash, draws) for crash in scaled])
    try:
        crashing.solve(problem, method="ldr")
        safe, has_rule = crashing.least_budget(problem, level=1, method="noadapt"), True
    except pmlib.InputError:
        safe, has_rule = costs.max(axis=1).min(), False
    # Both levels jump to 1 at the safe budget, so there is a point just short of it.
    shares = np.linspace(0, 1, 33 if len(problem) <= 12 else 7)[1:-1]
    budgets = np.r_[shares, 0.999, 1.0001, 1.1] * (safe or problem.budget or 1)
    rows = []
    for budget, fixed_level in zip(budgets, fixed_levels(problem, budgets), strict=True):
        kept = (costs <= budget * (1 + 1e-6)).mean(axis=1).max()
        rows.append((budget, "fixed", fixed_level, kept))
        if has_rule:
            rule = crashing.solve(problem.replace(budget=budget), method="ldr")
            kept = crashing.evaluate(rule, draws).success if rule.level else np.nan
            rows.append((budget, "rule", rule.level, kept))
    return pd.DataFrame(rows, columns=["budget", "policy", "guaranteed", "simulated"])


def wrong_guess(networks: int, *, crash_share: float = 1.2) -> pd.DataFrame:
    """Table 1 in miniature: the linear rule, and a simulation that assumes β(4, 4)."""
    rows = []
    for network in range(networks):
        rng = np.random.default_rng([1, network])
        problem = crashing.random_problem(10, crash_share=crash_share, seed=rng)
        training = crashing.sample(problem, 100, concentration=CONCENTRATIONS["R0"], seed=rng)
        policies = [crashing.solve(problem, method=m, training=training) for m in ("ldr", "mcsim")]
        for law, concentration in CONCENTRATIONS.items():
            draws = crashing.sample(problem, 200, concentration=concentration, seed=rng)
            for policy in policies:
                success = 100 * crashing.evaluate(policy, draws).success
                rows.append((network, law, policy.method, policy.status, success))
    return pd.DataFrame(rows, columns=["network", "data", "method", "status", "success"])


def replanning_gain(first_seed: int, *, networks: int = 8, runs: int = 25) -> pd.DataFrame:
    """The last column of Tables 1 and 2 in miniature: success (%), with and without reports."""
    rows = []
    for seed in range(first_seed, first_seed + networks):
        rng = np.random.default_rng([1, seed])
        problem = crashing.random_problem(10, seed=rng)
        training = crashing.sample(problem, 100, concentration=CONCENTRATIONS["R2"], seed=rng)
        draws = crashing.sample(problem, runs, concentration=CONCENTRATIONS["R4"], seed=rng)
        assert problem.deadline is not None
        for method in ("mcsim", "mcsim-cv", "ldr"):
            policy = crashing.solve(problem, method=method, training=training)
            for mode, period in (("static", None), ("rolling", 0.7 * problem.deadline)):
                success = crashing.evaluate(policy, draws, period=period).success
                rows.append((method.upper(), mode, 100 * success))
    table = pd.DataFrame(rows, columns=["policy", "mode", "success"])
    ours = table.pivot_table("success", "policy", "mode", sort=False)
    theirs = {"static": printed_success(1, "R2")["R4"], "rolling": printed_success(2, "R2")["R4"]}
    both = {"ours": ours, "printed": pd.DataFrame(theirs).loc[ours.index]}
    return pd.concat(both, axis=1).rename_axis(index=None, columns=[None, None])


def printed_success(number: int, assumed: str) -> pd.DataFrame:
    """Table 1 or 2 by policy and data set: the rule, and the simulations that assume one law."""
    table = printed("crashing", f"table{number}")
    table["policy"] = table["policy"].str.removeprefix("RH")
    table = table[(table["policy"] == "LDR") | (table["assumes"] == assumed)]
    return table.pivot(index="policy", columns="data", values="success")


def delay_bounds() -> pd.DataFrame:
    """E(z − d)⁺ at worst by date d, for z between 2 and 8 with mean 5 and variance 3."""
    dates, grid = np.linspace(1, 9, 33), np.linspace(2, 8, 121)
    delay = np.ones((len(dates), 1)) @ robust.uncertain(1) - dates

    def bound(**known: Any) -> Floats:
        value, constraints = robust.positive_part_bound(delay, mean=[5], **known)
        cp.Problem(cp.Minimize(cp.sum(value)), constraints).solve(solver=cp.CLARABEL)
        return np.asarray(value.value)

    moments = {"A_eq": [grid**0, grid, (grid - 5) ** 2], "b_eq": [1, 5, 3]}
    columns = {
        "range only, π¹": bound(support=robust.Box(2, 8)),
        "variance only, π²": bound(covariance=[[3]]),
        "both, π": bound(support=robust.Box(2, 8), covariance=[[3]]),
        "worst distribution": [-linprog(-(grid - d).clip(0), **moments).fun for d in dates],
    }
    return pd.DataFrame(columns, dates)


def levels_and_success(cases: Mapping[float, crashing.Problem]) -> pd.DataFrame:
    """What each rule guarantees in each case, and how often it keeps the budget in simulation."""
    rows: dict[float, dict[tuple[str, str], float]] = {key: {} for key in cases}
    for key, problem in cases.items():
        draws = crashing.sample(problem, 4000, seed=1)
        for method in RULES:
            rule = crashing.solve(problem, method=method)
            rows[key]["guaranteed", method] = rule.level
            rows[key]["simulated", method] = crashing.evaluate(rule, draws).success
    return pd.DataFrame(rows).T


def static_and_rolling(
    projects: Mapping[str, crashing.Problem], update_share: float, runs: int
) -> tuple[pd.DataFrame, dict[str, float]]:
    """Each run's success (0 or 100) with and without reports, and the share with foresight."""
    frames, foresight = [], {}
    for name, problem in projects.items():
        assert problem.deadline is not None and problem.budget is not None
        draws, period = crashing.sample(problem, runs, seed=1), update_share * problem.deadline
        foresight[name] = 100 * crashing.clairvoyant(problem, draws).success
        modes = {"no reports": None, f"a report every {period:.3g} days": period}
        for method in ("pert", "mcsim", "ldr"):
            policy = crashing.solve(problem, method=method)
            if method == "ldr" and not policy.level:
                continue
            for mode, every in modes.items():
                costs = crashing.evaluate(policy, draws, period=every).costs
                kept = 100 * (costs <= problem.budget * (1 + 1e-6))
                labels = {"project": name, "method": method, "mode": mode}
                frames.append(pd.DataFrame({**labels, "success": kept}))
    return pd.concat(frames, ignore_index=True), foresight


def price_of_a_guarantee(problems: Mapping[int, crashing.Problem], *, level: float) -> pd.DataFrame:
    """The budget at which each rule guarantees `level`, and a simulated fixed plan reaches it."""
    rows = {}
    for size, problem in problems.items():
        rows[size] = {m: crashing.least_budget(problem, level=level, method=m) for m in RULES}
        plan = crashing.solve(problem, method="mcsim", training=1000)
        costs = crashing.evaluate(plan, crashing.sample(problem, 4000, seed=2)).costs
        rows[size]["mcsim"] = float(np.quantile(costs, level))
    return pd.DataFrame(rows).T


def stress_test(
    promises: Mapping[str, tuple[crashing.Policy, float]],
    worlds: Mapping[str, Floats],
    foresight: float,
) -> pd.DataFrame:
    """Each policy's budget, its success in every world, and its mean cost in the first."""
    rows = {}
    for name, (policy, budget) in promises.items():
        costs = {world: crashing.evaluate(policy, draws).costs for world, draws in worlds.items()}
        kept = {("success", w): np.mean(cost <= budget * (1 + 1e-6)) for w, cost in costs.items()}
        mean = costs[next(iter(worlds))].mean()
        spent = {
            ("mean cost", "as simulated"): mean,
            ("mean cost", "÷ foresight"): mean / foresight,
        }
        rows[name] = {("budget", ""): budget, **kept, **spent}
    return pd.DataFrame(rows).T
