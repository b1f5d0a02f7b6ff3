"""Steps of the augmented Lagrangian method, in single precision.

The inequalities Ax ≤ b bind the edge values x = (yᵢ·yⱼ). The penalty is half the squared distance of x + u/ρ
from their polytope, in a metric ρ that has an entry for each edge. Its gradient is Aᵀγ for the multipliers γ
of that projection, so the whole gradient is a product with the reweighted graph w = c + Aᵀγ. Unlike a sum of
squared violations, this penalty is no stiffer where many cycles overlap.

A step makes one pass of Hildreth's method for γ and one Nesterov step for Y, and moves u towards Aᵀγ.
"""

from typing import NamedTuple

import numpy as np

from bmsdp.kernels.jit import bare_kernel
from bmsdp.kernels.rows import Sparse, gather_row
from bmsdp.kernels.simd import fma, lanes, load, store, total, totals, zeros
from bmsdp.relaxations.sparse.pattern import Pattern

# A row's step is its boldness over Gershgorin's bound on its curvature, so 1 is always stable. The boldness
# grows slowly while the row keeps its direction, and falls fast when it turns back.
_BOLDER, _WARIER, _BOLDEST = np.float32(1.01), np.float32(0.85), np.float32(6)
_ONE, _TWO = np.float32(1), np.float32(2)


class Constraints(NamedTuple):
    """The rows of A/√ρ, the reciprocals of their squared lengths, and γ."""

    starts: np.ndarray
    edges: np.ndarray
    coefficients: np.ndarray
    inverse_squares: np.ndarray
    multipliers: np.ndarray


class Penalty(NamedTuple):
    """For each edge: √ρ, c + u, and (Aᵀγ − u)/√ρ."""

    root: np.ndarray
    centre: np.ndarray
    excess: np.ndarray


@bare_kernel
def edge_values(pattern: Pattern, Y: np.ndarray, x: np.ndarray, scratch: np.ndarray) -> None:
    """x = (yᵢ·yⱼ). It is padded to whole blocks."""
    block, width, m = lanes(Y), Y.shape[1], len(pattern.u)
    for first in range(0, m, block):
        for r in range(min(block, m - first)):
            i, j = pattern.u[np.uint64(first + r)] * width, pattern.v[np.uint64(first + r)] * width
            products = load(Y, i) * load(Y, j)
            for column in range(block, width, block):
                products = fma(load(Y, i + column), load(Y, j + column), products)
            store(scratch, r * block, products)
        store(x, first, totals(scratch, 0))


@bare_kernel
def reweight(
    constraints: Constraints,
    penalty: Penalty,
    rate: float,
    x: np.ndarray,
    w: np.ndarray,
    stiffness: np.ndarray,
) -> None:
    """Give each multiplier in turn its best value. Then set w, and each edge's part in the curvature."""
    starts, edges, coefficients, inverse_squares, multipliers = constraints
    root, centre, excess = penalty
    z = w  # The projection, times √ρ.
    for e in range(len(root)):
        z[e] = root[e] * x[e] - excess[e]
    for k in range(len(multipliers)):
        first, end = starts[np.uint64(k)], starts[np.uint64(k + 1)]
        violation = _TWO - np.float32(np.int64(end - first))
        for at in range(first, end):
            violation += coefficients[at] * z[edges[at]]
        change = max(violation * inverse_squares[k], -multipliers[k])
        multipliers[k] += change
        for at in range(first, end):
            z[edges[at]] -= change * coefficients[at]
    for e in range(len(root)):
        excess[e] = root[e] * x[e] - z[e]
    for e in range(len(root)):
        w[e] = centre[e] + root[e] * excess[e]
    for e in range(len(root)):
        centre[e] += rate * root[e] * excess[e]
        excess[e] -= rate * excess[e]
    for e in range(len(root)):
        stiffness[e] = abs(w[e]) - w[e] * x[e] + _TWO * root[e] * root[e] * (_BOLDER - x[e] * x[e])


@bare_kernel
def spread(
    pattern: Pattern, w: np.ndarray, stiffness: np.ndarray, values: np.ndarray, sums: np.ndarray
) -> None:
    """Write w as the values of a symmetric matrix, and add up the stiffness at each node."""
    for i in range(len(sums)):
        curvature = np.float32(1e-20)
        for k in range(pattern.starts[np.uint64(i)], pattern.starts[np.uint64(i + 1)]):
            values[k] = w[pattern.edges[k]]
            curvature += stiffness[pattern.edges[k]]
        sums[i] = curvature


@bare_kernel
def move_rows(
    W: Sparse,
    curvatures: np.ndarray,
    boldness: np.ndarray,
    momentum: float,
    Y: np.ndarray,
    V: np.ndarray,
    Z: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """A Nesterov step on the spheres from Y to Z, which lowers ⟨W, YYᵀ⟩. V is the velocity."""
    width, block = Y.shape[1], lanes(Y)
    for i in range(len(Y)):
        gather_row(W, i, Y, scratch, 0)
        own, step = i * width, -boldness[i] / curvatures[i]
        along = zeros(Y)
        for column in range(0, width, block):
            v = fma(step, load(scratch, column), load(V, own + column) * momentum)
            store(scratch, column, v)
            along = fma(v, load(Y, own + column), along)
        normal = -total(along)
        squares = turn = zeros(Y)
        for column in range(0, width, block):
            y, old = load(Y, own + column), load(V, own + column)
            v = fma(normal, y, load(scratch, column))
            moved = fma(momentum, v - old, y + v)
            store(V, own + column, v)
            store(Z, own + column, moved)
            squares, turn = fma(moved, moved, squares), fma(v, old, turn)
        shrink = _ONE / np.sqrt(np.float32(total(squares)))
        for column in range(0, width, block):
            store(Z, own + column, load(Z, own + column) * shrink)
        boldness[i] = max(min(boldness[i] * (_BOLDER if total(turn) >= 0 else _WARIER), _BOLDEST), _ONE)
