"""The cliques of a chordal extension, and a factor of X from its blocks on them.

Entries on a chordal pattern can be completed to an X ⪰ 0 exactly if each clique's block is ⪰ 0 (Grone,
Johnson, Sá and Wolkowicz, 1984), so one large cone can be traded for many small ones.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.cholesky.ordering.choice import choose_pattern
from bmsdp.numerics.cholesky.symbolic import kernel_arrays

# An eigendecomposition of order s takes about as long as s³ of its cubic steps, and this many times s² more.
_SQUARE_COST = 1000
# A cone of any order adds as much as this many.
_FIXED_COST = 40_000
# Overlapping blocks need several times as many steps to agree, so a step must be this much cheaper.
WORTH_SPLITTING = 0.25


class Clique(NamedTuple):
    """The nodes that are new in it, and those that it shares with one clique before it."""

    own: np.ndarray
    shared: np.ndarray

    @property
    def nodes(self) -> np.ndarray:
        return np.concatenate([self.own, self.shared])


def _cost(size: int) -> int:
    return size**3 + _SQUARE_COST * size**2 + _FIXED_COST


def cliques(C: csr_array, most_entries: float, deadline: float) -> list[Clique]:
    """The fronts of C's Cholesky factor, merged wherever that makes a step cheaper; or all nodes as one."""
    starts, indices, _ = kernel_arrays(C)
    pattern = choose_pattern((starts, indices), most_entries, deadline)
    n = C.shape[0]
    whole = [Clique(np.arange(n), np.arange(0))]
    if pattern is None:
        return whole
    fronts = pattern.fronts[["first", "width", "below", "rows", "parent"]].tolist()
    found = []
    own = [list(range(first, first + width)) for first, width, *_ in fronts]
    for k, (_, _, below, rows, parent) in enumerate(fronts):
        width = len(own[k])
        parent_size = len(own[parent]) + fronts[parent][2]
        if parent != k and _cost(parent_size + width) <= _cost(parent_size) + _cost(width + below):
            own[parent] += own[k]
        elif width:
            found.append(Clique(pattern.order[own[k]], pattern.order[pattern.rows[rows : rows + below]]))
    if sum(_cost(len(clique.nodes)) for clique in found) > WORTH_SPLITTING * _cost(n):
        return whole
    return found[::-1]


def completed(tree: Sequence[Clique], blocks: Iterable[np.ndarray]) -> np.ndarray:
    """A Y with YYᵀ close to each block: each is factored, and turned to fit the rows that it shares."""
    Y = np.zeros((sum(len(clique.own) for clique in tree), max(len(clique.nodes) for clique in tree)))
    for (own, shared), block in zip(tree, blocks, strict=True):
        values, vectors = np.linalg.eigh(block)
        V = (vectors * np.sqrt(values.clip(0.0)))[:, ::-1]
        left, _, right = np.linalg.svd(V[len(own) :].T @ Y[shared], full_matrices=False)
        Y[own] = V[: len(own)] @ left @ right
    return Y
