"""From a file to the lists, dictionaries, arrays or table that it spells. What they mean is decided later."""

import ast
import html
import json
import re
import warnings
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from bmsdp.errors import InputError
from bmsdp.io.formats import arrays
from bmsdp.io.partitions import outcomes, records, tables
from bmsdp.io.partitions.cut_file import read_cut_file
from bmsdp.io.partitions.variables import Variables, is_side, numbers, shown
from bmsdp.io.text.decode import decode
from bmsdp.io.text.document import MAX_TITLE_LINES, Document, quoted
from bmsdp.io.text.fields import (
    IN_BRACKETS,
    PADDING,
    USE_MINUS,
    find_separator,
    is_wordy,
    split,
    without_repeats,
    words,
)
from bmsdp.io.text.unpack import read_bytes, unpack

_BRACKET = re.compile(r"\s*(?:(?:np\.)?array|Counter|Counts|tensor)?[\[{(]")
_SETTING = re.compile(r"^[ \t]*([A-Za-z][\w ]{0,40}?)[ \t]*[=:][ \t]*(\S.*)", re.MULTILINE)
_CLOSING = re.compile(r"[\])}][ \t,;]*+$", re.MULTILINE)
_CPLEX_VARIABLE = re.compile(r'<variable\s+name="([^"]*)"[^<>]*?\svalue="([^"]*)"')
_HIGHS_COLUMNS = re.compile(r"# Columns [0-9]+\n((?:[^#\s].*\n)+)")
# SCIP and MIPLIB list only the variables that are not 0, below such a line.
_SPARSE_SOLUTION = re.compile(r"^(?:objective value:|=obj=)", re.MULTILINE)
# A line such as `0110: 12` or `x3 = 1`.
_PAIR = re.compile(r"^\s*([^\s:=,;]+)\s*(?:[:=]|->)\s*([-+0-9.eE]+)[,;\s]*$")
# With three digits after it, the comma may separate thousands.
_DECIMAL_COMMA = re.compile(r"^(-?0(?=,)|-?[0-9]+(?!,[0-9]{3}$)),([0-9]+(?:[eE][-+]?[0-9]+)?)$")
# The separator is that of the last rows, which are no titles.
_LAST_ROWS = 20
# So many characters of a line tell its separator, and whether it is words.
_ENOUGH = 1000
# From this many rows on, NumPy's parser is tried first.
_MANY_ROWS = 1000


def read_file(path: str, name: str, variables: Variables) -> object:
    """The content of the file that errors call `name`."""
    data = read_bytes(path, name)
    # Our own cut file comes first, since a label may hold spaces and brackets, or look like a comment.
    if own := read_cut_file(data.decode(errors="replace"), variables.problem.labels):
        return own
    data, notes = unpack(data, name)
    if format := next((format for format, magic in arrays.MAGIC.items() if re.match(magic, data)), None):
        saved = arrays.load(format, data, name)
        return saved if len(saved) != 1 else next(iter(saved.values()))
    text, encoding_notes = decode(data, name)
    variables.notes += notes + encoding_notes
    if own := read_cut_file(text, variables.problem.labels):
        return own
    document = Document(name, text)
    document.check_not_empty()
    try:
        return _content(document, variables)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _content(document: Document, variables: Variables) -> object:
    lines = list(chain.from_iterable(block for _, block in document.blocks(0)))
    names = words(lines[0]) if len(lines) == 1 and not re.search(r"[0-9\[{(]", lines[0]) else []
    if tables.names_columns(names) and None in map(variables.position, names):
        raise InputError(f"there is only the header {quoted(lines[0])}; the file may be cut off")
    if solution := _solution_file(document.text, variables):
        return solution
    if len(lines) > 1 and "(" in document.text and any(map(IN_BRACKETS.fullmatch, lines)):
        raise InputError(f"a value is in brackets, and so no number; {USE_MINUS}")
    for count, line in enumerate(lines[: MAX_TITLE_LINES + 1]):
        if _BRACKET.match(line):
            if (content := _literal(lines[count:])) is not None:
                _note_titles(lines[:count], variables)
                return content
            if line.lstrip()[0] in "[{" and not re.search(r"[\]}][\t;]", line):
                raise InputError("this begins as JSON, but is damaged or cut off")
        if _BRACKET.match(line) or not is_wordy(line[:_ENOUGH]) or outcomes.is_outcome(line.strip()):
            break
    has_settings = "=" in document.text or ":" in document.text
    return (has_settings and _settings("\n".join(lines), variables)) or _table(lines, variables)


