"""Refusing labels of an edge list that look like a slip, and would make another graph."""

import re
import unicodedata

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.listing import Listing
from bmsdp.io.text.document import BLANK, Document, error_at, quoted
from bmsdp.io.text.fields import ERROR_CELL, INTEGER, find_separator, is_number, split

_OPEN_BRACKET = re.compile(r"""[(\[<⟨【][\s'"]*\w{1,100}['"]?$|^\{\s*[0-9]+$""")
_NUMBERS = re.compile(r"[\W_]*[0-9]+(?:[\W_]+[0-9]+)*[\W_]*")
_AS_WRITTEN = "or pass --input-format edgelist to take every label as it is written"


def _no_edges(cause: str) -> InputError:
    return InputError(
        f"{cause}; write each line as two nodes and perhaps a weight, such as `0 2 3`, with double quotes "
        f"around a node that holds a separator, {_AS_WRITTEN}"
    )


def check_brackets(document: Document) -> None:
    """Refuse rows of which most would be split inside a bracket."""
    separator = find_separator([row.text for row in document.head])
    fields = [field for row in document.head for field in split(row.text, separator)[:2]]
    pieces = [field for field in fields if _OPEN_BRACKET.search(unicodedata.normalize("NFKC", field))]
    if 2 * len(pieces) > len(document.head):
        raise _no_edges(f"the node {quoted(pieces[0])} looks like a piece of a pair")


def check_columns(listing: Listing, are_named: bool) -> None:
    """Refuse a column of whole terms or pieces of them, beside one of numbers.

    The two share no label, so the graph would be bipartite, and a wrong cut be proved optimal.
    """
    first, second = ([str(listing.labels[k]) for k in np.unique(end)] for end in (listing.u, listing.v))
    for names, values in ((first, second), (second, first)):
        if any(map(is_number, names)) or not all(is_number(text) and not text.isalpha() for text in values):
            continue
        if all(map(_NUMBERS.fullmatch, names)):
            raise _no_edges(f"the node {quoted(names[0])} looks like a pair of numbers or a piece of one")
        is_listed_once = len(names) == len(listing.u) > 1 and not are_named
        if listing.w is None and (is_listed_once or not all(map(INTEGER.fullmatch, values))):
            kind = "a Pauli string" if all(re.fullmatch("[IXYZ]+", name) for name in names) else "a term"
            raise _no_edges(
                f"the node {quoted(values[0])} looks like the weight of {kind}, {quoted(names[0])}"
            )


def check_labels(listing: Listing, as_written: bool) -> None:
    """Refuse an empty or failed cell, a stray label among numbers, and one node under two spellings."""

    def error(node: int, problem: str) -> InputError:
        assert listing.line_of is not None
        return error_at(listing.line_of(np.argmax((listing.u == node) | (listing.v == node))), problem)

    labels = [str(label) for label in listing.labels]
    for node, label in enumerate(labels):
        if not label or (label[0] == "#" and re.fullmatch(ERROR_CELL, label)):
            cell = f", as a spreadsheet's {quoted(label)} shows" if label else ""
            raise error(node, f"a node is missing{cell}; fill it in, or remove the line")
    if as_written:
        return
    integers = [INTEGER.fullmatch(label) is not None for label in labels]
    numbers = sum(is_number(label) and not label.isalpha() for label in labels)
    if not all(integers) and 2 * numbers > len(labels):
        node = integers.index(False)
        problem = "is not a whole number, while most nodes are numbers; mend the line"
        raise error(node, f"the node {quoted(labels[node])} {problem}, {_AS_WRITTEN}")
    seen: dict[str, int] = {}
    known = set(labels)
    for node, label in enumerate(labels):
        key = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).strip("'." + BLANK)
        other = seen.setdefault(key.lstrip("+0") if integers[node] else key, node)
        # A file that is partly UTF-8 is read in a legacy code page, which spells those parts thus.
        if not label.isascii() and (garbled := label.encode().decode("cp1252", "replace")) in known:
            other = labels.index(garbled)
        if other != node:
            problem = f"may be {quoted(labels[other])} spelt another way; spell each node in one way"
            raise error(node, f"the node {quoted(label)} {problem}, {_AS_WRITTEN}")
