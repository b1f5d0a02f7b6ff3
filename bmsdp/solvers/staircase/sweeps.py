"""Over-relaxed coordinate sweeps on the product of spheres.

The best yᵢ, with the other rows fixed, is t = −(CY)ᵢ normalised. A sweep puts yᵢ on the far side of t: its
part normal to t is multiplied by −β, where β = ω − 1, and its part along t keeps the length 1. The cost never
rises.
"""

from typing import Any

import numpy as np
from numpy import uint64 as index

from bmsdp.kernels.jit import bare_kernel, inlined
from bmsdp.kernels.rows import Sparse, gather_row, is_beyond_cache, look_ahead
from bmsdp.kernels.simd import fma, if_above, lanes, load, sqrt, store, total, totals, zeros
from bmsdp.kernels.team import Member, batch_steps, begin_batch, wait_for_all
from bmsdp.solvers.staircase.products import one_block, two_blocks

# A row whose (CY)ᵢ has no larger square than this stays where it is.
_NO_GRADIENT = 1e-34
# Where the normal part has a smaller square, the part along t is simply 1. Worked out, it would hand on β² of
# the row's rounding error in length, and these errors would pile up and spoil single precision.
_ROUNDING_ONLY = 4e-6


@inlined
def over_relaxed(square: Any, overlap: Any, beta: float) -> tuple[Any, Any]:
    """The multiples of g = (CY)ᵢ and of yᵢ that make the new row, from ‖g‖² and ⟨g, yᵢ⟩, lane by lane."""
    inverse = -1.0 / sqrt(square)
    along = overlap * inverse * beta
    normal = beta * beta - along * along
    height = if_above(normal, _ROUNDING_ONLY, sqrt(1.0 - normal), 1.0)
    return if_above(square, _NO_GRADIENT, (height + along) * inverse, 0.0), if_above(
        square, _NO_GRADIENT, -beta, 1.0
    )


@inlined
def _relax(
    C: Sparse, Y: np.ndarray, width: int, span: tuple[int, int, bool], beta: float, scratch: np.ndarray
) -> float:
    """Move up to a block's worth of independent rows, sharing their roots and divisions.

    `span` is the first row, their number, and whether to return ‖change‖².
    """
    (first, count, is_measured) = span
    block = lanes(Y)
    squares = 0
    overlaps = block * block
    gradients = 2 * block * block
    if width <= 2 * block and is_beyond_cache(Y):
        for r in range(count):
            look_ahead(C, first + block + r, Y, width)
    for r in range(count):
        own = (first + r) * width
        gradient = gradients + r * width
        if width == block:
            g = one_block(C, first + r, Y)
            store(scratch, gradient, g)
            square = g * g
            overlap = g * load(Y, own)
        elif width == 2 * block:
            g, h = two_blocks(C, first + r, Y)
            store(scratch, gradient, g)
            store(scratch, gradient + block, h)
            square = fma(g, g, h * h)
            overlap = fma(g, load(Y, own), h * load(Y, own + block))
        else:
            gather_row(C, first + r, Y, scratch, gradient)
            square = overlap = zeros(Y)
            for column in range(0, width, block):
                g = load(scratch, gradient + column)
                square = fma(g, g, square)
                overlap = fma(g, load(Y, own + column), overlap)
        store(scratch, squares + r * block, square)
        store(scratch, overlaps + r * block, overlap)
    of_gradient, of_own = over_relaxed(totals(scratch, squares), totals(scratch, overlaps), beta)
    store(scratch, squares, of_gradient)
    store(scratch, overlaps, of_own)
    moved = zeros(Y)
    for r in range(count):
        a = scratch[index(squares + r)]
        b = scratch[index(overlaps + r)]
        for column in range(0, width, block):
            old = load(Y, (first + r) * width + column)
            new = fma(a, load(scratch, gradients + r * width + column), old * b)
            store(Y, (first + r) * width + column, new)
            if is_measured:
                moved = fma(new - old, new - old, moved)
    return total(moved) if is_measured else 0.0


@bare_kernel
def sweep(Y: np.ndarray, C: Sparse, member: Member) -> None:
    """One thread's part of a sweep for each β, colour by colour. Its result is the last one's ‖change‖²."""
    shares = member.shares
    scratch = member.scratch
    block = lanes(Y)
    width = Y.shape[1]
    batches = np.int64(0)
    while begin_batch(member, batches):
        batches += 1
        steps = batch_steps(member)
        for step in range(steps):
            beta = member.momenta[step]
            change = 0.0
            for colour in range(len(shares)):
                for first in range(shares[colour, 0], shares[colour, 1], block):
                    span = first, min(block, shares[colour, 1] - first), step == steps - 1
                    if width == block:
                        change += _relax(C, Y, block, span, beta, scratch)
                    elif width == 2 * block:
                        change += _relax(C, Y, 2 * block, span, beta, scratch)
                    else:
                        change += _relax(C, Y, width, span, beta, scratch)
                member.results[member.number] = change
                wait_for_all(member)
