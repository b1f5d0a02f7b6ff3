"""The binary file of dimod's `BinaryQuadraticModel.to_file`, in its versions 1 and 2. It needs no dimod."""

import json
import struct

import numpy as np

from bmsdp.io.model import Model
from bmsdp.io.notes import reading_as
from bmsdp.io.objects.saved_models import dimod_model
from bmsdp.io.options import Reading

MAGIC = b"DIMODBQM"
# The magic string, the major and minor version, and the length of the header in JSON.
_START = struct.Struct("<8sBBI")
# The word VARS, and the length of the labels in JSON.
_LABELS = struct.Struct("<4sI")


def read(data: bytes, name: str, reading: Reading) -> Model:
    """The offset comes first, then each variable's bias, and then each one's neighbours with their biases."""
    with reading_as(name, "a file of dimod's, which may be damaged or cut off"):
        _, version, _, length = _START.unpack_from(data)
        if version > 2:
            raise ValueError(f"its version {version} is not known")
        header = json.loads(data[_START.size : _START.size + length])
        n, interactions = header["shape"]
        bias, start, index = (np.dtype(header[key]).newbyteorder("<") for key in ("dtype", "ntype", "itype"))
        place = _START.size + length
        arrays = []
        for dtype, count in (
            (np.dtype([("bias", bias)]), 1),
            (np.dtype([("start", start), ("bias", bias)]), n),
            (np.dtype([("index", index), ("bias", bias)]), 2 * interactions),
        ):
            arrays.append(np.frombuffer(data, dtype, count, place))
            place += arrays[-1].nbytes
        offset, linear, quadratic = arrays
        labels = header["variables"] or range(n)
        if labels is True:
            length = _LABELS.unpack_from(data, place)[1]
            labels = json.loads(data[place + _LABELS.size :][:length])
        degrees = np.diff(linear["start"].astype(np.int64), append=len(quadratic))
        if (degrees < 0).any() or degrees.sum() != len(quadratic):
            raise ValueError("its lists of neighbours overlap")
        rows = np.repeat(np.arange(n), degrees.astype(np.int64))
        lower = quadratic["index"] < rows
        pairs = (rows[lower], quadratic["index"][lower], quadratic["bias"][lower])
        return dimod_model(name, header["vartype"], labels, linear["bias"], pairs, offset["bias"][0])
