"""32 cuts held together: bit b of a node's integer is set if cut b has the node on side -1."""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import zero_rows
from bmsdp.problems.graph import Edges, upper_edges

# The cuts that are held together: the bits of a node's integer.
LANES = 32
# The integer of a node that every cut has on side -1.
ALL = np.uint32(2**LANES - 1)


def edges_of(C: csr_array) -> Edges:
    """The graph in the types for which the kernels are compiled."""
    n, u, v, w = upper_edges(C)
    return Edges(n, u, v.astype(np.int32, copy=False), w.astype(np.float64, copy=False))


@bare_kernel
def _weigh(edges: Edges, batches: np.ndarray, bins: np.ndarray, totals: np.ndarray) -> None:
    """Each byte of the bits sorts the edges into 256 bins, by the cuts that they are in: 4 sums, not 32."""
    _, u, v, w = edges
    for batch in range(len(batches)):
        for e in range(len(w)):
            cut_by = batches[batch, np.uint32(u[e])] ^ batches[batch, np.uint32(v[e])]
            for byte in range(4):
                bins[np.uint32(256 * byte + (cut_by >> 8 * byte & 255))] += w[e]
        for lane in range(LANES - 1, -1, -1):
            first = 256 * (lane >> 3)
            half = 1 << (lane & 7)
            total = 0.0
            for k in range(first, first + half):
                total += bins[k + half]
                bins[k] += bins[k + half]
                bins[k + half] = 0.0
            totals[batch, lane] = total


def weigh(edges: Edges, cuts: np.ndarray) -> np.ndarray:
    """The weight of every cut. Several batches give their weights one after another."""
    batches = np.atleast_2d(cuts)
    totals = np.empty((len(batches), LANES))
    _weigh(edges, batches, np.zeros(4 * 256), totals)
    return totals.ravel()


def random_cuts(nodes: int, rng: np.random.Generator) -> np.ndarray:
    """Random cuts."""
    return rng.bit_generator.random_raw(nodes).astype(np.uint32)


def from_sides(sides: np.ndarray) -> np.ndarray:
    """One cut, in every lane."""
    return ALL * (sides < 0)


def to_sides(cuts: np.ndarray, lane: int) -> np.ndarray:
    """The sides, ±1, of one of the cuts."""
    return 1 - 2 * (cuts >> np.uint32(lane) & 1).astype(np.int8)


def one_of(cuts: np.ndarray, lane: int) -> np.ndarray:
    """One of the cuts, in every lane."""
    return ALL * (cuts >> np.uint32(lane) & 1)


def best_of(edges: Edges, cuts: np.ndarray) -> np.ndarray:
    """The heaviest of the cuts, in every lane."""
    return one_of(cuts, int(weigh(edges, cuts).argmax()))


def with_lane(cuts: np.ndarray, lane: int, source: np.ndarray) -> np.ndarray:
    """`cuts` with one lane taken from `source`."""
    return cuts ^ (cuts ^ source) & np.uint32(1 << int(lane))


def unpack(cuts: np.ndarray) -> np.ndarray:
    """A row of bytes for each node, aligned for vectors: 0 for a clear bit and -1 for a set one."""
    bits = np.unpackbits(cuts.astype("<u4", copy=False).view(np.uint8), bitorder="little")
    flat = zero_rows(1, len(bits), np.int8)[0, : len(bits)]
    return np.negative(bits.view(np.int8), out=flat).reshape(-1, LANES)


def pack(rows: np.ndarray) -> np.ndarray:
    """An integer for each row of LANES bytes or truth values."""
    return np.packbits(rows.reshape(-1), bitorder="little").view("<u4")
