"""A sparse matrix's whole inverse, and its product with a dense matrix. No proof rests on this.

The last front often holds most of the factor, so it is inverted and applied as a dense product. The rest of
the factor is applied entry by entry. Both work on a panel: a few columns of the dense matrix, in the cache.
Dense matrices have their rows and columns in the factor's order, and only their upper triangles are used.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import uintp as index  # Spares numba a test for a negative index.
from scipy.linalg import lapack
from scipy.sparse import csr_array

from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.cholesky.fronts import Pattern, kept_strip_at, strips
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse, for_kernels, padded_width, zero_rows
from bmsdp.numerics.kernels.simd import fma, load, store, zeros
from bmsdp.numerics.kernels.tiles import TILE, subtract_products
from bmsdp.numerics.kernels.triangles import mirror

# A panel P has entry (i, j) at P[j // TILE, i, j % TILE]. With this many blocks, the dense product does not
# wait for memory.
_BLOCKS = 8
_PANEL = TILE * _BLOCKS


class _Factor(NamedTuple):
    """L, split at the first column of its last front."""

    split: int
    rows: Sparse  # Of −L, below the diagonal and before the split.
    columns: Sparse  # The transpose of that.
    reciprocals: np.ndarray  # Of L's diagonal before the split, and ones after it.
    corner: np.ndarray  # The inverse's block after the split, with the identity up to whole tiles.


@bare_kernel
def _unpack(
    pattern: Pattern, F: np.ndarray, columns: Sparse, reciprocals: np.ndarray, corner: np.ndarray
) -> None:
    """Fill the parts of a `_Factor` from the stored fronts. `corner` gets the last front's transpose."""
    starts, indices, values = columns
    count = 0
    for f in range(len(pattern.fronts)):
        front = pattern.fronts[f]
        width = np.int64(front.width)
        padded = TILE * strips(width)
        for j in range(width):
            for i in range(j, padded + front.below):
                if width <= i < padded:
                    continue
                entry = F[front.kept + kept_strip_at(i // TILE, width) + TILE * j + i % TILE]
                if f == len(pattern.fronts) - 1:
                    corner[j, i] = entry
                elif i == j:
                    reciprocals[front.first + j] = 1.0 / entry
                elif entry != 0.0:
                    indices[count] = front.first + i if i < width else pattern.rows[front.rows + i - padded]
                    values[count] = -entry
                    count += 1
            starts[front.first + j + 1] = count


@inlined
def _substitute(A: Sparse, reciprocals: np.ndarray, P: np.ndarray, first: int, end: int, step: int) -> None:
    """For each i of the range, add row i of AP to that of P and scale it. Four blocks go together."""
    starts, indices, values = A
    stride = TILE * P.shape[1]
    for base in range(0, P.size, 4 * stride):
        for i in range(first, end, step):
            own = base + TILE * i
            a = load(P, own)
            b = load(P, own + stride)
            c = load(P, own + 2 * stride)
            d = load(P, own + 3 * stride)
            for k in range(starts[index(i)], starts[index(i + 1)]):
                at = base + TILE * indices[k]
                a = fma(values[k], load(P, at), a)
                b = fma(values[k], load(P, at + stride), b)
                c = fma(values[k], load(P, at + 2 * stride), c)
                d = fma(values[k], load(P, at + 3 * stride), d)
            scale = reciprocals[index(i)]
            store(P, own, a * scale)
            store(P, own + stride, b * scale)
            store(P, own + 2 * stride, c * scale)
            store(P, own + 3 * stride, d * scale)


@inlined
def _apply_corner(corner: np.ndarray, split: int, P: np.ndarray) -> None:
    """Multiply P's rows after the split by `corner`. P has room for a copy of them below."""
    size = len(corner)
    for b in range(_BLOCKS):
        start = TILE * (b * P.shape[1] + split)
        for at in range(start, start + TILE * size, TILE):
            store(P, at + TILE * size, 0.0 - load(P, at))
            store(P, at, zeros(P))
    for top in range(0, size, TILE):
        for b in range(0, _BLOCKS, 2):
            first = TILE * (b * P.shape[1] + split)
            second = first + TILE * P.shape[1]
            tiles = first + TILE * top, second + TILE * top
            copies = first + TILE * size, second + TILE * size
            subtract_products(P, tiles, copies, corner, top * size, (1, size), size)


@inlined
def _in_panel(i: int, j: int) -> tuple[index, index, index]:
    return index(j) // index(TILE), index(i), index(j) % index(TILE)


@inlined
def _read(A: np.ndarray, scale: np.ndarray, top: int, left: int, right: int, P: np.ndarray) -> None:
    """Copy Diag(scale)·A to P, from row `top` down and in the columns from `left` to `right`."""
    n = len(A)
    whole = (right - left) // TILE
    for i in range(top, left):
        for b in range(whole):
            store(P, TILE * (b * P.shape[1] + i), load(A, i * n + left + TILE * b) * scale[index(i)])
        for j in range(TILE * whole, right - left):
            P[_in_panel(i, j)] = scale[i] * A[i, left + j]
    for i in range(max(top, left), right):
        for j in range(left, right):
            P[_in_panel(i, j - left)] = scale[i] * A[min(i, j), max(i, j)]
    for b in range(whole):
        for i in range(right, n):
            for j in range(TILE):
                P[index(b), index(i), j] = scale[index(i)] * A[index(left + TILE * b + j), index(i)]
    for j in range(TILE * whole, right - left):
        for i in range(right, n):
            P[_in_panel(i, j)] = scale[i] * A[left + j, i]


@inlined
def _write(P: np.ndarray, bottom: int, left: int, right: int, A: np.ndarray, is_added: bool) -> None:
    """Copy or add the rows of P above `bottom` to A's columns from `left` to `right`."""
    whole = (right - left) // TILE
    for i in range(bottom):
        for b in range(whole):
            at = i * len(A) + left + TILE * b
            block = load(P, TILE * (b * P.shape[1] + i))
            store(A, at, block + load(A, at) if is_added else block)
        for j in range(TILE * whole, right - left):
            A[i, left + j] = P[_in_panel(i, j)] + (A[i, left + j] if is_added else 0.0)


@bare_kernel
def _invert_panel(L: _Factor, ones: np.ndarray, left: int, right: int, P: np.ndarray, W: np.ndarray) -> None:
    """These columns of the inverse W, from its corner and its later columns, by Takahashi's LᵀW = L⁻¹."""
    unknown = min(right, L.split)
    _read(W, ones, unknown, left, right, P)
    for b in range(_BLOCKS):
        for i in range(unknown):
            store(P, TILE * (b * P.shape[1] + i), zeros(P))
    for i in range(left, unknown):
        P[_in_panel(i, i - left)] = 1.0
    _substitute(L.rows, L.reciprocals, P, left, unknown, 1)
    _substitute(L.columns, L.reciprocals, P, unknown - 1, -1, -1)
    _write(P, unknown, left, right, W, False)


@bare_kernel
def _multiply_panel(
    L: _Factor, scale: np.ndarray, X: np.ndarray, shift: float, left: int, P: np.ndarray, out: np.ndarray
) -> None:
    """Enter a panel of B = (LLᵀ)⁻¹(Diag(scale)·X + shift·I) in out = B + Bᵀ, after those to its left."""
    n = len(X)
    right = min(left + _PANEL, n)
    _read(X, scale, 0, left, right, P)
    for i in range(left, right):
        P[_in_panel(i, i - left)] += shift
    _substitute(L.rows, L.reciprocals, P, 0, n, 1)
    _apply_corner(L.corner, L.split, P)
    _substitute(L.columns, L.reciprocals, P, L.split - 1, -1, -1)
    _write(P, left, left, right, out, True)
    for i in range(left, right):
        for j in range(i, right):
            out[i, j] = P[_in_panel(i, j - left)] + P[_in_panel(j, i - left)]
    for b in range(_BLOCKS):  # Only a whole panel has rows below its square.
        for i in range(right, n):
            for j in range(TILE):
                out[index(left + TILE * b + j), index(i)] = P[index(b), index(i), j]


def _new_panel(L: _Factor) -> np.ndarray:
    # With an odd height, a row's blocks do not compete for one place in the cache.
    height = (L.split + 2 * len(L.corner)) | 1
    return zero_rows(_BLOCKS * height, TILE).reshape(_BLOCKS, height, TILE)


class Inverse:
    """The inverse of the matrix that a `Cholesky`, not a frugal one, has just factored with success."""

    def __init__(self, cholesky: Cholesky) -> None:
        pattern = cholesky.pattern
        n = len(pattern.order)
        split = int(pattern.fronts["first"][-1])
        widths = pattern.fronts["width"][:-1].astype(np.int64)
        room = int(widths @ (widths // 2 + pattern.fronts["below"][:-1]))
        starts = np.zeros(n + 1, np.int64)
        indices = np.empty(room, np.int32)
        values = np.empty(room)
        reciprocals = np.ones(n)
        corner = np.eye(padded_width(n - split))
        _unpack(pattern, cholesky._F, (starts, indices, values), reciprocals, corner)
        lapack.dpotri(corner.T, lower=True, overwrite_c=True)
        mirror(corner)
        columns = csr_array((values[: starts[n]], indices[: starts[n]], starts), shape=(n, n))
        self._L = _Factor(split, for_kernels(columns.T.tocsr()), for_kernels(columns), reciprocals, corner)

    def write(self, out: np.ndarray) -> None:
        """Write it to `out`."""
        L = self._L
        n = len(out)
        out[L.split :, L.split :] = L.corner[: n - L.split, : n - L.split]
        panel = _new_panel(L)
        ones = np.ones(n)
        edges = [*range(0, L.split, _PANEL), *range(L.split, n, _PANEL), n]
        for left, right in reversed(list(pairwise(edges))):
            _invert_panel(L, ones, left, right, panel, out)

    def symmetric_product(self, scale: np.ndarray, X: np.ndarray, shift: float, out: np.ndarray) -> None:
        """Write the symmetric part of its product with Diag(scale)·X + shift·I to `out`."""
        panel = _new_panel(self._L)
        half = scale / 2
        for left in range(0, len(X), _PANEL):
            _multiply_panel(self._L, half, X, shift / 2, left, panel, out)
