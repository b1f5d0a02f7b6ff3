"""From a user's matrix to a scaled real program.

A complex entry a + ib becomes the block [[a, −b], [b, a]], and a complex row of the factor its real part
above its imaginary part. So a complex problem is a real one of twice the size, with blocks twice as large.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csr_array, issparse

from bmsdp.errors import InputError
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import absolute_row_sums
from bmsdp.numerics.roundoff import UNDERFLOW, gamma, unit_scale
from bmsdp.sdp.judge.smooth import Program

# A dense matrix is read this many rows at a time, so that it is never copied whole.
_STRIP = 64


@dataclass(frozen=True)
class RealForm:
    """The user's objective is the program's times 2^exponent. `dtype` is that of the user's factor."""

    program: Program
    exponent: int
    is_embedded: bool
    dtype: type

    @property
    def multiplicity(self) -> int:
        """The embedding of X has twice its trace, which only a fixed trace scales away."""
        return 2 if self.is_embedded and not self.program.has_unit_trace else 1

    def real_rows(self, Z: np.ndarray) -> np.ndarray:
        """A factor or a product of the user's, in the program's rows."""
        return np.stack([Z.real, Z.imag], axis=1).reshape(2 * len(Z), -1) if self.is_embedded else Z

    def own_rows(self, Y: np.ndarray) -> np.ndarray:
        """The way back."""
        return Y[0::2] + 1j * Y[1::2] if self.is_embedded else Y


