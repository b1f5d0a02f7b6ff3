"""Edge lists as SNAP, NetworkX and spreadsheets write them. The nodes are the labels that occur."""

import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.column_names import check_one_graph
from bmsdp.io.formats.declared import Declared
from bmsdp.io.formats.edges import ambiguities
from bmsdp.io.formats.edges.layout import EdgeLayout, find_layout
from bmsdp.io.listing import Listing
from bmsdp.io.notes import counted, noted
from bmsdp.io.text.document import Document, quoted
from bmsdp.io.text.fields import INTEGER, is_number, split
from bmsdp.io.text.table import Kind, Layout, Table, read_table

_LEADING_ZERO = re.compile(r"0(?<![0-9.]0)(?<![eE][-+]0)[0-9]")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*([0-9]{1,30})\s+Edges:\s*([0-9]{1,30})", re.IGNORECASE)
_AS_MODEL = "--problem qubo or --problem ising reads it as one, and so does a first line `# vartype=SPIN`"
_LINEAR = "; write a linear term or a field as `i i coefficient`"
_RAGGED = "; if the lines list the neighbours of each node, pass --input-format adjlist"


def read(document: Document, *, as_written: bool = True) -> Listing:
    """Unless `as_written`, labels that look like a slip or like a header are refused."""
    notes = ambiguities.guard(document, ambiguities.split_pair(document), as_written)
    layout = find_layout(document)
    listing = _with_integer_labels(document, layout)
    if listing is None:
        listing = _with_text_labels(document, layout)
        _check_comments(document, layout)
        notes += ambiguities.guard(document, ambiguities.misplaced_weight(layout, listing), as_written)
        if not as_written:
            ambiguities.check_labels(document, listing)
            if document.reading.header is None:
                ambiguities.check_first_rows(document, layout, listing)
    notes = (*listing.notes, *notes, *ambiguities.other_readings(document, layout, listing, as_written))
    return _checked_against_comments(document, replace(listing, notes=notes, as_model=_AS_MODEL))


def _read_table(
    document: Document, layout: EdgeLayout, label: Kind
) -> tuple[Table, np.ndarray, np.ndarray | None]:
    """The table, the two ends of its edges as the rows of one array, and the weights."""
    roles = layout.roles
    columns = [("other", Kind.IGNORED)] * layout.width
    for end in roles.ends:
        columns[end] = ("node", label)
    if roles.weight is not None:
        columns[roles.weight] = ("weight", Kind.NUMBER)
    if roles.graph is not None:
        columns[roles.graph] = ("graph", Kind.TEXT)
    after = layout.above[-1].line if layout.above else 0
    hint = _LINEAR if document.reading.wants_model else _RAGGED
    table = read_table(document, Layout(after, layout.separator, columns, rewrite=layout.rewrite, hint=hint))
    if roles.graph is not None:
        graphs = {table.texts[k] for k in np.unique(table.columns[roles.graph])}
        check_one_graph(document.name, layout.names[roles.graph], graphs)
    ends = np.array([table.columns[end] for end in roles.ends])
    return table, ends, None if roles.weight is None else table.columns[roles.weight]


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct integers in order, and the position of each value among them."""
    if values.min() < 0 or values.max() > 4 * values.size:
        distinct, positions = np.unique(values, return_inverse=True)
        return distinct, positions.reshape(values.shape)
    present = np.zeros(values.max() + 1, dtype=bool)
    present[values] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[values]


def _with_integer_labels(document: Document, layout: EdgeLayout) -> Listing | None:
    """The quick way, for labels that are their values."""
    first = document.head[len(layout.above)]
    fields = split(first.text, layout.separator)
    if not all(k < len(fields) and is_number(fields[k]) for k in layout.roles.ends):
        return None
    if _LEADING_ZERO.search(document.text, document.text.find(first.text)):
        return None
    with suppress(InputError):  # Reading the labels as text will either succeed or say what is wrong.
        table, ends, w = _read_table(document, layout, Kind.NUMBER)
        if ((np.abs(ends) < 2**53) & (ends == np.rint(ends))).all():
            ids, (u, v) = _distinct(ends.astype(np.int64))
            labels: Sequence[int] = range(ids[0], ids[-1] + 1)
            notes = layout.notes
            if len(labels) > len(ids):
                labels = tuple(ids.tolist())
                notes += (f"the ids have gaps; the nodes are the {counted(len(ids), 'id')} that occur",)
            return Listing(document.name, labels, u, v, w, table.lines, notes)
    return None


def _with_text_labels(document: Document, layout: EdgeLayout) -> Listing:
    """Labels are sorted, by value if all are integers, so that the order of the lines does not matter."""
    table, ends, w = _read_table(document, layout, Kind.TEXT)
    codes, positions = _distinct(ends)
    texts = [table.texts[code] for code in codes.tolist()]
    if "" in texts:
        line = table.lines[(positions == texts.index("")).any(axis=0)][0]
        raise document.error(line, "a node is missing; fill it in, or remove the line")
    spelt: Sequence[Hashable] = texts
    labels: Sequence[Hashable] = sorted(set(texts))
    if all(map(INTEGER.fullmatch, texts)):
        values = [int(Decimal(text.replace(",", "."))) for text in texts]
        if any(map(_LEADING_ZERO.search, texts)):
            labels = [text for _, text in sorted(set(zip(values, texts, strict=True)))]
        else:
            spelt = values
            labels = sorted(set(values))
    index = {label: k for k, label in enumerate(labels)}
    u, v = np.array([index[label] for label in spelt])[positions]
    return Listing(document.name, tuple(labels), u, v, w, table.lines, layout.notes)


def _check_comments(document: Document, layout: EdgeLayout) -> None:
    """Among text labels, `#word other` may be an edge."""
    for match in re.finditer(r'^[ \t"]*(?:[#%]|//)\w.*', document.text, re.MULTILINE):
        text = layout.rewrite(match[0]) if layout.rewrite else match[0]
        fields = split(text, layout.separator)
        weight = layout.roles.weight
        if len(fields) == layout.width and (weight is None or is_number(fields[weight])):
            raise document.error(
                document.text.count("\n", 0, match.start()) + 1,
                f"{quoted(match[0])} may be a comment or an edge; put a space after the mark of a comment, "
                "or take the mark off the labels",
            )


def _checked_against_comments(document: Document, listing: Listing) -> Listing:
    """SNAP declares the size in a comment, and KONECT the kind of graph."""
    for line, text in document.preamble:
        if re.match(r"%\s*bip\b", text):
            raise document.error(
                line,
                "the two columns of a bipartite KONECT file number different nodes; give them "
                "distinct labels and remove this line",
            )
        if match := _SNAP_COUNTS.match(text):
            declared = Declared(document, line, int(match[1]), int(match[2]))
            if len(listing.u) < declared.edges:
                raise declared.miscount(len(listing.u))
            if declared.nodes != len(listing.labels):
                note = f"line {line} declares {declared.nodes:,} nodes, but {len(listing.labels):,} occur"
                listing = noted(listing, note)
    return listing
