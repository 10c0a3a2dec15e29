"""The robust time-cost-environment trade-off of Salmasnia, Heydarnezhad and Mokhtari (2024).

Each activity runs in one of several modes, and its cost and duration may overrun.
"""

from pmlib.tradeoff.front import Front, pareto_front
from pmlib.tradeoff.generate import random_problem
from pmlib.tradeoff.plan import Plan, evaluate
from pmlib.tradeoff.problem import Problem
from pmlib.tradeoff.risk import Risk, simulate
from pmlib.tradeoff.solve import METHODS, shortest_makespan, solve

__all__ = [
    "METHODS",
    "Front",
    "Plan",
    "Problem",
    "Risk",
    "evaluate",
    "pareto_front",
    "random_problem",
    "shortest_makespan",
    "simulate",
    "solve",
]
