"""The search for violated odd cycles along the edges of a graph.

An edge taken with the sign s has the slack 1 − s·x, and a cycle with an odd number of negative signs is
violated if its slacks add up to less than 2. At most one of its edges can then have the sign that x has not.
So each edge outside a tree of shortest paths, with lengths 1 − |x|, closes one cycle that may be violated.
Many small trees find the short cycles, and a few that span the graph find the long ones.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.kernels.jit import bare_kernel, inlined
from bmsdp.relaxations.sparse.pattern import Pattern, joined
from bmsdp.system.clock import is_past

# Less than this is within the noise of the steps.
LEAST_VIOLATION = 0.002
# The smallest trees have this many nodes, and each size is this many times the one before.
_SMALLEST, _GROWTH = 16, 4
# Each edge's length in the smallest trees is raised by a number drawn from this range. A large one finds
# straight cycles, which settle soonest, and a small one misses none.
_HOPS = 0.02, 1.0
# A violated cycle has no node further than 1 from its root. A little more finds cycles that pass by the root.
_RADIUS = 1.5
# This share of the effort is spread evenly over the sizes. The rest follows what each has lately found.
_EVEN_SHARE, _MEMORY, _TINY = 0.3, 0.6, 1e-30
# Edges to look at between two looks at the clock.
_EDGES_AT_ONCE = 2_000_000


class _Tree(NamedTuple):
    """By node: 2t + 1 once tree t has seen it and 2t + 2 once it is in, and its path from the root."""

    state: np.ndarray
    distance: np.ndarray
    parent: np.ndarray
    edge: np.ndarray
    depth: np.ndarray
    sign: np.ndarray
    slack: np.ndarray


class _Lists(NamedTuple):
    """Dijkstra's heap, and a heap of the edges that close violated cycles."""

    distances: np.ndarray
    nodes: np.ndarray
    scores: np.ndarray
    closers: np.ndarray


@inlined
def _push(keys: np.ndarray, items: np.ndarray, size: int, key: float, item: int) -> int:
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        keys[at], items[at] = keys[(at - 1) >> 1], items[(at - 1) >> 1]
        at = (at - 1) >> 1
    keys[at], items[at] = key, item
    return size + 1


