"""The augmented Lagrangian of the relaxation with odd sums, in single precision.

With X = YYᵀ, an odd sum b demands q = ‖Yᵀb‖² ≥ 1. For multipliers γ and penalties ρ, the function is
⟨W, X⟩ + Σ (γ̂² − γ²)/2ρ with γ̂ = max(0, γ − ρ(q − 1)), plus the barrier, over the Y with unit rows.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.kernels.jit import bare_kernel, inlined
from bmsdp.kernels.rows import Sparse, multiply
from bmsdp.kernels.simd import fma, load, store, total, zeros
from bmsdp.relaxations.dense.barrier import BLOCK, add_barrier


class Sums(NamedTuple):
    """Sum k has the entries from starts[k]: each a row's offset in Y, and a sign. An evaluation writes γ̂."""

    starts: np.ndarray
    offsets: np.ndarray
    signs: np.ndarray
    gamma: np.ndarray
    rho: np.ndarray
    updated: np.ndarray


@inlined
def _add_sums(sums: Sums, Y: np.ndarray, G: np.ndarray, blocks: int) -> float:
    """G −= Σ γ̂·bbᵀY. Returns the penalties, and what that takes from ⟨G, Y⟩.

    `blocks` is a constant where this is inlined, so Yᵀb stays in registers.
    """
    starts, offsets, signs, gamma, rho, updated = sums
    value = 0.0
    for k in range(len(gamma)):
        t = u = v = w = zeros(Y)
        for entry in range(starts[k], starts[k + 1]):
            at, sign = offsets[np.uint64(entry)], signs[np.uint64(entry)]
            t, u = fma(sign, load(Y, at), t), fma(sign, load(Y, at + BLOCK), u)
            if blocks > 2:
                v = fma(sign, load(Y, at + 2 * BLOCK), v)
            if blocks > 3:
                w = fma(sign, load(Y, at + 3 * BLOCK), w)
        squares = fma(t, t, u * u)
        if blocks > 2:
            squares = squares + (fma(w, w, v * v) if blocks > 3 else v * v)
        q = np.float32(total(squares))
        updated[k] = weight = max(gamma[k] - rho[k] * (q - np.float32(1)), np.float32(0))
        value += weight * q + (weight - gamma[k]) * (weight + gamma[k]) / (rho[k] + rho[k])
        if weight > 0:
            for entry in range(starts[k], starts[k + 1]):
                at, factor = offsets[np.uint64(entry)], -weight * signs[np.uint64(entry)]
                store(G, at, fma(factor, t, load(G, at)))
                store(G, at + BLOCK, fma(factor, u, load(G, at + BLOCK)))
                if blocks > 2:
                    store(G, at + 2 * BLOCK, fma(factor, v, load(G, at + 2 * BLOCK)))
                if blocks > 3:
                    store(G, at + 3 * BLOCK, fma(factor, w, load(G, at + 3 * BLOCK)))
    return value


@inlined
def dot(A: np.ndarray, B: np.ndarray, start: int, count: int) -> float:
    """Of this many entries, in whole blocks."""
    products = zeros(A)
    for at in range(start, start + count, BLOCK):
        products = fma(load(A, at), load(B, at), products)
    return total(products)


@bare_kernel
def evaluate(
    W: Sparse, sums: Sums, epsilon: float, Y: np.ndarray, G: np.ndarray, mu: np.ndarray, K: np.ndarray
) -> float:
    """The function's value. G becomes half its gradient on the spheres, and μ the part that was normal."""
    n, width = Y.shape
    multiply(W, Y, G)
    if width == 2 * BLOCK:
        value = _add_sums(sums, Y, G, 2)
    elif width == 3 * BLOCK:
        value = _add_sums(sums, Y, G, 3)
    else:
        value = _add_sums(sums, Y, G, 4)
    barrier, taken = add_barrier(Y, epsilon, G, K)
    for i in range(n):
        mu[i] = normal = dot(Y, G, i * width, width)
        value += normal
        for at in range(i * width, (i + 1) * width, BLOCK):
            store(G, at, fma(-normal, load(Y, at), load(G, at)))
    return value + barrier + taken
