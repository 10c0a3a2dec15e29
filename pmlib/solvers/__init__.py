"""Solver calls, scaling and status."""
