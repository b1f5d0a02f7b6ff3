"""The one layer over Dask. Dask is optional, so it is imported only when needed."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from bmsdp.errors import InputError
from bmsdp.version import VERSION

if TYPE_CHECKING:
    from distributed import Client

# The wait for a scheduler to answer.
CONNECT_SECONDS = 10.0
# The wait for a worker when there is none: long enough for a nanny or a batch system to replace one.
PATIENCE_SECONDS = 60.0
# Workers come and go, so they are counted this often.
_RECOUNT_SECONDS = 1.0
# A scheduler that has just turned the client down is known to be there, and answers at once.
_VERSIONS_SECONDS = 2.0
# A client and a scheduler that differ in one of these may not understand each other.
_MUST_MATCH = ("distributed", "dask", "python")


class ClusterError(Exception):
    """The cluster lost a task, or has had no worker for too long."""


class Cluster:
    """The workers of the scheduler at `address`. `note` is told when there is none.

    Dask repeats the tasks of a worker that dies. Making one raises InputError if no scheduler answers.
    """

    def __init__(self, address: str, note: Callable[[str], object]) -> None:
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self._note = note
        self._slots = 0
        self._counted = -math.inf
        self._give_up = math.inf

    def slots(self) -> int:
        """How many tasks can run at once. Raises ClusterError once that has been none for too long."""
        if (now := time.monotonic()) >= self._counted + _RECOUNT_SECONDS:
            self._counted, self._slots = now, 0
            with suppress(Exception, CancelledError):  # The scheduler has gone too.
                self._slots = sum(self._client.nthreads().values())
            if self._slots:
                self._give_up = math.inf
            elif self._give_up == math.inf:
                self._note(f"The cluster has no worker. Waiting {PATIENCE_SECONDS:g} s for one.")
                self._give_up = now + PATIENCE_SECONDS
        if now >= self._give_up:
            raise ClusterError(f"the cluster has had no worker for {PATIENCE_SECONDS:g} s")
        return self._slots

    def share(self, value: object, priority: int = 0) -> object:
        """A handle to a value that travels once for all its tasks, and is made again if its worker dies."""
        return self._client.submit(partial(_same, value), pure=False, priority=priority)

    def submit(self, function: Callable[..., Any], *shared: object, priority: int = 0) -> Future[Any]:
        """Call `function` on a worker, with the values of these handles. Bind others by `partial`."""
        with _as_cluster_error():
            return self._executor.submit(partial(_call, VERSION, function), *shared, priority=priority)

    def finished(self, tasks: Collection[Future[Any]]) -> set[Future[Any]]:
        """Wait until some are done. Raises ClusterError where Dask would wait for ever for a worker."""
        while not (done := wait(tasks, _RECOUNT_SECONDS, FIRST_COMPLETED).done):
            self.slots()
            if done := {task for task in tasks if task.cancelled()}:  # `wait` may not hear of these.
                break
        return done

    def result(self, task: Future[Any]) -> Any:
        """Wait for it. An InputError is raised as it is, and any other failure as ClusterError."""
        self.finished([task])
        with _as_cluster_error():
            return task.result()

    def on_every_worker(self, function: Callable[[], Any]) -> list[Any]:
        """Its result on each worker that there is now."""
        with _as_cluster_error():
            return list(self._client.run(partial(_call, VERSION, function)).values())

    def close(self) -> None:
        """Cancel the tasks that are left, quietly: a client that tries to reconnect logs a traceback."""
        for name in ("distributed.client", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._client.close()


def while_wanted() -> Callable[[], bool]:
    """Within a task, a test of whether it is still wanted. Dask cannot interrupt one that is cancelled."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: task.state != "cancelled"


def _same(value: object) -> object:
    return value


def _call(version: str, function: Callable[..., Any], *shared: object) -> Any:
    if version != VERSION:
        raise InputError(f"a Dask worker has bmsdp {VERSION}, and this command is bmsdp {version}")
    return function(*shared)


@contextmanager
def _as_cluster_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise ClusterError(f"every Dask worker needs bmsdp {VERSION} installed: {error}") from None
    except (Exception, CancelledError) as error:
        raise ClusterError(getattr(error, "reason", None) or f"{type(error).__name__}: {error}") from None


def _connect(address: str) -> Client:
    """A client of the scheduler at `address`. InputError says why there can be none."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(f"a scheduler needs Dask ({error}): install bmsdp[cluster]") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        if mismatch := _mismatch(address):
            raise InputError(
                f"the Dask scheduler at {address} has other versions than this command: {mismatch}. "
                "Install the same versions on both"
            ) from None
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _mismatch(address: str) -> str:
    """As in `distributed 2024.8.0 there and 2025.5.1 here`; empty if they match or nothing answers."""
    from distributed.versions import get_versions

    ours = get_versions()["packages"]
    try:
        # In a thread of its own, since a notebook's thread has an event loop already.
        with ThreadPoolExecutor(1) as thread:
            theirs = thread.submit(asyncio.run, _scheduler_versions(address)).result()["packages"]
    except Exception:
        return ""
    differing = [name for name in _MUST_MATCH if theirs.get(name) != ours[name]]
    return ", ".join(f"{name} {theirs.get(name)} there and {ours[name]} here" for name in differing)


async def _scheduler_versions(address: str) -> dict[str, Any]:
    """Every release of Dask answers this call, though the rest of its protocol changes."""
    from distributed import Security, rpc

    seconds = min(_VERSIONS_SECONDS, CONNECT_SECONDS)
    security = Security().get_connection_args("client")
    async with rpc(address, timeout=seconds, connection_args=security) as scheduler:
        return await asyncio.wait_for(scheduler.versions(), seconds)
