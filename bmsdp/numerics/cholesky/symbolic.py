"""Where a Cholesky factor has its entries. The ordering's tree is checked, not trusted."""

from typing import NamedTuple

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.
from scipy.sparse import csr_array

from bmsdp.numerics.cholesky.fronts import FRONT, Pattern, strips
from bmsdp.numerics.kernels.atomic import read
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.tiles import TILE
from bmsdp.numerics.kernels.watch import watched
from bmsdp.system.clock import check_deadline

Structure = tuple[np.ndarray, np.ndarray]  # Row starts and column indices.


class Tree(NamedTuple):
    """An ordering, cut into fronts. Each directly follows its descendants; the last is its own parent."""

    order: np.ndarray
    widths: np.ndarray
    parents: np.ndarray


def kernel_arrays(A: csr_array) -> list[np.ndarray]:
    """A's arrays, read-only so that one compilation serves all. Indices and values are copied together."""
    copy = None if (A.indices.dtype, A.data.dtype) == (np.int32, np.float64) else True
    kinds = (A.indptr, np.int64), (A.indices, np.int32), (A.data, np.float64)
    arrays = [np.array(array, kind, copy=copy, order="C").view() for array, kind in kinds]
    for array in arrays:
        array.setflags(write=False)
    return arrays


@bare_kernel
def _plant(tree: Tree, pattern: Pattern, front_of: np.ndarray, sizes: np.ndarray) -> bool:
    """Fill in the fronts' columns and subtrees; return whether the tree is as its class says."""
    fronts = pattern.fronts
    n = len(tree.order)
    column = 0
    root = len(fronts) - 1
    for f in range(root + 1):
        fronts[f].least = f
    for f in range(root + 1):
        front = fronts[f]
        width = tree.widths[f]
        parent = tree.parents[f]
        if (
            not (min(f + 1, root) <= parent <= root and 0 <= width <= n - column)
            or front.least != f - sizes[f]
        ):
            return False
        front.first = column
        front.width = width
        front.parent = parent
        fronts[parent].least = min(fronts[parent].least, front.least)
        sizes[parent] += sizes[f] + 1
        for _ in range(width):
            node = tree.order[column]
            if not 0 <= node < n or front_of[node] >= 0:
                return False
            pattern.position[node] = column
            front_of[node] = f
            column = column + 1
    return column == n


@bare_kernel
def _list_rows(
    A: Structure, pattern: Pattern, front_of: np.ndarray, seen: np.ndarray, stop: np.ndarray
) -> bool:
    """A row is in every front on the way up from one of its entries to its own; return whether that is met.

    While the pattern has no lists, this only counts.
    """
    starts, indices = A
    fronts = pattern.fronts
    is_listing = len(pattern.rows) > 0
    for f in range(len(fronts)):
        fronts[f].below = 0
        seen[f] = -1
    for row in range(len(pattern.order)):
        node = index(pattern.order[row])
        home = front_of[node]
        for q in range(starts[node], starts[node + index(1)]):
            f = front_of[index(indices[index(q)])]
            while f < home and seen[index(f)] != row:
                front = fronts[index(f)]
                seen[index(f)] = row
                f = front.parent
                if f > home:
                    return False
                if is_listing:
                    parent = fronts[index(f)]
                    at = index(front.rows + front.below)
                    among_later = TILE * strips(parent.width) + parent.below - (seen[index(f)] == row)
                    pattern.rows[at] = row
                    pattern.in_parent[at] = row - parent.first if f == home else among_later
                front.below += 1
        if read(stop, 0):
            return False
    return True


def analyse(A: Structure, tree: Tree, deadline: float) -> Pattern:
    """The factor's pattern for a symmetric matrix."""
    n = len(A[0]) - 1
    count = len(tree.widths)
    nothing = np.empty(0, np.int32)
    fronts = np.zeros(count, FRONT)
    front_of = np.full(n, -1, np.int32)
    pattern = Pattern(tree.order, np.empty(n, np.int32), fronts, nothing, nothing)
    seen = np.zeros(count, np.int32)
    check_deadline(deadline)
    is_tree = len(tree.order) == n and len(tree.parents) == count and _plant(tree, pattern, front_of, seen)
    if not is_tree or not watched(_list_rows, (A, pattern, front_of, seen), deadline, len(A[1])):
        raise AssertionError("the ordering's tree does not fit the matrix")
    ends = np.cumsum(fronts["below"], dtype=np.int64)
    fronts["rows"][1:] = ends[:-1]
    rows, in_parent = np.empty((2, ends[-1]), np.int32)
    pattern = pattern._replace(rows=rows, in_parent=in_parent)
    watched(_list_rows, (A, pattern, front_of, seen), deadline, len(A[1]))
    return pattern


def dense_pattern(n: int) -> Pattern:
    """One front, in the matrix's own order."""
    order = np.arange(n, dtype=np.int32)
    fronts = np.zeros(1, FRONT)
    fronts["width"] = n
    return Pattern(order, order, fronts, order[:0], order[:0])
