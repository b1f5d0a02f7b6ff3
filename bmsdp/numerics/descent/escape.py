"""The step of a staircase: from a saddle point to a higher rank."""

import math

import numpy as np

# The new columns take this share of a row's length.
_SHARE = 0.3


def random_columns(rows: int, columns: int, rng: np.random.Generator) -> np.ndarray:
    """Random rows of about unit length, in single precision."""
    noise = rng.random((rows, columns), np.float32)
    noise -= 0.5
    noise *= math.sqrt(12 / max(columns, 1))
    return noise


def widened(Y: np.ndarray, added: int, rng: np.random.Generator, share: float = _SHARE) -> np.ndarray:
    """Y with small random columns beside it, to be retracted to its manifold.

    A descent from there amplifies their part along the negative eigenvectors of S and damps the rest, so no
    eigensolver is needed.
    """
    length = float(np.linalg.norm(Y)) / math.sqrt(len(Y))
    return np.hstack([Y, share * length * random_columns(len(Y), added, rng)])
