"""The blocks of a graph: what is left when it is split at its components and cut vertices."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel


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
        # A block's nodes are its head, by which the search entered it, and the nodes that it then reached.
        reached = np.flatnonzero(self._block >= 0)
        sizes = np.bincount(self._block[reached], minlength=count) + 1
        self._bridge_ends = reached[sizes[self._block[reached]] == 2]
        blocks = np.concatenate([np.arange(count), self._block[reached]])
        nodes = np.concatenate([self._heads, reached])
        order = np.lexsort((nodes, blocks))
        order = order[sizes[blocks[order]] > 2]
        self._members = nodes[order]
        self._block_of_member = blocks[order]
        ends = np.cumsum(sizes[sizes > 2]).tolist()
        self.large = [self._members[start:end] for start, end in pairwise([0, *ends])]

    def joined(self, cuts: list[np.ndarray]) -> np.ndarray:
        """The sides that agree with a cut of each of the first large blocks, and cut just the positive
        bridges. Any other block is left uncut."""
        block = self._block
        heads = self._heads
        ends = self._bridge_ends
        relative = np.ones(len(block), np.int8)  # To the head of the node's block.
        if len(ends):
            relative[ends] = -np.sign(self._C[heads[block[ends]], ends])
        sides = np.concatenate([np.empty(0, np.int8), *cuts])
        members = self._members[: len(sides)]
        blocks = self._block_of_member[: len(sides)]
        is_head = members == heads[blocks]
        side_of_head = np.ones(len(heads), np.int8)
        side_of_head[blocks[is_head]] = sides[is_head]
        relative[members[~is_head]] = (sides * side_of_head[blocks])[~is_head]
        # Pointer jumping, until every node's side is relative to the root of its component.
        above = np.arange(len(block))
        above[block >= 0] = heads[block[block >= 0]]
        while (above != above[above]).any():
            relative = relative * relative[above]
            above = above[above]
        return relative


def warm_up() -> None:
    """Compile, or load, the kernel."""
    Blocks(csr_array(1.0 - np.eye(3)))
