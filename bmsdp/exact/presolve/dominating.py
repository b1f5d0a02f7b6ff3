"""Finding edges that weigh as much as all the others across some cut (Lange, Andres and Swoboda, 2019)."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.reductions import DominatingEdge, ReducedGraph
from bmsdp.numerics.kernels.jit import bare_kernel

# The witness lists one side of the cut, and a longer list costs more to check than its one merge saves.
_LARGEST_SIDE = 32
# The search is in doubles, and the checker has the last word. So it lets pass what falls short by this share.
_SLACK = 1e-12


def at_node(graph: ReducedGraph, node: int) -> DominatingEdge | None:
    """The heaviest edge at a node, if it dominates the others there."""
    row = graph.row(node)
    heaviest = max(row, key=lambda other: abs(row[other]))
    if 2 * abs(row[heaviest]) >= sum(map(abs, row.values())):
        return DominatingEdge(node, heaviest, [node])
    return None


@bare_kernel
def _grow_clusters(
    starts: np.ndarray,
    neighbours: np.ndarray,
    sizes_of_weights: np.ndarray,
    edges: np.ndarray,
    boundaries: np.ndarray,
    work: np.ndarray,
    found: np.ndarray,
) -> int:
    """Kruskal's algorithm on `edges`, which are rows of a node and the place of an entry in its row.

    The edge that joins two clusters is the heaviest that leaves either. A cluster is a linked list, named
    after its first node. Each row of `found` gets i, j, and the first node and the size of i's cluster.
    """
    cluster = work[0]
    following = work[1]
    last = work[2]
    size = work[3]
    count = 0
    for k in range(len(edges)):
        i = edges[k, 0]
        j = neighbours[edges[k, 1]]
        if cluster[i] == cluster[j]:
            continue
        if size[cluster[i]] > size[cluster[j]]:
            i, j = j, i
        small = cluster[i]
        large = cluster[j]
        for inner, outer in ((i, j), (j, i)):
            side = cluster[inner]
            is_dominating = 2 * sizes_of_weights[edges[k, 1]] >= (1 - _SLACK) * boundaries[side]
            if is_dominating and size[side] <= _LARGEST_SIDE:
                found[count, 0] = inner
                found[count, 1] = outer
                found[count, 2] = side
                found[count, 3] = size[side]
                count += 1
                break
        boundaries[large] += boundaries[small]
        node = small
        for _ in range(size[small]):
            for entry in range(starts[node], starts[node + 1]):
                if cluster[neighbours[entry]] == large:
                    boundaries[large] -= 2 * sizes_of_weights[entry]
            node = following[node]
        node = small
        for _ in range(size[small]):
            cluster[node] = large
            node = following[node]
        following[last[large]] = small
        last[large] = last[small]
        size[large] += size[small]
    return count


def across_cuts(C: csr_array) -> Iterator[DominatingEdge]:
    """Candidates among the cuts around the clusters of heavy edges."""
    n = C.shape[0]
    sizes = np.abs(C.data)
    sizes /= sizes.max() or 1  # Their squares must not overflow.
    rows = np.repeat(np.arange(n), np.diff(C.indptr))
    totals = np.bincount(rows, sizes, n).astype(np.float64)
    # At the edge's inner end, a few weights are nearly all. In a dense graph no node is so (Cauchy–Schwarz).
    if not (totals < np.sqrt((_LARGEST_SIDE + 4) * np.bincount(rows, sizes**2, n))).any():
        return
    entries = np.flatnonzero(rows < C.indices)
    entries = entries[np.argsort(-sizes[entries])]
    work = np.stack([np.arange(n), np.full(n, -1), np.arange(n), np.ones(n, np.int64)])
    found = np.empty((n, 4), np.int64)
    count = _grow_clusters(
        C.indptr.astype(np.int64),
        C.indices.astype(np.int64),
        sizes,
        np.stack([rows[entries], entries], axis=1),
        totals,
        work,
        found,
    )
    following = work[1].tolist()
    for i, j, first, size in found[:count].tolist():
        side = [first]
        while len(side) < size:
            side.append(following[side[-1]])
        yield DominatingEdge(i, j, side)
