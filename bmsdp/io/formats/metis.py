"""METIS files: a line `nodes edges [fmt [ncon]]`, then the neighbours of each node on a line of its own."""

import re
from dataclasses import replace

import numpy as np

from bmsdp.io.formats.declared import NODE_WEIGHTS, Declared
from bmsdp.io.listing import Listing
from bmsdp.io.notes import counted
from bmsdp.io.text.document import BLANK, COMMENTS, Document, quoted, title_notes
from bmsdp.io.text.fields import whole_numbers, words
from bmsdp.problems.limits import MAX_CELL, MAX_LINE

_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")


def read(document: Document) -> Listing:
    """The digits of `fmt` say whether there are sizes of nodes, weights of nodes and weights of edges."""
    header = document.head[len(document.titles)]
    counts = whole_numbers(words(header.text)) or []
    fmt = f"{counts[2]:03}" if len(counts) > 2 else "000"
    if not 2 <= len(counts) <= 4 or not re.fullmatch("[01]{3}", fmt):
        raise document.error(header.line, f"expected `NODES EDGES [FMT [NCON]]`, not {quoted(header.text)}")
    declared = Declared(document, header.line, counts[0], counts[1])
    leading = int(fmt[0]) + int(fmt[1]) * max([1, *counts[3:]])
    stride = 1 + int(fmt[2])

    lines, widths, values = _read_rows(declared)
    listed = widths - min(leading, len(values) + 1)
    if len(wrong := np.flatnonzero((listed < 0) | (listed % stride != 0))):
        neighbours = "pairs of neighbour and weight" if stride == 2 else "neighbours"
        raise document.error(
            lines[wrong[0]],
            f"the format {fmt} asks for {counted(leading, 'number')} about the node, then {neighbours}, "
            f"but the line has {counted(widths[wrong[0]], 'number')}; mend the line or the header",
        )
    row = np.repeat(np.arange(len(lines)), widths)
    is_edge = np.arange(len(values)) >= (np.cumsum(widths) - listed)[row]
    entries = values[is_edge].reshape(-1, stride)
    row = row[is_edge][::stride]
    if len(entries) < 2 * declared.edges and len(lines) < declared.nodes:
        raise declared.miscount(len(entries) // 2)

    notes = title_notes(document.titles) + ((NODE_WEIGHTS,) if leading else ())
    listing = declared.listing([_node_numbers(declared, lines)[row], *entries.T], lines[row], notes)
    if len(one_way := listing.one_way()):
        raise listing.error(one_way[0], "is missing from the line of its other end; METIS lists it at both")
    if (found := np.count_nonzero(listing.u != listing.v)) != 2 * declared.edges:
        raise declared.miscount(int(found) // 2)
    return replace(listing, mirrored=True)


def _read_rows(declared: Declared) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number and the width of each line that is not blank, and all their values in one array."""
    document = declared.document
    lines = [np.empty(0, np.int64)]
    widths = [np.empty(0, np.int64)]
    values = [np.empty(0)]
    total = 0
    for numbers, texts in document.blocks(declared.line):
        for line, text in zip(numbers, texts, strict=True):
            document.check_line(line, text, MAX_LINE + MAX_CELL * declared.nodes)
        rows = [text.replace(",", " ").replace(";", " ").split() for text in texts]
        try:
            values.append(np.array([field for row in rows for field in row], dtype=float))
        except ValueError:
            k = next(k for k, row in enumerate(rows) if not all(map(_PLAIN_NUMBER.fullmatch, row)))
            raise document.error(
                numbers[k], f"expected only numbers, not {quoted(texts[k])}; start a comment with %"
            ) from None
        lines.append(numbers)
        widths.append(np.array([len(row) for row in rows]))
        total += len(numbers)
        if total > declared.nodes:  # Enough has been read to refuse the file.
            break
    return np.concatenate(lines), np.concatenate(widths), np.concatenate(values)


def _node_numbers(declared: Declared, lines: np.ndarray) -> np.ndarray:
    """The node of each line. A blank line is a node without neighbours, unless no node is left for it."""
    numbers = np.arange(1, len(lines) + 1)
    if 0 < len(lines) < declared.nodes:
        lines_and_texts = declared.document.lines()
        comments = [line for line, text in lines_and_texts if text.lstrip(BLANK).startswith(COMMENTS)]
        between = np.searchsorted(comments, lines) - np.searchsorted(comments, declared.line)
        numbers = lines - declared.line - between
    if len(extra := np.flatnonzero(numbers > declared.nodes)):
        raise declared.document.error(
            lines[extra[0]],
            f"this line would be node {numbers[extra[0]]:,}, but the header declares {declared.nodes:,}; "
            "correct the header, or remove stray lines (a blank line is a node)",
        )
    return numbers
