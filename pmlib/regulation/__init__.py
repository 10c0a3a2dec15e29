"""Waste-diversion targets for projects: Esenduran, Hall and Liu (2015).

A regulator sets the share of each pollutant that must be kept out of landfill, and companies
comply at least cost. `respond` gives their replies and `solve` the regulator's best choice.
"""

from pmlib.regulation.curves import abatement
from pmlib.regulation.generate import random_problem
from pmlib.regulation.grid import sweep
from pmlib.regulation.incentives import deviations, misreport, tailor
from pmlib.regulation.outcome import Outcome
from pmlib.regulation.problem import Company, Problem
from pmlib.regulation.solve import METHODS, respond, solve

__all__ = [
    "METHODS",
    "Company",
    "Outcome",
    "Problem",
    "abatement",
    "deviations",
    "misreport",
    "random_problem",
    "respond",
    "solve",
    "sweep",
    "tailor",
]
