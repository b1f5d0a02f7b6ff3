"""The primal-dual interior-point method of Helmberg, Rendl, Vanderbei and Wolkowicz (the paper's "HRVW").

It maximises ⟨L, X⟩, with the dual Z = Diag(y) − L. Z is as sparse as the graph, so Z⁻¹ is applied through a
sparse factor. Three n×n matrices are held, as upper triangles, with the nodes in that factor's order.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, triu

from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.cholesky.inverse import Inverse
from bmsdp.numerics.descent.non_finite import NON_FINITE, check_finite
from bmsdp.numerics.kernels import triangles
from bmsdp.numerics.kernels.rows import absolute_row_sums
from bmsdp.sdp.paper import schur
from bmsdp.sdp.paper.davidson import least_ritz_values
from bmsdp.sdp.paper.units import in_unit_weights
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.system.clock import check_deadline

# The run has converged at this relative gap, as in the authors' program.
GAP_TOLERANCE = 1e-6
# They start with y at this multiple of |L|1, so that Z is diagonally dominant.
_START_DOMINANCE = 1.1
# Their step rule shrinks a length by this factor until the new point is positive definite.
_SHRINK = 0.8
# A length that has shrunk is then multiplied by this, to stay clear of the boundary.
_BACK_OFF = 0.95
# They halve μ after a step whose two lengths sum to more than this.
_LONG_STEP = 1.8
# No Gset graph takes a third of this many iterations.
_MAX_ITERATIONS = 200
# A length that has shrunk this often no longer moves the point.
_MAX_SHRINKS = 150
# Davidson's method may be far from the least eigenvalue before this many steps, whatever its residual.
_LEAST_DAVIDSON_STEPS = 10
# It usually has the right length after this many, which is enough if a factorisation follows anyway.
_USUAL_DAVIDSON_STEPS = 16
# It seldom needs this many to leave no doubt.
_MOST_DAVIDSON_STEPS = 48
# There is no doubt once its error is under this share of what would make the length too long.
_DOUBT = 0.03
# A length is ruled out if a Ritz value says that it is too long by this factor, which allows for rounding.
_TOO_LONG = 1.001


def _length(shrinks: int) -> float:
    """The step rule's length, if the point is first positive definite after this many shrinks."""
    if shrinks >= _MAX_SHRINKS:
        return 0.0
    return _BACK_OFF * _SHRINK**shrinks if shrinks else 1.0


def _fewest_shrinks(is_definite: Callable[[float], bool], least: int = 0) -> int:
    """Shrink from `least` on until the point at that length is positive definite."""
    return next((k for k in range(least, _MAX_SHRINKS) if is_definite(_SHRINK**k)), _MAX_SHRINKS)


