import itertools
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import pmlib
from pmlib.multiproject import Problem, solve


def table(header, *rows):
    return pd.DataFrame(rows, columns=header.split())


@pytest.fixture(scope="session")
def tiny():
    return Problem.read(pmlib.example("multiproject/tiny"))


@pytest.fixture(scope="session")
def tiny_plan(tiny):
    return solve(tiny, children=20)


@pytest.fixture(scope="session")
def micro():
    return micro_problem


@pytest.fixture(scope="session")
def brute_force():
    return every_plan


def micro_problem(seed):
    """Four activities on two sites. The mill feeds itself, and recycles on its production line."""
    rng = np.random.default_rng(seed)

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    def real(low, high):
        return round(rng.uniform(low, high), 2)

    owners = {"a": "north", "b": "north", "c": "south", "d": "south"}
    windows = {"a": (3, 5), "b": (3, 7), "c": (3, 5), "d": (4, 7)}
    no_wait = whole(0, 1)
    routes = [("quarry", "mill", "sand"), ("mill", "mill", "mix"), ("quarry", "south", "slab")]
    routes += [("mill", site, "slab") for site in ("north", "south")]
    routes += [("north", "mill", "dust"), ("north", "tip", "dust"), ("south", "tip", "dust")]
    units = {
        "quarry": "supplier",
        "mill": "plant",
        "north": "site",
        "south": "site",
        "tip": "recycler",
    }
    items = {"sand": "raw", "mix": "intermediate", "slab": "product", "dust": "waste"}
    operations = [
        ("kiln", "mix", 0),
        ("kiln", "slab", whole(0, 1)),
        ("kiln", "dust", 0),
        ("sieve", "dust", 0),
    ]
    return Problem(
        activities=table(
            "activity project duration earliest_start latest_start due penalty",
            *[(n, owners[n], whole(0, 2), *windows[n], whole(4, 7), real(0, 30)) for n in owners],
        ),
        projects=table(
            "project running_cost first_activity last_activity",
            ("north", real(0, 30), "a", "b"),
            ("south", real(0, 30), "c", "d"),
        ),
        precedences=table(
            "predecessor successor lag no_wait", ("a", "b", whole(0, 1), 0), ("c", "d", 0, no_wait)
        ),
        resources=table(
            "resource capacity max_extra cost emission",
            *[(name, 2, whole(0, 2), real(5, 40), real(0, 5)) for name in ("crane", "crew")],
        ),
        resource_use=table(
            "activity resource quantity",
            *[(n, r, whole(0, 2)) for n in owners for r in ("crane", "crew")],
        ),
        rentals=table("resource install remove", ("crane", "a", "b")),
        items=table(
            "item kind space storage_cost process_cost",
            *[(*item, real(1, 2), real(0, 2), real(1, 5)) for item in items.items()],
        ),
        materials=table(
            "activity item quantity",
            *[(n, i, real(0, 3)) for n in owners for i in ("slab", "dust")],
        ),
        bom=table("item component quantity", ("slab", "mix", real(1, 2)), ("mix", "sand", 1)),
        units=table(
            "unit kind in_capacity out_capacity transport_capacity",
            *[(*unit, real(0, 4), real(0, 4), real(2, 9)) for unit in units.items()],
        ),
        lanes=table(
            "origin destination item cost lead_time emission",
            *[(*route, real(1, 9), whole(0, 1), real(0, 5)) for route in routes],
        ),
        lines=table(
            "line unit capacity extra_cost", ("kiln", "mill", 4, 9), ("sieve", "tip", 2, 6)
        ),
        line_calendar=table("line period capacity", ("kiln", whole(2, 5), 0), ("sieve", 99, 0)),
        operations=table(
            "line item lead_time workload emission",
            *[(*row, real(1, 2), real(0, 5)) for row in operations],
        ),
        horizon=8,
        transport_limit=("lane", "unit")[seed % 2],
        carbon_price=(0, 0, 1.5)[seed % 3],
    )


def every_plan(problem):
    """{starts: (project cost, supply cost or None)} over all schedules that the sites allow."""
    data = {
        name: frame.reset_index().to_dict("records") for name, frame in problem.tables().items()
    }
    activities = {row["activity"]: row for row in data["activities"]}
    windows = [range(a["earliest_start"], a["latest_start"] + 1) for a in activities.values()]
    supply_cost, plans = supply_oracle(problem, data), {}
    for periods in itertools.product(*windows):
        start = dict(zip(activities, periods, strict=True))
        cost = project_cost(problem, data, start)
        if cost is not None:
            plans[periods] = cost, supply_cost(start)
    return plans


