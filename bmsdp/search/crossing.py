"""Partition crossover: two cuts differ in some connected pieces, and each piece can come from either."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components


def crossed(C: csr_array, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, int]:
    """The sides that have the better of every piece, and the number of pieces. Node 0 is in none."""
    differs = first * first[0] != second * second[0]
    rows = C[differs]
    count, pieces = connected_components(rows[:, differs], directed=False)
    gains = np.bincount(pieces, first[differs] * (rows @ (first * ~differs)))
    child = first.copy()
    child[np.flatnonzero(differs)[gains[pieces] > 0]] *= -1
    return child, count
