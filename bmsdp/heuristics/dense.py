"""Metropolis sweeps on a dense graph, one cut after another.

Few visits end in a move, so it pays to keep the fields, and to add a whole row of the matrix at each move.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array

from bmsdp.graphs.graph import Edges
from bmsdp.heuristics.lanes import E_UNITS, next_place
from bmsdp.heuristics.packed import LANES
from bmsdp.heuristics.quantising import Profile
from bmsdp.kernels.jit import bare_kernel


def dense_work(nodes: int) -> int:
    """The cost of one of these sweeps, as the number of weights that a sweep in lanes visits in that time."""
    return nodes * (128 + nodes // 5)


def doubled_matrix(edges: Edges, nodes: Profile) -> tuple[np.ndarray, np.ndarray]:
    """Twice the weights, and the fields with all sides 1: in 8 and 16 bits if exact, and else in floats."""
    n, u, v, w = edges
    is_small = not nodes.grains.any() and nodes.sizes.max() < 2**15 and max(w.max(), -w.min()) < 2**6
    kind, field_kind = (np.int8, np.int16) if is_small else (np.float32, np.float32)
    half = coo_array(((2 * w).astype(kind), (u, v)), shape=(n, n)).toarray()
    matrix = half + half.T
    return matrix, (matrix.sum(axis=1, dtype=np.float64) / 2).astype(field_kind)


@bare_kernel
def sweep_matrix(
    doubled: np.ndarray,
    heats: np.ndarray,
    signs: np.ndarray,
    fields: np.ndarray,
    sides: np.ndarray,
    temperatures: np.ndarray,
    table: np.ndarray,
    state: Any,
) -> None:
    """As `sweep_rows`. `signs` and `fields` have a row for each lane, and first catch up with `sides`."""
    n = len(doubled)
    for lane in range(LANES):
        s = signs[lane]
        h = fields[lane]
        for step in range(-1, len(temperatures)):
            T = np.float32(temperatures[step] / E_UNITS)
            for first in range(0, n, LANES):
                state, place = next_place(state)
                for k in range(LANES if first + LANES < n else n - first):
                    i = np.uint64(first + k)
                    if step < 0:
                        moves = (s[i] < 0) != (sides[i, lane] < 0)
                    else:
                        moves = np.float32(-s[i] * h[i]) <= T * heats[i] * np.float32(
                            table[place + np.uint64(k)]
                        )
                    if moves:
                        s[i] = -s[i]
                        if s[i] > 0:
                            for j in range(n):
                                h[j] += doubled[i, j]
                        else:
                            for j in range(n):
                                h[j] -= doubled[i, j]
        for j in range(n):
            sides[j, lane] = s[j] >> 1
