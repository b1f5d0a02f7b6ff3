"""Odd-cycle inequalities: Σ s·Xᵤᵥ ≤ k − 2 over the k edges of a cycle, an odd number of whose signs s are −1.

Each node of a cycle carries the sign of the edge from it to the next node.
"""

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.exact.relaxations.families import lists


def edge_ends(cycles: Family) -> tuple[np.ndarray, np.ndarray]:
    """The two nodes of every edge of every cycle, counted from 0."""
    starts = lists.starts(cycles)
    u = np.abs(cycles.nodes) - 1
    v = np.roll(u, -1)
    v[starts + cycles.lengths - 1] = u[starts]
    return u, v


def coefficients(cycles: Family) -> np.ndarray:
    """The sign s of each of those edges."""
    return np.sign(cycles.nodes)


def right_hand_sides(cycles: Family) -> np.ndarray:
    return cycles.lengths - 2


def as_cliques(cycles: Family) -> Family:
    """Triangle inequalities whose multipliers give a bound that is at least as low. Some may be equal.

    A cycle's inequality is the sum of those of the triangles that fan out from its first node.
    """
    # Switch the nodes so that each cycle's only negative edge is its last.
    first = np.repeat(lists.starts(cycles), cycles.lengths)
    is_negative = cycles.nodes < 0
    negatives_before: np.ndarray = np.cumsum(is_negative) - is_negative
    switched = np.abs(cycles.nodes) * (-1) ** (negatives_before - negatives_before[first])
    place = np.arange(len(first)) - first
    third = np.flatnonzero(place >= 2)
    triangles = np.column_stack([switched[first[third]], -switched[third - 1], switched[third]])
    multipliers = np.repeat(cycles.multipliers, cycles.lengths)[third]
    return Family(np.full(len(third), 3), triangles.ravel(), multipliers)
