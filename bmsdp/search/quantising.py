"""A graph's weights as the 8-bit and 16-bit whole numbers that a sweep adds up."""

from typing import NamedTuple

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.problems.graph import Edges
from bmsdp.search.lanes import Rows

# Rows are sorted by their length up to this, so that the processor foresees where each ends.
_LONGEST = 255
# A row of 16 bits is scaled to an absolute sum below this, which leaves as much again for rounding.
_WIDE_SUM = 2**14
# Beside a heaviest weight of 1 or more, this is nothing, and its inverse is within single precision.
NEGLIGIBLE = 1e-20


class Profile(NamedTuple):
    """Of each node's weights: their number, Σ|w| and Σw², and their grain: 0 whole, 1 halves, 2 finer."""

    degrees: np.ndarray
    sizes: np.ndarray
    squares: np.ndarray
    grains: np.ndarray


@bare_kernel
def _add_up(edges: Edges, out: Profile) -> None:
    _, u, v, w = edges
    degrees, sizes, squares, grains = out
    for e in range(len(w)):
        grain = (w[e] != np.floor(w[e])) + (2 * w[e] != np.floor(2 * w[e]))
        for i in (u[e], v[e]):
            degrees[i] += 1
            sizes[i] += abs(w[e])
            squares[i] += w[e] * w[e]
            if grain > grains[i]:
                grains[i] = grain


@bare_kernel
def _fill(
    edges: Edges,
    scales: np.ndarray,
    places: np.ndarray,
    sums: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Round each row's running sum, so that the errors of a long row do not add up."""
    _, u, v, w = edges
    for e in range(len(w)):
        for i, j in ((u[e], v[e]), (v[e], u[e])):
            before = np.rint(sums[i])
            sums[i] += scales[i] * w[e]
            neighbours[places[i]] = j
            weights[places[i]] = np.rint(sums[i]) - before
            places[i] += 1


def profile(edges: Edges) -> Profile:
    """The sums over each node's weights."""
    n = edges.nodes
    out = Profile(np.zeros(n, np.int64), np.zeros(n), np.zeros(n), np.zeros(n, np.uint8))
    _add_up(edges, out)
    return out


def quantise(edges: Edges, nodes: Profile, heats: np.ndarray) -> Rows:
    """Each row is scaled by a power of two: to 8 bits if that is exact, and else to 16."""
    n = edges.nodes
    (degrees, sizes, _, grains) = nodes
    scales = grains + 1.0
    wide = (grains > 1) | (sizes * scales > 127)
    np.copyto(scales, np.ldexp(float(_WIDE_SUM), -np.frexp(sizes + NEGLIGIBLE)[1]), where=wide)
    keys = (np.minimum(degrees, _LONGEST) + (_LONGEST + 1) * wide).astype(np.uint16) * 2
    keys[::2] += 1  # On a mesh, a node would otherwise wait for the new sides of the one before it.
    order = np.argsort(keys, kind="stable")
    starts = np.zeros(n + 1, np.int64)
    np.cumsum(degrees[order], out=starts[1:])
    places = np.empty(n, np.int64)
    sums = np.zeros(n)
    places[order] = starts[:-1]
    neighbours = np.empty(starts[-1], np.uint32)
    weights = np.empty(starts[-1], np.int16)
    _fill(edges, scales, places, sums, neighbours, weights)
    totals = np.rint(sums[order]).astype(np.int16)
    heats = (heats * scales)[order].astype(np.float32)
    narrow = n - int(np.count_nonzero(wide))
    return Rows(order.astype(np.uint32), starts, neighbours, weights, totals, heats, narrow)


def in_units(edges: Edges) -> Edges:
    """Whole weights divided by their greatest common divisor, and any others by the heaviest."""
    sizes = np.abs(edges.w)
    unit = sizes.max()
    if sizes.min() < unit < 2**53 and np.array_equal(sizes, np.rint(sizes)):
        unit = np.gcd.reduce(sizes.astype(np.int64))
    return edges if unit == 1 else edges._replace(w=edges.w / unit)
