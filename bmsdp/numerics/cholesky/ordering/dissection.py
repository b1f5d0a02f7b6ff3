"""Nested dissection of a lattice, at the level sets of breadth-first searches.

The nodes at one distance from a start separate the nearer from the farther, in any part of the graph. So each
node carries a few such distances as its coordinates, and most parts are cut with no look at their edges. On a
square lattice the cuts are diagonals, which are shorter than rows.
"""

import math
from typing import Any

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.

from bmsdp.numerics.cholesky.ordering.elimination import is_hub
from bmsdp.numerics.cholesky.symbolic import Structure, Tree
from bmsdp.numerics.kernels.atomic import read
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.watch import watched

_AXES = 4  # A point is these coordinates, and then its node.
# A part of this many nodes is one front.
_LEAF = 24
# The smaller side of a cut has at least this share of the part.
_BALANCE = 0.2
# A diagonal cuts a square lattice of m nodes at √(m/2). A cut above this many times √m calls for a new axis.
_SHORT_CUT = 0.9
# A part of fewer nodes is not worth the search for one.
_WORTH_A_SEARCH = 200
# A cubic lattice that wraps round is cut at 2·n^⅔. A graph that needs much more is no lattice.
_LONGEST_CUT = 3.0


@inlined
def _search(
    A: Structure, points: np.ndarray, axis: int, distance: np.ndarray, queue: np.ndarray, stop: np.ndarray
) -> bool:
    """Replace a coordinate by the distance from a corner, unless stopped. Components are a level apart."""
    starts, indices = A
    corner = 0
    farthest = -1
    for p in range(len(points)):
        distance[index(points[p, _AXES])] = -1
        away = 0
        for a in range(_AXES):
            away += abs(points[p, a] - points[len(points) // 2, a])
        if away > farthest:
            corner = p
            farthest = away
    head = tail = level = 0
    for p in range(-1, len(points)):
        node = points[corner if p < 0 else p, _AXES]
        if distance[index(node)] < 0:
            distance[index(node)] = level
            queue[tail] = node
            tail = tail + 1
        while head < tail:
            if read(stop, 0):
                return False
            i = index(queue[index(head)])
            head = head + 1
            level = distance[i] + 2
            for q in range(starts[i], starts[i + index(1)]):
                j = index(indices[index(q)])
                if distance[j] < 0:
                    distance[j] = level - 1
                    queue[index(tail)] = j
                    tail = tail + 1
    for p in range(len(points)):
        points[p, axis] = distance[index(points[p, _AXES])]
    return True


@inlined
def _best_level(points: np.ndarray, axis: int, counts: np.ndarray) -> tuple[float, int, int, int]:
    """The cut's size weighed by its imbalance, its level, the nodes below it, and its size."""
    size = len(points)
    low = points[0, axis]
    high = points[0, axis]
    for p in range(size):
        level = points[p, axis]
        counts[index(level)] += 1
        low = min(low, level)
        high = max(high, level)
    best: Any = math.inf, 0, 0, size
    before: Any = 0
    for level in range(low, high + 1):
        on = np.int64(counts[index(level)])
        counts[index(level)] = 0
        after = size - before - on
        if min(before, after) >= _BALANCE * size:
            weighed = (on + 0.5) * size * size / (4.0 * before * after)
            if weighed < best[0]:
                best = weighed, level, before, on
        before += on
    return best


@bare_kernel
def _dissect(
    A: Structure, points: np.ndarray, work: tuple[np.ndarray, ...], tree: Tree, stop: np.ndarray
) -> int:
    """Fill in the tree, with its fronts in reverse; return their number, or 0 if this is no lattice."""
    # The last four are a stack of parts, each a run of `points` on one of its two sides.
    distance, queue, counts, starts, sizes, parents, sides = work
    sizes[0] = points.shape[1]
    depth = 1
    fronts = 0
    while depth > 0 and not read(stop, 0):
        depth -= 1
        start = starts[depth]
        size = sizes[depth]
        parent = parents[depth]
        side = sides[depth]
        part = points[side, start : start + size]
        sorted_part = points[1 - side, start : start + size]
        best: Any = math.inf, 0, 0, np.int64(size)
        axis: Any = np.int64(0)
        worst = -1.0
        worst_axis = axis
        # Try each axis and, if none cuts well, a new one in place of the worst.
        for a in range(_AXES + 1 if size > _LEAF else 0):
            if a == _AXES:
                if best[0] < math.inf and (size < _WORTH_A_SEARCH or best[0] < _SHORT_CUT * math.sqrt(size)):
                    break
                if not _search(A, part, worst_axis, distance, queue, stop):
                    return 0
            tried = a if a < _AXES else worst_axis
            cut = _best_level(part, tried, counts)
            if cut[0] < best[0]:
                best = cut
                axis = tried
            if cut[0] >= worst:
                worst = cut[0]
                worst_axis = tried
        _, level, before, on = best
        if size > _LEAF and on > _LONGEST_CUT * len(tree.order) ** (2 / 3):
            return 0
        # The cut goes last. A part that is not cut is all `on`, and becomes one front.
        low = 0
        high = before
        middle = size - on
        for p in range(size):
            is_low = on < size and part[p, axis] < level
            is_high = on < size and part[p, axis] > level
            to = index(low if is_low else high if is_high else middle)
            low = low + is_low
            high = high + is_high
            middle = middle + 1 - is_low - is_high
            for a in range(_AXES + 1):
                sorted_part[to, a] = part[p, a]
        for p in range(size - on, size):
            tree.order[start + p] = sorted_part[p, _AXES]
        if on > 0 or fronts == 0:
            tree.widths[fronts] = on
            tree.parents[fronts] = parent
            parent = fronts
            fronts = fronts + 1
        for first, end in ((0, before), (before, size - on)):
            if first < end:
                starts[depth] = start + first
                sizes[depth] = end - first
                parents[depth] = parent
                sides[depth] = 1 - side
                depth = depth + 1
    return fronts


def nested_dissection(A: Structure, deadline: float) -> Tree | None:
    """Order a symmetric pattern; None if it has no small separators."""
    n = len(A[0]) - 1
    hubs = is_hub(np.diff(A[0]))
    others = np.flatnonzero(~hubs)
    points = np.zeros((2, len(others), _AXES + 1), np.int32)
    points[0, :, _AXES] = others
    # Each cut leaves at most 0.8 of a part, so the stack is never 100 deep.
    work = tuple(np.zeros(size, np.int32) for size in (n, n, 2 * n, 100, 100, 100, 100))
    tree = Tree(*(np.empty(size, np.int32) for size in (n, n + 1, n + 1)))
    count = watched(_dissect, (A, points, work, tree), deadline, len(A[1]))
    if count == 0:
        return None
    tree.order[len(others) :] = np.flatnonzero(hubs)
    tree.widths[0] += n - len(others)
    return Tree(tree.order, tree.widths[count - 1 :: -1].copy(), count - 1 - tree.parents[count - 1 :: -1])
