"""Beyond the paper: tailored targets, and whether it pays to deviate or to lie."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pmlib.errors import InputError, check_choice, check_number
from pmlib.regulation.direct import best_plans
from pmlib.regulation.outcome import Outcome
from pmlib.regulation.path import Path
from pmlib.regulation.plan import Plan, price
from pmlib.regulation.presolve import affordable
from pmlib.regulation.problem import Company, Problem
from pmlib.regulation.solve import solve

# Whatever a company says of these, it can still carry out the plan that it is given.
REPORTED = (
    "reduction_cost",
    "reduction_time",
    "simultaneous_cost",
    "simultaneous_time",
    "delayed_cost",
    "delayed_time",
    "time_cost",
)


def tailor(problem: Problem, *, method: str = "coordinated", **options: Any) -> pd.DataFrame:
    """Each project's own best targets, and its welfare under those and under common ones.

    `method` and `options` go to `solve`.
    """
    options = {**options, "method": method, "bonus": False}
    alone = [solve(problem.only(name), **options) for name in problem.names]
    common = solve(problem, **options).companies["welfare"]
    table = pd.DataFrame([own.targets for own in alone], common.index).add_prefix("target ")
    table = table.rename_axis(columns=None).assign(tailored=[own.welfare for own in alone])
    return table.assign(common=common, gain=table["tailored"] - common)


def deviations(outcome: Outcome) -> pd.DataFrame:
    """Test Theorem 1: each company's value with the subsidy (14), under three kinds of conduct.

    `assigned` follows the coordinated plan, `meeting` is the best plan that meets the targets
    exactly, and `exceeding` the best that may also exceed them. `gain` is the last less the first.
    """
    if not outcome.coordinated:
        raise InputError("deviations needs a coordinated outcome. Use method='coordinated'.")
    targets = outcome.targets.to_numpy()
    rows = []
    for company, assigned in zip(outcome.problem.companies, outcome.plans, strict=True):
        alone = affordable(outcome.problem.replace(companies=[company], max_target=1))
        tops = targets, np.maximum(targets, alone.highest_targets)
        free = [best_plans([company], targets, top, 0 * top, reward=1)[1][0] for top in tops]
        rows.append([_subsidised_value(company, plan) for plan in (assigned, *free)])
    index = pd.Index(outcome.problem.names, name="project")
    table = pd.DataFrame(rows, index, ["assigned", "meeting", "exceeding"])
    return table.assign(gain=(table["exceeding"] - table["assigned"]).clip(lower=0))


def _subsidised_value(company: Company, plan: Plan) -> float:
    """Πp + D. The cost share cancels, and full compensation caps the value at 0."""
    bill = price(company, plan)
    return min(0.0, bill.reduction_benefit - bill.added_cost)


def misreport(
    problem: Problem, project: str, factors: Iterable[float], *, field: str = "reduction_cost"
) -> pd.DataFrame:
    """Test Remark 1: a company's value with the bonus (20) if it reports `field` times a factor.

    The regulator believes the report. With the plan `enforced` the company carries out what it
    is assigned; `unenforced`, it meets the targets in its own cheapest way. Both at true costs.
    """
    check_choice("field", field, REPORTED)
    if not np.iterable(factors):
        raise InputError(f"factors must be a list of numbers, such as [0.5, 1]; got {factors!r}.")
    scales = [check_number("A factor", factor) for factor in factors]
    company = problem.company(project)
    place = problem.names.index(company.name)
    others = [name for name in problem.names if name != company.name]
    without = solve(problem.only(*others), method="coordinated", bonus=False) if others else None
    rows = []
    for scale in scales:
        told = problem.replace_company(project, **{field: scale * getattr(company, field)})
        believed = solve(told, method="coordinated", bonus=False)
        own = believed.companies.iloc[place]
        bonus = believed.welfare - own["company_value"] - (without.welfare if without else 0)
        row = {**believed.targets.add_prefix("target "), "bonus": bonus}
        targets = believed.targets.to_numpy()
        cheapest = Path(company, targets).plan(targets)
        for conduct, plan in (("enforced", believed.plans[place]), ("unenforced", cheapest)):
            bill = price(company, plan)
            row[conduct] = bonus - (1 - company.cost_share) * bill.added_cost
            shortfall = bill.added_cost - own["added_cost"] + own["reduction_benefit"]
            row[f"welfare_{conduct}"] = believed.welfare + bill.reduction_benefit - shortfall
        rows.append(row)
    return pd.DataFrame(rows, pd.Index(scales, name="factor"))
