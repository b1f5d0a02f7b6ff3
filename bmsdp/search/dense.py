"""Metropolis sweeps of 32 cuts of a dense graph.

Few visits end in a move, so it pays to keep the fields, and to add a whole row of the matrix at each move.
Small whole weights are added in 8 bits, to sums that are settled into the fields before they can overflow.
The cuts take turns at a block of nodes, so that they share its rows in the cache.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numpy import uint64 as index
from scipy.sparse import coo_array

from bmsdp.numerics.kernels.jit import bare_kernel, inlined, intrinsic
from bmsdp.numerics.kernels.rows import as_rows, zero_rows
from bmsdp.numerics.kernels.simd import address, fma, if_above, lanes, load, load_singles, store, zeros
from bmsdp.problems.graph import Edges
from bmsdp.search.lanes import E_UNITS, EXPONENTIALS, next_place
from bmsdp.search.packed import LANES, pack, unpack, weigh
from bmsdp.search.quantising import Profile

# The nodes that are tested for a move at once: the bits of a mask.
_BLOCK = 64
# The bit of a block's last node.
_LAST_BIT = np.uint64(2 ** (_BLOCK - 1))
# With heavier weights than this, two moves could overflow 8 bits.
_HEAVIEST_BYTE = 63
# Floats hold every whole number up to this.
_EXACT_FLOATS = 2**24
# Sums in floats cannot overflow, but are settled after so many moves to keep their rounding errors small.
_FLOAT_MOVES = 64


def dense_work(nodes: int) -> int:
    """The cost of one of these sweeps, as the number of weights that a sweep in lanes visits in that time."""
    return nodes * (160 + nodes // 16)


class Matrix(NamedTuple):
    """A graph's weights, in bytes if that is exact and else in floats. Rows are padded to whole blocks."""

    weights: np.ndarray
    diagonal: np.ndarray  # Of each row, the block that holds its diagonal entry, in floats.
    totals: np.ndarray  # Of each row.
    heats: np.ndarray  # What a temperature of 1 is to each node.
    room: int  # The rows that a sum can take before it must be settled.


