"""Other units, slack limits, prohibitive modes and another order of rows change no answer."""

import numpy as np
import pytest

from pmlib import InfeasibleError, Link, PmlibWarning, Project, tradeoff
from pmlib.tradeoff import front as front_module
from pmlib.tradeoff import plots

HUGE = 1e12
BUDGETS = {"gamma_cost": 1.5, "gamma_time": 0.5}
WIDER = {"radius": 1.5, "overruns": 2}
SOLVERS = [*((method, BUDGETS) for method in tradeoff.METHODS), ("milp", WIDER)]


def example(seed, activities=5):
    """Numbers without ties, so that one plan is the best, and a deadline that binds."""
    problem = tradeoff.random_problem(activities, modes=(2, 3), seed=seed)
    jitter = np.random.default_rng(seed).uniform(1, 1.01, (2, len(problem.modes)))
    problem = problem.replace(
        costs=problem.costs * jitter[0], scores={"impact": problem.scores["impact"] * jitter[1]}
    )
    quickest = tradeoff.shortest_makespan(problem, gamma_time=1)
    return problem, (quickest + tradeoff.evaluate(problem, 1, **BUDGETS).makespan) / 2


def from_rows(problem, rows, project=None, **changes):
    """The problem with these of its modes, in this order within each activity."""
    project = project or problem.project
    owners = np.array([project.position[id_] for id_ in problem.project.ids])[problem.activity]
    rows = np.asarray(rows)
    order = np.argsort(owners[rows], kind="stable")
    columns = {
        "durations": problem.durations,
        "costs": problem.costs,
        "impact": problem.scores["impact"],
        "modes": np.array(problem.modes, dtype=object),
    }
    columns = {name: values[rows] for name, values in columns.items()}
    for name, last in changes.items():
        columns[name][-len(last) :] = last
    columns = {name: values[order] for name, values in columns.items()}
    scores = {"impact": columns.pop("impact")}
    return tradeoff.Problem(project, owners[rows][order], scores=scores, **columns)


def with_extra_modes(problem, **values):
    """Every activity gets the mode "never": its first, with these values changed."""
    rows, count = [*range(len(problem.modes)), *problem.first_modes], len(problem)
    changes = {name: [value] * count for name, value in values.items()}
    return from_rows(problem, rows, modes=["never"] * count, **changes)


def shuffled(problem):
    rng, project = np.random.default_rng(0), problem.project
    other = Project(rng.permutation(project.ids).tolist(), 0, project.links[::-1])
    return from_rows(problem, rng.permutation(len(problem.modes)), other)


def rescaled(money, time):
    return lambda p: p.replace(costs=money * p.costs, durations=time * p.durations), money, time


# Each is a change to the problem, and the factors that it puts on money and on time.
CHANGES = {
    "cents and seconds": rescaled(1e8, 86400),
    "millions and years": rescaled(1e-6, 1 / 365),
    "row order": (shuffled, 1, 1),
    "dear and quick": (lambda p: with_extra_modes(p, costs=HUGE, durations=1), 1, 1),
    "slow and free": (lambda p: with_extra_modes(p, costs=0, durations=HUGE), 1, 1),
    "dear and slow": (lambda p: with_extra_modes(p, costs=HUGE, durations=HUGE), 1, 1),
    "filthy and free": (lambda p: with_extra_modes(p, costs=0, impact=HUGE), 1, 1),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("method", "protection"), SOLVERS)
def test_no_change_alters_the_plan(method, protection, seed):
    problem, deadline = example(seed)

    def solve(problem, money=1, time=1):
        asked = [
            {"weights": (1 / money, 8 / time, 5)},
            {"weights": (1 / money, 0, 5), "deadline": deadline * time},
            {"weights": (1, 1, 1), "scale_weights": True, "deadline": deadline * time},
        ][seed]
        return tradeoff.solve(problem, method=method, **asked, **protection)

    plan = solve(problem)
    for name, (change, money, time) in CHANGES.items():
        other = solve(change(problem), money, time)
        assert other.modes.to_dict() == plan.modes.to_dict(), name
        assert other.objective == pytest.approx(plan.objective), name
        assert other.status == "optimal" and other.gap <= 2e-6, name


@pytest.mark.parametrize(("method", "protection"), SOLVERS)
def test_slack_limits_alter_nothing(method, protection):
    problem, _ = example(3)
    asked = {"weights": (1, 8, 5), "method": method, **protection}
    plan = tradeoff.solve(problem, **asked)
    if method.startswith("milp") and protection is BUDGETS:
        problem = problem.replace(max_lags=[Link("1", "5", "FS", HUGE)])
    slack = tradeoff.solve(problem, deadline=HUGE, time_limit=HUGE, **asked)
    assert slack.modes.equals(plan.modes) and slack.objective == plan.objective
    assert slack.deadline == HUGE
    assert plots.schedule(slack).axes[0].get_xlim() == plots.schedule(plan).axes[0].get_xlim()


@pytest.mark.filterwarnings("ignore:The front leaves out")
@pytest.mark.parametrize("how", ["enumeration", "sweep", "grid"])
def test_no_change_alters_the_front(how, monkeypatch):
    problem, _ = example(4, 5 if how == "enumeration" else 3)
    if how == "sweep":
        monkeypatch.setattr(front_module, "MOST_ENUMERATED", 0)
        problem = problem.replace(scores={"impact": np.zeros(len(problem.modes))})
    asked = {"method": "grid" if how == "grid" else "exact", "grid": 3, **BUDGETS}
    front = tradeoff.pareto_front(problem, **asked)
    assert len(front) >= 3
    for name, (change, money, time) in {**CHANGES, "none": (lambda p: p, 1, 1)}.items():
        if how == "sweep" and name == "filthy and free":
            continue  # the only impact there is cannot be far above the others
        other = tradeoff.pareto_front(change(problem), deadline=1e3 * HUGE, **asked)
        assert (other.table / [money, time, 1]).to_numpy() == pytest.approx(front.table.to_numpy())
        assert other.modes[front.modes.columns].equals(front.modes), name


def test_a_front_names_a_mode_that_it_leaves_out():
    with pytest.warns(PmlibWarning, match="mode 'never' of activity '1'"):
        tradeoff.pareto_front(with_extra_modes(example(0)[0], costs=HUGE))


@pytest.mark.parametrize("method", tradeoff.METHODS)
def test_a_prohibitive_mode_is_still_used_where_it_is_best_or_needed(method):
    project = Project("AB", 0, [Link("A", "B")])
    problem = tradeoff.Problem(project, [0, 0, 1, 1], [9, 2, 5, 4], [10, HUGE, 10, 20])
    assert tradeoff.solve(problem, deadline=13, method=method).cost == 30
    assert tradeoff.solve(problem, deadline=7, method=method).modes["A"] == "2"
    assert tradeoff.solve(problem, weights=(0, 1, 0), method=method).makespan == 6
    with pytest.raises(InfeasibleError, match="can be met is 6"):
        tradeoff.solve(problem, deadline=5, method=method)
