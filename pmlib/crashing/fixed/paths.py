"""Model (17) with a row only for each path that proves critical, tested against `model`."""

import numpy as np
from scipy import sparse

from pmlib.arrays import Floats
from pmlib.crashing.costs import Costs, crashed_durations
from pmlib.crashing.fixed.model import Objective, by_activity
from pmlib.network import Project
from pmlib.solvers.highs import LinearProgram


def plan_by_paths(
    project: Project, costs: Costs, draws: Floats, objective: Objective, room: Floats, budget: float
) -> Floats:
    """The same plan as `plan_by_model`, by adding each draw's longest path until none is new."""
    count, tranches, unit = len(draws), len(room), draws.max() or 1.0
    room, rate, slopes = room / unit, costs.rate * unit, costs.slopes * unit
    # Columns, all times α: tranches, then α itself, spending, each makespan and each excess.
    low = np.r_[np.zeros(tranches), 1, np.zeros(1 + 2 * count)]
    high = np.r_[room * objective.most_alpha, objective.most_alpha, np.full(1 + 2 * count, np.inf)]
    ties = [objective.alpha_weight, objective.crash_weight]
    weights = 1e4 * np.r_[np.zeros(tranches), ties, np.zeros(count), np.full(count, 1 / count)]
    program, each = LinearProgram(low, high), sparse.eye_array(count)
    program.add_rows(np.r_[-rate / budget, 0, 1][None], np.zeros(1))
    program.add_rows(
        sparse.hstack([-sparse.eye_array(tranches), room[:, None]]), np.zeros(tranches)
    )
    for slope, intercept in zip(slopes / budget, costs.intercepts / budget, strict=True):
        shared = np.tile(np.r_[np.zeros(tranches), objective.target - intercept, -1], (count, 1))
        rows = sparse.hstack([shared, -slope * each, each])
        program.add_rows(rows, np.full(count, objective.offset))

    crash, assumed = np.zeros(len(project)), np.full(count, -np.inf)
    known: set[tuple[int, bytes]] = set()
    while True:
        finish, signs = longest_paths(project, crashed_durations(draws, crash))
        signs *= (draws > crash) | (signs < 0)  # an activity crashed to nothing adds nothing
        late = np.flatnonzero(finish > assumed + 1e-9 * finish.max())
        late = late[[(draw, signs[draw].tobytes()) not in known for draw in late.tolist()]]
        if not len(late):
            return crash
        known.update((draw, signs[draw].tobytes()) for draw in late.tolist())
        uncrashed = (finish + signs @ crash) / unit
        rows = np.c_[signs[:, costs.owner], -uncrashed, np.zeros(count)][late]
        program.add_rows(sparse.hstack([rows, each.tocsr()[late]]), np.zeros(len(late)))
        solution = program.minimize(weights)
        solution /= solution[tranches]
        crash = unit * by_activity(costs, solution[:tranches].clip(0, room))
        # A draw that adds nothing to the objective has no use for a tighter makespan.
        excess, spending = solution[-count:], solution[tranches + 1]
        offset = objective.offset / program.highs.getSolution().col_value[tranches]
        affordable = budget * (excess + objective.target - offset - spending)
        rising = costs.slopes > 0
        assumed = ((affordable[:, None] - costs.intercepts[rising]) / costs.slopes[rising]).min(
            axis=1, initial=np.inf
        )


def longest_paths(project: Project, lengths: Floats) -> tuple[Floats, Floats]:
    """Each draw's makespan, and how each duration counts on one longest path: 1, 0 or −1."""
    tail, head, from_finish, to_finish, lag = project.arcs
    count, every = len(lengths), np.arange(len(lengths))
    length = np.ascontiguousarray(lengths.T)
    start = np.repeat(project.releases[:, None], count, axis=1)
    driver = np.full(start.shape, -1)
    for arcs in np.split(np.arange(len(head)), np.flatnonzero(np.diff(head)) + 1):
        if len(arcs):
            row, before = head[arcs[0]], tail[arcs]
            reach = start[before] + from_finish[arcs, None] * length[before] + lag[arcs, None]
            reach -= to_finish[arcs, None] * length[row]
            best = reach.argmax(axis=0)
            driver[row] = np.where(reach[best, every] >= start[row], arcs[best], -1)
            start[row] = np.maximum(start[row], reach[best, every])

    finish = start + length
    signs, row = np.zeros(lengths.shape), finish.argmax(axis=0)
    signs[every, row] = 1
    while (walking := driver[row, every] >= 0).any():
        row, every = row[walking], every[walking]
        arc = driver[row, every]
        signs[every, row] -= to_finish[arc]
        row = tail[arc]
        signs[every, row] += from_finish[arc]
    return finish.max(axis=0), signs
