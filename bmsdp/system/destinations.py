"""Checks on the files that a command will write. They come before the work, so that none of it is lost."""

import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from itertools import combinations, product

from bmsdp.errors import InputError

Name = str | os.PathLike[str]


def check_destinations(outputs: Mapping[str, Name], inputs: Mapping[str, object]) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output.

    The keys name the files' roles, for the message. An input that names no file is passed over.
    """
    for path in outputs.values():
        if not is_standard_output(path):
            _check_writable(os.fspath(path))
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
        raise InputError(
            f"{path} was not written by bmsdp, so it is not replaced: move it, or write elsewhere"
        )


def is_ours(path: Name, mark: bytes) -> bool:
    """Whether this is a plain file, not a link, that holds `mark`. Only such a one may be deleted."""
    if os.path.islink(path) or not os.path.isfile(path):
        return False
    with suppress(OSError), open(path, "rb") as stream:
        return mark in stream.read()
    return False


def is_standard_output(path: Name) -> bool:
    """Whether `path` is `-`, /dev/stdout, or the file that standard output is redirected to."""
    with suppress(OSError):
        return path == "-" or (
            os.path.samestat(os.stat(path), os.fstat(1)) and not _same_file(path, os.devnull)
        )
    return False


def is_replaceable(path: Name) -> bool:
    """Whether it can be written again and again, as a pipe or a device cannot."""
    return not is_standard_output(path) and (os.path.isfile(path) or not os.path.exists(path))


def has_content(path: Name) -> bool:
    """Whether writing there would lose something."""
    return os.path.isfile(path) and os.path.getsize(path) > 0 and not is_standard_output(path)


def _same_file(first: Name, second: Name) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _check_writable(path: str) -> None:
    if os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"cannot write {path!r}: give the name of a file, not of a folder")
    folder = os.path.dirname(os.path.realpath(path))
    try:
        with suppress(FileNotFoundError):
            os.stat(path)
            if not os.access(path, os.W_OK):
                raise InputError(f"cannot write {path}: it is write-protected")
            if not os.path.isfile(path):
                return
        tempfile.TemporaryFile(dir=folder).close()
    except FileNotFoundError:
        raise InputError(f"cannot write {path}: there is no folder {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
