"""Which ordering suits a matrix."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.cholesky.fronts import Pattern
from bmsdp.numerics.cholesky.ordering.bitsets import small_minimum_degree
from bmsdp.numerics.cholesky.ordering.dissection import nested_dissection
from bmsdp.numerics.cholesky.ordering.elimination import DENSE_SHARE, tree_of
from bmsdp.numerics.cholesky.ordering.minimum_degree import minimum_degree
from bmsdp.numerics.cholesky.symbolic import Structure, analyse, dense_pattern, kernel_arrays
from bmsdp.system.clock import check_deadline

# Up to this many nodes, a dense factorisation takes less time than any ordering.
DENSE_NODES = 200
# Up to this many, rows of bits are faster than lists: by a tenth of a whole solve of a random graph.
BITSET_NODES = 3000
# A dissected square lattice takes about 35·n^1.5 operations, which minimum degree has no hope to beat.
_WELL_DISSECTED = 50.0


def operations(pattern: Pattern) -> float:
    """The additions and multiplications of one factorisation."""
    width = pattern.fronts["width"].astype(float)
    below = pattern.fronts["below"]
    return float(width @ (width**2 / 3 + below * (width + below)))


def _is_dense(nodes: int, entries: int) -> bool:
    return nodes <= DENSE_NODES or entries >= DENSE_SHARE * nodes * nodes


def _may_be_a_lattice(starts: np.ndarray) -> bool:
    """Whether most nodes have one degree. An irregular mesh's level sets are too ragged to cut at."""
    return np.bincount(np.diff(starts)).max() >= 0.75 * (len(starts) - 1)


def choose_pattern(A: Structure, limit: float, deadline: float) -> Pattern | None:
    """A factor's pattern for a symmetric matrix; None if the ordering shows it to be over `limit` entries."""
    n = len(A[0]) - 1
    if _is_dense(n, len(A[1])):
        return dense_pattern(n)
    if n <= BITSET_NODES:
        return analyse(A, tree_of(small_minimum_degree(A)), deadline)
    patterns = []
    if _may_be_a_lattice(A[0]) and (tree := nested_dissection(A, deadline)):
        patterns.append(analyse(A, tree, deadline))
        if operations(patterns[0]) <= _WELL_DISSECTED * n**1.5:
            return patterns[0]
    if elimination := minimum_degree(A, limit, deadline):
        check_deadline(deadline)
        patterns.append(analyse(A, tree_of(elimination), deadline))
    return min(patterns, key=operations, default=None)


def warm_up(A: csr_array | None = None) -> None:
    """Compile, or load, the orderings that A may need; or all of them."""
    if A is not None and _is_dense(A.shape[0], A.nnz):
        return
    starts, indices, _ = kernel_arrays(csr_array([[0.0, 1.0], [1.0, 0.0]]))
    edge = (starts, indices)
    elimination = None
    if A is None or A.shape[0] <= BITSET_NODES:
        elimination = small_minimum_degree(edge)
    if A is None or A.shape[0] > BITSET_NODES:
        elimination = minimum_degree(edge, math.inf, math.inf)
        if A is None or _may_be_a_lattice(A.indptr):
            nested_dissection(edge, math.inf)
    assert elimination
    analyse(edge, tree_of(elimination), math.inf)
