"""From a file to the lists, dictionaries, arrays or table that it spells. What they mean is decided later."""

import re
from contextlib import suppress
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.cut_file import read_cut_file
from bmsdp.io.formats import arrays, nested
from bmsdp.io.partitions import outcomes, records, solutions, tables
from bmsdp.io.partitions.variables import Variables, is_side, number, numbers
from bmsdp.io.text.content import decode, read_bytes
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, quoted
from bmsdp.io.text.fields import PADDING, find_separator, split, words

_SETTING = re.compile(r"^[ \t]*([A-Za-z][\w ]{0,40}?)[ \t]*[=:][ \t]*(\S.*)", re.MULTILINE)
_CLOSING = re.compile(r"[\])}][ \t,;]*+$", re.MULTILINE)
# A cell that holds a whole sample.
_LISTED = re.compile(r"[\[{][^ ,]*+[ ,].*[\]}]")
# A line such as `0110: 12` or `x3 = 1`.
_PAIR = re.compile(r"^\s*([^\s:=,;]+)\s*(?:[:=]|->)\s*([-+0-9.eE]+)[,;\s]*$")
# With three digits after it, the comma may separate thousands.
_DECIMAL_COMMA = re.compile(r"^(-?0(?=,)|-?[0-9]+(?!,[0-9]{3}$)),([0-9]+(?:[eE][-+]?[0-9]+)?)$")
# The separator is that of the last rows, which are no titles.
_LAST_ROWS = 20
# So many characters of a line tell its separator.
_ENOUGH = 1000
# From this many rows on, NumPy's parser is tried first.
_MANY_ROWS = 1000
# Nobody wraps lines as short as this, so such rows are samples of the wrong length.
_NARROW = 3


def read_file(path: str, variables: Variables) -> object:
    """The content of the file."""
    data = read_bytes(path)
    if format := next((format for format, magic in arrays.MAGIC.items() if re.match(magic, data)), None):
        saved = arrays.load(format, data)
        return saved if len(saved) != 1 else next(iter(saved.values()))
    # Our own cut file comes first, since a label may hold spaces and brackets, or look like a comment.
    if own := read_cut_file(text := decode(data), variables.problem.labels):
        return own
    document = Document(path, text)
    document.check_not_empty()
    if solution := solutions.read(text, variables):
        return solution
    if nested.is_bracketed(document) and not _SETTING.match(document.head[len(nested.titles(document))].text):
        return nested.parse(document)
    return _logged(text, variables) or _table([row.text for row in document.rows()], variables)


def _logged(text: str, variables: Variables) -> list[Any] | None:
    """The lines such as `Solution = ( 2 3 5 )` in a solver's log. Each one of the same name is a sample."""
    found: dict[str, list[Any]] = {}
    for match in _SETTING.finditer(text) if "=" in text or ":" in text else ():
        key, rest = match[1].lower().replace(" ", "_"), match[2].strip(PADDING)
        if not records.names_a_partition(key):
            continue
        value: Any = rest if outcomes.is_bits(rest) else split(rest, find_separator([rest]))
        if re.match(r"\w*[(\[{]", rest):
            closing = _CLOSING.search(text, match.start(2))
            value = nested.parse(Document(key, text[match.start(2) : closing.end() if closing else None]))
        elif len(value) < (variables.count if value is rest else 2) or _is_word(value[-1], variables):
            continue
        found.setdefault(key, []).append(value)
    if not found:
        return None
    key = records.chosen_key(list(found), (), variables)
    variables.notes.append(f"read what follows {key!r}, and no other line")
    return [{"solution": value} for value in found[key]]


