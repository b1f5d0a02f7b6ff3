"""Riemannian trust regions at five increasing ranks (the paper's "Manopt+")."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.descent.escape import widened
from bmsdp.numerics.descent.non_finite import NON_FINITE
from bmsdp.numerics.descent.trust_region import minimise
from bmsdp.numerics.kernels.rows import as_rows
from bmsdp.numerics.manifolds.spheres import Spheres, normalise_rows, random_point
from bmsdp.sdp.paper import rtr
from bmsdp.sdp.paper.units import in_unit_weights
from bmsdp.sdp.solvers.protocol import Options, Solution, Status

# Enough to leave a saddle point of the higher rank, and little enough to keep what the lower one found.
_NEW_COLUMN_DEVIATION = 1e-5
# The paper takes this many evenly spaced ranks, from 2 up.
_STAGES = 5

warm_up = rtr.warm_up


def _ranks(nodes: int) -> list[int]:
    return sorted({int(rank + 0.5) for rank in np.linspace(2, rtr.paper_rank(nodes), _STAGES)})


def _start(Y: np.ndarray, rank: int, rng: np.random.Generator) -> np.ndarray:
    added = rank - Y.shape[1]
    return normalise_rows(as_rows(widened(Y, added, rng, _NEW_COLUMN_DEVIATION * added**0.5)))


def solve(C: csr_array, options: Options, tol: float = rtr.GRADIENT_TOLERANCE) -> Solution:
    deadline = options.deadline()
    n = C.shape[0]
    rng = np.random.default_rng(options.seed)
    C = in_unit_weights(C)
    problem = Spheres(C)
    hessian = rtr.single_hessian(C)
    iterations = 0

    def hand_over(make_point: Callable[[], np.ndarray]) -> float:
        """A pause at one rank puts off the deadline of the later ones too."""
        nonlocal deadline
        pause = options.hand_over(make_point)
        deadline += pause
        return pause

    Y = random_point(n, 2, rng)[:, :2]
    for rank in _ranks(n):
        outcome = minimise(
            problem,
            _start(Y, rank, rng),
            tol,
            deadline,
            single_hessian=hessian,
            hand_over=hand_over,
        )
        Y = outcome.iterate.Y[:, :rank]
        iterations += outcome.iterations
        if outcome.status is Status.TIME_LIMIT or outcome.message == NON_FINITE:
            break
    return Solution(Y, outcome.status, iterations, outcome.message)


def settings(nodes: int, options: Options, tol: float = rtr.GRADIENT_TOLERANCE) -> dict[str, object]:
    return rtr.settings(nodes, options, tol=tol) | {"ranks": _ranks(nodes)}


def memory_estimate(nodes: int, edges: int) -> int:
    """The last stage is a run of `rtr`, beside the point and the gradient of the stage before."""
    return rtr.memory_estimate(nodes, edges) + 2 * 8 * nodes * max(_ranks(nodes)[:-1], default=0)
