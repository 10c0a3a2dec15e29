"""Drawings, exercise checks and study plumbing for the trade-off notebooks."""
