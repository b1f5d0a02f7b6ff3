"""Riemannian L-BFGS on the augmented Lagrangian, which keeps its memory while the multipliers change."""

from typing import NamedTuple

import numpy as np

from bmsdp.exact.relaxations.dense.lagrangian import Lagrangian, evaluate
from bmsdp.exact.relaxations.rows.terms import row_product
from bmsdp.numerics.descent.lbfgs import Memory, measure, new_memory, set_direction
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import zero_rows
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
    """The iterate Y with the normal parts μ of its gradient G, and all the scratch of the method."""

    Y: np.ndarray
    mu: np.ndarray
    memory: Memory  # It has G, and the reciprocal of each row's curvature.
    trial_Y: np.ndarray
    trial_G: np.ndarray
    direction: np.ndarray
    K: np.ndarray


def state_at(Y: np.ndarray) -> State:
    """Y must have whole blocks of columns."""
    n, width = Y.shape
    first, trial_Y, trial_G, direction = zero_rows(4 * n, width, np.float32).reshape(-1, n, width)
    first[:] = Y
    memory = new_memory(n, width, _MEMORY)
    K = zero_rows(width, width, np.float32)
    return State(first, np.zeros(n, np.float32), memory, trial_Y, trial_G, direction, K)


@inlined
def _set_preconditioner(function: Lagrangian, state: State) -> None:
    """Nodes differ widely, above all in a QUBO and once they are merged."""
    cliques = function.cliques
    curvatures = state.memory.preconditioner
    n, width = state.Y.shape
    for i in range(n):
        curvatures[i] = -state.mu[i]
    for i in range(len(function.curvatures)):
        curvatures[i] += function.curvatures[i]
    for k in range(len(cliques.gamma)):
        if cliques.gamma_hat[k] > 0:
            added = _PENALTY_CURVATURE * cliques.rho[k] - cliques.gamma_hat[k]
            for entry in range(cliques.starts[k], cliques.starts[k + 1]):
                curvatures[cliques.offsets[entry] // width] += added
    mean = 1e-12
    for curvature in curvatures:
        mean += abs(curvature) / n
    for i in range(n):
        state.memory.preconditioner[i] = 1 / (abs(curvatures[i]) + _CURVATURE_FLOOR * mean)


@inlined
def _retract(Y: np.ndarray, step: float, D: np.ndarray, out: np.ndarray) -> None:
    """out = Y + step·D, with its rows scaled to unit length."""
    n, width = Y.shape
    for i in range(n):
        for at in range(i * width, (i + 1) * width, lanes(Y)):
            store(out, at, fma(step, load(D, at), load(Y, at)))
        scale = np.float32(1) / np.sqrt(np.float32(row_product(out, i, out, i)))
        for at in range(i * width, (i + 1) * width, lanes(Y)):
            store(out, at, load(out, at) * scale)


@inlined
def _accept(state: State, slot: int) -> None:
    """Move to the trial, and remember the step in this slot."""
    Y = state.Y
    G = state.memory.G
    step = state.memory.steps[slot]
    change = state.memory.changes[slot]
    for at in range(0, Y.size, lanes(Y)):
        store(step, at, load(state.trial_Y, at) - load(Y, at))
        store(change, at, load(state.trial_G, at) - load(G, at))
        store(Y, at, load(state.trial_Y, at))
        store(G, at, load(state.trial_G, at))


@inlined
def _copy(source: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(out)):
        out[k] = source[k]


@bare_kernel
def descend(function: Lagrangian, state: State, updates: int, steps: int) -> None:
    """The method of multipliers: `updates` times, make this many steps and then set γ to γ̂, and μ̄ to μ."""
    stored = 0
    scale = _FIRST_SCALE
    for update in range(updates):
        value = evaluate(function, state.Y, state.memory.G, state.mu, state.K)
        if update == 0:
            _set_preconditioner(function, state)
        measure(state.memory, stored)
        for _ in range(steps):
            slope = set_direction(state.memory, stored, scale, state.direction)
            length = 1.0
            for _ in range(_MOST_TRIALS):
                _retract(state.Y, -length, state.direction, state.trial_Y)
                reached = evaluate(function, state.trial_Y, state.trial_G, state.mu, state.K)
                if reached <= value - _ARMIJO * length * slope + _VALUE_ERROR * abs(value):
                    break
                length *= _BACKTRACKING
            else:
                evaluate(function, state.Y, state.memory.G, state.mu, state.K)  # For μ and γ̂.
                stored = 0
                scale = _FIRST_SCALE
                break
            value = reached
            _accept(state, stored % _MEMORY)
            stored += 1
            scale = measure(state.memory, stored)
            if scale == 0:
                stored = 0
                scale = _FIRST_SCALE
        _copy(function.cliques.gamma_hat, function.cliques.gamma)
        _copy(function.products.gamma_hat, function.products.gamma)
        _copy(state.mu, function.projection.mu)
