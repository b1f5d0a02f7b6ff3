"""The phases that follow the plain relaxation: presolve, and then tightening or an exact solve of each
part."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from bmsdp.branching.frontier import Memory
from bmsdp.branching.search import Resources
from bmsdp.branching.workers import Cluster, Threads
from bmsdp.certificate.instance import Instance
from bmsdp.certificate.proved import Limits, Proved
from bmsdp.graphs.exact import WholeWeights
from bmsdp.judge.best import Best
from bmsdp.pipeline.closing import Closer
from bmsdp.pipeline.decomposition import Decomposition
from bmsdp.pipeline.optima import Optima
from bmsdp.pipeline.request import Request
from bmsdp.presolve.reduction import Presolve
from bmsdp.system.clock import check_deadline, share_of

# Presolve may take this share of the time that is left.
_PRESOLVE_SHARE = 0.6
# Enumerating this many nodes takes less time than presolve does.
_NODES_WITHOUT_PRESOLVE = 24
# Tightening uses the reduced graph if it lacks this share of the nodes, since it needs a relaxation of its
# own.
_LEAST_REDUCTION = 0.02


class BeyondSdp:
    """Offers what it finds to `best`. `factors` has the plain relaxation's Y for a graph that it is known
    for."""

    def __init__(
        self, best: Best, factors: dict[object, np.ndarray], request: Request, enter: Callable[[str], None]
    ) -> None:
        self._best = best
        self._factors = factors
        self._request = request
        self._enter = enter
        options = request.options
        workers = (
            Threads(options.threads)
            if request.scheduler is None
            else Cluster(request.scheduler, options.threads)
        )
        self._resources = Resources(options, workers, Memory(options.memory_bytes))
        self.optima: Optima | None = None
        self.is_listing_over = False
        self.is_out_of_time = False
        self.is_out_of_memory = False

    @property
    def branch_nodes(self) -> int:
        return self._resources.nodes

    def close(self) -> None:
        """Let the workers go."""
        self._resources.workers.close()

    @contextmanager
    def _noting_limits(self) -> Iterator[None]:
        """Running out of time or memory ends one piece of work, and costs nothing that has been found."""
        try:
            yield
        except TimeoutError:
            self.is_out_of_time = True
        except MemoryError:
            self.is_out_of_memory = True

    def _presolve(self, deadline: float) -> Presolve | None:
        """None where the certificate could not record it."""
        if not isinstance(weights := self._best.weights, WholeWeights):
            return None
        self._enter("presolve")
        return Presolve(
            weights, Limits(self._best.memory_bytes, deadline=share_of(_PRESOLVE_SHARE, deadline))
        )

    def tighten(self, deadline: float) -> None:
        """Cutting planes on all that presolve leaves."""
        presolve = self._presolve(deadline)
        if presolve and presolve.is_removed.mean() < _LEAST_REDUCTION:
            presolve = None
        parts = Decomposition(self._best, presolve)
        if presolve or self._best.weights not in self._factors:
            parts.keep_nodes_with_edges()
        else:
            parts.keep(None)
        self._enter("tightening")
        closer = Closer(self._resources, deadline, self._factors)
        try:
            with self._noting_limits():
                for part in parts.parts:
                    closer.tighten(part)
                self.is_out_of_time = closer.is_out_of_time
        finally:
            parts.assemble()

    def solve_exactly(self, deadline: float, is_within_tolerance: Callable[[], bool]) -> None:
        """Every part gets a first bound, from the smallest, before any gets the rest of the time."""
        is_tiny = (
            isinstance(self._best.weights, WholeWeights)
            and self._best.weights.nodes <= _NODES_WITHOUT_PRESOLVE
        )
        parts = Decomposition(self._best, None if is_tiny else self._presolve(deadline))
        if is_tiny:
            parts.keep(None)
        else:
            parts.split_into_blocks()
        self._enter("branching")
        closer = Closer(self._resources, deadline, self._factors)

        def is_good_enough() -> bool:
            parts.assemble()
            return is_within_tolerance()

        by_size = sorted(parts.parts, key=lambda part: part.weights.nodes)
        work = [closer.close(part, is_good_enough) for part in by_size]
        try:
            for advance in (lambda steps: next(steps, None), list):
                for steps in work:
                    with self._noting_limits():
                        check_deadline(deadline)
                        advance(steps)
        finally:
            parts.assemble()
        # A part that has had all the time it could use, and is still open, lacked the memory for a proof.
        is_open = not all(part.is_closed and isinstance(part.bound, Proved) for part in parts.parts)
        self.is_out_of_time &= deadline < float("inf")
        self.is_out_of_memory |= is_open and closer.lacked_memory

    def list_optima(self, instance: Instance, deadline: float, solve_seconds: float) -> None:
        """For a cut that is proved optimal."""
        assert self._request.optima
        self._enter("listing optima")
        weights = instance.weights
        if not isinstance(weights, WholeWeights):
            weights = instance.graph.problem.whole_weights(decimal=False)[0]
        self.optima = Optima(self._best.cut.sides, self._request.optima)
        with self._noting_limits():
            self.optima.complete(weights, Closer(self._resources, deadline, self._factors), solve_seconds)
            self.is_listing_over = True
