"""The table of formats, and the way from the bytes of a file to a graph."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.formats import (
    arrays,
    dense,
    dimacs,
    edge_list,
    gset_format,
    matrix_market,
    metis,
    nested,
    networks,
    recognise,
    sdpa,
)
from bmsdp.io.formats.models import dimod_files, lp, mps, opb, qplib, term_lines
from bmsdp.io.listing import Listing
from bmsdp.io.options import Reading
from bmsdp.io.rule import build
from bmsdp.io.text.content import decode
from bmsdp.io.text.document import MAX_TITLE_LINES, Document
from bmsdp.problems.graph import Graph


class _Text(NamedTuple):
    """A format of text. `is_marked` tells whether a file declares it, or looks like nothing else.

    `has_names` says that `--weight` can name something in it.
    """

    read: Callable[[Document], Listing]
    is_marked: Callable[[Document], object] = lambda document: False
    has_names: bool = False


def _starts_with(mark: str, rows: int | None = MAX_TITLE_LINES) -> Callable[[Document], object]:
    """The test of whether the first rows hold the pattern `mark`."""
    return lambda document: re.search(f"(?im){mark}", "\n".join(row.text for row in document.head[:rows]))


def _term_lines(name: str) -> _Text:
    return _Text(partial(term_lines.read, format=name), lambda document: term_lines.is_marked(document, name))


# The marks are tried in this order.
_TEXT = {
    "qplib": _Text(qplib.read, qplib.find_type),
    "mps": _Text(mps.read, mps.is_mps),
    "lp": _Text(lp.read, lp.is_lp),
    "opb": _Text(opb.read, opb.is_opb),
    **{name: _term_lines(name) for name in term_lines.CONVENTIONS},
    "mtx": _Text(matrix_market.read, matrix_market.find_banner),
    "dimacs": _Text(dimacs.read, dimacs.find_problem),
    "graphml": _Text(networks.read_graphml, _starts_with(r"<(\w+:)?graphml\b", None), has_names=True),
    "gml": _Text(networks.read_gml, _starts_with(r"^\s*graph\s*\["), has_names=True),
    "pajek": _Text(networks.read_pajek, _starts_with(r"^\*vertices\b")),
    "adjlist": _Text(networks.read_adjlist, networks.is_adjlist),
    "sdpa": _Text(sdpa.read, sdpa.has_header),
    "graph6": _Text(networks.read_graph6, networks.is_graph6),
    "json": _Text(nested.read, nested.is_bracketed, has_names=True),
    "bqpjson": _Text(nested.read),
    "bqm": _Text(nested.read),
    "gset": _Text(gset_format.read),
    "metis": _Text(metis.read),
    "matrix": _Text(dense.read),
    "edgelist": _Text(edge_list.read, has_names=True),
}
_UNMARKED = _Text(recognise.read_unmarked, has_names=True)
# What the first bytes match, and the reader.
_BINARY: dict[str, tuple[bytes, Callable[[bytes, Reading], Listing]]] = {
    **{name: (magic, partial(arrays.read, name)) for name, magic in arrays.MAGIC.items()},
    "bqm": (b"DIMODBQM", dimod_files.read_bqm),
    "cqm": (b"DIMOD[CD]?QM", dimod_files.read_other),
}
FORMATS = tuple(dict.fromkeys(("gset", "mtx", *reversed(_TEXT), *_BINARY)))


def parse_graph(data: bytes, source: str, reading: Reading) -> Graph:
    """The graph in a file called `source`."""
    marked = next((name for name, (magic, _) in _BINARY.items() if re.match(magic, data)), None)
    name = reading.format or marked
    if name in _BINARY and (name == marked or name not in _TEXT):
        return build(source, _BINARY[str(name)][1](data, reading), reading)
    document = Document(source, decode(data), reading)
    del data
    return build(source, _read_text(document), reading)


def _read_text(document: Document) -> Listing:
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
            f"the format {name} has nothing called {document.reading.weight!r}; leave --weight out"
        )
    found = format.read(document)
    # The words of these are their data, and a mark such as # may be part of a name.
    has_words = name in ("lp", "mps", "opb", "qplib", "gml", "graphml", "json", "bqpjson", "bqm")
    return found.beside(*extras.in_remarks(document.remarks(only_comments=has_words)))
