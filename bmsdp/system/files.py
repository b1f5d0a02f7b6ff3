"""Writing a file so that a failure leaves what was there, once or again and again."""

import hashlib
import os
import secrets
import stat
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bmsdp.errors import InputError
from bmsdp.system.background import in_background
from bmsdp.system.destinations import is_replaceable, standard_stream, writing

# A file that is kept up to date is written this often,
_SAVE_SECONDS = 2.0
# or less often, so that writing takes no more than this share of the time,
_SAVE_SHARE = 0.01
# but without a pause that is longer than this.
_LONGEST_PAUSE = 180.0


def write_atomically(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    """Replace the file at `path`, or the one it links to, by all of `data` or not at all.

    `-` is standard output. That, a pipe and a device cannot be replaced, and are written to.
    """
    chunks = [data] if isinstance(data, bytes) else data
    with writing(path):
        if stream := standard_stream(path):  # Opening it anew would cut off a file that it is redirected to.
            stream.flush()
            stream.buffer.writelines(chunks)
            stream.buffer.flush()
        elif is_replaceable(path):
            _replace(Path(os.path.realpath(path)), chunks)
        else:
            with open(path, "wb") as file:
                file.writelines(chunks)


@contextmanager
def kept_up_to_date(
    path: str | None, state: Callable[[], object], content: Callable[[], bytes | Iterable[bytes]]
) -> Iterator[None]:
    """Write the file whenever `state` is new and not None, so that even SIGKILL loses little.

    The last write is the caller's, and reports any failure. A pipe gets only that one.
    """
    if path is None or not is_replaceable(path):
        yield
        return

    def save(ended: threading.Event) -> None:
        saved, pause = None, _SAVE_SECONDS
        while not ended.wait(pause):
            if (latest := state()) not in (None, saved):
                started = time.thread_time()
                with suppress(InputError):
                    write_atomically(path, content())
                    saved = latest
                pause = min(max(_SAVE_SECONDS, (time.thread_time() - started) / _SAVE_SHARE), _LONGEST_PAUSE)

    with in_background(save):
        yield


def set_aside(path: str) -> str:
    """Rename a file, or the one it links to, and return the new name. Only a copy of itself can have that."""
    target = Path(os.path.realpath(path))
    try:
        with open(target, "rb") as stream:
            checksum = hashlib.file_digest(stream, "sha256").hexdigest()[:12]
        return str(target.replace(f"{target}.{checksum}.old"))
    except OSError as error:
        raise InputError(f"cannot set {path} aside: {error.strerror}") from None


def _replace(target: Path, chunks: Iterable[bytes]) -> None:
    temporary = target.with_name(f".bmsdp-{secrets.token_hex(8)}.part")
    try:
        with open(temporary, "xb") as stream:
            with suppress(FileNotFoundError):
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()
