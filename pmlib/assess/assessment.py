"""Pick the assumptions and the methods for a user's schedule."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from pmlib import crashing
from pmlib.errors import check_number, check_type
from pmlib.levelling import ResourceSchedule, minimize_makespan
from pmlib.network import Project, Simulation, critical_path, simulate


@dataclass(frozen=True, eq=False)
class Assessment:
    """A schedule with the assumptions that stand in for what it does not state.

    Without ranges, an activity can be `early` or `late` by so many percent. Without `stated` crash
    costs, `crashable` percent of its shortest duration can be bought off at `crash_cost` a unit.
    Each unit past the `deadline`, in percent of the plan, costs `penalty`. The budget is `reserve`
    percent above the cheapest plan at mean durations. Each answer is computed on first use.
    """

    project: Project
    _: KW_ONLY
    stated: crashing.Problem | None = None
    early: float = 15
    late: float = 60
    crashable: float = 30
    crash_cost: float = 500
    penalty: float = 2000
    deadline: float = 95
    reserve: float = 30
    seed: int = 1

    def __post_init__(self) -> None:
        check_type(self.project, Project, "pmlib.read_project")
        for name in ("early", "crashable"):
            check_number(name, getattr(self, name), high=100)
        for name in ("late", "crash_cost", "penalty", "deadline", "reserve"):
            check_number(name, getattr(self, name))

    @cached_property
    def ranged(self) -> Project:
        """The project with its own three-point estimates, or else with the assumed ones."""
        if self.project.estimates is not None:
            return self.project
        factors = [1 - self.early / 100, 1, 1 + self.late / 100]
        return self.project.replace(estimates=np.outer(self.project.durations, factors))

    @cached_property
    def risk(self) -> Simulation:
        return simulate(self.ranged, runs=self._runs, seed=self.seed)

    @cached_property
    def curve(self) -> crashing.Curve:
        """The least cost of each finish, at mean durations."""
        ranged = self.ranged
        assert ranged.estimates is not None
        limit, rate = self.crashable / 100 * ranged.estimates[:, 0], np.asarray(self.crash_cost)
        if self.stated is not None:
            limit, rate = self.stated.crash_limit, self.stated.crash_unit_cost
        date = self.deadline / 100 * critical_path(ranged).makespan
        problem = crashing.Problem(ranged, limit, rate, deadline=date, penalty=self.penalty)
        return crashing.time_cost_curve(problem)

    @cached_property
    def policy(self) -> crashing.Policy:
        """Of the methods that suit the project, the one that best keeps the budget."""
        budget = (1 + self.reserve / 100) * self.curve.table["total"].min()
        problem = self.curve.problem.replace(budget=budget or self.penalty or 1)
        project = self.project
        plain = all(link.kind == "FS" and not link.lag for link in project.links)
        adapts = plain and not project.releases.any() and len(project) <= 20
        methods = ["mcsim-cv"] * (len(project) <= 500) + ["ldr"] * adapts + ["pert"]
        policies = [crashing.solve(problem, method=name, seed=self.seed) for name in methods]
        draws = crashing.sample(problem, self._runs // 2, seed=self.seed + 1)
        return max(policies, key=lambda policy: crashing.evaluate(policy, draws).success)

    @cached_property
    def levelled(self) -> ResourceSchedule | None:
        """The shortest schedule found within the resources, or None if there are none."""
        if not self.project.resources:
            return None
        effort = int(np.clip(100_000 // len(self.project), 50, 3000))
        return minimize_makespan(self.project, schedules=effort, seed=self.seed)

    @property
    def _runs(self) -> int:
        return int(np.clip(400_000 // len(self.project), 200, 5000))
