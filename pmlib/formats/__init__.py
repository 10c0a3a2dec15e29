"""A file becomes plain records: activity tables, MS Project, Primavera and benchmarks."""
