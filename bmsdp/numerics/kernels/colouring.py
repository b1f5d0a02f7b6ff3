"""An order of a sparse symmetric matrix's rows in which long runs of them do not depend on each other."""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel

# Rows are sorted by length only within this many, so that they stay near their neighbours in memory.
_WINDOW = 4096


@bare_kernel
def _colour_greedily(starts: np.ndarray, indices: np.ndarray, work: np.ndarray) -> None:
    """In breadth-first order, which gives a bipartite pattern two colours and keeps neighbours close."""
    n = len(starts) - 1
    colours = work[0]
    queue = work[1]
    taken_for = work[2]
    head = tail = 0
    for root in range(n):
        if colours[root] < 0:
            colours[root] = n
            queue[tail] = root
            tail = tail + 1
        while head < tail:
            i = queue[head]
            head = head + 1
            for k in range(starts[i], starts[i + 1]):
                j = indices[k]
                if colours[j] < 0:
                    colours[j] = n
                    queue[tail] = j
                    tail = tail + 1
                taken_for[colours[j]] = i
            colour = 0
            while taken_for[colour] == i:
                colour += 1
            colours[i] = colour


def in_colour_order(A: csr_array) -> tuple[csr_array, np.ndarray, np.ndarray]:
    """A with its rows and columns by colour; each row's new place; and the colours' starts and last end.

    No entry joins two rows of a colour. Rows of one length follow each other, which lets the processor
    predict the end of each. A row's entries keep their sequence.
    """
    n = A.shape[0]
    work = np.full((3, A.shape[0] + 1), -1)
    _colour_greedily(A.indptr.astype(np.int64), A.indices.astype(np.int32), work)
    visited = work[1, :n]
    colours = work[0, visited]
    lengths = np.diff(A.indptr)[visited]
    order = visited[np.lexsort((lengths + np.arange(n) // _WINDOW * n, colours))]
    position = np.empty(n, np.int32)
    position[order] = np.arange(n)
    rows = A[order]
    ordered = csr_array((rows.data, position[rows.indices], rows.indptr), shape=A.shape)
    return ordered, position, np.concatenate([[0], np.cumsum(np.bincount(colours))])
