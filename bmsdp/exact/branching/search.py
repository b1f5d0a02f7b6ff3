"""Branch and bound on one graph. It can stop at a deadline, and go on later."""

import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import numpy as np

from bmsdp.exact.best import Best
from bmsdp.exact.branching.explore import Path
from bmsdp.exact.branching.frontier import Memory, Tree
from bmsdp.exact.branching.workers import Cluster, Threads
from bmsdp.exact.relaxations.choice import bound_root
from bmsdp.exact.relaxations.node import Open
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import is_past

# The tree's bound is offered this often,
_OFFER_SECONDS = 0.25
# or less often, so that offers take no more than this share of the time.
_OFFER_SHARE = 0.02
# The wait for a task, between two looks at the clock.
_LOOK_SECONDS = 0.1


class Resources:
    """What the trees of one solve share. `nodes` counts those that have been bounded."""

    def __init__(self, options: Options, scheduler: str | None = None) -> None:
        self.options = options
        self.workers = Threads(options.threads) if scheduler is None else Cluster(scheduler, options.threads)
        self.memory = Memory(options.memory_bytes)
        self.nodes = 0


class Search:
    """Making one bounds the root, from the plain relaxation's factor Y. That may raise TimeoutError."""

    def __init__(self, best: Best, Y: np.ndarray, resources: Resources, deadline: float) -> None:
        self._best = best
        self._resources = resources
        self._offer_seconds = 0.0
        root = bound_root(best, Y, resources.options, deadline)
        resources.nodes += 1
        best.offer_leaf(leaf := root.leaf if isinstance(root, Open) else root)
        # A root whose bound is only probable is left as it is: a tree needs proofs.
        self._tree = Tree(root, resources.memory) if leaf.failure_probability is None else None

    def grow(self, deadline: float) -> None:
        """Branch until the tree is complete, the memory is full, or the deadline."""
        best = self._best
        tree = self._tree
        resources = self._resources
        if tree is None or not tree.waiting:
            return
        running: dict[Future[Any], tuple[Path, Open]] = {}
        next_offer = time.perf_counter() + _OFFER_SECONDS
        with blas_threads(1):
            while not best.is_closed and not is_past(end := deadline - self._offer_seconds):
                while len(running) < resources.workers.capacity() and not resources.memory.is_full:
                    if (taken := tree.take(best.target)) is None:
                        break
                    running[resources.workers.submit(best, *taken, resources.options, end)] = taken
                if not running:
                    break
                for task in wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done:
                    path, node = running.pop(task)
                    before = len(tree)
                    tree.graft(resources.workers.result(best, task, path, node))
                    resources.nodes += len(tree) - before
                if time.perf_counter() >= next_offer:
                    self._offer(tree)
                    next_offer = time.perf_counter() + max(_OFFER_SECONDS, self._offer_seconds / _OFFER_SHARE)
            for path, node in running.values():  # These wait again, in case the search goes on.
                tree.graft({path: node})
            self._offer(tree)

    @property
    def lacks_memory(self) -> bool:
        """Whether the search has ended for want of memory: for the tree, or for some node's Cholesky test."""
        tree = self._tree
        if tree is None or self._resources.memory.is_full:
            return True
        return not tree.waiting and tree.has_given_up

    def _offer(self, tree: Tree) -> None:
        started = time.perf_counter()
        self._best.offer_tree(tree.proof())
        self._offer_seconds = time.perf_counter() - started
