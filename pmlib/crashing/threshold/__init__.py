"""Threshold rules for large projects: `kernel` follows them, `fit` tunes them on draws."""
