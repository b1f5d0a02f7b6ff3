"""Where subtrees are explored: in this thread, in several, or on a Dask cluster."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Merging
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import Entry, check_leaf
from bmsdp.certificate.vouching import tested_by_worker
from bmsdp.exact.best import Best
from bmsdp.exact.branching.explore import explore
from bmsdp.exact.branching.frontier import Grown, Stored, Waiting
from bmsdp.exact.certificate_file import packed
from bmsdp.exact.relaxations.choice import reopen
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.problems.exact import WholeWeights
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import for_another_thread
from bmsdp.system.cluster import Cluster, ClusterError

# While no worker lacks a node, a task on a cluster runs this long, which hides the cost of sending it.
_TASK_SECONDS = 2.0


class _Task(NamedTuple):
    """To explore a waiting node for some `seconds`, and at least down to its children."""

    node: Waiting
    options: Options
    seconds: float = 0.0

    def run(self, best: Best, deadline: float) -> Grown:
        node, options, seconds = self
        if isinstance(node, Stored):
            node = reopen(best, node.merging, node.leaf, options)
        return explore(best, node, options, seconds, deadline)

    def on_worker(self, sides: np.ndarray | None, left: float, weights: WholeWeights) -> tuple[Grown, Any]:
        """The subtree and the best sides. Each leaf is tested, and compressed for the certificate."""
        best = Best(weights, memory_bytes=self.options.memory_bytes)
        if sides is not None:
            best.offer_cut(sides)
        with blas_threads(1):
            subtree = self.run(best, time.perf_counter() + left)
            subtree = _with_leaves(partial(_tested, self.options), weights, subtree)
        for entry in subtree.values():
            if isinstance(leaf := getattr(entry, "leaf", entry), Leaf):
                packed(leaf)
        return subtree, best.sides


def _with_leaves(change: Callable[..., Any], weights: WholeWeights, subtree: Grown) -> Grown:
    """The subtree, with each leaf replaced by `change(merging, leaf, weights)`."""
    changed = {}
    for path, end in subtree.items():
        leaf = change(Merging(weights.nodes, path), getattr(end, "leaf", end), weights)
        changed[path] = replace(end, leaf=leaf) if isinstance(end, Waiting) else leaf
    return changed


def _tested(options: Options, merging: Merging, leaf: Any, weights: WholeWeights) -> Any:
    return replace(leaf, proved=check_leaf(weights, merging, leaf, Limits(options.memory_bytes)))


def _vouched(merging: Merging, leaf: Any, weights: WholeWeights) -> Any:
    vouched = tested_by_worker(weights, merging, leaf)
    vars(vouched).update(packed=vars(leaf).get("packed"))
    return vouched


class Workers:
    """This process's threads, or else the user's Dask workers, which test their own leaves.

    If the cluster fails, the threads do the rest. With one thread, a task is done as it is submitted.
    """

    def __init__(self, options: Options, scheduler: str | None) -> None:
        self._options = options
        self._cluster = None if scheduler is None else Cluster(scheduler, warnings.warn)
        self._pool = ThreadPoolExecutor(options.threads) if options.threads > 1 else None
        self._remote: dict[Future[Any], tuple[Cluster, _Task]] = {}
        self._share = lru_cache(1)(Cluster.share)

    def _fail(self, error: ClusterError) -> None:
        if cluster := self._cluster:
            warnings.warn(f"the cluster failed ({error}), so this process goes on alone", stacklevel=1)
            self._cluster = None
            for future in self._remote:
                future.cancel()
            cluster.close()

    def capacity(self) -> int:
        """How many tasks should be under way: two for each thread of a cluster, so that none waits."""
        try:
            return max(2 * self._cluster.slots(), 1) if self._cluster else self._options.threads
        except ClusterError as error:
            self._fail(error)
            return self._options.threads

    def submit(self, best: Best, node: Waiting, waiting: int, deadline: float) -> Future[Any]:
        """Start to explore the node. So many others are `waiting`."""
        task = _Task(node, self._options)
        if cluster := self._cluster:
            longer = task._replace(seconds=_TASK_SECONDS * min(waiting / self.capacity(), 1))
            try:
                work = partial(longer.on_worker, best.sides, deadline - time.perf_counter())
                future = cluster.submit(work, self._share(cluster, best.weights))
                self._remote[future] = cluster, task
                return future
            except ClusterError as error:
                self._fail(error)
        if self._pool:
            return self._pool.submit(for_another_thread(task.run), best, deadline)
        future = Future()
        future.set_result(task.run(best, deadline))
        return future

    def result(self, best: Best, future: Future[Any]) -> Grown:
        """Of a task that is done. If it was lost, that is its node as it was."""
        if future not in self._remote:
            return future.result()
        cluster, task = self._remote.pop(future)
        try:
            subtree, sides = cluster.result(future)
        except ClusterError as error:
            self._fail(error)
            return {task.node.merging.path: task.node}
        if sides is not None:
            best.offer_cut(sides)
        return _with_leaves(_vouched, best.weights, subtree)

    def tested(self, weights: WholeWeights, nodes: list[Stored]) -> list[Entry]:
        """Their leaves, each with its proof. A test that fails on a cluster raises `Rejected` here."""
        tests = [partial(_tested, self._options, node.merging, node.leaf) for node in nodes]
        if cluster := self._cluster:
            with suppress(ClusterError):
                for future in [cluster.submit(test, self._share(cluster, weights)) for test in tests]:
                    cluster.result(future)
                return [_vouched(node.merging, node.leaf, weights) for node in nodes]
        with blas_threads(1):
            return list((self._pool.map if self._pool else map)(lambda test: test(weights), tests))

    def close(self) -> None:
        """Tasks end by themselves at the deadline."""
        if self._pool:
            self._pool.shutdown()
        if self._cluster:
            self._cluster.close()
