"""Gradient steps with momentum on the product of spheres: Polyak's heavy ball.

Over-relaxation is momentum only where the graph is nearly bipartite. Among triangles and cliques its slow
modes circle the optimum and do not fall into it. These steps move all rows at once, and do not circle.
"""

import numpy as np
from numpy import uint64 as index

from bmsdp.numerics.kernels.atomic import meet
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse, gather_blocks, is_beyond_cache, look_ahead
from bmsdp.numerics.kernels.simd import fma, lanes, load, sqrt, store, total, totals, zeros
from bmsdp.numerics.kernels.team import Member

# The longest stable step is 2(1 + m) over Gershgorin's bound on S. This stands for the 2.
STEP = 1.9
# A row's squared length is raised by this, so that a step to the origin divides nothing by zero.
_TINY = 1e-30


@inlined
def _heavy_ball(
    C: Sparse,
    points: tuple[np.ndarray, np.ndarray],
    rows: tuple[np.ndarray, ...],
    width: int,
    span: tuple[int, int],
    m: float,
    scratch: np.ndarray,
) -> None:
    """Replace a block's worth of rows of the previous point Z by the next.

    The next row is y + m(y − z) − (1 + m)·h·((CY)ᵢ − μᵢy), normalised. Its length is 1 to first order if μᵢ
    is right, so that one inner product serves both to normalise it and to correct μᵢ for the next step.
    That correction would run away on a row that the step turns round, so 1 + h·μᵢ is kept from going below 0.
    """
    (Y, Z) = points
    (steps, weights) = rows
    (first, count) = span
    block = lanes(Y)
    more = Y.dtype.type(1 + m)
    m = Y.dtype.type(m)
    gradient = block * block
    for r in range(count):
        own = (first + r) * width
        h = -more * steps[index(first + r)]
        weight = more * weights[index(first + r)]
        if is_beyond_cache(Y):
            look_ahead(C, first + r, Y, width)
        gather_blocks(C, first + r, Y, width, scratch, gradient)
        square = zeros(Y)
        for column in range(0, width, block):
            coasting = fma(weight, load(Y, own + column), load(Z, own + column) * -m)
            new = fma(h, load(scratch, gradient + column), coasting)
            store(Z, own + column, new)
            square = fma(new, new, square)
        store(scratch, r * block, square)
    length = sqrt(totals(scratch, 0) + _TINY)
    store(scratch, 0, 1.0 / length)
    store(scratch, block, (length - 1.0) * (1 / more))
    for r in range(count):
        weight = weights[index(first + r)] - scratch[index(block + r)]
        weights[index(first + r)] = weight if weight > 0 else 0
        inverse = scratch[index(r)]
        for column in range(0, width, block):
            store(Z, (first + r) * width + column, load(Z, (first + r) * width + column) * inverse)


@bare_kernel
def heavy_ball(
    Y: np.ndarray, Z: np.ndarray, C: Sparse, rows: tuple[np.ndarray, ...], momenta: np.ndarray, member: Member
) -> float:
    """One thread's part of an even number of steps. Returns the last one's ‖change‖².

    Y and Z change places at every step. `rows` holds each row's step length h, and its 1 + h·μᵢ.
    """
    team, shares, scratch, signals = member
    block = lanes(Y)
    width = Y.shape[1]
    for m in momenta:
        for colour in range(len(shares)):
            for first in range(shares[colour, 0], shares[colour, 1], block):
                span = first, min(block, shares[colour, 1] - first)
                if width == 2 * block:
                    _heavy_ball(C, (Y, Z), rows, 2 * block, span, m, scratch)
                else:
                    _heavy_ball(C, (Y, Z), rows, width, span, m, scratch)
        meet(signals, team)
        Y, Z = Z, Y
    change = 0.0
    for colour in range(len(shares)):
        moved = zeros(Y)
        for at in range(shares[colour, 0] * width, shares[colour, 1] * width, block):
            moved = fma(load(Z, at) - load(Y, at), load(Z, at) - load(Y, at), moved)
        change += total(moved)
    return change
