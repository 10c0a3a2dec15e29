"""The genetic algorithm of the paper's Section 4.2, behind ``solve(problem, method="ga")``."""

import math
import time
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pmlib import genetic
from pmlib.arrays import Floats, Ints
from pmlib.bundled import example
from pmlib.errors import (
    InputError,
    SolverError,
    check_choice,
    check_number,
    check_type,
    nearest,
    seeded,
)
from pmlib.genetic.loop import Crossover, Mutation, Selection, check_operators, one_row
from pmlib.genetic.operators import Rng, as_permutation
from pmlib.multiproject.model.supply import Cuts, SupplyLP
from pmlib.multiproject.plan import Plan, make_plan
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.search.decoder import BY_INDICATOR, Decoder
from pmlib.multiproject.search.memetic import solve_memetic

__all__ = ["decode"]

_CLASSES = {"small": 24, "medium": 48, "large": math.inf}  # the most activities of each
_SETTINGS = {
    "population": "Npop",
    "generations": "NIt",
    "crossover_rate": "CrR",
    "mutation_rate": "MuR",
}
_CUTS = 64
_FORCED = 0.6  # the largest share of a founder's delay genes that overrule the cost indicator


def solve_ga(
    problem: Problem,
    *,
    seed: int,
    time_limit: float | None,
    population: int | None = None,
    generations: int | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    delay_genes: bool = False,
    eta: float = 0.5,
    rho: float | None = None,
    ties: str = "earliest",
    pricing: str = "lazy",
    selection: Selection = genetic.roulette,
    crossover: Crossover = genetic.ox1,
    mutation: Mutation = genetic.hybrid_mutation,
) -> Plan:
    """Evolve activity lists under the fitness (30), and return the cheapest feasible plan met.

    Settings that are left out come from Table 5, for the class nearest in size.
    """
    began, count = time.perf_counter(), problem._sites.count
    given = zip(_SETTINGS, (population, generations, crossover_rate, mutation_rate), strict=True)
    settings = _table5(count)
    settings.update((name, value) for name, value in given if value is not None)
    size = int(check_number("population", settings.pop("population"), low=1, whole=True))
    check_number("eta", eta, low=0.001, high=0.999)
    check_choice("pricing", pricing, ("lazy", "exact"))
    if not isinstance(delay_genes, bool | np.bool_):
        raise InputError(f"delay_genes must be True or False; got {delay_genes!r}.")

    rng = np.random.default_rng(seed)
    deadline = math.inf if time_limit is None else began + time_limit
    fitness = Fitness(problem, _decoder(problem, rho, ties, rng), eta, pricing == "lazy", deadline)
    founders = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1)
    if delay_genes:
        check_operators(crossover=crossover, mutation=mutation)
        delays = DelayGenes(problem, crossover, mutation)
        founders = np.hstack([founders, delays.founders(size, rng)])
        crossover, mutation = delays.cross, delays.mutate
    evolution = genetic.evolve(
        founders,
        fitness,
        **settings,
        selection=selection,
        crossover=crossover,
        mutation=mutation,
        distinct=delay_genes,
        seed=rng,
        time_limit=None if time_limit is None else max(deadline - time.perf_counter(), 0),
    )
    if fitness.best is None:
        # This raises InfeasibleError, with the limit to blame, if the problem is at fault.
        solve_memetic(problem, seed=seed, time_limit=time_limit, children=8)
        raise SolverError(
            "The genetic algorithm met no feasible schedule, though there is one. "
            "Use method='memetic', or try delay_genes=True or a higher rho."
        )
    history = evolution.history.rename(columns={"best": "fitness", "mean": "mean_fitness"})
    # With both rates at 0, only the founders are ever evaluated.
    history.insert(0, "best", pd.Series(fitness.costs).reindex(history.index, method="ffill"))
    fitness.lp.set_penalty(math.inf)
    return make_plan(
        problem, fitness.best, method="ga", began=began, bound=None, history=history, lp=fitness.lp
    )


def decode(
    problem: Problem,
    activities: Iterable[str],
    *,
    rho: float | None = None,
    ties: str = "earliest",
    seed: int = 0,
) -> pd.Series:
    """The starts that the paper's decoder gives a list of all activities, in the order placed.

    Of equally good starts it takes the "earliest" or, with `ties`, a "random" one from `seed`.
    They respect windows and links, but may need more extra resources or transport than there is.
    """
    check_type(problem, Problem, "Problem.read")
    names, listed = problem.activities.index, list(map(str, activities))
    for name in Counter(listed) - Counter(names):
        if name in names:
            raise InputError(f"The list has {name!r} twice. It must hold every activity once.")
        raise InputError(f"The list has {name!r}, which is no activity.{nearest(name, names)}")
    for name in names.difference(listed):
        raise InputError(f"The list lacks {name!r}. It must hold every activity once.")
    decoded = _decoder(problem, rho, ties, seeded(seed)).decode(names.get_indexer(listed)[None])
    return pd.Series(decoded.starts[0], names, name="start").iloc[decoded.order[0]]


