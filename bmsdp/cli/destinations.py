"""Checks on a command's output files, made before the work so that none of it is lost."""

import itertools
import os
from contextlib import suppress

from bmsdp.errors import InputError
from bmsdp.system.writable import check_writable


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
        if not is_standard_output(path):
            check_writable(path)
    sources = [(role, path) for role, path in inputs.items() if os.path.isfile(path) and path != "-"]
    pairs = (*itertools.combinations(outputs.items(), 2), *itertools.product(outputs.items(), sources))
    for (role, path), (other_role, other) in pairs:
        if _same_file(path, other) and not _same_file(path, os.devnull):
            raise InputError(f"{role} and {other_role} are the same file, {path}: choose another name")


def _same_file(first: str, second: str) -> bool:
    with suppress(OSError):
        return os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)
