"""Crashing a project, from the textbook curve to the decision rules of Goh and Hall (2013)."""

from pmlib.crashing.evaluate import Evaluation, clairvoyant, evaluate, trace
from pmlib.crashing.generate import factor_problem, random_problem, sample
from pmlib.crashing.policy import Policy
from pmlib.crashing.problem import Problem
from pmlib.crashing.progress import replan
from pmlib.crashing.solve import MAX_ACTIVITIES, METHODS, least_budget, solve
from pmlib.crashing.textbook import Curve, Plan, least_cost, least_time, time_cost_curve
from pmlib.crashing.threshold.policy import ThresholdPolicy

__all__ = [
    "MAX_ACTIVITIES",
    "METHODS",
    "Curve",
    "Evaluation",
    "Plan",
    "Policy",
    "Problem",
    "ThresholdPolicy",
    "clairvoyant",
    "evaluate",
    "factor_problem",
    "least_budget",
    "least_cost",
    "least_time",
    "random_problem",
    "replan",
    "sample",
    "solve",
    "time_cost_curve",
    "trace",
]
