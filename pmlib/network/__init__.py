"""Project networks: the critical path, PERT, simulation, random networks and the arc form."""

from pmlib.network.arrows import ArrowNetwork, on_arcs
from pmlib.network.dates.risk import DatedSimulation, simulate_dates
from pmlib.network.dates.schedule import DatedSchedule, schedule_dates
from pmlib.network.generate import random_network
from pmlib.network.paths import paths
from pmlib.network.project import Link, Project
from pmlib.network.risk import PertEstimate, Simulation, pert, simulate
from pmlib.network.schedule import Schedule, critical_path, earliest_starts

__all__ = [
    "ArrowNetwork",
    "DatedSchedule",
    "DatedSimulation",
    "Link",
    "PertEstimate",
    "Project",
    "Schedule",
    "Simulation",
    "critical_path",
    "earliest_starts",
    "on_arcs",
    "paths",
    "pert",
    "random_network",
    "schedule_dates",
    "simulate",
    "simulate_dates",
]