def project_cost(problem, data, start):
    end = {a["activity"]: start[a["activity"]] + a["duration"] for a in data["activities"]}
    for arc in data["precedences"]:
        wait = start[arc["successor"]] - end[arc["predecessor"]]
        if wait < arc["lag"] or (arc["no_wait"] and wait):
            return None
    cost = sum(a["penalty"] * max(end[a["activity"]] - a["due"], 0) for a in data["activities"])
    for p in data["projects"]:
        cost += p["running_cost"] * (end[p["last_activity"]] - start[p["first_activity"]])
    for r in data["resources"]:
        price = r["cost"] + problem.carbon_price * r["emission"]
        uses = [u for u in data["resource_use"] if u["resource"] == r["resource"]]
        for t in range(1, problem.horizon + 1):
            use = sum(u["quantity"] for u in uses if start[u["activity"]] <= t < end[u["activity"]])
            if use > r["capacity"] + r["max_extra"]:
                return None
            cost += price * max(use - r["capacity"], 0)
        for rental in data["rentals"]:
            if rental["resource"] == r["resource"]:
                cost += price * (end[rental["remove"]] - start[rental["install"]])
    return cost


def supply_oracle(problem, data):
    """Equations (13)-(25), a dictionary for each variable."""
    T, carbon = problem.horizon, problem.carbon_price
    items, units, lines = ({r[key]: r for r in data[key + "s"]} for key in ("item", "unit", "line"))
    columns, limits = [], {}
    for k, f in enumerate(data["lanes"]):
        for t in range(1, T + 1 - f["lead_time"]):
            carrier = ("limit", k if problem.transport_limit == "lane" else f["origin"], t)
            limits[carrier] = units[f["origin"]]["transport_capacity"]
            column = {("in", f["destination"], f["item"], t + f["lead_time"]): 1, carrier: 1}
            if units[f["origin"]]["kind"] != "supplier":
                column["out", f["origin"], f["item"], t] = -1
            columns.append({**column, "cost": f["cost"] + carbon * f["emission"]})
    for o in data["operations"]:
        unit, item = lines[o["line"]]["unit"], items[o["item"]]
        for t in range(1, T + 1 - o["lead_time"]):
            column = {
                ("in", unit, b["component"], t): -b["quantity"]
                for b in data["bom"]
                if b["item"] == o["item"]
            }
            side, sign = ("in", -1) if item["kind"] == "waste" else ("out", 1)
            column[side, unit, o["item"], t + o["lead_time"]] = sign
            column["line", o["line"], t] = o["workload"]
            columns.append({**column, "cost": item["process_cost"] + carbon * o["emission"]})
    for name, t in itertools.product(lines, range(1, T + 1)):
        limits["line", name, t] = lines[name]["capacity"]
        columns.append({("line", name, t): -1, "cost": lines[name]["extra_cost"]})
    limits |= {("line", c["line"], c["period"]): c["capacity"] for c in data["line_calendar"]}
    for side, unit, item in {key[:3] for c in columns for key in c if key[0] in ("in", "out")}:
        for t in range(1, T if (side, units[unit]["kind"]) != ("in", "site") else 1):
            limits["store", side, unit, t] = units[unit][f"{side}_capacity"]
            column = {(side, unit, item, t): -1, (side, unit, item, t + 1): 1}
            column["store", side, unit, t] = items[item]["space"]
            columns.append({**column, "cost": items[item]["storage_cost"]})
    balances = {key for c in columns for key in c if key[0] in ("in", "out")}
    costs = [c["cost"] for c in columns]
    A_ub, A_eq = (
        np.array([[c.get(key, 0) for c in columns] for key in keys]) for keys in (limits, balances)
    )
    site = {a["activity"]: a["project"] for a in data["activities"]}

    def cost(start):
        sides = defaultdict(float)
        for m in data["materials"]:
            side, sign = ("out", -1) if items[m["item"]]["kind"] == "waste" else ("in", 1)
            sides[side, site[m["activity"]], m["item"], start[m["activity"]]] += (
                sign * m["quantity"]
            )
        assert sides.keys() <= balances
        result = linprog(costs, A_ub, list(limits.values()), A_eq, [sides[key] for key in balances])
        return result.fun if result.success else None

    return cost
