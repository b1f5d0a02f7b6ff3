"""The plan on a Dask cluster. Each Dask worker keeps a `Pool`, so limits and records are as they are locally.

Graphs and plugin files travel with the tasks and records come back as results: no disk is shared.
"""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.workers.pool import Pool, Wanted
from bmsdp.errors import InputError
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.registry import Source
from bmsdp.system.cluster import PATIENCE_SECONDS, check_version, connect, disconnect
from bmsdp.system.machine import describe_machine, memory_limit
from bmsdp.version import VERSION

if TYPE_CHECKING:
    from bmsdp.problems.graph import Graph

# How often a command that is waiting asks whether the cluster still has a worker.
_RECOUNT_SECONDS = 1.0
# A warm worker process that gets no run for this long is ended, to give its memory back.
_IDLE_SECONDS = 10.0
_log = logging.getLogger(__name__)
_first_use = threading.Lock()


class _NoWorkerLeft(Exception):
    """The cluster has been without a worker for too long."""


class _AllButGraph:
    """A task without its graph, which travels once for all its runs. Dask does not look inside it."""

    def __init__(self, task: Task) -> None:
        self.fields = {name: value for name, value in vars(task).items() if name != "graph"}


class ClusterExecutor:
    """One run at a time per thread of each Dask worker. `note` is told of waits and losses."""

    def __init__(self, address: str, note: Callable[[str], object]) -> None:
        self._note = note
        self._futures: dict[Any, int] = {}
        self._client = connect(address)

    def machines(self) -> list[dict[str, Any]]:
        if not self._client.nthreads():
            self._note("Waiting for a worker to join the cluster.")
            self._result(self._client.submit(int, pure=False))  # An adaptive cluster grows only for a task.
        try:
            return list(self._client.run(_describe, VERSION).values())
        except ImportError as error:
            raise InputError(f"every Dask worker needs bmsdp {VERSION} installed: {error}") from None

    def plugin_settings(self, source: Source, options: Options) -> dict[str, Any]:
        future = self._client.submit(_settings, source, options, pure=False)
        try:
            return self._unless_no_worker(lambda: self._result(future))
        except _NoWorkerLeft:
            raise InputError(f"the cluster has no worker left to load {source.name}") from None

    def execute(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Run]]:
        from distributed import as_completed

        graphs: dict[int, Any] = {}
        for place, (key, task) in enumerate(tasks.items()):
            if id(task.graph) not in graphs:
                # The result of a task, unlike scattered data, is made again if its worker dies.
                graphs[id(task.graph)] = self._client.submit(_same, task.graph, pure=False, priority=-place)
            rest = _AllButGraph(task)
            future = self._client.submit(
                _run, VERSION, graphs[id(task.graph)], rest, pure=False, priority=-place
            )
            self._futures[future] = key
        causes = set()
        finished = as_completed(self._futures, loop=self._client.loop)
        while self._futures:
            try:
                future = self._unless_no_worker(finished.__next__)
            except _NoWorkerLeft:
                return
            key = self._futures.pop(future)
            try:
                record = self._unless_no_worker(
                    future.result
                )  # A result dies with its worker, and is made again.
            except _NoWorkerLeft:
                return
            except InputError:
                raise
            except (Exception, CancelledError) as error:  # The cluster's fault, so not the solver's record.
                cause = getattr(error, "reason", None) or f"{type(error).__name__}: {error}"
                if cause not in causes:  # A lost scheduler cancels every run that is left.
                    causes.add(cause)
                    self._note(f"Lost {tasks[key].graph.name} {tasks[key].source.name}: {cause}")
            else:
                yield key, record
            future.release()

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # Workers that this does not reach tidy up by themselves.
                self._client.cancel(list(self._futures))
                self._client.run(_retire_idle, on_error="ignore")
        disconnect(self._client)

    def _unless_no_worker(self, call: Callable[[], Any]) -> Any:
        """The result of a call to Dask, which would wait for ever for a worker. Raises `_NoWorkerLeft`."""
        answer: Future[Any] = Future()

        def ask() -> None:
            try:
                answer.set_result(call())
            except BaseException as error:
                answer.set_exception(error)

        threading.Thread(target=ask, daemon=True).start()
        give_up = math.inf
        while wait([answer], _RECOUNT_SECONDS).not_done:
            if self._has_workers():
                give_up = math.inf
            elif give_up == math.inf:
                self._note(f"The cluster has no worker left. Waiting {PATIENCE_SECONDS:g} s for another.")
                give_up = time.monotonic() + PATIENCE_SECONDS
            elif time.monotonic() >= give_up:
                raise _NoWorkerLeft
        return answer.result()

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except (Exception, CancelledError):  # The scheduler has gone too.
            return False

    def _result(self, future: Any) -> Any:
        try:
            return future.result()
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            raise InputError(
                f"the cluster cannot run bmsdp {VERSION}: {type(error).__name__}: {error}"
            ) from None


# The rest runs on the Dask workers.


class _WorkerLog:
    """A `supervisor.Listener` that writes to the Dask worker's log."""

    def started(self, task: Task) -> None:
        _log.info("running %s on %s", task.source.name, task.graph.name)

    def compiling(self) -> None:
        _log.info("compiling kernels")

    def output(self, text: str) -> None:
        _log.warning("%s", text)


@cache
def _pool() -> Pool:
    return Pool(memory_limit(), _WorkerLog())


def _with_pool(call: Callable[[Pool, Wanted], Any]) -> Any:
    """Dask cannot interrupt a task, so it watches for being cancelled, as it is when its client dies."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    with _first_use:
        pool = _pool()
    try:
        return call(pool, lambda: task.state != "cancelled")
    finally:
        later = threading.Timer(_IDLE_SECONDS, pool.retire_idle, [_IDLE_SECONDS / 2])
        later.daemon = True
        later.start()


def _describe(version: str) -> dict[str, Any]:
    check_version(version)
    return describe_machine()


def _same(graph: Graph) -> Graph:
    return graph


def _settings(source: Source, options: Options) -> dict[str, Any]:
    return _with_pool(lambda pool, wanted: pool.settings(source, options, wanted))


def _run(version: str, graph: Graph, rest: _AllButGraph) -> Run:
    check_version(version)
    return _with_pool(lambda pool, wanted: pool.run(Task(graph, **rest.fields), wanted))


def _retire_idle() -> None:
    _pool().retire_idle()
