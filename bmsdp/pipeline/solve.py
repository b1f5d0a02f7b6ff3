"""One solve: its phases, and the share of the time that each may take."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Proved
from bmsdp.errors import InputError
from bmsdp.exact.presolve.isolated import nodes_to_keep, with_isolated_nodes
from bmsdp.exact.relaxations.leaf import plain_leaf
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.pipeline import warm_up
from bmsdp.pipeline.decomposition import Decomposition
from bmsdp.pipeline.outcome import Outcome, StopReason
from bmsdp.pipeline.relaxation import RelaxationSolver
from bmsdp.pipeline.request import Request
from bmsdp.pipeline.tracking import Progress, Tracker
from bmsdp.problems.graph import Graph
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.attempt import Attempt
from bmsdp.sdp.solvers.protocol import Status
from bmsdp.search.hyperplanes import round_factor
from bmsdp.search.search import search
from bmsdp.system.budget import Budget
from bmsdp.system.clock import stopped_by

if TYPE_CHECKING:
    from bmsdp.pipeline.beyond_sdp import BeyondSdp

__all__ = ["Request", "Solve"]

# Shares of the time that is left. The relaxation and its proof get this if only a brief search follows,
_RELAXATION_ALONE = 0.85
# and otherwise this. It must be a Cholesky proof, if at all possible, for later phases to be worth starting.
_RELAXATION_FIRST = 0.6
# A search that comes before tightening or branching may take this,
_SEARCH_FIRST = 0.2
# and tightening leaves at most this to a search that follows it.
_SEARCH_LAST = 0.4
# A budget counts as spent from this share on, since a phase leaves a little time for its last step.
_NEARLY_SPENT = 0.95


class Solve:
    """Making one compiles what it needs. While it runs, another thread may read `tracker`.

    `on_cut` gets the sides of each better cut, and `on_progress` each new phase, value and bound.
    """

    def __init__(
        self,
        graph: Graph,
        request: Request,
        on_cut: Callable[[np.ndarray], object] | None = None,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> None:
        if graph.problem.constraints:
            raise InputError(f"{graph.name} has constraints, which solve cannot honour")
        self.graph = graph
        self.request = request
        self.instance = Instance.in_whole_numbers(graph)
        self.tracker = Tracker(self.instance, request.options, on_cut, on_progress)
        self.best = self.tracker.best
        self.relaxation = Attempt(Status.TIME_LIMIT, "it was interrupted before it had a point")
        self.seconds = 0.0
        self._rounded_cut = 0.0

        # The relaxation and the search work on a core without isolated nodes. A user's solver gets them all.
        source = registry.find(request.solver)
        self._kept = nodes_to_keep(self.best.C) if isinstance(source, registry.BuiltIn) else None
        self._without_isolated = Decomposition(self.best)
        self._without_isolated.keep(self._kept)
        (self._core,) = self._without_isolated.parts

        self.solver = RelaxationSolver(source, self._core.C, request.options)
        if not self.solver.refusal:
            warm_up.for_request(request, self._core.C)
        self._beyond: BeyondSdp | None = None
        if request.goes_beyond_sdp:
            from bmsdp.pipeline import beyond_sdp  # A plain solve is spared the time of importing it.

            self._beyond = beyond_sdp.BeyondSdp(self.tracker, request)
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
            if self._beyond:
                self._beyond.close()

    def _phases(self) -> None:
        request = self.request
        budget = self.budget
        beyond = self._beyond
        Y = self._relax()
        if Y is None:
            return
        self._round(Y)
        if request.rounding_only:
            return
        if beyond is None:
            self._search(request.search, budget.end)
            return
        # A long search is no use after branching, and after tightening it has a lower bound to stop at.
        if not beyond.is_enumerated_at_once:
            self._search(request.search if request.exact else None, budget.share(_SEARCH_FIRST))
        beyond.factors[self._core.weights] = Y
        if request.exact and not self._is_done():
            beyond.solve_exactly(budget.end)
        if request.optima and self.tracker.is_optimal() and not budget.is_spent():
            beyond.list_optima(budget.end, budget.elapsed())
        if not request.exact and not self._is_done():
            beyond.tighten(max(budget.end - (request.search or 0), budget.share(1 - _SEARCH_LAST)))
            if request.search and not self._is_done():
                self._search(request.search, budget.end)

    def _of_core(self, sides: np.ndarray) -> np.ndarray:
        return sides if self._kept is None else sides[self._kept]

    def _relax(self) -> np.ndarray | None:
        """The plain relaxation's factor, if the solver gives a point."""
        self.tracker.enter("relaxation")
        for sides in self.request.starts:
            self._core.offer_cut(self._of_core(sides))
        is_first = self.request.goes_beyond_sdp or self.request.search
        self.relaxation = self.solver.run(self.budget, _RELAXATION_FIRST if is_first else _RELAXATION_ALONE)
        if (certificate := self.relaxation.certificate) is None:
            return None
        self._core.offer_leaf(plain_leaf(certificate))
        return certificate.factor

    def _round(self, Y: np.ndarray) -> None:
        self.tracker.enter("rounding")
        sides = round_factor(self._core.C, Y, self.request.options.seed)
        is_best = self._core.offer_cut(sides)
        self._rounded_cut = self._core.cut.value if is_best else float(self._core.weights.value(sides))
        self._without_isolated.assemble()
        self.tracker.note_cut()
        self.budget.grant_grace()

    def _search(self, seconds: float | None, deadline: float) -> None:
        self.tracker.enter("search")
        options = self.request.options
        ceiling = float(self.best.bound.value) if isinstance(self.best.bound, Proved) else math.inf
        if seconds is not None:
            seconds = max(min(seconds, deadline - time.perf_counter()), 0.0)
        if self.best.cut.value < ceiling:
            for sides in search(
                self._core.C,
                self._of_core(self.best.cut.sides),
                seed=options.seed,
                seconds=seconds,
                threads=options.threads,
                ceiling=ceiling,
                deadline=deadline,
            ):
                self._core.offer_cut(sides)
        self._without_isolated.assemble()

    def _is_done(self) -> bool:
        """A bound that is only probable ends tightening, but an exact solve goes on for a proof."""
        is_closed = self.best.is_proved_closed if self.request.exact else self.best.is_closed
        return is_closed or self.budget.is_spent()

    @property
    def branch_nodes(self) -> int:
        """How many nodes of trees have been bounded."""
        return self._beyond.resources.nodes if self._beyond else 0

    def stop_reason(self) -> StopReason:
        """Once `run` has ended in any way."""
        request = self.request
        beyond = self._beyond
        status = self.relaxation.status
        is_optimal = self.tracker.is_optimal()
        if is_optimal and (request.optima is None or (beyond and beyond.is_listing_over)):
            return StopReason.OPTIMAL
        if self.budget.was_interrupted:
            return StopReason.INTERRUPTED
        if not is_optimal and self.tracker.is_within_tolerance():
            return StopReason.WITHIN_TOLERANCE
        if request.budget is not None:
            is_cut_short = status is Status.TIME_LIMIT and request.options.time_limit is None
            if self.seconds >= _NEARLY_SPENT * request.budget or (
                beyond.is_out_of_time if beyond else is_cut_short
            ):
                return StopReason.BUDGET
        if status in (Status.MEMORY_LIMIT, Status.SKIPPED) or (beyond and beyond.is_out_of_memory):
            return StopReason.MEMORY_LIMIT
        return StopReason.FINISHED

    def outcome(self) -> Outcome | None:
        """The best so far, once `run` has ended in any way. None if the solver gave no point."""
        best_bound, evidence = self.best.bound_and_evidence
        certificate = self.relaxation.certificate
        if certificate is None or best_bound is None or self._core.bound is None:
            return None
        bound = best_bound if isinstance(best_bound, Proved) else best_bound.value
        found = self.instance.conclude(self.best.cut.sides, bound)
        if found.optimal and certificate.failure_probability is not None:
            # Nothing in an optimal result is left to chance. With no time, the judge gives Gershgorin's
            # bound.
            certificate = judge(self._core.C, certificate.factor, proof=Proof.CHOLESKY, deadline=0.0)
        listed = self._beyond.optima if self._beyond else None
        optima = listed.cuts if listed else [self.best.cut.sides] if found.optimal else []
        return Outcome(
            **vars(found),
            instance=self.instance,
            bound=bound,
            failure_probability=self.best.failure_probability,
            evidence=evidence,
            certificate=with_isolated_nodes(certificate, self._kept, self.best.C),
            rounded_cut=self._rounded_cut,
            branch_nodes=self.branch_nodes,
            stop_reason=self.stop_reason(),
            optima=optima if self.request.optima else None,
            all_optima=bool(listed and listed.are_all) if self.request.optima else None,
        )
