"""Checks on the files that a command will write. They come before the work, so that none of it is lost."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import combinations, product
from typing import TextIO

from bmsdp.errors import InputError

Name = str | os.PathLike[str]


def check_destinations(outputs: Mapping[str, Name], inputs: Mapping[str, object]) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output.

    The keys name the files' roles, for the message. An input that names no file is passed over.
    """
    for path in outputs.values():
        with writing(path):
            if is_replaceable(path):
                with suppress(FileNotFoundError):
                    os.stat(path)  # The name itself may be at fault.
                tempfile.TemporaryFile(dir=_folder(path)).close()
    files = [
        (role, path)
        for role, path in inputs.items()
        if isinstance(path, str | os.PathLike) and path != "-" and os.path.isfile(path)
    ]
    for (role, path), (other_role, other) in (
        *combinations(outputs.items(), 2),
        *product(outputs.items(), files),
    ):
        if _same_file(path, other) and not _same_file(path, os.devnull):
            raise InputError(f"{role} and {other_role} are the same file, {path}: choose another name")


def check_ours(path: Name, mark: bytes) -> None:
    """For a name that we chose and the user did not: refuse a file that lacks the mark of those we write."""
    if os.path.lexists(path) and not is_ours(path, mark):
        raise InputError(f"{path} does not bear the mark of bmsdp, so it is not replaced: move it away")


def is_ours(path: Name, mark: bytes) -> bool:
    """Whether this is a plain file, not a link, that holds `mark`. Only such a one may be deleted."""
    if os.path.islink(path) or not os.path.isfile(path):
        return False
    with suppress(OSError), open(path, "rb") as stream:
        return mark in stream.read()
    return False


def standard_stream(path: Name) -> TextIO | None:
    """For `-`, /dev/stdout, /dev/stderr, or the file that either is redirected to."""
    for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
        with suppress(OSError):
            if path == "-" or os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return None if _same_file(path, os.devnull) else stream
    return None


def is_standard_output(path: Name) -> bool:
    return standard_stream(path) is sys.stdout


def is_replaceable(path: Name) -> bool:
    """Whether it can be written again and again, as a pipe or a device cannot."""
    return not standard_stream(path) and (os.path.isfile(path) or not os.path.exists(path))


def has_content(path: Name) -> bool:
    """Whether writing there would lose something."""
    return os.path.isfile(path) and os.path.getsize(path) > 0 and not is_standard_output(path)


def _same_file(first: Name, second: Name) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


@contextmanager
def writing(path: Name) -> Iterator[None]:
    """Whatever keeps this block from writing the file becomes an InputError."""
    is_stream = standard_stream(path) is not None
    if not is_stream and (os.path.isdir(path) or not os.path.basename(path)):
        raise InputError(f"cannot write {os.fspath(path)!r}: it is a folder; give the name of a file")
    if not is_stream and os.path.exists(path) and not os.access(path, os.W_OK):  # A rename would ignore that.
        raise InputError(f"cannot write {path}: it is write-protected")
    try:
        yield
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: there is no folder {_folder(path)}") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _folder(path: Name) -> str:
    return os.path.dirname(os.path.realpath(path))
