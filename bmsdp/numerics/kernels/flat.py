"""Fused vector operations on tall matrices of aligned rows: one pass over memory for each."""

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros


@bare_kernel
def add_and_dot(y: np.ndarray, a: float, x: np.ndarray, z: np.ndarray) -> float:
    """y += a·x; return ⟨y, z⟩. z may be y."""
    products = zeros(y)
    for at in range(0, y.size, lanes(y)):
        updated = fma(a, load(x, at), load(y, at))
        store(y, at, updated)
        products = fma(updated, load(z, at), products)
    return total(products)


@bare_kernel
def advance(x: np.ndarray, alpha: float, d: np.ndarray, beta: float, z: np.ndarray) -> None:
    """x += α·d, and then d = β·d − z: the end of a conjugate-gradient step."""
    for at in range(0, x.size, lanes(x)):
        direction = load(d, at)
        store(x, at, fma(alpha, direction, load(x, at)))
        store(d, at, direction * beta - load(z, at))


def dot(x: np.ndarray, y: np.ndarray) -> float:
    """The Frobenius inner product."""
    return float(np.vdot(x, y))
