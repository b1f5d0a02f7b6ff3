"""Finding twins: nodes with proportional rows, which some maximum cut has on known sides."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.reductions import Pair, ReducedGraph

# The search is in doubles, and the checker has the last word. So it lets pass hashes that differ by this.
_SLACK = 1e-12


def candidates(graph: ReducedGraph, C: csr_array) -> Iterator[Pair]:
    """Pairs whose rows have the same hash in `C`, which is `graph` as it was. Witnesses are from `graph`."""
    nodes = np.flatnonzero(np.diff(C.indptr))
    keys = np.random.default_rng(0).random(C.shape[0])
    hashes = np.abs(C @ keys)[nodes] / (abs(C) @ np.ones(len(keys)))[nodes]
    order = np.argsort(hashes)
    is_close = np.diff(hashes[order]) <= _SLACK
    for i, j in zip(nodes[order[:-1][is_close]].tolist(), nodes[order[1:][is_close]].tolist(), strict=True):
        first, second = graph.row(i), graph.row(j)
        if likeness := sum(w * second.get(k, 0) for k, w in first.items()):
            sizes = (sum(map(abs, row.values())) for row in (first, second))
            yield Pair(i, j, 1 if likeness > 0 else -1, Fraction(*sizes))
