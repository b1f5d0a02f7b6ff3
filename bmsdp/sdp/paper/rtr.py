"""Riemannian trust regions at the rank of the paper's theorem (its "Manopt")."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.descent.truncated_cg import Hessian
from bmsdp.numerics.descent.trust_region import MAX_INNER, minimise
from bmsdp.numerics.kernels.rows import for_kernels, padded_width
from bmsdp.numerics.manifolds.protocol import Iterate
from bmsdp.numerics.manifolds.spheres import Spheres, projected_product, random_point
from bmsdp.sdp.paper.units import in_unit_weights
from bmsdp.sdp.solvers.protocol import Options, Solution

# The run has converged at this norm of the gradient, which is Manopt's default.
GRADIENT_TOLERANCE = 1e-6


def paper_rank(nodes: int) -> int:
    """The p with p(p + 1)/2 > n that the paper uses."""
    return math.ceil(math.sqrt(8 * nodes + 1) / 2)


def single_hessian(C: csr_array) -> Hessian:
    """The Hessian of `Spheres` in single precision. Its products are bound by memory, so this halves them."""
    entries = for_kernels(C, np.float32)
    normal = np.empty(C.shape[0], np.float32)

    def hessian(at: Iterate, V: np.ndarray, out: np.ndarray) -> float:
        return projected_product(entries, at.multipliers, at.Y, V, out, normal)

    return hessian


def solve(
    C: csr_array, options: Options, rank: int | None = None, tol: float = GRADIENT_TOLERANCE
) -> Solution:
    deadline = options.deadline()
    n = C.shape[0]
    rank = rank or paper_rank(n)
    C = in_unit_weights(C)
    outcome = minimise(
        Spheres(C),
        random_point(n, rank, np.random.default_rng(options.seed)),
        tol,
        deadline,
        single_hessian=single_hessian(C),
        hand_over=options.hand_over,
    )
    return Solution(outcome.iterate.Y[:, :rank], outcome.status, outcome.iterations, outcome.message)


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
