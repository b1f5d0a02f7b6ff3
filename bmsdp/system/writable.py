"""Finding out that a file cannot be written before the work begins, so that none of it is lost."""

import os
import tempfile
from contextlib import suppress

from bmsdp.errors import InputError


def check_writable(path: str) -> None:
    """Raise InputError with the cause. Nothing is changed."""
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
