"""A smaller graph whose best cut is at least as good as each of some parents.

1. An edge that all the parents cut, or all leave, is contracted.
2. A node with at most three neighbours is eliminated. Its best side gains |Σ wⱼsⱼ|, and an even function of
   three signs is a constant plus a weight on each pair, so this loses nothing.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.problems.graph import Edges
from bmsdp.search.packed import ALL

# The degree of an eliminated node.
_GONE = 2**30


class _Workspace(NamedTuple):
    """A graph that changes. Edge e has the ends 2e and 2e + 1, and is absent while its weight is 0."""

    ends: np.ndarray  # The node at each end.
    weights: np.ndarray
    first: np.ndarray  # A node's ends are a linked list.
    following: np.ndarray
    degrees: np.ndarray
    table: np.ndarray  # A hash table of the edges, by their nodes. Edges count from 1, and 0 means none.
    latest: np.ndarray  # The number of the last edge.


@inlined
def _root(roots: np.ndarray, i: int) -> int:
    while roots[i] != i:
        roots[i] = roots[roots[i]]
        i = roots[i]
    return i


@bare_kernel
def _contract(edges: Edges, cuts: np.ndarray, parents: int, roots: np.ndarray) -> int:
    """Point each node to the first of its cluster. Returns the number of clusters."""
    clusters, u, v, _ = edges
    for e in range(len(u)):
        cut_by = (cuts[u[e]] ^ cuts[v[e]]) & parents
        if cut_by == 0 or cut_by == parents:
            a = _root(roots, u[e])
            b = _root(roots, v[e])
            clusters -= a != b
            roots[a if a > b else b] = b if a > b else a
    for i in range(len(roots)):
        roots[i] = roots[roots[i]]
    return clusters


@bare_kernel
def _add(graph: _Workspace, a: int, b: int, weight: float) -> None:
    """Add to the weight between two nodes. The hash multiplies by large odd numbers."""
    ends, weights, first, following, degrees, table, latest = graph
    if a > b:
        a, b = b, a
    slot = ((a * 0x9E3779B1 + b) * 0x2545F4914F6CDD1D >> 32) & (len(table) - 1)
    e = table[slot]
    while e != 0 and (ends[2 * e] != a or ends[2 * e + 1] != b):
        slot = (slot + 1) & (len(table) - 1)
        e = table[slot]
    if e == 0:
        latest[0] += 1
        e = table[slot] = latest[0]
        ends[2 * e] = a
        ends[2 * e + 1] = b
        weights[e] = 0.0
        following[2 * e] = first[a]
        following[2 * e + 1] = first[b]
        first[a] = 2 * e
        first[b] = 2 * e + 1
    change = np.int32(weights[e] + weight != 0) - np.int32(weights[e] != 0)
    weights[e] += weight
    degrees[a] += change
    degrees[b] += change


@bare_kernel
def _eliminate(
    edges: Edges,
    roots: np.ndarray,
    flips: np.ndarray,
    graph: _Workspace,
    stack: np.ndarray,
    rules: np.ndarray,
) -> int:
    """Build the contracted graph and eliminate what can be. Returns the number of `rules` written.

    A rule is a node and three voters, 2j to take j's side or 2j + 1 to take the other.
    """
    _, u, v, w = edges
    ends, weights, first, following, degrees, _, _ = graph
    for e in range(len(w)):
        a = np.int64(roots[u[e]])
        b = np.int64(roots[v[e]])
        if a != b:
            _add(graph, a, b, w[e] if flips[u[e]] == flips[v[e]] else -w[e])
    done = 0
    for start in range(len(roots)):
        stack[0] = start
        height = np.int64(roots[start] == start)
        while height:
            height -= 1
            i = np.int64(stack[height])
            if degrees[i] > 3:
                continue
            # The neighbours and their weights, the heaviest first.
            a = b = c = i
            x = y = z = 0.0
            end = first[i]
            while end:
                if weights[end >> 1] != 0:
                    c, z = b, y
                    b, y = a, x
                    a, x = np.int64(ends[end ^ 1]), weights[end >> 1]
                    if abs(x) < abs(y):
                        a, b = b, a
                        x, y = y, x
                    weights[end >> 1] = 0.0
                    stack[height] = ends[end ^ 1]
                    degrees[stack[height]] -= 1
                    height += 1
                end = following[end]
            degrees[i] = _GONE
            rules[done, 0] = i
            rules[done, 1] = rules[done, 2] = rules[done, 3] = 2 * a + (x > 0)
            if abs(x) < abs(y) + abs(z):
                rules[done, 2] = 2 * b + (y > 0)
                rules[done, 3] = 2 * c + (z > 0)
            done += 1
            shared = (abs(y) + abs(z) - abs(x)) / 2
            if shared < 0:
                shared = 0.0
            for j, k, size, sign in (
                (a, b, abs(y) - shared, (x > 0) != (y > 0)),
                (a, c, abs(z) - shared, (x > 0) != (z > 0)),
                (b, c, shared, (y > 0) != (z > 0)),
            ):
                if size > 0:
                    _add(graph, j, k, size if sign else -size)
    return done


@bare_kernel
def _follow(rules: np.ndarray, cuts: np.ndarray) -> None:
    for r in range(len(rules) - 1, -1, -1):
        a = cuts[rules[r, 1] >> 1] ^ -(rules[r, 1] & 1)
        b = cuts[rules[r, 2] >> 1] ^ -(rules[r, 2] & 1)
        c = cuts[rules[r, 3] >> 1] ^ -(rules[r, 3] & 1)
        cuts[rules[r, 0]] = a & b | c & (a | b)


def count_clusters(edges: Edges, cuts: np.ndarray, parents: int) -> int:
    """How many nodes the contraction would leave."""
    return _contract(edges, cuts, parents, np.arange(edges.nodes, dtype=np.int32))


class Coarsening:
    """`edges` is the smaller graph. `parents` has a bit for each cut in `cuts` that it must keep.

    With no parents nothing is contracted, and the smaller graph keeps the maximum cut.
    """

    def __init__(self, fine: Edges, cuts: np.ndarray, parents: int) -> None:
        n = fine.nodes
        self._roots = np.arange(n, dtype=np.int32)
        if parents:
            _contract(fine, cuts, parents, self._roots)
        # A cluster's sides are the first parent's, or their opposite.
        self._flips = ALL * (cuts & np.uint32(parents & -parents) != 0)
        room = len(fine.w) + 3 * n + 1
        graph = _Workspace(
            np.empty(2 * room, np.int32),
            np.empty(room),
            np.zeros(n, np.int32),
            np.empty(2 * room, np.int32),
            np.zeros(n, np.int32),
            np.zeros(1 << room.bit_length(), np.int32),
            np.zeros(1, np.int32),
        )
        rules = np.empty((n, 4), np.int32)
        stack = np.empty(3 * n + 1, np.int32)
        self._rules = rules[: _eliminate(fine, self._roots, self._flips, graph, stack, rules)]
        kept = (graph.degrees > 0) & (graph.degrees < _GONE)
        self._kept = np.flatnonzero(kept)
        numbers = np.cumsum(kept, dtype=np.int32) - 1
        present = np.flatnonzero(graph.weights[1 : graph.latest[0] + 1]) + 1
        u = numbers[graph.ends[2 * present]]
        v = numbers[graph.ends[2 * present + 1]]
        self.edges = Edges(len(self._kept), u, v, graph.weights[present])

    def restrict(self, cuts: np.ndarray) -> np.ndarray:
        """The cuts of the smaller graph that stand for these. No parent loses by it."""
        return cuts[self._kept] ^ self._flips[self._kept]

    def lift(self, cuts: np.ndarray) -> np.ndarray:
        """The cuts of the larger graph that these stand for."""
        lifted = np.zeros(len(self._roots), np.uint32)
        lifted[self._kept] = cuts
        _follow(self._rules, lifted)
        return lifted[self._roots] ^ self._flips
