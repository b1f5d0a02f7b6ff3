"""Minimum degree for a few thousand nodes: the graph is a matrix of bits, so a clique is formed by `or`."""

import math
from typing import Any

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.

from bmsdp.numerics.cholesky.ordering.elimination import DENSE_SHARE, Elimination
from bmsdp.numerics.cholesky.symbolic import Structure
from bmsdp.numerics.kernels.jit import bare_kernel, inlined, intrinsic

# A key holds a node's score above this many bits of its number, so that the least key names the pivot.
_NODE_BITS = 15
# The key of an eliminated node.
_GONE = 2**31 - 1


@intrinsic
def _ones(_: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, args: builder.ctpop(args[0])


@inlined
def _members(row: np.ndarray, out: np.ndarray) -> int:
    count = 0
    for k in range(len(row)):
        word = row[k]
        while word:
            out[index(count)] = 64 * k + _ones(~word & (word - 1))
            count = count + 1
            word &= word - 1
    return count


@bare_kernel
def _eliminate(A: Structure, bits: np.ndarray, work: tuple[np.ndarray, ...], elimination: Elimination) -> int:
    """Fill in the elimination, and return the number of pivots. Each node is its own neighbour."""
    starts, indices = A
    keys, clique, step = work
    pivots, owner, parent, width, below = elimination
    n = len(bits) - 2
    words = bits.shape[1]
    eliminated = bits[n]
    others = bits[n + 1]
    for i in range(n):
        bits[i, i >> 6] = 1 << (i & 63)
        for q in range(starts[i], starts[i + 1]):
            j = indices[index(q)]
            bits[i, index(j >> 6)] |= 1 << (j & 63)
        keys[i] = (starts[i + 1] - starts[i]) << _NODE_BITS | i
        step[i] = n
    left = n
    count = 0
    while left > 0:
        least = np.int32(_GONE)
        for i in range(n):
            least = min(least, keys[i])
        pivot = least & ((1 << _NODE_BITS) - 1)
        own = bits[pivot]
        for w in range(words):
            others[w] = ~(own[w] | eliminated[w])
            own[w] &= ~eliminated[w]
        size = _members(own, clique)
        if size - 1 >= DENSE_SHARE * left:
            break
        gone = 0
        for k in range(size):
            row = bits[index(clique[k])]
            outside = 0
            for w in range(words):
                outside += _ones(row[w] & others[w])
                row[w] |= own[w]
            below[index(clique[k])] = outside
            gone = gone + (outside == 0)
        for k in range(size):
            j = clique[k]
            # Rothberg and Eisenstat's fill: edges within the clique are there already.
            score = np.int64(math.sqrt(below[j] * (below[j] + 2.0 * (size - gone - 1))))
            keys[j] = score << _NODE_BITS | j
            if below[j] == 0:  # With no neighbour outside the clique, it goes with the pivot.
                keys[j] = _GONE
                step[j] = count
                owner[j] = pivot if j != pivot else -1
                eliminated[j >> 6] |= 1 << (j & 63)
        pivots[count] = pivot
        width[pivot] = gone
        below[pivot] = size - gone
        left = left - gone
        count = count + 1
    for k in range(count):
        first = n
        for m in range(_members(bits[pivots[k]], clique)):
            later = step[index(clique[m])]
            first = min(first, later if later > k else n)
        parent[pivots[k]] = pivots[first] if first < n else -1
    return count


def small_minimum_degree(A: Structure) -> Elimination:
    """Order a symmetric pattern with no diagonal and fewer than 2¹⁵ rows."""
    n = len(A[0]) - 1
    pivots, owner, parent, width, below, *work = np.zeros((8, n + 1), np.int32)
    owner[:] = -1
    elimination = Elimination(pivots, owner, parent, width, below)
    count = _eliminate(A, np.zeros((n + 2, -(-n // 64)), np.int64), tuple(work), elimination)
    return elimination._replace(pivots=pivots[:count])
