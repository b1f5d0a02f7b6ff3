"""Compiling on several cores: helper processes fill the cache with kernels that this one will need later.

Numba compiles one kernel at a time in a process. A helper only saves time: whatever it leaves undone, for any
reason, is compiled when it is needed.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from numba.core import event

from bmsdp.system.machine import memory_limit, usable_cores

Job = Callable[[], object]

# More helpers gain little, since each takes a second to start and a few kernels take most of the time.
_MOST_HELPERS = 4
# A helper takes about 300 MB. There is one at most for so many bytes of the machine's or container's memory.
_MEMORY_FOR_A_HELPER = 10**9


class _Helpers(event.Listener):
    def __init__(self, jobs: Sequence[Job]) -> None:
        self._waiting = list(jobs)
        self._processes: list[subprocess.Popen[bytes]] = []

    def on_start(self, started: event.Event) -> None:
        """The cache lacks a kernel. Deal out the jobs, from the last."""
        jobs = self._waiting[::-1]
        self._waiting = []
        count = min(usable_cores() - 1, len(jobs), _MOST_HELPERS, memory_limit() // _MEMORY_FOR_A_HELPER)
        if not sys.executable or getattr(sys, "frozen", False):
            return
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        for k in range(count):
            command = [sys.executable, "-P", "-m", __name__, pickle.dumps(jobs[k::count]).hex()]
            nowhere = subprocess.DEVNULL
            with suppress(OSError):
                self._processes.append(
                    subprocess.Popen(
                        command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, env=environment
                    )
                )

    def on_end(self, ended: event.Event) -> None:
        """The helpers go on."""

    def stop(self) -> None:
        self._waiting = []
        for process in self._processes:
            process.kill()
            process.communicate()


@contextmanager
def compiling_ahead(jobs: Sequence[Job]) -> Iterator[None]:
    """If a kernel has to be compiled within this block, other processes run `jobs` until the block ends.

    A job compiles kernels by calling them. It is a function of a module, or a `partial` of one with small
    arguments. The helpers take the jobs from the last, and so meet a process that takes them from the first.
    """
    helpers = _Helpers(jobs)
    try:
        with event.install_listener("numba:compile", helpers):
            yield
    finally:
        helpers.stop()


def _end_with_parent() -> None:
    """Standard input closes when the parent ends, even if it is killed."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.disable()
    for job in pickle.loads(bytes.fromhex(sys.argv[1])):
        job()
