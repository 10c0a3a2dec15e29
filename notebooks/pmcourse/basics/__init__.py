"""Drawings and exercise checks for the opening lessons."""
