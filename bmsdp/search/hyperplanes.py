"""Goemans–Williamson rounding: a random hyperplane splits the rows of the factor into two sides."""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.search.packed import LANES, edges_of, pack, to_sides, weigh

# Even the largest graph gets this many batches of hyperplanes.
_LEAST_BATCHES = 2
# The best of k hyperplanes grows like √log k, so more than 1,024 add little.
_MOST_BATCHES = 32
# Between those limits, the batches visit this many nodes and weights in all: a few milliseconds' work.
_WORK = 4_000_000
# So many rows' products with the normals stay in the cache.
_ROWS_AT_ONCE = 256


def best_hyperplane(C: csr_array, Y: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The sides, ±1, of the heaviest cut by a column of `normals`, which come in whole batches of LANES."""
    cuts = np.empty((normals.shape[1] // LANES, len(Y)), np.uint32)
    step = _ROWS_AT_ONCE * _MOST_BATCHES // len(cuts)
    for start in range(0, len(Y), step):
        cuts[:, start : start + step] = pack(Y[start : start + step] @ normals < 0).reshape(-1, len(cuts)).T
    batch, lane = divmod(int(weigh(edges_of(C), cuts).argmax()), LANES)
    return to_sides(cuts[batch], lane)


def round_factor(C: csr_array, Y: np.ndarray, seed: int) -> np.ndarray:
    """The sides, ±1, of the best of many random hyperplanes. A tiny graph has few cuts, and gets fewer."""
    batches = max(min(_WORK // (len(Y) + C.nnz), len(Y) // 4, _MOST_BATCHES), _LEAST_BATCHES)
    return best_hyperplane(C, Y, np.random.default_rng(seed).standard_normal((Y.shape[1], batches * LANES)))
