"""`cvxpy[solver=NAME]`: the relaxation as a user would write it in CVXPY, for any solver that it has."""

import time
import warnings
from importlib import metadata
from typing import Any, Self

from scipy.sparse import csr_array

from bmsdp.errors import InputError
from bmsdp.sdp.solvers.protocol import Options, Solution, Solver, Status
from bmsdp.sdp.solvers.source import Source

# What each solver calls its tolerances and its time limit. Any other gets only the user's own keywords.
_TOLERANCES = {"CLARABEL": ("tol_gap_abs", "tol_gap_rel", "tol_feas"), "SCS": ("eps_abs", "eps_rel")}
_TIME_LIMITS = {"CLARABEL": "time_limit", "SCS": "time_limit_secs"}


class PlainModel(Source, Solver):
    """It is its own `Solver`. The time includes CVXPY's compiling of the model."""

    @property
    def _solver(self) -> str:
        return str(self.arguments().get("solver", "SCS")).upper()

    def summary(self) -> str:
        return "The plain model in CVXPY, with any solver that it has: cvxpy[solver=CLARABEL]."

    def load(self) -> Self:
        import cvxpy

        if self._solver not in (installed := cvxpy.installed_solvers()):
            raise InputError(f"CVXPY has no solver {self._solver} here; it has {', '.join(installed)}")
        if "tol" in self.arguments() and self._solver not in _TOLERANCES:
            raise InputError(f"give the tolerance of {self._solver} under its own name, in place of tol")
        return self

    def solve(self, C: csr_array, options: Options) -> Solution:
        import cvxpy

        deadline = options.deadline()
        X = cvxpy.Variable(C.shape, PSD=True)
        diagonal = cvxpy.diag(X) == 1
        problem = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(cvxpy.multiply(C, X))), [diagonal])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # The record has the gap.
            problem.solve(solver=self._solver, **self._keywords(options))
        status = Status.CONVERGED if problem.status == cvxpy.OPTIMAL else Status.STALLED
        return Solution(
            X.value,
            Status.TIME_LIMIT if time.perf_counter() >= deadline else status,
            problem.solver_stats.num_iters,
            "" if status is Status.CONVERGED else f"CVXPY: {problem.status}",
            info={"solver_seconds": problem.solver_stats.solve_time},
            mu=None if diagonal.dual_value is None else -diagonal.dual_value.ravel(),
            has_answer=X.value is not None,
        )

    def _keywords(self, options: Options) -> dict[str, Any]:
        given = {name: value for name, value in self.arguments().items() if name != "solver"}
        ours = dict.fromkeys(_TOLERANCES[self._solver], given.pop("tol")) if "tol" in given else {}
        if options.time_limit is not None and self._solver in _TIME_LIMITS:
            ours[_TIME_LIMITS[self._solver]] = options.time_limit
        return ours | given

    def settings(self, nodes: int, options: Options) -> dict[str, object]:
        names = [each.name.lower() for each in metadata.distributions() if each.name]
        return {name: metadata.version(name) for name in ("cvxpy", self._solver.lower()) if name in names}

    def warm_up(self, options: Options) -> None:
        self.solve(csr_array([[0.0, 1.0], [1.0, 0.0]]), Options())
