"""Edge lists as SNAP, NetworkX and spreadsheets write them. The nodes are the labels that occur."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import check_one_graph, named_ends, roles_note
from bmsdp.io.formats import edge_labels
from bmsdp.io.formats.declared import LINEAR_HINT, Declared
from bmsdp.io.formats.edge_layout import DEFAULT_NAMES, EdgeLayout, find_layout
from bmsdp.io.listing import Listing
from bmsdp.io.notes import counted
from bmsdp.io.objects.edges import from_ids
from bmsdp.io.text.document import Document, Row, error_at, quoted, title_notes
from bmsdp.io.text.fields import INTEGER, fields_of, is_number, number, split, whole_numbers, words
from bmsdp.io.text.table import OTHER, Table, distinct

_LEADING_ZERO = re.compile(r"0(?<![0-9.]0)(?<![eE][-+]0)[0-9]")
# NumPy writes 1 as 1.000000000000000000e+00.
_WHOLE = re.compile(rf"{INTEGER.pattern}|-?[0-9]\.[0-9]+[eE]\+[0-9]+")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*([0-9]{1,30})\s+Edges:\s*([0-9]{1,30})", re.IGNORECASE)
_RAGGED = "; if the lines list the neighbours of each node, pass --input-format adjlist"


def header_or_edge(row: Row, header: str, cause: str) -> InputError:
    return error_at(
        row.line,
        f"{quoted(row.text)} may be {header} or an edge: {cause}; pass --header if it is a header, or "
        "--no-header if it is an edge",
    )


def read(document: Document, *, as_written: bool = True) -> Listing:
    """Unless `as_written`, labels that look like a slip, a header or an index are refused."""
    if not as_written:
        edge_labels.check_brackets(document)
    layout = find_layout(document)
    roles = layout.roles
    first = document.head[len(layout.above)]
    fields = split(first.text, layout.separator)
    may_be_header = document.reading.header is None and not as_written
    # Between spaces, `0 1` is by far most often the first edge.
    if may_be_header and first.line == 1 and fields in DEFAULT_NAMES and " " not in first.text:
        raise header_or_edge(first, "a header", "pandas writes such names")
    rows = (split(layout.rewrite(row.text), layout.separator) for row in document.head[len(layout.above) :])
    has_words = not all(is_number(row[k]) for row in rows for k in roles.ends if k < len(row))
    has_zeros = _LEADING_ZERO.search(document.text, max(document.text.find(first.text), 0)) is not None
    table = _table(document, layout, as_text=has_words or has_zeros)
    w = None if roles.weight is None else table.numbers(roles.weight)
    if roles.graph is not None:
        check_one_graph(len(np.unique(table.cells[:, roles.graph])))
    if listing := from_ids(table.ids(list(roles.ends)), w) if table.texts is None else None:
        listing = replace(listing, line_of=table.line_of)
    else:
        listing = _with_text_labels(table if table.texts else _table(document, layout, True), layout, w)
    ids = listing.labels
    notes = list(title_notes(layout.above[: -1 if layout.named else None]))
    is_third = roles.weight == 2 and not layout.names and layout.rewrite is str
    if layout.names:
        notes.append(roles_note(layout.names, roles))
    elif roles.ends != (0, 1):
        notes.append("took the first column, which counts the rows, as an index")
    elif is_third:
        notes.append("read as an edge list whose third column is the weight")
    if isinstance(ids[0], int) and isinstance(ids[-1], int):
        if ids[-1] - ids[0] < len(ids):
            listing = replace(listing, labels=range(ids[0], ids[-1] + 1))
        else:
            notes.append(f"the ids have gaps; the nodes are the {counted(len(ids), 'id')} that occur")
    else:
        edge_labels.check_labels(listing, as_written)
        _check_commented_edges(document, layout)
        if not as_written:
            edge_labels.check_columns(listing, named_ends(layout.names, short=True) is not None)
    if may_be_header:
        _check_first_rows(first, layout, listing)
    if is_third and not as_written and (layout.separator or len(table) > 2):
        _check_no_index(listing)
    _check_preamble(document, listing)
    return listing.noted(*notes).beside(*roles.extras)


def _table(document: Document, layout: EdgeLayout, as_text: bool) -> Table:
    ends, weight, graph, _ = layout.roles
    named = {ends[0]: "node", ends[1]: "node", weight: "weight", graph: "graph"}
    roles = [named.get(k, OTHER) for k in range(layout.width)]
    after = layout.above[-1].line if layout.above else 0
    hint = LINEAR_HINT if document.reading.wants_model else _RAGGED
    return Table(document, after, roles, layout.separator, rewrite=layout.rewrite, hint=hint, as_text=as_text)


def _with_text_labels(table: Table, layout: EdgeLayout, w: np.ndarray | None) -> Listing:
    """Labels are sorted, by value if all are integers, so that the order of the lines does not matter."""
    assert table.texts is not None
    codes, positions = distinct(table.cells[:, list(layout.roles.ends)].T)
    texts = [table.texts[code] for code in codes.tolist()]
    is_whole = all(text.isdecimal() or _WHOLE.fullmatch(text) for text in texts)
    values: list[Any] = (whole_numbers(texts, signed=True) or texts) if is_whole else texts
    spelt = texts if _LEADING_ZERO.search(" ".join(texts)) else values
    labels = tuple(label for _, label in sorted(set(zip(values, spelt, strict=True))))
    index = {label: k for k, label in enumerate(labels)}
    u, v = np.array([index[label] for label in spelt])[positions]
    return Listing(labels, u, v, w, table.line_of)


def _check_first_rows(first: Row, layout: EdgeLayout, listing: Listing) -> None:
    """Only the other rows tell a header or a title from an edge."""
    labels = set() if isinstance(listing.labels[0], int) else set(listing.labels)
    for row in layout.above:
        names = fields_of(row.text)
        known = [word for word in {*names, *words(row.text)} if word in labels and not is_number(word)]
        has_weight_name = layout.named and layout.width > 2 and names[-1].lower() in ("weight", "w")
        if not has_weight_name and len(known) >= (1 if len(names) <= layout.width else 2):
            raise error_at(
                row.line,
                f"{quoted(row.text)} has the form of a title or a header, but {quoted(min(known))} is also a "
                "node; mend the line if it is an edge, or else start it with #",
            )
    if layout.named or layout.rewrite is not str or layout.roles.ends != (0, 1):
        return
    fields = split(first.text, layout.separator)
    if _may_be_counts(fields, listing):
        raise header_or_edge(first, "the numbers of nodes and edges", "both readings fit")
    are_words = listing.w is None and not any(map(is_number, fields))
    if are_words and not np.isin([listing.u[0], listing.v[0]], [listing.u[1:], listing.v[1:]]).any():
        raise header_or_edge(first, "a header", "neither name occurs again")


def _may_be_counts(fields: list[str], listing: Listing) -> bool:
    """`n m k` or `n n m`, where the other rows bear the counts out or may be cut off."""
    counts = whole_numbers(fields[:2])
    listed = len(listing.u) - 1
    largest = listing.labels[max(listing.u[1:].max(), listing.v[1:].max())] if listed else None
    if len(fields) != 3 or not counts or counts[0] < 2 or not isinstance(largest, int):
        return False
    a, b = counts
    is_cut_off = b > max(a, listed) and a - largest in (0, 1)
    return (a >= largest and (listed in (b, 2 * b) or (a == b and number(fields[2]) == listed))) or is_cut_off


def _check_no_index(listing: Listing) -> None:
    """Refuse a first column that counts the rows, if the other two would be edges and are no path."""
    u, v, w = listing.entries()
    if w.dtype == object or listing.labels[u[0]] not in (0, 1) or (np.diff(u) != 1).any():
        return
    first, second = (np.array(listing.labels, dtype=object)[ends] for ends in (u, v))
    is_counted = first[-1] - first[0] == len(w) - 1 and (second != first + 1)[:-1].any()
    if is_counted and ((w >= 0) & (w == np.rint(w)) & (w != second)).all():
        raise InputError(
            "the first column counts the rows, so it may be an index or a node; pass --ignore index, or "
            "--input-format edgelist if the third column is the weight"
        )


def _check_commented_edges(document: Document, layout: EdgeLayout) -> None:
    """Among text labels, `#word other` may be an edge."""
    for match in re.finditer(r'\n[ \t"]*(?:[#%]|//)\w.*', "\n" + document.text):
        fields = split(layout.rewrite(match[0][1:]), layout.separator)
        weight = layout.roles.weight
        if len(fields) == layout.width and (weight is None or is_number(fields[weight])):
            raise error_at(
                document.line_at(match.start()),
                f"{quoted(match[0])} may be a comment or an edge; put a space after the mark of a comment, "
                "or take the mark off the labels",
            )


def _check_preamble(document: Document, listing: Listing) -> None:
    """SNAP declares the size in a comment, and KONECT the kind of graph."""
    for line, text in document.preamble:
        if re.match(r"%\s*bip\b", text):
            raise error_at(
                line,
                "the two columns of a bipartite KONECT file number different nodes; give them distinct "
                "labels and remove this line",
            )
        if (match := _SNAP_COUNTS.match(text)) and len(listing.u) < int(match[2]):
            raise Declared(line, 1, int(match[2])).miscount(len(listing.u))
