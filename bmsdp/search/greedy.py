"""Single moves in exact weights.

With sides s ∈ {±1}ⁿ and fields h = Cs, moving node i across adds sᵢhᵢ to the cut.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.jit import bare_kernel, inlined
from bmsdp.numerics.kernels.rows import Sparse, for_kernels
from bmsdp.system.clock import is_past

# A gain below this share of a node's total weight may be rounding error in its field.
NOISE = 1e-13
# Weights can be contrived so that gains never run out in practice.
_MOST_PASSES = 1000
# Twice the unit roundoff.
_EPSILON = 2.0**-52
# Finishing a cut with single moves and weighing it takes about as long as this many sweeps of annealing.
RESERVED_SWEEPS = 10


@inlined
def move(C: Sparse, i: int, sides: np.ndarray, fields: np.ndarray) -> None:
    """Move node i across."""
    starts, indices, values = C
    sides[np.uint64(i)] = -sides[np.uint64(i)]
    change = 2.0 * sides[np.uint64(i)]
    for k in range(starts[np.uint64(i)], starts[np.uint64(i + 1)]):
        fields[indices[k]] += change * values[k]


@bare_kernel
def _improve(C: Sparse, sides: np.ndarray) -> bool:
    """One pass that makes every move which gains. Returns whether there was one."""
    starts, indices, values = C
    moved = False
    for i in range(len(sides)):
        field = size = 0.0
        for k in range(starts[i], starts[i + 1]):
            field += values[k] * sides[indices[k]]
            size += abs(values[k])
        if sides[i] * field > NOISE * size:
            sides[i] = -sides[i]
            moved = True
    return moved


@bare_kernel
def sure_gain(C: Sparse, old: np.ndarray, new: np.ndarray) -> float:
    """How much more `new` cuts than `old`; 0 unless that is more than the rounding error of the sum.

    The sum is compensated, by Knuth's two-sum, since a gain may be tiny beside the penalties that cancel.
    """
    starts, indices, values = C
    gain = lost = size = terms = 0.0
    for i in range(len(old)):
        if old[i] != new[i]:
            terms += starts[i + 1] - starts[i]
            for k in range(starts[i], starts[i + 1]):
                j = indices[k]
                term = values[k] * ((old[j] == new[j]) * old[i] * old[j])
                rounded = gain + term
                added = rounded - gain
                lost += (gain - (rounded - added)) + (term - added)
                gain = rounded
                size += abs(term)
    gain += lost
    return gain if abs(gain) > _EPSILON * (1 + terms * terms * _EPSILON) * size else 0.0


def descend(C: Sparse, sides: np.ndarray, deadline: float = math.inf) -> np.ndarray:
    """`local_optimum` for a matrix that is ready for the kernels."""
    sides = sides.astype(np.int8)
    for _ in range(_MOST_PASSES):
        if not _improve(C, sides) or is_past(deadline):
            break
    return sides


def local_optimum(C: csr_array, sides: np.ndarray) -> np.ndarray:
    """The cut that is reached by moving single nodes for as long as that gains."""
    return descend(for_kernels(C), sides)
