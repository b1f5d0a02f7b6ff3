"""Riemannian trust regions at the rank of the paper's theorem (its "Manopt")."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.descent.escape import widened
from bmsdp.numerics.descent.non_finite import NON_FINITE
from bmsdp.numerics.descent.trust_region import MAX_INNER, minimise
from bmsdp.numerics.kernels.rows import padded_width
from bmsdp.numerics.manifolds.spheres import Spheres, random_point
from bmsdp.sdp.paper.units import in_unit_weights
from bmsdp.sdp.solvers.protocol import Options, Solution, Status

# The run has converged at this norm of the gradient, which is Manopt's default.
GRADIENT_TOLERANCE = 1e-6
# Enough to leave a saddle point of the higher rank, and little enough to keep what the lower one found.
_NEW_COLUMN_DEVIATION = 1e-5


def paper_rank(nodes: int) -> int:
    """The p with p(p + 1)/2 > n that the paper uses."""
    return math.ceil(math.sqrt(8 * nodes + 1) / 2)


def at_ranks(C: csr_array, options: Options, ranks: list[int], tol: float) -> Solution:
    """From a random point at the first rank, and at each later one from the point before."""
    deadline = options.deadline()
    rng = np.random.default_rng(options.seed)
    C = in_unit_weights(C)
    problem = Spheres(C)
    single = Spheres(C, dtype=np.float32)  # The Hessian's products are bound by memory, so this halves them.

    def start(Y: np.ndarray, added: int) -> np.ndarray:
        if Y.size == 0:
            return random_point(len(Y), added, rng)
        return problem.nearest(widened(Y, added, rng, _NEW_COLUMN_DEVIATION * added**0.5))

    Y = np.empty((C.shape[0], 0))
    iterations = 0
    for rank in ranks:
        outcome = minimise(problem, start(Y, rank - Y.shape[1]), tol, deadline, single, options.hand_over)
        Y = outcome.iterate.Y[:, :rank]
        iterations += outcome.iterations
        deadline = outcome.deadline
        if outcome.status is Status.TIME_LIMIT or outcome.message == NON_FINITE:
            break
    return Solution(Y, outcome.status, iterations, outcome.message)


def solve(
    C: csr_array, options: Options, rank: int | None = None, tol: float = GRADIENT_TOLERANCE
) -> Solution:
    return at_ranks(C, options, [rank or paper_rank(C.shape[0])], tol)


def settings(
    nodes: int, options: Options, rank: int | None = None, tol: float = GRADIENT_TOLERANCE
) -> dict[str, object]:
    rank = rank or paper_rank(nodes)
    return {"rank": rank, "gradient_tolerance": tol, "max_inner": MAX_INNER}


def memory_estimate(nodes: int, edges: int, rank: int | None = None) -> int:
    """The point and its gradient are in double precision, and the subproblems hold six matrices in single."""
    rank = rank or paper_rank(nodes)
    return nodes * (2 * 8 * padded_width(rank) + 6 * 4 * padded_width(rank, np.float32)) + 40 * edges


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(5)), Options())
