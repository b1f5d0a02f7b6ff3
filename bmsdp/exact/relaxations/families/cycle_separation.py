"""Separation of odd-cycle inequalities along the edges of a pattern, on which X has the values x.

An edge taken with the sign s has the slack 1 − s·x, and a cycle with an odd number of negative signs is
violated if its slacks add up to less than 2. At most one of its edges can then have the sign that x has not.
So each edge outside a tree of shortest paths, with lengths 1 − |x|, closes one cycle that may be violated.
Many small trees find the short cycles, and a few that span the graph find the long ones.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.exact.relaxations.families.lists import joined
from bmsdp.exact.relaxations.families.pattern import Pattern
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.system.clock import is_past

# A smaller violation is within the error of the iterate.
LEAST_VIOLATION = 0.002
# The nodes of the smallest trees.
_SMALLEST_TREE = 16
# Each size of tree is this many times the one before.
_TREE_GROWTH = 4
# In the smallest trees each edge's length is raised by a number drawn from this range. A large one finds
# cycles of few edges, whose multipliers settle soonest, and a small one misses none.
_EDGE_COST_RANGE = (0.02, 1.0)
# A violated cycle has no node further than 1 from its root. A little more finds cycles that pass by the root.
_RADIUS = 1.5
# This share of the effort is spread evenly over the sizes. The rest follows what each has lately found.
_EVEN_SHARE = 0.3
# What a size has found counts this much less with each round.
_GAIN_DECAY = 0.6
# Every size is credited with this gain, so that the gains never add up to zero.
_LEAST_GAIN = 1e-30
# The edges to look at between two looks at the clock.
_EDGES_AT_ONCE = 2_000_000


class _Tree(NamedTuple):
    """A tree of shortest paths. Each array has an entry for each node."""

    state: np.ndarray  # 2t + 1 once tree t has reached the node, and 2t + 2 once its path is final.
    distance: np.ndarray
    parent: np.ndarray
    edge: np.ndarray  # To the parent.
    depth: np.ndarray
    sign: np.ndarray  # The product of the signs of x on the path from the root.
    slack: np.ndarray  # The sum of 1 − |x| on that path.


class _Heap(NamedTuple):
    """A binary heap with the least key first. Its user keeps its size."""

    keys: np.ndarray
    items: np.ndarray


class _Work(NamedTuple):
    """A tree, Dijkstra's queue of nodes, and the edges that close violated cycles, the best first."""

    tree: _Tree
    queue: _Heap
    closing_edges: _Heap


class _TreeLimits(NamedTuple):
    """The edges that a tree may look at, the cycles that it may give, and what it adds to each length."""

    edges: int
    cycles: int
    edge_cost: np.float32


class _Cycles(NamedTuple):
    """Room for the cycles that are found: their lengths, their signed nodes, and the edge from each node."""

    lengths: np.ndarray
    nodes: np.ndarray
    edges: np.ndarray


@inlined
def _push(heap: _Heap, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    keys, items = heap
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at] = keys[parent]
        items[at] = items[parent]
        at = parent
    keys[at] = key
    items[at] = item
    return size + 1


@inlined
def _pop(heap: _Heap, size: int) -> int:
    """Remove and return the first item, which leaves `size` of them."""
    keys, items = heap
    first = items[0]
    key = keys[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at] = keys[child]
        items[at] = items[child]
        at = child
    keys[at] = key
    items[at] = items[size]
    return first


@inlined
def _closed_cycle(tree: _Tree, i: int, j: int, x: float) -> tuple[float, int]:
    """The violation and length of the cycle that the edge ij closes. The search ends once it is clear
    that the cycle is not violated."""
    through_root = 1 - tree.sign[i] * tree.sign[j] * x - tree.slack[i] - tree.slack[j]
    length = 1
    while i != j and through_root + tree.slack[i] + tree.slack[j] > LEAST_VIOLATION:
        if tree.depth[i] >= tree.depth[j]:
            i = tree.parent[i]
        else:
            j = tree.parent[j]
        length += 1
    return through_root + tree.slack[i] + tree.slack[j], length


@inlined
def _grow(pattern: Pattern, x: np.ndarray, work: _Work, root: int, reached: int, limits: _TreeLimits) -> int:
    """Dijkstra's method, with `reached` as this tree's state. Returns how many closing edges it found."""
    tree, queue, closing_edges = work
    state, distance, parent, edge, depth, sign, slack = tree
    final = reached + 1
    distance[root] = 0
    parent[root] = root
    depth[root] = 0
    sign[root] = 1
    slack[root] = 0
    queued = _push(queue, 0, 0, root)
    found = 0
    edges_left = limits.edges
    while queued > 0 and edges_left > 0:
        queued -= 1
        i = _pop(queue, queued)
        if state[i] == final:
            continue
        state[i] = final
        if i != root:
            above = parent[i]
            depth[i] = depth[above] + 1
            slack[i] = slack[above] + (1 - abs(x[edge[i]]))
            sign[i] = sign[above] if x[edge[i]] >= 0 else -sign[above]
        for k in range(pattern.starts[i], pattern.starts[i + 1]):
            j = pattern.neighbours[k]
            e = pattern.edges[k]
            edges_left -= 1
            if state[j] != final:
                further = distance[i] + np.float32(1) - abs(x[e]) + limits.edge_cost
                if slack[i] + 1 - abs(x[e]) < _RADIUS and (state[j] != reached or further < distance[j]):
                    distance[j] = further
                    state[j] = reached
                    parent[j] = i
                    edge[j] = e
                    queued = _push(queue, queued, further, j)
            elif j != parent[i]:
                violation, length = _closed_cycle(tree, i, j, x[e])
                if violation > LEAST_VIOLATION:
                    found = _push(closing_edges, found, -violation * violation / length, e)
    return found


