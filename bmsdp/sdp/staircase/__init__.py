"""Our Riemannian staircase: it finds its own rank, and stops on the certificate."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.sdp.staircase.climb import Climb
from bmsdp.sdp.staircase.descent import compile_kernels
from bmsdp.sdp.staircase.ranks import BYTES_PER_ENTRY, first_rank


def solve(C: csr_array, options: Options, tol: float | None = None) -> Solution:
    if C.nnz == 0:
        return Solution(np.ones((C.shape[0], 1)), Status.CONVERGED, 0)
    # Idle BLAS threads spin, and would take the cores from the sweeps.
    with blas_threads(1):
        return Climb(C, replace(options, tol=tol or options.tol)).run()


def settings(nodes: int, options: Options, tol: float | None = None) -> dict[str, object]:
    return {"tol": tol or options.tol}


def memory_estimate(nodes: int, edges: int) -> int:
    return BYTES_PER_ENTRY * nodes * first_rank(nodes, edges, 1.0) + 96 * edges


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(2)), Options())
    compile_kernels()
