"""L-BFGS on the augmented Lagrangian, which keeps its memory while the multipliers change."""

import numpy as np

from bmsdp.kernels.flat import add_and_dot
from bmsdp.kernels.jit import bare_kernel, kernel
from bmsdp.kernels.rows import Sparse
from bmsdp.kernels.simd import fma, load, store
from bmsdp.relaxations.dense.barrier import BLOCK, add_barrier
from bmsdp.relaxations.dense.lagrangian import Sums, dot, evaluate
from bmsdp.relaxations.dense.sums import length_of

# The steps remembered; more gain nothing, since the function keeps changing.
_MEMORY = 3
# The matrices of Y's shape in `work`: Y and G, a trial of each, the direction, and two for each step.
MATRICES = 5 + 2 * _MEMORY
# The line search: Armijo's share, single precision's doubt about a value, and how a step is shortened.
_ARMIJO, _DOUBT, _SHORTER, _TRIES = 1e-4, 1e-7, 0.3, 6
# A sum adds about this share of its penalty to the curvature of each of its rows.
_STIFFENING = 0.5


@bare_kernel
def _retract(Y: np.ndarray, step: float, D: np.ndarray, out: np.ndarray) -> None:
    n, width = Y.shape
    for i in range(n):
        for at in range(i * width, (i + 1) * width, BLOCK):
            store(out, at, fma(step, load(D, at), load(Y, at)))
        scale = np.float32(1) / np.sqrt(np.float32(dot(out, out, i * width, width)))
        for at in range(i * width, (i + 1) * width, BLOCK):
            store(out, at, load(out, at) * scale)


@bare_kernel
def _direction(
    work: np.ndarray, stored: int, length: float, scales: np.ndarray, numbers: np.ndarray
) -> float:
    """The two-loop recursion, from work[1] to work[4]. Returns their inner product."""
    G, D, size, width = work[1], work[4], work[0].size, work.shape[2]
    curvatures, alphas, oldest = numbers[0], numbers[1], max(stored - _MEMORY, 0)
    for at in range(0, size, BLOCK):
        store(D, at, load(G, at))
    product = dot(D, work[5 + (stored - 1) % _MEMORY], 0, size)
    for k in range(stored - 1, oldest - 1, -1):
        alphas[k % _MEMORY] = alpha = product / curvatures[k % _MEMORY]
        product = add_and_dot(D, -alpha, work[5 + _MEMORY + k % _MEMORY], work[5 + (k - 1) % _MEMORY])
    for i in range(len(scales)):
        for at in range(i * width, (i + 1) * width, BLOCK):
            store(D, at, load(D, at) * (length * scales[i]))
    product = dot(D, work[5 + _MEMORY + oldest % _MEMORY if stored else 1], 0, size)
    for k in range(oldest, stored):
        beta = alphas[k % _MEMORY] - product / curvatures[k % _MEMORY]
        following = work[5 + _MEMORY + (k + 1) % _MEMORY if k + 1 < stored else 1]
        product = add_and_dot(D, beta, work[5 + k % _MEMORY], following)
    return product


@bare_kernel
def _accept(work: np.ndarray, slot: int, scales: np.ndarray) -> tuple[float, float]:
    """Move to the trial. Returns ⟨s, y⟩ and the scaled ⟨y, y⟩ of the step s and the gradient's change y."""
    Y, G, trial, trial_G, move, change = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[5 + slot],
        work[5 + _MEMORY + slot],
    )
    width, norm = Y.shape[1], 0.0
    for at in range(0, Y.size, BLOCK):
        store(move, at, load(trial, at) - load(Y, at))
        store(change, at, load(trial_G, at) - load(G, at))
        store(Y, at, load(trial, at))
        store(G, at, load(trial_G, at))
    for i in range(len(scales)):
        norm += scales[i] * dot(change, change, i * width, width)
    return dot(move, change, 0, Y.size), norm


@bare_kernel
def _fill(table: np.ndarray, width: int, penalty: float, sums: Sums) -> None:
    sums.starts[0] = 0
    for k in range(len(table)):
        start, length = sums.starts[k], length_of(table, k)
        sums.starts[k + 1], sums.rho[k] = start + length, penalty / length
        for place in range(length):
            sums.offsets[start + place] = (abs(table[k, place]) - 1) * width
            sums.signs[start + place] = 1 if table[k, place] > 0 else -1


@bare_kernel
def _invert_curvatures(table: np.ndarray, sums: Sums, mu: np.ndarray, scales: np.ndarray) -> None:
    """A rough preconditioner: nodes differ widely, above all in a QUBO and once they are merged."""
    for i in range(len(mu)):
        scales[i] = -mu[i]
    for k in range(len(table)):
        for place in range(length_of(table, k) if sums.updated[k] > 0 else 0):
            scales[abs(table[k, place]) - 1] += _STIFFENING * sums.rho[k] - sums.updated[k]
    mean = 1e-12
    for scale in scales:
        mean += abs(scale) / len(mu)
    for i in range(len(mu)):
        scales[i] = 1 / (abs(scales[i]) + mean / 10)


@kernel
def descend(
    W: Sparse,
    table: np.ndarray,
    gamma: np.ndarray,
    work: np.ndarray,
    rows: np.ndarray,
    penalty: float,
    epsilon: float,
    steps: int,
    runs: int,
) -> tuple[float, float]:
    """Improve Y = work[0] by runs of steps, and update γ after each.

    rows[0] becomes μ, and rows[1] what the barrier took from it. Returns the Lagrangian
    ⟨W, X⟩ − Σ γ(q − 1), and the sum of rows[1].
    """
    Y, G, trial, trial_G, D, mu, scales = work[0], work[1], work[2], work[3], work[4], rows[0], rows[1]
    count, width = len(table), Y.shape[1]
    starts, offsets, signs = (
        np.empty(count + 1, np.int32),
        np.empty(table.size, np.int32),
        np.empty(table.size, np.float32),
    )
    sums = Sums(starts, offsets, signs, gamma, np.empty(count, np.float32), np.empty(count, np.float32))
    K, numbers, stored, length = (
        np.empty((width, width), np.float32),
        np.empty((2, _MEMORY)),
        int(np.int64(0)),
        0.5,
    )
    _fill(table, width, penalty, sums)
    for run in range(runs):
        value = evaluate(W, sums, epsilon, Y, G, mu, K)
        if run == 0:
            _invert_curvatures(table, sums, mu, scales)
        for _ in range(steps):
            slope, step, reached = _direction(work, stored, length, scales, numbers), 1.0, value
            for _ in range(_TRIES):
                _retract(Y, -step, D, trial)
                reached = evaluate(W, sums, epsilon, trial, trial_G, mu, K)
                if reached <= value - _ARMIJO * step * slope + _DOUBT * abs(value):
                    break
                step *= _SHORTER
            else:
                stored, length, value = 0, 0.5, evaluate(W, sums, epsilon, Y, G, mu, K)
                break
            curvature, norm = _accept(work, stored % _MEMORY, scales)
            numbers[0, stored % _MEMORY], value = curvature, reached
            stored, length = (stored + 1, curvature / norm) if curvature > 0 and norm > 0 else (0, 0.5)
        for k in range(count):
            gamma[k] = sums.updated[k]
    for at in range(0, D.size, BLOCK):
        store(D, at, load(Y, at) * 0)
    value = loss = add_barrier(Y, epsilon, D, K)[1]
    for i in range(len(Y)):
        rows[1, i], value = -dot(Y, D, i * width, width), value + mu[i]
    for k in range(count):
        value += gamma[k]
    return value, loss
