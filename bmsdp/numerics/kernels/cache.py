"""Numba's disk cache, made safe to rely on.

By itself it notices a change only in the file that defines a kernel, it runs whatever a damaged file holds,
and two processes that save at once can leave one signature's code under another's name. So each kernel has a
folder of its own, with a lock, and a checksum of the folder's files and of the source that they came from.
A folder that fails its checksum is emptied.
"""

import hashlib
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from platformdirs import user_cache_path

_CONFIG: Any = numba.config
# A process that has been compiling one kernel for so many seconds may be suspended, and is not waited for.
_LONGEST_WAIT = 60.0
_IMPORT = re.compile(r"^from (\S+) import (\([^)]*\)|.*)", re.MULTILINE)
# Numba compiles in one thread at a time. Waiting here first keeps two threads from each holding a lock that
# the other needs.
_one_thread = threading.RLock()


@cache
def cache_folder() -> Path | None:
    """The folder under which kernels are kept; None if it cannot be written."""
    folder = Path(_CONFIG.CACHE_DIR or user_cache_path("bmsdp")).absolute() / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@cache
def _source_checksum(module: str) -> bytes:
    """Of a module, and of all that it imports from its own package: whatever can be part of its kernels."""
    source = Path(str(sys.modules[module].__file__)).read_text("utf-8")
    checksum = hashlib.sha256(source.encode())
    for origin, names in _IMPORT.findall(source):
        if origin.partition(".")[0] == module.partition(".")[0]:
            for imported in (origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))):
                if imported in sys.modules and imported != module:
                    checksum.update(_source_checksum(imported))
    return checksum.digest()


def _checksum(folder: Path, source: bytes) -> bytes:
    checksum = hashlib.sha256(source)
    for file in sorted(folder.glob("*.nb[ci]")):
        checksum.update(file.read_bytes())
    return checksum.digest()


@contextmanager
def _checked(folder: Path, source: bytes) -> Iterator[None]:
    """Within this block the folder is this thread's alone, and holds nothing stale or damaged."""
    stamp = folder / "checksum"
    with _one_thread, ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # Some network file systems have no locks.
            stack.enter_context(FileLock(folder / "lock", timeout=_LONGEST_WAIT, poll_interval=0.01))
        before = _checksum(folder, source)
        if not stamp.exists() or stamp.read_bytes() != before:
            for file in (stamp, *folder.glob("*.nb[ci]")):
                file.unlink(missing_ok=True)
        yield
        if (after := _checksum(folder, source)) != before or not stamp.exists():
            stamp.write_bytes(after)


def cached_dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """`numba.njit` with these options, and with a cache if there is a folder for it."""
    if (top := cache_folder()) is None:
        return numba.njit(**options)(function)
    configured = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(top / f"{function.__module__}.{function.__name__}")
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    finally:
        _CONFIG.CACHE_DIR = configured
    folder = Path(dispatcher.stats.cache_path)
    source = _source_checksum(function.__module__)
    load_or_compile = dispatcher.compile

    def compile_checked(signature: Any) -> Any:
        try:
            with _checked(folder, source):
                return load_or_compile(signature)
        except OSError:
            if signature not in dispatcher.signatures:
                raise
            return load_or_compile(signature)  # A full disk costs a compilation next time, not this run.

    dispatcher.compile = compile_checked
    return dispatcher
