"""What the notebooks keep out of sight: their longer drawings and the checks of their exercises.

It is part of the course and changes with it. `pmlib init` copies it beside the notebooks, and
programs should not rely on it.
"""
