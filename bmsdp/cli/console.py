"""Notices, warnings and the status line, on standard error."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from bmsdp.benchmark.report.text import plain

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.2
_lock = threading.RLock()
_on_screen = ""


def _show(line: str) -> None:
    """Replace the status line. Blanks erase on any terminal."""
    global _on_screen
    with _lock, suppress(OSError):
        if line or _on_screen:
            line = plain(line)[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
            text = line.ljust(len(_on_screen)) if line else " " * (len(_on_screen) + len("^C")) + "\r"
            print(f"\r{text}", end="", file=sys.stderr, flush=True)
            _on_screen = line


@contextmanager
def status(describe: Callable[[], str]) -> Iterator[None]:
    """On a terminal, once a second has passed, keep the time and what `describe` says on one line."""
    started = time.perf_counter()
    ended = threading.Event()

    def refresh() -> None:
        ended.wait(_QUIET_SECONDS - _REFRESH_SECONDS)
        while not ended.wait(_REFRESH_SECONDS):
            _show(f"{time.perf_counter() - started:.0f} s  {describe()}")

    thread = threading.Thread(target=refresh, daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        yield
    finally:
        ended.set()
        if thread.ident:
            thread.join()
            _show("")


def note(message: str) -> None:
    """One line of news. Names in it come from files, so control characters are shown, not obeyed."""
    with _lock:
        _show("")
        print(plain(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Something that the user should know before trusting the result."""
    note(f"Warning: {message}")


@cache
def say_compiling() -> None:
    """Explain the wait, once however many processes compile."""
    note("Compiling kernels for this machine. They are cached, and compiling is never timed.")


def announce_compiling() -> None:
    """Have `say_compiling` called if this process does compile. Imports numba."""
    from bmsdp.numerics.kernels.jit import on_first_compile

    on_first_compile(say_compiling)
