"""Frontal matrices, and where they are kept.

A front is a dense lower triangle. Its first `width` rows are its pivots, padded to whole tiles, and the next
`below` are the later rows that they touch. It is stored by strips of eight rows, each strip by columns, so no
product has to repack it. Each strip starts with three more columns, in which the rounding margins are summed.
"""

from typing import Any, NamedTuple

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.tiles import TILE

Front = Any  # A record of FRONT.
FRONT = np.dtype(
    [
        ("first", np.int32),  # Its first pivot's column of the factor.
        ("width", np.int32),
        ("below", np.int32),
        ("parent", np.int32),  # The root, which is the last front, has itself.
        ("least", np.int32),  # The first front of its subtree.
        ("task", np.int32),  # The root of the subtree that one thread does alone; or TOP.
        ("rows", np.int64),  # Where its rows below start in the pattern's lists.
        ("address", np.int64),  # Where it is while it is worked on.
        ("kept", np.int64),  # Where its pivots' columns are copied to, if the factor is stored.
        ("need", np.int64),  # The memory in which its subtree is worked.
        ("cost", np.float64),  # Of its subtree, in the operations of a dense product.
    ]
)
# The task of the fronts that all threads share.
TOP = -1
# A row's part of |F||F|ᵀ1 is at this offset from its entry in the first column.
SUMS = -TILE
# The number of its nonzeros is at this offset.
NONZEROS = -2 * TILE
# The number of its blocks that have a nonzero is at this offset.
BLOCKS = -3 * TILE
# The doubles that those three columns take in a strip.
HEADER = 3 * TILE
# Visiting a front costs as much as this many operations of its products.
FRONT_COST = 20_000.0
# So does each entry that it passes up, by this many.
SCATTER_COST = 40.0
# So does each entry of the factor, by this many.
_ENTRY_COST = 120.0


class Pattern(NamedTuple):
    """The fronts, each after its children, and their rows below the pivots, ascending."""

    order: np.ndarray  # The node of each column.
    position: np.ndarray  # The column of each node.
    fronts: np.ndarray
    rows: np.ndarray
    in_parent: np.ndarray  # Which row of the parent's front each of `rows` is.


@inlined
def strips(rows: int) -> int:
    """How many strips hold these rows."""
    return (rows + TILE - 1) >> 3


@inlined
def strip_at(strip: int) -> int:
    """From a front's start to the first column of a strip."""
    return (strip + 1) * (strip * TILE * TILE // 2 + HEADER)


@inlined
def kept_strip_at(strip: int, width: int) -> int:
    """`strip_at` in the stored factor, whose strips end with the last pivot."""
    last = min(strip, strips(width) - 1)
    return strip_at(last) + (strip - last) * TILE * width


@inlined
def _size(front: Front) -> int:
    return strip_at(strips(front.width) + strips(front.below)) - HEADER


@bare_kernel
def place(fronts: np.ndarray, tasks: int, ends: np.ndarray) -> tuple[int, int]:
    """Choose about `tasks` subtrees and all addresses; return the doubles needed without and with the factor.

    A front is opened when its first child is done, and closed once it is added to its parent. So the open
    fronts lie on one path to the root, and can be stacked at the two ends of one space in turn.
    """
    root = len(fronts) - 1
    for f in range(root + 1):
        front = fronts[f]
        width = float(front.width)
        below = float(front.below)
        overhead = FRONT_COST + SCATTER_COST * below * below / 2 + _ENTRY_COST * width * (width / 2 + below)
        front.cost = overhead + width * (width * width / 3 + below * (width + below))
        front.need = _size(front)
    for f in range(root):
        fronts[fronts[f].parent].cost += fronts[f].cost
    grain = fronts[root].cost / tasks if tasks else 0.0
    for f in range(root):
        front = fronts[f]
        parent = fronts[fronts[f].parent]
        # A much smaller subtree is not worth the memory in which its result would wait.
        front.task = f if grain / 32 < front.cost <= grain < parent.cost else TOP
        if front.task == TOP:
            beside = _size(front) if front.least == parent.least else front.need
            parent.need = max(parent.need, front.need, _size(parent) + beside)
    used = 0
    fronts[root].task = TOP
    for f in range(root, -1, -1):
        front = fronts[f]
        parent = fronts[fronts[f].parent]
        # A front is at the `near` end of its subtree's space, and its children at the other.
        if f == root or front.task == f:
            near = used
            far = used + front.need
            used = used + front.need
        else:
            near = ends[front.parent, 1]
            far = ends[front.parent, 0]
            front.task = parent.task
            if front.least != parent.least:
                far += _size(parent) if far < near else -_size(parent)
        ends[f, 0] = near
        ends[f, 1] = far
        front.address = near if near < far else near - _size(front)
    fronts[root].kept = fronts[root].address
    stored = used
    for f in range(root):
        front = fronts[f]
        front.kept = stored
        stored += (
            kept_strip_at(strips(front.width) + strips(front.below) - 1, front.width) + TILE * front.width
        )
    return used, stored + TILE * TILE  # A solve reads whole tiles.
