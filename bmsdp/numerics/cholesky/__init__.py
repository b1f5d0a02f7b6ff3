"""Sparse Cholesky: the ordering, the pattern and the arithmetic."""
