"""Several projects and their supply chain, after Gholizadeh-Tayyar, Okongwu and Lamothe (2021)."""

from pmlib.levelling import ResourceSchedule, minimize_makespan
from pmlib.multiproject.generate import random_problem
from pmlib.multiproject.plan import Plan
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.solve import METHODS, evaluate, solve
from pmlib.multiproject.whatif import Frontier, carbon_frontier, plan_apart

__all__ = [
    "METHODS",
    "Frontier",
    "Plan",
    "Problem",
    "ResourceSchedule",
    "carbon_frontier",
    "evaluate",
    "minimize_makespan",
    "plan_apart",
    "random_problem",
    "solve",
]
