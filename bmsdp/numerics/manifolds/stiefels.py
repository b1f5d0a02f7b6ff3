"""The product of Stiefel manifolds: slices of d orthonormal rows, so YYᵀ has identity diagonal blocks."""

import math

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse, gather_row, zeros_like
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros
from bmsdp.numerics.manifolds.problem import Problem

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
) -> float:
    d = blocks.shape[1]
    curvature = zeros(Y)
    for k in range(len(blocks)):
        for i in range(k * d, (k + 1) * d):
            gather_row(C, i, V, out, i * Y.shape[1])
        _subtract(blocks, k, V, out)
        _remove_normal(Y, k, out, normal)
        for at in range(k * d * Y.shape[1], (k + 1) * d * Y.shape[1], lanes(Y)):
            curvature = fma(load(out, at), load(V, at), curvature)
    return total(curvature)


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


class Stiefels(Problem):
    """⟨CY, Y⟩/2 over such factors. The multipliers are the symmetric parts of the diagonal blocks of CYYᵀ."""

    _split = staticmethod(_projected_product)

    def _move_onto(self, Z: np.ndarray) -> np.ndarray:
        _orthonormalise(Z, zeros_like(Z), self._unused)
        return Z

    def project(self, Y: np.ndarray, V: np.ndarray) -> None:
        """Replace V by its part that is tangent at Y."""
        _project(Y, V, self._unused)