@inlined
def _pop(keys: np.ndarray, items: np.ndarray, size: int) -> int:
    """Remove the least of a heap, which leaves `size` entries."""
    least, key, at = items[0], keys[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = key, items[size]
    return least


@inlined
def _close(tree: _Tree, i: int, j: int, x: float) -> tuple[float, int]:
    """The violation and length of the cycle that the edge ij closes, if it is violated."""
    left, length = 1 - tree.sign[i] * tree.sign[j] * x - tree.slack[i] - tree.slack[j], 1
    while i != j and left + tree.slack[i] + tree.slack[j] > LEAST_VIOLATION:
        if tree.depth[i] >= tree.depth[j]:
            i = tree.parent[i]
        else:
            j = tree.parent[j]
        length += 1
    return left + tree.slack[i] + tree.slack[j], length


@inlined
def _grow(
    pattern: Pattern, x: np.ndarray, tree: _Tree, lists: _Lists, root: int, seen: int, reach: int, hop: float
) -> int:
    """Grow a tree until it has looked at `reach` edges. Returns how many of them close a violated cycle."""
    state, distance, parent, edge, depth, sign, slack = tree
    distance[root], parent[root], depth[root], sign[root], slack[root] = 0, root, 0, 1, 0
    size, found = _push(lists.distances, lists.nodes, 0, 0, root), 0
    while size > 0 and reach > 0:
        size -= 1
        i = _pop(lists.distances, lists.nodes, size)
        if state[i] == seen + 1:
            continue
        state[i] = seen + 1
        if i != root:
            above, value = parent[i], x[edge[i]]
            depth[i], slack[i] = depth[above] + 1, slack[above] + (1 - abs(value))
            sign[i] = sign[above] if value >= 0 else -sign[above]
        for k in range(pattern.starts[i], pattern.starts[i + 1]):
            j, e = pattern.neighbours[k], pattern.edges[k]
            reach -= 1
            if state[j] != seen + 1:
                further = distance[i] + np.float32(1) - abs(x[e]) + hop
                if slack[i] + 1 - abs(x[e]) < _RADIUS and (state[j] != seen or further < distance[j]):
                    distance[j], state[j], parent[j], edge[j] = further, seen, i, e
                    size = _push(lists.distances, lists.nodes, size, further, j)
            elif j != parent[i]:
                violation, length = _close(tree, i, j, x[e])
                if violation > LEAST_VIOLATION:
                    found = _push(lists.scores, lists.closers, found, -violation * violation / length, e)
    return found


@inlined
def _trace(tree: _Tree, i: int, j: int, e: int, length: int, nodes: np.ndarray, edges: np.ndarray) -> None:
    """Write the cycle that goes from i through the tree to j, and back along e."""
    parent, sign, first, last = tree.parent, tree.sign, 0, length - 1
    nodes[last], edges[last] = (j + 1) * -sign[i] * sign[j], e
    while i != j:
        if tree.depth[i] >= tree.depth[j]:
            nodes[first], edges[first] = (i + 1) * sign[i] * sign[parent[i]], tree.edge[i]
            first, i = first + 1, parent[i]
        else:
            nodes[last - 1], edges[last - 1] = (parent[j] + 1) * sign[j] * sign[parent[j]], tree.edge[j]
            last, j = last - 1, parent[j]


@bare_kernel
def _search(
    pattern: Pattern,
    values: tuple[np.ndarray, np.ndarray, np.ndarray],
    work: tuple[_Tree, _Lists],
    roots: np.ndarray,
    limits: tuple[int, int, float],
    out: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[int, int, float]:
    """Write cycles while there is room. Returns their number, their total length, and their promise.

    z is projected onto each cycle that is taken, so that its near copies are no longer violated there.
    """
    (x, z, softness), (tree, lists), (reach, most, hop), (lengths, nodes, edges) = values, work, limits, out
    count, used, promise = 0, 0, 0.0
    for t in range(len(roots)):
        found, enough = _grow(pattern, x, tree, lists, roots[t], 2 * t + 1, reach, hop), count + most
        while found > 0 and count < enough:
            found -= 1
            e = _pop(lists.scores, lists.closers, found)
            i, j = pattern.u[e], pattern.v[e]
            at_x, length = _close(tree, i, j, x[e])
            if at_x <= LEAST_VIOLATION:
                continue
            if used + length > len(nodes):
                return count, used, promise
            _trace(tree, i, j, e, length, nodes[used:], edges[used:])
            violation, square = 2.0 - length, 0.0
            for at in range(used, used + length):
                violation += np.sign(nodes[at]) * z[edges[at]]
                square += softness[edges[at]]
            if violation > max(LEAST_VIOLATION, at_x / 2):
                for at in range(used, used + length):
                    z[edges[at]] -= np.sign(nodes[at]) * softness[edges[at]] * violation / square
                lengths[count] = length
                count, used, promise = count + 1, used + length, promise + violation * violation / square
    return count, used, promise


class CycleSearch:
    """For graphs of n nodes. It learns which sizes of tree find the cycles that matter."""

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self._rng, self._sizes = rng, [_SMALLEST]
        while self._sizes[-1] < n:
            self._sizes.append(min(_GROWTH * self._sizes[-1], n))
        self._yields = np.full(len(self._sizes), _TINY)
        kinds = np.int64, np.float32, np.uint32, np.uint32, np.uint32, np.int8, np.float32
        self._tree = _Tree(*(np.empty(n, kind) for kind in kinds))

    def violated(
        self, pattern: Pattern, x: np.ndarray, z: np.ndarray, rho: np.ndarray, cover: float, deadline: float
    ) -> Family:
        """Cycles that both x and z violate, from trees that together cover the graph `cover` times."""
        n, entries, single, index = len(pattern.starts) - 1, len(pattern.edges), np.float32, np.uint32
        lists = _Lists(*(np.empty(entries + 1, kind) for kind in (single, index, single, index)))
        out = np.empty(entries, np.int64), np.empty(2 * entries, np.int64), np.empty(2 * entries, index)
        values, found = (x, z.astype(single), (1 / rho).astype(single)), [Family()]
        hop = np.exp(self._rng.uniform(*np.log(_HOPS)))
        shares = _EVEN_SHARE / len(self._sizes) + (1 - _EVEN_SHARE) * self._yields / self._yields.sum()
        for level, size in enumerate(self._sizes):
            roots = self._rng.choice(n, min(int(cover * shares[level] * n / size) + 1, n), replace=False)
            reach, most = size * entries // n + 6, max(size // _SMALLEST, 2)
            limits = reach, most, single(hop * (_SMALLEST / size) ** 0.5)
            self._yields[level] = _MEMORY * self._yields[level] + _TINY
            for batch in np.array_split(roots.astype(index), len(roots) * reach // _EDGES_AT_ONCE + 1):
                if is_past(deadline):
                    return joined(*found)
                self._tree.state[:] = 0
                count, used, promise = _search(pattern, values, (self._tree, lists), batch, limits, out)
                found.append(Family(out[0][:count].copy(), out[1][:used].copy(), np.zeros(count)))
                self._yields[level] += promise / (len(roots) * size)
        return joined(*found)
