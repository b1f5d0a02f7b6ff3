"""Riemannian trust regions at five increasing ranks (the paper's "Manopt+")."""

import numpy as np
from scipy.sparse import csr_array

from bmsdp.sdp.paper import rtr
from bmsdp.sdp.solvers.protocol import Options, Solution

# The paper takes this many evenly spaced ranks, from 2 up.
_STAGES = 5

warm_up = rtr.warm_up


def _ranks(nodes: int) -> list[int]:
    return sorted({int(rank + 0.5) for rank in np.linspace(2, rtr.paper_rank(nodes), _STAGES)})


def solve(C: csr_array, options: Options, tol: float = rtr.GRADIENT_TOLERANCE) -> Solution:
    return rtr.at_ranks(C, options, _ranks(C.shape[0]), tol)


def settings(nodes: int, options: Options, tol: float = rtr.GRADIENT_TOLERANCE) -> dict[str, object]:
    return rtr.settings(nodes, options, tol=tol) | {"ranks": _ranks(nodes)}


def memory_estimate(nodes: int, edges: int) -> int:
    """The last stage is a run of `rtr`, beside the point and the gradient of the stage before."""
    return rtr.memory_estimate(nodes, edges) + 2 * 8 * nodes * max(_ranks(nodes)[:-1], default=0)
