"""The files of NumPy, SciPy and MATLAB. Pickles are never loaded."""

import io
import reprlib
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.listing import Listing
from bmsdp.io.model import Model
from bmsdp.io.notes import Doubt
from bmsdp.io.objects.containers import from_object
from bmsdp.io.objects.models import quadratic_key
from bmsdp.io.options import Reading
from bmsdp.io.text.unpack import check_length


def _npy(data: bytes, name: str) -> dict[str, Any]:
    return {"": np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)}


def _npz(data: bytes, name: str) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_length(sum(member.file_size for member in archive.infolist()), name, len(data))
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return {"": sparse.load_npz(io.BytesIO(data))} if {"format", "shape"} <= set(arrays) else dict(arrays)


def _mat(data: bytes, name: str) -> dict[str, Any]:
    from scipy.io import loadmat

    def leaves(prefix: str, struct: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        for key, value in struct.items():
            if isinstance(value, dict):  # SuiteSparse keeps its matrix in Problem.A.
                yield from leaves(f"{prefix}{key}.", value)
            elif not key.startswith("__"):
                yield prefix + key, value

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name}: MATLAB's version 7.3 is not read; save the matrix with -v7")
    return dict(leaves("", loadmat(io.BytesIO(data), simplify_cells=True)))


_LOADERS: dict[str, Callable[[bytes, str], dict[str, Any]]] = {"npy": _npy, "npz": _npz, "mat": _mat}


def read(format: str, data: bytes, name: str, reading: Reading) -> Listing | Model:
    """The array that `--weight` names, the only matrix, `edges` with `weights`, or a model's h and J."""
    weight = reading.weight
    try:
        with warnings.catch_warnings(action="ignore"):
            arrays = _LOADERS[format](data, name)
        for array in arrays.values():
            if hasattr(array, "check_format"):  # SciPy trusts the indices that it loads.
                array.check_format(full_check=True)
    except InputError:
        raise
    except Exception as error:  # The libraries raise all kinds on a damaged file.
        cause = "it holds pickled objects; save plain numbers" if "pickle" in str(error) else str(error)[:200]
        raise InputError(f"{name}: cannot read this as {format}: {cause}") from None
    if "" in arrays:
        return from_object(arrays[""], reading, name)
    if "edges" in arrays or (reading.wants_model and weight is None and quadratic_key(arrays)):
        return from_object(arrays, reading, name)
    shapes = {key: getattr(array, "shape", ()) for key, array in arrays.items()}
    tables = [key for key, shape in shapes.items() if len(shape) == 2 and weight in (None, key)]
    squares = [key for key in tables if len(set(shapes[key])) == 1]
    if len(squares or tables) != 1:
        raise InputError(
            f"{name}: cannot tell which of {reprlib.repr(list(arrays))} is the adjacency matrix; name it "
            "with --weight"
        )
    chosen = (squares or tables)[0]
    found = from_object(arrays[chosen], replace(reading, weight=None), name)
    note = f"read the array {chosen!r}"
    if weight is None and (others := [key for key, shape in shapes.items() if shape and key != chosen]):
        note = Doubt(f"{note}, and ignored {reprlib.repr(others)[1:-1]}")
    return replace(found, notes=(note, *found.notes), extras=extras.in_mapping(arrays))
