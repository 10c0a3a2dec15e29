"""Several projects and their supply chain, after Gholizadeh-Tayyar, Okongwu and Lamothe (2021)."""

from pmlib.multiproject.generate import random_problem
from pmlib.multiproject.plan import Plan
from pmlib.multiproject.problem import Problem
from pmlib.multiproject.solve import evaluate, solve

__all__ = ["Plan", "Problem", "evaluate", "random_problem", "solve"]
