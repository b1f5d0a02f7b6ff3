"""The five solvers of the paper's table."""
