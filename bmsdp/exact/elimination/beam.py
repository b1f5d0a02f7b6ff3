"""Orders that sweep across a connected graph with one narrow frontier, by beam search.

The frontier is the set of nodes that are adjacent to an eliminated node, and are not yet eliminated
themselves. Each step eliminates one of them. The beam keeps the sets whose frontiers are smallest, and which
lag least behind a sweep along a given direction, such as that of the Fiedler vector.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel

# The search gives up beyond this frontier. No table on more nodes could be held.
WIDEST = 36
# The states of a node in one member of the beam.
_UNSEEN = 0
_IN_FRONTIER = 1
_ELIMINATED = 2
# Lagging by a hundred places in all counts as one more node in the frontier. With no such term the frontier
# wanders off, and with ten times as much it cannot use the graph's local structure.
_LAG_WEIGHT = 0.01


class _Beam(NamedTuple):
    """Two generations of members, which take turns, and the steps that led to each."""

    states: np.ndarray
    frontiers: np.ndarray
    sizes: np.ndarray
    lags: np.ndarray
    hashes: np.ndarray  # Of the set of eliminated nodes.
    entries: np.ndarray  # Of all the tables so far.
    scores: np.ndarray  # Of the candidates for the next step, by member and place in the frontier.
    parents: np.ndarray
    eliminated: np.ndarray


@bare_kernel
def _search(
    starts: np.ndarray, neighbours: np.ndarray, places: np.ndarray, keys: np.ndarray, beam: _Beam
) -> bool:
    """Returns False if every frontier grows too wide. The first member of a generation is its best."""
    states, frontiers, sizes, lags, hashes, entries, scores, parents, eliminated = beam
    members = 1
    for step in range(len(places)):
        old = step & 1
        new = 1 - old
        for member in range(members):
            for slot in range(sizes[old, member]):
                node = frontiers[old, member, slot]
                size = sizes[old, member] - 1
                for edge in range(starts[node], starts[node + 1]):
                    size += states[old, member, neighbours[edge]] == _UNSEEN
                score = size + _LAG_WEIGHT * (lags[old, member] + places[node])
                scores[member, slot] = score if size <= WIDEST else math.inf
        taken = 0
        while taken < sizes.shape[1]:
            least = math.inf
            parent = node = chosen = 0
            for member in range(members):
                for slot in range(sizes[old, member]):
                    if scores[member, slot] < least:
                        least = scores[member, slot]
                        parent = member
                        chosen = slot
            if least == math.inf:
                break
            scores[parent, chosen] = math.inf
            node = frontiers[old, parent, chosen]
            is_new = True
            for other in range(taken):
                is_new &= hashes[new, other] != hashes[old, parent] ^ keys[node]
            if not is_new:
                continue
            for other in range(len(places)):
                states[new, taken, np.uint64(other)] = states[old, parent, np.uint64(other)]
            states[new, taken, node] = _ELIMINATED
            size = 0
            for slot in range(sizes[old, parent]):
                frontiers[new, taken, size] = frontiers[old, parent, slot]
                size += slot != chosen
            for edge in range(starts[node], starts[node + 1]):
                if states[new, taken, neighbours[edge]] == _UNSEEN:
                    states[new, taken, neighbours[edge]] = _IN_FRONTIER
                    frontiers[new, taken, size] = neighbours[edge]
                    size += 1
            sizes[new, taken] = size
            lags[new, taken] = lags[old, parent] + places[node]
            hashes[new, taken] = hashes[old, parent] ^ keys[node]
            entries[new, taken] = entries[old, parent] + (1 << size) / 2
            parents[step, taken] = parent
            eliminated[step, taken] = node
            taken += 1
        if taken == 0:
            return False
        members = taken
    return True


def beam_order(
    A: csr_array, direction: np.ndarray, width: int, rng: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """An order that follows rising values of `direction`, and the entries of its tables; None if too wide."""
    n = A.shape[0]
    beam = _Beam(
        states=np.zeros((2, width, n), np.int8),
        frontiers=np.zeros((2, width, WIDEST + 1), np.int64),
        sizes=np.ones((2, width), np.int64),
        lags=np.zeros((2, width)),
        hashes=np.zeros((2, width), np.int64),
        entries=np.zeros((2, width)),
        scores=np.empty((width, WIDEST + 1)),
        parents=np.empty((n, width), np.int64),
        eliminated=np.empty((n, width), np.int64),
    )
    first = int(direction.argmin())
    beam.states[0, 0, first] = _IN_FRONTIER
    beam.frontiers[0, 0, 0] = first
    places = np.argsort(np.argsort(direction, kind="stable")).astype(np.int64)
    keys = rng.integers(2**62, size=n)
    if not _search(A.indptr.astype(np.int64), A.indices.astype(np.int64), places, keys, beam):
        return None
    member = 0
    order = np.empty(n, np.int64)
    for step in reversed(range(n)):
        order[step] = beam.eliminated[step, member]
        member = beam.parents[step, member]
    return order, float(beam.entries[n & 1, 0])