@inlined
def _trace(tree: _Tree, i: int, j: int, e: int, length: int, nodes: np.ndarray, edges: np.ndarray) -> None:
    """Write the cycle that goes from i through the tree to j, and back along e."""
    parent = tree.parent
    sign = tree.sign
    first = 0
    last = length - 1
    nodes[last] = (j + 1) * -sign[i] * sign[j]
    edges[last] = e
    while i != j:
        if tree.depth[i] >= tree.depth[j]:
            nodes[first] = (i + 1) * sign[i] * sign[parent[i]]
            edges[first] = tree.edge[i]
            first += 1
            i = parent[i]
        else:
            last -= 1
            nodes[last] = (parent[j] + 1) * sign[j] * sign[parent[j]]
            edges[last] = tree.edge[j]
            j = parent[j]


@bare_kernel
def _search(
    pattern: Pattern,
    x: np.ndarray,
    z: np.ndarray,
    inverse_rho: np.ndarray,
    work: _Work,
    roots: np.ndarray,
    limits: _TreeLimits,
    out: _Cycles,
) -> tuple[int, int, float]:
    """Write cycles while there is room. Returns their number, their total length, and their gain.

    z is projected onto each cycle that is taken, so that its near copies are no longer violated there. The
    gain is the sum of the squared lengths of those projections, in the metric ρ.
    """
    lengths, nodes, edges = out
    count = 0
    used = 0
    gain = 0.0
    for t in range(len(roots)):
        found = _grow(pattern, x, work, roots[t], 2 * t + 1, limits)
        enough = count + limits.cycles
        while found > 0 and count < enough:
            found -= 1
            e = _pop(work.closing_edges, found)
            i, j = pattern.u[e], pattern.v[e]
            violation_at_x, length = _closed_cycle(work.tree, i, j, x[e])
            if violation_at_x <= LEAST_VIOLATION:
                continue
            if used + length > len(nodes):
                return count, used, gain
            _trace(work.tree, i, j, e, length, nodes[used:], edges[used:])
            violation = 2.0 - length
            squared_norm = 0.0
            for at in range(used, used + length):
                violation += np.sign(nodes[at]) * z[edges[at]]
                squared_norm += inverse_rho[edges[at]]
            if violation > max(LEAST_VIOLATION, violation_at_x / 2):
                for at in range(used, used + length):
                    z[edges[at]] -= np.sign(nodes[at]) * inverse_rho[edges[at]] * violation / squared_norm
                lengths[count] = length
                count += 1
                used += length
                gain += violation * violation / squared_norm
    return count, used, gain


def _empty_heap(room: int) -> _Heap:
    return _Heap(np.empty(room, np.float32), np.empty(room, np.uint32))


class CycleSeparator:
    """For graphs of n nodes. It learns which sizes of tree find the cycles that matter."""

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._sizes = [_SMALLEST_TREE]
        while self._sizes[-1] < n:
            self._sizes.append(min(_TREE_GROWTH * self._sizes[-1], n))
        self._gains = np.full(len(self._sizes), _LEAST_GAIN)
        self._tree = _Tree(
            state=np.empty(n, np.int64),
            distance=np.empty(n, np.float32),
            parent=np.empty(n, np.uint32),
            edge=np.empty(n, np.uint32),
            depth=np.empty(n, np.uint32),
            sign=np.empty(n, np.int8),
            slack=np.empty(n, np.float32),
        )

    def violated(
        self, pattern: Pattern, x: np.ndarray, z: np.ndarray, rho: np.ndarray, cover: float, deadline: float
    ) -> Family:
        """Cycles that both x and z violate, from trees that together cover the graph `cover` times.

        z is the projection of x onto the inequalities in use, in the metric ρ.
        """
        n = len(pattern.starts) - 1
        entries = len(pattern.edges)
        work = _Work(self._tree, _empty_heap(entries + 1), _empty_heap(entries + 1))
        out = _Cycles(
            np.empty(entries, np.int64), np.empty(2 * entries, np.int64), np.empty(2 * entries, np.uint32)
        )
        z = z.astype(np.float32)
        inverse_rho = (1 / rho).astype(np.float32)
        edge_cost = np.exp(self._rng.uniform(*np.log(_EDGE_COST_RANGE)))
        shares = _EVEN_SHARE / len(self._sizes) + (1 - _EVEN_SHARE) * self._gains / self._gains.sum()
        found = [Family()]
        for level, size in enumerate(self._sizes):
            trees = min(int(cover * shares[level] * n / size) + 1, n)
            roots = self._rng.choice(n, trees, replace=False).astype(np.uint32)
            limits = _TreeLimits(
                edges=size * entries // n + 6,  # Even the smallest tree can look at a whole triangle.
                cycles=max(size // _SMALLEST_TREE, 2),
                edge_cost=np.float32(edge_cost * (_SMALLEST_TREE / size) ** 0.5),
            )
            self._gains[level] = _GAIN_DECAY * self._gains[level] + _LEAST_GAIN
            for batch in np.array_split(roots, trees * limits.edges // _EDGES_AT_ONCE + 1):
                if is_past(deadline):
                    return joined(*found)
                self._tree.state[:] = 0
                count, used, gain = _search(pattern, x, z, inverse_rho, work, batch, limits, out)
                found.append(Family(out.lengths[:count].copy(), out.nodes[:used].copy(), np.zeros(count)))
                self._gains[level] += gain / (trees * size)
        return joined(*found)
