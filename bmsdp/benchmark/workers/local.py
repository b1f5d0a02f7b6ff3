"""The plan on this machine. `cluster.ClusterExecutor` has the same methods."""

import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.workers.pool import Pool, RunListener
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.source import Source
from bmsdp.system.machine import describe_machine, memory_limit


class LocalExecutor:
    """Up to `jobs` runs at once, each watched by a thread of this process."""

    def __init__(self, jobs: int, listener: RunListener) -> None:
        self._pool = Pool(memory_limit(), listener)
        self._threads = ThreadPoolExecutor(jobs)
        self._closing = threading.Event()

    def machines(self) -> list[dict[str, Any]]:
        """The descriptions of the machines that would do the runs."""
        return [describe_machine()]

    def settings(self, source: Source, options: Options) -> dict[str, Any]:
        """Load one that is not ours where it will run, and ask for its settings. InputError if that fails."""
        return self._threads.submit(self._pool.settings, source, options, self._wanted).result()

    def execute(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Run]]:
        """Each task's key and record, as it finishes. They start in the order of `tasks`."""
        keys = {self._threads.submit(self._pool.run, task, self._wanted): key for key, task in tasks.items()}
        for future in as_completed(keys):
            yield keys.pop(future), future.result()

    def close(self) -> None:
        """Abandon what is running, and end every worker."""
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)
        self._pool.retire_idle()

    def _wanted(self) -> bool:
        return not self._closing.is_set()
