"""The shortest schedule that a project's renewable resources allow."""

from pmlib.levelling.schedule import ResourceSchedule, minimize_makespan

__all__ = ["ResourceSchedule", "minimize_makespan"]
