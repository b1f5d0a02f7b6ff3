"""Telling a file's format from its content. Where two readings give two graphs, neither is chosen."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import named_ends
from bmsdp.io.formats import dense, gset_format, metis
from bmsdp.io.formats.edges import edge_list
from bmsdp.io.formats.edges.layout import header_names
from bmsdp.io.listing import Listing, merge
from bmsdp.io.notes import Doubt, counted, noted
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, quoted
from bmsdp.io.text.fields import (
    IN_BRACKETS,
    USE_MINUS,
    counts_up,
    find_separator,
    is_number,
    split,
    whole_numbers,
    words,
)
from bmsdp.problems.limits import MAX_NODES

_FOREIGN = {
    r"<(!doctype html|html|head|body)": "a web page, as a failed download leaves",
    r"<(\?xml|gexf)": "XML, but not GraphML",
    r"(strict\s+)?(di)?graph\b[^{]*\{": "a DOT file",
    r"(dimension|edge_weight_type)\s*:|node_coord_section": "a TSPLIB file",
    r"[^\s,;]+ \{('.*)?\}$": "NetworkX's multiline adjacency list",
    r"version https://git-lfs": "a Git LFS pointer, not the file that it stands for",
}
# Below this many lines, a few scattered ids are too easily mistaken for a header.
_MANY_LINES = 100


def starts_with(mark: str, document: Document) -> bool:
    """Whether the first rows hold the pattern `mark`."""
    start = "\n".join(row.text for row in document.head[:MAX_TITLE_LINES])
    return re.search(mark, start, re.IGNORECASE | re.MULTILINE) is not None


def read_unmarked(document: Document) -> Listing:
    """A matrix, a Gset or METIS file, or an edge list, which only their numbers tell apart."""
    header = document.reading.header
    if document.reading.weight is not None:
        return _edge_list(document)
    only = document.head[0]
    if len(document.head) == 1 and header is not False and not re.search(r"\b[0-9]|\{", only.text):
        raise document.error(
            only.line,
            f"found no edges, only the header {quoted(only.text)}; the file may be cut off. If that is an "
            "edge, pass --no-header",
        )
    if matrix := dense.recognised(document):
        return matrix
    first, *rows = document.head[len(document.titles) :]
    fields = split(first.text, find_separator([first.text]))
    counts = whole_numbers(fields)
    names = header_names(document.titles[-1].text) if document.titles else []
    if header is False or named_ends(names, short=True) or fields in (["0", "1"], ["0", "1", "2"]):
        return _edge_list(document)
    numeric = [is_number(word) for word in words(first.text)]
    if numeric[:1] == [True] and sum(numeric) == 2 < len(numeric):  # Such as `6 9 J`, or `6 nodes, 9 edges`.
        worded = _attempt(lambda: gset_format.read(document))
        return worded if isinstance(worded, Listing) else _edge_list(document)
    if counts is not None and len(counts) == 1:
        return _below_one_count(document, first, counts[0])
    if header and (counts is None or len(counts) > 2 or (rows and len(words(rows[-1].text)) == 2)):
        return _below_header(document, first, bool(names))
    if counts is None or not 2 <= len(counts) <= 4:
        return _edge_list(document)
    return _below_counts(document, first, counts, rows)


def _below_one_count(document: Document, first: Row, count: int) -> Listing:
    """The number of nodes if that fits, or else of edges."""
    listing = _attempt(lambda: gset_format.read(document))
    if isinstance(listing, Listing):
        return listing
    edges = _attempt(lambda: _edge_list(replace(document, reading=replace(document.reading, header=True))))
    if isinstance(edges, Listing) and count in (len(edges.u), len(edges.labels)):
        return edges
    raise listing


def _below_header(document: Document, first: Row, has_titles: bool) -> Listing:
    """The user says that there is a header: it holds counts if they fit, and otherwise names."""
    table, adjacency = (_attempt(partial(read, document)) for read in (gset_format.read, metis.read))
    if isinstance(table, Listing):
        return _unless_metis(document, first, table, adjacency, "gset")
    if isinstance(adjacency, Listing):
        return adjacency
    listing = _edge_list(document)
    fields = words(first.text)
    if has_titles or whole_numbers(fields) is None or counts_up(fields):
        return listing
    doubt = f"line {first.line} does not count the nodes and edges below; the file may be cut off"
    return noted(listing, Doubt(doubt))


def _below_counts(document: Document, first: Row, counts: list[int], rows: list[Row]) -> Listing:
    table = _attempt(lambda: _edge_per_line(document, first, counts, rows))
    if isinstance(table, Listing) and (
        len(table.u) > counts[0] + 1 or (len(counts) == 2 and table.w is not None)
    ):
        return table  # Too many lines, or too many numbers, for METIS.
    adjacency = _attempt(lambda: metis.read(document))
    if isinstance(table, InputError):
        if isinstance(adjacency, Listing):
            return adjacency
        if _is_ragged(document, counts, rows):
            raise InputError(
                f"{adjacency} (read as METIS; --input-format chooses another format, such as adjlist)"
            )
        raise table
    return _unless_metis(document, first, table, adjacency, "gset" if len(counts) == 2 else "edgelist")


def _unless_metis(
    document: Document, first: Row, table: Listing, adjacency: Listing | InputError, other: str
) -> Listing:
    if isinstance(adjacency, Listing) and not _same_graph(adjacency, table):
        raise document.error(
            first.line,
            "the lines below may list the neighbours of each node, or one edge each, and the two "
            f"graphs differ; pass --input-format metis or --input-format {other}",
        )
    return table


def _attempt(reader: Callable[[], Listing]) -> Listing | InputError:
    try:
        return reader()
    except InputError as error:
        return error


def refuse_foreign(document: Document) -> None:
    """These have lines of numbers below lines of words, and could pass for an edge list with a title."""
    for row in document.head[:MAX_TITLE_LINES]:
        cells = re.split("[,;\t]", row.text)
        bracketed = [cell for cell in cells if IN_BRACKETS.fullmatch(cell)]
        if bracketed and 2 <= sum(map(is_number, cells)) == len(cells) - len(bracketed):
            raise document.error(row.line, f"{quoted(bracketed[0])} is not a number; {USE_MINUS}")
        for pattern, what in _FOREIGN.items():
            if re.match(pattern, row.text.strip(), re.IGNORECASE):
                raise document.error(
                    row.line, f"this is {what}; get the graph as an edge list or a Matrix Market file"
                )


def _same_graph(first: Listing, second: Listing) -> bool:
    def content(listing: Listing) -> np.ndarray:
        nodes, u, v, w = merge(listing)[0]
        return np.append(np.unique([np.minimum(u, v), np.maximum(u, v), w], axis=1), nodes)

    try:
        return np.array_equal(content(first), content(second))
    except InputError:
        return False


def _is_ragged(document: Document, counts: list[int], rows: list[Row]) -> bool:
    """Whether a file that fits no format was more likely meant as METIS than as an edge on each line."""
    separator = find_separator([row.text for row in rows])
    widths = [len(split(row.text, separator)) for row in rows]
    fits_header = 2 * counts[1] < counts[0] ** 2 and all(set(str(fmt)) <= {"0", "1"} for fmt in counts[2:3])
    if not (fits_header and rows and whole_numbers(words(rows[0].text))):
        return False
    is_table = any(4 * widths.count(width) >= 3 * len(widths) for width in (2, 3))
    count = sum(1 for _ in islice(document.rows(rows[0].line - 1), min(counts[0] + counts[1], MAX_NODES) + 1))
    return not is_table and count <= counts[0] and (count != counts[1] or count == counts[0])


def _edge_per_line(document: Document, first: Row, counts: list[int], rows: list[Row]) -> Listing:
    """A Gset file or an edge list: the first row is the header, or an edge like the others."""
    if len(counts) > 2:
        return _edge_list(document)
    nodes, edges = counts
    separator = find_separator([row.text for row in rows])
    pairs = sum(len(split(row.text, separator)) == 2 for row in rows)
    if (rows and 2 * pairs <= len(rows)) or (not rows and nodes and not edges):
        return gset_format.read(document)
    listing = _edge_list(document)
    if not nodes or edges > nodes * nodes:
        return listing

    listed = len(listing.u) - 1
    occurs = np.zeros(len(listing.labels), dtype=bool)
    occurs[listing.u[1:]] = occurs[listing.v[1:]] = True
    others = np.flatnonzero(occurs)
    largest = listing.labels[others[-1]] if listed else 0
    in_range = isinstance(largest, int) and largest <= nodes
    # An edge to a node that occurs nowhere else, or a loop, is what a header looks like as an edge.
    odd_edge = nodes == edges or not occurs[listing.v[0]]
    counts_agree = listed == edges or (listed == 2 * edges > 0 and len(listing.one_way()) <= 1)
    if counts_agree and (in_range or len(others) == nodes):
        if odd_edge:
            return gset_format.read(document)
        doubt = "both readings fit"
    elif (in_range and (listed < edges or (odd_edge and edges >= nodes))) or (
        odd_edge and len(others) <= nodes and (listed == edges or edges > listed >= _MANY_LINES)
    ):
        doubt = f"as a header it does not fit the {counted(listed, 'line')} below, so the file may be cut off"
    else:
        return listing
    raise document.error(
        first.line,
        f"{quoted(first.text)} may be the numbers of nodes and edges, or an edge: {doubt}; "
        "pass --header if it is a header, or --no-header if it is an edge",
    )


def _edge_list(document: Document) -> Listing:
    return edge_list.read(document, as_written=False)
