"""The product of spheres: factors with unit rows, so that diag(YYᵀ) = 1."""

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, as_rows, gather_row
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros
from bmsdp.numerics.manifolds.problem import Problem


@bare_kernel
def projected_product(
    C: Sparse, mu: np.ndarray, Y: np.ndarray, V: np.ndarray, out: np.ndarray, normal: np.ndarray
) -> float:
    """Split (C − Diag(μ))V into `out`, tangent at Y, and Diag(normal)·Y; return ⟨V, out⟩.

    Where μ = 0, C and Y may be a strip of rows while V is whole, and `normal` may be μ.
    """
    width = Y.shape[1]
    curvature = zeros(Y)
    for i in range(len(Y)):
        start = i * width
        along = zeros(Y)
        gather_row(C, i, V, out, start)
        for at in range(start, start + width, lanes(Y)):
            product = fma(-mu[i, 0, 0], load(V, at), load(out, at))
            store(out, at, product)
            along = fma(product, load(Y, at), along)
        component = normal[i, 0, 0] = total(along)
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


class Spheres(Problem):
    """⟨CY, Y⟩/2 over factors with unit rows. The multipliers are μ = diag(CYYᵀ), as blocks of one entry."""

    _split = staticmethod(projected_product)
    _move_onto = staticmethod(normalise_rows)
