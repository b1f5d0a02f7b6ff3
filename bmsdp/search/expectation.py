"""The mean weight of the cut that one random hyperplane makes (Goemans and Williamson, 1995)."""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.problems.graph import upper_edges

# The rows of this many entries of the factor are gathered at a time, so that they fit the cache.
_ENTRIES_AT_ONCE = 2**16


def expected_cut(C: csr_array, Y: np.ndarray) -> float:
    """For a factor with unit rows. An edge is cut with probability θ/π, for the angle θ between its rows."""
    _, u, v, w = upper_edges(C)
    step = max(_ENTRIES_AT_ONCE // Y.shape[1], 1)
    total = 0.0
    for edges in (slice(first, first + step) for first in range(0, len(w), step)):
        cosines = np.einsum("ij,ij->i", Y[u[edges]], Y[v[edges]])
        total += float(w[edges] @ np.arccos(cosines.clip(-1.0, 1.0)))
    return total / np.pi
