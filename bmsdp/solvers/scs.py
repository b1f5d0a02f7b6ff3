"""Generic conic software: CVXPY with SCS (where the paper has CVX with SDPT3).

It is given the dual, to maximise Σμ subject to C − Diag(μ) ⪰ 0, which has n variables and not n²/2. X is that
constraint's multiplier.
"""

import time
import warnings

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.slack import rescaled
from bmsdp.solvers.protocol import Options, Solution, Status

# CVXPY's default for SCS.
_TOLERANCE = 1e-5
# Of the n² entries of X, through CVXPY's compilation and SCS's set-up.
_BYTES_PER_ENTRY = 300


def solve(C: csr_array, options: Options) -> Solution:
    import cvxpy

    deadline, n = options.deadline(), C.shape[0]
    mu = cvxpy.Variable(n)
    semidefinite = rescaled(C)[0] - cvxpy.diag(mu) >> 0
    problem = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(mu)), [semidefinite])
    data, chain, inverse = problem.get_problem_data(cvxpy.SCS)
    # SCS's clock starts after the compilation, and takes 0 for no limit.
    seconds = 0.0 if options.time_limit is None else max(deadline - time.perf_counter(), 1e-3)
    chosen = {"eps_abs": _TOLERANCE, "eps_rel": _TOLERANCE, "time_limit_secs": seconds}
    answer = chain.solve_via_data(problem, data, solver_opts=chosen)
    iterations, verdict = int(answer["info"]["iter"]), str(answer["info"]["status"])
    with warnings.catch_warnings(action="ignore"):
        try:
            problem.unpack_results(answer, chain, inverse)
        except cvxpy.SolverError:
            verdict += ", without a point"
    # An early stop can leave SCS guessing that the problem is infeasible. Its point is then still the start.
    has_point = problem.status in cvxpy.settings.SOLUTION_PRESENT and np.isfinite(semidefinite.dual_value).all()
    X = np.reshape(semidefinite.dual_value, (n, n)) if has_point else np.eye(n)
    if problem.status == cvxpy.OPTIMAL:
        return Solution(X, Status.CONVERGED, iterations)
    status = Status.TIME_LIMIT if time.perf_counter() >= deadline else Status.STALLED
    return Solution(X, status, iterations, f"SCS: {verdict}")


def settings(nodes: int, options: Options) -> dict[str, object]:
    return {"form": "dual", "tolerance": _TOLERANCE}


def memory_estimate(nodes: int, edges: int) -> int:
    return _BYTES_PER_ENTRY * nodes**2


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(3)), Options())
