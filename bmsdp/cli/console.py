"""Notices, warnings and the status line, on standard error."""

import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

import click

from bmsdp.benchmark.report.text import plain
from bmsdp.system.background import in_background

_QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.2
# In a log, the pause after a line is a quarter of the time so far, within these limits.
_LOG_SECONDS = 5.0, 300.0
# Below this width not even one column of figures fits.
_NARROWEST = 40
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
    """Show the time and what `describe` says: in place on a terminal, and else as a line now and then."""
    started = time.perf_counter()
    is_terminal = sys.stderr.isatty()
    least, most = _LOG_SECONDS

    def refresh(ended: threading.Event) -> None:
        pause = _QUIET_SECONDS if is_terminal else least
        while not ended.wait(pause):
            elapsed = time.perf_counter() - started
            with suppress(OSError):
                (_show if is_terminal else note)(f"{elapsed:.0f} s  {describe()}")
            pause = _REFRESH_SECONDS if is_terminal else min(max(least, elapsed / 4), most)

    try:
        with in_background(refresh):
            yield
    finally:
        _show("")


def note(message: str, err: bool = True) -> None:
    """One line. Names in it come from files, so control characters are shown, not obeyed."""
    with _lock:
        _show("")
        click.echo(plain(message), err=err)


def notes(texts: Iterable[str], about: str = "") -> None:
    """How something was done, such as the reading of the file `about`."""
    for text in texts:
        note(f"Note: {about}: {text}" if about else f"Note: {text}")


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


def width() -> int:
    """The characters that a table may take across."""
    return max(shutil.get_terminal_size((100, 24)).columns, _NARROWEST)
