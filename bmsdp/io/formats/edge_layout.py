"""The layout of an edge list, from its first rows: titles, header, separator and columns."""

import re
from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

from bmsdp.errors import InputError
from bmsdp.io.column_names import Roles, assign_roles, may_be_weight, named_ends, weight_attribute
from bmsdp.io.listing import Extra
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, check_line, error_at, quoted
from bmsdp.io.text.fields import (
    PADDING,
    counts_up,
    fields_of,
    find_separator,
    is_number,
    is_wordy,
    split,
    words,
)

# NetworkX ends each line with a dictionary.
_ATTRIBUTES = re.compile(r""""?\{(?:['"].*)?\}"?(?=[ \t]*$)""", re.MULTILINE)
_ATTRIBUTE = re.compile(r"""[{ ]['"]+([^'"\n]{1,100})['"]+: *(?:np\.\w+\()?['"]*([^,})'"\n]*)""")
DEFAULT_NAMES = (["0", "1"], ["0", "1", "2"])


class EdgeLayout(NamedTuple):
    """`above` are the rows before the first edge. `named` says that the last of them names the columns."""

    above: list[Row]
    named: bool
    separator: str | None
    names: list[str]
    width: int
    roles: Roles
    rewrite: Callable[[str], str]


def _attribute_reader(document: Document) -> tuple[Callable[[str], str], tuple[Extra, ...]]:
    """What puts a dictionary's weight, 1 by default, in its place; and the attributes that may be weights."""
    records = {text: dict(_ATTRIBUTE.findall(text)) for text in set(_ATTRIBUTES.findall(document.text))}
    key = weight_attribute(sorted({name for record in records.values() for name in record}), document.reading)
    unweighted = (record for record in records.values() if key not in record and not document.reading.weight)
    others = {name for record in unweighted for name, text in record.items() if is_number(text)}
    weights = {text: record.get(key, "1") for text, record in records.items()}
    return (
        lambda text: _ATTRIBUTES.sub(lambda found: weights.get(found[0], found[0]), text),
        tuple(Extra(name, None, "weight") for name in sorted(filter(may_be_weight, others))),
    )


def _rows_above(rows: list[Row], fields: list[list[str]], shape: tuple[bool, ...]) -> int:
    """How many titles and headers there are. `shape` says which fields of a typical edge are numbers."""
    wordy = list(takewhile(lambda row: is_wordy(row.text), rows[: MAX_TITLE_LINES + 1]))
    for k, row in enumerate(wordy):
        names = fields_of(row.text)
        is_sentence = len(names) > len(shape) and find_separator([row.text]) is None
        are_names = len(names) >= len(shape) and not is_sentence and not any(map(is_number, names))
        if are_names and named_ends(names, short=False):
            return k + 1
        if len(fields[k]) == len(shape) and any(map(is_number, fields[k])):
            break
    for k, row_fields in enumerate(fields[: len(wordy)]):
        if len(row_fields) == len(shape) and (any(map(is_number, row_fields)) or not any(shape)):
            return k + _is_short_header(row_fields, fields[k + 1 :])
    return len(wordy)


def _is_short_header(names: list[str], below: list[list[str]]) -> bool:
    """Whether `names` are such as u and v, or node1 and node2, above labels that look nothing like them."""
    labels = [label for fields in below for label in fields]
    if not labels or any(map(is_number, names)) or not named_ends(names, short=True):
        return False
    return not any(len(label) <= 1 or label[-1].isdigit() or label[:-1] == names[0][:-1] for label in labels)


def _heading(document: Document, fields: list[list[str]], shape: tuple[bool, ...]) -> list[Row]:
    """The rows above the first edge, as the user and the rows themselves tell."""
    rows = document.head
    header = document.reading.header
    count = 0 if header is False else _rows_above(rows, fields, shape)
    if header is not False and count < len(rows):
        names = words(rows[count].text)
        has_index = len(names) == len(shape) - 1 and rows[count].text.startswith((*PADDING, '""'))
        count += (names in DEFAULT_NAMES and (has_index or bool(header))) or bool(header and not count)
    return rows[:count]


