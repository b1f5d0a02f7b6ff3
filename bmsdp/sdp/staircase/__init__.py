"""Our Riemannian staircase: it finds its own rank, and stops on the certificate."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.judge.judge import Judge
from bmsdp.sdp.solvers.protocol import Options, Solution, Status
from bmsdp.sdp.staircase.climb import Climb
from bmsdp.sdp.staircase.descent import compile_kernels, first_descent
from bmsdp.sdp.staircase.ranks import BYTES_PER_ENTRY, first_rank


def solve(C: csr_array, options: Options, tol: float | None = None) -> Solution:
    if C.nnz == 0:
        return Solution(np.ones((C.shape[0], 1)), Status.CONVERGED, 0)
    deadline = options.deadline()
    options = replace(options, tol=tol or options.tol)
    rng = np.random.default_rng(options.seed)
    # Idle BLAS threads spin, and would take the cores from the sweeps.
    with blas_threads(1):
        judge = Judge(
            C,
            seed=options.seed,
            memory_bytes=options.memory_bytes,
            proof=options.proof,
            deadline=options.proof_deadline,
            threads=options.threads,
        )
        climb = Climb(judge, first_descent(judge.scaled, options, rng), options, deadline, rng)
        status, message = climb.run()
    Y = climb.found.factor if climb.found else climb.descent.point()
    return Solution(Y, status, climb.steps, message, climb.found)


def settings(nodes: int, options: Options, tol: float | None = None) -> dict[str, object]:
    return {"tol": tol or options.tol}


def memory_estimate(nodes: int, edges: int) -> int:
    return BYTES_PER_ENTRY * nodes * first_rank(nodes, edges, 1.0) + 96 * edges


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(2)), Options())
    compile_kernels()
