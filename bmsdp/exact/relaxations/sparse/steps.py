"""Steps of the augmented Lagrangian method, in single precision.

The inequalities Ax ≤ b bind the edge values x = (yᵢ·yⱼ). The penalty is half the squared distance of x + u/ρ
from their polytope, in a metric ρ that has an entry for each edge. Its gradient is Aᵀγ for the multipliers γ
of that projection, so the whole gradient is a product with the reweighted graph w = c + Aᵀγ. Unlike a sum of
squared violations, this penalty is no stiffer where many cycles overlap.

A step makes one pass of Hildreth's method for γ and one Nesterov step for Y, and moves u towards Aᵀγ.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.exact.relaxations.families.pattern import Pattern
from bmsdp.numerics.kernels.jit import bare_kernel
from bmsdp.numerics.kernels.rows import Sparse, gather_row
from bmsdp.numerics.kernels.simd import fma, lanes, load, store, total, totals, zeros

# A row's step is its step size over Gershgorin's bound on its curvature, so a size of 1 is always stable. The
# size grows by this factor while the row keeps its direction.
_STEP_GROWTH = np.float32(1.01)
# It shrinks by this factor when the row turns back.
_STEP_SHRINKAGE = np.float32(0.85)
# Gershgorin's bound is seldom loose by more than this.
_LARGEST_STEP = np.float32(6)
# This stands for 1 in 1 − x², so that the penalty keeps some curvature where x is ±1.
_ABOVE_ONE = np.float32(1.01)
# A plain number would turn the arithmetic around it to double precision.
_ONE = np.float32(1)
_TWO = np.float32(2)


class Constraints(NamedTuple):
    """The rows of A/√ρ in compressed form, b, the reciprocals of the rows' squared lengths, and γ."""

    starts: np.ndarray
    edges: np.ndarray
    coefficients: np.ndarray
    right_hand_sides: np.ndarray
    inverse_squares: np.ndarray
    multipliers: np.ndarray


class Penalty(NamedTuple):
    """Each array has an entry for each edge."""

    root_rho: np.ndarray
    centre: np.ndarray  # c + u.
    lag: np.ndarray  # (Aᵀγ − u)/√ρ.


@bare_kernel
def edge_values(pattern: Pattern, Y: np.ndarray, x: np.ndarray, scratch: np.ndarray) -> None:
    """x = (yᵢ·yⱼ). It is padded to whole blocks."""
    block = lanes(Y)
    width = Y.shape[1]
    m = len(pattern.u)
    for first in range(0, m, block):
        for r in range(min(block, m - first)):
            i = pattern.u[np.uint64(first + r)] * width
            j = pattern.v[np.uint64(first + r)] * width
            products = load(Y, i) * load(Y, j)
            for column in range(block, width, block):
                products = fma(load(Y, i + column), load(Y, j + column), products)
            store(scratch, r * block, products)
        store(x, first, totals(scratch, 0))


@bare_kernel
def hildreth_pass(
    constraints: Constraints,
    penalty: Penalty,
    dual_step: float,
    x: np.ndarray,
    w: np.ndarray,
    edge_curvatures: np.ndarray,
) -> None:
    """Give each multiplier in turn its best value. Then set w and each edge's curvature, and move u."""
    starts, edges, coefficients, right_hand_sides, inverse_squares, multipliers = constraints
    root_rho, centre, lag = penalty
    z = w  # The projection times √ρ, which borrows w's memory.
    for e in range(len(x)):
        z[e] = root_rho[e] * x[e] - lag[e]
    for k in range(len(multipliers)):
        first = starts[np.uint64(k)]
        end = starts[np.uint64(k + 1)]
        violation = -right_hand_sides[k]
        for at in range(first, end):
            violation += coefficients[at] * z[edges[at]]
        change = max(violation * inverse_squares[k], -multipliers[k])
        multipliers[k] += change
        for at in range(first, end):
            z[edges[at]] -= change * coefficients[at]
    # These loops are apart so that each is compiled to vector code.
    for e in range(len(x)):
        lag[e] = root_rho[e] * x[e] - z[e]
    for e in range(len(x)):
        w[e] = centre[e] + root_rho[e] * lag[e]
    for e in range(len(x)):
        centre[e] += dual_step * root_rho[e] * lag[e]
        lag[e] -= dual_step * lag[e]
    for e in range(len(x)):
        of_penalty = _TWO * root_rho[e] * root_rho[e] * (_ABOVE_ONE - x[e] * x[e])
        edge_curvatures[e] = abs(w[e]) - w[e] * x[e] + of_penalty


@bare_kernel
def assemble(
    pattern: Pattern, w: np.ndarray, edge_curvatures: np.ndarray, entries: np.ndarray, curvatures: np.ndarray
) -> None:
    """Write w as the entries of a symmetric matrix, and add up the curvatures of each node's edges."""
    for i in range(len(curvatures)):
        curvature = np.float32(1e-20)  # A step divides by it.
        for k in range(pattern.starts[np.uint64(i)], pattern.starts[np.uint64(i + 1)]):
            entries[k] = w[pattern.edges[k]]
            curvature += edge_curvatures[pattern.edges[k]]
        curvatures[i] = curvature


@bare_kernel
def nesterov_step(
    W: Sparse,
    curvatures: np.ndarray,
    step_sizes: np.ndarray,
    momentum: float,
    Y: np.ndarray,
    velocity: np.ndarray,
    out: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """A step on the spheres from Y to `out`, which lowers ⟨W, YYᵀ⟩."""
    width = Y.shape[1]
    block = lanes(Y)
    for i in range(len(Y)):
        row = i * width
        step = -step_sizes[i] / curvatures[i]

        # The new velocity, before it is projected onto the tangent space.
        gather_row(W, i, Y, scratch, 0)
        normal_parts = zeros(Y)
        for column in range(0, width, block):
            v = fma(step, load(scratch, column), load(velocity, row + column) * momentum)
            store(scratch, column, v)
            normal_parts = fma(v, load(Y, row + column), normal_parts)
        normal = total(normal_parts)

        squares = agreement = zeros(Y)
        for column in range(0, width, block):
            y = load(Y, row + column)
            old_v = load(velocity, row + column)
            v = fma(-normal, y, load(scratch, column))
            moved = fma(momentum, v - old_v, y + v)
            store(velocity, row + column, v)
            store(out, row + column, moved)
            squares = fma(moved, moved, squares)
            agreement = fma(v, old_v, agreement)
        inverse_length = _ONE / np.sqrt(np.float32(total(squares)))
        for column in range(0, width, block):
            store(out, row + column, load(out, row + column) * inverse_length)

        change = _STEP_GROWTH if total(agreement) >= 0 else _STEP_SHRINKAGE
        step_sizes[i] = max(min(step_sizes[i] * change, _LARGEST_STEP), _ONE)
