"""One solve, from a graph to the best cut and bound. Nothing else puts the phases together."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.cut import rounded_down, score
from bmsdp.certificate.inequalities import Inequalities
from bmsdp.certificate.proof import Proof
from bmsdp.certificate.tree import Leaf, Part
from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph
from bmsdp.heuristics import search
from bmsdp.heuristics.hyperplanes import round_factor
from bmsdp.judge.best import Best
from bmsdp.judge.judge import Certificate
from bmsdp.kernels.blas import blas_threads
from bmsdp.linalg.cholesky.ordering import choice as ordering
from bmsdp.presolve.isolated import Core
from bmsdp.solvers import registry
from bmsdp.solvers.attempt import Attempt, attempt, certify, refusal, warm_up
from bmsdp.solvers.protocol import Options, Solver, Status
from bmsdp.system.budget import Budget, in_time
from bmsdp.system.clock import stopped_by
from bmsdp.system.streams import output_to_standard_error

_OWN = registry.BuiltIn("staircase")
# Shares of the time that is left. The relaxation and its proof get the first if only a brief search follows.
# It must be a Cholesky proof, if at all possible, for the other phases to be worth starting.
_RELAXATION_ALONE, _RELAXATION_FIRST = 0.85, 0.6
# Of the relaxation's time: another solver's limit, and when ours takes over if that one has not returned.
_SOLVER_LIMIT, _SOLVER_PATIENCE = 0.5, 0.75
# What a search that comes before tightening or branching may take, and the most that they leave one after.
_SEARCH_FIRST, _SEARCH_LAST = 0.2, 0.4


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """The options of `bmsdp solve`. Each of `starts` has a side for each node."""

    solver: str = _OWN.name
    options: Options = field(default_factory=Options)
    search: float | None = None
    tighten: bool = False
    exact: bool = False
    budget: float | None = None
    starts: Iterable[np.ndarray] = ()
    scheduler: str | None = None
    rounding_only: bool = False  # A baseline for the benchmark.

    def __post_init__(self) -> None:
        if self.exact and self.options.proof is Proof.LANCZOS:
            raise InputError("an exact solve needs Cholesky proofs, so the proof cannot be lanczos")
        if self.scheduler is not None and not self.exact:
            raise InputError("a scheduler shares out the tree of --exact, so give that too")

    @property
    def goes_further(self) -> bool:
        """Whether the bound may be below the relaxation's."""
        return self.tighten or self.exact

    @property
    def is_plain(self) -> bool:
        """Whether it is the relaxation and the brief search alone, on one thread and with no deadline."""
        limits = self.budget, self.search, self.options.time_limit
        return not self.goes_further and self.options.threads == 1 and all(x is None for x in limits)


class Step(NamedTuple):
    """The best cut and bound at one time; None before the first."""

    seconds: float
    cut: float | None
    upper_bound: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """cut ≤ maximum cut ≤ upper_bound, which `parts` prove. `certificate` is the plain relaxation's."""

    certificate: Certificate
    sides: np.ndarray
    cut: float
    rounded_cut: float
    upper_bound: float
    failure_probability: float | None
    parts: Sequence[Part]
    divisor: float
    optimal: bool
    within_tol: bool
    objective: float
    objective_bound: float
    branch_nodes: int

    @property
    def inequalities(self) -> int:
        """How many the proof uses, over all its leaves."""
        entries = (entry for part in self.parts for entry in part.tree)
        return sum(len(entry.inequalities) for entry in entries if isinstance(entry, Leaf))

    @property
    def chance(self) -> float | None:
        """That `upper_bound`, or else the relaxation's bound, is wrong; None if both are proved."""
        return self.failure_probability or self.certificate.failure_probability

    @property
    def proof(self) -> str:
        """The weaker kind, should the two bounds differ."""
        return str(Proof.CHOLESKY if self.chance is None else Proof.LANCZOS)


