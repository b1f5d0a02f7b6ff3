"""From the bytes of a file to a graph."""

from collections.abc import Callable
from dataclasses import replace

from bmsdp.errors import InputError
from bmsdp.graphs.graph import Graph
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
from bmsdp.io.listing import Listing, listed_graph
from bmsdp.io.options import Reading
from bmsdp.io.text.decode import decode
from bmsdp.io.text.document import Document
from bmsdp.io.text.unpack import unpack

READERS: dict[str, Callable[[Document], Listing | Graph]] = {
    "gset": gset_format.read,
    "mtx": matrix_market.read,
    "dimacs": dimacs.read,
    "metis": metis.read,
    "edgelist": edge_list.read,
    "sdpa": sdpa.read,
    "matrix": dense.read,
    "adjlist": networks.read_adjlist,
    "json": nested.read,
    "gml": networks.read_gml,
    "graphml": networks.read_graphml,
    "pajek": networks.read_pajek,
    "graph6": networks.read_graph6,
}
FORMATS = (*READERS, *arrays.LOADERS)
_WITH_NAMES = ("edgelist", "json", "gml", "graphml")


def parse_graph(
    data: bytes, source: str, reading: Reading, read_model: Callable[[Document], Graph | None] | None = None
) -> Graph:
    """The graph in a file that errors call `source`. `read_model` has the first look at a text."""
    data, notes = unpack(data, source)
    found: Listing | Graph
    if (format := reading.format or arrays.find_format(data)) in arrays.LOADERS:
        found = arrays.read(data, source, str(format), reading.weight)
    else:
        text, encoding_notes = decode(data, source)
        del data
        notes += encoding_notes
        document = Document(source, text, reading)
        if not document.head:
            raise InputError(
                f"{source}: the file is empty{', but for comments' if document.preamble else ''}"
            )
        found = (read_model and read_model(document)) or _read_text(document)
        del document, text
    graph = listed_graph(found) if isinstance(found, Listing) else found
    return replace(graph, notes=(*notes, *graph.notes))


def _read_text(document: Document) -> Listing | Graph:
    format, weight = document.reading.format, document.reading.weight
    if format == "edgelist" and nested.is_bracketed(document):
        format = "json"
    if (format := format or recognise.marked_format(document)) is None:
        return recognise.read_unmarked(document)
    if weight is not None and format not in _WITH_NAMES:
        raise InputError(
            f"{document.name}: the format {format} has nothing called {weight!r}; leave --weight out"
        )
    return READERS[format](document)