def numbers(name: str, given: object) -> Any:
    """An array, or a sparse matrix, of numbers. It may be the caller's own."""
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries: fill them first")
    try:
        array: Any = given if issparse(given) else np.asarray(given)
    except ValueError:
        raise InputError(f"{name} is not a matrix: its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        kind = f"{type(given).__name__} of dtype {array.dtype}"
        raise InputError(f"{name} must be a dense or sparse matrix of numbers, not a {kind}")
    return array


def _scaled(values: np.ndarray, exponent: int) -> np.ndarray:
    """values·2^−exponent, by two factors since that power may not be a double."""
    scaled = values * 2.0 ** -(exponent // 2)
    scaled *= 2.0 ** (exponent // 2 - exponent)
    return scaled


def _exponent(C: Any, values: np.ndarray) -> int:
    """That of the largest part of C's values."""
    if not np.isfinite(values).all():
        entries = csr_array(C).tocoo()
        k = np.argmin(np.isfinite(entries.data))
        raise InputError(f"C must be finite, but C[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}")
    parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
    return unit_scale(np.array([(part.max(initial=0.0), part.min(initial=0.0)) for part in parts]))


def _sparse_halves(C: csr_array, exponent: int) -> tuple[csr_array, float]:
    """(C + Cᴴ)·2^−exponent, and the largest entry of the same for C − Cᴴ."""
    A = csr_array((_scaled(C.data, exponent), C.indices, C.indptr), shape=C.shape)
    mirror = A.T.tocsr()
    np.conj(mirror.data, out=mirror.data)
    return A + mirror, float(np.abs((A - mirror).data).max(initial=0.0))


def _dense_halves(C: np.ndarray, exponent: int) -> tuple[csr_array, float]:
    """The same for an array."""
    n = len(C)
    room = min(n * n, 2 * int(np.count_nonzero(C)))
    index = np.int32 if room < 2**31 else np.int64
    values, indices, starts = np.empty(room, C.dtype), np.empty(room, index), np.zeros(n + 1, index)
    asymmetry = 0.0
    for top in range(0, n, _STRIP):
        rows = _scaled(C[top : top + _STRIP], exponent)
        mirror = _scaled(C[:, top : top + _STRIP], exponent).T.conj()
        asymmetry = max(asymmetry, float(np.abs(rows - mirror).max()))
        rows += mirror
        is_stored = rows != 0
        starts[top + 1 : top + 1 + len(rows)] = starts[top] + np.count_nonzero(is_stored, axis=1).cumsum()
        span = slice(starts[top], starts[top + len(rows)])
        values[span] = rows[is_stored]
        indices[span] = np.broadcast_to(np.arange(n, dtype=index), rows.shape)[is_stored]
    return csr_array((values[: starts[n]], indices[: starts[n]], starts), shape=C.shape), asymmetry


def _hermitian_part(given: Any) -> tuple[csr_array, int, float]:
    """(C + Cᴴ)/2 times 2^−e; e; and its largest distance from C. That must be no more than rounding."""
    dtype = np.complex128 if given.dtype.kind == "c" else np.float64
    with np.errstate(over="ignore"):
        C = csr_array(given, dtype=dtype, copy=True) if issparse(given) else given.astype(dtype, copy=False)
    if issparse(C):
        C.sum_duplicates()
    exponent = _exponent(C, C.data if issparse(C) else C)
    H, asymmetry = (_sparse_halves if issparse(C) else _dense_halves)(C, exponent + 1)
    epsilon = max(float(np.finfo(given.dtype).eps) if given.dtype.kind in "fc" else 0.0, math.ulp(1.0))
    if asymmetry > epsilon ** (2 / 3):
        i, j = divmod(int(abs(csr_array(C / 2 - C.conj().T / 2)).argmax()), C.shape[0])
        cause = f"is {C[i, j]}" + (", which is not real" if i == j else f" but C[{j}, {i}] is {C[j, i]}")
        raise InputError(
            f"C is not symmetric or Hermitian: C[{i}, {j}] {cause}; "
            "pass (C + C.conj().T) / 2 if its Hermitian part is what you mean"
        )
    return H, exponent, asymmetry


def _embedded(C: csr_array) -> csr_array:
    a = C.data.real
    b = C.data.imag
    blocks = np.stack([a, -b, b, a], axis=1).reshape(-1, 2, 2)
    return bsr_array((blocks, C.indices, C.indptr), shape=(2 * C.shape[0],) * 2).tocsr()


@bare_kernel
def _move_blocks(starts: np.ndarray, indices: np.ndarray, values: np.ndarray, blocks: np.ndarray) -> None:
    """Move the entries of the diagonal blocks to `blocks`, and leave zeros."""
    d = blocks.shape[1]
    for i in range(len(starts) - 1):
        first = i - i % d
        for k in range(starts[i], starts[i + 1]):
            if first <= indices[k] < first + d:
                blocks[i // d, i - first, indices[k] - first] = values[k]
                values[k] = 0.0


def _split(A: csr_array, d: int) -> tuple[csr_array, np.ndarray]:
    """A program's `rest` and `blocks`. A is used up."""
    n = A.shape[0]
    blocks = np.zeros((n // d, d, d))
    _move_blocks(A.indptr.astype(np.int64), A.indices.astype(np.int32, copy=False), A.data, blocks)
    A.eliminate_zeros()
    if d > 1:
        # SciPy drops the zeros of a sum, so their places are first held by a number that A cannot have.
        partners = np.nonzero(~np.eye(d, dtype=bool))[1] + np.arange(0, n, d)[:, None]
        places = partners.ravel().astype(A.indices.dtype), (d - 1) * np.arange(n + 1, dtype=A.indptr.dtype)
        A = A + csr_array((np.full(partners.size, np.inf), *places), shape=A.shape)
        A.data[A.data == np.inf] = 0.0
    return A, blocks


def real_form(C: Any, block: int | None) -> RealForm:
    """The program of the Hermitian part of a square C, with this size of blocks or else with trace 1."""
    H, exponent, asymmetry = _hermitian_part(C)
    is_embedded = np.iscomplexobj(H) and bool(H.data.imag.any())
    A = _embedded(H) if is_embedded else H.real.copy() if np.iscomplexobj(H) else H
    n = A.shape[0]
    # An entry is rounded as it is read and as it is averaged, and may underflow when scaled.
    errors = gamma(4.0) * (absolute_row_sums(A) + n * asymmetry) + UNDERFLOW * n
    times = 2 if is_embedded and block else 1
    program = Program(*_split(A, (block or 1) * times), errors, block is None)
    return RealForm(program, exponent - (times - 1), is_embedded, H.dtype.type)
