"""The drawings, exercise checks and study plumbing of the regulation notebooks."""
