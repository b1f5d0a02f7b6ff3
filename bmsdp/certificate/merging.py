"""Branches, and the smaller graph that is left when the nodes that they tie together are merged."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.roundoff import UNDERFLOW, gamma
from bmsdp.problems.exact import adjacency_matrix, upper_edges

# Beyond this total, the sums that a bound is made of could overflow.
MOST_WEIGHT = 1e303
# With up to this many pairs of nodes for each term, a table of them all is faster than sorting the terms.
_PAIRS_PER_TERM = 8

# Two nodes counted from 0, and a weight to add between them.
Terms = tuple[np.ndarray, np.ndarray, np.ndarray]


class Branch(NamedTuple):
    """Two nodes i < j of the graph as merged so far, counted from 0. Node j is merged into i."""

    i: int
    j: int


@dataclass(frozen=True)
class Merging:
    """The cuts of a graph of `nodes` nodes that obey a path of branches.

    A step (i, j, sign) of the path puts j on the side of i, times the sign. The nodes after j then move down
    by one. In the end, node k of the graph is on the side of the merged node `groups[k]`, times `signs[k]`.
    """

    nodes: int
    path: tuple[tuple[int, int, int], ...] = ()

    def then(self, branch: Branch, sign: int) -> "Merging":
        """The path with one more step."""
        return Merging(self.nodes, (*self.path, (int(branch.i), int(branch.j), int(sign))))

    @property
    def size(self) -> int:
        """The number of merged nodes."""
        return self.nodes - len(self.path)

    @cached_property
    def _groups_and_signs(self) -> tuple[np.ndarray, np.ndarray]:
        left = list(range(self.nodes))
        merges = [(left[i], left.pop(j), sign) for i, j, sign in self.path]
        groups = np.empty(self.nodes, np.int64)
        groups[left] = np.arange(len(left))
        signs = np.ones(self.nodes, np.int8)
        for kept, removed, sign in reversed(merges):
            groups[removed] = groups[kept]
            signs[removed] = sign * signs[kept]
        return groups, signs

    @property
    def groups(self) -> np.ndarray:
        return self._groups_and_signs[0]

    @property
    def signs(self) -> np.ndarray:
        return self._groups_and_signs[1]

    def lifted(self, sides: np.ndarray) -> np.ndarray:
        """A cut of the merged graph as a cut of the whole."""
        return sides[self.groups] * self.signs

    def restricted(self, sides: np.ndarray) -> np.ndarray | None:
        """A cut of the whole graph as a cut of the merged one; None if it does not obey the branches."""
        merged_sides = np.zeros(self.size, np.int8)
        merged_sides[self.groups] = sides * self.signs
        return merged_sides if np.array_equal(self.lifted(merged_sides), sides) else None


def add_up(*terms: float) -> float:
    """The least double that is no less than the exact sum."""
    total = math.fsum(terms)
    return math.nextafter(total, math.inf) if math.fsum((*terms, -total)) > 0 else total


def edge_terms(C: csr_array) -> Terms:
    """Each edge once."""
    return upper_edges(C)[1:]


def summed(n: int, terms: Terms) -> tuple[csr_array, float]:
    """The graph of these terms, and at least what rounding may have taken from any cut's weight in it."""
    u, v, w = (part[terms[0] != terms[1]] for part in terms)  # A loop is never cut.
    edge = np.minimum(u, v) * np.int64(n) + np.maximum(u, v)
    if n * n > _PAIRS_PER_TERM * len(edge):
        pairs, edge = np.unique(edge, return_inverse=True)
    else:
        pairs = np.arange(n * n)
    weights = np.bincount(edge, w, len(pairs)).astype(np.float64)
    # The factor 2 more than covers the rounding of the allowance itself.
    error = 2 * float(gamma(np.bincount(edge) - 1.0)[edge] @ np.abs(w)) + UNDERFLOW * len(w)
    kept = np.flatnonzero(weights)
    i, j = np.divmod(pairs[kept], n)
    return adjacency_matrix(n, j, i, weights[kept]), error  # With j first, each row comes out sorted.


def _adds_exactly(w: np.ndarray) -> bool:
    """Whether these are multiples of a power of two that is so large that no sum of them is rounded."""
    # If they are, this sum is exact too: to be rounded, a part of it would have to reach 2⁵³ such multiples.
    exponent = math.frexp(float(np.abs(w).sum()))[1] - 53
    return np.array_equal(np.ldexp(np.rint(np.ldexp(w, -exponent)), exponent), w)


def contracted(C: csr_array, groups: np.ndarray, signs: np.ndarray) -> tuple[csr_array, float]:
    """C′ and a constant: with node k on the side of `groups[k]`, times `signs[k]`, a cut of C weighs at most
    its weight in C′ plus that constant."""
    u, v, w = edge_terms(C)
    flips = signs[u] * signs[v]
    graph, error = summed(int(groups.max()) + 1, (groups[u], groups[v], flips * w))
    return graph, add_up(*w[flips < 0].tolist(), 0.0 if _adds_exactly(w) else error)


def merged(C: csr_array, merging: Merging) -> tuple[csr_array, float]:
    """The same for a path of branches."""
    return contracted(C, merging.groups, merging.signs) if merging.path else (C, 0.0)
