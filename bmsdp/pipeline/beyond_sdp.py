"""The phases after the plain relaxation: presolve, and then tightening or an exact solve of each part."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bmsdp.certificate.proved import Limits
from bmsdp.exact.branching.search import Resources
from bmsdp.exact.presolve.reduction import Presolve
from bmsdp.pipeline.closing import Closer
from bmsdp.pipeline.decomposition import Decomposition
from bmsdp.pipeline.optima import Optima
from bmsdp.pipeline.request import ENUMERATED_NODES, Request
from bmsdp.pipeline.tracking import Tracker
from bmsdp.system.clock import check_deadline, share_of

# Presolve may take this share of the time that is left.
_PRESOLVE_SHARE = 0.75
# Tightening uses the reduced graph if that lacks this share of the nodes, as it needs a relaxation of its
# own.
_LEAST_REDUCTION = 0.02


class BeyondSdp:
    """Offers what it finds to the tracker's best. `factors` has the plain relaxation's Y, by graph."""

    def __init__(self, tracker: Tracker, request: Request) -> None:
        self._tracker = tracker
        self._best = tracker.best
        self._request = request
        self.resources = Resources(request.options, request.scheduler)
        self.factors: dict[object, np.ndarray] = {}
        self.optima: Optima | None = None
        self.is_listing_over = False
        self.is_out_of_time = False
        self.is_out_of_memory = False

    @property
    def is_enumerated_at_once(self) -> bool:
        """Whether the graph is so small that nothing else is worth doing first."""
        return self._request.exact and self._best.weights.nodes <= ENUMERATED_NODES

    def close(self) -> None:
        """Let the workers go."""
        self.resources.workers.close()

    @contextmanager
    def _noting_limits(self) -> Iterator[None]:
        """Running out of time or memory ends one piece of work, and costs nothing that has been found."""
        try:
            yield
        except TimeoutError:
            self.is_out_of_time = True
        except MemoryError:
            self.is_out_of_memory = True

    def _closer(self, deadline: float) -> Closer:
        return Closer(self.resources, deadline, self.factors, self._best.weights.nodes)

    def _presolve(self, deadline: float) -> Presolve:
        self._tracker.enter("presolve")
        return Presolve(
            self._best.weights, Limits(self._best.memory_bytes, deadline=share_of(_PRESOLVE_SHARE, deadline))
        )

    def tighten(self, deadline: float) -> None:
        """Cutting planes on all that presolve leaves."""
        presolve: Presolve | None = self._presolve(deadline)
        if presolve and presolve.is_removed.mean() < _LEAST_REDUCTION and not presolve.has_lowered_weights:
            presolve = None
        parts = Decomposition(self._best, presolve)
        if presolve or self._best.weights not in self.factors:
            parts.keep_nodes_with_edges()
        else:
            parts.keep(None)
        self._tracker.enter("tightening")
        closer = self._closer(deadline)
        try:
            with self._noting_limits():
                for part in parts.open_parts():
                    self.is_out_of_time = closer.tighten(part)
        finally:
            parts.assemble()

    def solve_exactly(self, deadline: float) -> None:
        """Every part gets a first bound, from the smallest, before any gets the rest of the time."""
        if self.is_enumerated_at_once:
            parts = Decomposition(self._best)
            parts.keep(None)
        else:
            parts = Decomposition(self._best, self._presolve(deadline))
            parts.split_into_blocks(deadline)
        self._tracker.enter("branching")
        closer = self._closer(deadline)
        for part, nodes in zip(parts.parts, parts.node_sets, strict=True):
            closer.inherit(part, self._best, nodes)

        def is_within_tolerance() -> bool:
            parts.assemble()
            return self._tracker.is_within_tolerance()

        by_size = sorted(parts.open_parts(), key=lambda part: part.weights.nodes)
        work = [closer.close(part, is_within_tolerance) for part in by_size]
        try:
            for steps in work:
                with self._noting_limits():
                    check_deadline(deadline)
                    next(steps, None)
            for steps in work:
                with self._noting_limits():
                    check_deadline(deadline)
                    list(steps)
        finally:
            parts.assemble()

    def list_optima(self, deadline: float, solve_seconds: float) -> None:
        """For a cut that is proved optimal."""
        assert self._request.optima
        self._tracker.enter("listing optima")
        self.optima = Optima(self._best.cut.sides, self._request.optima)
        with self._noting_limits():
            self.optima.complete(self._best.weights, self._closer(deadline), solve_seconds)
            self.is_listing_over = True
