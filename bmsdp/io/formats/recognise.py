"""Telling a file's format from its content. Where two readings give two graphs, neither is chosen."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.as_graph import distinct_edges
from bmsdp.io.column_names import named_ends
from bmsdp.io.formats import dense, edge_list, gset_format, metis
from bmsdp.io.listing import Listing
from bmsdp.io.notes import counted
from bmsdp.io.text.document import Document, Row, error_at, quoted
from bmsdp.io.text.fields import USE_MINUS, counts_up, fields_of, is_number, whole_numbers, words

_AS_EDGES = "get the graph as an edge list or a Matrix Market file"
_SPIN_GLASS = (
    "an Ising model for the Spin Glass Server, whose energy is −Σ Jᵢⱼsᵢsⱼ over spins; pass --problem ising "
    "--maximise for minus that energy, or --problem maxcut for the graph of the numbers"
)
_BIQCRUNCH = "a model for BiqCrunch; give the LP file from which it was made"
_LGL = f"in the LGL format, where a line `# node` heads its neighbours; {_AS_EDGES}"
# By the start of the text.
_FOREIGN = {
    r"^\s*<(!doctype html|html|head|body)": f"a web page, as a failed download leaves; {_AS_EDGES}",
    r"^\s*<(\?xml|gexf)": f"XML, but not GraphML; {_AS_EDGES}",
    r"^\s*(strict\s+)?(di)?graph\b[^{=\n]*\{": f"a DOT file; {_AS_EDGES}",
    r"^\s*((dimension|edge_weight_type)\s*:|node_coord_section)": f"a TSPLIB file; {_AS_EDGES}",
    r"^[^\s,;#%:]+ \{('.*)?\}$": f"NetworkX's multiline adjacency list; {_AS_EDGES}",
    r"\Aversion https://git-lfs": "a Git LFS pointer, not the file that it stands for",
    r"\A(?=# \S+\n)(?:.*\n)*?([^\s#]+)(?: \S+)?\n(?:.*\n)*?# \1\n": _LGL,
    r"\A([#;].*\n)*-?1( *[=;#].*)?\n[0-9]+( *[=;#].*)?\n[12]( *[=;#].*)?\n(?!1\b)[0-9]+": _BIQCRUNCH,
    r"^type *: *\w+\n(.*\n){0,3}size *: *[0-9]": _SPIN_GLASS,
    r"^(\(?[-0-9.]+\)?[,;\t])*\([0-9.]+\)([,;\t]\(?[-0-9.]+\)?){2,}$|^([-0-9.]+[,;\t])+\([0-9.]+\)": (
        f"a table with a number in brackets; {USE_MINUS}"
    ),
}
_BY_ENDING = {"sg": _SPIN_GLASS, "bc": _BIQCRUNCH, "lgl": _LGL}
# So much of the text is searched for those.
_START_CHARACTERS = 2000
# Below this many lines, a few scattered ids are too easily mistaken for a header.
_MANY_LINES = 100


def refuse_foreign(document: Document) -> None:
    """These have lines of numbers, and could pass for an edge list with a title."""
    start = document.text[:_START_CHARACTERS]
    found = [what for mark, what in _FOREIGN.items() if re.search(mark, start, re.IGNORECASE | re.MULTILINE)]
    ending = re.sub(r"\.(gz|bz2|xz|zst)$", "", document.name.lower()).rpartition(".")[2]
    is_settled = document.reading.problem == "maxcut" or document.reading.maximise is not None
    for what in (*found, _BY_ENDING.get(ending)):
        if what and not (what is _SPIN_GLASS and is_settled):
            raise InputError(f"this is {what}")


def read_unmarked(document: Document) -> Listing:
    """A matrix, a Gset or METIS file, or an edge list, which only their numbers tell apart."""
    header = document.reading.header
    if document.reading.weight is not None:
        return _edge_list(document)
    only = document.head[0]
    if len(document.head) == 1 and header is not False and not re.search(r"\b[0-9]|\{", only.text):
        raise error_at(
            only.line,
            f"found no edges, only the header {quoted(only.text)}; the file may be cut off. If that is an "
            "edge, pass --no-header",
        )
    if matrix := dense.recognised(document):
        return matrix
    first, *rows = document.head[len(document.titles) :]
    counts = whole_numbers(fields_of(first.text))
    names = fields_of(document.titles[-1].text) if document.titles else []
    if header is False or named_ends(names, short=True) or counts in ([0, 1], [0, 1, 2]):
        return _edge_list(document)
    numeric = [is_number(word) for word in words(first.text)]
    if numeric[:1] == [True] and sum(numeric) == 2 < len(numeric):  # Such as `6 9 J`, or `6 nodes, 9 edges`.
        worded = _attempt(gset_format.read, document)
        return worded if isinstance(worded, Listing) else _edge_list(document)
    if counts is not None and len(counts) == 1:
        return gset_format.read(document)
    if not header and (counts is None or not 2 <= len(counts) <= 4):
        return _edge_list(document)
    counts = counts or [0, 0]
    read = (
        partial(_below_header, first, bool(names)) if header else partial(_edge_per_line, first, counts, rows)
    )
    table = _attempt(read, document)
    if isinstance(table, Listing) and len(table.u) > counts[0] + 1:
        return table  # Too many lines for METIS.
    adjacency = _attempt(metis.read, document)
    if isinstance(table, Listing):
        if isinstance(adjacency, Listing) and _edges(adjacency) != _edges(table):
            other = "gset" if len(counts) == 2 else "edgelist"
            raise error_at(
                first.line,
                "the lines below may list the neighbours of each node, or one edge each, and the two graphs "
                f"differ; pass --input-format metis or --input-format {other}",
            )
        return table
    if isinstance(adjacency, Listing):
        return adjacency
    widths = [len(words(row.text)) for row in rows]
    is_ragged = 2 * counts[1] < counts[0] ** 2 and all(
        4 * widths.count(width) < 3 * len(widths) for width in (2, 3)
    )
    if is_ragged and len(rows) <= counts[0] and (len(rows) != counts[1] or len(rows) == counts[0]):
        raise InputError(f"{adjacency} (read as METIS; --input-format chooses another, such as adjlist)")
    raise table


def _attempt(read: Callable[[Document], Listing], document: Document) -> Listing | InputError:
    try:
        return read(document)
    except InputError as error:
        return error


def _edge_list(document: Document) -> Listing:
    return edge_list.read(document, as_written=False)


def _edges(listing: Listing) -> object:
    try:
        nodes, u, v, w = distinct_edges(listing)[0]
    except InputError as error:
        return error
    return nodes, sorted(zip(np.minimum(u, v).tolist(), np.maximum(u, v).tolist(), w.tolist(), strict=True))


def _below_header(first: Row, has_titles: bool, document: Document) -> Listing:
    """The user says that there is a header: it holds counts that must fit, or else names."""
    if isinstance(listing := _attempt(gset_format.read, document), Listing):
        return listing
    edges, counts = _edge_list(document), whole_numbers(words(first.text))
    if has_titles or counts is None or counts_up(words(first.text)) or len(edges.u) in counts:
        return edges
    raise InputError(f"{listing}. To pass over the header, add --input-format edgelist")


def _edge_per_line(first: Row, counts: list[int], rows: list[Row], document: Document) -> Listing:
    """A Gset file or an edge list: the first row is the header, or an edge like the others."""
    if len(counts) > 2:
        return _edge_list(document)
    nodes, edges = counts
    pairs = sum(len(fields_of(row.text)) == 2 for row in rows)
    if (rows and 2 * pairs <= len(rows)) or (not rows and nodes and not edges):
        return gset_format.read(document)
    listing = _edge_list(document)
    listed = len(listing.u) - 1
    occurs = np.zeros(len(listing.labels), dtype=bool)
    occurs[listing.u[1:]] = occurs[listing.v[1:]] = True
    others = np.flatnonzero(occurs)
    largest = listing.labels[others[-1]] if listed else 0
    in_range = isinstance(largest, int) and largest <= nodes
    # A loop, or an edge to a node that occurs nowhere else, is what a header looks like as an edge.
    odd_edge = nodes == edges or not occurs[listing.v[0]]
    counts_agree = listed == edges or (listed == 2 * edges > 0 and len(listing.one_way()) <= 1)
    is_reversed = nodes == listed > 2 and isinstance(largest, int) and edges - largest in (0, 1)
    if not is_reversed and (not nodes or edges > nodes * nodes):
        return listing
    if counts_agree and (in_range or len(others) == nodes):
        if odd_edge and (edges >= nodes or not in_range):
            return gset_format.read(document)
        doubt = "both readings fit"
    elif (in_range and (listed < edges or (odd_edge and edges >= nodes))) or (
        odd_edge and len(others) <= nodes and (listed == edges or edges > listed >= _MANY_LINES)
    ):
        doubt = f"as a header it does not fit the {counted(listed, 'line')} below, so the file may be cut off"
    elif is_reversed:
        doubt = "both readings fit, with the edges counted first"
    else:
        return listing
    raise edge_list.header_or_edge(first, "the numbers of nodes and edges", doubt)
