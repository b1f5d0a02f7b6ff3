"""Riemannian L-BFGS on the augmented Lagrangian, which keeps its memory while the multipliers change."""

from typing import NamedTuple

import numpy as np

from bmsdp.exact.relaxations.dense.lagrangian import Cliques, dot, evaluate
from bmsdp.numerics.kernels.flat import add_and_dot
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse, zero_rows
from bmsdp.numerics.kernels.simd import fma, lanes, load, store

# The steps remembered. More gain nothing, since the function keeps changing.
_MEMORY = 3
# The factor on the preconditioned gradient while no step is remembered.
_FIRST_SCALE = 0.5
# A step must gain this share of what its slope promises: Armijo's condition.
_ARMIJO = 1e-4
# The relative error of the function's value in single precision, which that condition allows for.
_VALUE_ERROR = 1e-7
# A step that fails is shortened by this factor.
_BACKTRACKING = 0.3
# After this many failures the memory is cleared.
_MOST_TRIALS = 6
# A clique adds about this share of its penalty to the curvature of each of its rows.
_PENALTY_CURVATURE = 0.5
# Every row's curvature is raised by this share of the mean, in case its estimate is near zero.
_CURVATURE_FLOOR = 0.1


class State(NamedTuple):
    """The iterate Y with its gradient G and normal parts μ, and all the scratch of the method."""

    Y: np.ndarray
    G: np.ndarray
    mu: np.ndarray
    trial_Y: np.ndarray
    trial_G: np.ndarray
    direction: np.ndarray
    preconditioner: np.ndarray  # The reciprocal of each row's curvature.
    steps: np.ndarray  # The remembered s, in a ring.
    changes: np.ndarray  # The gradient's change y in each.
    curvatures: np.ndarray  # ⟨s, y⟩ of each.
    alphas: np.ndarray
    K: np.ndarray


def state_at(Y: np.ndarray) -> State:
    """Y must have whole blocks of columns."""
    n, width = Y.shape
    matrices = zero_rows((5 + 2 * _MEMORY) * n, width, np.float32).reshape(-1, n, width)
    matrices[0] = Y
    return State(
        Y=matrices[0],
        G=matrices[1],
        mu=np.zeros(n, np.float32),
        trial_Y=matrices[2],
        trial_G=matrices[3],
        direction=matrices[4],
        preconditioner=np.zeros(n, np.float32),
        steps=matrices[5 : 5 + _MEMORY],
        changes=matrices[5 + _MEMORY :],
        curvatures=np.zeros(_MEMORY),
        alphas=np.zeros(_MEMORY),
        K=zero_rows(width, width, np.float32),
    )


@inlined
def _set_preconditioner(cliques: Cliques, state: State) -> None:
    """Nodes differ widely, above all in a QUBO and once they are merged."""
    curvatures = state.preconditioner
    n, width = state.Y.shape
    for i in range(n):
        curvatures[i] = -state.mu[i]
    for k in range(len(cliques.gamma)):
        if cliques.gamma_hat[k] > 0:
            added = _PENALTY_CURVATURE * cliques.rho[k] - cliques.gamma_hat[k]
            for entry in range(cliques.starts[k], cliques.starts[k + 1]):
                curvatures[cliques.offsets[entry] // width] += added
    mean = 1e-12
    for curvature in curvatures:
        mean += abs(curvature) / n
    for i in range(n):
        state.preconditioner[i] = 1 / (abs(curvatures[i]) + _CURVATURE_FLOOR * mean)


@inlined
def _set_direction(state: State, stored: int, scale: float) -> float:
    """The two-loop recursion, after `stored` steps. Returns the inner product of G and the direction.

    Each update of the direction also makes the inner product that the next one needs.
    """
    G = state.G
    D = state.direction
    n, width = G.shape
    oldest = max(stored - _MEMORY, 0)
    for at in range(0, G.size, lanes(G)):
        store(D, at, load(G, at))
    product = dot(D, state.steps[(stored - 1) % _MEMORY], 0, G.size)
    for k in range(stored - 1, oldest - 1, -1):
        state.alphas[k % _MEMORY] = alpha = product / state.curvatures[k % _MEMORY]
        product = add_and_dot(D, -alpha, state.changes[k % _MEMORY], state.steps[(k - 1) % _MEMORY])
    for i in range(n):
        for at in range(i * width, (i + 1) * width, lanes(G)):
            store(D, at, load(D, at) * (scale * state.preconditioner[i]))
    product = dot(D, state.changes[oldest % _MEMORY] if stored else G, 0, G.size)
    for k in range(oldest, stored):
        beta = state.alphas[k % _MEMORY] - product / state.curvatures[k % _MEMORY]
        following = state.changes[(k + 1) % _MEMORY] if k + 1 < stored else G
        product = add_and_dot(D, beta, state.steps[k % _MEMORY], following)
    return product


@inlined
def _retract(Y: np.ndarray, step: float, D: np.ndarray, out: np.ndarray) -> None:
    """out = Y + step·D, with its rows scaled to unit length."""
    n, width = Y.shape
    for i in range(n):
        for at in range(i * width, (i + 1) * width, lanes(Y)):
            store(out, at, fma(step, load(D, at), load(Y, at)))
        scale = np.float32(1) / np.sqrt(np.float32(dot(out, out, i * width, width)))
        for at in range(i * width, (i + 1) * width, lanes(Y)):
            store(out, at, load(out, at) * scale)


@inlined
def _accept(state: State, slot: int) -> float:
    """Move to the trial, and remember the step in this slot. Returns the next scale, or 0 if it has none."""
    Y = state.Y
    G = state.G
    step = state.steps[slot]
    change = state.changes[slot]
    n, width = Y.shape
    for at in range(0, Y.size, lanes(Y)):
        store(step, at, load(state.trial_Y, at) - load(Y, at))
        store(change, at, load(state.trial_G, at) - load(G, at))
        store(Y, at, load(state.trial_Y, at))
        store(G, at, load(state.trial_G, at))
    squared_change = 0.0
    for i in range(n):
        squared_change += state.preconditioner[i] * dot(change, change, i * width, width)
    state.curvatures[slot] = curvature = dot(step, change, 0, Y.size)
    return curvature / squared_change if curvature > 0 and squared_change > 0 else 0.0


@bare_kernel
def descend(W: Sparse, cliques: Cliques, epsilon: float, state: State, updates: int, steps: int) -> None:
    """The method of multipliers: `updates` times, make this many steps and then set γ to γ̂."""
    stored = 0
    scale = _FIRST_SCALE
    for update in range(updates):
        value = evaluate(W, cliques, epsilon, state.Y, state.G, state.mu, state.K)
        if update == 0:
            _set_preconditioner(cliques, state)
        for _ in range(steps):
            slope = _set_direction(state, stored, scale)
            length = 1.0
            for _ in range(_MOST_TRIALS):
                _retract(state.Y, -length, state.direction, state.trial_Y)
                reached = evaluate(W, cliques, epsilon, state.trial_Y, state.trial_G, state.mu, state.K)
                if reached <= value - _ARMIJO * length * slope + _VALUE_ERROR * abs(value):
                    break
                length *= _BACKTRACKING
            else:
                evaluate(W, cliques, epsilon, state.Y, state.G, state.mu, state.K)  # For μ and γ̂.
                stored = 0
                scale = _FIRST_SCALE
                break
            value = reached
            scale = _accept(state, stored % _MEMORY)
            stored += 1
            if scale == 0:
                stored = 0
                scale = _FIRST_SCALE
        for k in range(len(cliques.gamma)):
            cliques.gamma[k] = cliques.gamma_hat[k]
