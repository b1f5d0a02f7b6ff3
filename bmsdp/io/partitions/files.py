"""From a file to the lists, dictionaries and arrays that it spells. What they mean is decided later."""

import ast
import csv
import io
import json
import re
import warnings
import zipfile
import zlib
from collections import Counter
from contextlib import suppress

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.partitions.variables import Variables, numbers, shown
from bmsdp.io.text.decode import decode
from bmsdp.io.text.unpack import read_bytes, unpack


class Table(list[list[str]]):
    """The fields of each line of a text file."""


def read_file(path: str, name: str, variables: Variables) -> object:
    """The content of the file that errors call `name`."""
    data, notes = unpack(read_bytes(path, name), name)
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return _arrays(data, name)
    text, encoding_notes = decode(data, name)
    variables.notes += notes + encoding_notes
    lines = [line for line in text.split("\n") if line.strip()]
    # Our own cut file comes first, since a label may hold spaces and brackets, or look like a comment.
    pairs = dict(line.rstrip().rpartition(" ")[::2] for line in lines if len(lines) == variables.count)
    if variables.are_all(list(pairs)) and not np.isnan(numbers(list(pairs.values()))).any():
        return pairs
    lines = [line.strip() for line in lines if not line.lstrip().startswith(("#", "%"))]
    if not lines:
        raise InputError(f"{name}: the file is empty{', but for comments' * bool(text.strip())}")
    if lines[0][0] in "[{(":
        try:
            return _literal(lines)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except ValueError:
            raise InputError(f"{name}: this begins as JSON, but is damaged or cut off") from None
    return _table(lines, name)


def _arrays(data: bytes, name: str) -> object:
    try:
        content = np.load(io.BytesIO(data), allow_pickle=False)
        if isinstance(content, np.ndarray):
            return content
        return content[content.files[0]] if len(content.files) == 1 else dict(content)
    except (ValueError, OSError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name}: cannot read it as a NumPy array of numbers: {error}") from None


def _literal(lines: list[str]) -> object:
    """JSON, a line of JSON for each sample, or what Python or NumPy prints. ValueError if it is none."""
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", "\n".join(lines))
    if re.fullmatch(r"[\[\]\s\d.eE+-]*|[\[\]\sTrueFals]*", text):  # NumPy prints no commas.
        text = re.sub(r"(?<=[^\[\s])\s+(?=[^\]\s])", ",", text)
        text = text if text.startswith("[[") or "],[" not in text else f"[{text}]"
    wholes = text, "[" + text.replace("\n", ",") + "]"
    for whole in wholes:
        with suppress(json.JSONDecodeError, RecursionError):
            return json.loads(whole, object_pairs_hook=_without_repeats)
    for whole in wholes:
        with (
            suppress(SyntaxError, ValueError, TypeError, RecursionError, MemoryError),
            warnings.catch_warnings(action="ignore"),
        ):
            return ast.literal_eval(whole)
    raise ValueError


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(merged := dict(pairs)) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {shown(twice)} comes more than once")
    return merged


def _table(lines: list[str], name: str) -> Table:
    delimiter = next((mark for mark in ",;" if mark in lines[0]), None)
    if delimiter is None:
        return Table(
            [field.strip('"') for field in line.split()] if '"' in line else line.split() for line in lines
        )
    try:
        rows = csv.reader(
            (line.removesuffix(delimiter) for line in lines), delimiter=delimiter, skipinitialspace=True
        )
        return Table([field.strip() for field in row] for row in rows)
    except csv.Error as error:
        raise InputError(f"{name}: cannot read it as CSV: {error}") from None
