"""From a user's matrix to a scaled real program, and from that program's factor back to the user's.

A complex entry a + ib becomes the block [[a, −b], [b, a]], and a complex row of the factor its real part
above its imaginary part. So a complex problem is a real one of twice the size, with blocks twice as large.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import bsr_array, csr_array, issparse

from bmsdp.certificate.slack import absolute_row_sums
from bmsdp.errors import InputError
from bmsdp.numerics.eigen import RANK_THRESHOLD
from bmsdp.numerics.roundoff import UNDERFLOW, gamma, unit_scale
from bmsdp.sdp.judge.smooth import Program

# Dropping columns with a squared norm of up to this in all leaves the rows of every slice independent.
_DROPPABLE = 0.01


def read_matrix(matrix: object) -> tuple[csr_array, float]:
    """A finite square copy in double precision, and the machine epsilon of the precision that it came in."""
    if np.ma.is_masked(matrix):
        raise InputError("C has masked entries: fill them first")
    try:
        given = matrix.copy() if issparse(matrix) else np.asarray(matrix)  # type: ignore[attr-defined]
    except ValueError:
        raise InputError("C is not a matrix: its rows differ in length") from None
    if given.dtype.kind not in "biufc":
        kind = f"{type(matrix).__name__} of dtype {given.dtype}"
        raise InputError(f"C must be a dense or sparse matrix of numbers, not a {kind}")
    if given.ndim != 2 or given.shape[0] != given.shape[1] or given.shape[0] == 0:
        raise InputError(f"C must be square and not empty, but its shape is {given.shape}")
    with np.errstate(over="ignore"):
        C = csr_array(given.astype(np.complex128 if given.dtype.kind == "c" else np.float64, copy=False))
    C.sum_duplicates()
    C.eliminate_zeros()
    if not np.isfinite(C.data).all():
        entries = C.tocoo()
        k = np.argmin(np.isfinite(C.data))
        raise InputError(f"C must be finite, but C[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}")
    epsilon = float(np.finfo(given.dtype).eps) if given.dtype.kind in "fc" else 0.0
    return C, max(epsilon, math.ulp(1.0))


def _check_hermitian(C: csr_array, scaled: csr_array, allowed: float) -> None:
    asymmetry = abs(scaled - scaled.conj().T).tocoo()
    if asymmetry.data.max(initial=0.0) > allowed:
        k = np.argmax(asymmetry.data)
        i = asymmetry.row[k]
        j = asymmetry.col[k]
        cause = f"is {C[i, j]}" + (", which is not real" if i == j else f" but C[{j}, {i}] is {C[j, i]}")
        raise InputError(
            f"C is not symmetric or Hermitian: C[{i}, {j}] {cause}; "
            "pass (C + C.conj().T) / 2 if its Hermitian part is what you mean"
        )


def _embedded(C: csr_array) -> csr_array:
    a = C.data.real
    b = C.data.imag
    blocks = np.stack([a, -b, b, a], axis=1).reshape(-1, 2, 2)
    return bsr_array((blocks, C.indices, C.indptr), shape=(2 * C.shape[0],) * 2).tocsr()


@dataclass(frozen=True)
class RealForm:
    """The user's objective is the program's times 2^exponent."""

    program: Program
    exponent: int
    is_embedded: bool

    def factors(self, Y: np.ndarray) -> Iterator[np.ndarray]:
        """The user's factor for the program's Y, on principal axes: without faint columns, then whole."""
        Z = Y[0::2] + 1j * Y[1::2] if self.is_embedded else Y
        d = self.program.block
        if d is None:
            yield Z[:, :1] / np.linalg.norm(Z[:, :1])
            return
        values, vectors = np.linalg.eigh(Z.conj().T @ Z)
        faint = np.count_nonzero((values <= RANK_THRESHOLD * values[-1]) & (values.cumsum() <= _DROPPABLE))
        Z = Z @ vectors[:, ::-1]
        d = d // 2 if self.is_embedded else d
        for width in (len(values) - faint, min(len(values), len(Z))):
            left, _, right = np.linalg.svd(Z[:, :width].reshape(-1, d, width), full_matrices=False)
            yield (left @ right).reshape(len(Z), width)

    def objective(self, Z: np.ndarray) -> float:
        """The program's objective at a factor of the user's."""
        Y = np.stack([Z.real, Z.imag], axis=1).reshape(2 * len(Z), -1) if self.is_embedded else Z
        value = math.fsum(np.einsum("ij,ij->i", self.program.varying @ Y, Y))
        return self.program.constant + value * _multiplicity(self.is_embedded, self.program.block)


def _multiplicity(is_embedded: bool, block: int | None) -> int:
    """The embedding of X has twice its trace, which only a fixed trace scales away."""
    return 2 if is_embedded and block is not None else 1


def real_form(C: csr_array, epsilon: float, block: int | None) -> RealForm:
    """The program of the Hermitian part of C. It is an error if the rest is more than rounding."""
    parts = C.data.view(np.float64)
    exponent = unit_scale(parts)
    scaled = csr_array((np.ldexp(parts, -exponent).view(C.dtype), C.indices, C.indptr), shape=C.shape)
    largest = float(np.abs(scaled.data).max(initial=0.0))
    _check_hermitian(C, scaled, epsilon ** (2 / 3) * largest)
    is_embedded = bool(scaled.data.imag.any())
    A = _embedded(scaled) if is_embedded else scaled.real
    # An entry is rounded as it is read and as it is averaged, and may underflow when scaled or halved.
    sizes = (absolute_row_sums(A) + abs(A).sum(axis=0)) / 2
    errors = gamma(3.0) * sizes + UNDERFLOW * A.shape[0]
    times = _multiplicity(is_embedded, block)
    program = Program(csr_array(A + A.T) * 0.5, errors, block and block * times, times * largest or 1.0)
    return RealForm(program, exponent - (times - 1), is_embedded)
