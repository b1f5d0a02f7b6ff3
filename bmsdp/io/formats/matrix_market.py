"""Matrix Market files that hold an adjacency matrix, or the matrix of a model."""

import re
from dataclasses import replace

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.formats.declared import EDGE, Declared
from bmsdp.io.listing import Listing
from bmsdp.io.objects.matrices import from_matrix
from bmsdp.io.text.document import Document, Row, error_at, quoted, title_notes
from bmsdp.io.text.fields import whole_numbers, words
from bmsdp.io.text.table import Table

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
        raise error_at(
            line,
            "a graph needs the line `%%MatrixMarket matrix`, then `coordinate` or `array`, then `pattern`, "
            f"`integer` or `real`, then `symmetric` or `general`; found {quoted(kind) if kind else 'none'}",
        )
    _, storage, field, symmetry = kind.split()
    declared = _read_sizes(document, storage, symmetry)
    roles = EDGE[2:] if storage == "array" else EDGE[: 2 + (field != "pattern")]
    hint = f"; line {line} says `{field}`, and entries have weights if it says `real`, none if `pattern`"
    table = Table(document, declared.line, roles, None if storage == "array" else "", hint=hint)
    if len(table) != declared.edges:
        raise declared.miscount(len(table), "entries")
    n = declared.nodes
    if storage == "array":
        values = table.numbers(0)
        matrix = values.reshape(n, n).T if symmetry == "general" else np.zeros((n, n), values.dtype)
        if symmetry == "symmetric":
            matrix[np.triu_indices(n)] = matrix.T[np.triu_indices(n)] = values
        listing = from_matrix(matrix, range(1, n + 1))
    elif document.reading.wants_model:
        listing = _as_matrix(declared.of_table(table), symmetry == "symmetric")
    else:
        listing = _as_edges(declared.of_table(table), symmetry == "symmetric")
    return listing.noted(*title_notes(document.titles))


def _read_sizes(document: Document, storage: str, symmetry: str) -> Declared:
    """Network Repository has `entries n n` and `n entries`, and often puts the size in a comment."""
    header = document.head[len(document.titles)]
    comment = Row(document.preamble[-1][0], document.preamble[-1][1].lstrip("%#"))
    for row, is_regular in ((header, True), (comment, False), (header, False)):
        match storage, whole_numbers(words(row.text)):
            case "array", [n, columns] if n == columns and is_regular:
                return Declared(row.line, n, n * n if symmetry == "general" else n * (n + 1) // 2)
            case "coordinate", [n, columns, entries] if n == columns:
                return Declared(row.line, n, entries)
            case "coordinate", [entries, n, columns] if n == columns and not is_regular:
                if row is comment or entries > n:
                    return Declared(row.line, n, entries)
            case "coordinate", [n, entries] if not is_regular:
                return Declared(row.line, n, entries)
    raise error_at(header.line, f"expected the size of a square matrix, not {quoted(header.text)}")


def _as_matrix(listing: Listing, is_symmetric: bool) -> Listing:
    """A symmetric matrix is stored by one triangle, and a model counts every entry."""
    if not is_symmetric:
        return replace(listing, is_matrix=True)
    u, v, w = listing.entries()
    if (u < v).any() and (u > v).any() and len(listing.one_way()) < np.count_nonzero(u != v):
        raise InputError("a symmetric matrix lists each pair once; call this one `general`")
    u, v, w = [np.append(a, b[u != v]) for a, b in ((u, v), (v, u), (w, w))]
    note = "the matrix is symmetric, so each entry off the diagonal counts twice"
    return Listing(listing.labels, u, v, w, is_matrix=True).noted(note)


def _as_edges(listing: Listing, is_symmetric: bool) -> Listing:
    """A general matrix is symmetric, or holds each edge once. A pattern is read like an edge list."""
    u, v, w = listing.entries()
    present = (u != v) & (w != 0)
    one_way = np.empty(0, int) if is_symmetric else listing.one_way()
    if not len(one_way := one_way[present[one_way]]):
        return listing
    if listing.w is not None and len(one_way) < np.count_nonzero(present):
        raise listing.error(
            one_way[0],
            "has no mirror entry while others have, so the matrix is not symmetric; make it symmetric, "
            "or keep one triangle",
        )
    return listing.noted("the matrix is not symmetric: took each entry as an undirected edge")
