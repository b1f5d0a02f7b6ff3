"""The layout of an edge list, from its first rows: titles, header, separator and columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile

from bmsdp.errors import InputError
from bmsdp.io.column_names import (
    Roles,
    assign_roles,
    may_be_weight,
    named_ends,
    roles_note,
    unclear_columns,
    unused_attribute,
)
from bmsdp.io.notes import Doubt
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, Row, quoted, title_notes
from bmsdp.io.text.fields import (
    PADDING,
    counts_up,
    find_separator,
    is_number,
    is_wordy,
    split,
    words,
)
from bmsdp.problems.limits import MAX_LINE

_ATTRIBUTES = re.compile(r"""\{(?:['"].*)?\}"?$""")
_NUMERIC_ATTRIBUTE = re.compile(
    r"""[{ ]['"]+([^'"\n]{1,100})['"]+: *(?:np\.\w+\()?['"]?[-+.]*[0-9][-+.0-9e]*['")]*[,}]"""
)
_DEFAULT_NAMES = (["0", "1"], ["0", "1", "2"])


@dataclass(frozen=True)
class EdgeLayout:
    """`above` are the rows before the first edge. `named` says that the last of them names the columns."""

    above: list[Row]
    named: bool
    separator: str | None
    names: list[str]
    width: int
    roles: Roles
    rewrite: Callable[[str], str] | None
    notes: tuple[str, ...]


def _attribute(name: str) -> re.Pattern[str]:
    return re.compile(rf"""[{{ ]['"]+{re.escape(name)}['"]+: *(?:np\.\w+\()?([^,}})]*)""")


def _attribute_notes(document: Document) -> tuple[str, ...]:
    chosen = document.reading.weight
    note = f"took the weights from the attribute `{chosen or 'weight'}`, and 1 where it is missing"
    if chosen is not None:
        if not _attribute(chosen).search(document.text):
            raise InputError(f"{document.name}: no edge has the attribute {chosen!r}")
        return (note,)
    unweighted = re.finditer(r"""(?m)^(?![^\n]*['"]weight['"]+:)[^\n{]*\{[^}].*""", document.text)
    names = {name: None for row in unweighted for name in _NUMERIC_ATTRIBUTE.findall(row[0][:MAX_LINE])}
    return (note, *map(unused_attribute, list(filter(may_be_weight, names))[:3]))


def _attribute_rewriter(rows: list[Row], name: str) -> Callable[[str], str] | None:
    """NetworkX ends each line with a dictionary: put its weight, 1 by default, in its place."""
    if not any(_ATTRIBUTES.search(row.text.rstrip(PADDING)) for row in rows):
        return None
    pattern = _attribute(name)

    def rewrite(line: str) -> str:
        start = line.find("{")
        if start < 0 or not _ATTRIBUTES.match(line.rstrip(PADDING), start):
            return line
        weight = pattern.search(line, start)
        return line[:start].removesuffix('"') + (weight[1] if weight else "1")

    return rewrite


def header_names(text: str) -> list[str]:
    """The fields of a row of names, whose separator need not be that of the numbers below."""
    return split(text, find_separator([text]))


def _rows_above(rows: list[Row], fields: list[list[str]], shape: tuple[bool, ...]) -> list[Row]:
    """The titles and the header. `shape` says which fields of a typical edge are numbers."""
    wordy = list(takewhile(lambda row: is_wordy(row.text), rows[: MAX_TITLE_LINES + 1]))
    for k, row in enumerate(wordy):
        names = header_names(row.text)
        if len(names) >= len(shape) and named_ends(names, short=False) and not any(map(is_number, names)):
            is_sentence = len(names) > len(shape) and find_separator([row.text]) is None
            if not is_sentence:
                return rows[: k + 1]
        if len(fields[k]) == len(shape) and any(map(is_number, fields[k])):
            break
    for k, row_fields in enumerate(fields[: len(wordy)]):
        if len(row_fields) == len(shape) and (any(map(is_number, row_fields)) or not any(shape)):
            return rows[: k + _is_short_header(row_fields, fields[k + 1 :])]
    return wordy


def _is_short_header(names: list[str], below: list[list[str]]) -> bool:
    """Whether `names` are such as u and v, or node1 and node2, above labels that look nothing like them."""
    labels = [label for fields in below for label in fields]
    if not labels or any(map(is_number, names)) or not named_ends(names, short=True):
        return False
    return not any(len(label) <= 1 or label[-1].isdigit() or label[:-1] == names[0][:-1] for label in labels)


def _commented_names(document: Document, width: int) -> list[str]:
    """The names in a last comment such as SNAP's `# FromNodeId ToNodeId`."""
    names = header_names(document.preamble[-1][1].lstrip("#%/ \t")) if document.preamble else []
    return names if len(names) == width and named_ends(names, short=False) else []


def _heading(document: Document, fields: list[list[str]], shape: tuple[bool, ...]) -> list[Row]:
    """The rows above the first edge, as the user and the rows themselves tell."""
    rows = document.head
    header = document.reading.header
    if header is False:
        return []
    count = len(_rows_above(rows, fields, shape))
    if count < len(rows):
        names = words(rows[count].text)
        has_index = len(names) == len(shape) - 1 and rows[count].text.startswith((*PADDING, '""'))
        count += (names in _DEFAULT_NAMES and (has_index or bool(header))) or bool(header and not count)
    return rows[:count]


def _with_index(row: Row, names: list[str], below: list[Row], fields: list[list[str]]) -> list[str]:
    """R, and pandas between spaces, leave out the name of the column of row names."""
    is_index = counts_up([cells[0] for cells in fields if cells]) or all(r.text[0] == '"' for r in below)
    is_header = row.text[0] == '"' or named_ends(names, short=True) is not None
    return ["", *names] if names in _DEFAULT_NAMES or (is_header and is_index) else names


def find_layout(document: Document) -> EdgeLayout:
    """How the rows of `document` hold edges."""
    rows = document.head
    chosen = document.reading.weight
    for row in rows:
        document.check_line(*row)
    rewrite = _attribute_rewriter(rows, chosen or "weight")
    texts = [rewrite(row.text) if rewrite else row.text for row in rows]
    typical = len(rows) // 3
    separator = find_separator(texts[typical:])
    fields = [split(text, separator) for text in texts]
    shapes = [tuple(map(is_number, row)) for row in reversed(fields[typical:])]
    shape = max(shapes, key=shapes.count)
    above = _heading(document, fields, shape)
    if len(above) == len(rows) or len(above) > MAX_TITLE_LINES or len(shape) < 2:
        raise document.error(
            rows[0].line,
            f"found no edges at or below {quoted(rows[0].text)}; an edge list has two nodes and perhaps a "
            "weight on each line, separated by spaces, tabs, commas or semicolons",
        )
    below = rows[len(above) :]
    fields = fields[len(above) :]

    names = header_names(above[-1].text) if above else []
    if len(names) == len(shape) - 1 > 1 and not rewrite:
        names = _with_index(above[-1], names, below, fields)
    has_empty_columns = len(names) > len(shape) and separator == find_separator([above[-1].text]) is not None
    named = len(names) == len(shape) or (has_empty_columns and named_ends(names, short=True) is not None)
    if len(names) < len(shape) and len(names) in (2, 3) and named_ends(names, short=True) and not rewrite:
        raise document.error(
            above[-1].line,
            f"the header names {len(names)} columns, but the rows have {len(shape)}; name every column",
        )
    notes = title_notes(above[:-1] if named else above)
    if rewrite:
        notes += _attribute_notes(document)
        chosen = None
    if not named:
        names = _commented_names(document, len(shape))
    if not names:
        roles, more = _unnamed_roles(document, below[0], fields, shape, rewrite is not None)
        return EdgeLayout(above, False, separator, names, len(shape), roles, rewrite, notes + more)

    line = above[-1].line if named else document.preamble[-1][0]
    numeric = [any(is_number(row[k]) for row in fields if k < len(row)) for k in range(len(names))]
    if (assigned := assign_roles(names, numeric, chosen)) is None:
        raise document.error(
            line, f"{unclear_columns(names, chosen)}, or start the line with # if it is a title"
        )
    notes += (roles_note(f"line {line} names the columns", names, assigned),)
    return EdgeLayout(above, named, separator, names, len(names), assigned, rewrite, notes)


def _unnamed_roles(
    document: Document, first: Row, fields: list[list[str]], shape: tuple[bool, ...], has_attributes: bool
) -> tuple[Roles, tuple[str, ...]]:
    """Two nodes and perhaps a weight, after an index if nothing else explains the columns."""
    if document.reading.weight is not None and not has_attributes:
        raise document.error(
            first.line,
            f"no header names a column {document.reading.weight!r}; add one, or pass --header",
        )
    index = [cells[0] for cells in fields if cells]
    has_labels = shape in ((True, False, False), (True, False, False, True))
    if counts_up(index) and not has_attributes and (has_labels or (shape == (True,) * 4 and index[0] == "0")):
        note = "took the first column, which counts the rows, as an index"
        return Roles((1, 2), 3 if len(shape) == 4 else None), (note if has_labels else Doubt(note),)
    if len(shape) > 3:
        raise document.error(
            first.line,
            f"{len(shape)} columns, and no header to say which are the nodes and the weight; put a row above "
            "that names them source, target and weight. As an adjacency matrix it is not square; for the "
            "neighbours of each node, pass --input-format adjlist",
        )
    if len(shape) == 2:
        return Roles((0, 1), None), ()
    note = "read as an edge list whose third column is the weight"
    return Roles((0, 1), 2), () if has_attributes else (note,)
