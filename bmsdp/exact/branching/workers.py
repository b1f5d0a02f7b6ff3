"""Where subtrees are explored: in this thread, in several, or on a Dask cluster."""

import time
import warnings
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.certificate.cut import Weights
from bmsdp.certificate.merging import Branch
from bmsdp.certificate.proved import Limits
from bmsdp.certificate.tree import check_leaf
from bmsdp.errors import InputError
from bmsdp.exact.best import Best
from bmsdp.exact.branching.explore import Abandoned, Path, Subtree, explore, sign_of
from bmsdp.exact.relaxations.node import Open
from bmsdp.numerics.kernels.blas import blas_threads
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.system.clock import for_another_thread
from bmsdp.system.cluster import PATIENCE_SECONDS, check_version, connect, disconnect
from bmsdp.version import VERSION

# A task on a cluster runs for this share of the time so far: long enough to hide its journey,
_TASK_SHARE = 0.02
# but no longer than this, so that no worker is left with the last subtree alone.
_LONGEST_TASK = 2.0
# Workers come and go, so they are counted this often.
_RECOUNT_SECONDS = 2.0


class Threads:
    """The kernels release the interpreter's lock. With one thread, a task is done as it is submitted."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count) if count > 1 else None

    def capacity(self) -> int:
        """How many tasks should be under way."""
        return self._count

    def submit(self, best: Best, path: Path, node: Open, options: Options, deadline: float) -> Future[Any]:
        """Start to explore the node."""
        if self._pool:
            return self._pool.submit(for_another_thread(explore), best, path, node, options, 0.0, deadline)
        done: Future[Subtree] = Future()
        done.set_result(explore(best, path, node, options, 0.0, deadline))
        return done

    def result(self, best: Best, task: Future[Any], path: Path, node: Open) -> Subtree:
        """Of the task for this node, which is done. If it was lost, that is the node as it was."""
        return task.result()

    def close(self) -> None:
        """Tasks end by themselves at the deadline."""
        if self._pool:
            self._pool.shutdown()


class Cluster(Threads):
    """Dask repeats the tasks of a worker that dies. If the cluster fails, this process does the rest."""

    def __init__(self, address: str, threads: int) -> None:
        self._client = connect(address)
        super().__init__(threads)
        self._executor = self._client.get_executor(pure=False)
        self._has_failed = False
        self._slots = sum(self._client.nthreads().values())
        self._started = time.perf_counter()
        self._counted = self._staffed = self._started
        self._remote: set[Future[Any]] = set()
        if not self._slots:
            warnings.warn(f"the scheduler at {address} has no worker yet; waiting for one", stacklevel=1)

    def _fail(self, error: BaseException) -> None:
        if not self._has_failed:
            cause = f"{type(error).__name__}: {error}"
            warnings.warn(f"the cluster failed ({cause}), so this process goes on alone", stacklevel=1)
            for task in self._remote:
                task.cancel()
        self._has_failed = True

    def capacity(self) -> int:
        """Two for each thread of the cluster, so that none waits for its next."""
        if not self._has_failed and (now := time.perf_counter()) > self._counted + _RECOUNT_SECONDS:
            try:
                self._slots = sum(self._client.nthreads().values())
                self._counted = now
                self._staffed = now if self._slots else self._staffed
                if now > self._staffed + PATIENCE_SECONDS:
                    raise TimeoutError(f"it has had no worker for {PATIENCE_SECONDS:g} s")
            except Exception as error:
                self._fail(error)
        return super().capacity() if self._has_failed else max(2 * self._slots, 1)

    def submit(self, best: Best, path: Path, node: Open, options: Options, deadline: float) -> Future[Any]:
        if not self._has_failed:
            now = time.perf_counter()
            problem = VERSION, best.weights, best.cut.sides, best.allowance
            times = min(_TASK_SHARE * (now - self._started), _LONGEST_TASK), deadline - now
            try:
                self._remote.add(
                    task := self._executor.submit(_on_worker, *problem, path, node, options, *times)
                )
                return task
            except Exception as error:
                self._fail(error)
        return super().submit(best, path, node, options, deadline)

    def result(self, best: Best, task: Future[Any], path: Path, node: Open) -> Subtree:
        if task not in self._remote:
            return super().result(best, task, path, node)
        self._remote.remove(task)
        try:
            subtree, sides = task.result()
            best.offer_cut(sides)
            return _checked(best, path, node, subtree)
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            self._fail(error)
            return {path: node}

    def close(self) -> None:
        super().close()
        disconnect(self._client)


def _checked(best: Best, root: Path, node: Open, subtree: Subtree) -> Subtree:
    """What another process has sent, with every leaf proved again here. Raises `Rejected`."""
    checked: Subtree = {}
    waiting = [(root, node.merging)]
    while waiting:
        path, merging = waiting.pop()
        entry = subtree[path]
        if isinstance(entry, Branch):
            checked[path] = entry
            waiting += [(path + bytes([step]), merging.then(entry, sign_of(step))) for step in (0, 1)]
            continue
        leaf: Any = entry.leaf if isinstance(entry, Open | Abandoned) else entry
        proved = check_leaf(best.weights, merging, leaf, Limits(best.memory_bytes))
        leaf = replace(leaf, proved=proved)
        checked[path] = replace(entry, leaf=leaf) if isinstance(entry, Open | Abandoned) else leaf
    return checked


def _on_worker(
    version: str,
    weights: Weights,
    sides: np.ndarray,
    allowance: float,
    path: Path,
    node: Open,
    options: Options,
    seconds: float,
    left: float,
) -> tuple[Subtree, np.ndarray]:
    check_version(version)
    best = Best(weights, allowance=allowance)
    best.offer_cut(sides)
    with blas_threads(1):
        return explore(best, path, node, options, seconds, time.perf_counter() + left), best.cut.sides
