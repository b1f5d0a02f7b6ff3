"""Where subtrees are explored: in this thread, in several, or on a Dask cluster."""

import logging
import time
import warnings
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bmsdp.branching.explore import Path, Subtree, explore
from bmsdp.errors import InputError
from bmsdp.judge.best import Best
from bmsdp.kernels.blas import blas_threads
from bmsdp.relaxations.node import Open
from bmsdp.solvers.protocol import Options
from bmsdp.system.clock import for_another_thread
from bmsdp.version import VERSION

# The wait for a scheduler, and for a worker when it has none.
CONNECT_SECONDS, PATIENCE_SECONDS = 10.0, 60.0
# A task on a cluster runs for this share of the time so far, up to a limit: long enough to hide its journey,
# and short enough that no worker is left with the last subtree alone.
_TASK_SHARE, _LONGEST_TASK = 0.02, 2.0
_RECOUNT_SECONDS = 2.0


class Threads:
    """The kernels release the interpreter's lock. With one thread, a task is done as it is submitted."""

    def __init__(self, count: int) -> None:
        self._count, self._pool = count, ThreadPoolExecutor(count) if count > 1 else None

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

    def result(self, best: Best, task: Future[Any]) -> Subtree | None:
        """Of a task that is done; None if it was lost."""
        return task.result()

    def close(self) -> None:
        """Tasks end by themselves at the deadline."""
        if self._pool:
            self._pool.shutdown()


class Cluster(Threads):
    """Dask repeats the tasks of a worker that dies. If the cluster fails, this process does the rest."""

    def __init__(self, address: str, threads: int) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: install bmsdp[cluster]") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        super().__init__(threads)
        self._executor, self._has_failed = self._client.get_executor(pure=False), False
        self._slots, self._started = sum(self._client.nthreads().values()), time.perf_counter()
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
                self._slots, self._counted = sum(self._client.nthreads().values()), now
                self._staffed = now if self._slots else self._staffed
                if now > self._staffed + PATIENCE_SECONDS:
                    raise TimeoutError(f"it has had no worker for {PATIENCE_SECONDS:g} s")
            except Exception as error:
                self._fail(error)
        return super().capacity() if self._has_failed else max(2 * self._slots, 1)

    def submit(self, best: Best, path: Path, node: Open, options: Options, deadline: float) -> Future[Any]:
        if not self._has_failed:
            now, problem = time.perf_counter(), (VERSION, best.C, best.cut.sides)
            times = min(_TASK_SHARE * (now - self._started), _LONGEST_TASK), deadline - now
            try:
                self._remote.add(
                    task := self._executor.submit(_on_worker, *problem, path, node, options, *times)
                )
                return task
            except Exception as error:
                self._fail(error)
        return super().submit(best, path, node, options, deadline)

    def result(self, best: Best, task: Future[Any]) -> Subtree | None:
        if task not in self._remote:
            return super().result(best, task)
        self._remote.remove(task)
        try:
            subtree, sides = task.result()
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            self._fail(error)
            return None
        best.offer_cut(sides)
        return subtree

    def close(self) -> None:
        super().close()
        # Closing a client that is trying to reconnect logs a traceback.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._client.close()


def _on_worker(
    version: str,
    C: csr_array,
    sides: np.ndarray,
    path: Path,
    node: Open,
    options: Options,
    seconds: float,
    left: float,
) -> tuple[Subtree, np.ndarray]:
    if version != VERSION:
        raise InputError(f"a Dask worker has bmsdp {VERSION}, and this command is bmsdp {version}")
    best = Best(C, options.tol)
    best.offer_cut(sides)
    with blas_threads(1):
        return explore(best, path, node, options, seconds, time.perf_counter() + left), best.cut.sides
