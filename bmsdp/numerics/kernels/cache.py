"""Compiled kernels on disk: one file with a checksum for each kernel, signature and processor.

Numba's own cache has an index, which processes that compile at the same time overwrite, and it runs whatever
a damaged file holds. Ours replaces some of its private parts. Where one is gone, its public cache serves.
"""

import gc
import hashlib
import os
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from bmsdp.numerics.kernels import ahead
from bmsdp.numerics.kernels.fingerprint import file_digest, fingerprint

_CONFIG: Any = numba.config
# A change to one of these files may change any kernel's machine code.
_COMPILER_FILES = "cache.py", "compiler.py", "jit.py"
# A process that has been compiling one kernel for so many seconds may be suspended, and is not waited for.
_LONGEST_WAIT = 30.0
_SECONDS_BETWEEN_LOOKS = 0.01


def private_name(module: str, path: str) -> Any:
    """What `numba.core.<module>` has under a dotted name, or None."""
    try:
        found: Any = import_module(f"numba.core.{module}")
    except ImportError:
        return None
    for name in path.split("."):
        found = getattr(found, name, None)
    return found


class _Files:
    """The files of one kernel. Each holds a checksum, and then the key and the code that the sum covers."""

    def __init__(self, stem: str, function: Any) -> None:
        self._stem = stem
        self._function = function

    def path(self, key: Any) -> Path:
        name = hashlib.sha256(repr((key, numba.__version__)).encode()).hexdigest()
        return Path(f"{self._stem}.{name[:16]}.nbc")

    def _checksum(self, contents: bytes) -> bytes:
        """It covers the sources too, so an outdated file is never unpickled."""
        sources = [file_digest(str(Path(__file__).with_name(name))) for name in _COMPILER_FILES]
        return hashlib.sha256("".join([*sources, fingerprint(self._function)]).encode() + contents).digest()

    def load(self, key: Any) -> Any:
        """The code, or None if the file is missing, outdated or damaged."""
        try:
            with self.path(key).open("rb") as file:
                checksum = file.read(hashlib.sha256().digest_size)
                contents = file.read()
        except OSError:
            return None
        if checksum != self._checksum(contents):
            return None
        stored_key, code = pickle.loads(contents)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        path = self.path(key)
        contents = dumps((key, code))
        temporary = path.with_suffix(f".{os.urandom(8).hex()}.tmp")
        try:
            temporary.write_bytes(self._checksum(contents) + contents)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)

    def flush(self) -> None:
        stem = Path(self._stem)
        for path in stem.parent.glob(f"{stem.name}.*.nbc"):
            path.unlink()


@contextmanager
def _turn(path: Path) -> Iterator[None]:
    """Wait while another process compiles this file's kernel, and keep others waiting. Locks are optional."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            file = stack.enter_context(path.with_suffix(".lock").open("a"))
            latest = time.monotonic() + _LONGEST_WAIT
            while time.monotonic() < latest:
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        yield


@contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes millions of objects, which the garbage collector would go over many times.

    Freezing and thawing moves them to the oldest generation unseen. What the program has frozen stays so.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()
            gc.enable()


@cache
def _checked_cache() -> Any:
    """Numba's class of cache, with our files; None if this numba does not allow it."""
    base = private_name("caching", "FunctionCache")
    start_runtime = private_name("runtime", "rtsys.initialize")
    methods = "_index_key", "_load_overload", "load_overload", "save_overload"
    if start_runtime is None or not all(hasattr(base, name) for name in methods):
        return None

    class CheckedCache(base):  # type: ignore[misc, valid-type]
        def __init__(self, function: Any) -> None:
            super().__init__(function)
            self._cache_file = _Files(os.path.join(self.cache_path, self._impl.filename_base), function)
            self.turns = ExitStack()

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            # Numba would first import its whole compiler, which is a third of a short command's time.
            start_runtime(target_context)
            if (found := self._load_overload(sig, target_context)) is not None:
                return found
            ahead.start_helpers()
            key = self._index_key(sig, target_context.codegen())
            self.turns.enter_context(_turn(self._cache_file.path(key)))
            return self._load_overload(sig, target_context)

        def save_overload(self, *arguments: Any) -> None:
            with suppress(OSError):  # A full disk costs a compilation next time, not this run.
                super().save_overload(*arguments)

    return CheckedCache


def _attach_checked(dispatcher: Any) -> None:
    checked = dispatcher._cache = _checked_cache()(dispatcher.py_func)
    load_or_compile = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with global_compiler_lock, checked.turns, _without_collections():
            return load_or_compile(signature)

    dispatcher.compile = compile_in_turn


@cache
def _package_digest() -> str:
    files = sorted(Path(__file__).parents[2].rglob("*.py"))
    return hashlib.sha256("".join(file_digest(str(file)) for file in files).encode()).hexdigest()


def _attach_public(dispatcher: Any) -> None:
    """The public cache names its files after the function, so any change to the package renews them."""
    function = dispatcher.py_func
    digest = hashlib.sha256((_package_digest() + fingerprint(function)).encode()).hexdigest()
    function.__qualname__ += "_" + digest[:16]
    dispatcher.enable_caching()
    load_or_compile: Callable[[Any], Any] = dispatcher.compile

    def compile_again_if_damaged(signature: Any) -> Any:
        try:
            return load_or_compile(signature)
        except (EOFError, pickle.UnpicklingError):
            dispatcher.recompile()  # This empties the kernel's cache.
            return load_or_compile(signature)

    dispatcher.compile = compile_again_if_damaged


def _private_temporary_folder() -> str | None:
    """A folder that nobody else can write to: what is cached there gets executed."""
    if not hasattr(os, "getuid"):
        return None
    folder = Path(tempfile.gettempdir()) / f"bmsdp-kernels-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    return str(folder) if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def attach_cache(dispatcher: Any) -> None:
    """Cache where numba would; in a read-only install with no home, in the temporary folder, or nowhere."""
    attach = _attach_checked if _checked_cache() and hasattr(dispatcher, "_cache") else _attach_public
    try:
        attach(dispatcher)
    except RuntimeError:
        configured = _CONFIG.CACHE_DIR
        with suppress(RuntimeError, OSError):
            _CONFIG.CACHE_DIR = _private_temporary_folder()
            attach(dispatcher)
        _CONFIG.CACHE_DIR = configured


def cache_folder() -> Path | None:
    """The folder under which the package's kernels are kept; None if none can be written."""

    def stand_in() -> None:
        """A kernel of this folder, which is never compiled."""

    dispatcher = numba.njit(stand_in)
    attach_cache(dispatcher)
    if dispatcher.stats.cache_path is None:
        return None
    folder = Path(dispatcher.stats.cache_path)
    return folder.parents[1] if folder.name == "__pycache__" else folder.parent