class _Path:
    """X and y, strictly feasible, and the Newton step towards a point of the central path.

    On a large graph, a step of X that Davidson's method leaves in no doubt is taken without a factorisation.
    Should X later prove to be indefinite, the path starts again and tests every step.
    """

    def __init__(self, C: csr_array) -> None:
        n = C.shape[0]
        self._Z = Cholesky(C)
        order = self._Z.order
        self._position = np.argsort(order)
        self._C = C[order][:, order]
        self._edges = triu(self._C)
        self._degrees = self._C @ np.ones(n)
        self._X = np.empty((n, n))
        self._target = np.empty((n, n))  # X + dX. Before that it holds Z⁻¹, and then Z⁻¹∘X.
        self._factor_space = np.empty((n, n))
        self._start(tests_every_step=n < schur.LEAST_ORDER)

    def _start(self, tests_every_step: bool) -> None:
        self._y = _START_DOMINANCE * (absolute_row_sums(self._C) + np.abs(self._degrees))
        # An isolated node would make Z singular.
        self._y[self._y == 0.0] = self._y.mean() or 1.0
        self._X.fill(0.0)
        np.fill_diagonal(self._X, 1.0)
        self._schur = schur.SchurSolver(self._factor_space)
        self._tests_every_step = tests_every_step
        self._is_tested = True
        self._was_long = False
        self._dual_shrinks = 0

    def _gap(self) -> float:
        X = self._X
        primal = self._degrees @ X.diagonal() - 2 * self._edges.data @ X[self._edges.coords]
        return float(self._y.sum() - primal)

    def has_closed_gap(self, tol: float = GAP_TOLERANCE) -> bool:
        """The stopping rule."""
        return self._gap() <= tol * max(1.0, abs(float(self._y.sum())))

    def _factor_Z(self, y: np.ndarray, deadline: float) -> bool:
        return self._Z.factor((y - self._degrees)[self._position], deadline)

    def _factor_X(self, alpha: float) -> bool:
        """Whether X + α·dX is positive definite."""
        self._schur.forget()
        np.copyto(self._factor_space, self._X)
        if alpha > 0.0:
            triangles.move_towards(self._factor_space, self._target, alpha)
        return schur.factor_in_place(self._factor_space)

    def confirm(self) -> bool:
        """Whether X is positive definite. If it is not, the path starts again."""
        if self._is_tested or self._factor_X(0.0):
            self._is_tested = True
            return True
        self._start(tests_every_step=True)
        return False

    def _newton_direction(self, mu: float, deadline: float) -> np.ndarray | None:
        """Set the target X + dX, and return dy; None if rounding has made a matrix singular."""
        if not self._factor_Z(self._y, deadline):
            return None
        inverse = Inverse(self._Z)
        M = self._target
        inverse.write(M)
        right_side = mu * M.diagonal() - 1
        check_finite(right_side.sum())
        triangles.multiply_entries(M, self._X)
        dy = self._schur.solve(M, right_side)
        if dy is not None:
            check_finite(dy.sum())
            inverse.symmetric_product(-dy, self._X, mu, self._target)
        return dy

    def _dual_length(self, dy: np.ndarray, deadline: float) -> float:
        """The lengths that keep Z positive definite form an interval, so the search starts at the last."""

        def is_definite(alpha: float) -> bool:
            return self._factor_Z(self._y + alpha * dy, deadline)

        shrinks = _fewest_shrinks(is_definite, self._dual_shrinks)
        if shrinks == self._dual_shrinks:
            while shrinks > 0 and is_definite(_SHRINK ** (shrinks - 1)):
                shrinks -= 1
        self._dual_shrinks = shrinks
        return _length(shrinks)

    def _estimate_shrinks(self) -> tuple[int, bool]:
        """The shrinks that Davidson's method shows X's step to need, and whether they are clearly enough.

        X + α·dX is positive definite if α(1 − λ) < 1 for the least eigenvalue λ of the pencil (X + dX, X).
        Near the path, Z is nearly a multiple of X⁻¹.
        """
        diagonal = self._y - self._degrees
        steps = _USUAL_DAVIDSON_STEPS if self._tests_every_step else _MOST_DAVIDSON_STEPS
        estimates = least_ritz_values(self._target, self._X, lambda v: self._C @ v + diagonal * v, steps)
        shrinks = 0
        for count, (theta, error) in enumerate(estimates, 1):
            while _SHRINK**shrinks * (1 - theta) > _TOO_LONG:
                shrinks += 1
            room = 1 / _SHRINK**shrinks - (1 - theta)
            if error < _DOUBT * room and count >= _LEAST_DAVIDSON_STEPS:
                return shrinks, True
        return shrinks, False

    def _primal_length(self, deadline: float) -> float | None:
        """None if the path has started again."""

        def is_definite(alpha: float) -> bool:
            check_deadline(deadline)
            return self._factor_X(alpha)

        shrinks, is_clear = self._estimate_shrinks()
        if is_clear and not self._tests_every_step:
            self._is_tested = False
        elif not is_definite(_SHRINK**shrinks):
            if not self.confirm():
                return None
            shrinks = _fewest_shrinks(is_definite, shrinks + 1)
        return _length(shrinks)

    def step(self, deadline: float) -> bool:
        """Take one iteration; return whether X or y has changed. After an exception, neither has."""
        mu = self._gap() / (2 * len(self._y))
        dy = self._newton_direction(mu / 2 if self._was_long else mu, deadline)
        if dy is None:
            return False
        check_deadline(deadline)
        dual = self._dual_length(dy, deadline)
        primal = self._primal_length(deadline)
        if primal is None:
            return True
        triangles.move_towards(self._X, self._target, primal)
        self._y += dual * dy
        self._was_long = primal + dual > _LONG_STEP
        return primal + dual > 0.0

    def point(self) -> np.ndarray:
        """The whole of X with the nodes in their own order, in a matrix that the next step overwrites."""
        triangles.mirror(self._X)
        for row, i in zip(self._target, self._position, strict=True):
            self._X[i].take(self._position, out=row, mode="clip")
        return self._target


def solve(C: csr_array, options: Options, tol: float = GAP_TOLERANCE) -> Solution:
    deadline = options.deadline()
    try:
        path = _Path(in_unit_weights(C))
    except TimeoutError:  # Ctrl-C ends the sparse factor's work at any point.
        return Solution(np.eye(C.shape[0]), Status.TIME_LIMIT, 0)
    for iteration in range(_MAX_ITERATIONS):
        if path.has_closed_gap(tol) and path.confirm():
            return Solution(path.point(), Status.CONVERGED, iteration)
        deadline += options.hand_over(path.point)
        try:
            check_deadline(deadline)
            if not path.step(deadline) and path.confirm():
                break
        except TimeoutError:
            return Solution(path.point(), Status.TIME_LIMIT, iteration)
        except FloatingPointError:
            return Solution(path.point(), Status.STALLED, iteration, NON_FINITE)
    return Solution(path.point(), Status.STALLED, iteration, "rounding errors prevent further steps")


def settings(nodes: int, options: Options, tol: float = GAP_TOLERANCE) -> dict[str, object]:
    return {"gap_tolerance": tol}


def memory_estimate(nodes: int, edges: int) -> int:
    return 3 * 8 * nodes**2


def warm_up(options: Options) -> None:
    schur.warm_up()
    solve(csr_array(1.0 - np.eye(3)), Options())
