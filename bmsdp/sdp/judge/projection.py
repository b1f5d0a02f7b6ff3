"""From whatever a solver returns to a feasible point: a factor with unit rows."""

import sys

import numpy as np
import scipy.linalg
from scipy.sparse import issparse

from bmsdp.errors import InputError

# A square point is X if it is symmetric to this share of its largest entry.
_ASYMMETRY = 1e-6
_ROWS_AT_ONCE = 512
# Beside this, what underflows in a row's square is far less than a rounding error.
_LEAST_SQUARE = 1e-200


def _checked(point: object, n: int, name: str, expected: str) -> np.ndarray:
    """A copy of the point, as a finite real matrix with n rows."""
    try:
        array = np.asarray(point.toarray() if issparse(point) else point)  # type: ignore[attr-defined]
    except ValueError as error:
        raise InputError(f"{name} is not a matrix: {error}") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype} ({type(point).__name__})")
    if array.ndim not in (1, 2) or len(array) != n or array.size == 0:
        raise InputError(f"{name} has shape {array.shape}: expected {expected}")
    with np.errstate(over="ignore"):
        matrix = np.array(array.reshape(n, -1), np.float64, order="C")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds NaN or infinity")
    return matrix


def _is_symmetric(A: np.ndarray) -> bool:
    if A.shape[0] != A.shape[1]:
        return False
    allowed = _ASYMMETRY * max(A.max(), -A.min())
    strips = (slice(top, top + _ROWS_AT_ONCE) for top in range(0, len(A), _ROWS_AT_ONCE))
    return all(np.abs(A[strip] / 2 - A[:, strip].T / 2).max() <= allowed for strip in strips)


def _factor(X: np.ndarray) -> tuple[np.ndarray, float]:
    """Y with YYᵀ a multiple of X less its negative eigenvalues, and the size of those. X is overwritten."""
    scale = float(max(X.max(), -X.min())) or 1.0
    X /= scale
    try:
        # SciPy's versions differ in the order of the result.
        return np.ascontiguousarray(scipy.linalg.cholesky(X.T, lower=False, check_finite=False).T), 0.0
    except np.linalg.LinAlgError:
        values, vectors = scipy.linalg.eigh(X.T, overwrite_a=True, check_finite=False, driver="evd")
    first = min(int(np.searchsorted(values, 0.0, side="right")), len(X) - 1)
    Y = np.ascontiguousarray(vectors[:, first:] * np.sqrt(values[first:].clip(0.0)))
    return Y, -scale * float(values[0])


def project(point: object, n: int) -> tuple[np.ndarray, float]:
    """The factor with unit rows that stands for a factor Y, a symmetric matrix X, or a vector of signs.

    With it comes the point's infeasibility: the largest of |Xᵢᵢ − 1| and −λmin(X).
    """
    Y = _checked(point, n, "the point", f"Y with {n} rows, or X of {n} by {n}")
    infeasibility = None
    if n > 1 and _is_symmetric(Y):
        off_one = float(np.abs(Y.diagonal() - 1).max())
        Y, below_zero = _factor(Y)
        infeasibility = max(off_one, below_zero)
    squares = np.einsum("ij,ij->i", Y, Y)
    if infeasibility is None:
        infeasibility = float(max(squares.max() - 1, 1 - squares.min()))
    if not _LEAST_SQUARE < squares.min() <= squares.max() < 1 / _LEAST_SQUARE:
        # Dividing by the largest entry first keeps the squares from overflowing or vanishing.
        largest = np.maximum(Y.max(axis=1), -Y.min(axis=1))
        Y[largest == 0.0, 0] = 1.0
        Y /= np.where(largest == 0.0, 1.0, largest)[:, None]
        squares = np.einsum("ij,ij->i", Y, Y)
    Y *= (1 / np.sqrt(squares))[:, None]
    return Y, min(infeasibility, sys.float_info.max)


def checked_multipliers(mu: object, n: int) -> np.ndarray:
    """A dual answer as n finite doubles."""
    columns = _checked(mu, n, "mu", f"{n} numbers")
    if columns.shape[1] != 1:
        raise InputError(f"mu has shape {columns.shape}: expected {n} numbers")
    return columns[:, 0]
