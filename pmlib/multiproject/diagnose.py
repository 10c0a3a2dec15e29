"""Say what blocks a problem or a schedule.

Closed windows and missing routes show when the windows are tightened. After that, only two
limits can be to blame: with enough extra resources and transport, everything can arrive just
in time, because overtime on the lines is unlimited.
"""

import math

import numpy as np

from pmlib.arrays import Floats, Ints
from pmlib.errors import InfeasibleError, SolverError
from pmlib.multiproject.model.sites import typical
from pmlib.multiproject.model.supply import SupplyLP
from pmlib.multiproject.problem import Problem

_NOISE = 1e-6
_MOST_NAMED = 6


def check_demands(problem: Problem) -> None:
    """Refuse at once an activity that needs more of a resource than there can ever be."""
    sites = problem._sites
    most = sites.capacity + sites.max_extra
    for activity, resource in np.argwhere(
        (sites.demand > most + _NOISE) & (sites.duration > 0)[:, None]
    ):
        raise InfeasibleError(
            f"{problem.activities.index[activity]!r} needs {sites.demand[activity, resource]:g} of "
            f"{problem.resources.index[resource]!r}, but capacity and max_extra add up to "
            f"{most[resource]:g}. Raise one of them."
        )


def obstacle(problem: Problem, starts: Ints) -> str:
    """What keeps a schedule within its windows from being a plan, or nothing."""
    sites = problem._sites
    for resource in np.flatnonzero(sites.overload(starts)):
        extra = sites.extra(starts)[resource]
        return (
            f"it needs {extra.max():g} extra {problem.resources.index[resource]!r} in period "
            f"{extra.argmax() + 1}, where max_extra is {sites.max_extra[resource]:g}"
        )
    lp = SupplyLP(problem._chain)
    if lp.solve(starts) is not None:
        return ""
    lp.set_penalty(1e6 * typical(problem._chain.ordinary(problem._chain.shipping_price)))
    supply = lp.solve(starts)
    assert supply is not None
    for row in lp.shortage_rows(supply):
        point, period = divmod(int(row), problem.horizon)
        site, item, side = list(problem._chain.points)[point]
        verb = "bring enough {!r} to {!r}" if side == "in" else "clear the {!r} from {!r}"
        return f"the lanes and stores cannot {verb.format(item, site)} in period {period + 1}"
    return "the lanes and stores fall just short"


def find_feasible(problem: Problem, time_limit: float | None) -> Ints:
    """A feasible schedule at any cost. If there is none, raise with the limits that must rise."""
    import cvxpy as cp

    from pmlib.multiproject.model.milp import Model
    from pmlib.solvers.calls import solve_linear

    model, sites = Model(problem._chain, elastic=True), problem._sites
    transport = problem.units["transport_capacity"].fillna(0).to_numpy()
    load = typical(problem.materials["quantity"].to_numpy())
    rises = (
        (model.more_extra, sites.capacity + sites.max_extra, sites.usual_demand),
        (model.more_transport, transport, load),
    )
    # A rise counts as a share of its limit, unless that is so high that it would count for nothing.
    strain = sum(
        (1 / (np.minimum(now, 100 * usual) + usual)) @ rise
        for rise, now, usual in rises
        if len(now)
    )
    program = cp.Problem(cp.Minimize(strain), model.constraints)
    # Any bound above zero is a proof, so a rough remedy will do.
    outcome = solve_linear(program, time_limit=time_limit, gap=0.5)
    if outcome.value <= _NOISE and not obstacle(problem, model.starts()):
        return model.starts()
    more_extra, more_transport = (rise.value if len(now) else now for rise, now, _ in rises)
    remedies = [
        f"max_extra of {problem.resources.index[k]!r} {_raised(sites.max_extra[k], more_extra[k])}"
        for k in np.flatnonzero(more_extra > _NOISE)
    ]
    for k in np.flatnonzero(more_transport > _NOISE).tolist():
        lane = _busiest(problem, k, model.TQ.value)
        remedies.append(
            f"transport_capacity of {problem.units.index[k]!r} "
            f"{_raised(transport[k], more_transport[k])} ({lane})"
        )
    listed = "; ".join(remedies[:_MOST_NAMED])
    if len(remedies) > _MOST_NAMED:
        listed += f"; and {len(remedies) - _MOST_NAMED} more"
    if not remedies:
        raise SolverError("The limits are met only within rounding. Check the scale of the data.")
    if outcome.bound > _NOISE / 10:
        raise InfeasibleError(f"No plan fits the limits. One would if you raised {listed}.")
    raise SolverError(
        f"No plan was found, though one may exist. Raise time_limit, or raise {listed}."
    )


def _raised(limit: float, rise: float) -> str:
    """The new limit is rounded up to four digits, so that it works as printed."""
    step = 10.0 ** (math.floor(math.log10(limit + rise)) - 3)
    return f"from {limit:g} to {step * math.ceil((limit + rise) / step - 1e-4):g}"


def _busiest(problem: Problem, unit: int, shipments: Floats) -> str:
    lanes, shipped = problem.lanes, problem._chain.shipped
    leaves = (lanes["origin"] == problem.units.index[unit]).to_numpy()[shipped.row]
    lane = lanes.iloc[shipped.row[np.argmax(shipments * leaves)]]
    return f"for its lane of {lane['item']!r} to {lane['destination']!r}"
