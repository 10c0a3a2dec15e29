"""Cases, drawings, exercise checks and experiments for the multi-project notebooks."""
