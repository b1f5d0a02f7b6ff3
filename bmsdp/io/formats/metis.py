"""METIS files: a line `nodes edges [fmt [ncon]]`, then the neighbours of each node on a line of its own."""

import re
from itertools import islice
from typing import Any

import numpy as np

from bmsdp.io.as_graph import distinct_edges
from bmsdp.io.formats.declared import Declared
from bmsdp.io.listing import Extra, Listing, number_array
from bmsdp.io.notes import counted
from bmsdp.io.text.document import BLANK, COMMENTS, Document, check_line, error_at, quoted, title_notes
from bmsdp.io.text.fields import number, whole_numbers, words
from bmsdp.problems.limits import MAX_CELL, MAX_LINE
from bmsdp.problems.numbers import nearest_doubles

# Python refuses to read a whole number of thousands of digits.
_SHORT_LINE = 4000


def read(document: Document) -> Listing:
    """The digits of `fmt` say whether there are sizes of nodes, weights of nodes and weights of edges."""
    header = document.head[len(document.titles)]
    counts = whole_numbers(words(header.text)) or []
    fmt = f"{counts[2]:03}" if len(counts) > 2 else "000"
    if not 2 <= len(counts) <= 4 or not re.fullmatch("[01]{3}", fmt):
        raise error_at(header.line, f"expected `NODES EDGES [FMT [NCON]]`, not {quoted(header.text)}")
    declared = Declared(header.line, counts[0], counts[1])
    leading = int(fmt[0]) + int(fmt[1]) * max([1, *counts[3:]])
    stride = 1 + int(fmt[2])

    lines, widths, values = _read_rows(document, declared)
    listed = widths - min(leading, len(values) + 1)
    if len(wrong := np.flatnonzero((listed < 0) | (listed % stride != 0))):
        neighbours = "pairs of neighbour and weight" if stride == 2 else "neighbours"
        raise error_at(
            lines[wrong[0]],
            f"the format {fmt} asks for {counted(leading, 'number')} about the node, then {neighbours}, "
            f"but the line has {counted(widths[wrong[0]], 'number')}; mend the line or the header",
        )
    row = np.repeat(np.arange(len(lines)), widths)
    is_edge = np.arange(len(values)) >= (np.cumsum(widths) - listed)[row]
    entries = values[is_edge].reshape(-1, stride)
    row = row[is_edge][::stride]
    if len(entries) < 2 * counts[1] and len(lines) < declared.nodes:
        raise declared.miscount(len(entries) // 2)

    ids = np.array([_node_numbers(document, declared, lines)[row], nearest_doubles(entries[:, 0])])
    listing = declared.listing(ids, entries[:, 1] if stride == 2 else None, lambda k: lines[row[k]])
    if len(one_way := listing.one_way()):
        raise listing.error(one_way[0], "is missing from the line of its other end; METIS lists it at both")
    if (found := np.count_nonzero(listing.u != listing.v)) != 2 * counts[1]:
        raise declared.miscount(int(found) // 2)
    if document.reading.wants_model:
        _, u, v, w = distinct_edges(listing)[0]
        listing = Listing(listing.labels, u, v, w, extras=(Extra("node weights", None),) if leading else ())
    return listing.noted(*title_notes(document.titles))


def _read_rows(document: Document, declared: Declared) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number and the width of each line that is not blank, and all their values in one array."""
    lines, widths, values = [], [], []
    # One line more than there are nodes is enough to refuse the file.
    for line, text in islice(document.rows(declared.line), declared.nodes + 1):
        check_line(line, text, MAX_LINE + MAX_CELL * declared.nodes)
        fields = text.split()
        if "".join(fields).isdecimal() and len(text) < _SHORT_LINE:
            row: list[Any] = list(map(int, fields))
        elif None in (row := list(map(number, words(text)))):
            raise error_at(line, f"expected only numbers, not {quoted(text)}; start a comment with %")
        lines.append(line)
        widths.append(len(row))
        values += row
    return np.array(lines, dtype=int), np.array(widths, dtype=int), number_array(values)


def _node_numbers(document: Document, declared: Declared, lines: np.ndarray) -> np.ndarray:
    """The node of each line. A blank line is a node without neighbours, unless no node is left for it."""
    numbers = np.arange(1, len(lines) + 1)
    if 0 < len(lines) < declared.nodes:
        comments = [line for line, text in document.lines() if text.lstrip(BLANK).startswith(COMMENTS)]
        between = np.searchsorted(comments, lines) - np.searchsorted(comments, declared.line)
        numbers = lines - declared.line - between
    if len(extra := np.flatnonzero(numbers > declared.nodes)):
        raise error_at(
            lines[extra[0]],
            f"this line would be node {numbers[extra[0]]:,}, but the header declares {declared.nodes:,}; "
            "correct the header, or remove stray lines (a blank line is a node)",
        )
    return numbers
