"""`solve_sdp`: the paper's smooth SDPs. Like `api`, this imports what it needs when it is called."""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from bmsdp.arguments import LARGEST_SEED, real, whole
from bmsdp.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from scipy.sparse import csr_array

_CONSTRAINTS = ("trace", "diagonal", "blocks")
# Turning, measuring and rounding the last factor take up to this many operations for each row.
_ANSWER_COST = 8e4


@dataclass(frozen=True, eq=False, kw_only=True)
class SmoothResult:
    """What `solve_sdp` found: X = factor·factorᴴ is feasible, has `objective`, and lower_bound ≤ optimum.

    The bound is proved where `proof` is "cholesky". Where it is "lanczos", it is wrong with probability at
    most `failure_probability`. `status` is "converged" when `gap` is at most the tolerance, or is down to the
    rounding margin of the proof. `multipliers` is Λ, with S = C − Λ, and `rounded` the nearest point of the
    problem that was relaxed.
    """

    status: str
    message: str
    objective: float
    lower_bound: float
    gap: float
    proof: str
    failure_probability: float | None
    factor: np.ndarray = field(repr=False)
    multipliers: csr_array = field(repr=False)
    rounded: np.ndarray = field(repr=False)


def solve_sdp(
    C: object,
    constraint: str,
    block_size: int | None = None,
    tol: float = 1e-8,
    *,
    start: object = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> SmoothResult:
    """Minimise ⟨C, X⟩ over X ⪰ 0, for a real symmetric or complex Hermitian C, dense or sparse.

    `constraint` is "trace" (tr X = 1), "diagonal" (a unit diagonal) or "blocks" (identity diagonal blocks of
    size `block_size`). It stops once objective − lower_bound ≤ tol·|objective|. `start` is a factor to start
    from. Raises ValueError for bad input.
    """
    from bmsdp.numerics.kernels.blas import blas_threads
    from bmsdp.sdp.judge.spectrum import costs
    from bmsdp.sdp.smooth import answers, solving
    from bmsdp.sdp.smooth.form import numbers, real_form
    from bmsdp.sdp.solvers.protocol import Options

    options = Options(tol=real("tol", tol), seed=whole("seed", seed, 0, LARGEST_SEED))
    matrix = numbers("C", C)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise InputError(f"C must be square and not empty, but its shape is {matrix.shape}")
    block = _block(constraint, block_size, matrix.shape[0])
    with blas_threads(1):
        if time_limit is not None:
            seconds = real("time_limit", time_limit)
            solving.warm_up(block)
            kept = min(costs.seconds(_ANSWER_COST * matrix.shape[0]), seconds / 3) if block else 0.0
            options = replace(options, proof_deadline=time.perf_counter() + seconds - kept)
        form = real_form(matrix, block)
        Y = None if start is None else answers.real_start(form, start)
        result = answers.result(form, *solving.solve(form.program, options, Y), options.tol)
    return result if constraint == "blocks" else replace(result, rounded=result.rounded[:, 0])


def _block(constraint: object, block_size: object, n: int) -> int | None:
    """The size of the identity blocks, or None for a fixed trace."""
    if not isinstance(constraint, str) or constraint not in _CONSTRAINTS:
        raise InputError(f"constraint must be 'trace', 'diagonal' or 'blocks', not {constraint!r}")
    if constraint != "blocks":
        if block_size is not None:
            raise InputError(f"block_size goes with the constraint 'blocks', not with {constraint!r}")
        return None if constraint == "trace" else 1
    if block_size is None:
        raise InputError("the constraint 'blocks' needs block_size, the size of the identity blocks")
    d = whole("block_size", block_size, 1, 2**31 - 1)
    if n % d:
        raise InputError(f"block_size {d} does not divide {n}, the size of C")
    return d
