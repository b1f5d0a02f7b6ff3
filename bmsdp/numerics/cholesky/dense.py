"""The arithmetic of the factorisation within one front, and the sums for its rounding margins.

The products that make an entry of the factor are summed for each block of pivots. The blocks' sums are added
in some order, and the result is multiplied by the rounded reciprocal of a rounded square root. The rounding
margin rests on that (docs/certificate.md): use no faster matrix product and no inverted block.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.

from bmsdp.numerics.cholesky.fronts import BLOCKS, NONZEROS, SUMS, Front, strip_at, strips
from bmsdp.numerics.kernels.atomic import meet, read
from bmsdp.numerics.kernels.jit import inlined
from bmsdp.numerics.kernels.simd import fma, if_above, load, prefetch, store, total, zeros
from bmsdp.numerics.kernels.tiles import TILE, subtract_products

# Strips of pivots that are eliminated together: two rows of as many tiles fit the first-level cache.
BLOCK = 16
# A front of fewer rows is done sooner by one thread than by all.
_SHARED_ROWS = 200
# The roundings of one block's sum of products, and of the last tile's products, which follow one by one.
DEPTH = TILE * BLOCK + TILE
# Strips that are applied together to all the later ones, from the second-level cache.
_BAND = 24


class Worker(NamedTuple):
    """What the kernel is told of its thread."""

    number: int
    team: int
    local: np.ndarray  # For a row of the factor, its row in the front that is being opened.
    column_sums: np.ndarray


def new_worker(rows: int, number: int = 0, team: int = 1) -> Worker:
    """With scratch space for a matrix of this size."""
    return Worker(number, team, np.empty(rows, np.int32), np.empty(BLOCK * TILE * TILE))


@inlined
def team_for(worker: Worker, front: Front) -> int:
    """The threads that work on a front are the first this many."""
    return worker.team if front.width + front.below >= _SHARED_ROWS else 1


@inlined
def _less_earlier(F: np.ndarray, tile: int, corner: int, j: int) -> Any:
    """A tile's column, less the products of its earlier columns; `corner` is the diagonal tile above it."""
    column = load(F, tile + TILE * j)
    for k in range(j):
        column = fma(-F[index(corner + TILE * k + j)], load(F, tile + TILE * k), column)
    return column


@inlined
def _factor_corner(F: np.ndarray, corner: int, count: int) -> bool:
    for j in range(count):
        at = corner + TILE * j
        column = _less_earlier(F, corner, corner, j)
        store(F, at, column)
        pivot = F[index(at + j)]
        if not 0.0 < pivot < math.inf:  # NaN fails too.
            return False
        store(F, at, column * (1.0 / math.sqrt(pivot)))
        F[index(at + j)] = math.sqrt(pivot)
        for k in range(j):
            F[index(at + k)] = 0.0
    return True


@inlined
def _divide(F: np.ndarray, tile: int, corner: int, count: int) -> None:
    for j in range(TILE):  # A loop of constant length is unrolled.
        if j < count:
            reciprocal = 1.0 / F[index(corner + TILE * j + j)]
            store(F, tile + TILE * j, _less_earlier(F, tile, corner, j) * reciprocal)


@inlined
def _tally(F: np.ndarray, front: Front, left: int, right: int, column_sums: np.ndarray) -> None:
    """Add the finished columns from `left` to `right` to each row's sum and counts."""
    for k in range(right - left):
        store(column_sums, TILE * k, zeros(F))
    for i in range(left >> 3, strips(front.width) + strips(front.below)):
        at = front.address + strip_at(i) + TILE * left
        for k in range(min(right, TILE * i + TILE) - left):
            x = load(F, at + TILE * k)
            store(column_sums, TILE * k, load(column_sums, TILE * k) + if_above(x, 0.0, x, 0.0 - x))
    for k in range(right - left):
        column_sums[index(k)] = total(load(column_sums, TILE * k))
    for i in range(left >> 3, strips(front.width) + strips(front.below)):
        strip = front.address + strip_at(i)
        sums = load(F, strip + SUMS)
        counts = zeros(F)
        for k in range(min(right, TILE * i + TILE) - left):
            x = load(F, strip + TILE * (left + k))
            size = if_above(x, 0.0, x, 0.0 - x)
            sums = fma(column_sums[index(k)], size, sums)
            counts = counts + if_above(size, 0.0, 1.0, 0.0)
        store(F, strip + SUMS, sums)
        store(F, strip + NONZEROS, load(F, strip + NONZEROS) + counts)
        store(F, strip + BLOCKS, load(F, strip + BLOCKS) + if_above(counts, 0.0, 1.0, 0.0))


@inlined
def _update_two_strips(F: np.ndarray, start: int, i: int, k: int, band: int, left: int, right: int) -> None:
    """Apply the columns from `left` to `right` to a band's tiles in strips i and k, which is i + 1 or i."""
    upper = start + strip_at(i)
    lower = start + strip_at(k)
    for j in range(band, min(band + _BAND, k + 1)):
        above = start + strip_at(j) + TILE * left
        tile = TILE * TILE * j
        if j <= i < k:
            for column in range(0, TILE * TILE, TILE):
                prefetch(F, upper + tile + column)
                prefetch(F, lower + tile + column)
            factors = upper + TILE * left, lower + TILE * left
            subtract_products(F, (upper + tile, lower + tile), factors, F, above, (TILE, 1), right - left)
        else:
            subtract_products(F, lower + tile, lower + TILE * left, F, above, (TILE, 1), right - left)


@inlined
def eliminate(front: Front, F: np.ndarray, worker: Worker, stop: np.ndarray) -> bool:
    """Factor the pivots' columns of a complete front, and update the rest of it."""
    team = team_for(worker, front)
    pivots = strips(front.width)
    start = front.address
    height = pivots + strips(front.below)
    for top in range(0, pivots if worker.number < team else 0, BLOCK):
        bottom = min(top + BLOCK, pivots)
        left = TILE * top
        right = min(TILE * bottom, front.width)
        # The first thread does the block's own triangle, and then all share the strips under it.
        triangle = top, bottom if worker.number == 0 else top, 1
        for first, end, step in (triangle, (bottom + worker.number, height, team)):
            meet(stop, team)
            for i in range(first, end, step):
                strip = start + strip_at(i)
                for j in range(top, min(bottom, i + 1)):
                    above = start + strip_at(j)
                    done = TILE * j
                    tile = strip + TILE * done
                    corner = above + TILE * done
                    count = min(TILE, right - done)
                    subtract_products(
                        F, tile, strip + TILE * left, F, above + TILE * left, (TILE, 1), done - left
                    )
                    if i > j:
                        _divide(F, tile, corner, count)
                    elif not _factor_corner(F, corner, count):
                        return False
        meet(stop, team)
        if worker.number == 0:
            _tally(F, front, left, right, worker.column_sums)
        for band in range(bottom, height, _BAND):
            for i in range(band + 2 * worker.number, height, 2 * team):
                _update_two_strips(F, start, i, min(i + 1, height - 1), band, left, right)
            if read(stop, 0):
                return False
    return True
