"""Riemannian trust regions at the rank of the paper's theorem (its "Manopt")."""

import math

import numpy as np
from scipy.sparse import csr_array

from bmsdp.kernels.rows import padded_width
from bmsdp.manifolds.spheres import Spheres, random_point
from bmsdp.solvers.methods.trust_region import MAX_INNER, minimise
from bmsdp.solvers.paper.units import in_unit_weights
from bmsdp.solvers.protocol import Options, Solution

GRADIENT_TOLERANCE = 1e-6


def paper_rank(nodes: int) -> int:
    """The p with p(p + 1)/2 > n that the paper uses."""
    return math.ceil(math.sqrt(8 * nodes + 1) / 2)


def solve(C: csr_array, options: Options, rank: int | None = None) -> Solution:
    deadline = options.deadline()
    n = C.shape[0]
    rank = rank or paper_rank(n)
    start = random_point(n, rank, np.random.default_rng(options.seed))
    problem = Spheres(in_unit_weights(C))
    outcome = minimise(problem, start, GRADIENT_TOLERANCE, deadline, hand_over=options.hand_over)
    return Solution(outcome.iterate.Y[:, :rank], outcome.status, outcome.iterations, outcome.message)


def settings(nodes: int, options: Options, rank: int | None = None) -> dict[str, object]:
    rank = rank or paper_rank(nodes)
    return {"rank": rank, "gradient_tolerance": GRADIENT_TOLERANCE, "max_inner": MAX_INNER}


def memory_estimate(nodes: int, edges: int, rank: int | None = None) -> int:
    return 6 * 8 * nodes * padded_width(rank or paper_rank(nodes)) + 48 * edges


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(5)), Options())