def find_layout(document: Document) -> EdgeLayout:
    """How the rows of `document` hold edges."""
    rows = document.head
    for row in rows:
        check_line(*row)
    has_attributes = any(_ATTRIBUTES.search(row.text) for row in rows)
    rewrite, extras = _attribute_reader(document) if has_attributes else (str, ())
    texts = [rewrite(row.text) for row in rows]
    typical = len(rows) // 3
    separator = find_separator(texts[typical:])
    fields = [split(text, separator) for text in texts]
    shapes = [tuple(map(is_number, row)) for row in reversed(fields[typical:])]
    shape = max(shapes, key=shapes.count)
    above = _heading(document, fields, shape)
    if len(above) == len(rows) or len(above) > MAX_TITLE_LINES or len(shape) < 2:
        raise error_at(
            rows[0].line,
            f"found no edges at or below {quoted(rows[0].text)}; an edge list has two nodes and perhaps a "
            "weight on each line, separated by spaces, tabs, commas or semicolons",
        )
    below, fields = rows[len(above) :], fields[len(above) :]
    has_index = counts_up([cells[0] for cells in fields if cells])

    line, text = above[-1] if above else (0, "")
    names = fields_of(text)
    are_ends = named_ends(names, short=True) is not None
    # R, and pandas between spaces, leave out the name of the column of row names.
    has_row_names = (are_ends or text[:1] == '"') and (has_index or all(row.text[0] == '"' for row in below))
    if len(names) == len(shape) - 1 > 1 and not has_attributes and (has_row_names or names in DEFAULT_NAMES):
        names = ["", *names]
    has_empty_columns = len(names) > len(shape) and separator == find_separator([text]) is not None
    named = len(names) == len(shape) or (has_empty_columns and are_ends)
    if len(names) < len(shape) and len(names) in (2, 3) and are_ends and not has_attributes:
        raise error_at(
            line, f"the header names {len(names)} columns, but the rows have {len(shape)}; name each"
        )
    if not named:  # SNAP has its names in a last comment, `# FromNodeId ToNodeId`.
        line, text = document.preamble[-1] if document.preamble else (0, "")
        names = fields_of(text.lstrip("#%/ \t"))
        names = names if len(names) == len(shape) and named_ends(names, short=False) else []
    if has_attributes and len(shape) == 3:
        roles = Roles((0, 1), 2, extras=extras)
    elif not names:
        roles = _unnamed_roles(document, below[0].line, shape, has_index and not has_attributes)
    else:
        numeric = [any(is_number(row[k]) for row in fields if k < len(row)) for k in range(len(names))]
        try:
            roles = assign_roles(names, numeric, document.reading)
        except InputError as error:
            raise error_at(line, f"{error}. If the line is a title, start it with #") from None
    return EdgeLayout(above, named, separator, names, len(names or shape), roles, rewrite)


def _unnamed_roles(document: Document, line: int, shape: tuple[bool, ...], has_index: bool) -> Roles:
    """Two nodes and perhaps a weight, after an index if the user or the labels show that."""
    if document.reading.weight is not None:
        raise error_at(
            line, f"no header names a column {document.reading.weight!r}; add one, or pass --header"
        )
    is_index = "index" in document.reading.ignore or shape[:3] == (True, False, False)
    if has_index and is_index and (len(shape) == 3 or shape[3:] == (True,)):
        return Roles((1, 2), 3 if len(shape) == 4 else None)
    if len(shape) > 3:
        raise error_at(
            line,
            f"{len(shape)} columns, and no header to say which are the nodes and the weight; put a row above "
            "that names them source, target and weight, or pass --ignore index if the first counts the rows. "
            "As a matrix it is not square; for the neighbours of each node, pass --input-format adjlist",
        )
    return Roles((0, 1), 2 if len(shape) == 3 else None)
