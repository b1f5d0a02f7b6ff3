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
from subprocess import DEVNULL, PIPE

from numba.core import event

from bmsdp.numerics.kernels.jit import FirstCompilation
from bmsdp.system.machine import memory_limit, usable_cores

Job = Callable[[], object]

# More helpers gain little, since each takes a second to start and a few kernels take most of the time.
_MOST_HELPERS = 4
# A helper takes about 300 MB. There is one at most for so many bytes of the machine's or container's memory.
_MEMORY_FOR_A_HELPER = 10**9


def _start_helpers(jobs: Sequence[Job]) -> Iterator[subprocess.Popen[bytes]]:
    count = min(usable_cores() - 1, len(jobs), _MOST_HELPERS, memory_limit() // _MEMORY_FOR_A_HELPER)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    for k in range(count if sys.executable and not getattr(sys, "frozen", False) else 0):
        command = [sys.executable, "-P", "-m", __name__, pickle.dumps(jobs[k::count]).hex()]
        with suppress(OSError):
            yield subprocess.Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment)


@contextmanager
def compiling_ahead(jobs: Sequence[Job]) -> Iterator[None]:
    """If a kernel has to be compiled within this block, other processes run `jobs` until the block ends.

    A job compiles kernels by calling them. It is a function of a module, or a `partial` of one with small
    arguments. The helpers take the jobs from the last, and so meet a process that takes them from the first.
    """
    helpers: list[subprocess.Popen[bytes]] = []
    listener = FirstCompilation(lambda: helpers.extend(_start_helpers(jobs[::-1])))
    try:
        with event.install_listener("numba:compile", listener):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.communicate()


def _end_with_parent() -> None:
    """Standard input closes when the parent ends, even if it is killed."""
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.disable()
    for job in pickle.loads(bytes.fromhex(sys.argv[1])):
        job()
