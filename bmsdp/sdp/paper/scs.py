"""The conic solver SCS through CVXPY, adapted to this problem (the paper has CVX with SDPT3).

It is given the primal form, with the cone split over cliques where that pays: nearly all of a step is spent
in one eigendecomposition for each cone.
"""

import signal
import time
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.numerics.descent.non_finite import NON_FINITE
from bmsdp.sdp.judge.spectrum import costs
from bmsdp.sdp.paper.cliques import WORTH_SPLITTING, Clique, cliques, completed
from bmsdp.sdp.paper.units import in_unit_weights
from bmsdp.sdp.solvers.protocol import HandOver, Options, Solution, Status
from bmsdp.system.clock import is_past
from bmsdp.system.machine import gigabytes, memory_limit

# CVXPY's default for SCS.
_TOLERANCE = 1e-5
# The system to solve is diagonal but for a permutation, so the simplest solver is the fastest.
_LINEAR_SOLVER = "qdldl"
# Where SCS's own adaptation ends up, from 0.3 on tori to 0.6 on random graphs, after hundreds of steps.
_SCALE = 0.4
# The steps of one call. SCS keeps Ctrl-C to itself, looks for it every 25 steps, and then discards its point.
_STEPS_AT_ONCE = 51
# Until a step is timed, it is taken for this many operations times the cube of each cone's size.
_STEP_COST = 30
# Making a point of SCS's unknowns takes as long as this many steps.
_STEPS_KEPT = 2
# SCS's default limit on a whole run.
_MAX_STEPS = 100_000
# What an entry of a block takes at the peak of CVXPY's compilation and SCS's set-up.
_BYTES_PER_ENTRY = 600


