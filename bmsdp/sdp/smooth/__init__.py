"""`solve_sdp`: the paper's smooth SDPs. Like `api`, this imports what it needs when it is called."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bmsdp.arguments import LARGEST_SEED, real, whole
from bmsdp.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from bmsdp.sdp.smooth.form import RealForm
    from bmsdp.sdp.solvers.protocol import Options

_CONSTRAINTS = ("trace", "diagonal", "blocks")


@dataclass(frozen=True, eq=False, kw_only=True)
class SmoothResult:
    """What `solve_sdp` found: X = factor·factorᴴ is feasible, has `objective`, and lower_bound ≤ optimum.

    The bound is proved where `proof` is "cholesky". Where it is "lanczos", it is wrong with probability at
    most `failure_probability`. `status` is "converged" exactly when `gap` is at most the tolerance.
    """

    status: str
    message: str
    objective: float
    lower_bound: float
    gap: float
    proof: str
    failure_probability: float | None
    factor: np.ndarray = field(repr=False)


def solve_sdp(
    C: object,
    constraint: str,
    block_size: int | None = None,
    tol: float = 1e-8,
    *,
    time_limit: float | None = None,
    seed: int = 0,
) -> SmoothResult:
    """Minimise ⟨C, X⟩ over X ⪰ 0, for a real symmetric or complex Hermitian C, dense or sparse.

    `constraint` is "trace" (tr X = 1), "diagonal" (a unit diagonal) or "blocks" (identity diagonal blocks of
    size `block_size`). It stops once objective − lower_bound ≤ tol·max(|objective|, largest |Cᵢⱼ|). Raises
    ValueError for bad input.
    """
    from bmsdp.numerics.kernels.blas import blas_threads
    from bmsdp.sdp.smooth import staircase
    from bmsdp.sdp.smooth.form import read_matrix, real_form
    from bmsdp.sdp.solvers.protocol import Options

    options = Options(
        tol=real("tol", tol),
        time_limit=None if time_limit is None else real("time_limit", time_limit),
        seed=whole("seed", seed, 0, LARGEST_SEED),
    )
    matrix, epsilon = read_matrix(C)
    form = real_form(matrix, epsilon, _block(constraint, block_size, matrix.shape[0]))
    dtype = matrix.dtype
    is_zero = matrix.nnz == 0
    del matrix
    with blas_threads(1):
        if time_limit is not None:
            staircase.warm_up(form.program.block)
        return _solve(form, options, dtype, is_zero)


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


def _solve(form: RealForm, options: Options, dtype: np.dtype, is_zero: bool) -> SmoothResult:
    from bmsdp.certificate.bound import unscaled_up
    from bmsdp.sdp.smooth.staircase import climb
    from bmsdp.sdp.solvers.protocol import Status

    ending = climb(form.program, options)
    for factor in form.factors(ending.Y):
        objective = form.objective(factor)
        bound = 0.0 if is_zero else min(ending.bound.value, objective)
        if (gap := (objective - bound) / form.program.scale(objective)) <= options.tol:
            status = Status.CONVERGED
            message = ""
            break
    else:
        if ending.status is Status.TIME_LIMIT:
            status = Status.TIME_LIMIT
            message = ending.obstacle
        else:
            status = Status.STALLED
            message = ending.obstacle or "rounding errors prevent further progress"
    objective = unscaled_up(objective, form.exponent)
    bound = 0.0 - unscaled_up(-bound, form.exponent)
    if not (math.isfinite(objective) and math.isfinite(bound)):
        raise InputError("the objective overflows double precision: scale C down")
    return SmoothResult(
        status=str(status),
        message=message,
        objective=objective,
        lower_bound=bound,
        gap=gap,
        proof=str(ending.bound.proof),
        failure_probability=ending.bound.failure_probability,
        factor=factor.astype(dtype, copy=False),
    )
