"""The products' terms in the augmented Lagrangian, for the values Z = FY of some forms F.

A product c = z·z′ adds (γ̂² − γ²)/2ρ, with γ̂ = max(0, γ − ρc).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse, for_kernels, gather_blocks
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros


class ProductTerms(NamedTuple):
    """Row k of Z belongs to the form `used[k]`, and `pairs` has each product's two rows of Z."""

    forms: Sparse
    used: np.ndarray
    pairs: np.ndarray
    Z: np.ndarray
    H: np.ndarray  # Half the gradient in Z.
    gamma: np.ndarray
    rho: np.ndarray
    gamma_hat: np.ndarray


NO_PRODUCTS = ProductTerms(
    for_kernels(csr_array((0, 0)), np.float32),
    np.zeros(0, np.int64),
    np.zeros((2, 0), np.int64),
    *np.zeros((2, 0, 0), np.float32),
    *np.zeros((3, 0), np.float32),
)


@inlined
def add_row(out: np.ndarray, i: int, kept: float, factor: float, A: np.ndarray, j: int) -> None:
    """out[i] = kept·out[i] + factor·A[j]."""
    width = A.shape[1]
    for column in range(0, width, lanes(A)):
        at = i * width + column
        store(out, at, fma(factor, load(A, j * width + column), load(out, at) * kept))


@inlined
def scatter(F: Sparse, f: int, factor: float, H: np.ndarray, k: int, out: np.ndarray) -> None:
    """out += factor·F[f]ᵀ·H[k]."""
    starts, nodes, coefficients = F
    for entry in range(starts[f], starts[f + 1]):
        add_row(out, np.int64(nodes[entry]), np.float32(1), factor * coefficients[entry], H, k)


@inlined
def row_product(A: np.ndarray, i: int, B: np.ndarray, j: int) -> float:
    """A[i]·B[j]."""
    width = A.shape[1]
    products = zeros(A)
    for column in range(0, width, lanes(A)):
        products = fma(load(A, i * width + column), load(B, j * width + column), products)
    return total(products)


@bare_kernel
def add_products(terms: ProductTerms, Y: np.ndarray, G: np.ndarray) -> float:
    """G += FᵀH. Returns the terms' value, less what that adds to ⟨G, Y⟩."""
    forms, used, pairs, Z, H, gamma, rho, gamma_hat = terms
    one = np.float32(1)
    for k in range(len(used)):
        gather_blocks(forms, used[k], Y, Y.shape[1], Z, k * Y.shape[1])
    for at in range(0, H.size, lanes(H)):
        store(H, at, zeros(H))
    value = 0.0
    for k in range(len(gamma)):
        p = pairs[0, k]
        q = pairs[1, k]
        c = np.float32(row_product(Z, p, Z, q))
        gamma_hat[k] = weight = max(gamma[k] - rho[k] * c, np.float32(0))
        value += weight * c + (weight - gamma[k]) * (weight + gamma[k]) / (rho[k] + rho[k])
        if weight > 0:
            add_row(H, p, one, np.float32(-0.5) * weight, Z, q)
            add_row(H, q, one, np.float32(-0.5) * weight, Z, p)
    for k in range(len(used)):
        scatter(forms, used[k], one, H, k, G)
    return value
