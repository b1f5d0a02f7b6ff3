"""The product of spheres: factors with unit rows, so that diag(YYᵀ) = 1."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.flat import dot
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, as_rows, for_kernels, gather_row, zeros_like
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros
from bmsdp.numerics.manifolds.protocol import Iterate
from bmsdp.numerics.roundoff import UNIT_ROUNDOFF


@bare_kernel
def projected_product(
    C: Sparse, mu: np.ndarray, Y: np.ndarray, V: np.ndarray, out: np.ndarray, normal: np.ndarray
) -> float:
    """Split (C − Diag(μ))V into `out`, tangent at Y, and Diag(normal)·Y; return ⟨V, out⟩."""
    width = Y.shape[1]
    curvature = zeros(Y)
    for i in range(len(Y)):
        start = i * width
        along = zeros(Y)
        gather_row(C, i, V, out, start)
        for at in range(start, start + width, lanes(Y)):
            product = fma(-mu[i], load(V, at), load(out, at))
            store(out, at, product)
            along = fma(product, load(Y, at), along)
        component = normal[i] = total(along)
        for at in range(start, start + width, lanes(Y)):
            tangent = fma(-component, load(Y, at), load(out, at))
            store(out, at, tangent)
            curvature = fma(tangent, load(V, at), curvature)
    return total(curvature)


def normalise_rows(Y: np.ndarray) -> np.ndarray:
    """Scale Y's rows to unit length in place, and return it."""
    Y /= np.sqrt(np.einsum("ij,ij->i", Y, Y))[:, None]
    return Y


def random_point(n: int, rank: int, rng: np.random.Generator) -> np.ndarray:
    """Rows drawn uniformly from the sphere."""
    return normalise_rows(as_rows(rng.standard_normal((n, rank))))


class Spheres:
    """⟨CY, Y⟩/2 over factors with unit rows. The multipliers are μ = diag(CYYᵀ)."""

    def __init__(self, C: csr_array) -> None:
        self._C = for_kernels(C)
        self._n = C.shape[0]
        self._unused = np.empty(self._n)
        self.diameter = math.pi * math.sqrt(self._n)
        self.gradient_floor = 8 * UNIT_ROUNDOFF * float(np.linalg.norm(abs(C).sum(axis=1)))

    def evaluate(self, Y: np.ndarray) -> Iterate:
        gradient = zeros_like(Y)
        mu = np.empty(self._n)
        projected_product(self._C, np.zeros(self._n), Y, Y, gradient, mu)
        # Again with μ, so that what rounding leaves normal to the spheres is small beside SY, not beside CY.
        projected_product(self._C, mu, Y, Y, gradient, self._unused)
        return Iterate(Y, mu, float(mu.sum()) / 2, gradient, math.sqrt(dot(gradient, gradient)))

    def hessian(self, at: Iterate, V: np.ndarray, out: np.ndarray) -> float:
        return projected_product(self._C, at.multipliers, at.Y, V, out, self._unused)

    def retract(self, Y: np.ndarray, V: np.ndarray) -> np.ndarray:
        return normalise_rows(np.add(Y, V, out=zeros_like(Y)))
