"""`solve` and `certify`: cuts, bounds and their proofs."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from bmsdp.api.loading import load
from bmsdp.arguments import LARGEST_SEED, MOST_THREADS, flag, optional_real, real, whole
from bmsdp.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike

    from bmsdp.graphs.problem import Problem
    from bmsdp.judge.judge import Certificate


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What `solve` found: cut ≤ maximum cut ≤ upper_bound, and primal ≤ SDP optimum ≤ bound.

    The bounds are proved where `proof` is "cholesky". Where it is "lanczos", one is wrong with probability at
    most `failure_probability`. `optimal` says that the cut is proved to be a maximum cut. `objective`,
    `objective_bound` and `assignment` are in the terms of the input, which may be a QUBO or an Ising model.
    """

    status: str
    bound: float
    primal: float
    gap: float
    proof: str
    failure_probability: float | None
    cut: float
    rounded_cut: float
    optimal: bool
    lambda_min: float
    rank: int
    seconds: float
    sides: np.ndarray = field(repr=False)
    factor: np.ndarray = field(repr=False)
    mu: np.ndarray = field(repr=False)
    upper_bound: float = math.inf
    problem: str = "maxcut"
    objective: float = math.nan
    objective_bound: float = math.nan
    inequalities: int = 0
    branch_nodes: int = 0
    total_seconds: float = math.nan
    notes: tuple[str, ...] = ()
    _input: Problem | None = field(default=None, repr=False)

    @cached_property
    def assignment(self) -> dict[Hashable, int]:
        """Each node's side, or each variable's value, by its label."""
        return self._input.assignment(self.sides) if self._input else dict(enumerate(self.sides.tolist(), 1))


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
) -> Result:
    """Find a cut of `graph`, which is anything that `load` takes, and a bound on every cut.

    The options are those of `bmsdp solve`, and `start` is anything that `score` takes. Raises ValueError for
    bad input, MemoryError if the solver does not fit, and RuntimeError if it fails.
    """
    from bmsdp.certificate.proof import Proof
    from bmsdp.pipeline.solve import Request, Solve
    from bmsdp.solvers.protocol import Options, Status

    if not isinstance(solver, str):
        raise InputError(f"solver must be a name, not {solver!r}")
    if not isinstance(proof, str) or proof not in ("auto", *Proof):
        raise InputError(f"proof must be 'auto', 'cholesky' or 'lanczos', not {proof!r}")
    options = Options(
        tol=real("tol", tol),
        time_limit=optional_real("time_limit", time_limit),
        threads=whole("threads", threads, 1, MOST_THREADS),
        seed=whole("seed", seed, 0, LARGEST_SEED),
        proof=None if proof == "auto" else Proof(proof),
    )
    request = Request(
        solver=solver,
        options=options,
        search=optional_real("search", search, zero=True),
        tighten=flag("tighten", tighten),
        exact=flag("exact", exact),
        budget=optional_real("budget", budget),
    )
    loaded = load(graph)
    notes = loaded.notes
    if start is not None:
        from bmsdp.io.partitions import read_partitions

        given = read_partitions(loaded, start)
        request, notes = replace(request, starts=given.sides), (*notes, *(f"start: {n}" for n in given.notes))
    work = Solve(loaded, request)
    work.run()
    run, outcome = work.relaxation, work.outcome()
    if outcome is None or run.seconds is None:
        raise (RuntimeError if run.status == Status.FAILED else MemoryError)(f"{solver}: {run.message}")
    relaxed = ("bound", "primal", "gap", "lambda_min", "rank", "factor", "mu")
    found = ("cut", "rounded_cut", "sides", "upper_bound", "proof", "optimal", "objective", "objective_bound")
    return Result(
        **{name: getattr(outcome.certificate, name) for name in relaxed},
        **{name: getattr(outcome, name) for name in (*found, "inequalities", "branch_nodes")},
        status=str(run.status),
        failure_probability=outcome.chance,
        seconds=run.seconds,
        total_seconds=work.seconds,
        problem=loaded.problem.kind,
        notes=tuple(map(str, notes)),
        _input=loaded.problem,
    )


def certify(graph: object, point: ArrayLike) -> Certificate:
    """Turn any point, however poor, into a valid upper bound on the maximum cut of `graph`.

    A symmetric n×n `point` is the matrix X; anything else is a factor Y with a row per node. Raises
    ValueError for a point that is not finite, not real or of the wrong shape.
    """
    from bmsdp.judge.judge import judge

    return judge(load(graph).weights, point)
