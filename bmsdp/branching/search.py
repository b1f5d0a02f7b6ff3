"""The whole search: a tree for each block of the graph, and their cuts and bounds put together."""

import math
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.branching.explore import Path
from bmsdp.branching.frontier import Memory, Tree
from bmsdp.branching.workers import Cluster, Threads
from bmsdp.certificate.tree import Part, subgraph
from bmsdp.judge.best import Best
from bmsdp.kernels.blas import blas_threads
from bmsdp.presolve.blocks import Blocks
from bmsdp.relaxations import dense
from bmsdp.relaxations.node import Open
from bmsdp.relaxations.sparse import bounding as sparse
from bmsdp.solvers.protocol import Options
from bmsdp.system.clock import is_past
from bmsdp.system.machine import memory_limit
from bmsdp.system.memory import resident_bytes

# The trees' share of the memory that is left at the start, and the least that they get. The rest is for
# the nodes in hand and for writing the certificate.
_MEMORY_SHARE, _LEAST_BYTES = 0.5, 1 << 24
# The bound is offered this often, or so that offers take this share of the time.
_OFFER_SECONDS, _OFFER_SHARE = 0.25, 0.02
_LOOK_SECONDS = 0.1


class _Search:
    def __init__(self, best: Best, options: Options, deadline: float) -> None:
        self._best, self._deadline, self._blocks = best, deadline, Blocks(best.C)
        large, n = self._blocks.large, best.C.shape[0]
        self._is_whole = len(large) == 1 and len(large[0]) == n
        graphs = [] if self._is_whole else [subgraph(best.C, nodes) for nodes in large]
        self._options = (
            options if self._is_whole else replace(options, tol=self._block_tol(graphs, options.tol))
        )
        self._parts = [best] if self._is_whole else [Best(C, self._options.tol) for C in graphs]
        for part, nodes in zip(self._parts, large, strict=True):
            part.offer_cut(best.cut.sides[nodes])
        left = memory_limit(options.memory_bytes) - resident_bytes()
        self._memory = Memory(max(_MEMORY_SHARE * left, _LEAST_BYTES))
        self._trees: dict[int, Tree] = {}
        self._next_offer, self._offer_seconds = time.perf_counter() + _OFFER_SECONDS, 0.0

    def _block_tol(self, graphs: list[csr_array], tol: float) -> float:
        """A gap is relative to the cut or to the largest weight, and the blocks' gaps add up."""
        scale = max(self._best.cut.value, float(np.abs(self._best.C.data).max(initial=0.0)))
        return tol / (1 + sum(float(np.abs(C.data).max()) / scale for C in graphs))

    def run(self, Y: np.ndarray, workers: Threads) -> None:
        """Every root comes before any branch, and small blocks before large ones."""
        order = sorted(range(len(self._parts)), key=lambda k: self._parts[k].C.shape[0])
        with suppress(TimeoutError):
            for k in order:
                nodes = self._blocks.large[k]
                relaxation = dense if len(nodes) <= dense.MOST_NODES else sparse
                root = relaxation.bound_root(self._parts[k], Y[nodes], self._options, self._end())
                self._trees[k] = Tree(root, self._memory)
                self._best.nodes += 1
                self._offer_if_due()
        with blas_threads(1):
            for k, tree in self._trees.items():
                self._grow(self._parts[k], tree, workers)
        self._offer()

    def _end(self) -> float:
        """In time for the last offer."""
        return self._deadline - self._offer_seconds

    def _grow(self, part: Best, tree: Tree, workers: Threads) -> None:
        running: dict[Future[Any], tuple[Path, Open]] = {}
        while (running or tree.waiting) and not is_past(self._end()) and not self._best.is_closed:
            while (
                len(running) < workers.capacity()
                and not self._memory.is_full
                and (taken := tree.take(part.target))
            ):
                running[workers.submit(part, *taken, self._options, self._end())] = taken
            if not running:
                return
            for task in wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done:
                (path, node), before = running.pop(task), len(tree)
                tree.graft(workers.result(part, task) or {path: node})
                self._best.nodes += len(tree) - before
            self._offer_if_due()

    def _offer_if_due(self) -> None:
        if time.perf_counter() >= self._next_offer:
            self._offer()

    def _offer(self) -> None:
        """A block without a tree counts with its positive weights."""
        started, large = time.perf_counter(), self._blocks.large
        if not self._is_whole:
            self._best.offer_cut(self._blocks.joined([part.cut.sides for part in self._parts]))
        self._best.offer_bound(
            [Part(tree.proof(), None if self._is_whole else large[k]) for k, tree in self._trees.items()]
        )
        self._offer_seconds = time.perf_counter() - started
        self._next_offer = started + max(_OFFER_SECONDS, self._offer_seconds / _OFFER_SHARE)


def branch(
    best: Best, Y: np.ndarray, options: Options, deadline: float = math.inf, scheduler: str | None = None
) -> None:
    """Improve the cut and the bound until they meet, or until the deadline. Y solves the plain relaxation."""
    with closing(
        Threads(options.threads) if scheduler is None else Cluster(scheduler, options.threads)
    ) as workers:
        _Search(best, options, deadline).run(Y, workers)


def warm_up() -> None:
    """Compile, or load, the kernels. Above `MOST_DENSE_NODES`, `tightening`'s are needed too."""
    Blocks(csr_array(1 - np.eye(3)))
    dense.warm_up()
