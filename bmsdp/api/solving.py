"""`solve` and `certify`: cuts, bounds and their proofs."""

import math
import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bmsdp.arguments import MOST_OPTIMA, flag, optional_real, whole
from bmsdp.errors import InputError, Interrupted
from bmsdp.io.load import load
from bmsdp.pipeline.outcome import Outcome
from bmsdp.pipeline.solve import Request, Solve, solved
from bmsdp.pipeline.tracking import Progress
from bmsdp.problems.graph import Graph
from bmsdp.sdp.judge.judge import Certificate, judge
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.search.expectation import expected_cut
from bmsdp.system.destinations import check_destinations


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """What `solve` found: cut ≤ maximum cut ≤ upper_bound, and primal ≤ SDP optimum ≤ bound.

    The bounds are proved where `proof` is "cholesky". Where it is "lanczos", one is wrong with probability at
    most `failure_probability`. `optimal` says that the cut is proved to be a maximum cut, and `stop_reason`
    why the solve ended; `status` is the SDP solver's. `objective`, `objective_bound`, `assignment` and
    `optima` are in the terms of the input, which may be a QUBO or an Ising model.

    Unless `feasible`, no solution that obeys the constraints was found, and its fields are None. If it is
    proved that there is none, `stop_reason` is "infeasible" and `objective_bound` is infinite.
    """

    status: str
    bound: float
    primal: float
    gap: float
    proof: str
    failure_probability: float | None
    cut: float | None
    rounded_cut: float | None
    optimal: bool
    lambda_min: float
    rank: int
    seconds: float
    sides: np.ndarray | None
    factor: np.ndarray
    mu: np.ndarray
    upper_bound: float
    problem: str
    feasible: bool
    objective: float | None
    objective_bound: float
    inequalities: int
    branch_nodes: int
    total_seconds: float
    notes: tuple[str, ...]
    stop_reason: str
    optima: list[dict[Hashable, int]] | None
    all_optima: bool | None
    _graph: Graph

    @cached_property
    def assignment(self) -> dict[Hashable, int] | None:
        """Each node's side, or each variable's value, by its label."""
        return None if self.sides is None else self._graph.problem.assignment(self.sides)

    @cached_property
    def expected_cut(self) -> float:
        """The mean weight of one random hyperplane's cut: the Goemans–Williamson baseline.

        `rounded_cut` is the best of many hyperplanes, and so is more.
        """
        return expected_cut(self._graph.weights, self.factor)

    def __repr__(self) -> str:
        shown = (
            ["cut", "upper_bound"]
            if self.problem == "maxcut"
            else ["problem", "objective", "objective_bound"]
        )
        shown += ["optimal", "stop_reason"]
        if self.failure_probability is not None:
            shown += ["proof", "failure_probability"]
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


class UnsavedResult(InputError):
    """The certificate could not be written. `result` is what the solve would have returned."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


def solve(
    graph: object,
    *,
    solver: str = "staircase",
    tol: float = 1e-6,
    time_limit: float | None = None,
    threads: int = 1,
    seed: int = 0,
    search: float | None = None,
    tighten: bool = False,
    exact: bool = False,
    budget: float | None = None,
    proof: str = "auto",
    start: object = None,
    optima: int | None = None,
    certificate: str | os.PathLike[str] | None = None,
    force: bool = False,
    memory_limit: float | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a cut of `graph`, which is anything that `load` takes, and a bound on every cut.

    The options are those of `bmsdp solve`, and `start` is anything that `score` takes. `progress` is called
    at each new phase and improvement, and every second while a tree grows, with an object that has `phase`,
    `value`, `bound`, `gap`, `seconds`, `nodes`, `open_nodes` and an estimate of the `seconds_left`.

    Raises ValueError for bad input, MemoryError if the solver does not fit, and RuntimeError if it fails.
    Ctrl-C raises `Interrupted`, once the certificate of the best so far has been written. If that cannot be
    written at the end, the ValueError has the `result`.
    """
    if not isinstance(solver, str):
        raise InputError(f"solver must be a name, not {solver!r}")
    if not isinstance(certificate, str | os.PathLike | None):
        raise InputError(f"certificate must be the name of a file to write, not {certificate!r}")
    if not isinstance(scheduler, str | None):
        raise InputError(f"scheduler must be the address of a Dask scheduler, not {scheduler!r}")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {progress!r}")
    request = Request(
        solver=solver,
        options=Options.checked(tol, time_limit, threads, seed, memory_limit, proof),
        search=optional_real("search", search, zero=True),
        tighten=flag("tighten", tighten),
        exact=flag("exact", exact),
        optima=None if optima is None else whole("optima", optima, 1, MOST_OPTIMA),
        budget=optional_real("budget", budget),
        certificate=None if certificate is None else os.fsdecode(certificate),
        force=flag("force", force),
        scheduler=scheduler,
    )
    loaded = load(graph)
    if request.certificate is not None:
        inputs = {"the graph": graph, "start": start, "the solver": solver.rpartition(":")[0]}
        check_destinations({"the certificate": request.certificate}, inputs)
    notes = loaded.notes
    if start is not None:
        from bmsdp.io.partitions import read_partitions

        given = read_partitions(loaded, start)
        request = replace(request, starts=given.sides)
        notes = (*notes, *(f"start: {note}" for note in given.notes))
    work = solved(loaded, request, progress)
    result = None
    if outcome := work.outcome():
        result = result_of(work, outcome, (*notes, *work.notes))
        try:
            work.write_certificate(outcome)
        except InputError as error:
            raise UnsavedResult(f"{error}; this exception has the solve's `result`", result) from None
    if work.budget.was_interrupted:
        raise Interrupted(result)
    if result is None:
        raise work.failure()
    return result


def result_of(work: Solve, outcome: Outcome, notes: tuple[str, ...] = ()) -> Result:
    problem = work.graph.problem
    relaxed = outcome.certificate
    if outcome.instance.decimal:
        notes += ("the numbers are read as the decimals that they are written as, and added up exactly",)
    return Result(
        status=str(work.relaxation.status),
        bound=relaxed.bound,
        primal=relaxed.primal,
        gap=relaxed.gap,
        proof=outcome.proof,
        failure_probability=outcome.chance,
        cut=outcome.cut,
        rounded_cut=outcome.rounded_cut,
        optimal=outcome.optimal,
        lambda_min=relaxed.lambda_min,
        rank=relaxed.rank,
        seconds=work.relaxation.seconds or 0.0,
        sides=None if outcome.sides is None else work.graph.own(outcome.sides),
        factor=relaxed.factor,
        mu=relaxed.mu,
        upper_bound=-math.inf if outcome.infeasible else outcome.upper_bound,
        problem=problem.kind,
        objective=outcome.objective,
        feasible=outcome.sides is not None,
        objective_bound=-problem.slope * math.inf if outcome.infeasible else outcome.objective_bound,
        inequalities=outcome.size["inequalities"],
        branch_nodes=outcome.branch_nodes,
        total_seconds=work.seconds,
        notes=tuple(map(str, notes)),
        stop_reason=str(outcome.stop_reason),
        optima=outcome.listed(),
        all_optima=outcome.all_optima,
        _graph=work.graph,
    )


def certify(graph: object, point: ArrayLike) -> Certificate:
    """Turn any point, however poor, into a valid upper bound on the maximum cut of `graph`.

    A symmetric n×n `point` is the matrix X; anything else is a factor Y with a row per node. Raises
    ValueError for a point that is not finite, not real or of the wrong shape.
    """
    return judge(load(graph).weights, point)
