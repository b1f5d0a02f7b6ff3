"""A graph as the parts that presolve and its blocks leave, and their cuts and bounds put together again."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bmsdp.certificate.cut import Cut
from bmsdp.certificate.parts import Parts
from bmsdp.certificate.proved import Proved
from bmsdp.exact.best import Best, Evidence, Probable
from bmsdp.exact.presolve.blocks import Blocks
from bmsdp.exact.presolve.reduction import Presolve
from bmsdp.problems.exact import adjacency_matrix
from bmsdp.system.clock import is_past, share_of

# Putting the parts together takes no more than this share of the time.
_ASSEMBLY_SHARE = 0.05
# Setting up the blocks may take this share of the time that is left. Closing them takes far longer.
_SPLIT_SHARE = 0.1


class Decomposition:
    """Each of `parts` has a cut and a bound of its own. Their improvements reach `whole` soon, and at the
    latest with `assemble`. A graph that is one part, with nothing reduced, is its own part."""

    def __init__(self, whole: Best, presolve: Presolve | None = None) -> None:
        self._whole = whole
        self._presolve = presolve
        self._parts = Parts(whole.weights, presolve.graph if presolve else None)
        self.node_sets: list[np.ndarray | None] = []
        self._join: Callable[[list[np.ndarray]], np.ndarray] = self._spread
        self._lock = threading.Lock()
        self._next_assembly = 0.0
        self._offered_cuts: list[Cut] | None = None
        self.parts: list[Best] = []

    def keep(self, nodes: np.ndarray | None) -> None:
        """Make one part of these nodes, or of all. The others must have no edge."""
        self._split([nodes])

    def keep_nodes_with_edges(self) -> None:
        """Make one part of all that matters, or none if no edge is left."""
        graph = self._parts.graph
        nodes = np.flatnonzero(np.bincount(np.concatenate([graph.u, graph.v]), minlength=graph.nodes))
        self._split([nodes] if len(nodes) else [])

    def split_into_blocks(self, deadline: float) -> None:
        """Make a part of each block, while there is time. Their best cuts make the best cut of the graph."""
        graph = self._parts.graph
        blocks = Blocks(adjacency_matrix(graph.nodes, graph.u, graph.v, np.where(graph.w > 0, 1.0, -1.0)))
        self._join = blocks.joined
        self._split(blocks.large, share_of(_SPLIT_SHARE, deadline))

    def _split(self, node_sets: Sequence[np.ndarray | None], deadline: float = math.inf) -> None:
        whole = self._whole
        with self._lock:  # Nothing is assembled before every part is there.
            for given in node_sets:
                nodes = None if given is None or len(given) == whole.weights.nodes else given
                weights = self._parts.split(nodes)
                part = whole
                if weights is not whole.weights:
                    part = Best(weights, self._assemble_if_due, memory_bytes=whole.memory_bytes)
                    part.offer_cut(whole.cut.sides if nodes is None else whole.cut.sides[nodes])
                self.node_sets.append(nodes)
                self.parts.append(part)
                if is_past(deadline):
                    break

    def open_parts(self) -> list[Best]:
        """Those that need a bound. One whose cut has just its positive edges is bounded by their weight."""
        return [
            part
            for part in self.parts
            if part is self._whole or part.value < part.weights.weight_of(part.weights.w > 0)
        ]

    def _spread(self, cuts: list[np.ndarray]) -> np.ndarray:
        sides = np.ones(self._whole.weights.nodes, np.int8)
        for nodes, cut in zip(self.node_sets, cuts, strict=True):
            sides[slice(None) if nodes is None else nodes] = cut
        return sides

    def _assemble_if_due(self) -> None:
        if time.perf_counter() >= self._next_assembly and not self._lock.locked():
            self.assemble()

    def assemble(self) -> None:
        """Offer the whole graph what its parts now give. One with no bound counts with its positive
        weights."""
        if self.parts == [self._whole]:
            return
        with self._lock:
            started = time.perf_counter()
            self._offer_cut()
            self._offer_bound()
            self._next_assembly = started + (time.perf_counter() - started) / _ASSEMBLY_SHARE

    def _offer_cut(self) -> None:
        cuts = [part.cut for part in self.parts]
        if cuts != self._offered_cuts:  # The way back through presolve takes a while.
            self._offered_cuts = cuts
            sides = self._join([cut.sides for cut in cuts])
            self._whole.offer_cut(next(self._presolve.completions(sides)) if self._presolve else sides)

    def _offer_bound(self) -> None:
        held = [part.bound_and_evidence for part in self.parts]
        trees = [
            replace(evidence.parts[0], nodes=nodes)
            for nodes, (bound, evidence) in zip(self.node_sets, held, strict=True)
            if bound is not None
        ]
        evidence = Evidence(trees, self._presolve.reductions if self._presolve else ())
        bounds = [bound for bound, _ in held]
        if chance := sum(bound.failure_probability for bound in bounds if isinstance(bound, Probable)):
            value = self._parts.total([None if bound is None else bound.value for bound in bounds])
            self._whole.offer_bound(Probable(value, chance), evidence)
        else:
            proofs = [bound if isinstance(bound, Proved) else None for bound in bounds]
            self._whole.offer_bound(self._parts.prove(proofs), evidence)