class Solve:
    """Making one compiles what it needs. While it runs, another thread may read `phase` and `best`."""

    def __init__(
        self, graph: Graph, request: Request, on_cut: Callable[[np.ndarray], object] | None = None
    ) -> None:
        self._on_cut = on_cut  # Gets the sides of each better cut.
        self.graph, self.request, self.source = graph, request, registry.find(request.solver)
        self._is_built_in = isinstance(self.source, registry.BuiltIn)
        self._core = Core(graph.weights, keep_all=not self._is_built_in)
        with self._quietly():
            self._solver = self.source.load()
            C = self._core.C
            self.settings = self._solver.settings(C.shape[0], request.options)
            self._refusal = refusal(self._solver.memory_estimate(C.shape[0], C.nnz // 2), request.options)
            if not self._refusal:
                self._compile()
        self.budget, self.phase = Budget(request.budget), "relaxation"
        self.relaxation = Attempt(Status.TIME_LIMIT, "it was interrupted before it had a point")
        self.best = Best(C, request.options.tol, self._note_step)
        self.steps: list[Step] = []
        self.seconds, self._rounded_cut = 0.0, 0.0

    def _quietly(self) -> ExitStack:
        """Where a user's code runs."""
        stack = ExitStack()
        if not self._is_built_in:
            from threadpoolctl import threadpool_limits

            stack.enter_context(output_to_standard_error())
            stack.enter_context(threadpool_limits(self.request.options.threads))
        return stack

    def _compile(self) -> None:
        """A deadline cannot wait for the compiler. Without one, kernels are compiled as they are needed."""
        request = self.request
        ordering.warm_up(self._core.C)
        if self.source == _OWN and request.is_plain:
            _once(_try_own_solver)
            return
        if self.source == _OWN or request.budget is not None:
            _once(_warm_own_solver)
        if self.source != _OWN:
            warm_up(self._solver, request.options)
        _once(search.warm_up)
        if request.goes_further and request.budget is not None:
            from bmsdp import branching
            from bmsdp.relaxations import sparse as tightening

            _once(ordering.warm_up)
            if not request.exact or self._core.C.shape[0] > branching.MOST_DENSE_NODES:
                _once(tightening.warm_up)
            if request.exact:
                _once(branching.warm_up)

    def _note_step(self) -> None:
        bound = self.best.upper_bound
        if self._on_cut and self.best.cut.value > ((self.steps[-1].cut if self.steps else None) or 0.0):
            self._on_cut(self._core.sides(self.best.cut.sides))
        self.steps.append(
            Step(self.budget.elapsed(), self.best.cut.value, bound if bound < math.inf else None)
        )

    def run(self) -> None:
        """Go through the phases until the cut meets the bound, or they or the time end."""
        try:
            with stopped_by(self.budget.stop_request), blas_threads(self.request.options.threads):
                self._run()
        finally:
            self.budget.grant_grace()
            self.seconds = self.budget.elapsed()

    def _run(self) -> None:
        request, best, budget = self.request, self.best, self.budget
        for sides in request.starts:
            best.offer_cut(self._core.own_sides(sides))
        self.relaxation = self._refusal or self._relax()
        if (certificate := self.relaxation.certificate) is None:
            return
        leaf = Leaf(Inequalities(), certificate.mu, certificate.bound, certificate.failure_probability)
        best.offer_bound([Part([leaf])])
        self.phase, Y = "rounding", certificate.factor
        sides = round_factor(best.C, Y, request.options.seed)
        self._rounded_cut = score(best.C, sides).value
        best.offer_cut(sides)
        budget.grant_grace()
        if request.rounding_only:
            return
        if not request.goes_further:
            self._search(request.search, budget.end)
            return
        # A long search is no use after branching, and after tightening it has a lower bound to stop at.
        self._search(request.search if request.exact else None, budget.share(_SEARCH_FIRST))
        if best.is_closed or budget.is_spent():
            return
        if request.exact:
            from bmsdp.branching import branch

            self.phase = "branching"
            branch(best, Y, request.options, budget.end, request.scheduler)
            return
        from bmsdp.relaxations.sparse import tighten

        self.phase = "tightening"
        tighten(
            best, Y, request.options, max(budget.end - (request.search or 0), budget.share(1 - _SEARCH_LAST))
        )
        if request.search and not best.is_closed and not budget.is_spent():
            self._search(request.search, budget.end)

    def _relax(self) -> Attempt:
        request, C = self.request, self.best.C
        share = _RELAXATION_FIRST if request.goes_further or request.search else _RELAXATION_ALONE
        options = replace(request.options, proof_deadline=self.budget.share(share))
        found = attempt(self._solver, C, options) if self.source == _OWN else self._ask_another(options)
        if self.budget.grant_grace() and found.certificate and found.status is not Status.CONVERGED:
            # Ctrl-C stopped the judge as well as the solver.
            again = certify(
                C, found.certificate.factor, replace(options, proof_deadline=self.budget.share(0.7))
            )
            found = replace(found, certificate=min(found.certificate, again, key=lambda one: one.bound))
        return found

    def _ask_another(self, options: Options) -> Attempt:
        """Another solver may overrun its limit, and a budget must still end with a bound."""
        started, C = time.perf_counter(), self.best.C
        left = options.proof_deadline - started
        limited = options
        if left < math.inf:
            limit = min(options.time_limit or math.inf, max(_SOLVER_LIMIT * left, 1e-9))
            limited = replace(
                options, time_limit=limit, proof_deadline=started + 0.9 * _SOLVER_PATIENCE * left
            )
        with self._quietly():
            found = in_time(lambda: attempt(self._solver, C, limited), started + _SOLVER_PATIENCE * left)
        if found is not None:
            return found
        message = f"it did not return in time, so the bound is from {_OWN.name}"
        late = Attempt(Status.TIME_LIMIT, message, time.perf_counter() - started)
        return replace(late, certificate=attempt(_OWN.load(), C, options).certificate)

    def _search(self, seconds: float | None, deadline: float) -> None:
        best, options, self.phase = self.best, self.request.options, "search"
        ceiling = best.upper_bound if best.failure_probability is None else math.inf
        if seconds is not None:
            seconds = max(min(seconds, deadline - time.perf_counter()), 0.0)
        if best.cut.value < ceiling:
            for sides in search.search(
                best.C,
                best.cut.sides,
                seed=options.seed,
                seconds=seconds,
                threads=options.threads,
                ceiling=ceiling,
                deadline=deadline,
            ):
                best.offer_cut(sides)

    def outcome(self) -> Outcome | None:
        """The best so far, once `run` has ended in any way. None if the solver gave no point."""
        best, core, problem = self.best, self._core, self.graph.problem
        if self.relaxation.certificate is None or best.bound == math.inf:
            return None
        certificate, sides = core.certificate(self.relaxation.certificate), core.sides(best.cut.sides)
        upper_bound = best.upper_bound
        if not self.request.goes_further:  # Format 1 proves the whole graph's bound.
            upper_bound = rounded_down(certificate.bound, best.divisor)
        optimal = best.is_optimal and best.cut.value >= upper_bound and problem.exact
        return Outcome(
            certificate=certificate,
            sides=sides,
            cut=best.cut.value,
            rounded_cut=self._rounded_cut,
            upper_bound=upper_bound,
            failure_probability=best.failure_probability,
            parts=core.parts(best.parts),
            divisor=best.divisor,
            optimal=optimal,
            within_tol=best.is_closed and not optimal,
            objective=best.cut.value if problem.kind == "maxcut" else problem.objective(sides),
            objective_bound=problem.objective_bound(upper_bound),
            branch_nodes=best.nodes,
        )


@cache
def _once(compile_kernels: Callable[..., object], *arguments: object) -> None:
    compile_kernels(*arguments)


def _try_own_solver() -> None:
    """The first call of anything is slow, and should not be timed."""
    _OWN.load().solve(csr_array(1.0 - np.eye(2)), Options())


def _warm_own_solver() -> None:
    solver: Solver = _OWN.load()
    warm_up(solver, Options())
