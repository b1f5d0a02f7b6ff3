"""The linear systems of an interior-point run: dense, positive definite, and each much like the one before.

A large one is solved by conjugate gradients in double precision. The preconditioner is the cheapest of these
that works: the diagonal, an earlier matrix's factor, a factor in single precision, and one in double.
"""

import itertools
import math

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from bmsdp.numerics.kernels.triangles import copy_scaled, symmetric_product

# The norm of the residual over that of the right side. The residual is the error in the diagonal of X + dX,
# which the next step corrects.
TOLERANCE = 1e-8
# A smaller matrix is factored in double precision faster than Python can iterate.
LEAST_ORDER = 400
# A factorisation in single precision takes as long as one step of conjugate gradients for this many rows.
_ROWS_PER_STEP = 100
# The rate of convergence means little before this many steps.
_STEPS_FOR_A_RATE = 6
# A new factor needs a few steps, and up to this many just before single precision fails.
_STEPS_WITH_NEW_FACTOR = 20
# This is far below single precision's rounding errors. Added to every entry, it keeps the factor clear of
# subnormal numbers, on which some processors are a hundred times slower.
_OFFSET = 1e-12


def factor_in_place(A: np.ndarray) -> bool:
    """Cholesky's factorisation of an upper triangle; return whether A is finite and positive definite."""
    potrf = get_lapack_funcs("potrf", (A,))
    failure = potrf(A.T, lower=True, clean=False, overwrite_a=True)[1]
    return not failure and bool(np.isfinite(A.diagonal()).all())  # OpenBLAS lets a NaN through.


class SchurSolver:
    """Keeps its factor in the square matrix `space`. Whoever else writes there must call `forget`."""

    def __init__(self, space: np.ndarray) -> None:
        self._double = space
        self._single = space.reshape(-1).view(np.float32)[: space.size].reshape(space.shape)
        self._factor: np.ndarray | None = None

    def forget(self) -> None:
        """The factor has been overwritten."""
        self._factor = None

    def solve(self, M: np.ndarray, b: np.ndarray) -> np.ndarray | None:
        """M⁻¹b, from M's upper triangle; None if M is not positive definite."""
        if not (M.diagonal() > 0.0).all():
            return None
        scale = M.diagonal() ** -0.5
        x = None
        if len(b) >= LEAST_ORDER:
            # The last preconditioner gets the time of a new factor. Without one, a step reads half as much.
            budget = len(b) // _ROWS_PER_STEP * (2 if self._factor is None else 1)
            x = self._conjugate_gradients(M, scale, b, budget)
            if x is None and self._refactor(M, scale, self._single, _OFFSET):
                x = self._conjugate_gradients(M, scale, b, _STEPS_WITH_NEW_FACTOR)
        if x is None and self._refactor(M, scale, self._double, 0.0):
            x = self._precondition(scale, b)
        return x

    def _refactor(self, M: np.ndarray, scale: np.ndarray, space: np.ndarray, offset: float) -> bool:
        copy_scaled(M, scale, offset, space)
        self._factor = space if factor_in_place(space) else None
        return self._factor is not None

    def _precondition(self, scale: np.ndarray, residual: np.ndarray) -> np.ndarray:
        z = scale * residual
        if self._factor is not None:
            trsv = get_blas_funcs("trsv", (self._factor,))
            z = trsv(self._factor.T, trsv(self._factor.T, z, lower=True), lower=True, trans=1)
        return scale * z

    def _conjugate_gradients(
        self, M: np.ndarray, scale: np.ndarray, b: np.ndarray, budget: int
    ) -> np.ndarray | None:
        """The solution; None as soon as over `budget` more steps seem to be needed."""
        x = np.zeros(len(b))
        direction = np.zeros(len(b))
        residual = b.copy()
        energy = 1.0
        start = np.linalg.norm(b)
        for steps in itertools.count():
            share = np.linalg.norm(residual) / (start or 1.0)
            if share <= TOLERANCE:
                return x
            # At this share, the rate so far would need just `budget` more steps.
            needed = TOLERANCE ** (steps / (steps + budget))
            if steps >= min(_STEPS_FOR_A_RATE, budget) and not share <= needed:
                break
            z = self._precondition(scale, residual)
            previous = energy
            energy = residual @ z
            direction = z + energy / previous * direction
            product = symmetric_product(M, direction)
            curvature = direction @ product
            if not 0.0 < curvature < math.inf:
                break
            x += energy / curvature * direction
            residual -= energy / curvature * product
        return None


def warm_up() -> None:
    """Compile, or load, the kernel that only a large matrix needs."""
    copy_scaled(np.eye(1), np.ones(1), _OFFSET, np.empty((1, 1), np.float32))
