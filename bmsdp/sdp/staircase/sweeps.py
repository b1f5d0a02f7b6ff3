"""Over-relaxed coordinate sweeps on the product of spheres.

The best yᵢ, with the other rows fixed, is t = −(CY)ᵢ normalised. A sweep puts yᵢ on the far side of t: its
part normal to t is multiplied by −β, where β = ω − 1, and its part along t keeps the length 1. The cost never
rises.
"""

from typing import Any

import numpy as np
from numpy import uint64 as index

from bmsdp.numerics.kernels.atomic import meet
from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse, gather_blocks, is_beyond_cache, look_ahead
from bmsdp.numerics.kernels.simd import fma, if_above, lanes, load, sqrt, store, total, totals, zeros
from bmsdp.numerics.kernels.team import SPAN, Member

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
    of_gradient = if_above(square, _NO_GRADIENT, (height + along) * inverse, 0.0)
    return of_gradient, if_above(square, _NO_GRADIENT, -beta, 1.0)


@inlined
def _gradients(C: Sparse, Y: np.ndarray, width: int, first: int, count: int, scratch: np.ndarray) -> None:
    """Fill `scratch` for up to `SPAN` rows, each with its g = (CY)ᵢ.

    It gets a block of terms of each ‖g‖², then one of each ⟨g, yᵢ⟩, and then each g.
    """
    block = lanes(Y)
    if width <= 2 * block and is_beyond_cache(Y):
        for r in range(count):
            look_ahead(C, first + block + r, Y, width)
    for r in range(count):
        own = (first + r) * width
        gradient = 2 * SPAN * block + r * width
        if width > 2 * block and is_beyond_cache(Y):
            look_ahead(C, first + r, Y, width)
        gather_blocks(C, first + r, Y, width, scratch, gradient)
        g = load(scratch, gradient)
        square = g * g
        overlap = g * load(Y, own)
        for column in range(block, width, block):
            g = load(scratch, gradient + column)
            square = fma(g, g, square)
            overlap = fma(g, load(Y, own + column), overlap)
        store(scratch, r * block, square)
        store(scratch, (SPAN + r) * block, overlap)


@inlined
def _relax(Y: np.ndarray, width: int, span: tuple[int, int, bool], beta: float, scratch: np.ndarray) -> float:
    """Move the independent rows whose gradients are in `scratch`, sharing their roots and divisions.

    Those are slow, so they are made for several blocks' worth of rows in a row, which lets them overlap.
    `span` is the first row, their number, and whether to return ‖change‖².
    """
    first, count, is_measured = span
    block = lanes(Y)
    overlaps = SPAN * block
    gradients = 2 * SPAN * block
    for r in range(0, count, block):
        square = totals(scratch, r * block)
        of_gradient, of_own = over_relaxed(square, totals(scratch, overlaps + r * block), beta)
        store(scratch, r, of_gradient)
        store(scratch, overlaps + r, of_own)
    moved = zeros(Y)
    for r in range(count):
        a = scratch[index(r)]
        b = scratch[index(overlaps + r)]
        for column in range(0, width, block):
            old = load(Y, (first + r) * width + column)
            new = fma(a, load(scratch, gradients + r * width + column), old * b)
            store(Y, (first + r) * width + column, new)
            if is_measured:
                moved = fma(new - old, new - old, moved)
    return total(moved) if is_measured else 0.0


@bare_kernel
def sweep(Y: np.ndarray, C: Sparse, betas: np.ndarray, member: Member) -> float:
    """One thread's part of a sweep of Y for each β. Returns the last one's ‖change‖²."""
    team, shares, scratch, signals = member
    block = lanes(Y)
    width = Y.shape[1]
    # Fetches from memory overlap with the arithmetic only if the two alternate often.
    rows = block if is_beyond_cache(Y) else SPAN
    change = 0.0
    for step in range(len(betas)):
        for colour in range(len(shares)):
            for first in range(shares[colour, 0], shares[colour, 1], rows):
                count = min(rows, shares[colour, 1] - first)
                span = first, count, step == len(betas) - 1
                # A width that is a constant lets the compiler unroll the loops over it.
                if width == block:
                    _gradients(C, Y, block, first, count, scratch)
                    change += _relax(Y, block, span, betas[step], scratch)
                elif width == 2 * block:
                    _gradients(C, Y, 2 * block, first, count, scratch)
                    change += _relax(Y, 2 * block, span, betas[step], scratch)
                else:
                    _gradients(C, Y, width, first, count, scratch)
                    change += _relax(Y, width, span, betas[step], scratch)
            meet(signals, team)
    return change
