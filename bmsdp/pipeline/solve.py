"""One solve: its phases, and the share of the time that each may take."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Proved
from bmsdp.graphs.graph import Graph
from bmsdp.heuristics.hyperplanes import round_factor
from bmsdp.heuristics.search import search
from bmsdp.judge.best import RESOLUTION, Best
from bmsdp.judge.leaf import plain_leaf
from bmsdp.kernels.blas import blas_threads
from bmsdp.pipeline import warm_up
from bmsdp.pipeline.decomposition import Decomposition
from bmsdp.pipeline.outcome import Outcome, Progress, StopReason
from bmsdp.pipeline.relaxation import RelaxationSolver
from bmsdp.pipeline.request import Request
from bmsdp.presolve.isolated import nodes_to_keep, with_isolated_nodes
from bmsdp.solvers import registry
from bmsdp.solvers.attempt import Attempt
from bmsdp.solvers.protocol import Status
from bmsdp.system.budget import Budget
from bmsdp.system.clock import stopped_by

if TYPE_CHECKING:
    from bmsdp.pipeline.beyond_sdp import BeyondSdp

__all__ = ["Request", "Solve"]

# Shares of the time that is left. The relaxation and its proof get this if only a brief search follows,
_RELAXATION_ALONE = 0.85
# and otherwise this. It must be a Cholesky proof, if at all possible, for the other phases to be worth
# starting.
_RELAXATION_FIRST = 0.6
# A search that comes before tightening or branching may take this,
_SEARCH_FIRST = 0.2
# and tightening leaves at most this to a search that follows it.
_SEARCH_LAST = 0.4
# The work aims a little within the tolerance, so that rounding cannot leave it just outside.
_WITHIN_TOLERANCE = 0.9
# With exact weights, enumerating this many nodes takes less time than the brief search.
_NODES_WITHOUT_SEARCH = 24
# A phase ends a little before its deadline, to leave time for its last step.
_NEARLY_SPENT = 0.95


class Solve:
    """Making one compiles what it needs. While it runs, another thread may read `phase`, `best` and `steps`.

    `on_cut` gets the sides of each better cut, and `on_progress` each new phase, value and bound.
    """

    def __init__(
        self,
        graph: Graph,
        request: Request,
        on_cut: Callable[[np.ndarray], object] | None = None,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.graph = graph
        self.request = request
        self.instance = (
            Instance.in_whole_numbers(graph) if request.format == 3 else Instance.in_doubles(graph)
        )
        self.best = Best(self.instance.weights, self._on_change, memory_bytes=request.options.memory_bytes)
        self.steps: list[Progress] = []
        self.phase = "relaxation"
        self.seconds = 0.0
        self.relaxation = Attempt(Status.TIME_LIMIT, "it was interrupted before it had a point")
        self._on_cut = on_cut
        self._on_progress = on_progress
        self._last_cut = self.best.cut
        self._objective: float | None = None
        self._rounded_cut = 0.0
        self._beyond: BeyondSdp | None = None

        source = registry.find(request.solver)
        # A user's solver gets the graph as it is.
        self._kept = nodes_to_keep(self.best.C) if isinstance(source, registry.BuiltIn) else None
        self._without_isolated = Decomposition(self.best)
        self._without_isolated.keep(self._kept)
        (self._core,) = self._without_isolated.parts
        self.solver = RelaxationSolver(source, self._core.C, request.options)
        if not self.solver.refusal:
            warm_up.for_request(request, self._core.C)
        self.budget = Budget(request.budget)

    def run(self) -> None:
        """Go through the phases until the cut meets the bound, or they or the time end."""
        try:
            with stopped_by(self.budget.stop_request), blas_threads(self.request.options.threads):
                self._phases()
        except KeyboardInterrupt:
            self.budget.stop_request.set()
            raise
        finally:
            self._without_isolated.assemble()
            self.budget.grant_grace()
            self.seconds = self.budget.elapsed()

    def _phases(self) -> None:
        request, budget = self.request, self.budget
        for sides in request.starts:
            self._core.offer_cut(sides if self._kept is None else sides[self._kept])
        if (Y := self._relax()) is None:
            return
        self._round(Y)
        if request.rounding_only:
            return
        if not request.goes_beyond_sdp:
            self._search(request.search, budget.end)
            return

        from bmsdp.pipeline.beyond_sdp import BeyondSdp

        # A long search is no use after branching, and after tightening it has a lower bound to stop at.
        if not (request.exact and request.format == 3 and len(Y) <= _NODES_WITHOUT_SEARCH):
            self._search(request.search if request.exact else None, budget.share(_SEARCH_FIRST))
        if self._is_done() and not request.optima:
            return
        self._beyond = BeyondSdp(self.best, {self._core.weights: Y}, request, self._enter)
        with closing(self._beyond) as beyond:
            if request.exact:
                if not self._is_done():
                    beyond.solve_exactly(budget.end, self._is_within_tolerance)
                if request.optima and self._conclusion_is_optimal() and not budget.is_spent():
                    beyond.list_optima(self.instance, budget.end, budget.elapsed())
            else:
                beyond.tighten(max(budget.end - (request.search or 0), budget.share(1 - _SEARCH_LAST)))
                if request.search and not self._is_done():
                    self._search(request.search, budget.end)

    def _relax(self) -> np.ndarray | None:
        self._enter("relaxation")
        is_first = self.request.goes_beyond_sdp or self.request.search
        self.relaxation = self.solver.run(self.budget, _RELAXATION_FIRST if is_first else _RELAXATION_ALONE)
        if (certificate := self.relaxation.certificate) is None:
            return None
        self._core.offer_leaf(plain_leaf(certificate))
        return certificate.factor

    def _round(self, Y: np.ndarray) -> None:
        self._enter("rounding")
        sides = round_factor(self._core.C, Y, self.request.options.seed)
        self._rounded_cut = float(self._core.weights.value(sides))
        self._core.offer_cut(sides)
        self._without_isolated.assemble()
        self._note_cut()
        self.budget.grant_grace()

    def _search(self, seconds: float | None, deadline: float) -> None:
        self._enter("search")
        core, options = self._core, self.request.options
        core.offer_cut(self.best.cut.sides if self._kept is None else self.best.cut.sides[self._kept])
        ceiling = float(self.best.bound.value) if isinstance(self.best.bound, Proved) else math.inf
        if seconds is not None:
            seconds = max(min(seconds, deadline - time.perf_counter()), 0.0)
        if core.cut.value < ceiling:
            for sides in search(
                core.C,
                core.cut.sides,
                seed=options.seed,
                seconds=seconds,
                threads=options.threads,
                ceiling=ceiling,
                deadline=deadline,
            ):
                core.offer_cut(sides)
        self._without_isolated.assemble()

    def _is_done(self) -> bool:
        """A bound that is only probable ends tightening, but an exact solve goes on for a proof."""
        is_closed = self.best.is_closed and (isinstance(self.best.bound, Proved) or not self.request.exact)
        return is_closed or self.budget.is_spent()

    def _enter(self, phase: str) -> None:
        self.phase = phase
        self._report()

    def _on_change(self) -> None:
        if self.best.cut is not self._last_cut:
            self._note_cut()
            if self._on_cut:
                self._on_cut(self._last_cut.sides)
        self._report()

    def _note_cut(self) -> None:
        """The tolerance is on the user's objective, but no finer than a Cholesky test can resolve."""
        self._last_cut = cut = self.best.cut
        is_graph = self.graph.problem.kind == "maxcut"
        self._objective = cut.value if is_graph else self.instance.objective(cut.sides)
        if not self.instance.weights.divisor:
            allowed = self.request.options.tol * abs(self._objective / self.instance.slope)
            finest = RESOLUTION * float(np.abs(self.best.C.data).sum())
            self.best.allowance = max(_WITHIN_TOLERANCE * allowed - float(self.instance.excess), finest)

    def _objective_bound(self) -> float | None:
        bound = self.best.bound
        return None if bound is None else self.instance.objective_bound(bound.value)

    def _report(self) -> None:
        bound = self._objective_bound()
        self.steps.append(step := Progress(self.phase, self._objective, bound, self.budget.elapsed()))
        if self._on_progress:
            self._on_progress(step)

    @property
    def branch_nodes(self) -> int:
        """How many nodes of trees have been bounded."""
        return self._beyond.branch_nodes if self._beyond else 0

    def _conclusion_is_optimal(self) -> bool:
        return (
            isinstance(self.best.bound, Proved)
            and self.instance.conclude(self.best.cut.sides, self.best.bound).optimal
        )

    def _is_within_tolerance(self) -> bool:
        objective = self.instance.objective(self.best.cut.sides)
        bound = self._objective_bound()
        return bound is not None and abs(bound - objective) <= self.request.options.tol * abs(objective)

    def stop_reason(self) -> StopReason:
        """Once `run` has ended in any way."""
        request, beyond = self.request, self._beyond
        is_listing_over = request.optima is None or (beyond is not None and beyond.is_listing_over)
        if self._conclusion_is_optimal() and is_listing_over:
            return StopReason.OPTIMAL
        if self.budget.was_interrupted:
            return StopReason.INTERRUPTED
        if not self._conclusion_is_optimal() and self._is_within_tolerance():
            return StopReason.WITHIN_TOLERANCE
        if self.relaxation.status in (Status.MEMORY_LIMIT, Status.SKIPPED):
            return StopReason.MEMORY_LIMIT
        is_cut_short = self.relaxation.status is Status.TIME_LIMIT and request.options.time_limit is None
        if self._ended_late or (beyond.is_out_of_time if beyond else is_cut_short):
            return StopReason.BUDGET
        return StopReason.MEMORY_LIMIT if beyond and beyond.is_out_of_memory else StopReason.FINISHED

    @property
    def _ended_late(self) -> bool:
        return self.request.budget is not None and self.seconds >= _NEARLY_SPENT * self.request.budget

    def outcome(self) -> Outcome | None:
        """The best so far, once `run` has ended in any way. None if the solver gave no point."""
        bound, evidence = self.best.bound_and_evidence
        if self.relaxation.certificate is None or bound is None or self._core.bound is None:
            return None
        held = bound if isinstance(bound, Proved) else bound.value
        found = self.instance.conclude(self.best.cut.sides, held)
        optima, all_optima = None, None
        if self.request.optima:
            listed = self._beyond and self._beyond.optima
            optima = listed.cuts if listed else [self.best.cut.sides] if found.optimal else []
            all_optima = bool(listed and listed.are_all)
        return Outcome(
            **vars(found),
            instance=self.instance,
            bound=held,
            failure_probability=self.best.failure_probability,
            evidence=evidence,
            certificate=with_isolated_nodes(self.relaxation.certificate, self._kept, self.best.C),
            rounded_cut=self._rounded_cut,
            branch_nodes=self.branch_nodes,
            stop_reason=self.stop_reason(),
            optima=optima,
            all_optima=all_optima,
        )
