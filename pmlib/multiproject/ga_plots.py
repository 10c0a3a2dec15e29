"""Older addresses of charts that are now in `pmlib.levelling.plots` and `plots`."""

from pmlib.levelling.plots import gantt, profile, schedule
from pmlib.multiproject.plots import convergence

__all__ = ["convergence", "gantt", "profile", "schedule"]
