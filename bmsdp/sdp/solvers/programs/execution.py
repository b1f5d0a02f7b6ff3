"""One execution of a program, with no shell: timed, held to a limit, and ended with all its children."""

import os
import pty
import resource
import select
import subprocess
import time
import tty
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import psutil
from threadpoolctl import threadpool_info

from bmsdp.system.clock import is_past

# How often the limits are checked. The end of the program is timed apart from this.
_POLL_SECONDS = 0.02
# After SIGTERM a program has this long to write what it has.
_LAST_WORDS_SECONDS = 0.5


class Ending(NamedTuple):
    """`code` is None if the program had to be stopped."""

    code: int | None
    seconds: float
    cpu_seconds: float
    output: str
    errors: str


def execute(
    command: list[str],
    folder: Path,
    seconds: float,
    most_bytes: int,
    on_line: Callable[[str, float], object] | None = None,
) -> Ending:
    """Run it in `folder` for at most `seconds`. `on_line` gets each line of its output, and when it came.

    Raises OSError if it cannot be started, and MemoryError once it has printed more than `most_bytes`.
    """
    others = set(psutil.Process().children(recursive=True))
    environment = _kernels() | dict(os.environ)
    cpu_before = _children_seconds()
    with ExitStack() as stack:
        output, errors = (stack.enter_context(open(folder / name, "w+b")) for name in (".stdout", ".stderr"))
        terminal = _Terminal(stack, output, on_line) if on_line else None
        threads = stack.enter_context(ThreadPoolExecutor(1))
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=terminal.far_end if terminal else output,
            stderr=errors,
        )
        try:
            ended = threads.submit(lambda: (process.wait(), time.perf_counter()))
            while not ended.done() and not is_past(started + seconds):
                if terminal:
                    terminal.read(started, _POLL_SECONDS)
                else:
                    wait([ended], _POLL_SECONDS)
                if sum(os.fstat(file.fileno()).st_size for file in (output, errors)) > most_bytes:
                    raise MemoryError("it printed more than the memory limit")
            is_stopped = not ended.done()
            stopped_at = time.perf_counter()
            process.terminate()
            while not wait([ended], 0 if terminal else _POLL_SECONDS).done:
                if time.perf_counter() > stopped_at + _LAST_WORDS_SECONDS:
                    break
                if terminal:
                    terminal.read(started, _POLL_SECONDS)
        finally:
            _kill_all(process, others)
        code, ended_at = ended.result()
        if terminal:
            terminal.drain(started, is_whole=not is_stopped)
    texts = ((folder / name).read_text(errors="replace") for name in (".stdout", ".stderr"))
    took = (stopped_at if is_stopped else ended_at) - started
    return Ending(None if is_stopped else code, took, _children_seconds() - cpu_before, *texts)


class _Terminal:
    """To a pipe, C would hold its lines back until a buffer is full, and they would seem to come late."""

    def __init__(self, stack: ExitStack, copy: BinaryIO, on_line: Callable[[str, float], object]) -> None:
        self._end, self.far_end = pty.openpty()
        stack.callback(os.close, self._end)
        stack.callback(os.close, self.far_end)
        tty.setraw(self.far_end)
        self._copy = copy
        self._on_line = on_line
        self._open_line = b""

    def read(self, started: float, timeout: float) -> bool:
        if not select.select([self._end], [], [], timeout)[0]:
            return False
        self._copy.write(data := os.read(self._end, 1 << 16))
        *lines, self._open_line = (self._open_line + data).split(b"\n")
        seconds = time.perf_counter() - started
        for line in lines:
            self._on_line(line.decode(errors="replace"), seconds)
        return True

    def drain(self, started: float, is_whole: bool) -> None:
        """The last line needs no newline, unless the program was cut off in it."""
        while self.read(started, 0):
            pass
        if is_whole:
            self._on_line(self._open_line.decode(errors="replace"), time.perf_counter() - started)


def _kill_all(process: subprocess.Popen[bytes], others: set[psutil.Process]) -> None:
    """It, and every descendant of this process but for `others`. Waiting for them counts their time."""
    while strays := set(psutil.Process().children(recursive=True)) - others:
        for stray in strays:
            with suppress(psutil.NoSuchProcess):
                stray.kill()
        process.wait()
        psutil.wait_procs(strays, _POLL_SECONDS)


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _kernels() -> dict[str, str]:
    """Those that our OpenBLAS chose. One that is older than the processor would fall back on SSE3."""
    chosen = [each.get("architecture") for each in threadpool_info() if each["internal_api"] == "openblas"]
    return {"OPENBLAS_CORETYPE": chosen[0]} if chosen and chosen[0] else {}
