"""Partitions as people save them, in files and in Python objects. docs/input-formats.md lists the forms."""

import os
import re
from dataclasses import dataclass

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.notes import counted
from bmsdp.io.partitions.files import read_file
from bmsdp.io.partitions.forms import Reader
from bmsdp.io.partitions.rivals import rival_note
from bmsdp.problems.graph import Graph


@dataclass(frozen=True, eq=False)
class Partitions:
    """`sides` has a row for each sample, with 1 or -1 for every node of the graph.

    `counts` says how often each was drawn, and none is 0. `notes` are the choices that the reading made:
    show them.
    """

    sides: np.ndarray
    counts: np.ndarray
    notes: tuple[str, ...]


def read_partitions(graph: Graph, source: object, bit_order: str | None = None) -> Partitions:
    """From a path (`-` is standard input), a bit string, or a Python object, in the input's own terms.

    `bit_order` is the end, "left" or "right", at which values without labels have the first node.
    """
    if not (bit_order is None or (isinstance(bit_order, str) and bit_order in ("left", "right"))):
        raise InputError(f"bit_order must be 'left' or 'right', not {bit_order!r}")
    reader = Reader(graph, bit_order)
    notes = reader.variables.notes
    is_bits = isinstance(source, str) and re.fullmatch(r"[01][01 ]*|[+-]{2,}", source)
    prefix = ""
    if isinstance(source, str | os.PathLike) and (not is_bits or os.path.exists(source)):
        path = os.fsdecode(source)
        name = "standard input" if path == "-" else path
        prefix = f"{name}: "
        source = read_file(path, name, reader.variables)
    elif isinstance(source, np.ndarray) and source.dtype == np.int8 and source.ndim == 1 and source.all():
        source = {"sides": source}  # Perhaps a result's, which has a side for a model's reference node too.
    try:
        sides, counts = reader.read_counted(source)
        if not 0 < counts.sum() < np.inf:
            raise InputError("the counts of the samples must be finite, and not all zero")
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    except RecursionError:
        raise InputError(f"{prefix}this is nested too deeply to be a partition") from None
    if bit_order and not reader.used_order:
        notes.append("the bit order does not apply, as the values have labels")
    drawn = counts > 0
    if not drawn.all():
        notes.append(f"ignored {counted(np.count_nonzero(~drawn), 'outcome')} whose count is 0")
        sides = sides[drawn]
        counts = counts[drawn]
    rivals = reader.variables.rivals
    if rivals and sum(len(rival) for _, rival in rivals) == len(drawn):
        rival = np.vstack([rival for _, rival in rivals])[drawn]
        notes += rival_note(graph, sides, rival, counts, rivals[0][0])
    return Partitions(sides, counts, tuple(dict.fromkeys(notes)))
