"""The binary files that dimod's models write with `to_file`."""

import io
import json
import struct
from dataclasses import replace

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.formats.arrays import check_zip
from bmsdp.io.listing import Listing
from bmsdp.io.notes import reading_as
from bmsdp.io.objects.saved_models import dimod_model, from_dimod
from bmsdp.io.options import Reading

_DAMAGED = "a file of dimod's, which may be damaged or cut off"
# The magic string, the major and minor version, and the length of the header in JSON.
_START = struct.Struct("<8sBBI")
# The word VARS, and the length of the labels in JSON.
_LABELS = struct.Struct("<4sI")


def read_other(data: bytes, reading: Reading) -> Listing:
    """A constrained or a general quadratic model, through dimod itself."""
    if data.startswith(b"DIMODDQM"):
        raise InputError("this is a discrete model of dimod's, whose variables are not binary")
    try:
        from dimod.serialization.fileview import load
    except ImportError:
        raise InputError("this file of dimod's needs dimod; install it, or save the model as LP") from None
    with reading_as(_DAMAGED):
        if data.startswith(b"DIMODCQM"):
            check_zip(data)
        model = from_dimod(load(io.BytesIO(data)))
    # dimod loads the rows in another order each time, and a certificate holds their checksum.
    return replace(model, constraints=sorted(model.constraints, key=lambda row: row.name))


def read_bqm(data: bytes, reading: Reading) -> Listing:
    """Versions 1 and 2, without dimod: the offset, each variable's bias, and each one's neighbours."""
    stream = io.BytesIO(data)

    def records(count: int, **fields: np.dtype) -> np.ndarray:
        dtype = np.dtype(list(fields.items()))
        return np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)

    with reading_as(_DAMAGED):
        _, version, _, length = _START.unpack(stream.read(_START.size))
        if version > 2:
            raise ValueError(f"its version {version} is not known")
        header = json.loads(stream.read(length))
        n, interactions = header["shape"]
        bias, start, index = (np.dtype(header[key]).newbyteorder("<") for key in ("dtype", "ntype", "itype"))
        offset = records(1, bias=bias)
        linear = records(n, start=start, bias=bias)
        quadratic = records(2 * interactions, index=index, bias=bias)
        labels = header["variables"] or range(n)
        if labels is True:
            _, length = _LABELS.unpack(stream.read(_LABELS.size))
            labels = json.loads(stream.read(length))
        degrees = np.diff(linear["start"].astype(np.int64), append=len(quadratic))
        if (degrees < 0).any() or degrees.sum() != len(quadratic):
            raise ValueError("its lists of neighbours overlap")
        rows = np.repeat(np.arange(n), degrees.astype(np.int64))
        lower = quadratic["index"] < rows
        pairs = (rows[lower], quadratic["index"][lower], quadratic["bias"][lower])
        return dimod_model(header["vartype"], labels, linear["bias"], pairs, offset["bias"][0])
