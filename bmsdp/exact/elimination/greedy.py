"""Orders for graphs that branch like trees, by always eliminating a node of least degree.

The Cholesky factorisation's minimum degree will not do: it takes the last nodes as one dense block, in any
order, and it is just those that decide the width.
"""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel

# Each node has a row of bits, one for each node. At this size they take 32 MB.
_MOST_NODES = 2**14
# Most of these tables are added to others, which takes this many times as long as eliminating a node.
_JOINING = 10
_GONE = 2**31 - 1


@bare_kernel
def _eliminate_all(rows: np.ndarray, keys: np.ndarray, scope: np.ndarray, order: np.ndarray) -> float:
    """Returns the entries of the tables, or −1 once a node's neighbours do not fit in `scope`.

    A node's key is its degree times the number of nodes, plus its number.
    """
    n = len(order)
    entries = 0.0
    for step in range(n):
        least = np.int32(_GONE)
        for other in range(n):
            least = min(least, keys[np.uint64(other)])
        degree, node = divmod(np.int64(least), n)
        if degree > len(scope):
            return -1.0
        order[step] = node
        keys[node] = _GONE
        entries += (1 << degree) / 2
        size = 0
        for word in range(rows.shape[1]):
            for bit in range(32 if rows[node, word] else 0):
                if rows[node, word] >> bit & 1:
                    scope[size] = 32 * word + bit
                    size += 1
        for k in range(size):
            first = scope[k]
            keys[first] -= n
            rows[first, node >> 5] &= ~(1 << (node & 31))
            for second in scope[:size]:
                if second != first and not rows[first, second >> 5] >> (second & 31) & 1:
                    rows[first, second >> 5] |= 1 << (second & 31)
                    keys[first] += n
    return entries


def minimum_degree_order(
    A: csr_array, widest: int, rng: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """An order with ties broken at random, and its cost in entries of a sweep; None if a scope exceeds
    `widest`."""
    n = A.shape[0]
    if n > _MOST_NODES:
        return None
    numbers = rng.permutation(n)
    degrees = np.diff(A.indptr)
    rows = np.zeros((n, n // 32 + 1), np.uint32)
    columns = numbers[A.indices]
    np.bitwise_or.at(
        rows, (np.repeat(numbers, degrees), columns >> 5), (1 << (columns & 31)).astype(np.uint32)
    )
    keys = np.empty(n, np.int32)
    keys[numbers] = degrees * n + numbers
    order = np.empty(n, np.int64)
    entries = _eliminate_all(rows, keys, np.empty(widest, np.int64), order)
    return None if entries < 0 else (np.argsort(numbers)[order], _JOINING * entries)
