"""The one store of JSON Lines. Its files are only ever appended to, and safe to share."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Any, TypeVar

from bmsdp.benchmark.records.record import FORMAT, NewerFormat, Record, Run
from bmsdp.errors import InputError

Entry = TypeVar("Entry")
AnyRun = TypeVar("AnyRun", bound=Run)

# Every line that we write starts so.
_OPENING = b'{"format":'
# NaN and infinity are no JSON, but Python writes them.
_DECODER = json.JSONDecoder(parse_constant=lambda name: None)
_log = logging.getLogger(__name__)


def read_records(folder: str | Path) -> list[Record]:
    """The solvers' runs in `folder`."""
    return read(folder, Record)


def read(folder: str | Path, kind: type[AnyRun]) -> list[AnyRun]:
    """Every record of a kind, oldest first."""
    return read_lines(Path(folder) / kind.FILE_NAME, kind.from_json)


def read_lines(path: Path, parse: Callable[[Any], Entry]) -> list[Entry]:
    """None if there is no file. A line that is damaged, or that `parse` refuses, costs only itself."""
    try:
        lines = path.read_bytes().split(b"\n")
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if _is_torn(lines[-1]):
        lines.pop()
    records = []
    for number, line in enumerate(lines, start=1):
        if not line.strip():
            continue
        try:
            records.append(parse(_DECODER.decode(line.decode("utf-8-sig"))))
        except NewerFormat as error:
            raise NewerFormat(f"{path}, line {number}: {error}") from None
        except (ValueError, RecursionError) as error:
            reason = "it is not JSON" if isinstance(error, json.JSONDecodeError) else error
            _log.warning("%s, line %d is not a record and is left out: %s", path, number, reason)
    return records


def current(records: Iterable[AnyRun]) -> list[AnyRun]:
    """The newest record of each distinct run, oldest first."""
    newest: dict[object, AnyRun] = {}
    for record in records:
        run = record.identity, record.cpu
        newest.pop(run, None)
        newest[run] = record
    return list(newest.values())


def prepare(folder: str | Path, kind: type[Run] = Record) -> None:
    """Make sure that records can be appended in `folder`, before any time is spent on one."""
    with _locked(Path(folder) / kind.FILE_NAME) as file:
        _mend_end(file)


def append(folder: str | Path, record: Run) -> None:
    """Put `record` on disk."""
    append_line(Path(folder) / record.FILE_NAME, record.to_json())


def append_line(path: Path, values: dict[str, Any]) -> None:
    """Whole or not at all."""
    line = json.dumps({"format": FORMAT} | values, allow_nan=False).encode() + b"\n"
    with _locked(path) as file:
        _mend_end(file)
        size = file.seek(0, os.SEEK_END)
        try:
            while line:
                line = line[file.write(line) :]
            os.fsync(file.fileno())
        except OSError:
            with suppress(OSError):
                file.truncate(size)
            raise


@contextmanager
def _locked(path: Path) -> Iterator[FileIO]:
    import fcntl  # Not on Windows, where records can still be read.

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileIO(path, "a+") as file:
            with suppress(OSError):  # Some network file systems have no locks; one writer needs none.
                fcntl.flock(file, fcntl.LOCK_EX)
            yield file
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot keep runs in {path.parent}: it is not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _mend_end(file: FileIO) -> None:
    """Leave the file at the start of a line: drop half a record, and end any other open line."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - 1, 0))
    if file.read(1) in (b"", b"\n"):
        return
    file.seek(0)
    last = file.readall().rpartition(b"\n")[2]
    if _is_torn(last):
        file.truncate(size - len(last))
    else:
        file.write(b"\n")


def _is_torn(last_line: bytes) -> bool:
    """Is this the start of a record whose writer was stopped? A power cut may pad it with zero bytes."""
    if not _OPENING.startswith(last_line.rstrip(b"\0")[: len(_OPENING)]):
        return False
    try:
        json.loads(last_line)
    except (ValueError, RecursionError):
        return True
    return False