def _note_titles(lines: list[str], variables: Variables) -> None:
    variables.notes += [f"took {quoted(line.strip(PADDING))} as a title" for line in lines]


def _literal(lines: list[str]) -> object:
    """JSON, a line of JSON for each sample, or what Python or NumPy prints. None if it is none of them."""
    text = "\n".join(line.strip() for line in lines).rstrip(PADDING)
    if "(" in text:
        text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text)
        text = re.sub(r"\b(?:array|Counter|Counts|tensor)(?=\()|,\s*dtype=[\w.]+", "", text)
    if re.fullmatch(r"[\[\](){}\s\d.eE+-]*|[\[\]\sTrueFals]*", text):  # NumPy prints no commas.
        text = re.sub(r"(?<=[^\[({\s])\s+(?=[^\])}\s])", ",", text)
        text = text if text.startswith("[[") or "],[" not in text else f"[{text}]"
    wholes = text, "[" + text.replace("\n", ",") + "]"
    for whole in wholes:
        with suppress(json.JSONDecodeError, RecursionError):
            return json.loads(whole, object_pairs_hook=without_repeats)
    for whole in wholes:
        with (
            suppress(SyntaxError, ValueError, TypeError, RecursionError, MemoryError),
            warnings.catch_warnings(action="ignore"),
        ):
            return ast.literal_eval(whole)
    return None


def _settings(text: str, variables: Variables) -> list[Any] | None:
    """The lines such as `Solution = ( 2 3 5 )` in a solver's log. Each one of the same name is a sample."""
    found: dict[str, list[Any]] = {}
    # Under any names, a line or two such as `S = {2, 3, 5}` are one side or both.
    is_short = text.count("\n") < 2 and len(_SETTING.findall(text)) == text.count("\n") + 1
    for match in _SETTING.finditer(text):
        key = match[1].lower().replace(" ", "_")
        if not records.names_a_partition(key) and not is_short:
            continue
        rest = match[2].strip(PADDING)
        value: Any = split(rest, find_separator([rest]))
        if _BRACKET.match(rest):
            closing = _CLOSING.search(text, match.start(2))
            value = _literal(text[match.start(2) : closing.end()].split("\n")) if closing else None
            if value is None and (is_short or not closing):
                raise InputError(f"cannot read what follows {key!r}, {quoted(rest)}; it may be cut off")
        elif len(value) == 1:
            value = rest if outcomes.is_bits(rest) and len(rest) == variables.count > 1 else None
        elif np.isnan(numbers(value)).any() and None in map(variables.position, value):
            value = None
        if value is not None:
            found.setdefault(key, []).append(value)
    if not found:
        return None
    if not (keys := list(filter(records.names_a_partition, found))):
        sides = [value for values in found.values() for value in values]
        return sides if len(sides) == text.count("\n") + 1 else None
    key = records.chosen_key(keys, variables)
    variables.notes.append(f"read what follows {key!r}, and no other line")
    return [{"solution": value} for value in found[key]]


def _solution_file(text: str, variables: Variables) -> object:
    """The `.sol` of CPLEX, HiGHS or SCIP. That of Gurobi is a plain table."""
    if "<CPLEXSolution" in text:
        pairs = [[html.unescape(name), value] for name, value in _CPLEX_VARIABLE.findall(text)]
        return tables.Table([], pairs or [[""]])
    if columns := _HIGHS_COLUMNS.search(text):
        return tables.Table([], [line.split()[:2] for line in columns[1].splitlines()])
    if "obj" not in text or not (mark := _SPARSE_SOLUTION.search(text)):
        return None
    rows = [row for line in text[mark.start() :].split("\n")[1:] if (row := line.split()) and row[0] != "#"]
    listed = [row[0] for row in rows]
    if variables.problem.kind != "qubo" or None in (places := list(map(variables.position, listed))):
        return None
    absent = [variables.problem.labels[k] for k in set(range(variables.count)).difference(places)]
    variables.notes.append("the variables that are not listed are 0")
    return tables.Samples([["".join(row[1:2]) for row in rows] + ["0"] * len(absent)], [*listed, *absent])


