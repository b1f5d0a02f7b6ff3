"""Partitions as people save them, in files and in Python objects. docs/benchmarking.md lists the forms."""

import os
import re
from dataclasses import dataclass

import numpy as np

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph
from bmsdp.io.partitions.files import read_file
from bmsdp.io.partitions.forms import Reader


@dataclass(frozen=True, eq=False)
class Partitions:
    """`sides` has a row for each sample, with 1 or -1 for every node of the graph.

    `counts` says how often each was drawn. `notes` are the choices that the reading made: show them.
    """

    sides: np.ndarray
    counts: np.ndarray
    notes: tuple[str, ...]


def read_partitions(graph: Graph, source: object) -> Partitions:
    """From a path (`-` is standard input), a bit string, or a Python object, in the input's own terms."""
    reader = Reader(graph)
    is_bits = (
        isinstance(source, str) and re.fullmatch(r"[01]+|[+-]{2,}", source) and not os.path.exists(source)
    )
    prefix = ""
    if isinstance(source, str | os.PathLike) and not is_bits:
        path = os.fsdecode(source)
        name = "standard input" if path == "-" else path
        source, prefix = read_file(path, name, reader.variables), f"{name}: "
    elif isinstance(source, np.ndarray) and source.dtype == np.int8 and source.ndim == 1 and source.all():
        source = {"sides": source}  # Perhaps a result's, which has a side for a model's reference node too.
    try:
        sides = reader.read(source)
        counts = reader.counts_of(sides)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    except RecursionError:
        raise InputError(f"{prefix}this is nested too deeply to be a partition") from None
    return Partitions(sides, counts, tuple(dict.fromkeys(reader.variables.notes)))
