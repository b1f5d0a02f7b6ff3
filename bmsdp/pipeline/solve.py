"""One solve: its phases, and the share of the time that each may take."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from bmsdp.certificate.instance import Conclusion, Instance
from bmsdp.certificate.proved import Proved, Rejected, TooMuchWork
from bmsdp.exact.presolve.isolated import nodes_to_keep, with_isolated_nodes
from bmsdp.exact.relaxations.leaf import plain_leaf
from bmsdp.exact.searching import improve
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.pipeline import warm_up
from bmsdp.pipeline.decomposition import Decomposition
from bmsdp.pipeline.outcome import Outcome, StopReason
from bmsdp.pipeline.relaxation import RelaxationSolver
from bmsdp.pipeline.request import UNBRANCHED_NODES, Request
from bmsdp.pipeline.tracking import Progress, Tracker
from bmsdp.problems.graph import Graph
from bmsdp.sdp.judge.judge import judge
from bmsdp.sdp.judge.proof import Proof
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Status, no_answer
from bmsdp.search.hyperplanes import round_factor
from bmsdp.system.budget import Budget
from bmsdp.system.clock import stopped_by, stopwatch
from bmsdp.system.destinations import has_content
from bmsdp.system.files import kept_up_to_date, set_aside, write_atomically
from bmsdp.system.signals import requesting_stop

if TYPE_CHECKING:
    from bmsdp.exact.branching.growth import Resources
    from bmsdp.pipeline.optima import Optima

__all__ = ["Request", "Solve", "solved"]

# Shares of the time that is left. The relaxation and its proof get this if only a brief search follows,
_RELAXATION_ALONE = 0.85
# and otherwise this. It must be a Cholesky proof, if at all possible, for later phases to be worth starting.
_RELAXATION_FIRST = 0.6
# A search that comes before tightening or branching may take this,
_SEARCH_FIRST = 0.2
# those leave at most this to a search that follows them,
_SEARCH_LAST = 0.4
# and a tree that is far from its end leaves this much of the whole budget: a little over a fifth.
_SEARCH_FOR_A_TREE = 0.22
# Checking a stored certificate leaves at least this share of the whole budget, or no run would gain anything.
_AFTER_THE_CHECK = 0.5
# On a large graph, a phase's last step takes up to this many times as long as the rounding.
_LAST_STEP = 3.0
# A budget counts as spent from this share on, since a phase leaves a little time for its last step.
_NEARLY_SPENT = 0.95
_LACKS_MEMORY = Status.MEMORY_LIMIT, Status.SKIPPED


def solved(graph: Graph, request: Request, on_progress: Callable[[Progress], object] | None = None) -> Solve:
    """A solve that has ended, by itself or by Ctrl-C."""
    with warm_up.on_other_cores(request, graph.nodes):
        solve = Solve(graph, request, on_progress=on_progress)
        with suppress(KeyboardInterrupt), requesting_stop(solve.budget.stop_request):
            solve.run()
    return solve


class Solve:
    """Making one compiles what it needs, and checks the certificate from which it goes on, if there is one.

    `on_cut` gets the sides of each better cut, and `on_progress` each new phase, value and bound. While the
    solve runs, another thread may read `tracker`.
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
        started = stopwatch.read()
        self.instance = Instance.in_whole_numbers(graph)  # This takes seconds for a large, dense model.
        spent = stopwatch.read() - started
        self.tracker = Tracker(self.instance, request.options.memory_bytes, on_cut, on_progress)
        self.best = best = self.tracker.best
        self.relaxation = no_answer(Status.TIME_LIMIT, "it was interrupted before it had a point")
        self.seconds = 0.0
        self.notes: list[str] = []
        self._rounded_cut: float | None = None
        self._limit: StopReason | None = None
        self._optima: Optima | None = None
        self._has_resumed = False
        self._stored: Decomposition | None = None

        # The relaxation and the search work on a core without isolated nodes. A user's solver gets them all.
        source = registry.find(request.solver)
        drops_nodes = isinstance(source, registry.BuiltIn) and not best.constraints
        self._kept = nodes_to_keep(best.C) if drops_nodes else None
        self._without_isolated = Decomposition(best, [self._kept])
        (self._core,) = self._without_isolated.parts

        self.solver = RelaxationSolver(source, self._core.C, request.options)
        if not self.solver.refusal:
            warm_up.for_request(request, graph, self._core.C)
        if request.goes_beyond_sdp or best.constraints:
            from bmsdp.exact.branching import growth  # A plain solve is spared the time of importing these.
            from bmsdp.pipeline import beyond_sdp  # noqa: F401

            self.tracker.trees = growth.Resources(request.options, request.scheduler)
        self.budget = Budget(request.budget, spent)
        if request.certificate is not None and not request.force and has_content(request.certificate):
            self._resume(request.certificate)

    def _resume(self, path: str) -> None:
        from bmsdp.exact.branching.growth import Resources
        from bmsdp.pipeline.resuming import resume

        resources = self.tracker.trees or Resources(self.request.options)
        try:
            self._stored = resume(self.best, self.graph, path, resources)
            self._has_resumed = True
            self.notes.append(f"going on from {path}, which has passed its check")
        except (Rejected, TooMuchWork, MemoryError) as error:
            self.notes.append(f"cannot go on from {path} ({error}), so that file is now {set_aside(path)}")
        finally:
            if resources is not self.tracker.trees:
                resources.workers.close()
        self.budget.leave_at_least(_AFTER_THE_CHECK)

    def run(self) -> None:
        """Go through the phases until the cut meets the bound, or they or the time end."""
        try:
            with (
                stopped_by(self.budget.stop_request),
                blas_threads(self.request.options.threads),
                kept_up_to_date(self.request.certificate, self._state, self._checkpoint),
            ):
                self._phases()
        except KeyboardInterrupt:
            self.budget.stop_request.set()
            raise
        finally:
            self._without_isolated.assemble()
            self.budget.grant_grace()
            self.seconds = self.budget.elapsed()
            if self.tracker.trees:
                self.tracker.trees.workers.close()

    def _phases(self) -> None:
        request, budget, resources = self.request, self.budget, self.tracker.trees
        if (Y := self._relax()) is None:
            return
        before = budget.elapsed()
        rounded = self._round(Y)
        budget.hold_back(_LAST_STEP * (budget.elapsed() - before))
        if request.rounding_only:
            return
        if resources is None:
            self._search(request.search, budget.end)
        elif request.is_enumerated(self.graph):
            self._solve_exactly(Y, resources)
        elif request.exact:
            # A long search is no use after a tree that is complete.
            self._search(request.search, budget.share(_SEARCH_FIRST), rounded)
            self._solve_exactly(Y, resources)
        else:
            # After tightening, a long search has a lower bound to stop at.
            self._search(None, budget.share(_SEARCH_FIRST), rounded)
            deadline = max(budget.end - (request.search or 0), budget.share(1 - _SEARCH_LAST))
            self._tighten(Y, resources, deadline)
            if request.search and not budget.is_spent():
                self._search(request.search, budget.end, rounded)

    def _relax(self) -> np.ndarray | None:
        """The plain relaxation's factor, if the solver gives a point."""
        self.tracker.enter("relaxation")
        for sides in self.request.starts:
            self._without_isolated.offer_cut(sides)
        is_first = self.tracker.trees or self.request.search
        self.relaxation = self.solver.run(self.budget, _RELAXATION_FIRST if is_first else _RELAXATION_ALONE)
        if (certificate := self.relaxation.certificate) is None:
            return None
        if self._core.leaf is None or certificate.bound < self._core.leaf.bound:  # A stored one may be lower.
            self._core.offer_leaf(plain_leaf(certificate))
        return certificate.factor

    def _round(self, Y: np.ndarray) -> np.ndarray:
        """The best of many hyperplanes' cuts, feasible or not."""
        self.tracker.enter("rounding")
        core = self._core
        sides = round_factor(core.C, Y, self.request.options.seed)
        if core.offer_cut(sides):
            self._rounded_cut = core.cut.value
        elif not core.constraints or core.constraints.hold(sides):
            self._rounded_cut = float(core.weights.value(sides))
        self._without_isolated.assemble()
        self.tracker.note_cut()
        self.budget.grant_grace()
        return sides

    def _search(self, seconds: float | None, deadline: float, start: np.ndarray | None = None) -> None:
        self.tracker.enter("search")
        if self._kept is not None:  # A tree or a certificate may have given the whole a better cut.
            self._without_isolated.offer_cut(self.best.cut.sides)
        if not self.best.is_proved_closed:
            improve(self._core, self.request.options, seconds, deadline, start)
        self._without_isolated.assemble()

    def _tighten(self, Y: np.ndarray, resources: Resources, deadline: float) -> None:
        """A bound that is only probable is enough to end this. Constraints tighten even a plain solve's."""
        from bmsdp.exact.relaxations.choice import bound_with_rows
        from bmsdp.pipeline import beyond_sdp

        if self.best.is_closed or self.budget.is_spent():
            return
        parts = self._presolve(deadline)
        self.tracker.enter("tightening")
        if self.request.tighten:
            self._limit = beyond_sdp.tighten(parts, Y if self._kept is None else None, resources, deadline)
        else:
            bound_with_rows(self.best, Y, self.request.options, deadline)

    def _presolve(self, deadline: float) -> Decomposition:
        from bmsdp.pipeline import beyond_sdp

        if self.best.constraints or self.request.is_enumerated(self.graph):
            return Decomposition(self.best)
        self.tracker.enter("presolve")
        return beyond_sdp.presolved(self.best, deadline, is_exact=self.request.exact)

    def _solve_exactly(self, Y: np.ndarray, resources: Resources) -> None:
        from bmsdp.pipeline import beyond_sdp, closing, optima

        request, budget = self.request, self.budget
        if not self.best.is_proved_closed and not budget.is_spent():
            for_search = (
                _SEARCH_FOR_A_TREE * request.budget if request.budget and request.search is None else 0.0
            )
            give_way = max(budget.end - for_search, budget.share(1 - _SEARCH_LAST))
            parts = self._stored or self._presolve(give_way)
            if self._stored and self.best.has_cut:
                parts.offer_cut(self.best.cut.sides)
            self.tracker.enter("branching")
            tolerance = request.options.tol * abs((self.tracker.now().value or 0.0) / self.instance.slope)
            terms = closing.Terms(budget.end, give_way, tolerance, self.graph.nodes <= UNBRANCHED_NODES)
            self._limit = beyond_sdp.solve_exactly(parts, Y if self._kept is None else None, resources, terms)
            if self._limit and for_search and not budget.is_spent():
                self._search(request.budget if self._limit is StopReason.BUDGET else for_search, budget.end)
        if request.optima and self.best.has_cut and self.best.is_proved_closed and not budget.is_spent():
            self.tracker.enter("listing optima")
            self._optima = optima.list_optima(
                self.best, request.optima, resources, budget.end, budget.elapsed()
            )
            self._limit = self._optima.limit

    def _state(self) -> object:
        """What a checkpoint would hold, if there can be one."""
        bound = self.best.bound
        is_ready = isinstance(bound, Proved) and self.tracker.phase not in ("relaxation", "rounding")
        return (bound, self.best.value) if is_ready else None

    def _checkpoint(self) -> Iterator[bytes]:
        outcome = self.outcome()
        assert outcome
        return outcome.certificate_file()

    def write_certificate(self, outcome: Outcome) -> None:
        """The last write, if one was asked for. A bound that is only probable never replaces a proof."""
        if self.request.certificate is not None and not (self._has_resumed and outcome.failure_probability):
            write_atomically(self.request.certificate, outcome.certificate_file())

    def stop_reason(self, found: Conclusion | None = None) -> StopReason:
        """Once `run` has ended in any way. `found` is what is proved, if anything is."""
        request, status = self.request, self.relaxation.status
        if found and found.infeasible:
            return StopReason.INFEASIBLE
        if found and found.optimal and (request.optima is None or (self._optima and not self._limit)):
            return StopReason.OPTIMAL
        if self.budget.was_interrupted:
            return StopReason.INTERRUPTED
        is_cut_short = status is Status.TIME_LIMIT and not (
            request.options.time_limit or request.goes_beyond_sdp
        )
        is_spent = self.seconds >= _NEARLY_SPENT * (request.budget or math.inf)
        if request.budget and (is_spent or is_cut_short or self._limit is StopReason.BUDGET):
            return StopReason.BUDGET
        value = None if found is None or found.optimal else found.objective
        tol = request.options.tol
        if found and value is not None and abs(found.objective_bound - value) <= tol * abs(value):
            return StopReason.WITHIN_TOLERANCE
        if status in _LACKS_MEMORY or self._limit is StopReason.MEMORY_LIMIT:
            return StopReason.MEMORY_LIMIT
        return StopReason.FINISHED

    def failure(self) -> Exception:
        """Why there is no outcome."""
        kind = MemoryError if self.relaxation.status in _LACKS_MEMORY else RuntimeError
        return kind(f"{self.request.solver}: {self.relaxation.message}")

    def outcome(self) -> Outcome | None:
        """The best so far. None if the solver gave no point."""
        best_bound, evidence = self.best.bound_and_evidence
        certificate = self.relaxation.certificate
        if certificate is None or best_bound is None or self._core.bound is None:
            return None
        bound = best_bound if isinstance(best_bound, Proved) else best_bound.value
        found = self.instance.conclude(self.best.sides, bound)
        if (found.optimal or found.infeasible) and certificate.failure_probability is not None:
            # Nothing in such a result is left to chance. With no time, the judge gives Gershgorin's bound.
            certificate = judge(self._core.C, certificate.factor, proof=Proof.CHOLESKY, deadline=0.0)
        optima = self._optima.cuts if self._optima else [self.best.cut.sides] if found.optimal else []
        are_all = self._optima.are_all if self._optima else found.infeasible
        return Outcome(
            **vars(found),
            instance=self.instance,
            bound=bound,
            failure_probability=self.best.failure_probability,
            evidence=evidence,
            certificate=with_isolated_nodes(certificate, self._kept, self.best.C),
            rounded_cut=self._rounded_cut,
            branch_nodes=self.tracker.trees.nodes if self.tracker.trees else 0,
            stop_reason=self.stop_reason(found if isinstance(bound, Proved) else None),
            optima=optima if self.request.optima else None,
            all_optima=are_all if self.request.optima else None,
        )
