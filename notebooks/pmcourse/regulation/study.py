"""What the study measures on one instance, and how it sets the averages beside print."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import pmlib
from pmlib import regulation
from pmlib.regulation import Outcome, Problem
from pmlib.reproduce import Report, printed

Row = dict[str, Any]
PARTS = ["company", "environment", "consumer"]
WASTES = {"m=1": (0.2,), "m=2 equal": (0.2, 0.2), "m=2 unequal": (0.1, 0.3)}  # ε
WEIGHTS = ["environmental_benefit", "consumer_benefit", "reduction_benefit"]
ERRORS = {"random": (0.9, 1.1), "under": (0.9, 1.0), "over": (1.0, 1.1)}
READINGS = ("wrong targets", "scaled targets", "on paper")
PAPERS_INSTANCES = 240


def policies(welfare: pd.Series) -> dict[str, np.ndarray]:
    """Each policy's targets, from a table of welfare on the grid of 0.01."""
    points, values = welfare.index.to_frame().to_numpy(), welfare.to_numpy()
    percent = np.rint(100 * points).astype(int)

    def best(allowed: np.ndarray) -> np.ndarray:
        return points[np.where(allowed, values, -np.inf).argmax()]

    first = best((percent[:, 1:] == 0).all(axis=1))[0]
    steps = {"HAP": 1, "LAP0.05": 5, "LAP": 10, "LAP0.2": 20}
    grids = {name: best((percent % step == 0).all(axis=1)) for name, step in steps.items()}
    return grids | {"GP": points[-1], "SP": best(points[:, 0] == first)}


def split(outcome: Outcome) -> Row:
    """Welfare's three parts: Πp, Πe and Πc."""
    parts = outcome.company_value, outcome.environmental_gain, outcome.consumer_benefit
    return dict(zip(PARTS, parts, strict=True))


def uncoordinated(problem: Problem) -> Row:
    """The columns of Tables 5–8."""
    welfare = regulation.sweep(problem)["welfare"]
    base = np.array([company.base_makespan for company in problem.companies])  # δ = 1
    waste = sum(company.totals.sum() for company in problem.companies)
    row, measured = {"best": welfare.max()}, {}
    for policy, targets in policies(welfare).items():
        row[f"{policy} loss"] = 100 * (1 - np.sum(welfare.loc[(*targets,)]) / row["best"])
        if policy not in ("HAP", "LAP", "GP", "SP"):
            continue
        if (key := tuple(targets)) not in measured:  # policies often agree
            outcome = regulation.respond(problem, targets)
            own = outcome.companies
            shares = {way: own[way].sum() / waste for way in ("simultaneous", "delayed", "reduced")}
            shares["cost"] = np.mean(own["added_cost"].to_numpy() / base)
            shares["time"] = np.mean(own["delay"].to_numpy() / base)
            measured[key] = split(outcome) | {name: 100 * share for name, share in shares.items()}
        row |= {f"{policy} {name}": value for name, value in measured[key].items()}
    return row


def payments(joint: Outcome, best: float) -> Row:
    """The columns of Tables 9 and 10. `best` is the welfare of HAP."""
    total = joint.companies.sum()
    pooled, bonus = min(total["added_cost"], total["reduction_benefit"]), total["bonus"]
    benefits = joint.welfare - joint.company_value
    return split(joint) | {
        "welfare": joint.welfare,
        "subsidy": pooled,
        "subsidy by (14)": total["subsidy"],
        "company with subsidy": joint.company_value + pooled,
        "gain": joint.welfare - best,
        "gain %": 100 * (joint.welfare / best - 1),
        "bonus": bonus,
        "Clarke charges": benefits - bonus,
        "company with bonus": joint.company_value + bonus,
        "bonus % of benefits": 100 * bonus / benefits,
        "bonus % of subsidy": 100 * bonus / pooled,
    }


def misreported(joint: Outcome, rng: np.random.Generator) -> Row:
    """The percentage change in welfare and its parts, for each kind of error and each reading."""
    problem, row = joint.problem, {}
    truth = split(joint) | {"welfare": joint.welfare}
    for errors, (low, high) in ERRORS.items():
        told = [
            company.replace(
                quantity=company.quantity * rng.uniform(low, high, company.quantity.shape)
            )
            for company in problem.companies
        ]
        reported = problem.replace(companies=told)
        believed = regulation.solve(reported, method="coordinated", bonus=False)
        ratio = sum(one.totals for one in problem.companies) / sum(one.totals for one in told)
        outcomes = [
            regulation.respond(problem, targets, coordinated=True)
            for targets in (believed.targets, np.minimum(joint.targets * ratio, 1))
        ]
        for reading, outcome in zip(READINGS, [*outcomes, believed], strict=True):
            for name, value in (split(outcome) | {"welfare": outcome.welfare}).items():
                row[f"{reading} {errors} {name}"] = 100 * (value / truth[name] - 1)
    return row


