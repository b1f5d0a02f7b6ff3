"""The primal-dual interior-point method of Helmberg, Rendl, Vanderbei and Wolkowicz (the paper's "HRVW").

It maximises ⟨L, X⟩, with the dual Z = Diag(y) − L. Z is as sparse as the graph, so Z⁻¹ is applied through a
sparse factor. Three n×n matrices are held, with the nodes in that factor's order.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array

from bmsdp.certificate.slack import absolute_row_sums
from bmsdp.judge import judge
from bmsdp.linalg.cholesky.factor import Cholesky
from bmsdp.solvers.paper.units import in_unit_weights
from bmsdp.solvers.protocol import Options, Solution, Status
from bmsdp.system.clock import is_past

GAP_TOLERANCE = 1e-6
_MAX_ITERATIONS = 200
# 0.8 to this power is a step that no longer moves the point.
_MAX_SHRINKS = 150
_DAVIDSON_STEPS = 16
_TILE = 128


def _tiles(n: int) -> Iterator[tuple[slice, slice]]:
    """The squares on and above the diagonal, small enough to transpose in the cache."""
    for top in range(0, n, _TILE):
        for left in range(top, n, _TILE):
            yield slice(top, top + _TILE), slice(left, left + _TILE)


def _dense_cholesky(A: np.ndarray) -> bool:
    """Factor the symmetric A in place, from its upper triangle; return whether it is positive definite."""
    return lapack.dpotrf(A.T, lower=True, clean=False, overwrite_a=True)[1] == 0


def _step_length(is_definite: Callable[[float], bool], deadline: float) -> float:
    """Shrink from 1 until the new point is positive definite, and stay a little further inside."""
    for shrinks in range(_MAX_SHRINKS):
        if is_past(deadline):
            break
        if is_definite(0.8**shrinks):
            return 0.95 * 0.8**shrinks if shrinks else 1.0
    return 0.0


class _Path:
    """X and y, strictly feasible, and the Newton step towards a point of the central path."""

    def __init__(self, C: csr_array) -> None:
        n = C.shape[0]
        self._Z = Cholesky(C)
        self._order, self.position = self._Z.order, np.argsort(self._Z.order)
        self._C = C[self._order][:, self._order].tocoo()
        self._degrees = (C @ np.ones(n))[self._order]
        self.y = 1.1 * (absolute_row_sums(C)[self._order] + np.abs(self._degrees))
        # An isolated node would make Z singular.
        self.y[self.y == 0.0] = self.y.mean() or 1.0
        self.X, self._dX, self._work = np.eye(n), np.empty((n, n)), np.empty((n, n))

    def primal(self) -> float:
        return float(self._degrees @ self.X.diagonal() - self._C.data @ self.X[self._C.coords])

    def _factor_Z(self, y: np.ndarray) -> bool:
        return self._Z.factor((y - self._degrees)[self.position])

    def _newton_direction(self, mu: float) -> np.ndarray | None:
        """Set dX and return dy; None if rounding has made a matrix singular."""
        X, dX, work, n = self.X, self._dX, self._work, len(self.y)
        if not self._factor_Z(self.y):
            return None
        self._Z.invert_ordered(work)
        right_side = mu * work.diagonal() - 1
        work *= X
        if not _dense_cholesky(work):
            return None
        dy = lapack.dpotrs(work.T, right_side, lower=True)[0]
        np.multiply(X, -dy[:, None], out=dX)
        dX.flat[:: n + 1] += mu
        self._Z.solve_ordered(dX)
        for rows, columns in _tiles(n):
            tile = (dX[rows, columns] + dX[columns, rows].T) / 2 - X[rows, columns]
            dX[rows, columns], dX[columns, rows] = tile, tile.T
        return dy if np.isfinite(dy).all() else None

    def _longest_step(self) -> float:
        """A length beyond which X + α·dX is seen to be indefinite, which spares the failed factorisations.

        It comes from Davidson's method on the pencil (dX, X). Near the path, Z is nearly a multiple of X⁻¹.
        """
        n, diagonal = len(self.y), self.y - self._degrees
        V, XV, dXV = np.zeros((3, min(_DAVIDSON_STEPS, n), n))
        v, theta = np.random.default_rng(0).standard_normal(n), 0.0
        for k in range(len(V)):
            for _ in range(2):
                v -= (XV @ v) @ V
            Xv = blas.dsymv(1.0, self.X.T, v)
            length = math.sqrt(max(v @ Xv, 0.0))
            if length == 0.0 or np.abs(V @ Xv).max() > 1e-6 * length:
                break
            V[k], XV[k], dXV[k] = v / length, Xv / length, blas.dsymv(1 / length, self._dX.T, v)
            values, vectors = np.linalg.eigh(V[: k + 1] @ dXV[: k + 1].T)
            theta, residual = values[0], vectors[:, 0] @ (dXV - values[0] * XV)[: k + 1]
            v = self._C @ residual + diagonal * residual
        return -1.001 / theta if theta < 0 else math.inf

    def _stays_definite(self, alpha: float) -> bool:
        np.multiply(self._dX, alpha, out=self._work)
        self._work += self.X
        return _dense_cholesky(self._work)

    def step(self, mu: float, deadline: float) -> float:
        """Move towards the point of the path at μ; return the sum of the two step lengths."""
        dy = self._newton_direction(mu)
        if dy is None:
            return 0.0
        dual = _step_length(lambda alpha: self._factor_Z(self.y + alpha * dy), deadline)
        longest = self._longest_step()
        primal = _step_length(lambda alpha: alpha <= longest and self._stays_definite(alpha), deadline)
        self._dX *= primal
        self.X += self._dX
        self.y += dual * dy
        return primal + dual

    def point(self) -> np.ndarray:
        """X with the nodes in their own order, in a work matrix that the next step overwrites."""
        np.take(self.X, self.position, axis=0, out=self._work, mode="clip")
        return np.take(self._work, self.position, axis=1, out=self._dX, mode="clip")


def solve(C: csr_array, options: Options) -> Solution:
    deadline, n = options.deadline(), C.shape[0]
    try:
        path = _Path(in_unit_weights(C))
    except TimeoutError:  # Ctrl-C ends the sparse factor's work at any point.
        return Solution(np.eye(n), Status.TIME_LIMIT, 0)
    lengths = 0.0
    for iteration in range(_MAX_ITERATIONS):
        dual = float(path.y.sum())
        gap = dual - path.primal()
        if gap <= GAP_TOLERANCE * max(1.0, abs(dual)):
            return Solution(path.point(), Status.CONVERGED, iteration)
        deadline += options.hand_over(path.point)
        if is_past(deadline):
            return Solution(path.point(), Status.TIME_LIMIT, iteration)
        if iteration > 0 and lengths == 0.0:
            break
        with suppress(TimeoutError):  # X and y move only when nothing is left to interrupt.
            lengths = path.step(gap / (2 * n) / (2 if lengths > 1.8 else 1), deadline)
    return Solution(path.point(), Status.STALLED, iteration, "rounding errors prevent further steps")


def settings(nodes: int, options: Options) -> dict[str, object]:
    return {"gap_tolerance": GAP_TOLERANCE}


def memory_estimate(nodes: int, edges: int) -> int:
    return 3 * 8 * nodes**2


def warm_up(options: Options) -> None:
    judge.warm_up()
