"""The workers of one machine: kept warm between runs, and together held within its memory."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any

from bmsdp.benchmark.plan import Task
from bmsdp.benchmark.records.record import Run
from bmsdp.benchmark.workers import runs
from bmsdp.sdp.solvers.attempt import refusal
from bmsdp.sdp.solvers.protocol import Options
from bmsdp.sdp.solvers.source import Source
from bmsdp.sdp.solvers.supervisor import Listener, Supervisor
from bmsdp.system.machine import MB, describe_machine, memory_limit

# What a worker holds before any run: Python and the libraries.
_INTERPRETER_BYTES = 200 * MB
# How often a run that waits for room looks whether it is still wanted.
_WAIT_SECONDS = 0.05

Wanted = Callable[[], bool]


class Abandoned(Exception):
    """Nobody wants the run any more."""


class _Crowded(Exception):
    """The runs in progress do not fit together, and this one is the largest."""


class Pool:
    """Any number of threads may call it at once. A call ends in `Abandoned` once `wanted()` is false."""

    def __init__(self, listener: Listener) -> None:
        self._budget = memory_limit()
        self._listener = listener
        self._idle: dict[Supervisor, float] = {}  # Since when, oldest first.
        self._busy: dict[Supervisor, int] = {}  # The bytes set aside.
        self._changed = threading.Condition()
        # Held while waiting for room, so that small runs cannot starve a large.
        self._queue = threading.Lock()

    def settings(self, source: Source, options: Options, wanted: Wanted) -> dict[str, Any]:
        """The settings of one that is not ours, which no graph changes. Its worker then stays warm."""
        with self._lease(source, options, self._budget, wanted) as supervisor:
            return supervisor.settings(0, options)

    def run(self, task: Task, wanted: Wanted) -> Run:
        """Wait for room and run `task`. If its neighbours crowd it out, it runs again alone."""
        if refused := refusal(task.memory_estimate, task.options):
            return task.blank_record().after(refused)
        need = task.memory_estimate + _INTERPRETER_BYTES
        while True:
            try:
                with self._lease(task.source, task.options, need, wanted) as supervisor:
                    self._listener.started(f"{task.source.name} on {task.graph.name}")
                    return runs.run(supervisor, task)
            except _Crowded:
                need = self._budget

    def retire_idle(self, for_seconds: float = 0.0) -> None:
        """End the workers that have had nothing to do for that long."""
        with self._changed:
            for supervisor, since in list(self._idle.items()):
                if time.monotonic() - since >= for_seconds:
                    self._retire(supervisor)

    @contextmanager
    def _lease(self, source: Source, options: Options, need: int, wanted: Wanted) -> Iterator[Supervisor]:
        with self._queue, self._changed:
            while wanted() and self._busy and self._committed() + need > self._budget:
                self._changed.wait(_WAIT_SECONDS)
            if not wanted():
                raise Abandoned
            supervisor = self._take(source, options.threads)
            self._busy[supervisor] = need
        supervisor.checkpoint = lambda: self._check(supervisor, wanted)
        try:
            yield supervisor
        finally:
            with self._changed:
                del self._busy[supervisor]
                self._idle[supervisor] = time.monotonic()
                self._changed.notify_all()

    def _take(self, source: Source, threads: int) -> Supervisor:
        """A worker serves one solver only, so that no run carries another solver's libraries or state."""
        for supervisor in reversed(self._idle):
            if (supervisor.source, supervisor.threads) == (source, threads):
                del self._idle[supervisor]
                return supervisor
        return Supervisor(source, threads, self._listener, with_judge=source.role == "solver")

    def _committed(self) -> int:
        return sum(max(need, supervisor.memory) for supervisor, need in self._busy.items())

    def _check(self, supervisor: Supervisor, wanted: Wanted) -> None:
        if not wanted():
            raise Abandoned
        with self._changed:
            while sum(each.memory for each in (*self._busy, *self._idle)) > self._budget:
                if self._idle:
                    self._retire(next(iter(self._idle)))
                elif len(self._busy) > 1 and supervisor is max(self._busy, key=lambda each: each.memory):
                    raise _Crowded
                else:
                    return

    def _retire(self, supervisor: Supervisor) -> None:
        del self._idle[supervisor]
        supervisor.close()


class LocalExecutor:
    """Up to `jobs` runs at once, each watched by a thread. `cluster.ClusterExecutor` has the same methods."""

    def __init__(self, jobs: int, listener: Listener) -> None:
        self._pool = Pool(listener)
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
