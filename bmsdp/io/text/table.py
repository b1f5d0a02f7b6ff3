"""Reading rows into columns: NumPy's parser where it will do, and otherwise field by field."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from itertools import count

import numpy as np

from bmsdp.io.notes import counted
from bmsdp.io.text.document import COMMENTS, Document, quoted
from bmsdp.io.text.fields import GROUPED, IN_BRACKETS, PADDING, USE_MINUS, number, split, trimmed
from bmsdp.problems import limits


class Kind(Enum):
    """What a column holds, and the type that NumPy reads it as."""

    NUMBER = "f8"
    TEXT = "O"
    IGNORED = "U1"


@dataclass(frozen=True)
class Layout:
    """Where a table starts and how its rows are written. `columns` gives each one's role and kind.

    `hint` ends the message for a row of another width.
    """

    after: int
    separator: str | None
    columns: Sequence[tuple[str, Kind]]
    comments: tuple[str, ...] = COMMENTS
    rewrite: Callable[[str], str] | None = None
    hint: str = ""


@dataclass(frozen=True)
class Table:
    """One array per column. A column of text holds indices into `texts`."""

    columns: list[np.ndarray]
    lines: np.ndarray
    texts: list[str]


def read_table(document: Document, layout: Layout) -> Table:
    """The rows below `layout.after`. One that does not fit is an error that names its line."""
    kinds = [kind for _, kind in layout.columns]
    may_group_thousands = layout.separator == ";" and re.search(r"\.[0-9]{3}(?![0-9])", document.text)
    if not may_group_thousands:
        with suppress(_NotPlain):
            return _read(document, layout, kinds)
    table = _read(document, layout, [Kind.TEXT if kind is Kind.NUMBER else kind for kind in kinds])
    columns = [
        _numbers(document, layout, table, k) if kind is Kind.NUMBER else table.columns[k]
        for k, kind in enumerate(kinds)
    ]
    return Table(columns, table.lines, table.texts)


class _NotPlain(Exception):
    """NumPy cannot read a block of numbers."""


def _read(document: Document, layout: Layout, kinds: list[Kind]) -> Table:
    dtype = np.dtype([(f"f{k}", kind.value) for k, kind in enumerate(kinds)])
    codes: defaultdict[str, int] = defaultdict(count().__next__)
    parts = [[np.empty(0, float if kind is Kind.NUMBER else np.int64)] for kind in kinds]
    line_numbers = [np.empty(0, np.int64)]
    rows = 0
    for numbers, lines in document.blocks(layout.after, layout.comments):
        rows += len(lines)
        if rows > 2 * limits.MAX_EDGES:  # Each edge may be listed in both directions.
            limits.check_size(document.place(numbers[-1]), 1, rows // 2 + 1)
        longest = max(lines, key=len)
        if len(longest) > limits.MAX_LINE:
            limit = max(limits.MAX_LINE, limits.MAX_CELL * len(kinds))
            document.check_line(numbers[lines.index(longest)], longest, limit)
        text = "".join(lines)
        if layout.separator or "," in text or ";" in text:
            lines = [line.rstrip(PADDING) for line in lines]
        if layout.rewrite:
            lines = [layout.rewrite(line.rstrip(PADDING)) for line in lines]
        block = _as_integers(lines, layout.separator, dtype) if set(kinds) == {Kind.NUMBER} else None
        if block is None:
            block = _parse(lines, layout.separator, dtype)
        if block is None:
            if Kind.NUMBER in kinds:
                raise _NotPlain
            block = np.array(
                [_fields(document, layout, *row) for row in zip(numbers, lines, strict=True)], dtype
            )
        for k, kind in enumerate(kinds):
            if kind is Kind.NUMBER:
                parts[k].append(block[f"f{k}"].copy())
            elif kind is Kind.TEXT:
                parts[k].append(np.fromiter(map(codes.__getitem__, block[f"f{k}"]), np.int64, len(block)))
        line_numbers.append(numbers)
    columns = [np.concatenate(part) for part in parts]
    return Table(columns, np.concatenate(line_numbers), [trimmed(text) for text in codes])


def _parse(lines: list[str], separator: str | None, dtype: np.dtype) -> np.ndarray | None:
    try:
        block = np.loadtxt(lines, dtype, comments=None, delimiter=separator, quotechar='"', ndmin=1)
    except ValueError:
        return None
    return block if len(block) == len(lines) else None  # A stray quote joins lines.


def _as_integers(lines: list[str], separator: str | None, dtype: np.dtype) -> np.ndarray | None:
    """Integers parse faster. Older NumPy would round other numbers to them, so they are kept out."""
    text = "".join(lines)
    if any(character in text for character in ".eEnN"):
        return None
    block = _parse(lines, separator, np.dtype([(name, np.int64) for name in dtype.names or ()]))
    if block is None or np.abs(block.view(np.int64).astype(float)).max() >= 2**53:
        return None
    return block.astype(dtype)


def _fields(document: Document, layout: Layout, line: int, text: str) -> tuple[str, ...]:
    fields = split(text, layout.separator)
    missing = layout.columns[len(fields) :]
    if len(fields) > len(layout.columns) or any(kind is not Kind.IGNORED for _, kind in missing):
        roles = ", ".join(role for role, _ in layout.columns[:8]) + (", …" if len(layout.columns) > 8 else "")
        raise document.error(
            line,
            f"{quoted(text)} has {counted(len(fields), 'field')}, not {len(layout.columns)} ({roles}); "
            f"mend the line, or start it with # if it is a remark{layout.hint}",
        )
    return (*fields, *[""] * len(missing))


def _numbers(document: Document, layout: Layout, table: Table, column: int) -> np.ndarray:
    """The values of a column that was read as text. Each distinct text is looked at once."""
    codes, first, inverse = np.unique(table.columns[column], return_index=True, return_inverse=True)
    texts = [table.texts[code] for code in codes.tolist()]
    if all(map(str.isdigit, texts)) and all(map(str.isascii, texts)):
        return np.array(texts, dtype=object).astype(float)[inverse]
    lines = table.lines[first]
    values = [number(text) for text in texts]
    if None in values:
        line, text = min((lines[k], texts[k]) for k, value in enumerate(values) if value is None)
        plain = "write it in plain digits, with no unit and no thousands separator"
        advice = USE_MINUS if IN_BRACKETS.fullmatch(text) else plain
        raise document.error(
            line, f"the {layout.columns[column][0]} {quoted(text)} is not a number; {advice}"
        )
    _check_decimal_marks(document, layout.separator, texts, lines)
    return np.array(values, dtype=float)[inverse]


def _check_decimal_marks(
    document: Document, separator: str | None, texts: list[str], lines: np.ndarray
) -> None:
    """1,234 and 1.234 may be thousands. Between semicolons the comma is decimal, and elsewhere the point."""
    usual, unusual = ",." if separator == ";" else ".,"
    odd = [k for k, text in enumerate(texts) if unusual in text]
    doubtful = [k for k in odd if GROUPED.fullmatch(texts[k])]
    mixed = [k for k, text in enumerate(texts) if usual in text] if odd else []
    if mixed:
        doubtful += [k for k in mixed if GROUPED.fullmatch(texts[k])]
    if doubtful and (mixed or len(doubtful) == len(odd)):
        k = min(doubtful, key=lines.__getitem__)
        whole = re.sub("[.,]", "", texts[k])
        decimal = re.sub("[.,]", usual, texts[k])
        raise document.error(
            lines[k],
            f"{quoted(texts[k])} may be a decimal or have a thousands separator; "
            f"write such numbers as {whole} or as {decimal}, with one decimal mark throughout",
        )
