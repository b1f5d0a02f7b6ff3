"""Gset, rudy, Biq Mac and MQLib files: a line `nodes edges`, then a line `u v weight` per edge."""

import re
from itertools import takewhile

from bmsdp.io.column_names import named_ends
from bmsdp.io.formats.declared import EDGE, LINEAR_HINT, Declared
from bmsdp.io.listing import Extra, Listing
from bmsdp.io.objects.edges import from_ids
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, error_at, quoted, title_notes
from bmsdp.io.text.fields import find_separator, is_number, is_remark, split, whole_numbers, words
from bmsdp.io.text.table import Table


def read(document: Document) -> Listing:
    """The weights may be left out altogether, and so may the number of edges."""
    declared = _read_header(document)
    remarks = _words_below(document, declared.line)
    after = remarks[-1].line if remarks else declared.line
    # Without a number of edges, a lone number may be a line that was cut off.
    trailers = [row for row in document.trailers if row.line > after]
    if trailers and (declared.edges or not any(re.search("[0-9]", row.text) for row in trailers)):
        remarks += trailers
        document = document.before(trailers[0].line)
    rows = [row.text for row in document.sample(after)]
    separator = find_separator(rows)
    is_weighted = 2 * sum(len(split(row, separator)) == 2 for row in rows) <= len(rows)
    hint = "; if this is a QUBO of OR-Library, pass --input-format orlib" if declared.edges is None else ""
    hint = LINEAR_HINT if document.reading.wants_model else hint
    table = Table(document, after, EDGE[: 2 + is_weighted], separator, hint=hint)
    if declared.edges is None and not len(table):
        raise error_at(declared.line, "found no edges at or below this line")
    ids = table.ids(slice(2))
    first = 0 if ids.size and ids.min() == 0 and ids.max() < declared.nodes else 1
    listing = (
        from_ids(ids, None) if not is_weighted and ids.min() >= 0 and ids.max() > declared.nodes else None
    )
    if listing is None or len(listing.labels) != declared.nodes:
        listing = declared.listing(ids, table.numbers(2) if is_weighted else None, table.line_of, first)
    notes = [*title_notes(document.titles), *title_notes(remarks)]
    if declared.edges is None or not is_weighted:
        counts = "number of nodes" if declared.edges is None else "numbers of nodes and edges"
        notes.append(f"took line {declared.line} as the {counts}")
    if first == 0:
        notes.append("the nodes are counted from 0")
    lone = [Extra(f"line {line}", text.strip()) for line, text in remarks if is_number(text.strip())]
    return declared.counted(listing).noted(*notes).beside(*lone)


def _words_below(document: Document, header: int) -> list[Row]:
    """The rows of words or a lone number above the first edge, unless they reorder its columns."""
    rows = document.sample(header)[: MAX_TITLE_LINES + 1]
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


def _read_header(document: Document) -> Declared:
    """The counts may stand on two lines, or have more after them."""
    header, *rows = document.head[len(document.titles) :]
    fields = words(header.text)
    if len(fields) == 1 and rows and len(words(rows[0].text)) == 1:
        header = rows[0]
        fields += words(header.text)
    counts = whole_numbers([field for field in fields if is_number(field)][:2])
    if not counts or not is_number(fields[0]):
        raise error_at(header.line, f"expected the numbers of nodes and edges, not {quoted(header.text)}")
    return Declared(header.line, *counts)
