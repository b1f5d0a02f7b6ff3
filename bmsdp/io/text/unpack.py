"""The bytes of a file or of standard input, decompressed and taken out of an archive."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from bmsdp.errors import InputError
from bmsdp.problems import limits

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
# A compressed archive of a compressed file has three layers.
_MAX_LAYERS = 4
# The bytes that are read between two checks of the limits.
_CHUNK = 1 << 22


def read_bytes(path: str, name: str) -> bytes:
    """The content of `path`, where `-` is standard input. Errors call it `name`."""
    try:
        if path != "-":
            with open(path, "rb") as stream:
                check_length(os.fstat(stream.fileno()).st_size, name)
                return _read_all(stream, name)
        if sys.stdin is None:
            raise InputError(f"{name} is closed")
        return _read_all(sys.stdin.buffer, name)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from None


def unpack(data: bytes, name: str) -> tuple[bytes, list[str]]:
    """What is inside every layer of compression and archive, and notes on the choices made."""
    notes: list[str] = []
    packed = len(data)
    for _ in range(_MAX_LAYERS + 1):
        opener = next((o for magic, o in _DECOMPRESSORS.items() if re.match(magic, data)), None)
        try:
            if opener:
                with opener(io.BytesIO(data)) as stream:
                    data = _read_all(stream, name, packed)
            elif data[257:263] in (b"ustar\0", b"ustar "):
                data = _graph_in_archive(data, name, notes, packed)
            else:
                return data, notes
        except (OSError, EOFError, zlib.error, lzma.LZMAError, tarfile.TarError) as error:
            raise InputError(f"{name}: the archive is damaged or cut off ({error}); get a new copy") from None
    raise InputError(f"{name}: more than {_MAX_LAYERS} layers of compression; unpack it first")


def check_length(length: int, name: str, packed: int | None = None) -> None:
    """Refuse content of this length, which came out of `packed` bytes."""
    if length > limits.MAX_BYTES:
        raise InputError(f"{name}: the content is longer than the limit of {limits.MAX_BYTES:,} bytes")
    if packed is not None and length > max(limits.FREE_EXPANSION_BYTES, limits.MAX_EXPANSION * packed):
        raise InputError(
            f"{name}: the content is larger than the file by more than the limit of {limits.MAX_EXPANSION} "
            "times, so it mostly repeats itself; if it is a graph, unpack it first"
        )


def _read_all(stream: IO[bytes], name: str, packed: int | None = None) -> bytes:
    content = io.BytesIO()
    is_text = True
    while chunk := stream.read(_CHUNK):
        if not content.tell():
            # An array or an archive has zero bytes in its header, and may be full of them.
            is_text = 0 not in chunk[:512] or not chunk[0]
        if is_text and len(chunk) == _CHUNK and not chunk[0] and chunk.count(0) == _CHUNK:
            raise InputError(f"{name}: megabytes of zero bytes: this is binary data, not a graph in text")
        check_length(content.tell() + len(chunk), name, packed)
        content.write(chunk)
    return content.getvalue()


def _graph_in_archive(data: bytes, name: str, notes: list[str], packed: int) -> bytes:
    """The only file, the only .mtx file, or NAME/NAME.mtx, as SuiteSparse packs a matrix with its extras."""
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = {PurePosixPath(member.name): member for member in archive if member.isfile()}
        paths = [path for path in files if not path.name.startswith(".")]
        matrices = [path for path in paths if path.suffix.lower() == ".mtx"]
        principal = [path for path in matrices if path.stem == path.parent.name]
        chosen = next((choice[0] for choice in (paths, matrices, principal) if len(choice) == 1), None)
        stream = archive.extractfile(files[chosen]) if chosen else None
        if chosen is None or stream is None:
            held = ", ".join(repr(str(path)) for path in paths[:5]) or "no file"
            raise InputError(
                f"{name}: cannot tell which is the graph in an archive of {held}; unpack it first"
            )
        check_length(files[chosen].size, name, packed)
        notes.append(f"read {str(chosen)!r} from the archive")
        return _read_all(stream, name)
