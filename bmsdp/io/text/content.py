"""The bytes of a file or of standard input, decompressed, and the text that they hold."""

import io
import os
import re
import sys
import tarfile
import unicodedata
from contextlib import nullcontext
from pathlib import PurePosixPath
from typing import IO

import chardet
from xopen import xopen

from bmsdp.errors import InputError
from bmsdp.io.notes import reading_as
from bmsdp.problems.limits import check_length

# Among all code pages, a short text is often taken for one that changes its separators or merges labels.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1")
_REPLACED = dict.fromkeys(("\r\n", "\r", "\f", "\v", "\x85", "\u2028", "\u2029"), "\n")
_REPLACED |= dict.fromkeys(("\ufeff", "\u200b"), "")
_BLANK_LINE = re.compile(r"^[^\S\n]+$", re.MULTILINE)  # Unicode has many more spaces than a table skips.
# The bytes that are read between two checks of the limits.
_CHUNK = 1 << 22


def read_bytes(path: str) -> bytes:
    """The content of `path`, where `-` is standard input."""
    if path == "-" and sys.stdin is None:
        raise InputError("it is closed")
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            check_length(0 if path == "-" else os.path.getsize(path))
            packed = io.BytesIO(_read_all(file))
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    with reading_as("an archive, which may be damaged or cut off"):
        stream = xopen(packed, "rb", threads=0)
        data = packed.getvalue() if stream is packed else _read_all(stream, packed)
        return _graph_in_archive(data) if data[257:262] == b"ustar" and b"\0" in data[:265] else data


def _read_all(stream: IO[bytes], packed: IO[bytes] | None = None) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        if not content.tell() and chunk.count(0) == _CHUNK:
            raise InputError("megabytes of zero bytes: this is binary data, not a graph")
        check_length(content.tell() + len(chunk), packed.tell() if packed else None)
        content.write(chunk)
    return content.getvalue()


def _graph_in_archive(data: bytes) -> bytes:
    """The only file, the only .mtx file, or NAME/NAME.mtx, as SuiteSparse packs a matrix with its extras."""
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = {PurePosixPath(member.name): member for member in archive if member.isfile()}
        paths = [path for path in files if not path.name.startswith(".")]
        matrices = [path for path in paths if path.suffix.lower() == ".mtx"]
        principal = [path for path in matrices if path.stem == path.parent.name]
        for choice in (paths, matrices, principal):
            if len(choice) == 1 and (stream := archive.extractfile(files[choice[0]])):
                check_length(files[choice[0]].size, len(data))
                return stream.read()
    held = ", ".join(repr(str(path)) for path in paths[:5]) or "no file"
    raise InputError(f"cannot tell which is the graph in an archive of {held}; unpack it first")


def decode(data: bytes) -> str:
    """The text, with lines that end in LF, and each letter written in one way."""
    data = data.removesuffix(b"\x1a")  # The end-of-file mark of DOS.
    encoding = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)["encoding"]
    if encoding is None:
        raise InputError(
            "this is binary data or damaged text. Save a workbook as CSV, unpack a zip archive, and "
            "load a pickle or an HDF5 file in Python"
        )
    with reading_as(f"{encoding} text, which may be damaged or cut off"):
        text = data.decode(encoding)
    for old, new in _REPLACED.items():
        text = text.replace(old, new) if old[0] in text else text
    if found := [at for code in range(32) if chr(code) not in "\t\n" and (at := text.find(chr(code))) >= 0]:
        line = text.count("\n", 0, min(found)) + 1
        raise InputError(f"line {line}: {text[min(found)]!r} shows that this is binary or damaged")
    return text if text.isascii() else unicodedata.normalize("NFC", _BLANK_LINE.sub("", text))
