"""The staircase for smooth SDPs: trust regions at one rank, a test of S, and an escape if that fails."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.slack import Slack
from bmsdp.numerics.descent.escape import widened
from bmsdp.numerics.descent.trust_region import MAX_OUTER, minimise
from bmsdp.numerics.eigen import lowest_by_lanczos, lowest_ritz_pair, principal_axes
from bmsdp.numerics.kernels.rows import padded_width
from bmsdp.numerics.manifolds.protocol import Iterate, SmoothProblem
from bmsdp.numerics.manifolds.sphere import Sphere
from bmsdp.numerics.manifolds.stiefels import Stiefels
from bmsdp.sdp import staircase
from bmsdp.sdp.judge import judge
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.smooth import LowerBound, Program, lower_bound
from bmsdp.sdp.judge.spectrum import lanczos
from bmsdp.sdp.smooth.preconditioner import inverse_of_slack
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.system.clock import is_past

# The first descent at a rank cuts the gradient to this share.
_FIRST_REDUCTION = 1e-3
# Each later one cuts it to this share.
_REDUCTION = 0.1
# A point is a saddle if S has an eigenvalue below minus this many times the longest row of the gradient.
_SADDLE = 10.0
# The climb gives up once this many descents at its highest rank have run out of iterations.
_PATIENCE = 20
# A descent that leaves an axis of X below this share of the largest has rank to spare.
_FAINT = 1e-4
# The share of the tolerance for λmin(S). The rest is for rounding, and for dropping faint columns.
_SHARE = 0.9
# λmin(S) is not bracketed within this share of the tolerance.
_RESOLUTION = 0.02
# A preconditioner pays after a stage of this many Hessian products.
_SLOW_PRODUCTS = 200
# It slows the descent if X has more than this share of its trace beyond the least feasible rank.
_TIGHT = 0.05


@dataclass(frozen=True)
class Ending:
    """The last factor and the bound from it. `obstacle` says why the climb stalled, if it did."""

    Y: np.ndarray
    bound: LowerBound
    status: Status
    obstacle: str = ""


class _Climb:
    def __init__(self, program: Program, options: Options) -> None:
        self._program = program
        self._options = options
        self._deadline = options.deadline()
        self._rng = np.random.default_rng(options.seed)
        C = program.varying
        d = program.block
        self._problem: SmoothProblem = Sphere(C) if d is None else Stiefels(C, d)

    def _at(self, Z: np.ndarray) -> Iterate:
        return self._problem.evaluate(self._problem.nearest(Z))

    def _objective(self, at: Iterate) -> float:
        return self._program.constant + 2 * at.cost

    def _allowed(self, at: Iterate) -> float:
        """The absolute gap that will do."""
        return _SHARE * self._options.tol * self._program.scale(self._objective(at))

    def _start(self) -> tuple[Iterate, float]:
        """The first point, and the gradient to descend to."""
        n = self._program.C.shape[0]
        d = self._program.block
        if self._program.varying.nnz == 0:
            return self._at(np.tile(np.eye(d or 1), (n // (d or 1), 1))), math.inf
        # On the sphere a single column has no spurious optimum.
        at = self._at(self._rng.standard_normal((n, 1 if d is None else padded_width(d + 2))))
        if d == 1:
            return self._by_max_cut(at), math.inf
        return at, _FIRST_REDUCTION * at.gradient_norm

    def _by_max_cut(self, start: Iterate) -> Iterate:
        """Use the Max-Cut staircase. Its gap is relative to the cut, which a short descent estimates."""
        C = self._program.varying
        rough = minimise(self._problem, start.Y, 0.02 * start.gradient_norm, self._deadline).iterate
        four_cuts = max(float(C.sum()) - 2 * rough.cost, 4 * float(np.abs(C.data).max()))
        left = self._deadline - time.perf_counter()
        if left <= 0:
            return rough
        tol = min(0.8 * self._allowed(rough) / four_cuts, 0.1)
        return self._at(staircase.solve(C, replace(self._options, tol=tol, time_limit=left)).point)

    def _may_grow(self, at: Iterate) -> bool:
        """Until the rank is past the theorem's, for the number of constraints."""
        d = self._program.block
        width = at.Y.shape[1]
        return d is not None and width * (width - 1) <= self._program.trace * (d + 1)

    def _is_saddle(self, at: Iterate, eigenvalue: float) -> bool:
        """Whether this eigenvalue of S is too negative for the rest of the descent to mend."""
        longest = math.sqrt(np.einsum("ij,ij->i", at.gradient, at.gradient).max())
        least = max(_SADDLE * longest, self._allowed(at) / self._program.trace, self._problem.gradient_floor)
        return self._may_grow(at) and eigenvalue < -least

    def _lanczos_estimate(self, S: Slack) -> float:
        """At least λmin(S). It finds most saddles, for far less than a factorisation."""
        return lowest_by_lanczos(S.matrix.dot, self._rng.standard_normal(len(S.mu)), lanczos.READINGS[0])

    def _verdict(self, at: Iterate, S: Slack, bound: LowerBound) -> tuple[Status, str] | None:
        """How the climb ends with this bound, or None if a better point may give a better one."""
        gap = self._objective(at) - bound.value
        spectral = -self._program.trace * bound.lambda_min
        if gap <= self._allowed(at):
            return Status.CONVERGED, ""
        if is_past(self._deadline):
            return Status.TIME_LIMIT, ""
        if bound.proof is Proof.LANCZOS and -bound.lambda_min <= 2 * lanczos.resolution(S):
            return (
                Status.STALLED,
                "no Cholesky factor fits in memory, and Lanczos cannot resolve the tolerance",
            )
        if gap - spectral > max(self._allowed(at), spectral):
            return Status.STALLED, "the rounding margin of the proof is too large for the tolerance"
        return None

    def _at_one_rank(self, at: Iterate, goal: float) -> Ending | Iterate:
        """Descend in stages to the end of the climb, or to a saddle point."""
        radius = None
        preconditioner = None
        patience = _PATIENCE
        while True:
            # θ = 0 keeps the inner solves loose. Exact ones overshoot where the Hessian is nearly singular.
            outcome = minimise(
                self._problem,
                at.Y,
                goal,
                self._deadline,
                radius=radius,
                theta=0.0,
                preconditioner=preconditioner,
            )
            at = outcome.iterate
            radius = outcome.radius
            goal = _REDUCTION * outcome.iterate.gradient_norm
            is_crawling = outcome.iterations == MAX_OUTER and (patience := patience - 1) > 0
            is_last = not (outcome.status is Status.CONVERGED or is_crawling) or at.gradient_norm == 0.0
            S = self._program.slack(self._problem.multiplier_matrix(at))
            values, W = principal_axes(at.Y)
            basis = at.Y @ W
            ritz = lowest_ritz_pair(S, basis)[0]
            is_full = np.count_nonzero(values > _FAINT * values[0]) == at.Y.shape[1]
            if is_full and not is_last and self._is_saddle(at, self._lanczos_estimate(S)):
                return at
            if is_last or max(-self._program.trace * ritz, at.gradient_norm**2) <= self._allowed(at):
                resolution = _RESOLUTION * self._allowed(at)
                memory = self._options.memory_bytes
                bound = lower_bound(
                    self._program, S, basis, self._rng, resolution=resolution, memory_bytes=memory
                )
                if verdict := self._verdict(at, S, bound):
                    return Ending(at.Y, bound, *verdict)
                if self._is_saddle(at, bound.lambda_min):
                    return at
                if is_last:
                    obstacle = outcome.message if patience else "the descent is too slow"
                    return Ending(at.Y, bound, Status.STALLED, obstacle)
            if is_crawling and self._may_grow(at):
                return at
            is_tight = values[self._program.block or 1 :].sum() <= _TIGHT * self._program.trace
            if preconditioner or (is_tight and outcome.products >= _SLOW_PRODUCTS):
                preconditioner, radius = inverse_of_slack(self._problem, at, S, ritz) or (None, radius)

    def run(self) -> Ending:
        at, goal = self._start()
        while isinstance(reached := self._at_one_rank(at, goal), Iterate):
            width = reached.Y.shape[1]
            at = self._at(widened(reached.Y, padded_width(width * 3 // 2) - width, self._rng))
            goal = _FIRST_REDUCTION * at.gradient_norm
        return reached


def climb(program: Program, options: Options) -> Ending:
    """Descend and widen until the bound is within the tolerance, the time is up, or the climb stalls."""
    return _Climb(program, options).run()


def warm_up(block: int | None) -> None:
    """Compile what a program with such blocks uses, so that a time limit is not spent on that."""
    judge.warm_up()
    if block == 1:
        staircase.warm_up(Options())
    d = block and min(block, 2)
    climb(Program(csr_array(1.0 - np.eye(4)), np.zeros(4), d, 1.0), Options())
