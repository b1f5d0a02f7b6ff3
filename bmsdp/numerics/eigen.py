"""Estimates of eigenvalues. They guide the proofs, and are no part of one."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from bmsdp.system.clock import check_deadline

Operator = Callable[[np.ndarray], np.ndarray]

# Eigenvalues of YYᵀ count towards the rank above this share of the largest.
RANK_THRESHOLD = 1e-6
# Below this share, the Gram matrix no longer resolves a direction.
_RESOLVED = 1e-13
# The rank of a wide factor is first sought in a random sketch of this many columns.
_SKETCH_WIDTH = 256


def principal_axes(Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of YYᵀ that rounding leaves visible, descending, and W with YW their eigenvectors."""
    values, vectors = np.linalg.eigh(Y.T @ Y)
    kept = np.flatnonzero(values > _RESOLVED * values[-1])[::-1]
    return values[kept], vectors[:, kept] / np.sqrt(values[kept])


def numerical_rank(values: np.ndarray) -> int:
    """Of a matrix with these eigenvalues, descending."""
    return int(np.count_nonzero(values > RANK_THRESHOLD * values[0]))


def _sketch(Y: np.ndarray, width: int, rng: np.random.Generator) -> np.ndarray:
    """Y on a random subspace of this dimension that favours its leading axes; Y itself if it is narrow."""
    if 2 * width >= Y.shape[1]:
        return Y
    return Y @ np.linalg.qr(Y.T @ rng.standard_normal((len(Y), width)))[0]


def leading_range(Y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An orthonormal basis near a few leading eigenvectors of YYᵀ. A high rank does not make it slower."""
    part = _sketch(Y, _SKETCH_WIDTH, rng)
    return part @ principal_axes(part)[1][:, :_SKETCH_WIDTH]


def rank_and_range(Y: np.ndarray, rng: np.random.Generator) -> tuple[int, np.ndarray]:
    """The numerical rank of YYᵀ, and an orthonormal basis of a few of its leading eigenvectors."""
    width = _SKETCH_WIDTH
    while True:
        part = _sketch(Y, width, rng)
        values, W = principal_axes(part)
        rank = numerical_rank(values)
        if part is Y or 2 * rank < width:
            return rank, part @ W[:, :_SKETCH_WIDTH]
        width *= 4


def lowest_ritz_pair(S: Operator, basis: np.ndarray) -> tuple[float, np.ndarray]:
    """The least Rayleigh quotient of S on the span of a nearly orthonormal basis, and its unit vector."""
    x = basis @ np.linalg.eigh(basis.T @ S(basis))[1][:, :1]
    x /= np.linalg.norm(x)
    return float(np.vdot(x, S(x))), x


def lanczos(apply: Operator, start: np.ndarray, deadline: float = math.inf) -> Iterator[tuple[float, float]]:
    """Each step's diagonal and off-diagonal entry of the tridiagonal matrix, keeping three vectors."""
    previous = np.zeros_like(start)
    current = start / np.linalg.norm(start)
    beta = 0.0
    while True:
        check_deadline(deadline)
        following = apply(current)
        following -= np.multiply(previous, beta, out=previous)
        alpha = float(following @ current)
        following -= np.multiply(current, alpha, out=previous)
        beta = math.sqrt(following @ following)
        yield alpha, beta
        if beta == 0.0:
            return
        following /= beta
        previous = current
        current = following


def minus_inverse(solve: Operator) -> Operator:
    """−A⁻¹ on vectors, from a solver for columns. If A ≻ 0, it has A's lowest eigenvector, well set apart."""
    return lambda v: -solve(v[:, None])[:, 0]


def lowest_of_tridiagonal(entries: Iterable[tuple[float, float]]) -> float:
    """The least Ritz value after these steps of `lanczos`."""
    alphas, betas = np.array(list(entries)).T
    return float(eigvalsh_tridiagonal(alphas, betas[:-1], select="i", select_range=(0, 0))[0])
