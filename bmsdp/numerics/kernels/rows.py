"""Tall matrices whose rows are whole SIMD blocks, and their product with a sparse matrix."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.simd import BLOCK_BYTES, fma, lanes, load, prefetch, store, zeros

# Row starts, column indices and values. Unsigned indices spare numba a test for negative ones.
Sparse = tuple[np.ndarray, np.ndarray, np.ndarray]

# A matrix of more blocks than this is beyond the cache.
_CACHED_BLOCKS = 2**19
# Then what a row needs is fetched this many rows ahead.
_ROWS_AHEAD = 6
# Of a longer row, the processor fetches the rest by itself.
_BLOCKS_AHEAD = 4


def for_kernels(C: csr_array, dtype: DTypeLike = np.float64) -> Sparse:
    """C as the kernels take it, in its own memory where that is possible. They must not write to it."""
    indices = np.require(C.indices, np.int32, ["C", "W"]).view(np.uint32)
    return C.indptr.astype(np.uint64), indices, np.require(C.data, dtype, ["C", "W"])


@bare_kernel
def _sum_sizes(starts: np.ndarray, values: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(sums)):
        size = 0.0
        for k in range(starts[i], starts[i + 1]):
            size += abs(values[k])
        sums[i] = size


def absolute_row_sums(C: csr_array) -> np.ndarray:
    """|C|1, with no copy of C."""
    sums = np.empty(C.shape[0])
    values = np.require(C.data, np.float64, "C").view()
    values.setflags(write=False)  # So that one compilation serves all.
    _sum_sizes(C.indptr.astype(np.uint64), values, sums)
    return sums


def padded_width(columns: int, dtype: DTypeLike = np.float64) -> int:
    """The least width of whole blocks that holds `columns`."""
    block = BLOCK_BYTES // np.dtype(dtype).itemsize
    return -(-columns // block) * block


def zero_rows(rows: int, columns: int, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Zeros with every row aligned to a block and padded to whole blocks."""
    width = padded_width(columns, dtype)
    size = rows * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + BLOCK_BYTES, np.uint8)
    start = -memory.__array_interface__["data"][0] % BLOCK_BYTES
    return memory[start : start + size].view(dtype).reshape(rows, width)


def zeros_like(Y: np.ndarray) -> np.ndarray:
    """`zero_rows` of Y's shape and type."""
    return zero_rows(len(Y), Y.shape[1], Y.dtype)


def as_rows(Y: np.ndarray, dtype: DTypeLike = np.float64) -> np.ndarray:
    """A copy of Y in aligned rows. Its padding is zero, and every kernel keeps it so."""
    rows = zero_rows(len(Y), Y.shape[1], dtype)
    rows[:, : Y.shape[1]] = Y
    return rows


@inlined
def is_beyond_cache(V: np.ndarray) -> bool:
    """Whether `look_ahead` pays."""
    return V.size > _CACHED_BLOCKS * lanes(V)


@inlined
def look_ahead(C: Sparse, i: int, V: np.ndarray, width: int) -> None:
    """Start to fetch what a row of CV soon after row i will need."""
    starts, indices, _ = C
    row = np.uint64(min(i + _ROWS_AHEAD, len(starts) - 2))
    for k in range(starts[row], starts[row + np.uint64(1)]):
        for column in range(0, min(width, _BLOCKS_AHEAD * lanes(V)), lanes(V)):
            prefetch(V, indices[k] * width + column)


@inlined
def _gather_one(C: Sparse, i: int, V: np.ndarray, width: int, column: int) -> Any:
    """The block of row i of CV that starts at `column`. Two sums hide the latency of each."""
    starts, indices, values = C
    one = np.uint64(1)
    even = odd = zeros(V)
    k = starts[np.uint64(i)]
    end = starts[np.uint64(i + 1)]
    while k + one < end:
        even = fma(values[k], load(V, indices[k] * width + column), even)
        odd = fma(values[k + one], load(V, indices[k + one] * width + column), odd)
        k += one + one
    if k < end:
        even = fma(values[k], load(V, indices[k] * width + column), even)
    return even + odd


@inlined
def gather_blocks(C: Sparse, i: int, V: np.ndarray, width: int, out: np.ndarray, offset: int) -> None:
    """Write row i of CV to `out` at `offset`. If V's `width` is a constant, the loop over it is unrolled."""
    starts, indices, values = C
    block = lanes(V)
    for column in range(0, width - block, 2 * block):
        first = second = zeros(V)
        for k in range(starts[np.uint64(i)], starts[np.uint64(i + 1)]):
            at = indices[k] * width + column
            first = fma(values[k], load(V, at), first)
            second = fma(values[k], load(V, at + block), second)
        store(out, offset + column, first)
        store(out, offset + column + block, second)
    if width & block:
        store(out, offset + width - block, _gather_one(C, i, V, width, width - block))


@inlined
def gather_row(C: Sparse, i: int, V: np.ndarray, out: np.ndarray, offset: int) -> None:
    """`gather_blocks`, after `look_ahead` where that pays."""
    if is_beyond_cache(V):
        look_ahead(C, i, V, V.shape[1])
    gather_blocks(C, i, V, V.shape[1], out, offset)


@bare_kernel
def multiply(C: Sparse, V: np.ndarray, out: np.ndarray) -> None:
    """out = CV."""
    for i in range(V.shape[0]):
        gather_row(C, i, V, out, i * V.shape[1])
