"""Reading a JSON file that anyone may have written: each value is what it should be, or is rejected."""

import gzip
import json
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import numpy as np

from bmsdp.certificate.proved import Rejected
from bmsdp.errors import InputError
from bmsdp.system.machine import memory_limit

# A real certificate shrinks about three times in gzip, and thirty if it is indented.
_MOST_SHRINKING = 100
# One of all zeros shrinks far more, but it is small.
_ALWAYS_UNPACKED = 1 << 24
# What parsing takes: for each byte, and beyond that for each number, string, and list or object.
_MEMORY_PER_BYTE = 4
_MEMORY_PER_MARK = {b",": 48, b'"': 100, b"[": 200, b"{": 200}
# Parsing may take this much, however low the limit is.
_LEAST_MEMORY = 1 << 25
_CHUNK_BYTES = 1 << 22
# The ratio of the largest double to the smallest has 632 digits.
_FRACTION = re.compile(r"-?[0-9]{1,1500}(/[1-9][0-9]{0,1499})?")
# Beyond any graph's weights. Sums of such numbers must not overflow.
_LARGEST = 1e301

Fields = dict[str, Any]


def _memory_to_parse(text: bytes) -> int:
    marks = sum(size * text.count(mark) for mark, size in _MEMORY_PER_MARK.items())
    return _MEMORY_PER_BYTE * len(text) + marks


class Source:
    """The JSON objects of a file of at most `most_bytes`. Each must fit in `memory` when it is parsed."""

    def __init__(self, file: IO[bytes], most_bytes: float, memory: int) -> None:
        self._file = file
        self._left = most_bytes
        self._memory = memory

    def _read(self, *, one_line: bool, after: bytes = b"") -> bytes:
        """The next line, or all that is left, joined to what came before."""
        chunks = [after]
        needed = _memory_to_parse(after)
        while chunk := (self._file.readline if one_line else self._file.read)(_CHUNK_BYTES):
            chunks.append(chunk)
            self._left -= len(chunk)
            if self._left < 0:
                raise Rejected("it is far too large to be a certificate of this graph")
            needed += _memory_to_parse(chunk)
            if needed > self._memory:
                raise MemoryError(f"reading it would take over {needed / 1e9:.2g} GB")
            if one_line and chunk.endswith(b"\n"):
                break
        return b"".join(chunks)

    def first_object(self) -> Fields:
        """The first line, or else the whole file, as the earliest formats have one object on many lines."""
        line = self._read(one_line=True)
        with suppress(Rejected):
            if (fields := _parse(line)).get("format") not in (1, 2):
                return fields
        return _parse(self._read(one_line=False, after=line))

    def lines(self) -> Iterator[Fields]:
        """The objects after the first, and before the one that ends the file."""
        while line := self._read(one_line=True):
            if "end" in (fields := _parse(line)):
                if self._read(one_line=False).strip():
                    raise Rejected("the file goes on after its last line")
                return
            yield fields
        raise Rejected("the file is cut off: it lacks its last line")


@contextmanager
def opened(path: Path, nodes: int, memory_bytes: int | None) -> Iterator[Source]:
    """The file, gzipped or not, as a certificate of a graph with this many nodes."""
    try:
        with path.open("rb") as raw:
            is_packed = raw.peek(2).startswith(b"\x1f\x8b")
            most_bytes = math.inf
            if is_packed and path.is_file():
                most_bytes = _MOST_SHRINKING * (path.stat().st_size + nodes) + _ALWAYS_UNPACKED
            file: Any = gzip.GzipFile(fileobj=raw) if is_packed else raw
            if b"{" not in file.peek(1):
                raise Rejected("it is empty or no JSON object; if it is a partition, `bmsdp score` weighs it")
            yield Source(file, most_bytes, max(memory_limit(memory_bytes), _LEAST_MEMORY))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise Rejected(f"the gzip file is cut off or damaged ({error})") from error
    except OSError as error:
        raise InputError(f"cannot read the certificate {path}: {error.strerror}") from error


def _parse(content: bytes) -> Fields:
    """A JSON object, with every number a float."""
    try:
        fields = json.loads(content, parse_int=float, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise Rejected(f"the file is cut off or is not JSON ({error})") from error
    if not isinstance(fields, dict):
        raise Rejected("a line is not a JSON object")
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
    """Of two bounds in one file, a reader might see one and this check the other."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise Rejected("a key appears twice")
    return fields


def member(fields: object, key: str) -> Any:
    """The value of a key that an object must have."""
    if not isinstance(fields, dict) or key not in fields:
        raise Rejected(f"it lacks {key}; `bmsdp solve --certificate FILE` writes a certificate")
    return fields[key]


def each(value: object, what: str) -> list[Any]:
    """A list of anything."""
    if not isinstance(value, list):
        raise Rejected(f"{what} is not a list")
    return value


def number(value: object, what: str) -> float:
    """A finite number, far from overflow."""
    if not isinstance(value, float):
        raise Rejected(f"{what} is not a number")
    if not abs(value) < _LARGEST:
        raise Rejected(f"{what} is {'NaN' if math.isnan(value) else 'too large'}")
    return value


def numbers(value: object, what: str) -> np.ndarray:
    """A list of finite numbers."""
    items = each(value, what)
    if not (set(map(type, items)) <= {float} and np.isfinite(array := np.array(items, np.float64)).all()):
        raise Rejected(f"an entry of {what} is not a number, or is NaN or infinite")
    return array


def whole_numbers(value: object, what: str) -> np.ndarray:
    """A list of whole numbers that are small enough to add up."""
    array = numbers(value, what)
    if (array != np.floor(array)).any() or (np.abs(array) >= 2**31).any():
        raise Rejected(f"an entry of {what} is not a whole number below 2³¹")
    return array.astype(np.int64)


def fraction(value: object, what: str) -> Fraction:
    """An exact number, written as text such as "-7" or "3/10"."""
    if not isinstance(value, str) or not _FRACTION.fullmatch(value):
        raise Rejected(f'{what} is not a fraction in quotes, such as "3/10"')
    return Fraction(value)
