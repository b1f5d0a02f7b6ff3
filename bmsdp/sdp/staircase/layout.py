"""The matrix as the descent wants it: without its trees, and in colour order or else dense."""

from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.colouring import in_colour_order
from bmsdp.numerics.kernels.rows import for_kernels
from bmsdp.numerics.kernels.team import ROW_COST, Team

# A round of peeling must remove this many leaves to pay for its calls of NumPy.
_FEWEST_LEAVES = 32
# It goes over every node, so it must also remove this share of them.
_LEAST_LEAF_SHARE = 0.003
# The dense sweep is twice as fast for each entry, so it pays for a matrix that is this full.
_DENSE_SHARE = 0.5
# A graph behaves like a grid if the rows of its first two colours have this share of the entries.
_BIPARTITE_SHARE = 0.9
# On so few nodes, colouring them takes longer than all the sweeps.
_FEW_NODES = 48


def peeled(C: csr_array) -> tuple[np.ndarray, np.ndarray] | None:
    """Leaves, round by round: each lies along or against its one neighbour. None if there are too few.

    Returns for each node another and a sign: at an optimum, its row is the sign times the other's row.
    What is left of a tree may point anywhere, and follows one node so as to take up no rank.
    """
    n = C.shape[0]
    degrees = np.diff(C.indptr)
    enough = max(_FEWEST_LEAVES, _LEAST_LEAF_SHARE * n)
    if np.count_nonzero(degrees <= 1) < enough:
        return None
    # Over a node's remaining edges. Once there is only one, these sums are its other end and its sign.
    owners = np.repeat(np.arange(n), degrees)
    ends = np.bincount(owners, C.indices, n).astype(np.int64)
    sides = np.bincount(owners, np.where(C.data > 0, -1.0, 1.0), n)
    rounds = []
    while len(leaves := np.flatnonzero(degrees == 1)) >= enough:
        leaves = leaves[(degrees[ends[leaves]] > 1) | (ends[leaves] < leaves)]  # One end of a lone edge.
        parents = ends[leaves]
        degrees[leaves] = -1
        for totals, part in (degrees, 1), (ends, leaves), (sides, sides[leaves]):
            np.subtract.at(totals, parents, part)
        rounds.append(leaves)
    nodes = np.arange(n)
    signs = np.ones(n, np.float32)
    nodes[degrees == 0] = np.argmax(degrees)
    for leaves in reversed(rounds):
        nodes[leaves] = nodes[ends[leaves]]
        signs[leaves] = sides[leaves] * signs[ends[leaves]]
    return nodes, signs


def is_dense(C: csr_array) -> bool:
    """Whether the sweeps take C as a dense matrix."""
    return C.shape[0] <= _FEW_NODES or C.nnz >= _DENSE_SHARE * C.shape[0] ** 2


def _as_array(C: csr_array, dtype: np.dtype) -> np.ndarray:
    return csr_array((C.data.astype(dtype), C.indices, C.indptr), shape=C.shape).toarray()


class Layout:
    """`C` is the matrix on which the descent runs, and `lifted` leads back to the graph's nodes."""

    def __init__(self, C: csr_array, threads: int) -> None:
        self.nodes: int = C.shape[0]
        self._signs = None
        self._rows = np.arange(C.shape[0])
        if anchors := peeled(C):
            nodes, signs = anchors
            is_kept = nodes == self._rows
            self._signs = signs[:, None]
            self._rows = (np.cumsum(is_kept) - 1)[nodes]
            C = C[is_kept][:, is_kept]
        self.is_dense = is_dense(C)
        if self.is_dense:
            self.C = C
            colour_starts = np.array([0, C.shape[0]])
        else:
            self.C, position, colour_starts = in_colour_order(C)
            self._rows = position[self._rows].astype(np.intp)
        in_two_colours = self.C.indptr[colour_starts[:3][-1]]
        self.is_nearly_bipartite = not self.is_dense and in_two_colours >= _BIPARTITE_SHARE * C.nnz
        self.size: int = C.shape[0]
        self.column_work: int = C.nnz + ROW_COST * self.size  # A step's multiplications, for each column.
        self.team = Team(self.C, colour_starts, threads)
        # C as the sparse and the dense kernels take it. The last precision that was asked for is kept.
        self.sparse = lru_cache(1)(partial(for_kernels, self.C))
        self.dense = lru_cache(1)(partial(_as_array, self.C))

    def lifted(self, Y: np.ndarray) -> np.ndarray:
        """The factor with a row for each node of the graph."""
        whole = Y.take(self._rows, axis=0)
        if self._signs is not None:
            whole *= self._signs
        return whole

    def lowered(self, whole: np.ndarray) -> np.ndarray:
        """The way back: each row is from one of the nodes that follow it."""
        Y = np.empty((self.size, whole.shape[1]))
        Y[self._rows] = whole if self._signs is None else whole * self._signs
        return Y
