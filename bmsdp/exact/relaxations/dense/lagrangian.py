"""The augmented Lagrangian of the relaxation with clique inequalities, in single precision.

With X = YYᵀ, a clique b demands q = ‖Yᵀb‖² ≥ 1. For multipliers γ and penalties ρ, the function is
⟨W, X⟩ + Σ (γ̂² − γ²)/2ρ with γ̂ = max(0, γ − ρ(q − 1)), plus the barrier and the terms of any
constraints, over the Y with unit rows.
"""

from typing import Any, NamedTuple

import numpy as np

from bmsdp.exact.relaxations.dense.barrier import add_barrier
from bmsdp.exact.relaxations.families.cliques import index_of, length_of, sign_of
from bmsdp.exact.relaxations.rows.equalities import Projection, project, pull_back
from bmsdp.exact.relaxations.rows.terms import ProductTerms, add_products, add_row, row_product
from bmsdp.numerics.kernels.jit import bare_kernel, inlined, kernel
from bmsdp.numerics.kernels.rows import Sparse, multiply
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros


class Cliques(NamedTuple):
    """Clique k has the entries from starts[k] of `offsets`, where a row of Y starts, and of `signs`."""

    starts: np.ndarray
    offsets: np.ndarray
    signs: np.ndarray
    gamma: np.ndarray
    rho: np.ndarray
    gamma_hat: np.ndarray  # Every evaluation writes this.


@kernel
def unpacked(table: np.ndarray, gamma: np.ndarray, width: int, penalties: np.ndarray) -> Cliques:
    """The cliques of a table, for a Y of this width. A clique's 1/ρ is the sum of its nodes' 1/penalty."""
    starts = np.zeros(len(table) + 1, np.int32)
    offsets = np.empty(table.size, np.int32)
    signs = np.empty(table.size, np.float32)
    rho = np.empty(len(table), np.float32)
    for k in range(len(table)):
        length = length_of(table, k)
        starts[k + 1] = starts[k] + length
        inverse_rho = 0.0
        for place in range(length):
            offsets[starts[k] + place] = (abs(table[k, place]) - 1) * width
            signs[starts[k] + place] = sign_of(table[k, place])
            inverse_rho += 1 / penalties[index_of(table[k, place])]
        rho[k] = 1 / inverse_rho
    return Cliques(starts, offsets, signs, gamma, rho, np.empty(len(table), np.float32))


@inlined
def _gather(cliques: Cliques, k: int, Y: np.ndarray, column: int, blocks: int) -> Any:
    """2 to 4 blocks of v = Yᵀb from this column, for clique k."""
    block = lanes(Y)
    v0 = v1 = v2 = v3 = zeros(Y)
    for entry in range(cliques.starts[k], cliques.starts[k + 1]):
        at = cliques.offsets[np.uint64(entry)] + column
        sign = cliques.signs[np.uint64(entry)]
        v0 = fma(sign, load(Y, at), v0)
        v1 = fma(sign, load(Y, at + block), v1)
        if blocks > 2:
            v2 = fma(sign, load(Y, at + 2 * block), v2)
        if blocks > 3:
            v3 = fma(sign, load(Y, at + 3 * block), v3)
    return v0, v1, v2, v3


@inlined
def _scatter(cliques: Cliques, k: int, v: Any, G: np.ndarray, column: int, blocks: int) -> None:
    """G −= γ̂·bvᵀ in those columns."""
    block = lanes(G)
    v0, v1, v2, v3 = v
    weight = -cliques.gamma_hat[k]
    for entry in range(cliques.starts[k], cliques.starts[k + 1]):
        at = cliques.offsets[np.uint64(entry)] + column
        factor = weight * cliques.signs[np.uint64(entry)]
        store(G, at, fma(factor, v0, load(G, at)))
        store(G, at + block, fma(factor, v1, load(G, at + block)))
        if blocks > 2:
            store(G, at + 2 * block, fma(factor, v2, load(G, at + 2 * block)))
        if blocks > 3:
            store(G, at + 3 * block, fma(factor, v3, load(G, at + 3 * block)))


@inlined
def _squares(v: Any, blocks: int) -> Any:
    v0, v1, v2, v3 = v
    squares = fma(v0, v0, v1 * v1)
    if blocks > 2:
        squares = squares + (fma(v3, v3, v2 * v2) if blocks > 3 else v2 * v2)
    return squares


@inlined
def _add_cliques(
    cliques: Cliques, Y: np.ndarray, G: np.ndarray, blocks: int, width: int, rest: np.ndarray
) -> float:
    """G −= Σ γ̂·bbᵀY. Returns the cliques' terms of the function, plus what that takes from ⟨G, Y⟩.

    `blocks` is a constant where this is inlined, so that many blocks of Yᵀb stay in registers. The others,
    up to the `width`, wait in `rest`.
    """
    gamma = cliques.gamma
    rho = cliques.rho
    block = lanes(Y)
    value = 0.0
    for k in range(len(gamma)):
        v = _gather(cliques, k, Y, 0, blocks)
        squares = _squares(v, blocks)
        for column in range(blocks * block, width, 2 * block):
            pair = _gather(cliques, k, Y, column, 2)
            squares = squares + _squares(pair, 2)
            store(rest, column, pair[0])
            store(rest, column + block, pair[1])
        q = np.float32(total(squares))
        cliques.gamma_hat[k] = weight = max(gamma[k] - rho[k] * (q - np.float32(1)), np.float32(0))
        value += weight * q + (weight - gamma[k]) * (weight + gamma[k]) / (rho[k] + rho[k])
        if weight > 0:
            _scatter(cliques, k, v, G, 0, blocks)
            for column in range(blocks * block, width, 2 * block):
                pair = load(rest, column), load(rest, column + block), zeros(Y), zeros(Y)
                _scatter(cliques, k, pair, G, column, 2)
    return value


class Lagrangian(NamedTuple):
    W: Sparse
    cliques: Cliques
    products: ProductTerms
    projection: Projection
    curvatures: np.ndarray  # What those two add to the curvature of each row of Y, or nothing.
    epsilon: float  # Of the barrier.


@bare_kernel
def evaluate(function: Lagrangian, Y: np.ndarray, G: np.ndarray, mu: np.ndarray, K: np.ndarray) -> float:
    """The function's value. G becomes half its Riemannian gradient, and μ the normal part of each row.

    Y's width is 3 blocks, or an even number of them. K is a square of scratch.
    """
    W, cliques, products, projection, _, epsilon = function
    n, width = Y.shape
    PY = Y
    if len(projection.Z):
        project(projection, Y)
        PY = projection.PY
    multiply(W, PY, G)
    if width == 2 * lanes(Y):
        value = _add_cliques(cliques, PY, G, 2, 0, K)
    elif width == 3 * lanes(Y):
        value = _add_cliques(cliques, PY, G, 3, 0, K)
    elif width == 4 * lanes(Y):
        value = _add_cliques(cliques, PY, G, 4, 0, K)
    else:
        value = _add_cliques(cliques, PY, G, 4, width, K)
    value += add_products(products, PY, G)
    if len(projection.Z):
        pull_back(projection, Y, G)
    barrier, taken = add_barrier(Y, epsilon, G, K)
    value += barrier + taken
    # Σμ is ⟨G, Y⟩. With what the other terms took from it given back, it is ⟨W, X⟩.
    for i in range(n):
        mu[i] = normal = row_product(Y, i, G, i)
        value += normal
        add_row(G, i, np.float32(1), -normal, Y, i)
    return value
