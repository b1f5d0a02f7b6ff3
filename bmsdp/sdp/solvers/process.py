"""A worker process seen from outside: start it, talk to it, weigh it, and end it with all its children."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import IO, Any

import psutil

from bmsdp.sdp.solvers.worker import News

# The worker imports what this process would.
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop());"
    "from bmsdp.sdp.solvers.worker import serve; serve(int(sys.argv.pop()), sys.argv.pop())"
)
# The guardian leads the worker's process group, and kills the group when its input closes. That happens
# however this process ends, and needs nothing of a worker that is stuck in C. It removes the scratch folder.
_GUARDIAN = ("/bin/sh", "-c", 'exec >&- 2>&-; read line; rm -rf -- "$0"; kill -s KILL 0')
# Unlike a call at run time, these reach libraries that are linked statically or loaded late.
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
# Listing a process's children reads the whole process table, so it is not done at every look.
_SECONDS_BETWEEN_CHILD_SCANS = 0.25
# Output with no newline is passed on in pieces of this many bytes.
_LONGEST_LINE = 1 << 16
# The wait for the end of the output, which a process that has escaped could hold open.
_LAST_WORDS_SECONDS = 5.0


class WorkerDied(Exception):
    """The process ended by itself. The message says how."""


class WorkerProcess:
    """A fresh interpreter with pinned threads. What it prints goes to `on_output`, line by line."""

    def __init__(self, threads: int, on_output: Callable[[str], object]) -> None:
        self._children: list[psutil.Process] = []
        self._next_scan = 0.0
        self._scratch = tempfile.mkdtemp(prefix="bmsdp-")
        self._guardian = subprocess.Popen([*_GUARDIAN, self._scratch], stdin=subprocess.PIPE, process_group=0)
        self._connection, far_end = Pipe()
        path = json.dumps([os.path.abspath(folder) for folder in sys.path])
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-u", "-P", "-c", _START, self._scratch, str(far_end.fileno()), path],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=[far_end.fileno()],
                process_group=self._guardian.pid,
                env=_environment(threads),
            )
        self._handle = psutil.Process(self._process.pid)
        self._relay = threading.Thread(target=_relay, args=(self._process.stdout, on_output), daemon=True)
        self._relay.start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, job: Callable[..., object] | None) -> None:
        """Have the worker call `job` with its `Session`."""
        try:
            self._connection.send(job)
        except OSError:
            raise self._death() from None

    def stop_run(self) -> None:
        """Ask the run to end. The worker stays, and answers as for any run."""
        self.send(None)
        self._process.send_signal(signal.SIGUSR1)

    def receive(self, timeout: float) -> tuple[News, Any] | None:
        """The worker's next news, if there is any in time."""
        alive = self.alive  # Asked first: a child of the worker may hold the socket open after its death.
        if self._connection.poll(timeout if alive else 0):
            with suppress(EOFError, OSError):
                return self._connection.recv()
        elif alive:
            return None
        raise self._death()

    def memory(self) -> int:
        """The resident bytes of the worker, and what its children hold beyond those."""
        total = 0
        with suppress(psutil.Error):
            total = self._handle.memory_info().rss
            if time.monotonic() >= self._next_scan:
                self._children = self._handle.children(recursive=True)
                self._next_scan = time.monotonic() + _SECONDS_BETWEEN_CHILD_SCANS
        for child in self._children:
            with suppress(psutil.Error):
                total += _own_bytes(child)
        return total

    def close(self) -> None:
        """Kill the worker and whatever it started."""
        strays = []
        with suppress(psutil.Error):
            strays = self._handle.children(recursive=True)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guardian.pid, signal.SIGKILL)
        self._process.kill()
        for stray in strays:  # Those that left the group.
            with suppress(psutil.Error):
                stray.kill()
        self._guardian.communicate()
        self._process.wait()
        self._relay.join(_LAST_WORDS_SECONDS)
        self._connection.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _death(self) -> WorkerDied:
        try:
            code = self._process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            return WorkerDied("closed its connection")
        return WorkerDied(manner_of_death(code))


def _relay(output: IO[bytes], on_output: Callable[[str], object]) -> None:
    with output:
        while line := output.readline(_LONGEST_LINE):
            on_output(line.decode(errors="replace").removesuffix("\n"))


def manner_of_death(code: int) -> str:
    """A return code of `subprocess`, in words."""
    if code >= 0:
        return f"ended with exit status {code}"
    name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
    hint = "perhaps for lack of memory" if -code == signal.SIGKILL else signal.strsignal(-code)
    return f"died of {name} ({hint})"


def _environment(threads: int) -> dict[str, str]:
    """This process's, but the same in all that changes a run, whether a shell or Dask's nanny started it.

    The nanny sets MALLOC_TRIM_THRESHOLD_, under which NumPy code that makes temporary arrays takes several
    times as long, and PYTHONHASHSEED, which decides the order of a set.
    """
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    return inherited | dict.fromkeys(_THREAD_VARIABLES, str(threads)) | {"PYTHONHASHSEED": "0"}


def _own_bytes(child: psutil.Process) -> int:
    """What it shares with no other process. macOS keeps that to itself, so there all that it holds counts."""
    try:
        return child.memory_full_info().uss
    except psutil.AccessDenied:
        return child.memory_info().rss