def changes(runs: pd.DataFrame) -> pd.DataFrame:
    """The results of `misreported`, with a row for each instance, reading and kind of error."""
    names = [*PARTS, "welfare"]
    tables = {
        key: runs[[" ".join([*key, name]) for name in names]].set_axis(names, axis=1)
        for key in itertools.product(READINGS, ERRORS)
    }
    return pd.concat(tables, names=["reading", "errors"]).droplevel(-1).reset_index()


def weighted_batch(
    s: int, n: int, d: float, m: int, repeat: int, seed: int, every: int, offset: int
) -> Iterator[Row]:
    """Table 11's instances of one size: one in `every` of the 125 combinations of ranges."""
    rng = np.random.default_rng([seed, 11, s, n, round(10 * d), m, repeat])
    pool = [pmlib.random_network(n, order_strength=d, seed=rng) for _ in range(40)]
    for levels in itertools.product(range(5), repeat=3):
        if (sum(levels) + offset) % every == 0:
            ranges = [(level / 10, (level + 1) / 10) for level in levels]
            draws: list[Any] = [rng.uniform(*ranges[0], m), rng.uniform(*ranges[1], m), ranges[2]]
            networks = [pool[i] for i in rng.choice(len(pool), s, replace=False)]
            problem = regulation.random_problem(
                networks, **dict(zip(WEIGHTS, draws, strict=True)), seed=rng
            )
            spans = [f"{low:.1f}-{high:.1f}" for low, high in ranges]
            labels = {w: f"{w} {span}" for w, span in zip(WEIGHTS, spans, strict=True)}
            yield labels | split(regulation.solve(problem, method="coordinated", bonus=False))


def weighted_means(weighted: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of Table 11, and their standard errors."""
    weighted, keys = weighted.assign(overall="overall"), [*WEIGHTS, "overall"]
    means = pd.concat(weighted.groupby(key)[PARTS].mean() for key in keys)
    variances = [
        weighted.groupby([key, "s", "n", "m"])[PARTS].sem().pow(2).groupby(key) for key in keys
    ]
    return means, pd.concat(np.sqrt(variance.mean() / variance.count()) for variance in variances)


class Sample:
    """Our instances, grouped as in the paper. `misses` keeps each cell's distance from print."""

    def __init__(self, runs: pd.DataFrame, report: Report) -> None:
        self.report = report
        self.size = len(runs)
        self.misses: dict[str, np.ndarray] = {}
        cells = runs.groupby(["s", "n", "d", "wastes"])
        self._means, self._variances = cells.mean(), cells.var() / cells.count()
        settings = self._means.index.to_frame()
        self._groups = {"overall": settings["s"] > 0}
        for key, values in settings.items():
            for value in values.unique():
                self._groups[value if key == "wastes" else f"{key}={value}"] = values == value

    def means(self, columns: Iterable[str], groups: Iterable[str]) -> pd.DataFrame:
        means = self._means[list(columns)]
        return pd.DataFrame({name: means[self._groups[name]].mean() for name in groups}).T

    def errors(self, columns: Iterable[str], groups: Iterable[str]) -> pd.DataFrame:
        """The standard errors that these means have in a sample of the paper's size."""
        variances = self._variances[list(columns)] * self.size / PAPERS_INSTANCES
        chosen = {name: variances[self._groups[name]] for name in groups}
        return pd.DataFrame({name: np.sqrt(v.sum()) / len(v) for name, v in chosen.items()}).T

    def allowed(self, columns: Sequence[str], groups: Sequence[str]) -> pd.DataFrame:
        """Four standard errors of our difference from print, and the paper's rounding."""
        return 4 * self.errors(columns, groups) * np.sqrt(1 + PAPERS_INSTANCES / self.size) + 0.005

    def beside(
        self, number: int, what: str, paper: pd.DataFrame, ours: pd.DataFrame, allowed: pd.DataFrame
    ) -> pd.DataFrame:
        """Export a table with our rows under the printed ones, and return it."""
        self.misses[f"Table {number}"] = ((ours - paper) / allowed).to_numpy().ravel()
        both = pd.concat({"printed": paper, "ours": ours.round(2)}, names=["source", "group"])
        both = both.swaplevel().loc[paper.index]
        return self.report.table(
            both, f"table{number}", f"Table {number}: {what}, printed and ours"
        )

    def score(self, number: int, what: str, **remarks: Any) -> pd.DataFrame:
        """Score one of Tables 5–10 cell by cell, and return it beside ours."""
        paper = printed("regulation", f"table{number}", index_col="group")
        ours, allowed = (f(paper.columns, paper.index) for f in (self.means, self.allowed))
        cells = {"printed": paper, "ours": ours, "tolerance": allowed}
        self.report.compare(f"Table {number}", what, **cells, basis="sample", **remarks)
        return self.beside(number, what, paper, ours, allowed)
