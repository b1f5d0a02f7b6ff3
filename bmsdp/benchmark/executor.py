"""Where a plan is carried out, and the way to do it on this machine."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, Protocol

from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.workers.pool import Pool
from bmsdp.benchmark.workers.supervisor import Listener
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.registry import Source
from bmsdp.system.machine import describe_machine, memory_limit


class Executor(Protocol):
    """This machine or a cluster."""

    def machines(self) -> list[dict[str, Any]]:
        """The descriptions of the machines that would do the runs."""

    def plugin_settings(self, source: Source, options: Options) -> dict[str, Any]:
        """Load a plugin where it will run, and ask for its settings. InputError if that fails."""

    def execute(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Run]]:
        """Each task's key and record, as it finishes. They start in the order of `tasks`.

        A run that a cluster loses for good is left out.
        """

    def close(self) -> None:
        """Abandon what is running, and end every worker."""


class LocalExecutor:
    """Up to `jobs` runs at once, each watched by a thread of this process."""

    def __init__(self, jobs: int, listener: Listener) -> None:
        self._pool = Pool(memory_limit(), listener)
        self._threads = ThreadPoolExecutor(jobs)
        self._closing = threading.Event()

    def machines(self) -> list[dict[str, Any]]:
        return [describe_machine()]

    def plugin_settings(self, source: Source, options: Options) -> dict[str, Any]:
        return self._threads.submit(self._pool.settings, source, options, self._wanted).result()

    def execute(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Run]]:
        finished: SimpleQueue[Future[tuple[int, Run]]] = SimpleQueue()
        for key, task in tasks.items():
            self._threads.submit(self._run, key, task).add_done_callback(finished.put)
        for _ in tasks:
            yield finished.get().result()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)
        self._pool.retire_idle()

    def _run(self, key: int, task: Task) -> tuple[int, Run]:
        return key, self._pool.run(task, self._wanted)

    def _wanted(self) -> bool:
        return not self._closing.is_set()
