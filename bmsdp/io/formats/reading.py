"""The table of formats, and the way from the bytes of a file to a graph."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io import digits, extras
from bmsdp.io.build import build
from bmsdp.io.formats import (
    arrays,
    dense,
    dimacs,
    gset_format,
    matrix_market,
    metis,
    nested,
    networks,
    recognise,
    sdpa,
)
from bmsdp.io.formats.edges import edge_list
from bmsdp.io.formats.models import bqm, lp, mps, opb, qplib, term_lines
from bmsdp.io.listing import Listing
from bmsdp.io.model import Model
from bmsdp.io.notes import noted
from bmsdp.io.options import Reading
from bmsdp.io.text.decode import decode
from bmsdp.io.text.document import Document
from bmsdp.io.text.unpack import unpack
from bmsdp.problems.graph import Graph


class _Text(NamedTuple):
    """A format of text. `is_marked` tells whether a file declares it, or looks like nothing else.

    `has_names` says that `--weight` can name something in it. `keeps_digits` says that its reader hands
    over whole numbers of any size unrounded.
    """

    read: Callable[[Document], Listing | Model]
    is_marked: Callable[[Document], object] = lambda document: False
    has_names: bool = False
    keeps_digits: bool = False


class _Binary(NamedTuple):
    """A binary format, whose first bytes match `magic`."""

    read: Callable[[bytes, str, Reading], Listing | Model]
    magic: bytes


def _term_lines(name: str) -> _Text:
    return _Text(
        partial(term_lines.read, format=name), lambda document: term_lines.marked_format(document) == name
    )


# The marks are tried in this order.
_TEXT = {
    "qplib": _Text(qplib.read, qplib.find_type, keeps_digits=True),
    "mps": _Text(mps.read, mps.is_mps, keeps_digits=True),
    "lp": _Text(lp.read, lp.is_lp, keeps_digits=True),
    "opb": _Text(opb.read, opb.is_opb, keeps_digits=True),
    **{name: _term_lines(name) for name in term_lines.CONVENTIONS},
    "mtx": _Text(matrix_market.read, matrix_market.find_banner),
    "dimacs": _Text(dimacs.read, dimacs.find_problem),
    "graphml": _Text(networks.read_graphml, networks.is_graphml, has_names=True),
    "gml": _Text(networks.read_gml, partial(recognise.starts_with, r"^\s*graph\s*\["), has_names=True),
    "pajek": _Text(networks.read_pajek, partial(recognise.starts_with, r"^\*vertices\b")),
    "sdpa": _Text(
        sdpa.read, lambda document: sdpa.has_header(document) and not networks.is_adjlist(document)
    ),
    "graph6": _Text(networks.read_graph6, networks.is_graph6),
    "adjlist": _Text(networks.read_adjlist, networks.is_adjlist),
    "json": _Text(nested.read, nested.is_bracketed, has_names=True, keeps_digits=True),
    "bqpjson": _Text(nested.read, keeps_digits=True),
    "bqm": _Text(nested.read, keeps_digits=True),
    "gset": _Text(gset_format.read),
    "metis": _Text(metis.read),
    "matrix": _Text(dense.read),
    "edgelist": _Text(edge_list.read, has_names=True),
}
_UNMARKED = _Text(recognise.read_unmarked, has_names=True)
_BINARY = {
    **{name: _Binary(partial(arrays.read, name), magic) for name, magic in arrays.MAGIC.items()},
    "bqm": _Binary(bqm.read, bqm.MAGIC),
}
FORMATS = tuple(dict.fromkeys(("gset", "mtx", *reversed(_TEXT), *_BINARY)))


def parse_graph(data: bytes, source: str, reading: Reading) -> Graph:
    """The graph in a file that errors call `source`."""
    data, notes = unpack(data, source)
    marked = next((name for name, format in _BINARY.items() if re.match(format.magic, data)), None)
    name = reading.format or marked
    if name in _BINARY and (name == marked or name not in _TEXT):
        found = _BINARY[str(name)].read(data, source, reading)
    else:
        text, encoding_notes = decode(data, source)
        del data
        notes += encoding_notes
        found = _read_text(Document(source, text, reading))
        del text
    return build(replace(found, notes=(*notes, *found.notes)), reading)


def _read_text(document: Document) -> Listing | Model:
    document.check_not_empty()
    name = document.reading.format
    if name is None:
        name = next((name for name, format in _TEXT.items() if format.is_marked(document)), None)
        if name in (None, "adjlist", "json", "sdpa"):
            recognise.refuse_foreign(document)
    elif name == "edgelist" and nested.is_bracketed(document):
        name = "json"
    format = _TEXT[name] if name else _UNMARKED
    if document.reading.weight is not None and not format.has_names:
        raise InputError(
            f"{document.name}: the format {name} has nothing called {document.reading.weight!r}; "
            "leave --weight out"
        )
    found = format.read(document)
    if isinstance(found, Model) and not found.labels and not found.constants:
        raise InputError(f"{document.name}: the model has no variables")
    notes = digits.lost_in_text(document.text, large=not format.keeps_digits and _may_be_large(found))
    remarks = list(document.remarks())
    if isinstance(found, Model) or document.reading.wants_model:
        notes += extras.contradictions(remarks, getattr(found, "kind", str(document.reading.problem)))
    return replace(noted(found, *notes), extras=(*found.extras, *extras.in_remarks(remarks)))


def _may_be_large(found: Listing | Model) -> bool:
    """Whether a number in the file may be beyond 2⁵³. No reader divides one by more than 2."""
    values = found.terms.c if isinstance(found, Model) else found.w
    if values is None or not len(values):
        return False
    largest = np.abs(digits.as_doubles(values)[0]).max()
    return bool(largest >= digits.LARGEST_WHOLE / 2 or getattr(found, "on_nodes", None))
