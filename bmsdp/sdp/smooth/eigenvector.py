"""A fixed trace needs no staircase: its optimum is the lowest eigenvector, which Lanczos's method finds."""

import math
from contextlib import suppress
from functools import partial
from itertools import islice

import numpy as np
from scipy.linalg import blas, eigh_tridiagonal

from bmsdp.numerics.eigen import Operator, lanczos, lowest_of_tridiagonal, minus_inverse
from bmsdp.numerics.kernels.triangles import symmetric_product
from bmsdp.numerics.roundoff import UNIT_ROUNDOFF
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.judge.smooth import Interval, Program, SmoothJudge
from bmsdp.sdp.judge.spectrum import costs
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.staircase.layout import is_dense
from bmsdp.system.clock import is_past, share_of

# The Ritz value has settled once a batch of steps lowers it by under this share of the tolerance.
_SETTLED = 0.003
# The one test that should end the run is at this share of the tolerance.
_TESTED = 0.5
# A bracket, after which inverse iteration ends the run at once, takes about this many factorisations.
_BRACKET_TESTS = 12
# The steps that the inverse needs at most, and that C gets at least.
_FEW_STEPS = 100
# With no factor, C gets at most this many.
_MOST_STEPS = 20_000
# Each round gains two digits at least, since the bracket is 1% wide.
_MOST_ROUNDS = 8
# The recurrence runs twice, and leaves time for the proof.
_TIME_SHARE = 0.3


def _lowest_vector(
    apply: Operator, start: np.ndarray, tol: float, steps: float, deadline: float
) -> np.ndarray:
    """The lowest Ritz vector. A second run of the recurrence sums it, so that no basis is stored."""
    entries: list[tuple[float, float]] = []
    recurrence = lanczos(apply, start, share_of(_TIME_SHARE, deadline))
    value = math.inf
    with suppress(TimeoutError):
        while len(entries) < steps:
            entries.extend(islice(recurrence, max(len(entries) // 8, 6)))
            previous, value = value, lowest_of_tridiagonal(entries)
            if previous - value <= _SETTLED * tol * abs(value) + 8 * UNIT_ROUNDOFF * max(entries)[0]:
                break
    if not entries:
        return start
    alphas, betas = np.array(entries).T
    weights = iter(eigh_tridiagonal(alphas, betas[:-1], select="i", select_range=(0, 0))[1][:, 0])
    x = np.zeros_like(start)

    def add_and_apply(v: np.ndarray) -> np.ndarray:
        blas.daxpy(v, x, a=next(weights))
        return apply(v)

    for _ in islice(lanczos(add_and_apply, start), len(entries)):
        pass
    return x


def _product(program: Program) -> Operator:
    if is_dense(program.rest):
        A = program.rest.toarray()
        np.fill_diagonal(A, program.diagonal)
        return partial(symmetric_product, A)
    return lambda v: program.rest @ v + program.diagonal * v


def lowest_eigenvector(
    program: Program, judge: SmoothJudge, start: np.ndarray, options: Options, rng: np.random.Generator
) -> Interval:
    """By products with C while they cost less than a few factorisations, and then with a shifted inverse."""
    deadline = options.proof_deadline
    prover = judge.prover
    steps = float(_MOST_STEPS)
    if prover.choose() is Proof.CHOLESKY:
        steps = _FEW_STEPS + _BRACKET_TESTS * prover.test_operations / costs.lanczos_step(program.rest) / 2
    x = _lowest_vector(_product(program), start, options.tol, steps, deadline)
    found = judge.certify(x[:, None], _TESTED * options.tol)
    for _ in range(_MOST_ROUNDS):
        proved = found.floor.proved
        allowed = max(options.tol * abs(found.objective), 2 * found.margin)
        if judge.width(found) <= allowed or is_past(deadline) or not (proved and prover.cholesky):
            break
        cholesky = prover.cholesky
        with suppress(TimeoutError):
            if not (
                cholesky.can_solve and cholesky.factor(proved.S.shifted_diagonal(proved.shift), deadline)
            ):
                break
            x = x / np.linalg.norm(x) + rng.standard_normal(len(x)) / math.sqrt(len(x))
            x = _lowest_vector(minus_inverse(cholesky.solve), x, options.tol, _FEW_STEPS, deadline)
            found = min(found, judge.certify(x[:, None], _TESTED * options.tol), key=judge.width)
    return found