def _table(lines: list[str], variables: Variables) -> object:
    if all(map(_PAIR.fullmatch, lines[-3:])):
        lines = [_PAIR.sub(r"\1\t\2", line) for line in lines]
    separator = find_separator([line[:_ENOUGH] for line in lines[-_LAST_ROWS:]])
    if "," in lines[0] and outcomes.has_registers(lines[-1].partition(",")[0]):  # `011 010,3` has no decimal.
        separator = "," if is_wordy(lines[0][:_ENOUGH]) else separator

    def cells(line: str) -> list[Any]:
        row: list[Any] = split(line, separator) or [""]
        if "," in line and separator != ",":
            row = [_DECIMAL_COMMA.sub(r"\1.\2", cell) for cell in row]
        if "{" in line or "[" in line:
            row = [(_BRACKET.match(cell) and _literal([cell])) or cell for cell in row]
        return row

    fewest = max(len(lines) - MAX_TITLE_LINES, 1)
    while len(lines) > fewest and tables.is_trailer(cells(lines[-1]), variables):
        variables.notes.append(f"ignored the line {quoted(lines.pop())}")
    start = [cells(line) for line in lines[: MAX_TITLE_LINES + 2]]
    count = tables.count_heading(start, len(cells(lines[-1])), variables)
    header = _header(start[:count], len(start[count]), separator)
    _note_titles(
        [line for line, row in zip(lines, start[:count], strict=False) if row is not header], variables
    )
    if header and header[0] and variables.among(header) is None:
        variables.notes.append(f"took the line that begins {shown(header[0])} for a header")
    body = lines[count:]
    if len(body) >= _MANY_ROWS:
        if outcomes.is_bits(body[0]) and outcomes.from_bit_strings(body, variables) is not None:
            return body
        if (array := _as_array(body, start[count], separator, variables)) is not None:
            return tables.Table([""] * (array.shape[1] - len(header)) + header if header else [], array)
    if separator is None and (registers := _with_registers(body, variables)):
        return registers
    return tables.Table(header, list(map(cells, body)))


def _header(heading: list[list[str]], width: int, separator: str | None) -> list[str]:
    """The row that names the columns: the last that has their width, unless another has the usual names.

    It may lack a name for an index, and between separators it may name columns that are empty at first.
    """
    fitting = [
        row for row in heading if len(row) in (width, width - 1) or (len(row) > width > 1 and separator)
    ]
    named = [row for row in fitting if len(row) >= width and tables.names_columns(row)]
    if named and len(heading[-1]) <= width and not numbers(heading[-1]).tolist().count(1):
        return named[-1]
    return heading[-1] if fitting and fitting[-1] is heading[-1] else []


def _as_array(
    lines: list[str], first: list[str], separator: str | None, variables: Variables
) -> np.ndarray | None:
    """Rows of numbers, of which the `first` has a side for each variable."""
    if np.count_nonzero(is_side(numbers(first))) >= variables.count > 2:
        is_small = len(first) == variables.count and set(first) <= {"0", "1", "-1"}
        with suppress(ValueError):
            return np.loadtxt(
                lines, np.int8 if is_small else float, comments=None, delimiter=separator, ndmin=2
            )
    return None


def _with_registers(lines: list[str], variables: Variables) -> object:
    """Lines such as `011 010`, perhaps with a count after them. Their spaces separate no columns."""
    first = lines[0].split()
    if len(first) < 2 or not outcomes.is_bits(first[0]) or len(first[0]) == 1:
        return None
    if sum(map(len, first)) == variables.count and all(map(outcomes.has_registers, lines)):
        return lines
    if len(first) == 2:
        return None
    pairs = [list(line.strip().rpartition(" ")[::2]) for line in lines]
    return tables.Table([], pairs) if all(outcomes.has_registers(bits) for bits, _ in pairs) else None
