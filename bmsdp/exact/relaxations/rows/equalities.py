"""A node's equalities Ex = 0, which the relaxation takes as EY = 0: as strong as each times every variable.

Q has the null space of E, and P = I − RᵀQ projects onto it. A function f(Y) is replaced by Fletcher's exact
penalty f(PY) + Σ μ̄ᵢ(1 − ‖(PY)ᵢ‖²) + ρ‖QY‖², where μ̄ is the last μ. A term that is linear in Y would be
simpler, but a descent then gains by rotating Y.

The proof needs no multiplier for each variable: if S is positive definite where Ex = 0, then S + p·EᵀE is
positive definite for a large p.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.exact.relaxations.rows.terms import add_row, scatter
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, for_kernels, gather_blocks, zero_rows

# An eigenvalue or an entry below this share of the largest is a rounding error.
_NEGLIGIBLE = 1e-11


class Projection(NamedTuple):
    """The kernels write the last three: PY, QY, and the H with which the equalities add QᵀH to a gradient."""

    Q: Sparse
    R: Sparse
    rho: np.float32
    mu: np.ndarray
    PY: np.ndarray
    Z: np.ndarray
    H: np.ndarray


def projection(Q: np.ndarray, R: np.ndarray, rho: float, rank: int) -> Projection:
    """With μ̄ = 0."""
    k, n = Q.shape
    sparse_Q, sparse_R = (for_kernels(csr_array(A), np.float32) for A in (Q, R))
    PY, Z, H = (zero_rows(rows, rank, np.float32) for rows in (n, k, k))
    return Projection(sparse_Q, sparse_R, np.float32(rho), np.zeros(n, np.float32), PY, Z, H)


NO_PROJECTION = projection(np.zeros((0, 0)), np.zeros((0, 0)), 0.0, 1)


def basis(E: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Q, R, and the symmetric T with Q = TE.

    P leaves the reference alone, unless the rows contradict each other and so demand x₀ = 0.
    """
    for moved in (np.arange(E.shape[1]) > 0, np.ones(E.shape[1])):
        values, vectors = np.linalg.eigh((E * moved) @ E.T)
        is_kept = values > _NEGLIGIBLE * values[-1]
        if np.linalg.norm(E[:, 0] @ vectors[:, ~is_kept]) ** 2 <= _NEGLIGIBLE:
            break
    kept = vectors[:, is_kept]
    T = (kept / np.sqrt(values[is_kept])) @ kept.T  # This choice keeps disjoint rows disjoint.
    Q = T @ E
    Q[np.abs(Q) < _NEGLIGIBLE] = 0
    return Q, Q * moved, T


def projected(W: csr_array, Q: np.ndarray, R: np.ndarray) -> csr_array:
    """PᵀWP. It agrees with W at every feasible point, but W may be far larger at the others."""
    V = R @ W
    half = Q.T @ (V - (V @ R.T) @ Q / 2)
    matrix = W.toarray() - half - half.T
    return csr_array(matrix * (np.abs(matrix) > _NEGLIGIBLE * np.abs(W.data).max(initial=0)))


@bare_kernel
def project(P: Projection, Y: np.ndarray) -> None:
    """Set PY and Z."""
    for i in range(len(Y)):
        add_row(P.PY, i, np.float32(0), np.float32(1), Y, i)
    for k in range(len(P.Z)):
        gather_blocks(P.Q, k, Y, Y.shape[1], P.Z, k * Y.shape[1])
        scatter(P.R, k, np.float32(-1), P.Z, k, P.PY)


@bare_kernel
def pull_back(P: Projection, Y: np.ndarray, G: np.ndarray) -> None:
    """From half the gradient of f at PY to that of the exact penalty at Y."""
    one = np.float32(1)
    for i in range(len(Y)):
        add_row(G, i, one, -P.mu[i], P.PY, i)
    for k in range(len(P.Z)):
        gather_blocks(P.R, k, G, G.shape[1], P.H, k * G.shape[1])
        add_row(P.H, k, -one, P.rho, P.Z, k)
    for k in range(len(P.Z)):
        scatter(P.Q, k, one, P.H, k, G)
    for i in range(len(Y)):
        add_row(G, i, one, P.mu[i], Y, i)
