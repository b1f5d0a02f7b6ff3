"""Gset, rudy, Biq Mac and MQLib files: a line `nodes edges`, then a line `u v weight` per edge."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np

from bmsdp.io.column_names import named_ends
from bmsdp.io.formats.declared import ENDS, WEIGHT, Declared
from bmsdp.io.listing import Listing
from bmsdp.io.notes import Doubt
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, quoted, title_notes
from bmsdp.io.text.fields import find_separator, is_number, is_remark, split, whole_numbers, words
from bmsdp.io.text.table import Layout, read_table

_AS_MODEL = (
    "--problem qubo or --problem ising counts each line once; --input-format biqmac minimises a QUBO whose "
    "lines off the diagonal count twice, and mqlib maximises it"
)


def read(document: Document) -> Listing:
    """The weights may be left out altogether, and so may the number of edges."""
    header, nodes, edges, notes = _read_header(document)
    declared = Declared(document, header.line, nodes, edges or 0)
    below = _words_below(document, header)
    notes += tuple(_passed_over(row, "below the counts") for row in below)
    after = below[-1].line if below else header.line
    # Without a number of edges, a lone number may be a line that was cut off.
    trailers = [row for row in document.trailers if row.line > after]
    if trailers and (edges or not any(re.search("[0-9]", row.text) for row in trailers)):
        notes += tuple(_passed_over(row, "below the last edge") for row in trailers)
        document = document.before(trailers[0].line)
    rows = [row.text for row in document.head if row.line > after]
    separator = find_separator(rows)
    widths = [len(split(row, separator)) for row in rows]
    weighted = 2 * widths.count(2) <= len(widths)
    hint = "; if this is a QUBO of OR-Library, pass --input-format orlib" if edges is None else ""
    table = read_table(document, Layout(after, separator, ENDS + WEIGHT if weighted else ENDS, hint=hint))
    ids = np.array(table.columns[:2])
    if edges is None:
        if not ids.size:
            raise document.error(header.line, f"found no edges at or below {quoted(header.text)}")
        declared = replace(declared, edges=len(table.lines))
        notes += (f"took line {header.line} as the number of nodes",)
    elif not weighted or not ids.size:
        note = f"took line {header.line} as the numbers of nodes and edges, and every weight as 1"
        is_chosen = document.reading.header or document.reading.format
        notes += (note if is_chosen else f"{note}; if it is an edge, pass --no-header",)
    first = 0 if ids.size and ids.min() == 0 and ids.max() < nodes else 1
    if first == 0:
        notes += ("the nodes are counted from 0",)
    if not weighted and nodes < ids.max() < 2**53 and (ids == np.rint(ids)).all():
        labels = np.unique(ids)
        if len(labels) == nodes and labels[0] >= 0:
            u, v = np.searchsorted(labels, ids)
            scattered = tuple(labels.astype(np.int64).tolist())
            return declared.counted(Listing(document.name, scattered, u, v, None, table.lines, notes))
    listing = declared.counted(declared.listing(table.columns, table.lines, notes, first))
    return replace(listing, as_model=_AS_MODEL)


def _words_below(document: Document, header: Row) -> list[Row]:
    """The rows of words or a lone number above the first edge, unless they reorder its columns."""
    rows = [row for row in document.head if row.line > header.line][: MAX_TITLE_LINES + 1]
    below = list(takewhile(lambda row: is_remark(row.text), rows))
    if len(below) == len(rows):
        return []
    width = len(words(rows[len(below)].text))
    for names in (words(row.text) for row in below):
        ends = named_ends(names, short=True)
        may_be_edge = len(names) == width and (any(map(is_number, names)) or (width == 2 and not ends))
        if may_be_edge or ends not in (None, (0, 1)):
            return []
    return below


def _passed_over(row: Row, place: str) -> str:
    note = f"ignored line {row.line}, {quoted(row.text)}, {place}"
    return Doubt(note) if re.search("[0-9]", row.text) else note


def _read_header(document: Document) -> tuple[Row, int, int | None, tuple[str, ...]]:
    """Its last row, the counts, and notes. They may stand on two lines, or have more after them."""
    header, *rows = document.head[len(document.titles) :]
    fields = words(header.text)
    notes = title_notes(document.titles)
    if len(fields) == 1 and rows and len(words(rows[0].text)) == 1:
        header = rows[0]
        fields = fields + words(rows[0].text)
    counts = whole_numbers([field for field in fields if is_number(field)][:2])
    if not counts or not is_number(fields[0]):
        raise document.error(
            header.line, f"expected the numbers of nodes and edges, not {quoted(header.text)}"
        )
    if len(fields) > len(counts):
        notes += (
            f"took line {header.line}, {quoted(header.text)}, as a header, and its first numbers as counts",
        )
    return header, counts[0], counts[1] if len(counts) == 2 else None, notes
