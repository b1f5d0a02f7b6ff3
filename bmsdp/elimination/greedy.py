"""Orders for graphs that branch like trees, by always eliminating a node of least degree."""

import heapq
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array


def minimum_degree_order(
    A: csr_array, widest: int, rng: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """An order with ties broken at random, and the entries of its tables; None if a scope exceeds
    `widest`."""
    n = A.shape[0]
    indices, starts = A.indices.tolist(), A.indptr.tolist()
    rows: list[set[int] | None] = [set(indices[start:end]) for start, end in pairwise(starts)]
    ties = rng.permutation(n).tolist()
    waiting = list(zip(np.diff(A.indptr).tolist(), ties, range(n), strict=True))
    heapq.heapify(waiting)
    order: list[int] = []
    entries = 0.0
    while len(order) < n:
        degree, _, node = heapq.heappop(waiting)
        scope = rows[node]
        if scope is None or len(scope) != degree:  # The node has gone, or waits under another degree.
            continue
        if degree > widest:
            return None
        rows[node] = None
        order.append(node)
        entries += 2.0 ** (degree - 1)
        for other in scope:
            row = rows[other]
            assert row is not None
            row |= scope
            row -= {node, other}
            heapq.heappush(waiting, (len(row), ties[other], other))
    return np.array(order), entries
