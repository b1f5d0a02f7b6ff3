"""The tables of bucket elimination, and the two operations on them: adding, and eliminating a node."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import reduce
from itertools import pairwise
from operator import xor
from typing import NamedTuple

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.simd import BLOCK_BYTES, lanes, larger, load, reversed_lanes, split_by_bit, store

# The kernel works on runs of this many entries. Smaller tables are left to NumPy.
RUN_BITS = 10
_RUN = 2**RUN_BITS
# NumPy works on this many bits of a large table at a time, so that its temporary arrays fit the cache.
_CHUNK_BITS = 15
# Smaller tables are not worth handing to other threads.
_LEAST_SHARED = 2**21


class Table(NamedTuple):
    """A whole number for each way to put `pinned` and `nodes` on two sides.

    Bit k of an index says whether `nodes[k]` is apart from `pinned`. A cut and its mirror weigh the same, so
    they share an entry.
    """

    pinned: int
    nodes: list[int]
    values: np.ndarray


def aligned(size: int, dtype: np.dtype) -> np.ndarray:
    """Room for a table, which starts on a cache line so that no vector straddles two."""
    memory = np.empty(size + BLOCK_BYTES, dtype)
    return memory[-memory.ctypes.data % BLOCK_BYTES // dtype.itemsize :][:size]


def _over_subsets(combine: Callable[..., np.ndarray], items: Sequence[int], start: np.ndarray) -> np.ndarray:
    """For each index, `start` combined with the items whose bits are set in it."""
    for item in items:
        start = np.concatenate([start, combine(start, np.array([item], start.dtype))])
    return start


def add_to(total: Table, table: Table, apart: Sequence[int] = ()) -> None:
    """Add a table, less its first entry. Those of its nodes that `total` lacks are on the side of the node
    that `total` pins, unless they are listed as `apart` from it."""
    # Moving a node to the other side changes one bit of the table's index, or all if it is the pinned one.
    changes = {node: 1 << k for k, node in enumerate(table.nodes)} | {table.pinned: len(table.values) - 1}
    masks = [changes.get(node, 0) for node in total.nodes]
    first = reduce(xor, (changes[node] for node in apart), 0)
    low = _over_subsets(np.bitwise_xor, masks[:_CHUNK_BITS], np.zeros(1, np.int64))
    high = _over_subsets(np.bitwise_xor, masks[_CHUNK_BITS:], np.array([first]))
    for chunk, index in zip(total.values.reshape(len(high), -1), high, strict=True):
        chunk += table.values.take(low ^ index) - table.values[:1]


@bare_kernel
def _eliminate_runs(
    values: np.ndarray, bit: int, weights: np.ndarray, out: np.ndarray, runs: tuple[int, int], low: np.ndarray
) -> None:
    """`eliminate` for some runs of the table's half. `weights` ends with the weight of all the edges."""
    half = len(values) // 2
    first = values[0]
    low[0] = 0
    for k in range(RUN_BITS):
        for index in range(1 << k):
            low[(1 << k) + index] = low[index] + weights[k]
    for run in range(runs[0], runs[1]):
        for start in range(run * _RUN, len(out), half):
            high = 0
            for k in range(RUN_BITS, len(weights) - 1):
                high += weights[k] * (start >> k & 1)
            for offset in range(0, _RUN, lanes(values)):
                at = run * _RUN + offset
                if bit < 0:
                    together = load(values, at)
                    apart = reversed_lanes(load(values, len(values) - lanes(values) - at))
                elif 1 << bit >= lanes(values):
                    spread = at + (at >> bit << bit)
                    together = load(values, spread)
                    apart = load(values, spread + (1 << bit))
                else:
                    pair = load(values, 2 * at), load(values, 2 * at + lanes(values))
                    together, apart = split_by_bit(pair[0], pair[1], bit)
                cut = load(low, offset) + high
                best = larger((together - first) + cut, (apart - first) + (weights[-1] - cut))
                store(out, start + offset, best)


def eliminate(
    table: Table, node: int, edges: dict[int, int], out: np.ndarray, pool: Executor | None, threads: int
) -> Table:
    """The table, less its first entry, plus the node's cut edges, with the node on its better side.

    The other ends of the edges join the table as its highest bits. `out` has the size of the result, and its
    type holds every such sum.
    """
    values = table.values
    half = len(values) // 2
    if node == table.pinned:
        # The highest node is pinned in its place. With the two apart, every bit of the index is inverted.
        bit = -1
        pinned = table.nodes[-1]
    else:
        bit = table.nodes.index(node)
        pinned = table.pinned
    nodes = [other for other in table.nodes if other not in (node, pinned)]
    nodes += [other for other in edges if other != pinned and other not in nodes]
    weights = [edges.get(other, 0) for other in nodes]
    all_edges = sum(edges.values())

    if half < _RUN or values.dtype == object:
        values = values - values[:1]
        if bit < 0:
            together = values[:half]
            apart = values[::-1][:half]
        else:
            together, apart = values.reshape(-1, 2, 1 << bit).swapaxes(0, 1).reshape(2, half)
        cut = _over_subsets(np.add, weights, np.zeros(1, values.dtype)).reshape(-1, half)
        np.maximum(together + cut, apart + (all_edges - cut), out=out.reshape(-1, half))
        return Table(pinned, nodes, out)

    def work(runs: tuple[int, int]) -> None:
        _eliminate_runs(values, bit, np.array([*weights, all_edges]), out, runs, aligned(_RUN, values.dtype))

    if pool is None or len(out) < _LEAST_SHARED:
        work((0, half // _RUN))
    else:
        ends = [half // _RUN * share // threads for share in range(threads + 1)]
        list(pool.map(work, pairwise(ends)))
    return Table(pinned, nodes, out)
