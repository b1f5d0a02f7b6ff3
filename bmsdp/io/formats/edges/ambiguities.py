"""What else an edge list may be. Labels that look like a slip are refused; two readings get a note."""

import re
import unicodedata

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import named_ends
from bmsdp.io.formats.edges.layout import EdgeLayout, header_names
from bmsdp.io.listing import Listing
from bmsdp.io.notes import Doubt
from bmsdp.io.text.document import BLANK, Document, quoted
from bmsdp.io.text.fields import (
    INTEGER,
    find_separator,
    is_number,
    number,
    split,
    whole_numbers,
    words,
)

_OPEN_BRACKET = re.compile(r"""[(\[<⟨【][\s'"]*\w{1,100}['"]?$|^\{\s*[0-9]+$""")
_NUMBERS = re.compile(r"[\W_]*[0-9]+(?:[\W_]+[0-9]+)*[\W_]*")
_AS_WRITTEN = "or pass --input-format edgelist to take every label as it is written"


def split_pair(document: Document) -> str | None:
    """The cause, if most rows would be split inside a bracket."""
    separator = find_separator([row.text for row in document.head])
    firsts = [field for row in document.head for field in split(row.text, separator)[:1]]
    pieces = [field for field in firsts if _OPEN_BRACKET.search(unicodedata.normalize("NFKC", field))]
    if 2 * len(pieces) > len(firsts):
        return f"the node {quoted(pieces[0])} looks like a piece of a pair"
    return None


def misplaced_weight(layout: EdgeLayout, listing: Listing) -> str | None:
    """The cause, if one column holds whole terms or pieces of them, and the other one numbers.

    The two share no label, so the graph would be bipartite, and a wrong cut be proved optimal.
    """
    first, second = ([str(listing.labels[k]) for k in np.unique(end)] for end in (listing.u, listing.v))
    for names, values in ((first, second), (second, first)):
        if any(map(is_number, names)) or not all(is_number(text) and not text.isalpha() for text in values):
            continue
        if all(map(_NUMBERS.fullmatch, names)):
            return f"the node {quoted(names[0])} looks like a pair of numbers or a piece of one"
        is_listed_once = len(names) == len(listing.u) > 1 and not named_ends(layout.names, short=True)
        if listing.w is None and (is_listed_once or not all(map(INTEGER.fullmatch, values))):
            return f"the node {quoted(values[0])} looks like the weight of a term such as {quoted(names[0])}"
    return None


def guard(document: Document, cause: str | None, as_written: bool) -> tuple[str, ...]:
    """Refuse rows that are no edges for this cause, or only warn if the user has named the format."""
    advice = "write each line as two nodes and perhaps a weight, such as `0 2 3`"
    if cause and not as_written:
        raise InputError(
            f"{document.name}: {cause}; {advice}, with double quotes around a node that holds a "
            f"separator, {_AS_WRITTEN}"
        )
    return (Doubt(f"{cause}; if it is, {advice}"),) if cause else ()


def other_readings(document: Document, layout: EdgeLayout, listing: Listing, as_written: bool) -> list[str]:
    """Notes on a table without names, whose first row or first column may not belong to the edges."""
    if layout.named or layout.rewrite or layout.roles.ends != (0, 1):
        return []
    rows = document.head[len(layout.above) :]
    first = rows[0]
    notes = []
    fields = split(first.text, layout.separator)
    is_spaced = layout.separator is None and "\t" not in first.text
    taken = f"took line {first.line}, {quoted(first.text)}, as an edge, but it may be"
    way_out = "pass --header if it is a header, or --no-header if it is an edge"
    if document.reading.header is None:
        if fields == ["0", "1", "2"][: len(fields)] and first.line == 1:
            note = f"{taken} the header that pandas writes; {way_out}"
            notes.append(note if is_spaced else Doubt(note))  # Most such files do start with this edge.
        elif not as_written and _may_be_counts(fields, listing):
            notes.append(Doubt(f"{taken} the numbers of nodes and edges; {way_out}"))
    if len(listing.u) > 2 * is_spaced and _may_have_an_index(listing):
        notes.append(
            Doubt(
                "the first column counts the rows, so it may be an index and not a node; put a line "
                "`index,source,target` or `source,target,weight` above the rows"
            )
        )
    cells = [[number(field) for field in split(row.text, layout.separator)] for row in rows[:4]]
    is_symmetric = cells == [list(column) for column in zip(*cells, strict=False)]
    if not as_written and is_symmetric and (len(cells) == 3 or cells[0][0] == cells[-1][-1] == 0):
        notes.append(Doubt("took the rows as edges; if they are a matrix, pass --input-format matrix"))
    return notes