class Fitness:
    """(30): η times the cost, plus (1 - η) times ρ times the violations (31).

    The supply LP prices a schedule and measures its shortage. Its duals bound every other
    schedule's price from below, so when `lazy` it is solved only where the bound would set a
    record; elsewhere the bound stands in. The best fitness and the best plan are always exact.
    """

    def __init__(
        self, problem: Problem, decoder: Decoder, eta: float, lazy: bool, deadline: float
    ) -> None:
        self.sites, self.eta, self.lazy, self.deadline = problem._sites, eta, lazy, deadline
        self.fine = decoder.rho * (1 - eta) / eta  # everything below is in money, so over η
        self.decoder, self.lp = decoder, SupplyLP(problem._chain, self.fine)
        self.cuts = Cuts(self.sites, _CUTS)
        self.priced: dict[bytes, float] = {}
        self.record = self.cheapest = math.inf
        self.best: Ints | None = None
        self.costs: list[float] = []  # of the best plan, after each call

    def __call__(self, genes: Ints) -> Floats:
        count = self.sites.count
        lists = genes[:, :count]
        if genes.dtype.kind != "i" or (np.sort(lists) != np.arange(count)).any():
            lists = np.array([as_permutation(row) for row in lists])  # names the row at fault
        decoded = self.decoder.decode(lists, genes[:, count:] if genes.shape[1] > count else None)
        keys = [row.tobytes() for row in decoded.starts]
        rows = np.array(list({key: row for row, key in enumerate(keys)}.values()))
        starts, violation = decoded.starts[rows], decoded.violation[rows]
        site_cost = decoded.cost[rows] + self.fine * violation
        supply = np.array([self.priced.get(keys[row], np.nan) for row in rows])
        unpriced = np.isnan(supply)
        supply[unpriced] = self.cuts.heights(starts[unpriced]).max(axis=1)
        while True:
            values = site_cost + supply
            to_beat = np.where(violation > 0, self.record, self.cheapest) if self.lazy else np.inf
            hopeful = np.flatnonzero(unpriced & (values < to_beat))
            if not len(hopeful) or (self.priced and time.perf_counter() > self.deadline):
                break
            k = hopeful[values[hopeful].argmin()]
            supply[k], unpriced[k] = self._price(starts[k], site_cost[k], violation[k]), False
            newest = self.cuts.heights(starts[unpriced], (len(self.priced) - 1) % _CUTS)
            supply[unpriced] = np.maximum(supply[unpriced], newest)
        values[hopeful] = np.maximum(values[hopeful], self.record)  # out of time to confirm them
        self.costs.append(math.nan if self.best is None else self.cheapest)
        by_key = {keys[row]: value for row, value in zip(rows, self.eta * values, strict=True)}
        return np.array([by_key[key] for key in keys]).clip(min=0)

    def _price(self, starts: Ints, site_cost: float, violation: float) -> float:
        supply = self.lp.solve(starts)
        if supply is None:
            raise SolverError("The supply LP has no answer. Check the scale of the data.")
        self.cuts.put(len(self.priced) % _CUTS, starts, supply)
        price = self.priced[starts.tobytes()] = supply.penalised
        self.record = min(self.record, site_cost + price)
        if not violation and not supply.shortage and site_cost + price < self.cheapest:
            self.best, self.cheapest = starts.copy(), site_cost + price
        return price


class DelayGenes:
    """Our addition: after the list comes a gene for each activity. It either leaves the start to
    the cost indicator, or forces it a number of periods into the activity's remaining window."""

    def __init__(self, problem: Problem, crossover: Crossover, mutation: Mutation) -> None:
        self.slack = problem._sites.latest - problem._sites.earliest
        self.count, self.crossover, self.mutation = len(self.slack), crossover, mutation

    def founders(self, size: int, rng: Rng) -> Ints:
        forced = rng.random((size, self.count)) < np.linspace(0, _FORCED, size)[:, None]
        return np.where(forced, self._delays(rng.random(forced.shape)), BY_INDICATOR)

    def cross(self, first: Ints, second: Ints, rng: Rng) -> Ints:
        child, count = np.where(rng.random(len(first)) < 0.5, first, second), self.count
        child[:count] = one_row(self.crossover(first[:count], second[:count], rng), count)
        return self._redrawn(child, rng)

    def mutate(self, genes: Ints, rng: Rng) -> Ints:
        genes[: self.count] = one_row(self.mutation(genes[: self.count], rng), self.count)
        return self._redrawn(genes, rng)

    def _redrawn(self, genes: Ints, rng: Rng) -> Ints:
        """Each delay gene changes with a chance of one in their number."""
        for k in np.flatnonzero(rng.random(self.count) < 1 / self.count):
            delay = self._delays(rng.random())[k]
            genes[self.count + k] = delay if rng.random() < 0.7 else BY_INDICATOR
        return genes

    def _delays(self, draws: Any) -> Ints:
        """Short delays are the likeliest."""
        return (draws**3 * (self.slack + 1)).astype(np.int64)


def _table5(count: int) -> dict[str, Any]:
    size = next(size for size, most in _CLASSES.items() if count <= most)
    row = pd.read_csv(example("published/multiproject/table5.csv"), index_col="size").loc[size]
    return {name: row[symbol] for name, symbol in _SETTINGS.items()}


def _decoder(problem: Problem, rho: float | None, ties: str, rng: Rng) -> Decoder:
    check_choice("ties", ties, ("earliest", "random"))
    return Decoder(problem._sites, _rho(problem, rho), rng if ties == "random" else None)


def _rho(problem: Problem, rho: float | None) -> float:
    """The paper leaves ρ to the user. By default it is roughly what the earliest schedule costs."""
    if rho is not None:
        return check_number("rho", rho, low=1e-12)
    sites, chain = problem._sites, problem._chain
    prices = chain.shipping_price, chain.processing_price, chain.overtime_price
    flow = abs(chain.site_flow[:, sites.offset + sites.earliest]).sum()
    return sites.cost(sites.earliest) + flow * sum(p.max(initial=0) for p in prices) or 1.0
