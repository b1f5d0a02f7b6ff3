"""Separation of clique inequalities on a graph of any size: where to search, and what to keep.

The search needs a dense X. On a large graph it runs on a few neighbourhoods in each round, each the nodes
that a breadth-first search reaches first. So the searches take a time that is linear in the number of nodes.
"""

import numpy as np

from bmsdp.exact.relaxations.families.clique_search import violated
from bmsdp.exact.relaxations.families.cliques import COLUMNS, index_of, length_of, lengths_of, sign_of
from bmsdp.numerics.kernels.jit import bare_kernel, kernel
from bmsdp.numerics.kernels.rows import Sparse

# The most nodes that are searched together.
_NEIGHBOURHOOD = 800
# A node with this many times the mean degree is a hub. Hubs are in most cliques, so in every neighbourhood.
_HUB_DEGREE = 1.5
# They take at most this share of it.
_HUB_SHARE = 0.3
# The tabu searches in one separation, for each node.
_SEARCHES_PER_NODE = 12
# The cliques that one separation adds, for each node.
_ADDED_PER_NODE = 4
# A violation is divided by this power of the clique's length, since short cliques cost less time and room.
_LENGTH_POWER = 0.7
# A clique is taken if it is violated by this much.
_LEAST_VIOLATION = 0.001


class CliqueSeparator:
    """For the rounds of one graph."""

    def __init__(self, graph: Sparse, rng: np.random.Generator) -> None:
        self._graph = graph
        degrees = np.diff(graph[0].astype(np.int64))
        highest = np.argsort(-degrees, kind="stable")[: int(_HUB_SHARE * _NEIGHBOURHOOD)]
        self._hubs = highest[degrees[highest] > _HUB_DEGREE * degrees.mean()]
        self._places_by_degree = np.argsort(np.argsort(degrees, kind="stable"))
        self._rng = rng

    def separate(self, Y: np.ndarray, table: np.ndarray, gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cliques that have a positive multiplier and some that YYᵀ violates, and their multipliers.

        They are sorted by length, which makes the loops over a clique's nodes predictable, and then by their
        node of least degree, so that those in a row share rows of Y in the cache.
        """
        n = len(Y)
        active = np.flatnonzero(gamma > 0)
        table = table.take(active, axis=0)
        if n <= _NEIGHBOURHOOD:
            table = np.concatenate([table, self._most_violated(Y, table)])
        else:
            for _ in range(-(-n // _NEIGHBOURHOOD)):
                table = np.concatenate([table, self._in_a_neighbourhood(Y, table)])
        multipliers = np.zeros(len(table), np.float32)
        multipliers[: len(active)] = gamma[active]
        order = _in_order(table, self._places_by_degree)
        return table.take(order, axis=0), multipliers[order]

    def _most_violated(self, Y: np.ndarray, known: np.ndarray) -> np.ndarray:
        n = len(Y)
        draws = self._rng.integers(2**48, size=_SEARCHES_PER_NODE * n)
        found, violations = violated(Y, known, draws, _LEAST_VIOLATION)
        if len(found) <= (most := _ADDED_PER_NODE * n):
            return found
        scores = violations * lengths_of(found).astype(np.float32) ** -_LENGTH_POWER
        return found.take(np.argpartition(-scores, most)[:most], axis=0)

    def _in_a_neighbourhood(self, Y: np.ndarray, known: np.ndarray) -> np.ndarray:
        starts, neighbours, _ = self._graph
        nodes = _neighbourhood(starts, neighbours, self._hubs, self._rng.permutation(len(Y)), _NEIGHBOURHOOD)
        places = np.zeros(len(Y), np.int16)
        places[nodes] = np.arange(1, len(nodes) + 1)
        found = self._most_violated(Y[nodes], _renumbered(known, places))
        return _renumbered(found, (nodes + 1).astype(np.int16))


def warm_up(nodes: int) -> None:
    """Compile, or load, the kernels that only a large graph needs."""
    if nodes <= _NEIGHBOURHOOD:
        return
    none = np.zeros(0, np.int64)
    _neighbourhood(np.zeros(1, np.uint64), np.zeros(0, np.uint32), none, none, 0)
    _renumbered(np.zeros((0, COLUMNS), np.int16), np.zeros(0, np.int16))


def _in_order(table: np.ndarray, places_by_degree: np.ndarray) -> np.ndarray:
    """The cliques' indices by length, and then by their node of least degree."""
    least = np.empty(len(table), np.uint16)
    _write_minima(table, places_by_degree, least)
    return np.lexsort((least, lengths_of(table).astype(np.uint8)))  # On short integers that is a radix sort.


@bare_kernel
def _write_minima(table: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
    """For each clique, the least of its nodes' numbers, which are below the count of nodes."""
    for k in range(len(table)):
        least = len(numbers)
        for place in range(length_of(table, k)):
            least = min(least, numbers[index_of(table[k, place])])
        out[k] = least


@kernel
def _neighbourhood(
    starts: np.ndarray, neighbours: np.ndarray, hubs: np.ndarray, centres: np.ndarray, size: int
) -> np.ndarray:
    """`size` nodes: the hubs, and those that searches from the first centres reach without passing a hub."""
    nodes = np.empty(len(centres), np.int64)
    is_taken = np.zeros(len(centres), np.bool_)
    for place in range(len(hubs)):
        nodes[place] = hubs[place]
        is_taken[hubs[place]] = True
    count = len(hubs)
    for centre in centres:
        if is_taken[centre] or count >= size:
            continue
        is_taken[centre] = True
        nodes[count] = centre
        searched = count
        count += 1
        while searched < count < size:
            for entry in range(starts[nodes[searched]], starts[nodes[searched] + 1]):
                if not is_taken[neighbours[entry]]:
                    is_taken[neighbours[entry]] = True
                    nodes[count] = neighbours[entry]
                    count += 1
            searched += 1
    return nodes[:size]


@kernel
def _renumbered(table: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The cliques whose nodes all have a new number, counted from 1, under those numbers."""
    out = np.zeros((len(table), COLUMNS), np.int16)
    count = 0
    for k in range(len(table)):
        length = length_of(table, k)
        is_inside = True
        for place in range(length):
            is_inside &= numbers[index_of(table[k, place])] > 0
        if is_inside:
            for place in range(length):
                out[count, place] = numbers[index_of(table[k, place])] * sign_of(table[k, place])
            count += 1
    return out[:count]