def dense_matrix(edges: Edges, nodes: Profile, heats: np.ndarray) -> Matrix:
    """The graph as the dense sweep takes it."""
    n, u, v, w = edges
    heaviest = max(w.max(), -w.min(), 1)
    is_small = not nodes.grains.any() and nodes.sizes.max() < _EXACT_FLOATS and heaviest <= _HEAVIEST_BYTE
    kind = np.int8 if is_small else np.float32
    half = coo_array((w.astype(kind), (u, v)), shape=(n, n)).toarray()
    width = -(-n // _BLOCK) * _BLOCK
    weights = zero_rows(n, width, kind)
    np.add(half, half.T, out=weights[:, :n])
    totals = weights.sum(axis=0, dtype=np.int32 if is_small else np.float64).astype(np.float32)
    totals[n:] = -np.inf  # No move of the padding ever gains.
    padded_heats = np.zeros(width, np.float32)
    padded_heats[:n] = heats
    diagonal = zero_rows(width, _BLOCK, np.float32)
    diagonal[:n] = weights.reshape(n, -1, _BLOCK)[np.arange(n), np.arange(n) // _BLOCK]
    return Matrix(weights, diagonal, totals, padded_heats, 127 // int(heaviest) if is_small else _FLOAT_MOVES)


class _State(NamedTuple):
    """A row for each cut. A node's field is its entry of `fields` plus twice that of `sums`."""

    signs: np.ndarray
    fields: np.ndarray
    sums: np.ndarray
    counts: np.ndarray  # Of the rows in each cut's `sums`.


class _Work(NamedTuple):
    """For each cut, what a sweep keeps of the block of nodes that it is at."""

    margins: np.ndarray  # A node's gain, plus the loss that its variate allows. It moves at 0 or more.
    unvisited: np.ndarray  # A bit for each node.
    chosen: np.ndarray  # A bit for each node that moves.
    queue: np.ndarray


@intrinsic
def _not_negative(_: Any, margins: Any, at: Any) -> Any:
    """A bit for each float of the block at `at`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = builder.load(address(context, builder, signature, args, _BLOCK), align=1)
        passes = builder.fcmp_ordered(">=", block, ir.Constant(block.type, None))
        return builder.bitcast(passes, ir.IntType(_BLOCK))

    return types.uint64(margins, types.intp), generate


@intrinsic
def _lowest_bit(_: Any, mask: Any) -> Any:
    return types.int64(mask), lambda context, builder, signature, args: builder.cttz(
        args[0], ir.IntType(1)(0)
    )


@inlined
def _move(matrix: Matrix, state: _State, lane: int, i: int) -> None:
    signs, fields, sums, counts = state
    width = signs.shape[1]
    cut = index(lane)
    if counts[cut] == matrix.room:
        counts[cut] = 0
        for at in range(lane * width, (lane + 1) * width, lanes(fields)):
            store(fields, at, fma(2, load_singles(sums, at), load(fields, at)))
        for j in range(index(width)):
            sums[cut, j] = 0
    counts[cut] += 1
    sign = signs[cut, index(i)] = -signs[cut, index(i)]
    direction = zeros(sums) + sign  # A branch on the sign would be mispredicted.
    for j in range(0, width, lanes(sums)):
        old = load(sums, lane * width + j)
        row = load(matrix.weights, i * width + j)
        store(sums, lane * width + j, if_above(direction, 0, old + row, old - row))


@bare_kernel
def _move_all(matrix: Matrix, state: _State, sides: np.ndarray) -> None:
    """Move the nodes whose `sides` are -1."""
    for i in range(len(sides)):
        for lane in range(len(state.signs)):
            if sides[i, lane]:
                _move(matrix, state, lane, i)


@inlined
def _choose_moves(matrix: Matrix, signs: np.ndarray, first: int, work: _Work) -> None:
    """Visit a block's nodes in every cut, given their margins. Only the block's own fields are kept up.

    Each move must wait for the one before it in its cut, so the cuts take turns from a queue.
    """
    margins, unvisited, chosen, queue = work
    head = 0
    tail = len(signs)
    while head < tail:
        lane = queue[index(head)]
        head += 1
        movers = _not_negative(margins, lane * _BLOCK) & unvisited[index(lane)]
        # With no mover the last node stands in, and nothing is kept. A branch would be mispredicted.
        k = _lowest_bit(movers | _LAST_BIT)
        chosen[index(lane)] |= movers & ~(movers - index(1))
        unvisited[index(lane)] = ~(movers ^ (movers - index(1)))
        queue[index(tail)] = lane
        tail += movers != 0
        change = np.float32(-2) * signs[index(lane), index(first + k)]
        for j in range(0, _BLOCK, lanes(margins)):
            weights = load(matrix.diagonal, (first + k) * _BLOCK + j)
            signed = weights * load(signs, lane * signs.shape[1] + first + j)
            store(margins, lane * _BLOCK + j, fma(change, signed, load(margins, lane * _BLOCK + j)))


@bare_kernel
def _sweep(
    matrix: Matrix, state: _State, temperatures: np.ndarray, table: np.ndarray, seed: Any, work: _Work
) -> None:
    """One sweep of every cut at each temperature."""
    signs, fields, sums, _ = state
    margins, unvisited, chosen, queue = work
    width = signs.shape[1]
    for temperature in temperatures:
        T = np.float32(temperature / E_UNITS)
        for first in range(0, width, _BLOCK):
            for lane in range(len(signs)):
                seed, place = next_place(seed)
                for j in range(0, _BLOCK, lanes(margins)):
                    at = lane * width + first + j
                    gain = load(signs, at) * fma(2, load_singles(sums, at), load(fields, at))
                    heat = load(matrix.heats, first + j) * T
                    store(margins, lane * _BLOCK + j, fma(heat, load_singles(table, place + index(j)), gain))
                unvisited[lane] = ~index(0)
                chosen[lane] = 0
                queue[lane] = lane
            _choose_moves(matrix, signs, first, work)
            for lane in range(len(signs)):
                movers = chosen[lane]
                while movers:
                    _move(matrix, state, lane, first + _lowest_bit(movers))
                    movers &= movers - index(1)


class DenseReplicas:
    """Cuts of a dense graph while they are annealed. The methods are those of `SparseReplicas`."""

    def __init__(self, edges: Edges, matrix: Matrix, cuts: np.ndarray) -> None:
        self._edges = edges
        self._matrix = matrix
        shape = LANES, matrix.weights.shape[1]
        self._state = _State(
            as_rows(np.ones(shape, np.float32), np.float32),
            as_rows(np.broadcast_to(matrix.totals, shape), np.float32),
            zero_rows(*shape, matrix.weights.dtype),
            np.zeros(LANES, np.int64),
        )
        _move_all(matrix, self._state, unpack(cuts))

    def sweep(self, temperatures: np.ndarray, seed: np.uint64) -> None:
        masks = np.empty((2, LANES), np.uint64)
        work = _Work(
            zero_rows(LANES, _BLOCK, np.float32), masks[0], masks[1], np.empty(LANES * (_BLOCK + 2), np.int64)
        )
        _sweep(self._matrix, self._state, temperatures, EXPONENTIALS, seed, work)

    def cuts(self) -> np.ndarray:
        return pack(np.ascontiguousarray((self._state.signs[:, : self._edges.nodes] < 0).T))

    def weights(self) -> np.ndarray:
        if self._matrix.weights.dtype != np.int8:  # The fields have rounding errors.
            return weigh(self._edges, self.cuts())
        n = self._edges.nodes
        signs, fields, sums = (array[:, :n] for array in self._state[:3])
        uncut = (signs * (fields + np.float32(2) * sums)).sum(axis=1, dtype=np.float64)
        return (self._matrix.totals[:n].sum(dtype=np.float64) - uncut) / 4

    def copy(self, sources: np.ndarray, targets: np.ndarray) -> None:
        for array in self._state:
            array[targets] = array[sources]
