"""One execution of a program, with no shell: timed, held to a limit, and ended with all its children."""

import os
import pty
import resource
import subprocess
import time
import tty
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import psutil
from threadpoolctl import threadpool_info

from bmsdp.system.clock import is_past

# How often the limits are checked. The end of the program is timed apart from this.
_POLL_SECONDS = 0.02
# After SIGTERM a program has this long to write what it has.
_LAST_WORDS_SECONDS = 0.5
# We write this after the program has ended, since a terminal has no end of file.
_LAST_LINE = b"\0bmsdp\n"

# It gets each line of the output, and when it came.
OnLine = Callable[[str, float], object]


class Ending(NamedTuple):
    """`code` is None if the program had to be stopped."""

    code: int | None
    seconds: float
    cpu_seconds: float
    output: str
    errors: str


def execute(
    command: list[str], folder: Path, seconds: float, most_bytes: int, on_line: OnLine | None
) -> Ending:
    """Run it in `folder` for at most `seconds`.

    Raises OSError if it cannot be started, and MemoryError once it has printed more than `most_bytes`.
    """
    others = set(psutil.Process().children(recursive=True))
    environment = _kernels() | dict(os.environ)
    cpu_before = _children_seconds()
    with ExitStack() as stack:
        output, errors = (stack.enter_context(open(folder / name, "wb")) for name in (".stdout", ".stderr"))
        threads = stack.enter_context(ThreadPoolExecutor(2))
        terminal = stack.enter_context(_terminal(threads, output, on_line)) if on_line else None
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=terminal or output,
            stderr=errors,
        )
        stack.callback(_kill_all, process, others)
        ended = threads.submit(lambda: (process.wait(), time.perf_counter()))
        while not wait([ended], _POLL_SECONDS).done and not is_past(started + seconds):
            if sum(os.fstat(file.fileno()).st_size for file in (output, errors)) > most_bytes:
                raise MemoryError("it printed more than the memory limit")
        code, ended_at = ended.result() if ended.done() else (None, time.perf_counter())
        process.terminate()
        wait([ended], _LAST_WORDS_SECONDS)
    texts = ((folder / name).read_text(errors="replace") for name in (".stdout", ".stderr"))
    return Ending(code, ended_at - started, _children_seconds() - cpu_before, *texts)


@contextmanager
def _terminal(threads: Executor, copy: BinaryIO, on_line: OnLine) -> Iterator[int]:
    """To a pipe, C would hold its lines back until a buffer is full, and they would seem to come late."""
    near_end, far_end = pty.openpty()
    tty.setraw(far_end)

    def relay() -> None:
        with open(near_end, "rb") as lines:
            for line in iter(lines.readline, _LAST_LINE):
                copy.write(line)
                on_line(line.decode(errors="replace"), time.perf_counter() - started)

    started = time.perf_counter()
    relayed = threads.submit(relay)
    try:
        yield far_end
    finally:
        with suppress(OSError):  # `on_line` has raised an exception, and the terminal is closed.
            os.write(far_end, b"\n" + _LAST_LINE)
        wait([relayed])
        os.close(far_end)
    relayed.result()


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
