"""The product of Stiefel manifolds: slices of d orthonormal rows, so YYᵀ has identity diagonal blocks."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.flat import dot
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import (
    Sparse,
    absolute_row_sums,
    as_rows,
    for_kernels,
    gather_row,
    zeros_like,
)
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros
from bmsdp.numerics.manifolds.protocol import Iterate
from bmsdp.numerics.roundoff import UNIT_ROUNDOFF

# A step multiplies a small singular value by 3/2, so these lift one of 1e-15 to 1.
_POLAR_STEPS = 100


@inlined
def _subtract(blocks: np.ndarray, k: int, V: np.ndarray, out: np.ndarray) -> None:
    """Take blocks[k] times slice k of V from slice k of `out`."""
    d = blocks.shape[1]
    width = V.shape[1]
    for a in range(d):
        for at in range(k * d * width, (k * d + 1) * width, lanes(V)):
            rest = load(out, at + a * width)
            for b in range(d):
                rest = fma(-blocks[k, a, b], load(V, at + b * width), rest)
            store(out, at + a * width, rest)


@inlined
def _remove_normal(Y: np.ndarray, k: int, out: np.ndarray, normal: np.ndarray) -> None:
    """Make slice k of `out` tangent by taking normal[k]·Y from it, where normal[k] = sym(out·Yᵀ)."""
    d = normal.shape[1]
    width = Y.shape[1]
    for a in range(d):
        for b in range(a + 1):
            along = zeros(Y)
            for at in range(k * d * width, (k * d + 1) * width, lanes(Y)):
                along = fma(load(out, at + a * width), load(Y, at + b * width), along)
                along = fma(load(out, at + b * width), load(Y, at + a * width), along)
            normal[k, a, b] = normal[k, b, a] = total(along) / 2
    _subtract(normal, k, Y, out)


@bare_kernel
def _projected_product(
    C: Sparse, blocks: np.ndarray, Y: np.ndarray, V: np.ndarray, out: np.ndarray, normal: np.ndarray
) -> None:
    """Split (C − BlockDiag(blocks))V into `out`, tangent at Y, and BlockDiag(normal)·Y."""
    d = blocks.shape[1]
    for k in range(len(blocks)):
        for i in range(k * d, (k + 1) * d):
            gather_row(C, i, V, out, i * Y.shape[1])
        _subtract(blocks, k, V, out)
        _remove_normal(Y, k, out, normal)


@bare_kernel
def _project(Y: np.ndarray, V: np.ndarray, normal: np.ndarray) -> None:
    for k in range(len(normal)):
        _remove_normal(Y, k, V, normal)


@bare_kernel
def _orthonormalise(Z: np.ndarray, work: np.ndarray, gram: np.ndarray) -> None:
    """Replace every slice by its polar factor, by Newton and Schulz's Z ← Z + (Z − ZZᵀZ)/2."""
    d = gram.shape[1]
    size = gram.shape[1] * Z.shape[1]
    for k in range(len(gram)):
        for step in range(_POLAR_STEPS):
            for at in range(k * size, (k + 1) * size, lanes(Z)):
                store(work, at, load(Z, at))
            _remove_normal(Z, k, work, gram)
            error = 0.0  # The ∞-norm of ZZᵀ − I.
            for a in range(d):
                row = 0.0
                for b in range(d):
                    row += abs(gram[k, a, b] - (a == b))
                error = max(error, row)
            # The iteration needs singular values below √3. Scaled, they are at most 1, and they stay so.
            is_long = step == 0 and error > 1.0
            keep = 1 / math.sqrt(1 + error) if is_long else 1.0
            add = 0.0 if is_long else 0.5
            for at in range(k * size, (k + 1) * size, lanes(Z)):
                store(Z, at, fma(add, load(work, at), load(Z, at) * keep))
            if error < 1e-8:  # The step has squared it.
                break


class Stiefels:
    """⟨CY, Y⟩/2 over such factors. The multipliers are the symmetric parts of the diagonal blocks of CYYᵀ."""

    def __init__(self, C: csr_array, d: int) -> None:
        self._C = for_kernels(C)
        self._unused = np.empty((C.shape[0] // d, d, d))
        self.diameter = math.pi * math.sqrt(C.shape[0])
        self.gradient_floor = 8 * UNIT_ROUNDOFF * float(np.linalg.norm(absolute_row_sums(C)))

    def evaluate(self, Y: np.ndarray) -> Iterate:
        gradient = zeros_like(Y)
        blocks = np.empty_like(self._unused)
        _projected_product(self._C, np.zeros_like(blocks), Y, Y, gradient, blocks)
        # Twice, so that what rounding leaves normal to the manifold is small beside SY, not beside CY.
        _projected_product(self._C, blocks, Y, Y, gradient, self._unused)
        cost = float(np.einsum("kaa->", blocks)) / 2
        return Iterate(Y, blocks, cost, gradient, math.sqrt(dot(gradient, gradient)))

    def hessian(self, at: Iterate, V: np.ndarray, out: np.ndarray) -> float:
        _projected_product(self._C, at.multipliers, at.Y, V, out, self._unused)
        return dot(V, out)

    def retract(self, Y: np.ndarray, V: np.ndarray) -> np.ndarray:
        return self.nearest(Y + V)

    def nearest(self, Z: np.ndarray) -> np.ndarray:
        """The point of the manifold nearest to Z, whose rows need not be aligned."""
        Y = as_rows(Z)
        _orthonormalise(Y, zeros_like(Y), self._unused)
        return Y

    def project(self, Y: np.ndarray, V: np.ndarray) -> None:
        """Replace V by its part that is tangent at Y."""
        _project(Y, V, self._unused)
