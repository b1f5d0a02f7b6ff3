"""Row i of CY, the Euclidean gradient for one node, at the two widths that nearly every run uses."""

from typing import Any

import numpy as np
from numpy import uint64 as index

from bmsdp.numerics.kernels.jit import inlined
from bmsdp.numerics.kernels.rows import Sparse
from bmsdp.numerics.kernels.simd import fma, lanes, load, zeros


@inlined
def one_block(C: Sparse, i: int, Y: np.ndarray) -> Any:
    """For a Y that is one block wide. Two sums hide the latency of each."""
    starts, indices, values = C
    width = index(lanes(Y))
    even = zeros(Y)
    odd = zeros(Y)
    k = starts[index(i)]
    end = starts[index(i + 1)]
    while k + index(3) < end:
        even = fma(values[k], load(Y, indices[k] * width), even)
        odd = fma(values[k + index(1)], load(Y, indices[k + index(1)] * width), odd)
        even = fma(values[k + index(2)], load(Y, indices[k + index(2)] * width), even)
        odd = fma(values[k + index(3)], load(Y, indices[k + index(3)] * width), odd)
        k += index(4)
    while k < end:
        even = fma(values[k], load(Y, indices[k] * width), even)
        k += index(1)
    return even + odd


@inlined
def two_blocks(C: Sparse, i: int, Y: np.ndarray) -> Any:
    """For a Y that is two blocks wide."""
    starts, indices, values = C
    block = index(lanes(Y))
    width = index(2 * lanes(Y))
    left = zeros(Y)
    right = zeros(Y)
    k = starts[index(i)]
    end = starts[index(i + 1)]
    while k + index(1) < end:
        at = indices[k] * width
        weight = values[k]
        left = fma(weight, load(Y, at), left)
        right = fma(weight, load(Y, at + block), right)
        at = indices[k + index(1)] * width
        weight = values[k + index(1)]
        left = fma(weight, load(Y, at), left)
        right = fma(weight, load(Y, at + block), right)
        k += index(2)
    if k < end:
        at = indices[k] * width
        weight = values[k]
        left = fma(weight, load(Y, at), left)
        right = fma(weight, load(Y, at + block), right)
    return left, right
