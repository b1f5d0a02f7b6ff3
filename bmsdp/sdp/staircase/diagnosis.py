"""A point's gradient, Ritz value and rank, which cost about as much as a few steps."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bmsdp.sdp.judge.judge import Feasible
from bmsdp.sdp.staircase.protocol import Descent, Judge

# Every column is in use if the least principal axis holds this share of the mean.
_IN_USE = 0.01


@dataclass(frozen=True)
class Diagnosis:
    """A point as the judge will take it, and its measures."""

    point: Feasible
    longest_gradient: float  # Of the rows of SY.
    ritz_value: float  # The least Rayleigh quotient of S on the range of Y, less what that may miss.

    @property
    def has_full_rank(self) -> bool:
        """Whether every column is in use. Then S may have eigenvalues well below the Ritz value."""
        width = self.point.Y.shape[1]
        shares = self.point.axes[0] / len(self.point.Y)
        return len(shares) == width and shares[-1] * width >= _IN_USE


def diagnose(judge: Judge[Any], descent: Descent) -> Diagnosis:
    """Project the descent's point, and measure it."""
    point, gradient = judge.feasible(descent.point())
    W = point.axes[1]
    ritz_value = float(np.linalg.eigvalsh(W.T @ (point.Y.T @ gradient) @ W)[0])
    ritz_value -= descent.hidden_gap / judge.trace
    return Diagnosis(point, math.sqrt(np.einsum("ij,ij->i", gradient, gradient).max()), ritz_value)
