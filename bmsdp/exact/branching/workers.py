"""Where subtrees are explored: in this thread, in several, or on a Dask cluster."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bmsdp.certificate.leaves import Leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import Entry, check_leaf
from bmsdp.certificate.vouching import tested_by_worker
from bmsdp.exact.best import Best
from bmsdp.exact.branching.explore import Abandoned, Path, explore, sign_of
from bmsdp.exact.branching.frontier import Grown, Stored, Waiting
from bmsdp.exact.certificate_file import packed
from bmsdp.exact.relaxations.choice import reopen
from bmsdp.exact.relaxations.node import Open
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.problems.exact import WholeWeights
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import for_another_thread
from bmsdp.system.cluster import Cluster, ClusterError

# While no worker lacks a node, a task on a cluster runs this long, which hides the cost of sending it.
_TASK_SECONDS = 1.0


def _explore(
    best: Best, path: Path, node: Waiting, options: Options, seconds: float, deadline: float
) -> Grown:
    """What replaces a waiting node."""
    if isinstance(node, Stored):
        rng = np.random.default_rng(options.seed)
        node = reopen(best, node.merging, node.leaf, options, rng, deadline)
    return explore(best, path, node, options, seconds, deadline)


class Threads:
    """The kernels release the interpreter's lock. With one thread, a task is done as it is submitted."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._pool = ThreadPoolExecutor(options.threads) if options.threads > 1 else None

    def capacity(self) -> int:
        """How many tasks should be under way."""
        return self._options.threads

    def submit(self, best: Best, path: Path, node: Waiting, waiting: int, deadline: float) -> Future[Any]:
        """Start to explore the node. So many others are `waiting`."""
        task = partial(_explore, best, path, node, self._options, 0.0, deadline)
        if self._pool:
            return self._pool.submit(for_another_thread(task))
        done: Future[Grown] = Future()
        done.set_result(task())
        return done

    def result(self, best: Best, task: Future[Any], path: Path, node: Waiting) -> Grown:
        """Of the task for this node, which is done. If it was lost, that is the node as it was."""
        return task.result()

    def tested(self, weights: WholeWeights, nodes: list[Stored]) -> list[Entry]:
        """Their leaves, each with its proof. Raises `Rejected`."""
        test = partial(_tested, self._options, weights)
        with blas_threads(1):
            return list(
                (self._pool.map if self._pool else map)(lambda node: test(node.merging, node.leaf), nodes)
            )

    def close(self) -> None:
        """Tasks end by themselves at the deadline."""
        if self._pool:
            self._pool.shutdown()


class Remote(Threads):
    """The user's Dask workers, which test their own leaves. If they fail, this process does the rest.

    With `packs`, they also compress each closed leaf for the certificate.
    """

    def __init__(self, options: Options, address: str, packs: bool) -> None:
        self._cluster = Cluster(address, warnings.warn)
        super().__init__(options)
        self._packs = packs
        self._has_failed = False
        self._tasks: set[Future[Any]] = set()
        self._shared: tuple[WholeWeights, object] | None = None

    def _fail(self, error: ClusterError) -> None:
        if not self._has_failed:
            warnings.warn(f"the cluster failed ({error}), so this process goes on alone", stacklevel=1)
            for task in self._tasks:
                task.cancel()
        self._has_failed = True

    def _share(self, weights: WholeWeights) -> object:
        if self._shared is None or self._shared[0] is not weights:
            self._shared = weights, self._cluster.share(weights)
        return self._shared[1]

    def capacity(self) -> int:
        """Two for each thread of the cluster, so that none waits for its next."""
        try:
            return super().capacity() if self._has_failed else max(2 * self._cluster.slots(), 1)
        except ClusterError as error:
            self._fail(error)
            return super().capacity()

    def submit(self, best: Best, path: Path, node: Waiting, waiting: int, deadline: float) -> Future[Any]:
        if not self._has_failed:
            try:
                seconds = _TASK_SECONDS * min(waiting / self.capacity(), 1)
                work = partial(
                    _on_worker,
                    best.sides,
                    path,
                    node,
                    self._options,
                    seconds,
                    deadline - time.perf_counter(),
                    self._packs,
                )
                self._tasks.add(task := self._cluster.submit(work, self._share(best.weights)))
                return task
            except ClusterError as error:
                self._fail(error)
        return super().submit(best, path, node, waiting, deadline)

    def result(self, best: Best, task: Future[Any], path: Path, node: Waiting) -> Grown:
        if task not in self._tasks:
            return super().result(best, task, path, node)
        self._tasks.remove(task)
        try:
            subtree, sides = self._cluster.result(task)
        except ClusterError as error:
            self._fail(error)
            return {path: node}
        if sides is not None:
            best.offer_cut(sides)
        return _with_leaves(partial(_vouched, best.weights), path, node.merging, subtree)

    def tested(self, weights: WholeWeights, nodes: list[Stored]) -> list[Entry]:
        """If anything fails, the tests are made here, which names the cause."""
        with suppress(ClusterError):
            work = (partial(_test_on_worker, self._options, node) for node in nodes)
            for task in [self._cluster.submit(one, self._share(weights)) for one in work]:
                self._cluster.result(task)
            return [_vouched(weights, node.merging, node.leaf) for node in nodes]
        return super().tested(weights, nodes)

    def close(self) -> None:
        super().close()
        self._cluster.close()


def _with_leaves(
    change: Callable[[Merging, Any], Any], root: Path, merging: Merging, subtree: Grown
) -> Grown:
    """The subtree, with `change` made to each leaf. It is given the branches above the leaf too."""
    changed = dict(subtree)
    waiting = [(root, merging)]
    while waiting:
        path, merging = waiting.pop()
        entry = subtree[path]
        if isinstance(entry, Branch):
            waiting += [(path + bytes([step]), merging.then(entry, sign_of(step))) for step in (0, 1)]
        elif isinstance(entry, Open | Stored | Abandoned):
            changed[path] = replace(entry, leaf=change(merging, entry.leaf))
        else:
            changed[path] = change(merging, entry)
    return changed


def _tested(options: Options, weights: WholeWeights, merging: Merging, leaf: Any) -> Any:
    return replace(leaf, proved=check_leaf(weights, merging, leaf, Limits(options.memory_bytes)))


def _vouched(weights: WholeWeights, merging: Merging, leaf: Any) -> Any:
    vouched = tested_by_worker(weights, merging, leaf)
    vars(vouched).update(packed=vars(leaf).get("packed"))
    return vouched


def _test_on_worker(options: Options, node: Stored, weights: WholeWeights) -> None:
    with blas_threads(1):
        _tested(options, weights, node.merging, node.leaf)


def _on_worker(
    sides: np.ndarray | None,
    path: Path,
    node: Waiting,
    options: Options,
    seconds: float,
    left: float,
    packs: bool,
    weights: WholeWeights,
) -> tuple[Grown, np.ndarray | None]:
    best = Best(weights, memory_bytes=options.memory_bytes)
    if sides is not None:
        best.offer_cut(sides)
    with blas_threads(1):
        subtree = _explore(best, path, node, options, seconds, time.perf_counter() + left)
        subtree = _with_leaves(partial(_tested, options, weights), path, node.merging, subtree)
    for entry in subtree.values():
        if packs and isinstance(entry, Leaf):
            packed(entry)
    return subtree, best.sides
