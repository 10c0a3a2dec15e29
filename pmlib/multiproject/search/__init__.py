"""The ways to find a plan: the memetic search, the parts of the paper's GA, and the MILP."""
