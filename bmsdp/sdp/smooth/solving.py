"""The start and the descent that suit a program."""

from contextlib import suppress
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.slack import rescaled
from bmsdp.numerics.cholesky.factor import Cholesky
from bmsdp.numerics.cholesky.ordering import choice as ordering
from bmsdp.numerics.kernels.rows import absolute_row_sums, padded_width
from bmsdp.numerics.roundoff import unit_scale
from bmsdp.sdp import staircase
from bmsdp.sdp.judge import judge as cut_judge
from bmsdp.sdp.judge.smooth import NEGLIGIBLE, Interval, Program, SmoothJudge
from bmsdp.sdp.smooth.chordal import chordal_start
from bmsdp.sdp.smooth.eigenvector import lowest_eigenvector
from bmsdp.sdp.smooth.form import real_form
from bmsdp.sdp.smooth.newton import Newton, generic
from bmsdp.sdp.solvers.protocol import Options, Status
from bmsdp.sdp.staircase.climb import Climb
from bmsdp.sdp.staircase.descent import first_descent
from bmsdp.sdp.staircase.layout import is_dense
from bmsdp.sdp.staircase.protocol import Descent
from bmsdp.system.clock import is_past, share_of

# A factor with more than this many entries for each of C takes too long to apply.
_FILL = 24
# A small matrix is factored densely, which takes no time either.
_SMALL_FACTOR = 2**15
# The sweeps start in single precision, which has room for entries this many powers of two below 1.
_ROOM = 10
# Where the relaxation is tight, a point with about this gap rounds to the optimum.
_ROUNDABLE = 1e-3
# A start for a fixed trace may be another eigenvector, which Lanczos leaves only with this much noise.
_EIGENVECTOR_NOISE = 1e-6


def _sparse_factor(program: Program, judge: SmoothJudge) -> Cholesky | None:
    """With the proof's ordering, if that has little fill."""
    rest = program.rest
    if not is_dense(rest):
        judge.prover.choose()
        like = judge.prover.cholesky
        if like and like.can_solve and like.entries <= _FILL * (rest.nnz + rest.shape[0]) + _SMALL_FACTOR:
            return Cholesky(rest, like=like)
    return None


def _descent(
    program: Program, judge: SmoothJudge, start: np.ndarray | None, options: Options, rng: np.random.Generator
) -> Descent:
    rest = program.rest
    if program.d == 1:
        C = rescaled(rest)[0] if unit_scale(rest.data) < -_ROOM else rest
        sweeps = first_descent(C, options, rng, start)
        sweeps.finest_first = _ROUNDABLE
        return sweeps
    cholesky = _sparse_factor(program, judge)
    chordal = None
    if cholesky and start is None:
        with suppress(TimeoutError):
            start = chordal = chordal_start(program, cholesky, share_of(0.5, options.proof_deadline))
    if start is None:
        start = rng.standard_normal((rest.shape[0], padded_width(program.d + 2)))
    return Newton(program, generic(start, rng), options.tol, rng, cholesky, chordal is not None)


def solve(
    program: Program, options: Options, start: np.ndarray | None = None
) -> tuple[Interval, Status, str]:
    """The interval at `options.proof_deadline` at the latest; how the run ended, and what hindered it."""
    rng = np.random.default_rng(options.seed)
    judge = SmoothJudge(program, options, rng)
    n = program.rest.shape[0]
    if program.has_unit_trace:
        x = rng.standard_normal(n) / n**0.5
        if start is not None:
            x = _EIGENVECTOR_NOISE * x + start @ np.linalg.eigh(start.T @ start)[1][:, -1]
        found = lowest_eigenvector(program, judge, x, options, rng)
        is_late = is_past(options.proof_deadline) or judge.prover.is_short_of_time
        return found, Status.TIME_LIMIT if is_late else Status.STALLED, judge.prover.obstacle
    if absolute_row_sums(program.rest).sum() < NEGLIGIBLE / 4:  # Every point is optimal.
        return judge.certify(np.tile(np.eye(program.d), (n // program.d, 1))), Status.STALLED, ""
    climb = Climb(judge, _descent(program, judge, start, options, rng), options, options.deadline(), rng)
    status, message = climb.run()
    if climb.found is None:
        return judge.certify(climb.descent.point()), status, message
    return climb.found, Status.TIME_LIMIT if judge.prover.is_short_of_time else status, message


@cache
def warm_up(block: int | None) -> None:
    """Compile, or load, what a program with such blocks uses, so that a time limit is not spent on that."""
    cut_judge.warm_up()
    ordering.warm_up()
    if block == 1:
        staircase.warm_up(Options())
    solve(real_form(csr_array(1.0 - np.eye(4)), block and min(block, 2)).program, Options())
