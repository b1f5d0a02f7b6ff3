"""The limited-memory BFGS direction, on matrices of aligned rows in single precision.

The direction is a combination of the gradient and the stored pairs. The two-loop recursion finds its
coefficients from their inner products alone, so an iteration reads each matrix twice and writes only one.

The caller counts the pairs that it has `stored`, and forgets them by counting from 0 again. Pair k is a step
s and the gradient's change y over it, in slot k modulo the number of slots.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import zero_rows
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, zeros

# This many entries of a few matrices fit the fastest cache, and are few enough to sum in single precision.
_CHUNK = 1024


class Memory(NamedTuple):
    """The caller writes the first four. The inverse Hessian is updated from a multiple of P."""

    G: np.ndarray
    steps: np.ndarray
    changes: np.ndarray
    preconditioner: np.ndarray  # P's entry for each row.
    s_y: np.ndarray  # ⟨sᵢ, yⱼ⟩, where pair i is no newer than j.
    y_y: np.ndarray  # ⟨yᵢ, Pyⱼ⟩.
    products: np.ndarray  # Two rows: ⟨s, G⟩ and ⟨y, PG⟩.
    coefficients: np.ndarray  # The recursion's, of s and of y. Singles spare a conversion for each block.
    squared_gradient: np.ndarray  # One number: ⟨G, PG⟩.


def new_memory(rows: int, columns: int, slots: int) -> Memory:
    """With P = I."""
    matrices = zero_rows((1 + 2 * slots) * rows, columns, np.float32).reshape(1 + 2 * slots, rows, -1)
    pairs = matrices[1 : 1 + slots], matrices[1 + slots :]
    products = np.zeros((slots, slots)), np.zeros((slots, slots)), np.zeros((2, slots))
    coefficients = np.zeros((2, slots), np.float32)
    return Memory(matrices[0], *pairs, np.ones(rows, np.float32), *products, coefficients, np.zeros(1))


@inlined
def _products(a: np.ndarray, b: np.ndarray, y: np.ndarray, memory: Memory, rows: range) -> tuple[float, ...]:
    """⟨a, y⟩, ⟨a, G⟩, ⟨Pb, y⟩ and ⟨Pb, G⟩ over these rows."""
    G = memory.G
    a_y = a_G = b_y = b_G = zeros(G)
    for i in rows:
        weight = memory.preconditioner[np.uintp(i)]
        for at in range(i * G.shape[1], (i + 1) * G.shape[1], lanes(G)):
            a_y = fma(load(a, at), load(y, at), a_y)
            a_G = fma(load(a, at), load(G, at), a_G)
            b_y = fma(load(b, at) * weight, load(y, at), b_y)
            b_G = fma(load(b, at) * weight, load(G, at), b_G)
    return total(a_y), total(a_G), total(b_y), total(b_G)


@bare_kernel
def measure(memory: Memory, stored: int) -> float:
    """Take note of a new G and of the newest pair. Return that pair's ⟨s, y⟩/⟨y, Py⟩, the usual scale.

    That is 0 if there is no pair, or its curvature is not positive: then the caller must forget them all.
    """
    G, steps, changes, _, s_y, y_y, products, _, squared_gradient = memory
    s_G, y_G = products[0], products[1]
    used = min(stored, len(steps))
    newest = (stored - 1) % len(steps)
    y = changes[newest]
    squared_gradient[0] = 0.0
    for k in range(used):
        s_y[k, newest] = y_y[k, newest] = s_G[k] = y_G[k] = 0.0
    count = _CHUNK // G.shape[1] + 1
    for first in range(0, len(G), count):
        rows = range(first, min(first + count, len(G)))
        squared_gradient[0] += _products(G, G, G, memory, rows)[3]
        for k in range(used):
            sums = _products(steps[k], changes[k], y, memory, rows)
            s_y[k, newest] += sums[0]
            s_G[k] += sums[1]
            y_y[k, newest] += sums[2]
            y_G[k] += sums[3]
    for k in range(used):
        y_y[newest, k] = y_y[k, newest]
    is_convex = stored > 0 and s_y[newest, newest] > 0 and y_y[newest, newest] > 0
    return s_y[newest, newest] / y_y[newest, newest] if is_convex else 0.0


@inlined
def _recursion(memory: Memory, stored: int, scale: float) -> float:
    """Find HG = Σ aₖsₖ + scale·P(G + Σ bₖyₖ), and return ⟨G, HG⟩."""
    _, steps, _, _, s_y, y_y, products, coefficients, squared_gradient = memory
    s_G, y_G, a, b = products[0], products[1], coefficients[0], coefficients[1]
    slots = len(steps)
    oldest = max(stored - slots, 0)
    for pair in range(stored - 1, oldest - 1, -1):
        k = pair % slots
        along = s_G[k]
        for newer in range(pair + 1, stored):
            along += b[newer % slots] * s_y[k, newer % slots]
        b[k] = -along / s_y[k, k]
    slope = scale * squared_gradient[0]
    for pair in range(oldest, stored):
        k = pair % slots
        along = scale * y_G[k]
        for other in range(oldest, stored):
            j = other % slots
            along += scale * b[j] * y_y[k, j]
            if other < pair:
                along += a[j] * s_y[j, k]
        a[k] = -b[k] - along / s_y[k, k]
        slope += a[k] * s_G[k] + scale * b[k] * y_G[k]
    return slope


@bare_kernel
def set_direction(memory: Memory, stored: int, scale: float, out: np.ndarray) -> float:
    """After `measure`, write HG, for H updated from scale·P, and return ⟨G, HG⟩. `out` may be a step."""
    slope = _recursion(memory, stored, scale)
    G = memory.G
    used = min(stored, len(memory.steps))
    for i in range(len(G)):
        weight = np.float32(scale * memory.preconditioner[i])
        for at in range(i * G.shape[1], (i + 1) * G.shape[1], lanes(G)):
            of_steps = zeros(G)
            of_changes = load(G, at)
            for k in range(used):
                place = k * G.size + at
                of_steps = fma(memory.coefficients[0, k], load(memory.steps, place), of_steps)
                of_changes = fma(memory.coefficients[1, k], load(memory.changes, place), of_changes)
            store(out, at, fma(weight, of_changes, of_steps))
    return slope
