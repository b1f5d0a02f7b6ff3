"""The blocks of a graph: what is left when it is split at its components and cut vertices."""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.kernels.jit import bare_kernel


@bare_kernel
def _label(starts: np.ndarray, neighbours: np.ndarray, work: np.ndarray) -> int:
    """Hopcroft and Tarjan's search, on rows of −1. Returns the number of blocks.

    Row 0 gets the block of the edge by which each node was reached, and row 1 the first node of each block.
    """
    block = work[0]
    head = work[1]
    parent = work[2]
    time = work[3]
    low = work[4]
    order = work[5]
    following = work[6]
    seen = count = 0
    for root in range(len(block)):
        v = root if time[root] < 0 else -1
        while v >= 0:
            if time[v] < 0:
                time[v] = seen
                low[v] = seen
                order[seen] = v
                following[v] = starts[v]
                seen += 1
            if following[v] == starts[v + 1]:
                if parent[v] >= 0:
                    low[parent[v]] = min(low[parent[v]], low[v])
                v = parent[v]
                continue
            w = neighbours[following[v]]
            following[v] += 1
            if time[w] < 0:
                parent[w] = v
                v = w
            else:
                low[v] = min(low[v], time[w])
    for v in order:
        if parent[v] >= 0 and low[v] >= time[parent[v]]:
            block[v] = count
            head[count] = parent[v]
            count += 1
        elif parent[v] >= 0:
            block[v] = block[parent[v]]
    return count


class Blocks:
    """Two blocks share at most one node, so their best cuts make the best cut of the graph.

    `large` has the ascending nodes of each block that is more than one edge.
    """

    def __init__(self, C: csr_array) -> None:
        work = np.full((7, C.shape[0]), -1)
        count = _label(C.indptr.astype(np.int64), C.indices.astype(np.int64), work)
        self._C = C
        self._block = work[0]
        self._heads = work[1, :count]
        order = np.argsort(self._block, kind="stable")
        starts = np.searchsorted(self._block[order], np.arange(count + 1))
        sizes = np.diff(starts)
        self._numbers = np.flatnonzero(sizes > 1)
        self._bridge_ends = order[starts[:-1][sizes == 1]]
        self.large = [
            np.sort(np.append(order[starts[k] : starts[k + 1]], self._heads[k])) for k in self._numbers
        ]

    def joined(self, cuts: list[np.ndarray]) -> np.ndarray:
        """The sides that agree with a cut of each large block, and cut just the positive bridges."""
        block = self._block
        heads = self._heads
        ends = self._bridge_ends
        relative = np.ones(len(block), np.int8)  # To the first node of the node's block.
        if len(ends):
            relative[ends] = -np.sign(self._C[heads[block[ends]], ends])
        for k, nodes, sides in zip(self._numbers, self.large, cuts, strict=True):
            is_own = nodes != heads[k]
            relative[nodes[is_own]] = sides[is_own] * sides[~is_own]
        above = np.arange(len(block))
        above[block >= 0] = heads[block[block >= 0]]
        while (above != above[above]).any():
            relative = relative * relative[above]
            above = above[above]
        return relative


def warm_up() -> None:
    """Compile, or load, the kernel."""
    Blocks(csr_array(1.0 - np.eye(3)))
