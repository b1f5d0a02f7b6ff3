"""What the trust-region method needs to know of ⟨CY, Y⟩/2 on a manifold.

Points and tangent vectors are real matrices of aligned rows (`kernels.rows`), with the Frobenius metric.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.rows import absolute_row_sums, as_rows, for_kernels, zeros_like
from bmsdp.numerics.roundoff import UNIT_ROUNDOFF


@dataclass(frozen=True)
class Iterate:
    """A point, with the multipliers that define S there and the gradient SY."""

    Y: np.ndarray
    multipliers: np.ndarray
    cost: float
    gradient: np.ndarray
    gradient_norm: float


class Problem:
    """The cost of one matrix C, at every rank, on a product of manifolds whose slices have d rows."""

    # Takes C, blocks, Y, V, out and normal. It splits (C − BlockDiag(blocks))V into `out`, tangent at Y, and
    # BlockDiag(normal)·Y, and returns ⟨V, out⟩.
    _split: Callable[..., float]
    # Replaces a matrix by the nearest point of the manifold, and returns it.
    _move_onto: Callable[..., np.ndarray]

    def __init__(self, C: csr_array, d: int = 1, dtype: type = np.float64) -> None:
        self._C = for_kernels(C, dtype)
        self._unused = np.empty((C.shape[0] // d, d, d), dtype)
        self.diameter = math.pi * math.sqrt(C.shape[0])
        # Rounding errors make up a gradient of this norm.
        self.gradient_floor = 8 * UNIT_ROUNDOFF * float(np.linalg.norm(absolute_row_sums(C)))

    def evaluate(self, Y: np.ndarray) -> Iterate:
        """The cost and its gradient at Y."""
        gradient = zeros_like(Y)
        blocks = np.empty_like(self._unused)
        self._split(self._C, np.zeros_like(blocks), Y, Y, gradient, blocks)
        # Twice, so that what rounding leaves normal to the manifold is small beside SY, not beside CY.
        self._split(self._C, blocks, Y, Y, gradient, self._unused)
        cost = float(np.einsum("kaa->k", blocks).sum()) / 2
        return Iterate(Y, blocks, cost, gradient, math.sqrt(np.vdot(gradient, gradient)))

    def hessian(self, at: Iterate, V: np.ndarray, out: np.ndarray) -> float:
        """Write Proj(SV) to `out`; return ⟨V, out⟩."""
        return self._split(self._C, at.multipliers, at.Y, V, out, self._unused)

    def retract(self, Y: np.ndarray, V: np.ndarray) -> np.ndarray:
        """The point of the manifold nearest to Y + V."""
        return self._move_onto(np.add(Y, V, out=zeros_like(Y)))

    def nearest(self, Z: np.ndarray) -> np.ndarray:
        """The point of the manifold nearest to Z, whose rows need not be aligned."""
        return self._move_onto(as_rows(Z))
