"""A preconditioner for chains and meshes, where the Hessian is ill-conditioned but S has little fill."""

import math

import numpy as np

from bmsdp.certificate.slack import Slack
from bmsdp.numerics.cholesky.factor import Cholesky, FactorTooLarge
from bmsdp.numerics.descent.truncated_cg import Preconditioner
from bmsdp.numerics.kernels.flat import dot
from bmsdp.numerics.kernels.rows import zeros_like
from bmsdp.numerics.manifolds.protocol import Iterate, SmoothProblem
from bmsdp.sdp.judge.spectrum.bracket import rounding_floor
from bmsdp.system.machine import memory_limit

# A factor with more than this many entries for each of S takes too long to apply.
_FILL = 24
# A small matrix is factored densely, which takes no time either.
_SMALL_FACTOR = 2**15


def inverse_of_slack(
    problem: SmoothProblem, at: Iterate, S: Slack, ritz: float
) -> tuple[Preconditioner, float] | None:
    """Proj∘(S − σI)⁻¹ with σ below λmin(S) ≤ ritz, and a trust radius in its norm; None if too costly."""
    try:
        # A factor may take half of the memory that it is offered, at 8 bytes an entry.
        cholesky = Cholesky(S.C, min(16 * (_FILL * (S.C.nnz + len(S.mu)) + _SMALL_FACTOR), memory_limit()))
    except FactorTooLarge:
        return None
    shift = min(2 * ritz, -at.gradient_norm / math.sqrt(dot(at.Y, at.Y)), -1000 * rounding_floor(S))
    while not cholesky.factor(S.shifted_diagonal(shift)):
        shift *= 4

    def apply(point: Iterate, V: np.ndarray, out: np.ndarray) -> None:
        out[:] = cholesky.solve(V)
        problem.project(point.Y, out)

    newton = zeros_like(at.Y)
    apply(at, at.gradient, newton)
    return apply, 4 * math.sqrt(max(dot(newton, at.gradient), 0.0))
