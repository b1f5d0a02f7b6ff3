"""Partitions as people save them, in files and in Python objects. docs/scoring.md lists the forms."""

import os
import re
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.notes import counted, named
from bmsdp.io.partitions.files import read_file
from bmsdp.io.partitions.forms import Reader
from bmsdp.io.partitions.variables import Variables
from bmsdp.problems.graph import Graph


@dataclass(frozen=True, eq=False)
class Partitions:
    """`sides` has a row for each sample, with 1 or -1 for every node of the graph.

    `counts` says how often each was drawn, and none is 0. `notes` are the choices that the reading made:
    show them. With the variables in the order `rival[0]`, the samples are those of another reading, for which
    `rival[1]` has the words.
    """

    sides: np.ndarray
    counts: np.ndarray
    notes: tuple[str, ...]
    rival: tuple[np.ndarray, str] | None = None


def read_partitions(
    graph: Graph, source: Any, bit_order: str | None = None, ignore: Collection[str] = ()
) -> Partitions:
    """From a path (`-` is standard input), a bit string, or a Python object, in the input's own terms.

    `bit_order` is the end, "left" or "right", at which values without labels have the first node. `ignore`
    names the columns, keys and variables to leave out.
    """
    if not (bit_order is None or (isinstance(bit_order, str) and bit_order in ("left", "right"))):
        raise InputError(f"bit_order must be 'left' or 'right', not {bit_order!r}")
    variables = Variables(graph.problem, ignore)
    variables.is_in_order |= graph.owns(source)
    reader = Reader(graph, variables, bit_order)
    is_bits = isinstance(source, str) and re.fullmatch(r"[01][01 ]*|[+-]{2,}", source)
    is_file = isinstance(source, str | os.PathLike) and (not is_bits or os.path.exists(source))
    path = os.fsdecode(source) if is_file else ""
    with named("standard input" if path == "-" else path) if is_file else nullcontext():
        try:
            sides, counts = reader.read(read_file(path, variables) if is_file else source)
        except RecursionError:
            raise InputError("this is nested too deeply to be a partition") from None
        counts = np.ones(len(sides)) if counts is None else counts
        if not 0 < counts.sum() < np.inf:
            raise InputError("the counts of the samples must be finite, and not all zero")
    if bit_order and not reader.used_order:
        variables.notes.append("the bit order does not apply, as the values have labels")
    if unseen := len(counts) - np.count_nonzero(counts):
        variables.notes.append(f"ignored {counted(unseen, 'outcome')} whose count is 0")
        sides, counts = sides[counts > 0], counts[counts > 0]
    return Partitions(sides, counts, tuple(dict.fromkeys(variables.notes)), variables.rival)
