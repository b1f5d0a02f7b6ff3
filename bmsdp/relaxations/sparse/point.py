"""A factor in single precision, with the velocity of its rows."""

import numpy as np

from bmsdp.kernels.rows import as_rows, padded_width, zeros_like
from bmsdp.relaxations.sparse.pattern import Pattern
from bmsdp.relaxations.sparse.steps import edge_values, move_rows

# Noise of this size leaves a saddle point, and keeps the columns from the slow subnormal numbers.
_NOISE = 3e-4
# As shares of the mean length of the principal axes: none starts a round shorter than the first, one that
# ends it below the second is spare, and new ones have the third.
_SHORTEST, _SPARE, _NEW = 0.1, 0.11, 0.2


def _principal_axes(Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their lengths as shares of the root mean square, ascending, and their directions."""
    squares, directions = np.linalg.eigh((Y.T @ Y).astype(np.float64))
    return np.sqrt(np.maximum(squares, 0) / squares.mean()), directions.astype(Y.dtype)


def leading_axes(Y: np.ndarray) -> np.ndarray:
    """Y without the columns that hold next to nothing."""
    lengths, directions = _principal_axes(Y)
    return Y @ directions[:, lengths > _SHORTEST * lengths[-1]]


class Point:
    """Y, widened by short random columns to whole blocks and to at least `rank`."""

    def __init__(self, Y: np.ndarray, rng: np.random.Generator, rank: int = 1) -> None:
        width = padded_width(max(rank, Y.shape[1]), np.float32)
        fresh = rng.standard_normal((len(Y), width - Y.shape[1]), np.float32)
        self.Y = as_rows(np.hstack([Y, _NEW / width**0.5 * fresh], dtype=np.float32), np.float32)
        self._next, self._velocity = zeros_like(self.Y), zeros_like(self.Y)
        self._boldness, self._rng = np.ones(len(Y), np.float32), rng
        self._scratch = np.zeros(max(width, 256), np.float32)
        self._shake()

    @property
    def rank(self) -> int:
        return int(self.Y.shape[1])

    def _shake(self) -> None:
        self.Y += np.float32(_NOISE) * (self._rng.random(self.Y.shape, np.float32) - np.float32(0.5))
        self.Y /= np.sqrt(np.einsum("ij,ij->i", self.Y, self.Y))[:, None]

    def revive(self) -> None:
        """Lengthen the axes that have nearly died out. New inequalities need them, and they grow slowly."""
        lengths, directions = _principal_axes(self.Y)
        short = directions[:, lengths < _SHORTEST]
        growth = _SHORTEST / np.maximum(lengths[lengths < _SHORTEST], _SHORTEST / 100) - 1
        self.Y += (self.Y @ short) @ (growth.astype(np.float32) * short).T
        self._shake()

    def values(self, pattern: Pattern) -> np.ndarray:
        """x = (yᵢ·yⱼ) on the edges."""
        x = np.empty(padded_width(len(pattern.u), np.float32), np.float32)
        edge_values(pattern, self.Y, x, self._scratch)
        return x[: len(pattern.u)]

    def step(self, pattern: Pattern, values: np.ndarray, curvatures: np.ndarray, momentum: float) -> None:
        """One step down the cost whose matrix has these values."""
        W, Y, Z = (pattern.starts, pattern.neighbours, values), self.Y, self._next
        move_rows(W, curvatures, self._boldness, np.float32(momentum), Y, self._velocity, Z, self._scratch)
        self.Y, self._next = Z, Y

    def calm(self) -> None:
        """Let the next step be one that is surely stable."""
        self._boldness[:] = 1

    def is_full(self) -> bool:
        """Whether the point has no principal axis to spare."""
        return bool(_principal_axes(self.Y)[0][0] > _SPARE)
