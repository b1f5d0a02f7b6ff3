"""The plan on a Dask cluster. Each Dask worker keeps a `Pool`, so limits and records are as they are locally.

Graphs and plug-ins' files travel with the tasks and records come back as results: no disk is shared.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.workers.pool import Pool
from bmsdp.errors import InputError
from bmsdp.problems.graph import Graph
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.source import Source
from bmsdp.sdp.solvers.supervisor import Listener
from bmsdp.system.cluster import Cluster, ClusterError, while_wanted
from bmsdp.system.machine import describe_machine

# A warm worker process that gets no run for this long is ended, to give its memory back.
_IDLE_SECONDS = 10.0


class ClusterExecutor:
    """One run at a time per thread of each Dask worker. `note` is told of waits and losses."""

    def __init__(self, address: str, note: Callable[[str], object]) -> None:
        self._note = note
        self._cluster = Cluster(address, note)

    def machines(self) -> list[dict[str, Any]]:
        try:
            if not self._cluster.slots():
                # An adaptive cluster grows only for a task, and a batch system may take hours to start one.
                self._cluster.submit(int).result()
            return self._cluster.on_every_worker(describe_machine)
        except ClusterError as error:
            raise InputError(f"the cluster cannot run bmsdp: {error}") from None

    def settings(self, source: Source, options: Options) -> dict[str, Any]:
        job = partial(_with_pool, Pool.settings, source, options)
        try:
            return self._cluster.result(self._cluster.submit(job))
        except ClusterError as error:
            raise InputError(f"the cluster cannot load {source.name}: {error}") from None

    def execute(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Run]]:
        """A run that the cluster loses for good is left out: that is not the solver's fault."""
        cluster = self._cluster
        graphs: dict[Graph, object] = {}
        keys = {}
        causes = set()
        try:
            for place, (key, task) in enumerate(tasks.items()):
                if task.graph not in graphs:
                    graphs[task.graph] = cluster.share(task.graph, -place)
                run = partial(_run, replace(task, graph=None))  # type: ignore[arg-type]
                keys[cluster.submit(run, graphs[task.graph], priority=-place)] = key
            while keys:
                for future in cluster.finished(keys):
                    key = keys.pop(future)
                    try:
                        yield key, cluster.result(future)
                    except ClusterError as error:
                        if str(error) not in causes:  # A lost scheduler cancels every run that is left.
                            causes.add(str(error))
                            self._note(f"Lost {tasks[key].graph.name} {tasks[key].source.name}: {error}")
        except ClusterError as error:
            self._note(f"Giving up: {error}.")

    def close(self) -> None:
        with suppress(ClusterError, InputError):  # Workers that this does not reach tidy up by themselves.
            self._cluster.on_every_worker(_retire_idle)
        self._cluster.close()


# The rest runs on the Dask workers.

_pool = Pool(Listener())


def _with_pool(method: Callable[..., Any], *arguments: object) -> Any:
    try:
        return method(_pool, *arguments, while_wanted())
    finally:
        later = threading.Timer(_IDLE_SECONDS, _pool.retire_idle, [_IDLE_SECONDS / 2])
        later.daemon = True
        later.start()


def _run(task: Task, graph: Graph) -> Run:
    return _with_pool(Pool.run, replace(task, graph=graph))


def _retire_idle() -> None:
    _pool.retire_idle()
