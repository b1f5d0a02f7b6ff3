"""DIMACS files: a line `p edge nodes edges`, then a line `e u v [weight]` per edge."""

import re
from functools import partial

from bmsdp.io.formats.declared import EDGE, Declared
from bmsdp.io.listing import Extra, Listing
from bmsdp.io.text.document import COMMENTS, MAX_TITLE_LINES, Document, Row, error_at, quoted, title_notes
from bmsdp.io.text.fields import is_wordy, words
from bmsdp.io.text.table import Table

_COMMENTS = (*COMMENTS, "c", "C")
# The weights of nodes, the dimension and coordinates of a drawing, and the parameters of a generator.
_NOT_EDGES = (*_COMMENTS, *"nNdDvVxX")
_without_letter = partial(re.compile(r'^[ \t"]*[eE]"?[ \t]*[ \t,;]', re.MULTILINE).sub, "")


def find_problem(document: Document) -> list[Row] | None:
    """The titles, and last the line `p …`."""
    rows = document.sample(0, _COMMENTS)[: MAX_TITLE_LINES + 1]
    for k, row in enumerate(rows):
        if re.fullmatch("p [a-z]+ [0-9]+ [0-9]+", " ".join(words(row.text.lower()))):
            return rows[: k + 1]
        if not is_wordy(row.text):
            break
    return None


def read(document: Document) -> Listing:
    """Lines `c` are comments. Lines `n` weigh the nodes, which only a model has a use for."""
    *titles, header = find_problem(document) or document.head[:1]
    fields = words(header.text.lower())
    if not re.fullmatch("p (edges?|col) [0-9]{1,30} [0-9]{1,30}", " ".join(fields)):
        raise error_at(header.line, f"expected `p edge NODES EDGES`, not {quoted(header.text)}")
    declared = Declared(header.line, *map(int, fields[2:]))
    rows = document.sample(header.line, _NOT_EDGES)
    roles = EDGE[: 2 + bool(rows and len(words(rows[0].text)) > 3)]
    hint = ". An edge is `e U V`"
    table = Table(document, header.line, roles, comments=_NOT_EDGES, rewrite=_without_letter, hint=hint)
    listing = declared.counted(declared.of_table(table)).noted(*title_notes(titles))
    if document.reading.wants_model and re.search(r'\n[ \t"]*[nN]\b', document.text):
        return listing.beside(Extra("n", None))
    return listing
