"""The files of NumPy, SciPy and MATLAB. Pickles are never loaded."""

import io
import math
import reprlib
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.listing import Listing
from bmsdp.io.notes import reading_as
from bmsdp.io.objects.containers import from_object
from bmsdp.io.objects.models import quadratic_key
from bmsdp.io.options import Reading
from bmsdp.problems.limits import check_length

MAGIC = {
    "npy": rb"\x93NUMPY",
    "npz": rb"(?s)PK\x03\x04.{26}[ -~]{0,200}\.npy",
    # Version 4 has no mark. It starts with a type, two sizes, a flag, the length of a name, and that name.
    "mat": rb"(?s)MATLAB [57]\.. MAT|[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]",
}


def check_zip(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_length(sum(member.file_size for member in archive.infolist()), len(data))


def _leaves(prefix: str, struct: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in struct.items():
        if isinstance(value, dict):  # SuiteSparse keeps its matrix in Problem.A.
            yield from _leaves(f"{prefix}{key}.", value)
        elif not key.startswith("__"):
            yield prefix + key, value


def _load(format: str, data: bytes) -> dict[str, Any]:
    if format == "npy":
        return {"": np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)}
    if format == "npz":
        check_zip(data)
        with np.load(io.BytesIO(data), allow_pickle=False) as saved:
            is_sparse = {"format", "shape"} <= set(saved)
            return {"": sparse.load_npz(io.BytesIO(data))} if is_sparse else dict(saved)
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's version 7.3 is not read; save the matrix with -v7")
    dense = [shape for _, shape, kind in whosmat(io.BytesIO(data)) if kind not in ("sparse", "logical")]
    check_length(sum(map(math.prod, dense)), len(data))
    return dict(_leaves("", loadmat(io.BytesIO(data), simplify_cells=True)))


def load(format: str, data: bytes) -> dict[str, Any]:
    """The arrays by their names. An array without a name has the empty text for one."""
    with reading_as(format):
        arrays = _load(format, data)
        for array in arrays.values():
            if hasattr(array, "check_format"):  # SciPy trusts the indices that it loads.
                array.check_format(full_check=True)
    return arrays


def read(format: str, data: bytes, reading: Reading) -> Listing:
    """The array that `--weight` names, the only matrix, `edges` with `weights`, or a model's h and J."""
    weight = reading.weight
    arrays = reading.kept(load(format, data))
    if "" in arrays:
        return from_object(arrays[""], reading)
    if "edges" in arrays or (reading.wants_model and weight is None and quadratic_key(arrays)):
        return from_object(arrays, reading)
    shapes = {key: getattr(array, "shape", ()) for key, array in arrays.items()}
    tables = [key for key, shape in shapes.items() if len(shape) == 2 and weight in (None, key)]
    squares = [key for key in tables if len(set(shapes[key])) == 1]
    if len(squares or tables) != 1:
        raise InputError(
            f"cannot tell which of {reprlib.repr(list(arrays))} is the matrix; name it with --weight"
        )
    chosen = (squares or tables)[0]
    # Choosing one matrix leaves out the others.
    left_out = [key for key in arrays if key == chosen or (weight and len(shapes[key]) == 2)]
    others = {key: value for key, value in arrays.items() if key not in left_out}
    found = from_object(arrays[chosen], replace(reading, weight=None))
    return found.noted(f"read the array {chosen!r}").beside(*extras.in_mapping(others))
