"""Metropolis sweeps of 32 cuts at once, one in each lane of a vector.

A node's sides are 32 bytes, 0 for side 1 and -1 for side -1, so a weight ANDed with them counts in just the
lanes where that neighbour is on side -1. Fields are summed afresh at each visit, with no branch that depends
on a cut. The operations are LLVM's portable ones.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from bmsdp.numerics.kernels.jit import bare_kernel, inlined, intrinsic
from bmsdp.numerics.kernels.simd import splat
from bmsdp.problems.graph import Edges
from bmsdp.search.packed import LANES, pack, unpack, weigh

# A move is made if it loses at most T·E, for an exponential variate E. The lanes read theirs side by side
# from a random place in a table, which is small enough to stay in the first cache.
_TABLE_BITS = 12
# The number of those places.
PLACES = 2**_TABLE_BITS
# E·T is the high half of the product of two 16-bit numbers. E is in units of one over this.
E_UNITS = 4096
# T is in units of one over this.
_T_UNITS = 16
# The table has room after its last place for the longest read, which is the dense sweep's.
_TABLE_SIZE = PLACES + 2 * LANES
_QUANTILES = -np.log((np.arange(_TABLE_SIZE) + 0.5) / _TABLE_SIZE)
EXPONENTIALS = np.random.default_rng(0).permutation(E_UNITS * _QUANTILES).astype(np.uint16)


class Rows(NamedTuple):
    """A graph in whole numbers, with its rows in the order of a sweep. Each row has a scale of its own."""

    nodes: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    totals: np.ndarray  # Of each row's weights.
    heats: np.ndarray  # What a temperature of 1 is to each row.
    narrow: int  # The fields of this many rows, the first, fit 8 bits. The rest fit 16.


def _vector(bits: int) -> Any:
    return ir.VectorType(ir.IntType(bits), LANES)


def _visitor(bits: int) -> Any:
    """The intrinsic that offers a move to one node in every lane, with fields of this many bits."""
    field = _vector(bits)
    number = ir.IntType(bits)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        sides, neighbours, weights, table = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], args, strict=False)
        )
        node, first, end, total, place, heat = args[4:]
        word = ir.IntType(64)

        def sides_of(i: Any) -> Any:
            return builder.gep(builder.bitcast(sides, _vector(8).as_pointer()), [builder.zext(i, word)])

        behind = cgutils.alloca_once_value(builder, ir.Constant(field, None))
        with cgutils.for_range_slice(builder, first, end, word(1)) as (k, _):
            theirs = builder.sext(
                builder.load(sides_of(builder.load(builder.gep(neighbours, [k]))), align=1), field
            )
            weight = builder.load(builder.gep(weights, [k]))
            weight = splat(builder, builder.trunc(weight, number), LANES)
            builder.store(builder.add(builder.load(behind), builder.and_(theirs, weight)), behind)
        twice = builder.add(builder.load(behind), builder.load(behind))
        h = builder.sub(splat(builder, builder.trunc(total, number), LANES), twice)
        own = builder.load(sides_of(node), align=1)
        mask = builder.sext(own, field)
        loss = builder.sub(mask, builder.xor(h, mask))

        E = builder.load(builder.bitcast(builder.gep(table, [place]), _vector(16).as_pointer()), align=2)
        T = splat(builder, heat, LANES)
        product = builder.mul(builder.zext(E, _vector(32)), builder.zext(T, _vector(32)))
        allowed = builder.trunc(builder.lshr(product, ir.Constant(_vector(32), 16)), _vector(16))
        most = ir.Constant(_vector(16), 2 ** (bits - 1) - 1)
        allowed = builder.select(builder.icmp_unsigned("<", allowed, most), allowed, most)
        moves = builder.icmp_signed("<=", loss, builder.trunc(allowed, field))
        builder.store(builder.xor(own, builder.sext(moves, _vector(8))), sides_of(node), align=1)

    def visit(
        _: Any, sides: Any, neighbours: Any, weights: Any, table: Any,
        node: Any, first: Any, end: Any, total: Any, place: Any, heat: Any,
    ) -> Any:  # fmt: skip
        numbers = types.uint32, types.int64, types.int64, types.int16, types.uint64, types.uint16
        return types.void(sides, neighbours, weights, table, *numbers), generate

    return intrinsic(visit)


_visit_narrow = _visitor(8)
_visit_wide = _visitor(16)


@inlined
def next_place(state: Any) -> Any:
    """The next state of Knuth's linear congruential generator; and its high bits, a place in the table."""
    state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return state, state >> np.uint64(64 - _TABLE_BITS)


@bare_kernel
def _sweep(rows: Rows, sides: np.ndarray, temperatures: np.ndarray, table: np.ndarray, state: Any) -> None:
    """One sweep at each temperature. `sides` has a row of LANES bytes for each node."""
    nodes, starts, neighbours, weights, totals, heats, narrow = rows
    for temperature in temperatures:
        T = np.float32(_T_UNITS * temperature)
        for row in range(len(nodes)):
            state, place = next_place(state)
            # A row that would be hotter than 16 bits hold has long melted.
            heat = np.int32(T * heats[row] if T * heats[row] < np.float32(65535) else np.float32(65535))
            i = nodes[row]
            first = starts[row]
            end = starts[row + 1]
            total = totals[row]
            if row < narrow:
                _visit_narrow(sides, neighbours, weights, table, i, first, end, total, place, heat)
            else:
                _visit_wide(sides, neighbours, weights, table, i, first, end, total, place, heat)


class SparseReplicas:
    """32 cuts of a sparse graph while they are annealed."""

    def __init__(self, edges: Edges, rows: Rows, cuts: np.ndarray) -> None:
        self._edges = edges
        self._rows = rows
        self._sides = unpack(cuts)

    def sweep(self, temperatures: np.ndarray, seed: np.uint64) -> None:
        """Make one sweep at each temperature."""
        _sweep(self._rows, self._sides, temperatures, EXPONENTIALS, seed)

    def cuts(self) -> np.ndarray:
        """The cuts as they are now, packed."""
        return pack(self._sides)

    def weights(self) -> np.ndarray:
        """The weight of each cut."""
        return weigh(self._edges, self.cuts())

    def copy(self, sources: np.ndarray, targets: np.ndarray) -> None:
        """Put copies of some cuts in place of others."""
        for source, target in zip(sources, targets, strict=True):
            self._sides[:, target] = self._sides[:, source]
