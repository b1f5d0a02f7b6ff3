"""Matrix Market files that hold an adjacency matrix."""

import re
from dataclasses import replace

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.formats.declared import ENDS, WEIGHT, Declared
from bmsdp.io.listing import Listing
from bmsdp.io.notes import noted
from bmsdp.io.text.document import Document, Row, quoted, title_notes
from bmsdp.io.text.fields import find_separator, whole_numbers, words
from bmsdp.io.text.table import Layout, read_table

_BANNER = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
_KINDS = re.compile(
    r"matrix (coordinate pattern|(coordinate|array) (unsigned-integer|integer|real|double)) "
    r"(symmetric|general)"
)


def find_banner(document: Document) -> tuple[int, str] | None:
    """The line `%%MatrixMarket …`: its number, and its other words in lower case."""
    for line, text in document.preamble:
        if match := _BANNER.match(text):
            return line, " ".join(words(text[match.end() :].lower()))
    return None


def read(document: Document) -> Listing:
    """Coordinate or array; pattern, integer or real; symmetric or general."""
    line, kind = find_banner(document) or (1, "")
    if not _KINDS.fullmatch(kind):
        raise document.error(
            line,
            "a graph needs the line `%%MatrixMarket matrix`, then `coordinate` or `array`, then `pattern`, "
            f"`integer` or `real`, then `symmetric` or `general`; found {quoted(kind) if kind else 'none'}",
        )
    _, storage, field, symmetry = kind.split()
    header, *rows = document.head[len(document.titles) :]
    sizes = whole_numbers(words(header.text))
    notes = title_notes(document.titles)
    if storage == "coordinate" and not (sizes and len(sizes) == 3 and sizes[0] == sizes[1]):
        comment = Row(document.preamble[-1][0], document.preamble[-1][1].lstrip("%#"))
        for row in (comment, header):
            if odd := _odd_sizes(whole_numbers(words(row.text)) or [], is_comment=row is comment):
                if row is comment:
                    rows = [header, *rows]
                header = row
                sizes = odd
                notes += (f"took line {row.line} as the size: {odd[0]:,} nodes and {odd[2]:,} entries",)
                break
    expected = ["rows", "columns", "entries"][: 3 if storage == "coordinate" else 2]
    if sizes is None or len(sizes) != len(expected):
        raise document.error(header.line, f"expected `{' '.join(expected)}`, not {quoted(header.text)}")
    if sizes[0] != sizes[1]:
        raise document.error(
            header.line, f"the matrix is {sizes[0]} by {sizes[1]}, but an adjacency matrix is square"
        )
    n = sizes[0]
    if storage == "coordinate":
        declared = Declared(document, header.line, n, sizes[2])
        columns = ENDS if field == "pattern" else ENDS + WEIGHT
        hint = f"; line {line} says `{field}`, and entries have weights if it says `real`, none if `pattern`"
        layout = Layout(header.line, find_separator([row.text for row in rows]), columns, hint=hint)
    else:
        declared = Declared(document, header.line, n, n * n if symmetry == "general" else n * (n + 1) // 2)
        layout = Layout(header.line, None, WEIGHT)
    table = read_table(document, layout)
    if len(table.lines) != declared.edges:
        raise declared.miscount(len(table.lines), "entries")
    if storage == "coordinate":
        listing = declared.listing(table.columns, table.lines, notes)
    else:
        stored = np.flatnonzero(values := table.columns[0])
        by_column = np.divmod(np.arange(n * n), n) if symmetry == "general" else np.triu_indices(n)
        entries = [by_column[1][stored] + 1, by_column[0][stored] + 1, values[stored]]
        listing = declared.listing(entries, table.lines[stored], notes)
    if document.reading.wants_model:
        return listing if symmetry == "general" else _with_both_triangles(listing)
    return _checked_for_symmetry(listing) if symmetry == "general" else listing


def _with_both_triangles(listing: Listing) -> Listing:
    """A symmetric matrix is stored by one triangle, and a model counts every entry."""
    u = listing.u
    v = listing.v
    w = listing.w
    if (u < v).any() and (u > v).any() and len(listing.one_way()) < np.count_nonzero(u != v):
        raise InputError(
            f"{listing.source}: a symmetric matrix lists each pair once; call this one `general`"
        )
    return replace(
        listing,
        u=np.append(u, v[u != v]),
        v=np.append(v, u[u != v]),
        w=None if w is None else np.append(w, w[u != v]),
        lines=None,
        notes=(*listing.notes, "the matrix is symmetric, so each entry off the diagonal counts twice"),
    )


def _odd_sizes(sizes: list[int], is_comment: bool) -> list[int] | None:
    """Network Repository has `entries n n` and `n entries`, and often puts the size in a comment."""
    match sizes:
        case [n, columns, entries] if n == columns:
            return [n, n, entries]
        case [entries, n, columns] if n == columns and (is_comment or entries > n):
            return [n, n, entries]
        case [n, entries]:
            return [n, n, entries]
    return None


def _checked_for_symmetry(listing: Listing) -> Listing:
    """A general matrix is symmetric, or holds each edge once. A pattern is read like an edge list."""
    present = listing.u != listing.v
    if listing.w is not None:
        present &= listing.w != 0
    one_way = listing.one_way()
    one_way = one_way[present[one_way]]
    if not len(one_way):
        return listing
    if listing.w is not None and len(one_way) < np.count_nonzero(present):
        raise listing.error(
            one_way[0],
            "has no mirror entry while others have, so the matrix is not symmetric; make it symmetric, "
            "or keep one triangle",
        )
    note = "the matrix is not symmetric: took each entry as an undirected edge"
    return noted(listing, note)
