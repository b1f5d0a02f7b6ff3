"""What the trust-region method needs to know of ⟨CY, Y⟩/2 on a manifold.

Points and tangent vectors are real matrices of aligned rows (`kernels.rows`), with the Frobenius metric.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Iterate:
    """A point, with the multipliers that define S there and the gradient SY."""

    Y: np.ndarray
    multipliers: np.ndarray
    cost: float
    gradient: np.ndarray
    gradient_norm: float


class Problem(Protocol):
    """The cost of one matrix C on one manifold, at every rank."""

    diameter: float
    gradient_floor: float  # Rounding errors make up a gradient of this norm.

    def evaluate(self, Y: np.ndarray) -> Iterate:
        """The cost and its gradient at Y."""

    def hessian(self, at: Iterate, V: np.ndarray, out: np.ndarray) -> float:
        """Write Proj(SV) to `out`; return ⟨V, out⟩."""

    def retract(self, Y: np.ndarray, V: np.ndarray) -> np.ndarray:
        """The point of the manifold nearest to Y + V."""