def _table(lines: list[str], variables: Variables) -> object:
    if all(map(_PAIR.fullmatch, lines[-3:])):
        lines = [_PAIR.sub(r"\1\t\2", line) for line in lines]
    separator = find_separator([line[:_ENOUGH] for line in lines[-_LAST_ROWS:]])

    def cells(line: str) -> list[Any]:
        row: list[Any] = split(line, separator) or [""]
        if "," in line and separator != ",":
            row = [_DECIMAL_COMMA.sub(r"\1.\2", cell) for cell in row]
        if "{" in line or "[" in line:
            row = [nested.parse(Document("", cell)) if _LISTED.fullmatch(cell) else cell for cell in row]
        return row

    for _ in range(min(MAX_TITLE_LINES, len(lines) - 1)):
        if _is_trailer(cells(lines[-1]), variables):
            variables.notes.append(f"ignored the line {quoted(lines.pop())}")
    start = [cells(line) for line in lines[: MAX_TITLE_LINES + 2]]
    count, header = _tuple_header(start, variables) or _header(start, separator, variables)
    for title in [] if tuple in map(type, header) else lines[: count - (len(header) > 1)]:
        if sum(tables.names_columns([word]) for word in words(title)) > 1 and not re.search(r"\d", title):
            raise InputError(f"the header {quoted(title)} does not fit the row below it")
        variables.notes.append(f"took {quoted(title)} as a title")
    body = lines[count:]
    bits = body[0].split()
    is_whole = len(bits[0]) > 1 and sum(map(len, bits)) == variables.count
    if is_whole and outcomes.from_bit_strings(body, variables) is not None:
        return body
    if len(body) >= _MANY_ROWS and np.count_nonzero(is_side(numbers(start[count]))) >= variables.count > 2:
        with suppress(ValueError):
            kind = np.int8 if set(start[count]) <= {"0", "1", "-1"} and not header else float
            return tables.Table(header, np.loadtxt(body, kind, comments=None, delimiter=separator))
    rows = list(map(cells, body))
    if not header and (joined := _unwrapped(rows, variables)):
        return joined
    width = max(map(len, [header, *rows]))
    if header or (separator and (width == variables.count or len(rows) > 2)):  # Empty last cells.
        rows = [row + [""] * (width - len(row)) for row in rows]
    return tables.Table(header, rows)


def _is_word(cell: Any, variables: Variables) -> bool:
    if not isinstance(cell, str) or outcomes.is_outcome(cell):
        return False
    return bool(np.isnan(number(cell))) and variables.position(cell) is None


def _is_trailer(row: list[str], variables: Variables) -> bool:
    """Whether a last row is a remark such as `cut = 42`, and no variable such as x7 with a bad value."""
    has_sample = any(map(outcomes.is_outcome, row)) or tables.near_sides(row).any()
    if has_sample or not row[0] or not _is_word(row[0], variables):
        return False
    return not row[0].rstrip("])")[-1:].isdigit() and (len(row) > 2 or not np.isnan(numbers(row)).all())


def _header(rows: list[list[Any]], separator: str | None, variables: Variables) -> tuple[int, list[Any]]:
    """How many of a file's first rows are titles or a header, and the names of the columns if it has any."""
    count, width = 0, len(rows[-1])
    for k, (row, below) in enumerate(pairwise(rows)):
        has_values = tables.near_sides(below).sum() >= variables.count / 2
        if has_values and not is_side(numbers(row)).all() and variables.among(row):
            return k + 1, row
        are_words = [_is_word(cell, variables) for cell in row]
        is_remark = are_words[0] or (2 * sum(are_words) > len(row) and not tables.near_sides(row).any())
        is_damaged = re.match(r"[\[{]|[01]{2}\S*$", str(row[0])) or (not row[0] and len(row) > 3)
        if not is_remark or (
            len(row) == width and is_damaged and (row[0] or tables.near_sides(row[1:]).all())
        ):
            break
        is_alone = not _is_word(below[0], variables) and not tables.near_sides(row)[1:2].any()
        if all(are_words) or len(row) != width or is_alone or not row[0]:
            count = k + 1
    # A header may lack a name for an index, and between separators it may name columns that are empty.
    spare = len(rows[count - 1]) - len(rows[count])
    return count, rows[count - 1] if count and (spare in (0, -1) or (separator and spare > 0)) else []


def _tuple_header(rows: list[list[Any]], variables: Variables) -> tuple[int, list[Any]] | None:
    """For labels that are tuples, pandas writes a row of the header for each of their parts."""
    if not isinstance(first := variables.problem.labels[0], tuple) or not 1 < len(first) < len(rows):
        return None
    labels = {tuple(map(str, label)): label for label in variables.problem.labels if isinstance(label, tuple)}
    header = [labels.get(parts, parts[0]) for parts in zip_longest(*rows[: len(first)], fillvalue="")]
    return (len(first), header) if variables.among(header) else None


def _unwrapped(rows: list[list[str]], variables: Variables) -> list[str] | None:
    """The sides of one partition that was wrapped over several lines."""
    if not 1 < len(rows) < variables.count or sum(map(len, rows)) > variables.count:
        return None
    if all(len(row) == 1 and outcomes.is_outcome(row[0]) for row in rows):
        rows = [list(row[0]) for row in rows]
    cells = [cell for row in rows for cell in row]
    is_narrow = len(rows[0]) == len(rows[-1]) <= _NARROW
    if is_narrow or len(cells) != variables.count or not is_side(numbers(cells)).all():
        return None
    variables.notes.append(f"read the {len(rows):,} lines as one partition")
    return cells
