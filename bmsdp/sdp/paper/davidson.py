"""The least eigenvalue of a pencil of dense matrices, by Davidson's method."""

import math
from collections.abc import Iterator

import numpy as np

from bmsdp.numerics.descent.non_finite import check_finite
from bmsdp.numerics.eigen import Operator
from bmsdp.numerics.kernels.triangles import symmetric_product

# A new vector whose cosine with an earlier one is above this has been lost to rounding.
_ORTHOGONALITY = 1e-6


def least_ritz_values(
    A: np.ndarray, B: np.ndarray, preconditioner: Operator, steps: int
) -> Iterator[tuple[float, float]]:
    """Ever lower values θ ≥ λmin of Av = λBv, each with an estimate of its distance from an eigenvalue.

    Only upper triangles are read. B is positive definite, and the preconditioner is near a multiple of B⁻¹.
    """
    n = len(A)
    V, AV, BV = np.zeros((3, min(steps, n), n))
    projection = np.zeros((len(V), len(V)))
    v = np.random.default_rng(0).standard_normal(n)
    for k in range(len(V)):
        for _ in range(2):
            v -= (BV[:k] @ v) @ V[:k]
        Bv = symmetric_product(B, v)
        length = math.sqrt(max(v @ Bv, 0.0))
        if length == 0.0 or np.abs(V[:k] @ Bv).max(initial=0.0) > _ORTHOGONALITY * length:
            return
        V[k] = v / length
        BV[k] = Bv / length
        AV[k] = symmetric_product(A, V[k])
        projection[k] = V @ AV[k]
        check_finite(*projection[k])
        values, vectors = np.linalg.eigh(projection[: k + 1, : k + 1])
        Bu = vectors[:, 0] @ BV[: k + 1]
        residual = vectors[:, 0] @ AV[: k + 1] - values[0] * Bu
        v = preconditioner(residual)
        # The residual's length in the norm of B⁻¹, in which Bu has length 1.
        yield float(values[0]), math.sqrt(abs(residual @ v / (Bu @ preconditioner(Bu))))
