"""The factor Y in single precision, with the velocity and the step size of each row."""

import numpy as np

from bmsdp.exact.relaxations.families.pattern import Pattern
from bmsdp.exact.relaxations.sparse.steps import edge_values, nesterov_step
from bmsdp.numerics.kernels.rows import as_rows, padded_width, zeros_like
from bmsdp.numerics.manifolds.spheres import normalise_rows

# Noise of this size leaves a saddle point, and keeps the columns from the slow subnormal numbers.
_NOISE = 3e-4
# No singular value of Y starts a round below this share of their root mean square.
_LEAST_SINGULAR_VALUE = 0.1
# One that ends the round below this share was not needed.
_UNUSED_SINGULAR_VALUE = 0.11
# A new column starts at this share.
_NEW_SINGULAR_VALUE = 0.2
# `edge_values` needs a square of blocks for scratch.
_LEAST_SCRATCH = 256


def _singular_values(Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As shares of their root mean square, ascending, and with the right singular vectors."""
    squares, vectors = np.linalg.eigh((Y.T @ Y).astype(np.float64))
    return np.sqrt(np.maximum(squares, 0) / squares.mean()), vectors.astype(Y.dtype)


def truncated(Y: np.ndarray) -> np.ndarray:
    """Y without the directions that hold next to nothing."""
    values, vectors = _singular_values(Y)
    return Y @ vectors[:, values > _LEAST_SINGULAR_VALUE * values[-1]]


class Factor:
    """Y, widened by short random columns to whole blocks and to at least `rank`."""

    def __init__(self, Y: np.ndarray, rng: np.random.Generator, rank: int = 1) -> None:
        width = padded_width(max(rank, Y.shape[1]), np.float32)
        noise = rng.standard_normal((len(Y), width - Y.shape[1]), np.float32)
        widened = np.hstack([Y, _NEW_SINGULAR_VALUE / width**0.5 * noise], dtype=np.float32)
        self.Y = as_rows(widened, np.float32)
        self._next_Y = zeros_like(self.Y)
        self._velocity = zeros_like(self.Y)
        self._step_sizes = np.ones(len(Y), np.float32)
        self._rng = rng
        self._scratch = np.zeros(max(width, _LEAST_SCRATCH), np.float32)
        self._perturb()

    @property
    def rank(self) -> int:
        return int(self.Y.shape[1])

    def has_full_rank(self) -> bool:
        """Whether Y has no direction to spare."""
        values, _ = _singular_values(self.Y)
        return bool(values[0] > _UNUSED_SINGULAR_VALUE)

    def restore_rank(self) -> None:
        """Raise the singular values that are nearly zero. New inequalities need them, and they are slow to
        grow."""
        values, vectors = _singular_values(self.Y)
        is_small = values < _LEAST_SINGULAR_VALUE
        growth = _LEAST_SINGULAR_VALUE / np.maximum(values[is_small], _LEAST_SINGULAR_VALUE / 100) - 1
        vectors = vectors[:, is_small]
        self.Y += (self.Y @ vectors) @ (growth.astype(np.float32) * vectors).T
        self._perturb()

    def _perturb(self) -> None:
        self.Y += np.float32(_NOISE) * (self._rng.random(self.Y.shape, np.float32) - np.float32(0.5))
        normalise_rows(self.Y)

    def values(self, pattern: Pattern) -> np.ndarray:
        """x = (yᵢ·yⱼ) on the edges."""
        x = np.empty(padded_width(len(pattern.u), np.float32), np.float32)
        edge_values(pattern, self.Y, x, self._scratch)
        return x[: len(pattern.u)]

    def step(self, pattern: Pattern, entries: np.ndarray, curvatures: np.ndarray, momentum: float) -> None:
        """One step down ⟨W, YYᵀ⟩, for the matrix W with these entries."""
        nesterov_step(
            (pattern.starts, pattern.neighbours, entries),
            curvatures,
            self._step_sizes,
            np.float32(momentum),
            self.Y,
            self._velocity,
            self._next_Y,
            self._scratch,
        )
        self.Y, self._next_Y = self._next_Y, self.Y

    def reset_step_sizes(self) -> None:
        """Let the next step be one that is surely stable."""
        self._step_sizes[:] = 1
