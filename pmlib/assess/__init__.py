"""Your project: a schedule's risk, crashing and levelling, with what it leaves open assumed."""

from pmlib.assess.assessment import Assessment

__all__ = ["Assessment"]
