"""A graph as the parts that presolve and its blocks leave, and their cuts and bounds put together again."""

import math
import threading
import time
from collections.abc import Sequence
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


def _restricted(sides: np.ndarray, nodes: np.ndarray | None) -> np.ndarray:
    return sides if nodes is None else sides[nodes]


class Decomposition:
    """A part for each set of nodes of what presolve has left. None is all nodes, and those in no part must
    have no edge, unless `blocks` gave the sets. Parts are made until the deadline.

    Each part has a cut and a bound of its own. Their improvements reach `whole` soon, and at the latest with
    `assemble`. A graph that is one part, with nothing reduced, is its own part.
    """

    def __init__(
        self,
        whole: Best,
        node_sets: Sequence[np.ndarray | None] = (None,),
        presolve: Presolve | None = None,
        blocks: Blocks | None = None,
        deadline: float = math.inf,
    ) -> None:
        self.whole = whole
        self.parts: list[Best] = []
        self.node_sets: list[np.ndarray | None] = []
        self._presolve = presolve
        self._parts = Parts(whole.weights, presolve.graph if presolve else None)
        self._join = blocks.joined if blocks else self._spread
        self._lock = threading.Lock()
        self._next_assembly = 0.0
        self._offered_cuts: list[Cut] | None = None
        with self._lock:  # Nothing is assembled before every part is there.
            for given in node_sets:
                nodes = None if given is None or len(given) == whole.weights.nodes else given
                weights = self._parts.split(nodes)
                part = whole
                if weights is not whole.weights:
                    part = Best(weights, self._assemble_if_due, memory_bytes=whole.memory_bytes)
                    part.offer_cut(_restricted(whole.cut.sides, nodes))
                self.node_sets.append(nodes)
                self.parts.append(part)
                if is_past(deadline):
                    break

    @classmethod
    def into_blocks(cls, whole: Best, presolve: Presolve, deadline: float = math.inf) -> "Decomposition":
        """The best cuts of a graph's blocks make the best cut of the graph."""
        graph = presolve.graph.result()[0]
        blocks = Blocks(adjacency_matrix(graph.nodes, graph.u, graph.v, np.where(graph.w > 0, 1.0, -1.0)))
        return cls(whole, blocks.large, presolve, blocks, share_of(_SPLIT_SHARE, deadline))

    def offer_cut(self, sides: np.ndarray) -> None:
        """A cut of the whole graph, from which each part takes its own."""
        self.whole.offer_cut(sides)
        for part, nodes in zip(self.parts, self.node_sets, strict=True):
            part.offer_cut(_restricted(sides, nodes))

    def open_parts(self) -> list[tuple[Best, np.ndarray | None]]:
        """Those that need a bound, with their nodes. A cut of just the positive edges needs none."""
        return [
            (part, nodes)
            for part, nodes in zip(self.parts, self.node_sets, strict=True)
            if part is self.whole or part.value < part.weights.weight_of(part.weights.w > 0)
        ]

    def _spread(self, cuts: list[np.ndarray]) -> np.ndarray:
        sides = np.ones(self.whole.weights.nodes, np.int8)
        for nodes, cut in zip(self.node_sets, cuts, strict=True):
            sides[slice(None) if nodes is None else nodes] = cut
        return sides

    def _assemble_if_due(self) -> None:
        if time.perf_counter() >= self._next_assembly and not self._lock.locked():
            self.assemble()

    def assemble(self) -> None:
        """Offer the whole graph what its parts now give. One with no bound counts with its positive
        weights."""
        if self.parts == [self.whole]:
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
            self.whole.offer_cut(next(self._presolve.completions(sides)) if self._presolve else sides)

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
            self.whole.offer_bound(Probable(value, chance), evidence)
        else:
            proofs = [bound if isinstance(bound, Proved) else None for bound in bounds]
            self.whole.offer_bound(self._parts.prove(proofs), evidence)
