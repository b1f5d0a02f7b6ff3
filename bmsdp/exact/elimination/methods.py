"""The quickest exact method that is known for a graph, and the search for a quicker one.

The search sees only the graph's edges. A wrong estimate costs time, and never makes a bound wrong.
"""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bmsdp.certificate import elimination, enumeration
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tables import RUN_BITS
from bmsdp.exact.elimination.beam import WIDEST, beam_order
from bmsdp.exact.elimination.greedy import minimum_degree_order
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.problems.exact import WholeWeights
from bmsdp.system.clock import is_past

# The bytes of tables that one thread writes in a second.
_WORK_PER_SECOND = 8e9
# The cuts that one thread enumerates in a second, if the weights have one digit.
_CUTS_PER_SECOND = 1.5e10
# Python's time for each node of an elimination.
_SECONDS_PER_NODE = 6e-5
# Python's time to set up an enumeration.
_SECONDS_TO_START = 5e-4
# An enumeration that is this quick is not worth a search for an order.
_QUICK_SECONDS = 0.005
# The way back to a cut needs room for some tables beside the sweep's own.
_MEMORY_FACTOR = 2
# Minimum degree gives up at this scope. Graphs that are wider than this by it are better swept.
_WIDEST_BY_DEGREE = 30
# A graph is swept only if no level of a breadth-first search has more nodes than this.
_WIDEST_LEVEL = 2 * WIDEST + 8
# The first round's beam. A wider one seldom finds much better.
_FIRST_BEAM = 4
# Each further round doubles the beam, up to this.
_WIDEST_BEAM = 64
# Further rounds only break ties otherwise, and after this many they seldom gain.
_MOST_ROUNDS = 8
# A search copies this many states of nodes at most, which takes about a tenth of a second.
_MOST_COPIES = 2e9
# The Laplacian is shifted by this, so that it can be factored.
_LAPLACIAN_SHIFT = 1e-6
# On a long strip, each step of inverse iteration divides the error by about four.
_INVERSE_STEPS = 8


class Method(NamedTuple):
    """Elimination in this order, or enumeration if there is none, and about how long it takes."""

    order: np.ndarray | None
    seconds: float


NO_METHOD = Method(None, math.inf)


def by_enumeration(graph: WholeWeights, threads: int = 1) -> Method:
    """Each further digit of the weights costs about half as much as the first, and a constraint as much."""
    if (work := enumeration.work(graph)) > enumeration.MOST_WORK:
        return NO_METHOD
    cuts = 2 ** (graph.nodes - 1) * (0.5 + len(graph.constraints or ())) + work / 2
    return Method(None, _SECONDS_TO_START + cuts / _CUTS_PER_SECOND / threads)


def by_elimination(graph: WholeWeights, order: np.ndarray | None, limits: Limits) -> Method:
    """`NO_METHOD` unless the checker would accept the sweep, and it fits in the memory."""
    if order is None:
        return NO_METHOD
    try:
        steps = elimination.plan(graph, order)
        limits.require_memory(_MEMORY_FACTOR * steps.memory_bytes, "the tables")
    except MemoryError:
        return NO_METHOD
    if steps.work > elimination.MOST_WORK:
        return NO_METHOD
    return Method(order, steps.work / _WORK_PER_SECOND / limits.threads + graph.nodes * _SECONDS_PER_NODE)


class OrderSearch:
    """`order` is the narrowest so far for the pattern of `graph`, or None."""

    def __init__(self, graph: WholeWeights, seed: int = 0) -> None:
        self._graph = graph
        self._rng = np.random.default_rng(seed)
        self._beam = _FIRST_BEAM
        self._entries = math.inf
        self.order: np.ndarray | None = None
        # A graph of this width has at most that many edges for each node.
        self._is_hopeless = len(graph.w) > graph.nodes * WIDEST / 2 or bool(graph.constraints)
        self._has_begun = False

    def quickest(self, graph: WholeWeights, limits: Limits) -> Method:
        """For a graph whose edges are among the pattern's. Only enumeration obeys constraints."""
        method = by_enumeration(graph, limits.threads)
        if method.seconds < _QUICK_SECONDS or graph.constraints:
            return method
        if not self._has_begun:
            self._improve()
        return min(method, by_elimination(graph, self.order, limits), key=lambda found: found.seconds)

    def improve_until(self, deadline: float) -> None:
        """More rounds of the search, with wider beams."""
        for _ in range(_MOST_ROUNDS):
            if not is_past(deadline):
                self._improve()

    def _improve(self) -> None:
        self._has_begun = True
        if self._is_hopeless:
            return
        A = self._graph.pattern
        n = A.shape[0]
        self._offer(minimum_degree_order(A, _WIDEST_BY_DEGREE, self._rng))
        is_quick = self._entries / _WORK_PER_SECOND < n * _SECONDS_PER_NODE
        if not is_quick and n**2 <= _MOST_COPIES and self._fiedler_vector is not None:
            width = min(self._beam, int(_MOST_COPIES / n**2))
            for sign in (1, -1):
                direction = np.nan_to_num(sign * self._fiedler_vector, nan=math.inf)
                self._offer(beam_order(A, direction, width, self._rng))
            self._beam = min(2 * self._beam, _WIDEST_BEAM)
        self._is_hopeless = self.order is None

    def _offer(self, found: tuple[np.ndarray, float] | None) -> None:
        if found is not None and found[1] < self._entries:
            self.order, self._entries = found

    @cached_property
    def _fiedler_vector(self) -> np.ndarray | None:
        """Of the graph without its hubs, such as a model's reference node, which get NaN and wait in the
        frontier. None if that graph is not connected, or plainly wide."""
        from scipy.sparse.csgraph import dijkstra

        kept = np.flatnonzero(np.diff(self._graph.pattern.indptr) <= WIDEST)
        if len(kept) <= WIDEST:
            return None
        A = self._graph.pattern
        A = A if len(kept) == A.shape[0] else A[kept][:, kept]
        levels = dijkstra(A, indices=0, unweighted=True)
        if not np.isfinite(levels).all():
            return None
        levels = dijkstra(A, indices=levels.argmax(), unweighted=True)
        if np.bincount(levels.astype(np.int64)).max() > _WIDEST_LEVEL:
            return None
        # Inverse iteration with the Laplacian, from the levels, which are near the vector already.
        laplacian = Cholesky(-A)
        laplacian.factor(np.diff(A.indptr) + _LAPLACIAN_SHIFT)
        vector = levels[:, None]
        for _ in range(_INVERSE_STEPS):
            vector = laplacian.solve(vector - vector.mean())
        direction = np.full(self._graph.nodes, math.nan)
        direction[kept] = vector[:, 0]
        return direction


def warm_up() -> None:
    """Compile, or load, the searches for an order, and the sweep in each type of integer."""
    n = RUN_BITS + 4
    u, v = np.triu_indices(n, 1)
    for heaviest in (1, 2**10, 2**20, 2**40):
        graph = WholeWeights.summed(n, u, v, np.where(u + v > 1, 1, heaviest), Fraction(1))
        elimination.maximum(graph, np.arange(n), Limits())
    minimum_degree_order(graph.pattern, 1, np.random.default_rng(0))
    beam_order(graph.pattern, np.arange(n), 1, np.random.default_rng(0))
