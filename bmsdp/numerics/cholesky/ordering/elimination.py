"""From the pivots of a minimum degree ordering to a tree of fronts."""

from typing import NamedTuple

import numpy as np

from bmsdp.numerics.cholesky.fronts import FRONT_COST, SCATTER_COST
from bmsdp.numerics.cholesky.symbolic import Tree
from bmsdp.numerics.kernels.jit import bare_kernel

# Once a pivot touches this share of the remaining nodes, dense arithmetic on all of them is the faster.
DENSE_SHARE = 0.25


class Elimination(NamedTuple):
    """Pivots in their order. Arrays are by node, and node n stands for the dense remainder."""

    pivots: np.ndarray
    owner: np.ndarray  # A node eliminated together with this one, nearer their pivot; or -1.
    parent: np.ndarray  # The pivot whose clique absorbed this one's; or -1.
    width: np.ndarray  # The nodes eliminated with this pivot.
    below: np.ndarray  # The rows below them in the factor.


def is_hub(degrees: np.ndarray) -> np.ndarray:
    """The nodes that go last, unordered: they would join every part, and make the time quadratic."""
    return degrees > 10 * len(degrees) ** 0.5


@bare_kernel
def _lay_out(elimination: Elimination, work: tuple[np.ndarray, ...], tree: Tree) -> int:
    """Merge pivots into parents where zeros cost less than scattering; return the number of fronts."""
    pivots, owner, parent, width, below = elimination
    merged, columns, fronts, head, next_column, next_front, slot = work
    n = len(tree.order)
    width[n] = n
    for pivot in pivots:
        width[n] -= width[pivot]
    for i in range(n + 1):
        merged[i] = columns[i] = width[i]
        head[i] = i
    for child in pivots:
        above = parent[child] = parent[child] if parent[child] >= 0 else n
        rows = merged[above] + below[above]
        own_rows = below[child]
        added = float(merged[child]) * (rows - own_rows) * (rows + own_rows + merged[child])
        if added < FRONT_COST + SCATTER_COST * own_rows * own_rows / 2:
            head[child] = -1
            merged[above] += merged[child]
        columns[above] += columns[child]
        fronts[above] += fronts[child] + (head[child] == child)
    # Going down, each subtree takes the first free columns and fronts. So the largest child comes first.
    root = fronts[n]
    slot[n] = n - merged[n]
    tree.widths[root] = merged[n]
    tree.parents[root] = root
    for k in range(len(pivots) - 1, -1, -1):
        child = pivots[k]
        above = head[parent[child]]
        if head[child] < 0:
            head[child] = above
            continue
        next_column[child] = next_column[above]
        next_front[child] = next_front[above]
        next_column[above] += columns[child]
        next_front[above] += fronts[child] + 1
        slot[child] = next_column[above] - merged[child]
        fronts[child] = next_front[above] - 1
        tree.widths[fronts[child]] = merged[child]
        tree.parents[fronts[child]] = fronts[above]
    # Within a front the pivots keep their order, since zeros that stay zero add nothing to the margins.
    for k in range(len(pivots) + 1):
        pivot = pivots[k] if k < len(pivots) else n
        next_column[pivot] = slot[head[pivot]]
        slot[head[pivot]] += width[pivot]
    for i in range(n):
        pivot = j = i
        while owner[pivot] >= 0:
            pivot = owner[pivot]
        while j != pivot:
            following = owner[j]
            owner[j] = pivot
            j = following
        pivot = pivot if width[pivot] > 0 else n
        tree.order[next_column[pivot]] = i
        next_column[pivot] += 1
    return root + 1


def tree_of(elimination: Elimination) -> Tree:
    """The fronts of an elimination."""
    n = len(elimination.owner) - 1
    order, widths, parents = np.empty((3, n + 1), np.int32)
    count = _lay_out(elimination, tuple(np.zeros((7, n + 1), np.int32)), Tree(order[:n], widths, parents))
    return Tree(order[:n].copy(), widths[:count], parents[:count])
