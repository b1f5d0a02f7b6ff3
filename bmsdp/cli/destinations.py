"""Checks on a command's output files, made before the work so that none of it is lost."""

import itertools
import os
import tempfile
from contextlib import suppress

from bmsdp.errors import InputError


def is_standard_output(path: str) -> bool:
    """Whether `path` is `-`, /dev/stdout, or the file that standard output is redirected to."""
    with suppress(OSError):
        return path == "-" or (
            os.path.samestat(os.stat(path), os.fstat(1)) and not _same_file(path, os.devnull)
        )
    return False


def check_destinations(outputs: dict[str, str], inputs: dict[str, str]) -> None:
    """Refuse an output that cannot be written, or would replace an input or another. Keys name the roles."""
    for path in outputs.values():
        _check_writable(path)
    sources = [(role, path) for role, path in inputs.items() if os.path.isfile(path) and path != "-"]
    pairs = (*itertools.combinations(outputs.items(), 2), *itertools.product(outputs.items(), sources))
    for (role, path), (other_role, other) in pairs:
        if _same_file(path, other) and not _same_file(path, os.devnull):
            raise InputError(f"{role} and {other_role} are the same file, {path}: choose another name")


def _same_file(first: str, second: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def _check_writable(path: str) -> None:
    if is_standard_output(path):
        return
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