class _Model:
    """The unknowns are the entries of X above the diagonal that lie in a clique, each named i·n + j."""

    def __init__(self, C: csr_array, tree: list[Clique]) -> None:
        self._C = C
        self._n = C.shape[0]
        self._tree = tree
        self.cubes = sum(len(clique.nodes) ** 3 for clique in tree)
        by_size = groupby(sorted((clique.nodes for clique in tree), key=len), len)
        self._batches = [np.array(list(nodes)) for _, nodes in by_size]
        names = np.unique(np.concatenate([self._names(nodes).ravel() for nodes in self._batches]))
        self._unknowns = names[names // self._n != names % self._n]

    def _names(self, nodes: np.ndarray) -> np.ndarray:
        i = nodes[..., :, None].astype(np.int64)
        j = nodes[..., None, :]
        return np.minimum(i, j) * self._n + np.maximum(i, j)

    def _selection(self, nodes: np.ndarray) -> csr_array:
        """From the unknowns to the entries of these blocks, with zeros on their diagonals."""
        names = self._names(nodes).ravel()
        rows = np.flatnonzero(names // self._n != names % self._n)
        places = rows, np.searchsorted(self._unknowns, names[rows])
        return csr_array((np.ones(len(rows)), places), shape=(len(names), len(self._unknowns)))

    def for_scs(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The data and the cones. CVXPY compiles a batch of blocks as fast as it does one."""
        import cvxpy

        x = cvxpy.Variable(len(self._unknowns))
        constraints: list[Any] = []
        for nodes in self._batches:
            count, size = nodes.shape
            entries = self._selection(nodes) @ x + np.tile(np.eye(size).ravel(), count)
            constraints.append(cvxpy.PSD(cvxpy.reshape(entries, (count, size, size), order="C")))
        cost = 2 * self._C[np.divmod(self._unknowns, self._n)] @ x
        problem = cvxpy.Problem(cvxpy.Minimize(cost), constraints)
        data = problem.get_problem_data(cvxpy.SCS, canon_backend=cvxpy.SCIPY_CANON_BACKEND)[0]
        return {name: data[name] for name in "Abc"}, {"l": data["dims"].nonneg, "s": data["dims"].psd}

    def _blocks(self, x: np.ndarray) -> Iterator[np.ndarray]:
        for clique in self._tree:
            size = len(clique.nodes)
            yield (self._selection(clique.nodes) @ x).reshape(size, size) + np.eye(size)

    def point(self, x: np.ndarray) -> np.ndarray:
        """The completion of the blocks that these unknowns fill."""
        return completed(self._tree, self._blocks(x))


def _iterate(
    solver: Any, model: _Model, deadline: float, hand_over: HandOver
) -> tuple[np.ndarray | None, Status, int, str]:
    """The last good unknowns, the status, the steps and a message. Each call of SCS resumes the last."""
    import scs

    x = None
    steps = 0
    step_seconds = costs.seconds(_STEP_COST * model.cubes)
    while steps < _MAX_STEPS:
        # SCS looks at its own clock only every 25 steps, which on a large cone is minutes.
        started = time.perf_counter()
        allowed = int(min(_STEPS_AT_ONCE, (deadline - started) / step_seconds - _STEPS_KEPT))
        if allowed < 1 or is_past(deadline):
            return x, Status.TIME_LIMIT, steps, "SCS had not converged by the time limit"
        solver.update(max_iters=allowed)
        answer = solver.solve()
        verdict = answer["info"]["status_val"]
        if verdict == scs.SIGINT:
            signal.raise_signal(signal.SIGINT)
            return x, Status.TIME_LIMIT, steps, "SCS was interrupted"
        taken = max(int(answer["info"]["iter"]), 1)
        steps += taken
        step_seconds = (time.perf_counter() - started) / taken
        if verdict not in (scs.SOLVED, scs.SOLVED_INACCURATE):  # Stopped early, it may guess "infeasible".
            status = Status.TIME_LIMIT if allowed < _STEPS_AT_ONCE else Status.STALLED
            return x, status, steps, f"SCS: {answer['info']['status']}"
        if not np.isfinite(answer["x"]).all():
            return x, Status.STALLED, steps, NON_FINITE
        x = answer["x"]
        if verdict == scs.SOLVED:
            return x, Status.CONVERGED, steps, ""
        deadline += hand_over(partial(model.point, x))
    return x, Status.STALLED, steps, f"not converged after {_MAX_STEPS} iterations"


def solve(C: csr_array, options: Options, tol: float = _TOLERANCE) -> Solution:
    import scs

    deadline = options.deadline()
    limit = memory_limit(options.memory_bytes)
    uncut = np.ones((C.shape[0], 1))
    if C.nnz == 0:
        return Solution(uncut, Status.CONVERGED, 0)
    try:
        tree = cliques(C, limit / _BYTES_PER_ENTRY, deadline)
    except TimeoutError:
        return Solution(uncut, Status.TIME_LIMIT, 0, "no time to set up SCS")
    if (need := _BYTES_PER_ENTRY * sum(len(clique.nodes) ** 2 for clique in tree)) > limit:
        raise MemoryError(f"its cones need about {gigabytes(need)}, and the limit is {gigabytes(limit)}")
    model = _Model(in_unit_weights(C), tree)
    chosen = {"eps_abs": tol, "eps_rel": tol, "scale": _SCALE, "adaptive_scale": False}
    solver = scs.SCS(*model.for_scs(), linear_solver=_LINEAR_SOLVER, verbose=False, **chosen)
    x, status, steps, message = _iterate(solver, model, deadline, options.hand_over)
    del solver
    return Solution(uncut if x is None else model.point(x), status, steps, message)


def settings(nodes: int, options: Options, tol: float = _TOLERANCE) -> dict[str, object]:
    return {
        "form": "primal",
        "tolerance": tol,
        "linear_solver": _LINEAR_SOLVER,
        "scale": _SCALE,
        "split_below": WORTH_SPLITTING,
    }


def memory_estimate(nodes: int, edges: int) -> int:
    """Every edge is in a block. `solve` looks again once it has the cliques."""
    return _BYTES_PER_ENTRY * (nodes + 2 * edges)


def warm_up(options: Options) -> None:
    solve(csr_array(1.0 - np.eye(3)), Options())
