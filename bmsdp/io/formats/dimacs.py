"""DIMACS files: a line `p edge nodes edges`, then a line `e u v [weight]` per edge."""

import re

import numpy as np

from bmsdp.io.formats.declared import ENDS, NODE_WEIGHTS, WEIGHT, Declared
from bmsdp.io.listing import Listing
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, Row, quoted, title_notes
from bmsdp.io.text.fields import find_separator, is_wordy, split, whole_numbers, words
from bmsdp.io.text.table import Kind, Layout, read_table

_COMMENTS = (*COMMENTS, "c", "C")
# The weights of nodes, the dimension and coordinates of a drawing, and the parameters of a generator.
_NOT_EDGES = tuple("nNdDvVxX")
_PROBLEM = re.compile(r"p [a-z]+ [0-9]+ [0-9]+")


def find_problem(document: Document) -> list[Row] | None:
    """The titles, and last the line `p …`."""
    rows = document.sample(0, _COMMENTS)[: MAX_TITLE_LINES + 1]
    for k, row in enumerate(rows):
        if _PROBLEM.fullmatch(" ".join(words(row.text.lower()))):
            return rows[: k + 1]
        if not is_wordy(row.text):
            break
    return None


def read(document: Document) -> Listing:
    """Lines `c` are comments, and lines `n`, `d`, `v` and `x` hold nothing that a cut counts."""
    *titles, header = find_problem(document) or document.head[:1]
    fields = words(header.text.lower())
    counts = whole_numbers(fields[2:])
    if counts is None or len(counts) != 2 or " ".join(fields[:2]) not in ("p edge", "p edges", "p col"):
        raise document.error(header.line, f"expected `p edge NODES EDGES`, not {quoted(header.text)}")
    declared = Declared(document, header.line, *counts)
    comments = _COMMENTS + _NOT_EDGES
    rows = [row.text for row in document.sample(header.line, comments)]
    separator = find_separator([row.lstrip(' \t"eE') for row in rows])
    weighted = bool(rows) and len(split(rows[0], separator)) > 3
    columns = (("e", Kind.TEXT), *ENDS, *(WEIGHT if weighted else ()))
    table = read_table(document, Layout(header.line, separator, columns, comments))
    is_edge = np.array([text.lower() == "e" for text in table.texts], dtype=bool)[table.columns[0]]
    if not is_edge.all():
        raise document.error(table.lines[np.argmin(is_edge)], "expected `e U V`; start a comment with c")
    notes = title_notes(titles)
    if re.search(r"\n[nN][ \t]", document.text):
        notes += (NODE_WEIGHTS,)
    return declared.counted(declared.listing(table.columns[1:], table.lines, notes))