def _may_be_counts(fields: list[str], listing: Listing) -> bool:
    """`n m k`, `m n` or `n n m`, where the other rows bear the counts out or may be cut off."""
    counts = whole_numbers(fields[:2])
    listed = len(listing.u) - 1
    if not counts or not listed or not isinstance(listing.labels[0], int):
        return False
    largest = listing.labels[max(listing.u[1:].max(), listing.v[1:].max())]
    assert isinstance(largest, int)
    a, b = counts
    if len(fields) == 2:
        return a == listed and b - largest in (0, 1)
    is_cut_off = b > max(a, listed) and a - largest in (0, 1)
    return (a >= largest and (listed in (b, 2 * b) or (a == b and number(fields[2]) == listed))) or is_cut_off


def _may_have_an_index(listing: Listing) -> bool:
    """Whether the first column counts from 0 or 1, and the other two would be edges."""
    if listing.w is None or listing.labels[listing.u[0]] not in (0, 1) or (np.diff(listing.u) != 1).any():
        return False
    ids = np.array(listing.labels, dtype=object)
    w = listing.w
    is_counted = ids[listing.u[-1]] - ids[listing.u[0]] == len(w) - 1
    return bool(is_counted and ((w >= 0) & (w == np.rint(w)) & (w != ids[listing.v])).all())


def check_labels(document: Document, listing: Listing) -> None:
    """Refuse a stray label among numbers, and one node under two spellings."""

    def error(node: int, problem: str) -> InputError:
        assert listing.lines is not None
        line = listing.lines[np.argmax((listing.u == node) | (listing.v == node))]
        return document.error(line, f"the node {quoted(labels[node])} {problem}, {_AS_WRITTEN}")

    labels = [str(label) for label in listing.labels]
    integers = [INTEGER.fullmatch(label) is not None for label in labels]
    numbers = [is_number(label) and not label.isalpha() for label in labels]
    if not all(integers) and 2 * sum(numbers) > len(labels):
        raise error(
            integers.index(False), "is not a whole number, while most nodes are numbers; mend the line"
        )
    seen: dict[str, int] = {}
    for node, label in enumerate(labels):
        key = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).strip("'." + BLANK)
        key = key.lstrip("+0") if integers[node] else key
        if (other := seen.setdefault(key, node)) != node:
            raise error(node, f"may be {quoted(labels[other])} spelt another way; spell each node in one way")


def check_first_rows(document: Document, layout: EdgeLayout, listing: Listing) -> None:
    """Among text labels, only the other rows tell a header or a title from an edge."""
    labels = set(listing.labels)
    for row in layout.above:
        names = header_names(row.text)
        known = [word for word in {*names, *words(row.text)} if word in labels and not is_number(word)]
        has_weight_name = layout.named and layout.width > 2 and names[-1].lower() in ("weight", "w")
        if not has_weight_name and len(known) >= (1 if len(names) <= layout.width else 2):
            raise document.error(
                row.line,
                f"{quoted(row.text)} has the form of a title or a header, but {quoted(min(known))} is also a "
                "node; mend the line if it is an edge, or else start it with #",
            )
    if layout.named or listing.w is not None:
        return
    first = (listing.u[0], listing.v[0])
    is_text = not any(is_number(str(listing.labels[node])) for node in first)
    if is_text and not np.isin(first, [listing.u[1:], listing.v[1:]]).any():
        row = document.head[len(layout.above)]
        raise document.error(
            row.line,
            f"{quoted(row.text)} may be a header or an edge, as neither name occurs again; pass --header "
            "if it is a header, or --no-header if it is an edge",
        )
